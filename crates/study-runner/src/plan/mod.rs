//! What a study needs stored, and its cells made ready to run.

mod jobs;
mod pilots;

use std::ops::Range;
use std::sync::Arc;

use bandit_sim::Experiment;

pub(crate) use self::jobs::{DIAGNOSTICS, fingerprint, regret_column};
pub(crate) use self::pilots::{Pilot, Purpose, prepare};
use crate::catalog::{Aim, Refusal};
use crate::error::{Error, Result};
use crate::store::{ColumnId, Job};
use crate::study::{Cell, Study};

/// A cell's experiment and targets, built.
pub(crate) struct Scenario {
    pub(crate) experiment: Experiment,
    pub(crate) aims: Vec<Aim>,
}

impl Scenario {
    /// With `shifted` in place of β, the targets keep the ν of the unshifted cell.
    fn new(cell: &Cell, shifted: Option<&[f64]>) -> std::result::Result<Self, Refusal> {
        let mut experiment = cell.design.experiment()?;
        let aims = cell
            .targets
            .iter()
            .map(|target| target.builder()(&target.settings, experiment.environment()));
        let mut aims: Vec<Aim> = aims.collect::<std::result::Result<_, _>>()?;
        if let Some(beta) = shifted {
            experiment = cell
                .design
                .experiment_in(experiment.environment().clone().with_beta(beta.to_vec())?)?;
            aims = aims
                .into_iter()
                .map(|aim| Aim::new(aim.target, experiment.environment()))
                .collect();
        }
        Ok(Self { experiment, aims })
    }
}

pub(crate) fn unbuildable(cell: &Cell, refusal: &Refusal) -> Error {
    Error::Input(format!("cell {} cannot be run: {refusal}", cell.id()))
}

/// A cell with its job, and what its pilot runs found.
#[derive(Clone)]
pub(crate) struct CellPlan {
    pub(crate) cell: Arc<Cell>,
    pub(crate) job: Job,
    /// Of each target. NaN until a local shift is known.
    pub(crate) truths: Vec<f64>,
    /// β after a local shift.
    shifted: Option<Arc<[f64]>>,
    /// For diagnostics: the mean of the pilot's design numbers.
    pub(crate) pilot_design: Option<Arc<[f64]>>,
    /// For W-decorrelation: one penalty, or one for each one-hot arm.
    pub(crate) penalties: Option<Vec<f64>>,
}

impl CellPlan {
    /// Before any pilot has run. That is enough to tell what the cell will cost.
    pub(crate) fn new(study: &Study, cell: &Arc<Cell>) -> Self {
        Self {
            cell: cell.clone(),
            job: jobs::job(study, cell),
            truths: vec![f64::NAN; cell.targets.len()],
            shifted: None,
            pilot_design: None,
            penalties: None,
        }
    }

    pub(crate) fn scenario(&self) -> Result<Scenario> {
        Scenario::new(&self.cell, self.shifted.as_deref())
            .map_err(|refusal| unbuildable(&self.cell, &refusal))
    }

    pub(crate) fn all(&self) -> Range<u64> {
        0..self.job.replications
    }

    /// The pairs that have diagnostics, each with its column.
    pub(crate) fn diagnosed(&self) -> impl Iterator<Item = ((usize, usize), ColumnId)> {
        jobs::one_step_pairs(&self.cell)
            .zip(self.job.columns[self.cell.pairs.len() + 1..].iter().copied())
    }
}
