//! The laws of a reward about its mean.

use crate::lanes::Lanes;
use crate::random::Generator;

/// How a reward varies about its mean φ'β.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Noise {
    /// Normal, with standard deviation `noise_sd`.
    Gaussian,
}

impl Noise {
    #[inline(always)]
    pub(crate) fn reward<V: Lanes>(
        self,
        mean: V,
        noise_sd: f64,
        generator: &mut Generator<V>,
    ) -> V {
        match self {
            Self::Gaussian => generator.normal().fma(mean.all(noise_sd), mean),
        }
    }
}
