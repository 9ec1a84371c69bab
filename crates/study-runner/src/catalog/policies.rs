//! The `[policy]` kinds.

use std::sync::Arc;

use bandit_sim::{Policy, Thompson};

use super::{Kind, PolicyBuilder, Refusal, Setting, Settings};
use crate::study::limits;

const SCHEDULE: &[Setting] = &[
    Setting::count("batch", 1, limits::HORIZON).or(1.0),
    Setting::count("initial_pulls", 0, limits::HORIZON).or(0.0),
];
const RIDGE: Setting = Setting::number("ridge").or(1.0);

const THOMPSON: &[Setting] = &[
    Setting::number("inflation").or(1.0),
    Setting::choice("variance", &["known", "sample"]),
    Setting::count("draws", 1, limits::DRAWS).or(1.0),
    Setting::number("floor").or(0.0),
    Setting::number("floor_decay").or(0.0),
];

pub(super) fn kinds() -> Vec<Arc<Kind<PolicyBuilder>>> {
    vec![
        kind("linucb", &[Setting::number("gamma"), RIDGE], |s| {
            Ok(Policy::linucb(s.number("gamma")?, s.number("ridge")?)?)
        }),
        kind("ucb", &[Setting::number("gamma")], |s| Ok(Policy::ucb(s.number("gamma")?)?)),
        kind("uniform", &[], |_| Ok(Policy::uniform())),
        kind("greedy", &[RIDGE], |s| Ok(Policy::greedy(s.number("ridge")?)?)),
        kind(
            "epsilon-greedy",
            &[Setting::number("epsilon"), Setting::number("epsilon_decay").or(0.0), RIDGE],
            |s| {
                Ok(Policy::epsilon_greedy(
                    s.number("epsilon")?,
                    s.number("epsilon_decay")?,
                    s.number("ridge")?,
                )?)
            },
        ),
        kind("thompson", THOMPSON, thompson),
    ]
}

fn thompson(settings: &Settings) -> Result<Policy, Refusal> {
    let mut thompson = Thompson::default();
    thompson.inflation = settings.number("inflation")?;
    thompson.sample_variance = settings.choice("variance")? == "sample";
    thompson.draws = settings.count("draws")?;
    thompson.floor = settings.number("floor")?;
    thompson.floor_decay = settings.number("floor_decay")?;
    Ok(Policy::thompson(thompson)?)
}

/// A policy that also takes the settings which all share.
pub(super) fn kind(
    name: &'static str,
    settings: &[Setting],
    build: impl Fn(&Settings) -> Result<Policy, Refusal> + Send + Sync + 'static,
) -> Arc<Kind<PolicyBuilder>> {
    let scheduled = move |s: &Settings| {
        Ok(build(s)?
            .with_batch(s.number("batch")? as u64)?
            .with_initial_pulls(s.number("initial_pulls")? as u64))
    };
    Kind::new(name, &[settings, SCHEDULE], Box::new(scheduled))
}
