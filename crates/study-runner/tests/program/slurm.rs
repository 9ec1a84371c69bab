//! Studies as Slurm arrays.

use std::process::Command;

use crate::harness::*;
use crate::long_runs::MIXED;

const ODD: &str = "it's a \"$(touch pwned)\" 100%j \\ folder";

#[test]
fn a_real_array_gives_the_same_tables_and_a_failed_one_leaves_nothing_pending() {
    // Slurm listens on the address of the host's name, which must be this machine's own.
    if !can_run(
        "test $(id -u) = 0 && command -v slurmctld && command -v slurmd && command -v munged && getent ahostsv4 $(hostname) | grep -q '^127.0.0.1 '",
    ) {
        return;
    }
    let scratch = Scratch::with(&format!("name = '`touch pwned`; $x'\n{MIXED}"));
    scratch.ok("run s.toml --out whole");
    let script = r#"
        "$0" slurm s.toml --shards 3 --out "$1" --wait -- --cpus-per-task=1 --comment="two words" || exit 10
        "$0" slurm s.toml --shards 3 --out "$1" --submit || exit 11
        DIRSTAB_SIMD=nonsense "$0" slurm s.toml --shards 2 --out failing --wait && exit 12
        test -z "$(squeue --noheader --states=pending)" || exit 13"#;
    let mut cluster = Command::new("bash");
    cluster.arg(repository().join("crates/study-runner/tests/with-cluster")).args([
        "sh",
        "-c",
        script,
        env!("CARGO_BIN_EXE_dirstab"),
        ODD,
    ]);
    let (printed, notes) =
        expect_status(&cluster.current_dir(scratch.path("")).output().unwrap(), 0);
    assert_mentions(&printed, &["coverage"]);
    assert_mentions(
        &notes,
        &["3 of 3 shards to run", "0 of 3 shards to run", "these shards are missing: 0, 1"],
    );
    scratch.assert_same_tables(ODD, "whole");
    assert!(!scratch.path("pwned").exists());
    let logs = std::fs::read_dir(scratch.files(&format!("{ODD}/slurm"))[0].join("logs")).unwrap();
    assert_eq!(
        logs.filter(|log| std::fs::read_to_string(log.as_ref().unwrap().path())
            .unwrap()
            .contains("1 thread,"))
            .count(),
        3
    );
}

#[test]
fn many_shards_take_several_arrays_and_done_ones_are_left_out() {
    let scratch = Scratch::with(&BALL.replace("70", "5000"));
    scratch.ok("run s.toml --shard 1001/1500");
    assert!(scratch.ok("slurm s.toml --shards 1500").starts_with("sh '"));
    let script =
        std::fs::read_to_string(scratch.files("results/s/slurm")[0].join("submit.sh")).unwrap();
    assert_mentions(
        &script,
        &["--array=0-999 ", "--array=0,2-499 ", "shard.sh' 1000)", "--kill-on-invalid-dep=yes"],
    );
}
