//! What each estimator costs on one experiment, as the dimension and the horizon grow.

use bandit_sim::{Environment, Experiment, Policy, Request, Seed};
use criterion::{BenchmarkId, Criterion, criterion_group, criterion_main};
use estimators::*;

fn simulate(environment: Environment, policy: Policy, horizon: u64) -> bandit_sim::Rounds {
    let (mut request, mut kept) = (Request::default(), Vec::new());
    request.rounds = true;
    Experiment::new(environment, policy, horizon).unwrap().run_observed(
        &[Seed::from_number(1)],
        &request,
        &mut kept,
    );
    kept.remove(0)
}

fn measure(
    criterion: &mut Criterion,
    size: &str,
    data: &Data,
    estimators: &[(&str, &dyn Estimator)],
) {
    let level = Level::new(0.95).unwrap();
    for (name, estimator) in estimators {
        assert!(estimator.estimate(data, level)[0].is_ok(), "{name} fails at {size}");
        criterion.bench_with_input(BenchmarkId::new(*name, size), data, |bencher, data| {
            bencher.iter(|| estimator.estimate(data, level))
        });
    }
}

fn linear(criterion: &mut Criterion) {
    for (dim, horizon) in [(8, 1_000), (8, 10_000), (32, 1_000), (32, 10_000)] {
        let log = simulate(
            Environment::unit_ball(vec![0.2; dim]).unwrap(),
            Policy::linucb(5.0, 1.0).unwrap(),
            horizon,
        );
        let (rounds, size) = (
            Rounds::dense(dim, &log.features, &log.rewards).unwrap(),
            format!("d={dim},T={horizon}"),
        );
        criterion.bench_with_input(
            BenchmarkId::new("decomposition", &size),
            &rounds,
            |bencher, rounds| bencher.iter(|| Spectrum::of(rounds)),
        );

        let (spectrum, targets, lambda) =
            (Spectrum::of(&rounds).unwrap(), [Target::new(&vec![1.0; dim])], 1.0 / horizon as f64);
        let one_step = |std_error| OneStep::new(lambda, lambda, std_error).unwrap();
        let ols = |std_error| LeastSquares::new(std_error).unwrap();
        let estimators: &[(&str, &dyn Estimator)] = &[
            ("one-step", &one_step(StandardError::Model)),
            ("one-step influence", &one_step(StandardError::Influence)),
            ("corrected", &Corrected::new(one_step(StandardError::Model))),
            ("ridge", &Ridge::new(lambda, StandardError::Model).unwrap()),
            ("ols", &ols(LeastSquaresError::Classical)),
            ("ols hc0", &ols(LeastSquaresError::Hc0)),
            ("ols hc3", &ols(LeastSquaresError::Hc3)),
        ];
        measure(
            criterion,
            &size,
            &Data::new(&spectrum, &targets).unwrap().with_rounds(rounds),
            estimators,
        );
    }
}

criterion_group!(benches, linear);
criterion_main!(benches);
