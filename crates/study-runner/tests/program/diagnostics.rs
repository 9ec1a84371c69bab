//! The paper's theory, measured on designs whose behaviour is known.

use crate::bad_input::assert_refused;
use crate::harness::*;

fn diagnostics(study: &str) -> Vec<Row> {
    table(&format!("diagnostics = true\n{study}"), "diagnostics")
}

const DESIGNS: &str = "horizon = 60\nreplications = 3000\npilot = 12000
policy = { kind = ['linucb', 'thompson'], gamma = 3, batch = 2 }
environment = [
    { kind = 'unit-ball', dim = 3, noise_sd = 2 },
    { kind = 'random-arms', dim = 3, arms = 4, feature_decay = [0, 1], noise = 'uniform' },
    { kind = 'fixed-arms', features = [[1, 0], [0, 1], [1, 1]], beta = [0.1, 0] },
    { kind = 'multi-armed', means = [0.3, 0.3], noise = 'bernoulli' },
    { kind = 'contextual', arms = 2, context_dim = 1 },
]\ntarget.alignment = [0.6, 1]";

#[test]
fn the_gradient_is_standard_in_any_design_with_equal_variances() {
    for row in diagnostics(DESIGNS) {
        // The pilot is four times the run, so its error is half the run's.
        row.assert_near("variation_ratio", 1.0, row.number("variation_ratio_mcse") / 2.0, 0.0);
        row.assert_near("term_a", 0.0, 0.0, 0.0);
        // Given the design the term is about normal, which gives its kurtosis.
        let error = ((2.0 + 3.0 * row.number("variation_ratio_sd").powi(2)) / 3000.0).sqrt() / 2.0;
        assert!(
            (row.number("term_a_sd") - 1.0).abs()
                < 4.0 * error.hypot(row.number("variation_ratio_mcse") / 4.0),
            "{row:?}"
        );
        assert!(
            row.number("lindeberg") >= row.number("variation_ratio") / 60.0
                && row.number("lindeberg") <= row.number("variation_ratio")
        );
        assert!(row.number("matrix_stability") >= row.number("variation_ratio_sd") / 2.0);
    }
}

#[test]
fn diagnostics_change_no_estimate() {
    let small = DESIGNS.replace("3000", "20").replace("12000", "20");
    assert_eq!(
        table(&small, "replications"),
        table(&format!("diagnostics = true\n{small}"), "replications")
    );
}

#[test]
fn under_uniform_stability_falls_like_one_over_root_t() {
    let rows = diagnostics(
        "horizon = [400, 6400]\nenvironment = { kind = 'unit-ball', dim = 3 }\npolicy.kind = 'uniform'\ntarget.alignment = 1",
    );
    rows[1].assert_near(
        "stability",
        rows[0].number("stability") / 4.0,
        rows[0].number("stability_mcse") / 4.0,
        0.0,
    );
    // With ã = 3β, the largest (ã'φ)²/(Tν'ã) is nearly 3/T.
    assert!((rows[1].number("lindeberg") * 6400.0 - 3.0).abs() < 0.01);
}

#[test]
fn stable_and_unstable_designs_are_told_apart() {
    let rows = diagnostics(
        "horizon = [1e3, 1e5]\nreplications = 2000\nenvironment = { kind = 'multi-armed', means = [0, 0] }\ntarget.arm = 0
        policy = [{ kind = 'thompson', inflation = [1, 'ln(T)'] }, { kind = 'ucb', gamma = 'T^0.25' }]",
    );
    for (row, expected) in rows.iter().zip([0.58, 0.24, 0.26, 0.58, 0.19, 0.08]) {
        // The errors of a standard deviation, and of the pilot's mean that it is divided by.
        let error = expected * (1.0 / 4000.0 + expected * expected / 1000.0f64).sqrt();
        assert!(
            (row.number("variation_ratio_sd") - expected).abs() < 4.0 * error + 0.005,
            "{}, not {expected}",
            row.number("variation_ratio_sd")
        );
    }
}

#[test]
fn a_direction_can_be_stable_where_the_matrix_is_not() {
    let rows = diagnostics(
        "horizon = 1e4\nenvironment = { kind = 'multi-armed', means = [1, 0, 0] }\npolicy.kind = 'thompson'\ntarget.arm = 0",
    );
    assert!(
        rows[0].number("stability") < 0.002 && rows[0].number("matrix_stability") > 0.5,
        "{rows:?}"
    );
}

#[test]
fn the_bulk_eigenvalue_stands_beside_its_limit() {
    let rows = diagnostics(
        "horizon = 1e4\nreplications = 100\npilot = 100\nenvironment = { kind = 'unit-ball', dim = 8 }\npolicy = { kind = 'linucb', gamma = [20, 2] }\ntarget.alignment = 1",
    );
    for (row, (ratio, rounding)) in rows.iter().zip([(0.66, 0.005), (2.2, 0.05)]) {
        let predicted = row.number("bulk_eigenvalue_predicted");
        row.assert_near("bulk_eigenvalue", ratio * predicted, 0.0, rounding * predicted);
    }
    assert!((rows[0].number("stability_rate") - (0.4 + 20.0 * 8e-4f64.sqrt())).abs() < 1e-12);
}

#[test]
fn a_local_shift_leaves_the_one_step_alone_and_exposes_hodges() {
    let rows = summary(
        "horizon = 2000\nreplications = 4000\npilot = 4000\npolicy = { kind = 'linucb', gamma = 20 }\nestimator.kind = ['one-step', 'hodges']
        environment = { kind = 'unit-ball', dim = 2 }\ntarget = { alignment = 0, local_shift = [0, -3, 1.5, 3] }",
    );
    let (root, error) = (
        rows[0].number("bound").sqrt(),
        rows[0].number("bound_mcse") / rows[0].number("bound") / 2f64.sqrt(),
    );
    for pair in rows.chunks(2) {
        let shift = pair[0].number("local_shift");
        assert!((pair[0].number("truth") / root - shift).abs() <= 4.0 * error * shift.abs());
        for column in ["bias", "emp_se", "skewness", "excess_kurtosis", "coverage"] {
            pair[0].assert_near(
                column,
                rows[0].number(column),
                rows[0].number(&format!("{column}_mcse")),
                0.0,
            );
        }
        assert_eq!(pair[1].number("mse_ratio") > 1.0, shift != 0.0);
    }
}

#[test]
fn what_cannot_be_measured_is_refused() {
    assert_refused(
        &format!("diagnostics = true\n{BALL}[estimator]\nkind = 'ols'"),
        &["s.toml:1", "one-step"],
    );
    let scratch = Scratch::with(BALL);
    scratch.ok("run s.toml");
    assert_mentions(
        &scratch.refused("show results/s --table diagnostics"),
        &["diagnostics = true"],
    );
    scratch.write("s.toml", "horizon = 9\npolicy.kind = 'uniform'\nenvironment = { kind = 'fixed-arms', features = [[1, 0]] }\ntarget = { coordinate = 1, local_shift = 1 }");
    assert_mentions(&scratch.refused("run s.toml"), &["s.toml:4", "not identified"]);
}
