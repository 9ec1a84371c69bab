//! The `[environment]` kinds.

use std::sync::Arc;

use bandit_sim::{Environment, Noise};
use estimators::Layout;

use super::{EnvironmentBuilder, Kind, Refusal, Setting, Settings};
use crate::study::limits;

const NOISE: &[Setting] =
    &[Setting::number("noise_sd").or(1.0), Setting::choice("noise", &["gaussian"])];
const COEFFICIENTS: &[Setting] = &[Setting::number("signal").or(1.0)];

pub(super) fn kinds() -> Vec<Arc<Kind<EnvironmentBuilder>>> {
    vec![Kind::new(
        "unit-ball",
        &[&[Setting::count("dim", 1, limits::BALL_DIM)], COEFFICIENTS, NOISE],
        EnvironmentBuilder {
            dim: |s| s.number("dim"),
            build: |s| with_noise(s, Environment::unit_ball(beta(s, s.count("dim")?)?)?),
        },
    )]
}

fn beta(settings: &Settings, dim: usize) -> Result<Vec<f64>, Refusal> {
    let signal = settings.number("signal")?;
    if !(0.0..=1e30).contains(&signal) {
        return Err(Refusal::invalid(
            "signal",
            format!("is a length, so it must be from 0 to 1e30, not {signal}"),
        ));
    }
    Ok((0..dim).map(|j| signal * f64::from(j == 0)).collect())
}

fn with_noise(settings: &Settings, environment: Environment) -> Result<Environment, Refusal> {
    Ok(environment.with_noise(Noise::Gaussian, settings.number("noise_sd")?)?)
}

/// The environment's features as the estimators see them.
pub(crate) fn layout(environment: &Environment) -> Layout {
    Layout::Dense(environment.dim())
}
