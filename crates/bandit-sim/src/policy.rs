//! How actions are chosen.

use crate::environment::{Actions, Environment};
use crate::error::{DesignError, at_least_one, non_negative, positive};

#[derive(Clone, Debug)]
pub(crate) enum Rule {
    LinUcb { gamma: f64, ridge: f64 },
}

/// A rule for choosing actions, and its schedule. Every rule breaks ties uniformly at random.
#[derive(Clone, Debug)]
pub struct Policy {
    pub(crate) rule: Rule,
    pub(crate) batch: u64,
}

impl Policy {
    fn new(rule: Rule) -> Self {
        Self { rule, batch: 1 }
    }

    /// Plays the largest a'θ + `gamma`·√(a'Λ⁻¹a), where Λ = `ridge`·I + X'X and θ = Λ⁻¹X'y.
    pub fn linucb(gamma: f64, ridge: f64) -> Result<Self, DesignError> {
        Ok(Self::new(Rule::LinUcb {
            gamma: non_negative("gamma", gamma)?,
            ridge: positive("ridge", ridge)?,
        }))
    }

    /// Learns from the rewards only after every `rounds` rounds.
    pub fn with_batch(self, rounds: u64) -> Result<Self, DesignError> {
        Ok(Self { batch: at_least_one("batch", rounds)?, ..self })
    }

    /// The rounds between updates.
    pub fn batch(&self) -> u64 {
        self.batch
    }

    pub(crate) fn check_against(&self, environment: &Environment) -> Result<(), DesignError> {
        match (&self.rule, environment.actions()) {
            (Rule::LinUcb { gamma: 0.0, .. }, Actions::UnitBall) => Err(DesignError::Unworkable(
                "without exploration a policy on the unit ball never leaves its first line".into(),
            )),
            _ => Ok(()),
        }
    }
}
