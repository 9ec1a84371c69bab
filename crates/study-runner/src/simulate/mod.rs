//! Where the two libraries meet: replications are simulated once and scored many times.

mod averaging;
mod diagnoser;
mod pilot;
mod resimulation;
mod sampler;
mod scorer;
mod watch;

use std::ops::Range;

pub(crate) use averaging::Averaging;
pub(crate) use pilot::PilotWorker;
pub(crate) use scorer::Scorer;
pub(crate) use watch::Watch;

use crate::store::Segment;

/// Works out any replications of one job.
pub(crate) trait Worker: Send + Sync {
    /// `None` if the run was stopped.
    fn work(&self, replications: Range<u64>, watch: &Watch) -> Option<Segment>;

    fn cost(&self) -> Cost;
}

/// What a job takes, by a model that is the same on every machine.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cost {
    /// For one replication, on one core with AVX-512.
    pub(crate) nanoseconds: f64,
    /// The memory of one thread at work.
    pub(crate) bytes: f64,
    /// The numbers in one replication's design sums, and the groups that they are kept in.
    pub(crate) sums: usize,
    pub(crate) groups: u64,
}

/// Rounds a vector that came from faer to 24 bits of its largest entry. faer's last bits vary with
/// the CPU, and what steers a trajectory must not.
pub(crate) fn portable(vector: &[f64]) -> Vec<f64> {
    let largest = vector.iter().fold(f64::MIN_POSITIVE, |largest, x| x.abs().max(largest));
    let step = libm::scalbn(1.0, libm::ilogb(f64::from(largest as f32).max(1e-200)) - 23);
    vector.iter().map(|x| (x / step).round() * step + 0.0).collect()
}
