//! A study's tables are the same however it was run, and damage never reaches them.

use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use crate::harness::*;

/// With pilots, a shifted cell, failures, and design sums of every form.
pub const MIXED: &str = "horizon = [3, 60]\nreplications = 2500\ndiagnostics = true\npilot = 100
policy = { kind = 'linucb', gamma = 2 }\ntarget = { alignment = 1, local_shift = [0, 1] }
estimator.kind = ['one-step', 'w-decorrelation']
environment = [{ kind = 'unit-ball', dim = 3 }, { kind = 'random-arms', dim = 3, arms = 2, feature_decay = 1, beta_decay = 1 }]";

/// Several seconds on one thread, so that it is saved on the way.
fn slow() -> Scratch {
    let scratch = Scratch::with(&BALL.replace("100", "2000").replace("70", "1000"));
    let start = Instant::now();
    scratch.ok("run s.toml --out probe --threads 1");
    scratch.write(
        "s.toml",
        BALL.replace("100", "2000")
            .replace("70", &format!("{:.0}", 14e3 / start.elapsed().as_secs_f64())),
    );
    scratch
}

fn start(scratch: &Scratch, arguments: &str) -> Child {
    scratch.command(arguments).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap()
}

fn parts(scratch: &Scratch, folder: &str) -> Vec<std::path::PathBuf> {
    scratch
        .files(&format!("{folder}/parts"))
        .into_iter()
        .filter(|path| path.extension().is_some_and(|extension| extension == "part"))
        .collect()
}

#[test]
fn kills_and_signals_lose_nothing_that_was_stored() {
    let scratch = slow();
    let mut whole = start(&scratch, "run s.toml --out whole --threads 1");
    for (round, signal) in ["-TERM", "-INT"].into_iter().enumerate() {
        let child = start(&scratch, "run s.toml --out broken --threads 1");
        std::thread::sleep(Duration::from_millis(1_000));
        assert_mentions(
            &scratch.refused("run s.toml --out broken"),
            &["another run is using broken"],
        );
        Command::new("kill").args([signal, &child.id().to_string()]).status().unwrap();
        assert_mentions(
            &expect_status(&child.wait_with_output().unwrap(), 130).1,
            &["run the same command again"],
        );
        assert_eq!(parts(&scratch, "broken").len(), round + 1);
    }
    let (row, stored) = (
        scratch.rows("show broken").remove(0),
        scratch.rows("show broken --table replications").len(),
    );
    assert!(
        row.0["finished"] == false
            && row.number("replications") == stored as f64 / 2.0
            && stored > 0
    );
    assert_mentions(&scratch.ok("show broken"), &["UNFINISHED"]);
    assert!(!scratch.path("broken/summary.parquet").exists());

    for kill in 0..20u64 {
        let mut child = start(&scratch, "run s.toml --out broken --threads 1");
        std::thread::sleep(Duration::from_millis(if kill == 9 {
            4_300
        } else {
            kill * 7_919 % 150
        }));
        child.kill().unwrap();
        child.wait().unwrap();
    }
    assert_mentions(&scratch.both("run s.toml --out broken").1, &["reusing stored results"]);
    assert!(whole.wait().unwrap().success());
    scratch.assert_same_tables("broken", "whole");
}

#[test]
fn extended_and_edited_studies_reuse_what_fits() {
    let scratch = Scratch::with(MIXED);
    scratch.ok("run s.toml --out whole");
    scratch.ok("run s.toml --out grown --replications 1001");
    assert_mentions(&scratch.both("run s.toml --out grown").1, &["8,008 of 20,000"]);
    scratch.assert_same_tables("grown", "whole");

    scratch.write("grown/replications/mine.txt", "mine");
    let edits = [
        ("[3, 60]", "[60, 7]", "10,000 of 20,000"),
        (
            "['one-step', 'w-decorrelation']",
            "'one-step'\nestimator.label = 'new'",
            "20,000 of 20,000",
        ),
        ("pilot", "seed = 1\npilot", ""),
    ];
    for (old, new, reused) in edits {
        scratch.write("edited.toml", MIXED.replace(old, new));
        assert_mentions(&scratch.both("run edited.toml --out grown").1, &[reused]);
        scratch.ok("run edited.toml --out clean --fresh");
        scratch.assert_same_tables("grown", "clean");
    }
    assert_mentions(&scratch.both("run s.toml --out grown").1, &["20,000 of 20,000"]);
    assert!(!scratch.both("run s.toml --out grown --fresh").1.contains("reusing"));
    assert_eq!(scratch.read("grown/replications/mine.txt"), b"mine");
}

#[test]
fn shards_merge_to_the_whole_study() {
    let scratch = Scratch::with(MIXED);
    scratch.ok("run s.toml --out whole");
    let together: Vec<Child> = (0..7)
        .map(|shard| start(&scratch, &format!("run s.toml --out shared --shard {shard}/7")))
        .collect();
    together
        .into_iter()
        .for_each(|child| drop(expect_status(&child.wait_with_output().unwrap(), 0)));
    assert_mentions(&scratch.ok("show shared"), &["UNFINISHED", "merge"]);
    scratch.ok("merge shared");
    scratch.assert_same_tables("shared", "whole");

    for (shard, folder) in [(0, "a"), (1, "b"), (3, "b"), (3, "c"), (4, "c"), (6, "c")] {
        scratch.ok(&format!("run s.toml --out {folder} --shard {shard}/7"));
    }
    assert_mentions(&scratch.refused("merge a b c --out merged"), &["of 7 shards", ": 2, 5."]);
    assert!(!scratch.path("merged").exists());
    scratch.ok("run s.toml --out a --shard 2/7");
    scratch.ok("run s.toml --out other --shard 5/7 --replications 2499");
    assert_mentions(&scratch.refused("merge a b c other"), &["different studies"]);
    scratch.ok("run s.toml --out a --shard 5/7");
    scratch.ok("merge a b c b --out merged");
    scratch.assert_same_tables("merged", "whole");
    assert_mentions(&scratch.refused("run s.toml --shard 7/7"), &["I from 0 to N - 1"]);
}

#[test]
fn a_shard_with_no_work_still_leaves_its_mark() {
    let scratch = Scratch::with(&BALL.replace("70", "1"));
    scratch.ok("run s.toml --shard 1/3");
    assert_mentions(&scratch.refused("merge results/s"), &[": 0, 2."]);
    scratch.ok("run s.toml --shard 0/3");
    scratch.ok("run s.toml --shard 2/3");
    scratch.ok("merge results/s");
}

#[test]
fn damage_is_repaired_or_named() {
    let scratch = Scratch::with(MIXED);
    scratch.ok("run s.toml --out whole");
    scratch.ok("run s.toml --out r");
    let harms: [fn(&mut Vec<u8>); 3] = [
        |bytes| bytes.truncate(bytes.len() / 2),
        Vec::clear,
        |bytes| *bytes.iter_mut().nth_back(100).unwrap() ^= 1,
    ];
    for harm in harms {
        for path in parts(&scratch, "r")
            .into_iter()
            .chain([scratch.path("r/summary.parquet"), scratch.files("r/replications").remove(0)])
        {
            let mut bytes = std::fs::read(&path).unwrap();
            harm(&mut bytes);
            std::fs::write(path, bytes).unwrap();
        }
        assert_mentions(&scratch.both("run s.toml --out r").1, &["is damaged"]);
        scratch.assert_same_tables("r", "whole");
    }
    std::fs::remove_file(scratch.files("r/replications").remove(0)).unwrap();
    assert_mentions(&scratch.refused("show r --table replications"), &["repair"]);
    parts(&scratch, "r")
        .into_iter()
        .step_by(2)
        .for_each(|path| std::fs::remove_file(path).unwrap());
    scratch.write("r/manifest.json", "{\"form");
    assert_mentions(&scratch.refused("show r"), &["damaged"]);
    scratch.ok("run s.toml --out r");
    scratch.assert_same_tables("r", "whole");
}

#[test]
fn a_failed_write_damages_nothing() {
    let scratch = Scratch::with(MIXED);
    scratch.ok("run s.toml --out whole");
    scratch.ok("run s.toml --out r --replications 100");
    // A limit on file size fails writes as a full disk does.
    let mut limited = Command::new("sh");
    limited
        .args([
            "-c",
            "trap '' XFSZ; ulimit -f 200; exec \"$0\" run s.toml --out r",
            env!("CARGO_BIN_EXE_dirstab"),
        ])
        .current_dir(scratch.path(""));
    assert_mentions(&expect_status(&limited.output().unwrap(), 1).1, &["cannot write"]);
    assert_mentions(&scratch.ok("show r"), &["UNFINISHED: 800 of 20,000"]);
    scratch.ok("run s.toml --out r");
    scratch.assert_same_tables("r", "whole");
}

#[test]
fn replay_gives_the_stored_rows_and_the_rounds() {
    let scratch = Scratch::with(&MIXED.replace("2500", "40"));
    scratch.ok("run s.toml --out r");
    let stored = scratch.rows("show r --table replications");
    for cell in scratch.rows("show r").iter().step_by(2).map(|row| row.text("cell")) {
        let own = stored
            .iter()
            .filter(|row| row.text("cell") == cell && row.number("replication") == 37.0);
        assert!(
            scratch
                .rows(&format!("replay r --cell {cell} --replication 37 --log log.csv"))
                .iter()
                .eq(own)
        );
    }
    let log = String::from_utf8(scratch.read("log.csv")).unwrap();
    assert_eq!(
        (log.lines().next(), log.lines().count()),
        (Some("t,batch,arm,reward,propensity,p_0,p_1,x_0,x_1,x_2"), 61)
    );
    assert_mentions(&scratch.refused("replay r --cell T60 --replication 0"), &["could be any of"]);
    assert_mentions(
        &scratch.refused(&format!("replay r --cell {} --replication 40", stored[0].text("cell"))),
        &["no replication 40"],
    );
}

/// The fixture was written by the first release. It must never be made again.
#[test]
fn results_of_format_1_still_open() {
    let scratch = Scratch::new();
    let copy = |name: &str| {
        Command::new("cp")
            .arg("-r")
            .arg(repository().join("crates/study-runner/tests/fixtures/format-1"))
            .arg(scratch.path(name))
            .status()
            .unwrap()
    };
    let edit = |name: &str, old: &str, new: &str| {
        scratch.write(name, String::from_utf8(scratch.read(name)).unwrap().replace(old, new))
    };
    copy("old");
    let tables = |folder: &str| {
        ["summary", "diagnostics", "replications"]
            .map(|table| scratch.rows(&format!("show {folder} --table {table}")))
    };
    assert_eq!(tables("old").each_ref().map(Vec::len), [4, 2, 48]);

    // Marked unfinished, it is read from its parts.
    copy("parts");
    edit("parts/manifest.json", "\"finished\": true", "\"finished\": false");
    assert_eq!(tables("parts")[2], tables("old")[2]);
    assert!(
        (tables("parts")[0][2].number("bound") / tables("old")[0][2].number("bound") - 1.0).abs()
            < 1e-12
    );

    edit("old/manifest.json", "\"simulator\": 1", "\"simulator\": 0");
    assert_eq!(tables("old")[2].len(), 48);
    assert_mentions(&scratch.refused("replay old --cell T --replication 0"), &["simulator 0"]);
    assert_mentions(&scratch.refused("merge parts old"), &["`simulator`"]);
    edit("old/manifest.json", "\"format\": 1", "\"format\": 2");
    scratch.write("s.toml", BALL);
    for command in ["show old", "run s.toml --out old", "run s.toml --out old --fresh"] {
        assert_mentions(&scratch.refused(command), &["format 2"]);
    }
}
