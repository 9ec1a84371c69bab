//! An environment in every lane: what is on offer this round.

use super::chooser::largest;
use crate::environment::{Actions, Environment};
use crate::lanes::{Lanes, Mask, dot, normalise, spread};
use crate::random::Generator;

enum Supply {
    Sphere,
    /// With each coordinate's scale, if they differ.
    Fresh(Option<Vec<f64>>),
    Fixed,
    OneHot,
    Context,
}

pub(crate) struct World<V> {
    supply: Supply,
    /// The length of one arm's features, or of its block.
    width: usize,
    /// Each arm's vector or, where arms have blocks, the one block that they share.
    offer: Vec<V>,
    beta: Vec<V>,
    /// Each arm's mean reward, and the best available.
    pub(super) means: Vec<V>,
    pub(super) best: V,
}

impl<V: Lanes> World<V> {
    pub(super) fn new(environment: &Environment, zero: V) -> Self {
        let (token, width, arms) =
            (zero.token(), environment.blocks().1, environment.arms().unwrap_or(0));
        let (supply, offer) = match environment.actions() {
            Actions::UnitBall => (Supply::Sphere, Vec::new()),
            Actions::RandomArms { feature_decay, .. } => {
                let scales = (*feature_decay > 0.0)
                    .then(|| (1..=width).map(|j| libm::pow(j as f64, -feature_decay)).collect());
                (Supply::Fresh(scales), vec![zero; arms * width])
            }
            Actions::FixedArms(features) => (Supply::Fixed, spread(token, &features.concat())),
            Actions::MultiArmed => (Supply::OneHot, vec![zero.all(1.0)]),
            Actions::Contextual { .. } => (Supply::Context, vec![zero.all(1.0); width]),
        };
        let means =
            environment.arm_means().map_or_else(|| vec![zero; arms], |means| spread(token, &means));
        let best = if means.is_empty() { zero.all(environment.signal()) } else { largest(&means) };
        Self { supply, width, offer, beta: spread(token, environment.beta()), means, best }
    }

    pub(crate) fn offer(&self) -> &[V] {
        &self.offer
    }

    #[inline(always)]
    pub(crate) fn is_unchanging(&self) -> bool {
        matches!(self.supply, Supply::Fixed | Supply::OneHot)
    }

    #[inline(always)]
    fn is_in_blocks(&self) -> bool {
        matches!(self.supply, Supply::OneHot | Supply::Context)
    }

    /// Draws the next round's arms or context.
    #[inline(always)]
    pub(super) fn advance(&mut self, generator: &mut Generator<V>) {
        match &self.supply {
            Supply::Sphere | Supply::Fixed | Supply::OneHot => return,
            Supply::Context => {
                for x in &mut self.offer[1..] {
                    *x = (generator.uniform() - 0.5) * 2.0;
                }
            }
            Supply::Fresh(scales) => {
                generator.fill_normal(&mut self.offer);
                for arm in self.offer.chunks_exact_mut(self.width) {
                    for (x, &scale) in arm.iter_mut().zip(scales.as_deref().unwrap_or_default()) {
                        *x = *x * scale;
                    }
                    normalise(arm);
                }
            }
        }
        let mut means = std::mem::take(&mut self.means);
        self.scores(&self.beta, &mut means);
        (self.best, self.means) = (largest(&means), means);
    }

    /// φ'`coefficients` for each arm.
    #[inline(always)]
    pub(crate) fn scores(&self, coefficients: &[V], scores: &mut [V]) {
        let (shared, varying) = match self.supply {
            Supply::OneHot => return scores.copy_from_slice(coefficients),
            Supply::Context => (&self.offer[..], coefficients),
            _ => (coefficients, &self.offer[..]),
        };
        for (score, own) in scores.iter_mut().zip(varying.chunks_exact(self.width)) {
            *score = dot(shared, own);
        }
    }

    /// Sets the features of each lane's arm.
    #[inline(always)]
    pub(super) fn features_of(&self, arm: V, features: &mut [V]) {
        match self.supply {
            Supply::OneHot => return,
            _ => features.copy_from_slice(&self.offer[..self.width]),
        }
        for (index, own) in self.offer.chunks_exact(self.width).enumerate().skip(1) {
            let played = arm.eq(arm.all(index as f64));
            if self.width < 16 || played.any() {
                for (feature, &x) in features.iter_mut().zip(own) {
                    *feature = V::select(played, x, *feature);
                }
            }
        }
    }

    /// φ'`vector` for the features played.
    #[inline(always)]
    pub(super) fn project(&self, arm: V, features: &[V], vector: &[V]) -> V {
        let mut projection = dot(features, &vector[..self.width]);
        if self.is_in_blocks() {
            for (index, block) in vector.chunks_exact(self.width).enumerate().skip(1) {
                projection =
                    V::select(arm.eq(arm.all(index as f64)), dot(features, block), projection);
            }
        }
        projection
    }

    #[inline(always)]
    pub(super) fn beta(&self) -> &[V] {
        &self.beta
    }
}
