//! The `[policy]` kinds.

use std::sync::Arc;

use bandit_sim::Policy;

use super::{Kind, PolicyBuilder, Refusal, Setting, Settings};
use crate::study::limits;

const SCHEDULE: &[Setting] = &[Setting::count("batch", 1, limits::HORIZON).or(1.0)];
const RIDGE: Setting = Setting::number("ridge").or(1.0);

pub(super) fn kinds() -> Vec<Arc<Kind<PolicyBuilder>>> {
    vec![kind("linucb", &[Setting::number("gamma"), RIDGE], |s| {
        Ok(Policy::linucb(s.number("gamma")?, s.number("ridge")?)?)
    })]
}

/// A policy that also takes the settings which all share.
pub(super) fn kind(
    name: &'static str,
    settings: &[Setting],
    build: impl Fn(&Settings) -> Result<Policy, Refusal> + Send + Sync + 'static,
) -> Arc<Kind<PolicyBuilder>> {
    let scheduled = move |s: &Settings| Ok(build(s)?.with_batch(s.number("batch")? as u64)?);
    Kind::new(name, &[settings, SCHEDULE], Box::new(scheduled))
}
