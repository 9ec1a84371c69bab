//! Rough costs, for sizing and balancing work. They are the same on every machine.

use crate::environment::Actions;
use crate::experiment::{Experiment, Request};
use crate::policy::Rule;

impl Experiment {
    /// About what one round of one replication takes, with every AVX-512 lane in use.
    pub fn nanoseconds_per_round(&self, request: &Request) -> f64 {
        let Sizes { dim, width, arms, triangles, offered, draws } = self.sizes();
        let (policy, batch) = (self.policy(), self.policy().batch().min(self.horizon()) as f64);
        let recording = if request.rounds { 2.0 + width + arms } else { 0.0 };
        if self.runs_in_eigenbasis() {
            let tracked = (2 + request.directions.len() + request.probes.len()) as f64
                + if request.rounds { dim } else { 0.0 };
            let update = if dim <= 2.0 {
                8.0 * dim
            } else {
                7.5 * dim + dim * dim * (1.35 + 0.07 * tracked)
            };
            return 2.0 + recording + update / batch;
        }
        let drawing = if matches!(self.environment().actions(), Actions::RandomArms { .. }) {
            0.75 * offered
        } else {
            0.1 * offered
        };
        let regressing = if policy.belief(self.environment()).is_regression(self.environment()) {
            triangles
        } else {
            0.0
        };
        let choosing = match policy.rule {
            Rule::LinUcb { .. } => 0.035 * arms * regressing * width / dim,
            Rule::Thompson(_) => {
                draws * (0.7 * dim + 0.05 * regressing + 0.3 * arms + 0.03 * offered)
                    / if draws > 1.0 { batch.sqrt() } else { 1.0 }
            }
            Rule::Custom(_) => 30.0 + 2.0 * (offered + arms),
            _ => 0.05 * regressing,
        };
        let summing = if self.has_totals() { 0.05 * triangles } else { 0.0 };
        1.5 + 0.35 * arms
            + recording
            + drawing
            + 0.13 * regressing
            + choosing
            + summing
            + 0.05 * dim * request.probes.len() as f64
    }

    /// About the bytes that one lane needs, however long the horizon.
    pub fn bytes_per_lane(&self, request: &Request) -> f64 {
        let Sizes { dim, width, arms, triangles, offered, draws } = self.sizes();
        let (policy, vectors) =
            (self.policy(), (8 + request.directions.len() + request.probes.len()) as f64);
        let recording = if request.rounds { 512.0 * (2.0 + width + arms) } else { 0.0 };
        let state = if self.runs_in_eigenbasis() {
            2.0 * dim * (vectors + if request.rounds { dim } else { 0.0 })
        } else {
            let models =
                f64::from(policy.belief(self.environment()).is_regression(self.environment()))
                    * policy.batch().min(2) as f64;
            models * triangles + offered + (vectors + draws) * dim + 10.0 * arms
        };
        8.0 * (recording + state)
    }

    /// About how many snapshots a replication gives, and the numbers in each.
    pub fn snapshot_sizes(&self) -> (f64, f64) {
        let (Sizes { dim, draws, .. }, batches) =
            (self.sizes(), self.horizon().div_ceil(self.policy().batch()) as f64);
        match self.policy().rule {
            Rule::Uniform => (1.0, 0.0),
            Rule::Thompson(_) if draws == 1.0 => (self.horizon() as f64, dim),
            _ => (batches, draws * dim),
        }
    }

    fn sizes(&self) -> Sizes {
        let environment = self.environment();
        let (dim, width, arms) = (
            environment.dim() as f64,
            environment.blocks().1 as f64,
            environment.arms().unwrap_or(0) as f64,
        );
        let draws = if let Rule::Thompson(thompson) = self.policy().rule {
            thompson.draws as f64
        } else {
            1.0
        };
        Sizes {
            dim,
            width,
            arms,
            triangles: dim * (width + 1.0) / 2.0,
            offered: arms.max(1.0) * width,
            draws,
        }
    }
}

struct Sizes {
    dim: f64,
    /// Of one block of X'X.
    width: f64,
    arms: f64,
    /// The entries in the lower triangles of all the blocks.
    triangles: f64,
    /// The features of all the arms of one round.
    offered: f64,
    draws: f64,
}
