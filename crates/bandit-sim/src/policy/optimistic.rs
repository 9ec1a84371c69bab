//! LinUCB and UCB on finite arms.

use crate::lanes::Lanes;
use crate::play::{Chooser, View, mark_best};
use crate::random::Generator;

/// Plays the largest upper confidence bound.
pub(super) struct Optimistic;

impl<V: Lanes> Chooser<V> for Optimistic {
    fn weigh(&mut self, view: &mut View<V>, _: &mut Generator<V>, weights: &mut [V]) {
        V::enter(
            weights[0].token(),
            #[inline(always)]
            || {
                view.model.upper_bounds(view.world, weights);
                mark_best(weights);
            },
        );
    }
}
