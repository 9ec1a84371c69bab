//! Rough costs, for sizing and balancing work. They are the same on every machine.

use crate::experiment::{Experiment, Request};

impl Experiment {
    /// About what one round of one replication takes, with every AVX-512 lane in use.
    pub fn nanoseconds_per_round(&self, request: &Request) -> f64 {
        let dim = self.environment().dim() as f64;
        let tracked = (2 + request.directions.len() + request.probes.len()) as f64;
        let (tracked, recording) =
            if request.rounds { (tracked + dim, 4.0 + dim) } else { (tracked, 0.0) };
        let update = 7.0 * dim + dim * dim * (0.45 + 0.035 * tracked);
        2.0 + recording + update / self.policy().batch().min(self.horizon()) as f64
    }

    /// About the bytes that one lane needs, however long the horizon.
    pub fn bytes_per_lane(&self, request: &Request) -> f64 {
        let dim = self.environment().dim() as f64;
        let tracked = (8 + request.directions.len() + request.probes.len()) as f64;
        16.0 * dim * (tracked + if request.rounds { dim + 128.0 } else { 0.0 })
    }
}
