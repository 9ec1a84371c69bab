//! Thompson sampling with exact probabilities.

use super::{Decaying, Mixing};
use crate::environment::{Actions, Environment};
use crate::error::{DesignError, at_least_one, invalid, non_negative, positive};
use crate::lanes::Lanes;
use crate::play::{Chooser, View, mark_best};
use crate::random::Generator;

/// The settings of Thompson sampling from the prior N(0, I).
///
/// An arm's share is the part of `draws` posterior draws in which it is best. With f the floor and
/// g = max(share − f, 0), its probability is f + (1 − Kf)·g/Σg. The arm is drawn from these, so
/// the logged probabilities are exact. A single draw is made anew every round. Several are made
/// once a batch, which then has fixed probabilities.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Thompson {
    /// Multiplies the posterior variance. 1 by default.
    pub inflation: f64,
    /// Whether an arm's sample variance replaces `noise_sd`² once it has two pulls. Multi-armed only.
    pub sample_variance: bool,
    /// 1 by default.
    pub draws: usize,
    /// The least probability is `floor`·t^−`floor_decay`, t being the first round of the batch.
    pub floor: f64,
    /// 0 by default, like `floor`.
    pub floor_decay: f64,
}

impl Default for Thompson {
    fn default() -> Self {
        Self { inflation: 1.0, sample_variance: false, draws: 1, floor: 0.0, floor_decay: 0.0 }
    }
}

impl Thompson {
    pub(super) fn check(&self) -> Result<(), DesignError> {
        positive("inflation", self.inflation)?;
        at_least_one("draws", self.draws as u64)?;
        non_negative("floor", self.floor)?;
        non_negative("floor_decay", self.floor_decay).map(drop)
    }

    pub(super) fn check_against(&self, environment: &Environment) -> Result<(), DesignError> {
        let unworkable = |reason: &str| Err(DesignError::Unworkable(reason.into()));
        match environment.arms() {
            _ if self.sample_variance && *environment.actions() != Actions::MultiArmed => {
                unworkable("variance = \"sample\" is for the multi-armed environment only")
            }
            None if self.draws > 1 || self.floor > 0.0 => {
                unworkable("`draws` and `floor` need arms, and the unit ball has none")
            }
            Some(arms) if self.floor * arms as f64 > 1.0 + 1e-12 => invalid(
                "floor",
                format!(
                    "is {}, above 1/K: the floors of {arms} arms would add up to more than 1",
                    self.floor
                ),
            ),
            _ => Ok(()),
        }
    }
}

pub(super) struct Sampling<V> {
    floor: Decaying,
    current_floor: f64,
    /// One posterior draw of β after another.
    draws: Vec<V>,
    dim: usize,
    scores: Vec<V>,
}

impl<V: Lanes> Sampling<V> {
    pub(super) fn new(settings: Thompson, environment: &Environment, zero: V) -> Self {
        let (dim, floor) =
            (environment.dim(), Decaying { start: settings.floor, decay: settings.floor_decay });
        Self {
            floor,
            current_floor: 0.0,
            draws: vec![zero; settings.draws * dim],
            dim,
            scores: vec![zero; environment.arms().unwrap_or(0)],
        }
    }
}

/// Adds one draw's vote, split evenly among the arms that score best under it.
#[inline(always)]
pub(super) fn vote<V: Lanes>(scores: &mut [V], votes: &mut [V]) {
    let share = mark_best(scores).recip();
    for (votes, &best) in votes.iter_mut().zip(scores.iter()) {
        *votes = best.fma(share, *votes);
    }
}

/// Turns the votes of `draws` draws into probabilities of at least `floor`.
#[inline(always)]
pub(super) fn raise_to_floor<V: Lanes>(votes: &mut [V], draws: usize, floor: f64) {
    let zero = votes[0].all(0.0);
    let mut total = zero;
    for share in votes.iter_mut() {
        *share = (*share * (1.0 / draws as f64) - floor).max(zero);
        total += *share;
    }
    let spare = (1.0 - votes.len() as f64 * floor).max(0.0);
    let scale = (zero.all(spare) / total).only(zero.lt(total));
    for share in votes {
        *share = share.fma(scale, zero.all(floor));
    }
}

impl<V: Lanes> Chooser<V> for Sampling<V> {
    fn weigh(&mut self, view: &mut View<V>, generator: &mut Generator<V>, weights: &mut [V]) {
        V::enter(
            weights[0].token(),
            #[inline(always)]
            || {
                if view.is_updated {
                    self.current_floor = self.floor.at(view.batch_start);
                }
                if view.is_updated || self.draws.len() == self.dim {
                    for draw in self.draws.chunks_exact_mut(self.dim) {
                        view.model.sample(generator, draw);
                    }
                } else if view.world.is_unchanging() {
                    return;
                }
                weights.fill(weights[0].all(0.0));
                for draw in self.draws.chunks_exact(self.dim) {
                    view.world.scores(draw, &mut self.scores);
                    vote(&mut self.scores, weights);
                }
                raise_to_floor(weights, self.draws.len() / self.dim, self.current_floor);
            },
        );
    }

    fn new_rule(&self, was_updated: bool) -> Option<(&[V], Mixing)> {
        (was_updated || self.draws.len() == self.dim)
            .then_some((&self.draws, Mixing::Floor(self.current_floor)))
    }

    fn aim(&mut self, view: &mut View<V>, generator: &mut Generator<V>, direction: &mut [V]) {
        V::enter(
            direction[0].token(),
            #[inline(always)]
            || view.model.sample(generator, direction),
        );
    }
}
