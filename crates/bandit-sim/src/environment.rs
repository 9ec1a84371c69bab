//! What can be played, and what it pays.

use crate::error::{DesignError, finite_vector, positive};
use crate::noise::Noise;

/// The features φ that a policy chooses among.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Actions {
    /// Any unit vector.
    UnitBall,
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
        finite_vector("beta", &beta)?;
        Ok(Self { actions, beta, noise: Noise::Gaussian, noise_sd: 1.0 })
    }

    /// Any unit vector can be played. Like every environment, it starts with standard normal noise.
    pub fn unit_ball(beta: Vec<f64>) -> Result<Self, DesignError> {
        Self::new(Actions::UnitBall, beta)
    }

    /// The same environment with other noise.
    pub fn with_noise(self, noise: Noise, noise_sd: f64) -> Result<Self, DesignError> {
        Ok(Self { noise, noise_sd: positive("noise_sd", noise_sd)?, ..self })
    }

    /// What can be played.
    pub fn actions(&self) -> &Actions {
        &self.actions
    }

    /// The true coefficients.
    pub fn beta(&self) -> &[f64] {
        &self.beta
    }

    /// The length of φ and β.
    pub fn dim(&self) -> usize {
        self.beta.len()
    }

    /// The noise law.
    pub fn noise(&self) -> Noise {
        self.noise
    }

    /// The scale of the noise.
    pub fn noise_sd(&self) -> f64 {
        self.noise_sd
    }

    /// The noise's standard deviation, if it is the same for every action.
    pub fn common_noise_sd(&self) -> Option<f64> {
        Some(self.noise_sd)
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
