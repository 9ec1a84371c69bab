//! Simulated rounds a second, on one core.

use bandit_sim::{Environment, Experiment, InstructionSet, Policy, Request, Seed};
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

criterion_group!(benches, ball);
criterion_main!(benches);
