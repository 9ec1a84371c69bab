//! What a study needs stored: for each cell a job, keyed on all that determines its results.

use std::ops::Range;
use std::sync::Arc;

use bandit_sim::Experiment;

use crate::catalog::{Aim, Refusal};
use crate::error::{Error, Result};
use crate::store::{ColumnId, Job, OUTCOME_WIDTH};
use crate::study::{Cell, Key, Study};

/// A cell's job has a column for each of its pairs, in order, and then these.
pub(crate) fn regret_column() -> ColumnId {
    ColumnId { key: Key::of("regret"), width: 1 }
}

pub(crate) fn job(study: &Study, cell: &Cell) -> Job {
    let level = study.header.level.value().to_bits();
    let targets: Vec<String> = cell.targets.iter().map(|target| target.canonical()).collect();
    let estimators: Vec<String> =
        cell.estimators.iter().map(|estimator| estimator.canonical()).collect();
    let outcome = |&(t, e): &(usize, usize)| ColumnId {
        key: Key::of(&format!("{} {} level={level:016x}", targets[t], estimators[e])),
        width: OUTCOME_WIDTH,
    };
    Job {
        key: Key::of(&format!(
            "replications simulator={} seed={} cell={}",
            study.simulator, study.header.seed, cell.key
        )),
        columns: cell.pairs.iter().map(outcome).chain([regret_column()]).collect(),
        replications: study.header.replications,
    }
}

/// A hash of everything that shows in a study's tables.
pub(crate) fn fingerprint(study: &Study) -> Key {
    let mut hasher = blake3::Hasher::new();
    for cell in &study.cells {
        let (job, design) = (job(study, cell), &cell.design);
        let names = cell
            .pairs
            .iter()
            .map(|&(t, e)| (&**cell.targets[t].name(), &**cell.estimators[e].name()));
        let shown =
            (&**design.environment.name(), &**design.policy.name(), names.collect::<Vec<_>>());
        hasher.update(
            serde_json::json!([job.key, job.columns[..], job.replications, shown])
                .to_string()
                .as_bytes(),
        );
    }
    Key::of(&hasher.finalize().to_hex())
}

/// A cell's experiment and targets, built.
pub(crate) struct Scenario {
    pub(crate) experiment: Experiment,
    pub(crate) aims: Vec<Aim>,
}

impl Scenario {
    pub(crate) fn new(cell: &Cell) -> Result<Self> {
        let experiment = cell.design.experiment().map_err(|refusal| unbuildable(cell, &refusal))?;
        let aims = cell
            .targets
            .iter()
            .map(|target| target.builder()(&target.settings, experiment.environment()));
        let aims = aims
            .collect::<std::result::Result<_, _>>()
            .map_err(|refusal| unbuildable(cell, &refusal))?;
        Ok(Self { experiment, aims })
    }
}

pub(crate) fn unbuildable(cell: &Cell, refusal: &Refusal) -> Error {
    Error::Failed(format!("cell {} cannot be run: {refusal}", cell.id()))
}

/// A cell that is ready to run.
#[derive(Clone)]
pub(crate) struct CellPlan {
    pub(crate) cell: Arc<Cell>,
    pub(crate) job: Job,
    /// Of each target.
    pub(crate) truths: Vec<f64>,
}

impl CellPlan {
    pub(crate) fn new(study: &Study, cell: &Arc<Cell>) -> Result<Self> {
        let truths = Scenario::new(cell)?.aims.iter().map(|aim| aim.truth).collect();
        Ok(Self { cell: cell.clone(), job: job(study, cell), truths })
    }

    pub(crate) fn scenario(&self) -> Result<Scenario> {
        Scenario::new(&self.cell)
    }

    pub(crate) fn all(&self) -> Range<u64> {
        0..self.job.replications
    }
}
