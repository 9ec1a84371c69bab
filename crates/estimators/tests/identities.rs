//! Exact identities of the one-step estimator and of the bound, on random data.

mod common;

use common::*;
use estimators::{
    Corrected, Estimator, Layout, LeastSquares, LeastSquaresError, MeanDesign, OneStep,
    StandardError, Target,
};
use faer::linalg::solvers::Solve;
use faer::{Col, Mat, Side};
use proptest::prelude::*;

fn one_step(lambda_h: f64, lambda_alpha: f64) -> OneStep {
    OneStep::new(lambda_h, lambda_alpha, StandardError::Model).unwrap()
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn one_step_is_ridge_with_a_smaller_penalty(horizon in 1..30usize, dim in 1..12usize, h in 0.01..2.0, alpha in 0.01..2.0, seed: u64) {
        let (log, nu) = (Log::random(horizon, dim, seed), normals(dim, seed / 2));
        let x = matrix(&log.features, dim);
        let eigen = (x.transpose() * &x / horizon as f64).self_adjoint_eigen(Side::Lower).unwrap();
        let response = eigen.U().transpose() * x.transpose() * column(&log.rewards) / horizon as f64;
        let direction = eigen.U().transpose() * column(&nu);
        let ridge = (0..dim).map(|j| direction[j] * response[j] / (eigen.S()[j] + h * alpha / (eigen.S()[j] + h + alpha)));
        assert_close(log.fit(&one_step(h, alpha), &nu).estimate, ridge.sum());
    }

    #[test]
    fn either_penalty_at_zero_gives_least_squares(dim in 1..8usize, extra in 3..30usize, lambda in 0.0..2.0, seed: u64) {
        let (log, nu) = (Log::random(dim + extra, dim, seed), normals(dim, seed / 2));
        let ols = log.fit(&LeastSquares::new(LeastSquaresError::Classical).unwrap(), &nu).estimate;
        assert_close(log.fit(&one_step(0.0, lambda), &nu).estimate, ols);
        assert_close(log.fit(&one_step(lambda, 0.0), &nu).estimate, ols);
    }

    #[test]
    fn one_step_is_linear_in_target_and_rewards(horizon in 1..30usize, dim in 1..12usize, c in -3.0..3.0, seed: u64) {
        let mix = |a: &[f64], b: &[f64]| -> Vec<f64> { a.iter().zip(b).map(|(a, b)| a + c * b).collect() };
        let estimate = |rewards: &[f64], nu: &[f64]| Log { rewards: rewards.to_vec(), ..Log::random(horizon, dim, seed) }.fit(&one_step(0.1, 0.3), nu).estimate;
        let (y, z, nu, mu) = (normals(horizon, 1), normals(horizon, 2), normals(dim, 3), normals(dim, 4));
        assert_close(estimate(&y, &mix(&nu, &mu)), estimate(&y, &nu) + c * estimate(&y, &mu));
        assert_close(estimate(&mix(&y, &z), &nu), estimate(&y, &nu) + c * estimate(&z, &nu));
    }

    #[test]
    fn rotating_features_and_target_together_changes_nothing(horizon in 2..30usize, dim in 1..12usize, seed: u64) {
        let rotation = matrix(&normals(dim * dim, seed / 3), dim).qr().compute_Q();
        let rotate = |rows: &[f64]| -> Vec<f64> { rows.chunks(dim).flat_map(|row| (&rotation * column(row)).iter().copied().collect::<Vec<_>>()).collect() };
        let (log, nu) = (Log::random(horizon, dim, seed), normals(dim, seed / 2));
        let rotated = Log { features: rotate(&log.features), ..Log::random(horizon, dim, seed) };
        let influence = OneStep::new(0.1, 0.3, StandardError::Influence).unwrap();
        for estimator in [&one_step(0.1, 0.3) as &dyn Estimator, &influence, &Corrected::new(one_step(0.1, 0.3))] {
            let (before, after) = (log.fit(estimator, &nu), rotated.fit(estimator, &rotate(&nu)));
            assert_close(after.estimate, before.estimate);
            assert_close(after.upper, before.upper);
        }
    }

    #[test]
    fn per_arm_blocks_give_what_their_dense_form_gives(arms in 1..4usize, width in 1..4usize, seed: u64) {
        let played: Vec<usize> = (0..40).map(|t| t * t / 3 % arms).collect();
        let blocks = Log { layout: Layout::PerArm { arms, width }, arms: played.clone(), ..Log::random(40, width, seed) };
        let mut dense = Log { features: vec![0.0; 40 * arms * width], ..Log::random(40, arms * width, seed) };
        for (t, arm) in played.into_iter().enumerate() {
            dense.features[(t * arms + arm) * width..][..width].copy_from_slice(&blocks.features[t * width..][..width]);
        }
        let nu = normals(arms * width, seed / 2);
        for estimator in [&one_step(0.1, 0.3) as &dyn Estimator, &LeastSquares::new(LeastSquaresError::Hc3).unwrap()] {
            assert_close(blocks.fit(estimator, &nu).upper, dense.fit(estimator, &nu).upper);
        }
    }

    #[test]
    fn the_bound_is_the_plain_inverse(dim in 1..8usize, along in 0.1..1.0f64, across in 0.001..0.1f64, seed: u64) {
        let (axis, nu) = (column(&normals(dim, seed)), normals(dim, seed / 2));
        let axis: Col<f64> = &axis / axis.norm_l2();
        let mean: Mat<f64> = &axis * axis.transpose() * (along - across) + Mat::<f64>::identity(dim, dim) * across;
        let expected = 4.0 * (column(&nu).transpose() * mean.llt(Side::Lower).unwrap().solve(column(&nu))) / 50.0;
        let axial = MeanDesign::axial(50, &axis.iter().copied().collect::<Vec<_>>(), along, across);
        for design in [axial, MeanDesign::blocks(50, Layout::Dense(dim), &lower_triangle(&mean)).unwrap()] {
            assert_close(design.bound(&Target::new(&nu), 2.0).unwrap(), expected);
        }
    }
}

#[test]
fn a_target_outside_the_range_is_not_identified() {
    let design = MeanDesign::blocks(100, Layout::Dense(2), &[0.5, 0.5, 0.5]).unwrap();
    assert_close(design.bound(&Target::new(&[1.0, 1.0]), 1.0).unwrap(), 0.02);
    assert!(design.bound(&Target::new(&[1.0, 1.0 + 1e-7]), 1.0).is_some());
    assert_eq!(design.bound(&Target::new(&[1.0, 1.0 + 1e-5]), 1.0), None);
}
