//! A cell's job, keyed on all that determines its results.

use crate::store::{ColumnId, Job, OUTCOME_WIDTH};
use crate::study::{Cell, Key, Study};

/// What is stored of each replication for a one-step estimator's diagnostics, in order.
pub(crate) const DIAGNOSTICS: [&str; 14] = [
    "stability",
    "variation_ratio",
    "lindeberg",
    "matrix_stability",
    "term_a",
    "term_b",
    "term_c",
    "term_d",
    "remainder_bound",
    "prediction_error",
    "prediction_bound",
    "log_likelihood_ratio",
    "effective_dim",
    "bulk_eigenvalue",
];

pub(crate) fn regret_column() -> ColumnId {
    ColumnId { key: Key::of("regret"), width: 1 }
}

pub(super) fn one_step_pairs(cell: &Cell) -> impl Iterator<Item = (usize, usize)> {
    cell.pairs
        .iter()
        .copied()
        .filter(|&(_, estimator)| cell.estimators[estimator].row.kind.name == "one-step")
}

/// Its columns are the outcomes of each pair in order, the regret, and then any diagnostics.
pub(super) fn job(study: &Study, cell: &Cell) -> Job {
    let (header, level) = (&study.header, study.header.level.value().to_bits());
    let targets: Vec<String> = cell.targets.iter().map(|target| target.canonical()).collect();
    let estimators: Vec<String> =
        cell.estimators.iter().map(|estimator| estimator.canonical()).collect();
    let column = |(t, e): (usize, usize), what: String, width| ColumnId {
        key: Key::of(&format!("{} {} {what}", targets[t], estimators[e])),
        width,
    };
    let outcomes =
        cell.pairs.iter().map(|&pair| column(pair, format!("level={level:016x}"), OUTCOME_WIDTH));
    let diagnostics = one_step_pairs(cell).filter(|_| header.diagnostics);
    let diagnostics = diagnostics
        .map(|pair| column(pair, format!("diagnostics pilot={}", header.pilot), DIAGNOSTICS.len()));
    Job {
        key: Key::of(&format!(
            "replications simulator={} seed={} cell={}",
            study.simulator, header.seed, cell.key
        )),
        columns: outcomes.chain([regret_column()]).chain(diagnostics).collect(),
        replications: header.replications,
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
