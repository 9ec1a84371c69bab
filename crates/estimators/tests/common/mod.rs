//! The reference logs and values, and random data for property tests.
#![allow(dead_code)]

use estimators::{Data, Estimator, Interval, Layout, Level, Outcome, Rounds, Spectrum, Target};
use faer::{Col, Mat};
use proptest::test_runner::{Config, RngSeed};
use rand_distr::{Distribution, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;
use serde_json::Value;

fn read(name: &str) -> String {
    std::fs::read_to_string(format!(
        "{}/../../reference/estimators/{name}",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

pub fn json(name: &str) -> Value {
    serde_json::from_str(&read(name)).unwrap()
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

pub fn numbers(value: &Value) -> Vec<f64> {
    value.as_array().unwrap().iter().map(number).collect()
}

/// The columns whose names start with `prefix`, row after row.
pub fn columns(name: &str, prefix: &str) -> Vec<f64> {
    let text = read(name);
    let wanted: Vec<bool> =
        text.lines().next().unwrap().split(',').map(|column| column.starts_with(prefix)).collect();
    let fields = text.lines().skip(1).flat_map(|line| line.split(',').zip(&wanted));
    fields.filter(|(_, wanted)| **wanted).map(|(field, _)| field.parse().unwrap()).collect()
}

pub struct Log {
    pub layout: Layout,
    pub features: Vec<f64>,
    pub arms: Vec<usize>,
    pub rewards: Vec<f64>,
    pub probabilities: Vec<f64>,
}

impl Log {
    pub fn dense(name: &str) -> Self {
        let (features, rewards) = (columns(name, "x_"), columns(name, "reward"));
        let arms = columns(name, "arm").iter().map(|&arm| arm as usize).collect();
        Self {
            layout: Layout::Dense(features.len() / rewards.len()),
            features,
            arms,
            rewards,
            probabilities: columns(name, "p_"),
        }
    }

    pub fn one_hot(name: &str) -> Self {
        let log = Self::dense(name);
        Self {
            layout: Layout::OneHot(log.probabilities.len() / log.rewards.len()),
            features: Vec::new(),
            ..log
        }
    }

    pub fn random(horizon: usize, dim: usize, seed: u64) -> Self {
        let (features, rewards) = (normals(horizon * dim, seed), normals(horizon, !seed));
        Self {
            layout: Layout::Dense(dim),
            features,
            arms: Vec::new(),
            rewards,
            probabilities: Vec::new(),
        }
    }

    /// The first rounds of a one-hot log.
    pub fn first(mut self, rounds: usize) -> Self {
        self.arms.truncate(rounds);
        self.rewards.truncate(rounds);
        self.probabilities.truncate(rounds * self.layout.dim());
        self
    }

    pub fn rounds(&self) -> Rounds<'_> {
        let rounds = Rounds::new(self.layout, &self.features, &self.arms, &self.rewards).unwrap();
        if self.probabilities.is_empty() {
            return rounds;
        }
        rounds.with_probabilities(estimators::Probabilities::All(&self.probabilities)).unwrap()
    }

    pub fn spectrum(&self) -> Spectrum {
        Spectrum::of(&self.rounds()).unwrap()
    }

    pub fn outcome(&self, estimator: &dyn Estimator, target: Target) -> Outcome {
        let (spectrum, targets) = (self.spectrum(), [target]);
        let data = Data::new(&spectrum, &targets).unwrap().with_rounds(self.rounds());
        estimator.estimate(&data, Level::new(0.9).unwrap()).remove(0)
    }

    pub fn fit(&self, estimator: &dyn Estimator, nu: &[f64]) -> Interval {
        self.outcome(estimator, Target::new(nu)).unwrap()
    }
}

pub fn normals(count: usize, seed: u64) -> Vec<f64> {
    StandardNormal.sample_iter(Xoshiro256PlusPlus::seed_from_u64(seed)).take(count).collect()
}

pub fn unit(dim: usize, j: usize) -> Vec<f64> {
    (0..dim).map(|i| f64::from(i == j)).collect()
}

pub fn seeded() -> Config {
    Config {
        cases: 200,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-9 * expected.abs().max(1.0), "{found}, not {expected}");
}

#[track_caller]
pub fn assert_fit(interval: Interval, estimate: &Value, std_error: &Value) {
    assert_close(interval.estimate, number(estimate));
    assert_close(interval.std_error.unwrap(), number(std_error));
}

pub fn matrix(entries: &[f64], columns: usize) -> Mat<f64> {
    Mat::from_fn(entries.len() / columns, columns, |i, j| entries[i * columns + j])
}

pub fn column(entries: &[f64]) -> Col<f64> {
    Col::from_fn(entries.len(), |i| entries[i])
}

pub fn lower_triangle(matrix: &Mat<f64>) -> Vec<f64> {
    (0..matrix.nrows()).flat_map(|i| (0..=i).map(move |j| matrix[(i, j)])).collect()
}
