//! What can be played, and what it pays.

use crate::error::{DesignError, at_least_one, finite_vector, invalid, non_negative, positive};
use crate::noise::Noise;

/// The features φ that a policy chooses among.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Actions {
    /// Any unit vector.
    UnitBall,
    /// Fresh unit vectors every round.
    #[non_exhaustive]
    RandomArms {
        /// How many.
        arms: usize,
        /// Before scaling to length 1, coordinate j is normal with sd (j + 1)^−`feature_decay`.
        feature_decay: f64,
    },
    /// The same vectors every round.
    FixedArms(Vec<Vec<f64>>),
    /// One-hot features, so that β holds the arms' means.
    MultiArmed,
    /// A context x is drawn uniformly from [−1, 1]^p. The features are (1, x) in the played arm's block.
    #[non_exhaustive]
    Contextual {
        /// The number of blocks.
        arms: usize,
    },
}

/// A linear bandit: playing features φ pays φ'β plus noise.
#[derive(Clone, Debug, PartialEq)]
pub struct Environment {
    actions: Actions,
    beta: Vec<f64>,
    noise: Noise,
    noise_sd: f64,
}

impl Environment {
    fn new(actions: Actions, beta: Vec<f64>) -> Result<Self, DesignError> {
        finite_vector(if actions == Actions::MultiArmed { "means" } else { "beta" }, &beta)?;
        Ok(Self { actions, beta, noise: Noise::Gaussian, noise_sd: 1.0 })
    }

    /// [`Actions::UnitBall`]. Like every environment, it starts with standard normal noise.
    pub fn unit_ball(beta: Vec<f64>) -> Result<Self, DesignError> {
        Self::new(Actions::UnitBall, beta)
    }

    /// [`Actions::RandomArms`].
    pub fn random_arms(
        beta: Vec<f64>,
        arms: usize,
        feature_decay: f64,
    ) -> Result<Self, DesignError> {
        at_least_one("arms", arms as u64)?;
        Self::new(
            Actions::RandomArms {
                arms,
                feature_decay: non_negative("feature_decay", feature_decay)?,
            },
            beta,
        )
    }

    /// [`Actions::FixedArms`], with one vector for each arm.
    pub fn fixed_arms(beta: Vec<f64>, features: Vec<Vec<f64>>) -> Result<Self, DesignError> {
        let Some(dim) = features.first().map(Vec::len) else {
            return invalid("features", "is empty");
        };
        for (arm, vector) in features.iter().enumerate() {
            finite_vector("features", vector)?;
            if vector.len() != dim {
                return invalid(
                    "features",
                    format!("has {dim} entries for arm 0 but {} for arm {arm}", vector.len()),
                );
            }
        }
        check_length(&beta, dim)?;
        Self::new(Actions::FixedArms(features), beta)
    }

    /// [`Actions::MultiArmed`].
    pub fn multi_armed(means: Vec<f64>) -> Result<Self, DesignError> {
        Self::new(Actions::MultiArmed, means)
    }

    /// [`Actions::Contextual`]. `beta` has each arm's intercept and `context_dim` slopes, arm after arm.
    pub fn contextual(
        beta: Vec<f64>,
        arms: usize,
        context_dim: usize,
    ) -> Result<Self, DesignError> {
        at_least_one("arms", arms as u64)?;
        at_least_one("context_dim", context_dim as u64)?;
        check_length(&beta, arms.saturating_mul(context_dim.saturating_add(1)))?;
        Self::new(Actions::Contextual { arms }, beta)
    }

    /// The same environment with other noise.
    pub fn with_noise(self, noise: Noise, noise_sd: f64) -> Result<Self, DesignError> {
        match noise {
            Noise::StudentT { df } if !(df > 2.0 && df.is_finite()) => {
                return invalid(
                    "noise_df",
                    format!("must be above 2, for the variance to exist, not {df}"),
                );
            }
            Noise::Bernoulli if self.actions != Actions::MultiArmed => {
                return invalid("noise", "can be bernoulli only in the multi-armed environment");
            }
            Noise::Bernoulli => {
                if let Some(mean) = self.beta.iter().find(|mean| !(0.0..=1.0).contains(*mean)) {
                    return invalid(
                        "means",
                        format!("must lie in [0, 1] with bernoulli noise, and {mean} does not"),
                    );
                }
            }
            _ => {}
        }
        Ok(Self { noise, noise_sd: positive("noise_sd", noise_sd)?, ..self })
    }

    /// The same environment with other coefficients.
    pub fn with_beta(self, beta: Vec<f64>) -> Result<Self, DesignError> {
        check_length(&beta, self.dim())?;
        Self::new(self.actions, beta)?.with_noise(self.noise, self.noise_sd)
    }

    /// What can be played.
    pub fn actions(&self) -> &Actions {
        &self.actions
    }

    /// How many arms there are in a round. `None` on the unit ball.
    pub fn arms(&self) -> Option<usize> {
        match &self.actions {
            Actions::UnitBall => None,
            Actions::RandomArms { arms, .. } | Actions::Contextual { arms } => Some(*arms),
            Actions::FixedArms(features) => Some(features.len()),
            Actions::MultiArmed => Some(self.dim()),
        }
    }

    /// Whether an arm is the same thing from round to round.
    pub fn has_lasting_arms(&self) -> bool {
        !matches!(self.actions, Actions::UnitBall | Actions::RandomArms { .. })
    }

    /// The true coefficients.
    pub fn beta(&self) -> &[f64] {
        &self.beta
    }

    /// The length of φ and β.
    pub fn dim(&self) -> usize {
        self.beta.len()
    }

    /// The number of diagonal blocks of X'X, and their size.
    pub(crate) fn blocks(&self) -> (usize, usize) {
        match self.actions {
            Actions::MultiArmed => (self.dim(), 1),
            Actions::Contextual { arms } => (arms, self.dim() / arms),
            _ => (1, self.dim()),
        }
    }

    /// The noise law.
    pub fn noise(&self) -> Noise {
        self.noise
    }

    /// The scale of the noise.
    pub fn noise_sd(&self) -> f64 {
        self.noise_sd
    }

    /// The variance of a reward with this mean, over `noise_sd`².
    pub fn relative_variance(&self, mean: f64) -> f64 {
        match self.noise {
            Noise::Heteroskedastic => (0.5 + mean.abs()) * (0.5 + mean.abs()),
            Noise::Bernoulli => mean * (1.0 - mean) / (self.noise_sd * self.noise_sd),
            _ => 1.0,
        }
    }

    /// Each arm's mean reward, if that never changes.
    pub fn arm_means(&self) -> Option<Vec<f64>> {
        match &self.actions {
            Actions::MultiArmed => Some(self.beta.clone()),
            Actions::FixedArms(features) => Some(
                features
                    .iter()
                    .map(|arm| {
                        arm.iter().zip(&self.beta).fold(0.0, |sum, (x, b)| x.mul_add(*b, sum))
                    })
                    .collect(),
            ),
            _ => None,
        }
    }

    /// The largest |φ'β| that any action can have.
    pub fn largest_mean(&self) -> f64 {
        let sizes: Vec<f64> = match self.actions {
            Actions::Contextual { .. } => self
                .beta
                .chunks(self.blocks().1)
                .map(|block| block.iter().map(|x| x.abs()).sum())
                .collect(),
            _ => self.arm_means().unwrap_or_else(|| vec![self.signal()]),
        };
        sizes.into_iter().fold(0.0, |largest, size| size.abs().max(largest))
    }

    /// The noise's standard deviation, if it is above 0 and the same for every action.
    pub fn common_noise_sd(&self) -> Option<f64> {
        if !matches!(self.noise, Noise::Heteroskedastic | Noise::Bernoulli) {
            return Some(self.noise_sd);
        }
        let means = self.arm_means().or_else(|| (self.signal() == 0.0).then(|| vec![0.0]))?;
        let first = self.relative_variance(means[0]);
        let common =
            means.iter().all(|&mean| (self.relative_variance(mean) - first).abs() <= 1e-12 * first);
        (common && first > 0.0).then(|| self.noise_sd * first.sqrt())
    }

    /// ‖β‖.
    pub fn signal(&self) -> f64 {
        self.beta.iter().map(|x| x * x).sum::<f64>().sqrt()
    }

    /// β/‖β‖, or basis vector 0 if β = 0.
    pub fn signal_direction(&self) -> Vec<f64> {
        let signal = self.signal();
        let entry =
            |(j, x): (usize, &f64)| if signal > 1e-150 { x / signal } else { f64::from(j == 0) };
        self.beta.iter().enumerate().map(entry).collect()
    }
}

fn check_length(beta: &[f64], dim: usize) -> Result<(), DesignError> {
    if beta.len() == dim {
        Ok(())
    } else {
        invalid("beta", format!("has length {}, but the dimension is {dim}", beta.len()))
    }
}
