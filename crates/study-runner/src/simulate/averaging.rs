//! The few numbers of each run from which the mean design Σ̄ is averaged.

use bandit_sim::Experiment;
use estimators::{Failure, MeanDesign};

pub(crate) struct Averaging {
    horizon: u64,
    /// By symmetry Σ̄ has one eigenvalue along β and one across it, so a run gives just its
    /// design along this axis, and the rest of its trace.
    axis: Vec<f64>,
}

impl Averaging {
    pub(crate) fn of(experiment: &Experiment) -> Self {
        Self { horizon: experiment.horizon(), axis: experiment.environment().signal_direction() }
    }

    /// How many numbers a run gives.
    pub(crate) fn len(&self) -> usize {
        2
    }

    /// A replication's jackknife group is its number modulo this.
    pub(crate) fn groups(&self) -> u64 {
        64
    }

    /// From the mean of the runs' numbers, the matrix that the bound inverts.
    pub(crate) fn information(&self, mean: &[f64]) -> Result<MeanDesign, Failure> {
        Ok(MeanDesign::axial(
            self.horizon,
            &self.axis,
            mean[0],
            mean[1] / (self.axis.len() - 1).max(1) as f64,
        ))
    }
}
