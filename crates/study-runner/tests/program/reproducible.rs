//! A replication's results depend on the seed, its cell and its number, and on nothing else.

use crate::harness::*;

#[test]
fn threads_and_instruction_sets_change_nothing() {
    let scratch = Scratch::with(&BALL.replace("dim = 3", "dim = [2, 5]"));
    scratch.ok("run s.toml --out one --threads 1");
    for simd in ["scalar", "neon", "avx2", "avx512"] {
        expect_status(
            &scratch
                .command(&format!("run s.toml --threads 2 --out {simd}"))
                .env("DIRSTAB_SIMD", simd)
                .output()
                .unwrap(),
            0,
        );
        for file in ["summary.parquet", "replications/rows-000000.parquet"] {
            assert!(
                scratch.read(&format!("{simd}/{file}")) == scratch.read(&format!("one/{file}")),
                "{simd} {file}"
            );
        }
    }
}

#[test]
fn other_cells_targets_and_estimators_change_nothing() {
    let alone = table(&format!("{BALL}[target]\nalignment = 0.9"), "replications");
    let crowded = table(
        "replications = 90\nhorizon = [50, 1e2]
        estimator = [{ kind = 'ols', se = 'hc3' }, { kind = 'one-step' }]
        target.alignment = [1, 0.9, 0]
        policy = { ridge = 1.0, gamma = ['sqrt(d + 1)', 7], kind = 'linucb', label = 'mine' }
        environment = { kind = 'unit-ball', dim = [4, 3], noise_sd = 1 }",
        "replications",
    );
    assert_eq!(alone.len(), 70);
    assert!(alone.iter().all(|row| crowded.contains(row)));
    assert_ne!(
        table(&format!("seed = 1\n{BALL}[target]\nalignment = 0.9"), "replications")[0],
        alone[0]
    );
}

/// If this fails, released results can no longer be reproduced: raise `SIMULATOR`, or undo the change.
#[test]
fn cell_names_and_trajectories_are_pinned() {
    let rows = table(BALL, "replications");
    assert_eq!(
        (rows[0].text("cell"), rows[0].number("estimate"), rows[139].number("estimate")),
        ("T100-d3-cfd81ec80ba3", 0.17017976639382634, 0.6940178847714763)
    );
}
