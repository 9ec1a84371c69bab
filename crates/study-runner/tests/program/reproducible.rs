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

const EVERY_DESIGN: &str = "
horizon = 40
replications = 20
policy = [{ kind = ['linucb', 'ucb', 'uniform', 'greedy'], gamma = 1 }, { kind = ['epsilon-greedy', 'thompson'], epsilon = 0.2, batch = 3 }]
environment = [
    { kind = ['unit-ball', 'random-arms'], dim = [3, 38, 45], arms = 3, noise = 'heteroskedastic' },
    { kind = 'fixed-arms', features = [[1, 0], [0.5, 2], [1, 1]], noise = 'student-t' },
    { kind = 'multi-armed', means = [0.2, 0.5], noise = ['bernoulli', 'uniform'] },
    { kind = 'contextual', arms = 2, context_dim = [1, 30] },
]";

#[test]
fn every_design_is_the_same_on_any_threads_and_instructions_and_beside_any_estimator() {
    let scratch = Scratch::with(EVERY_DESIGN);
    scratch.ok("run s.toml --out plain --threads 1");
    scratch.write("more.toml", format!("{EVERY_DESIGN}\nestimator = [{{ kind = 'ridge', se = 'influence' }}, {{ kind = 'one-step' }}]"));
    for simd in ["scalar", "avx2"] {
        expect_status(
            &scratch
                .command(&format!("run more.toml --threads 2 --out {simd}"))
                .env("DIRSTAB_SIMD", simd)
                .output()
                .unwrap(),
            0,
        );
        let mut rows = scratch.rows(&format!("show {simd} --table replications"));
        rows.retain(|row| row.text("estimator") == "one-step");
        assert!(rows == scratch.rows("show plain --table replications"), "{simd}");
        assert!(
            scratch
                .rows(&format!("show {simd} --columns bound"))
                .iter()
                .step_by(2)
                .eq(&scratch.rows("show plain --columns bound"))
        );
    }
}
