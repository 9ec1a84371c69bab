//! Policies that a program brings. They are plain code for one replication, run lane by lane.

use std::fmt::Debug;

use crate::environment::{Actions, Environment};
use crate::experiment::Experiment;
use crate::lanes::Lanes;
use crate::play::{Chooser, Play, View};
use crate::random::Generator;

/// A policy of your own.
///
/// For runs to be the same on every machine, use only the arithmetic that IEEE 754 fixes, the
/// `libm` crate, and randomness that comes from the seed.
pub trait CustomPolicy: Debug + Send + Sync {
    /// Begins one replication. `arms` and `dim` are the environment's.
    fn start(&self, arms: usize, dim: usize, horizon: u64, seed: u64) -> Box<dyn Player>;

    /// Whether every arm's weight is always above 0, so that inverse weights can be used.
    fn explores_every_arm(&self) -> bool {
        false
    }
}

/// A [`CustomPolicy`] within one replication.
pub trait Player {
    /// Sets each arm's weight, which starts at 0. An arm is then drawn in proportion to these.
    /// They must be finite, not negative and not all 0. Rounds count from 1.
    fn weigh(&mut self, round: u64, choices: &Choices, weights: &mut [f64]);

    /// Takes in a past round, with the features as [`Choices::features`] gave them. A batch's
    /// rounds all come at its end.
    fn learn(&mut self, arm: usize, features: &[f64], reward: f64);
}

/// The arms of one round.
pub struct Choices<'a> {
    values: &'a [f64],
    width: usize,
    in_blocks: bool,
}

impl Choices<'_> {
    /// An arm's features. Where each arm has a block of its own, just that block: `[1]` for
    /// one-hot features, and (1, x) with a context x.
    pub fn features(&self, arm: usize) -> &[f64] {
        if self.in_blocks { self.values } else { &self.values[arm * self.width..][..self.width] }
    }
}

/// One lane's player, and the rounds that it has not been told of yet.
struct Seat {
    player: Box<dyn Player>,
    plays: Vec<(usize, f64)>,
    features: Vec<f64>,
}

pub(super) struct Players {
    seats: Vec<Seat>,
    width: usize,
    in_blocks: bool,
    offer: Vec<f64>,
    weights: Vec<f64>,
}

impl Players {
    pub(super) fn new<V: Lanes>(
        policy: &dyn CustomPolicy,
        experiment: &Experiment,
        lanes: usize,
        generator: &mut Generator<V>,
    ) -> Self {
        let environment: &Environment = experiment.environment();
        let (arms, seeds) = (environment.arms().unwrap_or(0), generator.uniform());
        let seat = |lane| {
            let seed = (seeds.lane(lane) * (1u64 << 52) as f64) as u64;
            Seat {
                player: policy.start(arms, environment.dim(), experiment.horizon(), seed),
                plays: Vec::new(),
                features: Vec::new(),
            }
        };
        let in_blocks =
            matches!(environment.actions(), Actions::MultiArmed | Actions::Contextual { .. });
        Self {
            seats: (0..lanes).map(seat).collect(),
            width: environment.blocks().1,
            in_blocks,
            offer: Vec::new(),
            weights: vec![0.0; arms],
        }
    }
}

impl<V: Lanes> Chooser<V> for Players {
    fn weigh(&mut self, view: &mut View<V>, _: &mut Generator<V>, weights: &mut [V]) {
        for (lane, seat) in self.seats.iter_mut().enumerate() {
            if view.is_updated {
                let due = seat.plays.len() - (view.round - view.batch_start) as usize;
                for ((arm, reward), features) in
                    seat.plays.drain(..due).zip(seat.features.chunks(self.width))
                {
                    seat.player.learn(arm, features, reward);
                }
                seat.features.drain(..due * self.width);
            }
            self.offer.clear();
            self.offer.extend(view.world.offer().iter().map(|x| x.lane(lane)));
            self.weights.fill(0.0);
            seat.player.weigh(
                view.round,
                &Choices { values: &self.offer, width: self.width, in_blocks: self.in_blocks },
                &mut self.weights,
            );
            let valid = self.weights.iter().all(|weight| *weight >= 0.0)
                && self.weights.iter().sum::<f64>().is_normal();
            assert!(
                valid,
                "in round {} a custom policy gave the weights {:?}",
                view.round, self.weights
            );
            weights
                .iter_mut()
                .zip(&self.weights)
                .for_each(|(weights, &weight)| weights.set_lane(lane, weight));
        }
    }

    fn wants_plays(&self) -> bool {
        true
    }

    fn learn(&mut self, play: &Play<V>) {
        for (lane, seat) in self.seats.iter_mut().enumerate() {
            seat.plays.push((play.arm.lane(lane) as usize, play.reward.lane(lane)));
            seat.features.extend(play.features.iter().map(|x| x.lane(lane)));
        }
    }
}
