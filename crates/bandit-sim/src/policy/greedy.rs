//! ε-greedy, and greedy as its case ε = 0.

use super::{Decaying, Mixing};
use crate::environment::Environment;
use crate::lanes::{Lanes, dot};
use crate::play::{Chooser, View, mark_best};
use crate::random::Generator;

pub(super) struct EpsilonGreedy<V> {
    exploration: Decaying,
    /// The batch's ε and θ.
    epsilon: f64,
    estimate: Vec<V>,
}

impl<V: Lanes> EpsilonGreedy<V> {
    pub(super) fn new(exploration: Decaying, environment: &Environment, zero: V) -> Self {
        Self { exploration, epsilon: 0.0, estimate: vec![zero; environment.dim()] }
    }

    #[inline(always)]
    fn refresh(&mut self, view: &View<V>) {
        if view.is_updated {
            self.epsilon = self.exploration.at(view.batch_start);
            view.model.estimate(&mut self.estimate);
        }
    }
}

/// Turns scores into probabilities: ε spread evenly, and the rest on the best.
#[inline(always)]
pub(super) fn mix<V: Lanes>(scores: &mut [V], epsilon: f64) {
    let ties = mark_best(scores);
    let (greedy, each) = (ties.all(1.0 - epsilon) / ties, ties.all(epsilon / scores.len() as f64));
    for weight in scores {
        *weight = weight.fma(greedy, each);
    }
}

impl<V: Lanes> Chooser<V> for EpsilonGreedy<V> {
    fn weigh(&mut self, view: &mut View<V>, _: &mut Generator<V>, weights: &mut [V]) {
        V::enter(
            weights[0].token(),
            #[inline(always)]
            || {
                self.refresh(view);
                view.world.scores(&self.estimate, weights);
                mix(weights, self.epsilon);
            },
        );
    }

    fn new_rule(&self, was_updated: bool) -> Option<(&[V], Mixing)> {
        was_updated.then_some((&self.estimate, Mixing::Epsilon(self.epsilon)))
    }

    fn aim(&mut self, view: &mut View<V>, generator: &mut Generator<V>, direction: &mut [V]) {
        V::enter(
            direction[0].token(),
            #[inline(always)]
            || {
                self.refresh(view);
                generator.fill_normal(direction);
                let (chance, length) = (generator.uniform(), dot(&self.estimate, &self.estimate));
                // While θ = 0 every direction ties.
                let greedy = chance.all(self.epsilon).le(chance) & length.all(0.0).lt(length);
                for (x, &estimate) in direction.iter_mut().zip(&self.estimate) {
                    *x = V::select(greedy, estimate, *x);
                }
            },
        );
    }
}
