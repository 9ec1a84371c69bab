//! The laws of a reward about its mean.

use crate::lanes::Lanes;
use crate::random::Generator;

/// How a reward varies about its mean φ'β.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Noise {
    /// Normal, with standard deviation `noise_sd`.
    Gaussian,
    /// Uniform, with that standard deviation.
    Uniform,
    /// Student's t, scaled to that standard deviation.
    StudentT {
        /// Its degrees of freedom, above 2.
        df: f64,
    },
    /// Normal, with standard deviation `noise_sd`·(½ + |φ'β|).
    Heteroskedastic,
    /// The reward is 1 with probability φ'β, and otherwise 0.
    Bernoulli,
}

impl Noise {
    #[inline(always)]
    pub(crate) fn reward<V: Lanes>(
        self,
        mean: V,
        noise_sd: f64,
        generator: &mut Generator<V>,
    ) -> V {
        let standard = match self {
            Self::Gaussian | Self::Heteroskedastic => generator.normal(),
            Self::Uniform => (generator.uniform() - 0.5) * 12f64.sqrt(),
            Self::StudentT { df } => {
                // Bailey's polar method: Box and Muller's with another law for the radius.
                let mut radius = generator.exponential() * (2.0 / df);
                for lane in 0..V::COUNT {
                    radius.set_lane(lane, libm::expm1(radius.lane(lane)));
                }
                (radius * (df - 2.0)).sqrt() * generator.circle().0
            }
            Self::Bernoulli => return mean.all(1.0).only(generator.uniform().lt(mean)),
        };
        let scale = if matches!(self, Self::Heteroskedastic) {
            (mean.abs() + 0.5) * noise_sd
        } else {
            mean.all(noise_sd)
        };
        standard.fma(scale, mean)
    }
}
