//! Batched least squares.

use crate::data::{Batches, Data, Layout, Moments, Rounds, Target};
use crate::error::{Failure, InputError, positive};
use crate::estimator::{Estimator, Needs, Stream, by_streaming};
use crate::interval::{Interval, Level, Outcome};

/// BOLS (Zhang, Janson and Murphy, 2020), for the difference of two arms.
///
/// Each of B batches gives a difference of means, with weight w = √(n₀n₁/(n₀ + n₁))/σ. The estimate
/// is their weighted mean, with standard error √B/Σw. A batch that lacks an arm is dropped. Where σ
/// is estimated in each batch, so is one with n < 5 or no spread, and z is multiplied by the root
/// of the mean of (n − 2)/(n − 4), the variance of the batches' t statistics.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BatchedLeastSquares {
    noise_sd: Option<f64>,
}

impl BatchedLeastSquares {
    /// With this true noise standard deviation or, for `None`, one estimated in each batch.
    pub fn new(noise_sd: Option<f64>) -> Result<Self, InputError> {
        Ok(Self { noise_sd: noise_sd.map(|sd| positive("noise_sd", sd)).transpose()? })
    }
}

impl Estimator for BatchedLeastSquares {
    fn estimate(&self, data: &Data, level: Level) -> Vec<Outcome> {
        by_streaming(self, data, level)
    }

    fn needs(&self, _: Layout) -> Needs {
        Needs::Rounds
    }

    fn stream<'a>(
        &'a self,
        _: Layout,
        _: u64,
        targets: &'a [Target],
    ) -> Option<Box<dyn Stream + 'a>> {
        let contrasts = targets.iter().map(|target| {
            target.arm_contrast().map(|(arms, scale)| Contrast {
                arms,
                scale,
                ..Contrast::default()
            })
        });
        Some(Box::new(Batching {
            noise_sd: self.noise_sd,
            contrasts: contrasts.collect(),
            rounds: 0,
            label: 0,
            has_batches: true,
        }))
    }
}

#[derive(Clone, Copy, Default)]
struct Contrast {
    arms: [usize; 2],
    scale: f64,
    open: [Moments; 2],
    /// The usable batches' differences, by weight.
    differences: Moments,
    batches: f64,
    inflation: f64,
}

impl Contrast {
    fn close_batch(&mut self, noise_sd: Option<f64>) {
        let [first, second] = std::mem::take(&mut self.open);
        let count = first.count + second.count;
        let sd = noise_sd.unwrap_or_else(|| {
            if count < 5.0 {
                0.0
            } else {
                ((first.squares + second.squares) / (count - 2.0)).sqrt()
            }
        });
        if first.count > 0.0 && second.count > 0.0 && sd > 0.0 {
            self.differences
                .add(first.mean - second.mean, (first.count * second.count / count).sqrt() / sd);
            self.batches += 1.0;
            self.inflation += if noise_sd.is_some() { 1.0 } else { (count - 2.0) / (count - 4.0) };
        }
    }
}

struct Batching {
    noise_sd: Option<f64>,
    contrasts: Vec<Option<Contrast>>,
    rounds: u64,
    label: u64,
    has_batches: bool,
}

impl Stream for Batching {
    fn observe(&mut self, rounds: &Rounds) {
        for (t, (&arm, &reward)) in rounds.arms().iter().zip(rounds.rewards()).enumerate() {
            let label = match rounds.batches() {
                Batches::Every(size) => self.rounds / size,
                Batches::Labelled(labels) => labels[t] as u64,
                Batches::Unknown => return self.has_batches = false,
            };
            for contrast in self.contrasts.iter_mut().flatten() {
                if label != self.label {
                    contrast.close_batch(self.noise_sd);
                }
                if let Some(side) = contrast.arms.iter().position(|own| *own == arm) {
                    contrast.open[side].add(reward, 1.0);
                }
            }
            (self.rounds, self.label) = (self.rounds + 1, label);
        }
    }

    fn finish(&self, _: &Data, level: Level) -> Vec<Outcome> {
        let outcome = |contrast: &Option<Contrast>| {
            let mut contrast =
                contrast.ok_or(Failure::because("the target is not one arm minus another"))?;
            contrast.close_batch(self.noise_sd);
            if contrast.batches == 0.0 {
                return Err(Failure::because(if self.has_batches {
                    "no batch has enough of both arms"
                } else {
                    "it needs the batches"
                }));
            }
            let std_error =
                contrast.scale.abs() * contrast.batches.sqrt() / contrast.differences.count;
            Interval::around(
                contrast.scale * contrast.differences.mean,
                Some(std_error),
                level.z() * (contrast.inflation / contrast.batches).sqrt() * std_error,
            )
        };
        self.contrasts.iter().map(outcome).collect()
    }
}
