//! The diagnostics against their definitions, worked out with dense matrices.

mod common;

use common::*;
use estimators::{
    BallRates, Data, Hodges, Layout, MeanDesign, OneStep, StandardError, Target, Theory,
};
use faer::linalg::solvers::DenseSolveCore;
use faer::{Col, Mat, Side};
use proptest::prelude::*;

fn inverse(matrix: &Mat<f64>, ridge: f64) -> Mat<f64> {
    (matrix + Mat::<f64>::identity(matrix.nrows(), matrix.nrows()) * ridge)
        .llt(Side::Lower)
        .unwrap()
        .inverse()
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn diagnostics_follow_their_definitions(horizon in 2..25usize, dim in 1..14usize, h in 0.01..1.0f64, alpha in 0.01..1.0f64, axial: bool, seed: u64) {
        let (log, nu, beta, sigma) = (Log::random(horizon, dim, seed), normals(dim, seed / 2), normals(dim, seed / 3), 0.7);
        let axis: Col<f64> = column(&beta) / column(&beta).norm_l2();
        let fixed: Mat<f64> = &axis * axis.transpose() * 0.9 + Mat::<f64>::identity(dim, dim) * 0.4;
        let design = match axial {
            true => MeanDesign::axial(horizon as u64, &axis.iter().copied().collect::<Vec<_>>(), 1.3, 0.4),
            false => MeanDesign::blocks(horizon as u64, Layout::Dense(dim), &lower_triangle(&fixed)).unwrap(),
        };
        let (spectrum, targets, one_step) = (log.spectrum(), [Target::new(&nu)], OneStep::new(h, alpha, StandardError::Model).unwrap());
        let shift = design.local_shift(&targets[0], sigma).unwrap();
        let theory = Theory::new(design, &beta, sigma, &targets).unwrap();
        let found = theory.measure(&Data::new(&spectrum, &targets).unwrap(), &one_step).remove(0).unwrap();

        let (x, y, t) = (matrix(&log.features, dim), column(&log.rewards), horizon as f64);
        let sample: Mat<f64> = x.transpose() * &x / t;
        let (hat, tilde): (Col<f64>, Col<f64>) = (inverse(&sample, alpha) * column(&nu), inverse(&fixed, 0.0) * column(&nu));
        let delta: Col<f64> = inverse(&sample, h) * x.transpose() * &y / t - column(&beta);
        let (form, norm): (f64, _) = (column(&nu).transpose() * &tilde, |v: &Col<f64>| (&x * v).norm_l2() / t.sqrt());
        let (unit, bias): (f64, f64) = (sigma * (form / t).sqrt(), alpha * (hat.transpose() * &delta));

        let error = log.fit(&one_step, &nu).estimate - targets[0].dot(&beta);
        prop_assert!(((found.term_a + found.term_b + found.term_c + found.term_d) * found.unit - error).abs() < 1e-10);
        prop_assert!(((found.term_b + found.term_d) * found.unit - bias).abs() < 1e-10);
        assert_close(found.unit, unit);
        assert_close(found.term_b * unit, column(&nu).transpose() * &delta - tilde.transpose() * &sample * &delta);
        assert_close(found.stability, norm(&(&hat - &tilde)) / form.sqrt());
        assert_close(found.variation_ratio, norm(&tilde).powi(2) / form);
        assert_close(found.prediction_error, norm(&delta));
        assert_close(found.remainder_bound * unit, norm(&(&hat - &tilde)) * (norm(&delta) + sigma / t.sqrt()) + bias.abs());
        let effective_dim: f64 = (inverse(&sample, h) * &sample).diagonal().column_vector().sum();
        assert_close(found.prediction_bound, sigma * (effective_dim / t).sqrt() + h.sqrt() * column(&beta).norm_l2());
        assert_close(theory.lindeberg(0, &targets[0], &log.rounds()).unwrap(), (&x * &tilde).norm_max().powi(2) / (t * form));

        let log_likelihood = |beta: Col<f64>| -(&y - &x * beta).squared_norm_l2() / (2.0 * sigma * sigma);
        assert_close(found.log_likelihood_ratio, log_likelihood(column(&beta) + column(&shift)) - log_likelihood(column(&beta)));
        assert_close(targets[0].dot(&shift), unit);

        let root = inverse(&fixed, 0.0).llt(Side::Lower).unwrap().L().to_owned();
        let whitened = (root.transpose() * &sample * &root).self_adjoint_eigenvalues(Side::Lower).unwrap();
        assert_close(theory.matrix_stability(&spectrum).unwrap(), whitened.iter().map(|value| (value - 1.0).abs()).fold(0.0, f64::max));
    }
}

#[test]
fn the_rates_on_the_ball_match_a_worked_example() {
    // T = 1024, d = 4 and γ = 4 give k = 4, √(d/T) = 1/16 and ε_bulk = 4·64^(5/3) + √2/2.
    let rates = BallRates::new(1024, 4, 4.0, 2.0, 0.5, -0.8);
    assert_close(rates.stability_rate, 0.25 * 1.25 + 0.75 * (1.0625 + 4096.0 + 0.5f64.sqrt()));
    assert_close(rates.exploration_ratio, 0.25 / (2.0 * (4.0 + 1024f64.ln().ln()).sqrt() + 1.0));
    assert_close(rates.bulk_eigenvalue, 0.4f64.sqrt() / 4.0);
}

#[test]
fn hodges_snaps_only_within_its_reach() {
    let (log, one_step) =
        (Log::random(81, 2, 1), OneStep::new(0.1, 0.1, StandardError::Model).unwrap());
    let plain = log.fit(&one_step, &[1.0, 0.0]);
    let [near, far] = [2.99, 3.01].map(|errors| plain.estimate + errors * plain.std_error.unwrap());
    assert_eq!(log.fit(&Hodges::new(one_step, near), &[1.0, 0.0]).estimate, near);
    assert_eq!(log.fit(&Hodges::new(one_step, far), &[1.0, 0.0]), plain);
}
