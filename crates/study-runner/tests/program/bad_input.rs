//! Bad input gets exit status 2 and a message with the place and the cause, and nothing is written.

use crate::harness::*;

#[track_caller]
pub fn assert_refused(study: &str, parts: &[&str]) {
    let scratch = Scratch::with(study);
    for command in ["run s.toml", "check s.toml"] {
        assert_mentions(&scratch.refused(command), parts);
    }
    assert!(!scratch.path("results").exists());
}

#[test]
fn mistakes_in_a_study_are_named_with_their_line() {
    let cases: &[(&str, &str, &[&str])] = &[
        ("gamma = 2", "gama = 2", &["s.toml:9", "`gama`", "did you mean `gamma`"]),
        ("horizon", "horizn", &["s.toml:2", "did you mean `horizon`"]),
        ("[policy]", "[polcy]", &["s.toml:7", "did you mean `policy`"]),
        ("linucb", "lin-ucb", &["s.toml:8", "did you mean `linucb`"]),
        ("gamma = 2", "", &["s.toml:7", "needs `gamma`"]),
        ("gamma = 2", "gamma = true", &["s.toml:9", "`gamma` must be a number"]),
        ("gamma = 2", "gamma = []", &["s.toml:9", "empty list"]),
        ("gamma = 2", "gamma = [1, [2]]", &["s.toml:9", "not a list"]),
        ("gamma = 2", "gamma = [1,\n-2]", &["s.toml:10", "`gamma`", "-2"]),
        ("gamma = 2", "gamma = nan", &["s.toml:9", "NaN"]),
        ("gamma = 2", "gamma = 'sqrt(d - T)'", &["s.toml:9", "NaN", "T = 100, d = 3"]),
        ("gamma = 2", "gamma = 'T +'", &["s.toml:9", "missing at the end"]),
        ("gamma = 2", "gamma = 0", &["s.toml:7", "nothing is left", "never leaves its first line"]),
        ("gamma = 2", "gamma = 2\nseed = 1", &["s.toml:10", "top of the file"]),
        ("gamma = 2", "gamma = 2\n[target]\nalignment = 1.5", &["s.toml:11", "`alignment`", "1.5"]),
        (
            "gamma = 2",
            "gamma = 2\n[[estimator]]\nkind = 'ols'\n[[estimator]]\nkind = 'ols'",
            &["s.toml:12", "two estimator rows"],
        ),
        (
            "gamma = 2",
            "gamma = 2\n[estimator]\nkind = 'ridge'\nlambda = -1",
            &["s.toml:12", "`lambda`"],
        ),
        ("dim = 3", "dim = 'T^0.25'", &["s.toml:6", "whole number", "3.16"]),
        ("dim = 3", "dim = 'd'", &["s.toml:6", "`dim` depends on `d`"]),
        ("dim = 3", "dim = 513", &["s.toml:6", "limit of 512"]),
        ("dim = 3", "dim = 1\n[target]\nalignment = 0", &["s.toml:8", "d = 1"]),
        ("dim = 3", "dim = 3\nnoise_sd = 0", &["s.toml:7", "above 0"]),
        ("dim = 3", "dim = ", &["s.toml:6", "not valid TOML"]),
        ("horizon = 100", "horizon = 1.1e10", &["s.toml:2", "limit of 10,000,000,000"]),
        ("horizon = 100", "horizon = 0", &["s.toml:2", "at least 1"]),
        (
            "horizon = 100\nreplications = 70\n[environment]",
            "[environment]\nhorizon = 1",
            &["s.toml:3", "top of the file"],
        ),
        ("horizon = 100", "", &["`horizon` is missing"]),
        ("replications = 70", "replications = 100000001", &["s.toml:3", "limit of 100,000,000"]),
        ("replications = 70", "level = 95", &["s.toml:3", "between 0 and 1"]),
        ("replications = 70", "seed = -1", &["s.toml:3", "`seed`"]),
        ("replications = 70", "where = 'd > T'", &["s.toml:3", "keeps no cell"]),
        ("replications = 70", "where = 'gama > 1'", &["s.toml:3", "did you mean `gamma`"]),
    ];
    for (old, new, parts) in cases {
        assert_refused(&BALL.replace(old, new), parts);
    }
}

#[test]
fn limits_are_refused_by_name() {
    let list = |count: usize| format!("{:?}", (1..=count).collect::<Vec<_>>());
    let many_cells = BALL
        .replace("horizon = 100", &format!("horizon = {}", list(400)))
        .replace("gamma = 2", &format!("gamma = {}", list(300)));
    assert_refused(&many_cells, &["120,000 cells", "limit of 100,000"]);
    assert_refused(&format!("{BALL}ridge = {0}\nbatch = {0}", list(20_000)), &["limit of 100,000"]);
    assert_refused(&format!("{BALL}# {}", "x".repeat(1 << 20)), &["limit of 1 MB"]);
    for depth in [66, 100_000] {
        assert_refused(
            &format!("{BALL}ridge = {}1{}", "[".repeat(depth), "]".repeat(depth)),
            &["s.toml:10", "limit of 64"],
        );
    }
    let keeps_rounds =
        BALL.replace("horizon = 100", "horizon = 1e10").replace("dim = 3", "dim = 512");
    assert_refused(
        &format!("{keeps_rounds}[estimator]\nkind = 'ols'\nse = 'hc0'"),
        &["memory", "limit"],
    );
}

#[test]
fn unusable_paths_and_flags_are_refused() {
    let scratch = Scratch::with(BALL);
    assert_mentions(&scratch.refused("run absent.toml"), &["absent.toml", "No such file"]);
    assert_mentions(
        &scratch.refused("run s.toml --out s.toml/results"),
        &["cannot write results to s.toml/results"],
    );
    assert_mentions(&scratch.refused("run s.toml --replications 0"), &["at least 1"]);
    assert_mentions(&scratch.refused("run s.toml --threads 0"), &["--threads"]);
    assert_mentions(&scratch.refused("show nowhere"), &["nowhere", "no such folder"]);
    assert_mentions(
        &expect_status(
            &scratch.command("run s.toml").env("DIRSTAB_SIMD", "sse9").output().unwrap(),
            2,
        )
        .1,
        &["DIRSTAB_SIMD", "sse9"],
    );
    scratch.write("latin.toml", b"horizon = 1\nname = 'caf\xe9'");
    assert_mentions(&scratch.refused("run latin.toml"), &["latin.toml:2", "UTF-8"]);
    scratch.write("manifest.json", "{\"name\": \"someone else's\"}");
    assert_mentions(&scratch.refused("run s.toml --out ."), &["not a dirstab manifest"]);
    assert!(!scratch.path("results").exists() && !scratch.path("parts").exists());
}

#[test]
fn files_as_windows_saves_them_just_work() {
    let windows = format!("\u{feff}{}", BALL.replace('\n', "\r\n").replace("100", "1e2"));
    assert_eq!(summary(&windows), summary(BALL));
    let scratch = Scratch::new();
    scratch.write("s.toml", windows.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    scratch.ok("run s.toml");
    assert_eq!(scratch.rows("show results/s"), summary(BALL));
}
