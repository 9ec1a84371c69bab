//! The `[environment]` kinds.

use std::sync::Arc;

use bandit_sim::{Actions, Environment, Experiment, Noise};
use estimators::Layout;

use super::{EnvironmentBuilder, Kind, Refusal, Setting, Settings};
use crate::study::limits;
use crate::words;

const NOISE: &[Setting] = &[
    Setting::number("noise_sd").or(1.0),
    Setting::choice("noise", &["gaussian", "uniform", "student-t", "heteroskedastic", "bernoulli"]),
    Setting::number("noise_df").or(5.0).only_with("noise", "student-t"),
];
const COEFFICIENTS: &[Setting] = &[
    Setting::vector("beta").optional(),
    Setting::number("signal").or(1.0).unless("beta"),
    Setting::number("beta_decay").optional().unless("beta"),
];
const ARMS: Setting = Setting::count("arms", 1, limits::ARMS);

pub(super) fn kinds() -> Vec<Arc<Kind<EnvironmentBuilder>>> {
    vec![
        Kind::new(
            "unit-ball",
            &[&[Setting::count("dim", 1, limits::BALL_DIM)], COEFFICIENTS, NOISE],
            EnvironmentBuilder {
                dim: |s| s.number("dim"),
                build: |s| {
                    with_noise(s, Environment::unit_ball(beta(s, s.count("dim")?, first_axis)?)?)
                },
            },
        ),
        Kind::new(
            "random-arms",
            &[
                &[
                    Setting::count("dim", 1, limits::DIM),
                    ARMS,
                    Setting::number("feature_decay").or(0.0),
                ],
                COEFFICIENTS,
                NOISE,
            ],
            EnvironmentBuilder { dim: |s| s.number("dim"), build: random_arms },
        ),
        Kind::new(
            "fixed-arms",
            &[&[Setting::matrix("features")], COEFFICIENTS, NOISE],
            EnvironmentBuilder {
                dim: |s| Ok(s.matrix("features")?[0].len() as f64),
                build: fixed_arms,
            },
        ),
        Kind::new(
            "multi-armed",
            &[&[Setting::vector("means")], NOISE],
            EnvironmentBuilder { dim: |s| Ok(s.vector("means")?.len() as f64), build: multi_armed },
        ),
        Kind::new(
            "contextual",
            &[&[ARMS, Setting::count("context_dim", 1, limits::DIM)], COEFFICIENTS, NOISE],
            EnvironmentBuilder {
                dim: |s| Ok(s.number("arms")? * (s.number("context_dim")? + 1.0)),
                build: contextual,
            },
        ),
    ]
}

fn random_arms(settings: &Settings) -> Result<Environment, Refusal> {
    let beta = beta(settings, settings.count("dim")?, first_axis)?;
    with_noise(
        settings,
        Environment::random_arms(beta, settings.count("arms")?, settings.number("feature_decay")?)?,
    )
}

fn fixed_arms(settings: &Settings) -> Result<Environment, Refusal> {
    let features = settings.matrix("features")?;
    within("features", "arms", features.len(), limits::ARMS)?;
    let dim = within("features", "dimensions", features[0].len(), limits::DIM)?;
    with_noise(
        settings,
        Environment::fixed_arms(beta(settings, dim, first_axis)?, features.to_vec())?,
    )
}

fn multi_armed(settings: &Settings) -> Result<Environment, Refusal> {
    let means = settings.vector("means")?;
    within("means", "arms", means.len(), limits::ARMS)?;
    with_noise(settings, Environment::multi_armed(means.to_vec())?)
}

fn contextual(settings: &Settings) -> Result<Environment, Refusal> {
    let (arms, contexts) = (settings.count("arms")?, settings.count("context_dim")?);
    let dim =
        within("context_dim", "dimensions over all the arms", arms * (contexts + 1), limits::DIM)?;
    // Arm k follows coordinate k mod p of the context, with a sign that flips each time that starts over.
    let pattern = |j: usize| match (j / (contexts + 1), j % (contexts + 1)) {
        (arm, entry) if entry != 1 + arm % contexts => 0.0,
        (arm, _) if (arm / contexts) % 2 == 0 => 1.0,
        _ => -1.0,
    };
    with_noise(settings, Environment::contextual(beta(settings, dim, pattern)?, arms, contexts)?)
}

fn within(setting: &'static str, what: &str, count: usize, limit: u64) -> Result<usize, Refusal> {
    let cause = || {
        format!(
            "gives {} {what}, above the limit of {}",
            words::grouped(count as u64),
            words::grouped(limit)
        )
    };
    if count as u64 <= limit { Ok(count) } else { Err(Refusal::invalid(setting, cause())) }
}

fn first_axis(j: usize) -> f64 {
    f64::from(j == 0)
}

/// `beta` as given, or decaying with length `signal`, or else `signal` times the kind's own pattern.
fn beta(
    settings: &Settings,
    dim: usize,
    pattern: impl Fn(usize) -> f64,
) -> Result<Vec<f64>, Refusal> {
    if let Ok(beta) = settings.vector("beta") {
        let cause = || format!("has length {}, but the dimension is {dim}", beta.len());
        return if beta.len() == dim {
            Ok(beta.to_vec())
        } else {
            Err(Refusal::invalid("beta", cause()))
        };
    }
    let signal = settings.number("signal")?;
    if !(0.0..=1e30).contains(&signal) {
        return Err(Refusal::invalid(
            "signal",
            format!("is a length, so it must be from 0 to 1e30, not {}", words::number(signal)),
        ));
    }
    match settings.number("beta_decay") {
        Err(_) => Ok((0..dim).map(|j| signal * pattern(j) + 0.0).collect()),
        Ok(decay) if decay < 0.0 => Err(Refusal::invalid(
            "beta_decay",
            format!("must be 0 or more, not {}", words::number(decay)),
        )),
        Ok(decay) => {
            let shape: Vec<f64> = (1..=dim).map(|j| libm::pow(j as f64, -decay)).collect();
            let length = shape.iter().map(|x| x * x).sum::<f64>().sqrt();
            Ok(shape.iter().map(|x| signal * x / length).collect())
        }
    }
}

fn with_noise(settings: &Settings, environment: Environment) -> Result<Environment, Refusal> {
    let noise = match settings.choice("noise")? {
        "uniform" => Noise::Uniform,
        "student-t" => Noise::StudentT { df: settings.number("noise_df")? },
        "heteroskedastic" => Noise::Heteroskedastic,
        "bernoulli" => Noise::Bernoulli,
        _ => Noise::Gaussian,
    };
    Ok(environment.with_noise(noise, settings.number("noise_sd")?)?)
}

/// The environment's features as the estimators see them.
pub(crate) fn layout(environment: &Environment) -> Layout {
    match *environment.actions() {
        Actions::MultiArmed => Layout::OneHot(environment.dim()),
        Actions::Contextual { arms, .. } => {
            Layout::PerArm { arms, width: environment.dim() / arms }
        }
        _ => Layout::Dense(environment.dim()),
    }
}

/// Whether β's is the only direction that is special.
pub(crate) fn is_isotropic(experiment: &Experiment) -> bool {
    matches!(
        experiment.environment().actions(),
        Actions::UnitBall | Actions::RandomArms { feature_decay: 0.0, .. }
    ) && experiment.policy().is_rotation_invariant()
}
