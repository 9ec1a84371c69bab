//! What the round loop asks of a policy.

use super::model::Model;
use super::world::World;
use crate::lanes::Lanes;
use crate::policy::Mixing;
use crate::random::Generator;

/// Scores this close, relative to the best, are tied. Otherwise rounding would always favour the
/// same one of two arms that are equal on paper.
const TIE: f64 = 1e-13;

/// What a policy sees before it chooses.
pub(crate) struct View<'a, V> {
    /// From 1, like `batch_start`.
    pub(crate) round: u64,
    pub(crate) batch_start: u64,
    /// Whether this is the policy's first choice since the model changed.
    pub(crate) is_updated: bool,
    pub(crate) world: &'a World<V>,
    /// As it was at the start of the batch.
    pub(crate) model: &'a mut Model<V>,
}

/// One round, once it is played.
pub(crate) struct Play<'a, V> {
    /// 0 on the unit ball.
    pub(crate) arm: V,
    /// Where each arm has a block, that block.
    pub(crate) features: &'a [V],
    pub(crate) reward: V,
}

/// A policy's rule, in every lane.
pub(crate) trait Chooser<V: Lanes> {
    /// Sets weights in proportion to the arms' probabilities. They hold the last round's.
    fn weigh(&mut self, view: &mut View<V>, generator: &mut Generator<V>, weights: &mut [V]);

    /// On the unit ball: sets a vector, of any length, along the action. By default a random one.
    fn aim(&mut self, _view: &mut View<V>, generator: &mut Generator<V>, direction: &mut [V]) {
        V::enter(
            direction[0].token(),
            #[inline(always)]
            || generator.fill_normal(direction),
        );
    }

    /// If its last choice followed another rule than the one before: the coefficients and their use.
    fn new_rule(&self, _was_updated: bool) -> Option<(&[V], Mixing)> {
        None
    }

    /// Whether it keeps its own record of the past, through [`learn`](Self::learn).
    fn wants_plays(&self) -> bool {
        false
    }

    fn learn(&mut self, _play: &Play<V>) {}
}

#[inline(always)]
pub(super) fn largest<V: Lanes>(values: &[V]) -> V {
    let mut largest = values[0];
    for &value in &values[1..] {
        largest = largest.max(value);
    }
    largest
}

/// The least score that counts as best.
#[inline(always)]
pub(super) fn least_best<V: Lanes>(scores: &[V]) -> V {
    let best = largest(scores);
    best.abs().fma(best.all(-TIE), best)
}

/// Replaces the best scores by 1 and the others by 0. Returns how many are best.
#[inline(always)]
pub(crate) fn mark_best<V: Lanes>(scores: &mut [V]) -> V {
    let least = least_best(scores);
    let (one, mut ties) = (least.all(1.0), least.all(0.0));
    for score in scores {
        *score = one.only(least.le(*score));
        ties += *score;
    }
    ties
}

/// Draws an arm in proportion to the weights, given a uniform number. Returns it and their total.
#[inline(always)]
pub(super) fn draw_arm<V: Lanes>(weights: &[V], chance: V) -> (V, V) {
    let (zero, one) = (chance.all(0.0), chance.all(1.0));
    let mut total = zero;
    for &weight in weights {
        total += weight;
    }
    // This stays below the total after rounding, so an arm of weight 0 is never drawn.
    let point = chance * total;
    let (mut arm, mut passed) = (zero, zero);
    for &weight in &weights[..weights.len() - 1] {
        passed += weight;
        arm += one.only(passed.le(point));
    }
    (arm, total)
}

/// Each lane's entry for its own arm.
#[inline(always)]
pub(super) fn gather<V: Lanes>(arm: V, values: &[V]) -> V {
    let (mut found, mut index) = (values[0], arm.all(0.0));
    for &value in &values[1..] {
        index = index + 1.0;
        found = V::select(arm.eq(index), value, found);
    }
    found
}

/// Sets each lane's entry for its own arm.
#[inline(always)]
pub(super) fn scatter<V: Lanes>(arm: V, value: V, values: &mut [V]) {
    let mut index = arm.all(0.0);
    for entry in values {
        *entry = V::select(arm.eq(index), value, *entry);
        index = index + 1.0;
    }
}
