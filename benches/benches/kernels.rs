//! Simulated rounds a second, on one core.

use bandit_sim::{Environment, Experiment, InstructionSet, Policy, Request, Seed, Thompson};
use criterion::measurement::WallTime;
use criterion::{
    BenchmarkGroup, BenchmarkId, Criterion, Throughput, criterion_group, criterion_main,
};

const HORIZON: u64 = 2_000;

fn first_axis(dim: usize) -> Vec<f64> {
    (0..dim).map(|j| f64::from(j == 0)).collect()
}

fn measure(
    group: &mut BenchmarkGroup<WallTime>,
    id: BenchmarkId,
    environment: Environment,
    policy: Policy,
    set: InstructionSet,
) {
    let mut request = Request::default();
    request.instruction_set = set;
    request.directions.push(first_axis(environment.dim()));
    let Ok(experiment) = Experiment::new(environment, policy, HORIZON) else { return };
    let seeds: Vec<Seed> = (0..set.lanes() as u64).map(Seed::from_number).collect();
    group.sample_size(10).throughput(Throughput::Elements(HORIZON * seeds.len() as u64));
    group.bench_function(id, |bencher| bencher.iter(|| experiment.run(&seeds, &request)));
}

fn ball(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("unit-ball linucb");
    for set in InstructionSet::available() {
        for dim in [2, 8, 32] {
            let (environment, policy) = (
                Environment::unit_ball(first_axis(dim)).unwrap(),
                Policy::linucb(5.0, 1.0).unwrap(),
            );
            measure(&mut group, BenchmarkId::new(set.to_string(), dim), environment, policy, set);
        }
    }
}

/// Every policy in every environment where it works.
fn policies(criterion: &mut Criterion) {
    let fixed = (0..10).map(|arm| (0..8).map(|j| f64::from(arm * j + 1).sin()).collect()).collect();
    let environments = [
        ("unit-ball d=8", Environment::unit_ball(first_axis(8))),
        ("random-arms d=8 K=10", Environment::random_arms(first_axis(8), 10, 0.0)),
        ("random-arms d=32 K=10", Environment::random_arms(first_axis(32), 10, 0.0)),
        ("fixed-arms d=8 K=10", Environment::fixed_arms(first_axis(8), fixed)),
        ("multi-armed K=5", Environment::multi_armed(vec![0.0, 0.25, 0.5, 0.75, 1.0])),
        ("contextual K=3 p=2", Environment::contextual(first_axis(9), 3, 2)),
    ];
    let policies = [
        ("linucb", Policy::linucb(2.0, 1.0)),
        ("ucb", Policy::ucb(3.0)),
        ("uniform", Ok(Policy::uniform())),
        ("greedy", Policy::greedy(1.0)),
        ("epsilon-greedy", Policy::epsilon_greedy(0.1, 0.0, 1.0)),
        ("thompson", Policy::thompson(Thompson::default())),
    ];
    let mut group = criterion.benchmark_group("policies");
    for (place, environment) in &environments {
        for (name, policy) in &policies {
            measure(
                &mut group,
                BenchmarkId::new(*name, place),
                environment.clone().unwrap(),
                policy.clone().unwrap(),
                InstructionSet::best(),
            );
        }
    }
}

criterion_group!(benches, ball, policies);
criterion_main!(benches);
