//! The `[target]` kinds. A table's kind is the one of these settings that it holds.

use std::sync::Arc;

use bandit_sim::Environment;
use estimators::Target;

use super::{Kind, Refusal, Setting, Settings, TargetBuilder};

/// A target in one environment.
#[derive(Clone, Debug)]
pub(crate) struct Aim {
    pub(crate) target: Target,
    pub(crate) truth: f64,
    split: Option<Split>,
}

/// ν = `along`·β/‖β‖ + `across`·`direction`, for the kernel that follows only a few vectors.
#[derive(Clone, Debug)]
pub(crate) struct Split {
    pub(crate) along: f64,
    pub(crate) across: f64,
    pub(crate) direction: Vec<f64>,
}

impl Aim {
    pub(crate) fn split(&self) -> Split {
        self.split.clone().unwrap_or_else(|| Split {
            along: 0.0,
            across: 1.0,
            direction: self.target.to_vec(),
        })
    }
}

pub(super) fn kinds() -> Vec<Arc<Kind<TargetBuilder>>> {
    let kind =
        |setting: Setting, build: TargetBuilder| Kind::new(setting.name, &[&[setting]], build);
    vec![kind(Setting::number("alignment"), alignment)]
}

/// The kind and values of the targets of a study that names none.
pub(crate) fn default_targets(environment: &Environment) -> (&'static str, Vec<usize>) {
    ("alignment", if environment.dim() == 1 { vec![1] } else { vec![0, 1] })
}

fn alignment(settings: &Settings, environment: &Environment) -> Result<Aim, Refusal> {
    let along = settings.number("alignment")?;
    if along.abs() > 1.0 {
        return Err(Refusal::invalid(
            "alignment",
            format!("is a cosine, so it must be from -1 to 1, not {along}"),
        ));
    }
    let (axis, across) = (environment.signal_direction(), (1.0 - along * along).sqrt());
    let direction = match [1, 0].into_iter().find_map(|j| orthogonal_part(j, &axis)) {
        Some(direction) => direction,
        None if across == 0.0 => vec![0.0],
        None => return Err(Refusal::unworkable("at d = 1 an alignment can only be 1 or -1")),
    };
    let nu: Vec<f64> = axis.iter().zip(&direction).map(|(x, u)| along * x + across * u).collect();
    Ok(Aim {
        target: Target::new(&nu),
        truth: along * environment.signal() + 0.0,
        split: Some(Split { along, across, direction }),
    })
}

/// Basis vector `j` made orthogonal to the unit vector `axis`, at length 1, if anything is left.
fn orthogonal_part(j: usize, axis: &[f64]) -> Option<Vec<f64>> {
    let overlap = *axis.get(j)?;
    // Summed, since 1 − overlap² cancels when the two are nearly parallel.
    let rest: f64 = axis.iter().enumerate().filter(|&(i, _)| i != j).map(|(_, x)| x * x).sum();
    let entry = |(i, x): (usize, &f64)| (if i == j { rest } else { -overlap * x }) / rest.sqrt();
    (rest > 1e-24).then(|| axis.iter().enumerate().map(entry).collect())
}
