//! The control, which does not adapt.

use crate::lanes::Lanes;
use crate::play::{Chooser, View};
use crate::random::Generator;

pub(super) struct Uniform;

impl<V: Lanes> Chooser<V> for Uniform {
    fn weigh(&mut self, _: &mut View<V>, _: &mut Generator<V>, weights: &mut [V]) {
        weights.fill(weights[0].all(1.0));
    }
}
