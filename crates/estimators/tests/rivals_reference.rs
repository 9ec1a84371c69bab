//! The rival estimators against what their authors' code gives.

mod common;

use common::*;
use estimators::*;
use serde_json::Value;

const Z90: f64 = 1.6448536269514722;

fn of_arms(dim: usize, weights: &[(usize, f64)]) -> Target {
    let nu: Vec<f64> = (0..dim)
        .map(|j| weights.iter().filter(|(arm, _)| *arm == j).map(|(_, weight)| weight).sum())
        .collect();
    Target::new(&nu).with_arms(weights)
}

/// The three arms, and then the last minus each of the others, under the reference files' keys.
fn arm_targets() -> Vec<(&'static str, usize, Target)> {
    let arms = (0..3).map(|k| ("arms", k, of_arms(3, &[(k, 1.0)])));
    arms.chain((0..2).map(|k| ("contrasts", k, of_arms(3, &[(2, 1.0), (k, -1.0)])))).collect()
}

fn aipw(weights: Weights) -> Aipw {
    Aipw::new(weights).unwrap()
}

#[test]
fn multi_armed_estimators_match_hadad_et_al() {
    let (log, reference) = (Log::one_hot("mab.csv"), json("mab.hadad.json"));
    let estimators: [(&str, &dyn Estimator); 8] = [
        ("ipw", &Ipw),
        ("aipw_uniform", &aipw(Weights::Uniform)),
        ("aipw_constant_allocation", &aipw(Weights::ConstantAllocation)),
        ("aipw_two_point", &aipw(Weights::TwoPoint { decay: 0.7 })),
        ("aipw_propensity", &aipw(Weights::Propensity)),
        ("sample_mean", &SampleMean),
        ("w_decorrelation", &WDecorrelation::per_arm(&[2.5, 6.0, 11.0]).unwrap()),
        ("w_decorrelation_common_lambda", &WDecorrelation::new(5.0).unwrap()),
    ];
    for (name, estimator) in estimators {
        for (group, k, target) in
            arm_targets().into_iter().take(if name.starts_with("w_") { 3 } else { 5 })
        {
            let (found, expected) =
                (log.outcome(estimator, target).unwrap(), &reference["results"][name][group]);
            assert_fit(found, &expected["estimate"][k], &expected["se"][k]);
            assert_close(found.upper - found.estimate, number(&expected["ci_radius"][k]));
        }
    }
}

#[test]
fn the_confidence_sequence_matches_drconfseq() {
    let reference = json("mab.drconfseq.json");
    for (index, time) in [50, 150, 300].into_iter().enumerate() {
        for (group, k, target) in arm_targets() {
            let found = Log::one_hot("mab.csv")
                .first(time)
                .outcome(&ConfidenceSequence::new(300.0).unwrap(), target)
                .unwrap();
            assert_close(found.lower, number(&reference["results"][group][k]["lower"][index]));
            assert_close(found.upper, number(&reference["results"][group][k]["upper"][index]));
        }
    }
}

/// Policies as a table: each one's probabilities at each round's context.
struct Tabled {
    batch: usize,
    horizon: usize,
    probabilities: Vec<f64>,
}

impl PolicyHistory for Tabled {
    fn first_rounds(&self) -> Vec<usize> {
        (0..self.horizon).step_by(self.batch).collect()
    }

    fn probabilities(&self, policy: usize, round: usize, out: &mut [f64]) {
        out.copy_from_slice(&self.probabilities[(policy * self.horizon + round) * 3..][..3]);
    }
}

fn with_policies(
    log: &Log,
    policies: &Tabled,
    estimator: &dyn Estimator,
    target: &Target,
) -> Interval {
    let spectrum = log.spectrum();
    let data = Data::new(&spectrum, std::slice::from_ref(target))
        .unwrap()
        .with_rounds(log.rounds())
        .with_policies(policies);
    estimator.estimate(&data, Level::new(0.9).unwrap()).remove(0).unwrap()
}

#[test]
fn contextual_estimators_match_zhan_et_al_and_bibaut_et_al() {
    let plain = Log::dense("contextual.csv");
    let rule: Vec<_> =
        plain.features.chunks(2).map(|x| vec![(usize::from(x[0] > 0.0), 1.0)]).collect();
    let log = Log {
        layout: Layout::PerArm { arms: 3, width: 3 },
        features: plain.features.chunks(2).flat_map(|x| [1.0, x[0], x[1]]).collect(),
        ..plain
    };
    let policies = Tabled {
        batch: 20,
        horizon: 200,
        probabilities: columns("contextual_snapshots.csv", "p_"),
    };
    let mut targets: Vec<_> =
        (0..3).map(|k| (format!("arm_{k}"), of_arms(9, &[(k, 1.0)]))).collect();
    targets.push(("rule".into(), Target::new(&[0.0; 9]).with_policy(rule)));
    targets.push(("uniform_policy".into(), of_arms(9, &[0, 1, 2].map(|k| (k, 1.0 / 3.0)))));
    targets.push(("last_minus_0".into(), of_arms(9, &[(2, 1.0), (0, -1.0)])));
    let (zhan, cadr) = (json("contextual.zhan.json"), json("contextual.cadr.json"));
    let estimators: [(&Value, &str, &dyn Estimator); 7] = [
        (&zhan, "aipw_uniform", &aipw(Weights::Uniform)),
        (&zhan, "noncontextual_minvar", &aipw(Weights::MinVar)),
        (&zhan, "noncontextual_stablevar", &aipw(Weights::StableVar)),
        (&zhan, "contextual_minvar", &aipw(Weights::ContextualMinVar)),
        (&zhan, "contextual_stablevar", &aipw(Weights::ContextualStableVar)),
        (&cadr, "ipw", &Ipw),
        (&cadr, "cadr", &Cadr),
    ];
    for (reference, name, estimator) in estimators {
        for (key, target) in &targets {
            let expected = &reference["results"][key][name];
            assert_fit(
                with_policies(&log, &policies, estimator, target),
                &expected["estimate"],
                &expected["se"],
            );
        }
    }
}

#[test]
fn without_contexts_the_streaming_forms_equal_the_contextual_ones() {
    let log = Log::one_hot("mab.csv");
    let constant = Log {
        layout: Layout::PerArm { arms: 3, width: 1 },
        features: vec![1.0; 300],
        ..Log::one_hot("mab.csv")
    };
    let policies = Tabled {
        batch: 1,
        horizon: 300,
        probabilities: log.probabilities.chunks(3).flat_map(|round| round.repeat(300)).collect(),
    };
    for estimator in
        [&Cadr as &dyn Estimator, &aipw(Weights::MinVar), &aipw(Weights::ContextualStableVar)]
    {
        for (_, _, target) in arm_targets() {
            assert_close(
                with_policies(&constant, &policies, estimator, &target).upper,
                log.outcome(estimator, target).unwrap().upper,
            );
        }
    }
}

#[test]
fn linear_rivals_match_the_alee_notebook() {
    let (log, reference) = (Log::dense("linear.csv"), json("linear.alee_notebook.json"));
    let (nu, results) = (numbers(&reference["parameters"]["nu"]), &reference["results"]);
    let (decorrelation, expected) =
        (WDecorrelation::new(4.0).unwrap(), &results["w_decorrelation"]);
    assert_fit(log.fit(&decorrelation, &nu), &expected["nu_estimate"], &expected["nu_se"]);
    (0..4).for_each(|j| {
        assert_fit(log.fit(&decorrelation, &unit(4, j)), &expected["beta"][j], &expected["se"][j])
    });
    let found = log
        .fit(&SelfNormalized::new(1.0, number(&reference["parameters"]["R"]), 2.0).unwrap(), &nu);
    assert_close(found.estimate, number(&results["self_normalised"]["nu_estimate"]));
    assert_close(found.upper - found.estimate, number(&results["self_normalised"]["nu_ci_radius"]));
}

#[test]
fn weighted_least_squares_matches_statsmodels_and_zhang_et_al() {
    let plain = Log::dense("twoarm.csv");
    let features = plain
        .features
        .chunks(2)
        .zip(&plain.arms)
        .flat_map(|(x, &arm)| [x[0], x[1], arm as f64 * x[0], arm as f64 * x[1]])
        .collect();
    let log = Log { layout: Layout::Dense(4), features, ..plain };
    let (exact, zhang) = (
        &json("twoarm.statsmodels.json")["results"]["HC0"],
        &json("twoarm.zhang2021.json")["results"],
    );
    assert_fit(
        log.fit(&WeightedLeastSquares::Sandwich, &[0.0, 0.0, 1.0, 1.0]),
        &exact["contrast_estimate"][0],
        &exact["contrast_se"][0],
    );
    let inverse = matrix(
        &zhang["self_normalised"]["V"]
            .as_array()
            .unwrap()
            .iter()
            .flat_map(numbers)
            .collect::<Vec<_>>(),
        4,
    );
    let inverse = faer::linalg::solvers::DenseSolveCore::inverse(&inverse.partial_piv_lu());
    for j in 0..4 {
        assert_fit(
            log.fit(&WeightedLeastSquares::Sandwich, &unit(4, j)),
            &exact["beta"][j],
            &exact["se"][j],
        );
        // Their code adds a jitter of 1e-6, which is not copied.
        let pooled = log.fit(&WeightedLeastSquares::Pooled, &unit(4, j)).std_error.unwrap();
        assert!((pooled / number(&zhang["aw_ls_pooled"]["se"][j]) - 1.0).abs() < 2e-5);
        let found = log.fit(&SelfNormalized::new(1.0, 1.0, 4.0).unwrap(), &unit(4, j));
        assert_close(found.estimate, number(&zhang["self_normalised"]["beta"][j]));
        assert_close(
            (found.upper - found.estimate) / inverse[(j, j)].sqrt(),
            number(&zhang["self_normalised"]["ellipsoid_radius"]),
        );
    }
    let arms = Log::one_hot("mab.csv");
    let dense = Log {
        layout: Layout::Dense(3),
        features: arms.arms.iter().flat_map(|&arm| unit(3, arm)).collect(),
        ..Log::one_hot("mab.csv")
    };
    for method in [WeightedLeastSquares::Sandwich, WeightedLeastSquares::Pooled] {
        assert_close(
            arms.fit(&method, &[1.0, 0.0, -2.0]).upper,
            dense.fit(&method, &[1.0, 0.0, -2.0]).upper,
        );
    }
}

#[test]
fn batched_least_squares_matches_zhang_et_al() {
    let (log, reference, targets) = (
        Log::one_hot("batched.csv"),
        json("batched.bols.json"),
        [of_arms(2, &[(1, 1.0), (0, -1.0)])],
    );
    let spectrum = log.spectrum();
    let data = Data::new(&spectrum, &targets)
        .unwrap()
        .with_rounds(log.rounds().with_batches(Batches::Every(25)).unwrap());
    for (key, noise_sd, inflation) in
        [("estimated_variance", None, 23.0 / 21.0), ("known_variance_1", Some(1.0), 1.0)]
    {
        let found = BatchedLeastSquares::new(noise_sd)
            .unwrap()
            .estimate(&data, Level::new(0.9).unwrap())
            .remove(0)
            .unwrap();
        assert_close(
            found.estimate / found.std_error.unwrap(),
            number(&reference["results"][key]["z_statistic"]),
        );
        assert_close(
            (found.upper - found.estimate) / found.std_error.unwrap(),
            Z90 * f64::sqrt(inflation),
        );
    }
}

#[test]
fn what_is_undefined_fails_with_its_reason() {
    let reason = |log: &Log, estimator: &dyn Estimator, target: Target| {
        log.outcome(estimator, target).unwrap_err().to_string()
    };
    let (early, last_arm) = (Log::one_hot("mab.csv").first(2), || of_arms(3, &[(2, 1.0)]));
    let decorrelation = WDecorrelation::new(1.0).unwrap();
    for estimator in [
        &Ipw as &dyn Estimator,
        &aipw(Weights::Propensity),
        &Cadr,
        &SampleMean,
        &decorrelation,
        &ConfidenceSequence::new(9.0).unwrap(),
    ] {
        assert!(reason(&early, estimator, last_arm()).contains("never played"));
        assert!(reason(&early, estimator, Target::new(&[1.0, 0.0, 0.0])).contains("arms"));
    }
    let mut impossible = Log::one_hot("mab.csv");
    impossible.probabilities[0] = 0.0;
    assert!(reason(&impossible, &Ipw, last_arm()).contains("probability 0"));
    assert!(
        reason(&impossible, &WeightedLeastSquares::Pooled, last_arm()).contains("probability 0")
    );
    assert!(
        reason(
            &impossible,
            &BatchedLeastSquares::new(None).unwrap(),
            of_arms(3, &[(2, 1.0), (1, -1.0)])
        )
        .contains("batches")
    );
}
