//! Intervals from running the design again with its own estimates as the truth.

use std::ops::ControlFlow;

use bandit_sim::{Experiment, InstructionSet, Noise, Seed};
use estimators::{Data, Estimator, Failure, Interval, Level, OneStep, Outcome, quantile};

use super::averaging::Averaging;
use super::portable;
use super::sampler::{Detail, Sampler};
use crate::catalog::Aim;
use crate::study::Streams;

pub(super) struct Resimulation<'a> {
    pub(super) experiment: &'a Experiment,
    pub(super) one_step: OneStep,
    pub(super) resamples: usize,
    pub(super) streams: Streams,
    pub(super) instruction_set: InstructionSet,
}

impl Resimulation<'_> {
    /// Replaces ±z in the one-step's intervals by quantiles of the reruns' studentised errors.
    /// `None` if `progress` stopped it.
    pub(super) fn intervals(
        &self,
        replication: u64,
        data: &Data,
        level: Level,
        progress: &mut dyn FnMut(u64) -> ControlFlow<()>,
    ) -> Option<Vec<Outcome>> {
        let fitted = match self.fitted(data) {
            Ok(fitted) => fitted,
            Err(failure) => return Some(vec![Err(failure); data.targets().len()]),
        };
        // A run in its own eigenbasis is rerun in that basis, which is as good as any on the ball.
        let aims: Vec<Aim> = data
            .targets()
            .iter()
            .map(|target| Aim::new(target.clone(), fitted.environment()))
            .collect();
        let averaging = Averaging::of(&fitted);
        let sampler = Sampler::new(fitted, averaging, &aims, Detail::Totals, self.instruction_set);
        let seeds: Vec<Seed> = (0..self.resamples as u64)
            .map(|resample| self.streams.seed(replication << 24 | resample))
            .collect();

        let mut errors = vec![Vec::with_capacity(self.resamples); aims.len()];
        for seeds in seeds.chunks(sampler.lanes()) {
            for sample in sampler
                .draw(seeds, &mut |rounds| progress(rounds))?
                .iter()
                .flat_map(|draw| sampler.decompose(draw))
            {
                let Ok(rerun) =
                    Data::new(&sample.spectrum, sample.turned.as_ref().unwrap_or(&sampler.targets))
                else {
                    continue;
                };
                for ((outcome, aim), errors) in
                    self.one_step.estimate(&rerun, level).into_iter().zip(&aims).zip(&mut errors)
                {
                    errors.extend(
                        outcome
                            .ok()
                            .and_then(|found| Some((found.estimate - aim.truth) / found.std_error?))
                            .filter(|error| !error.is_nan()),
                    );
                }
            }
        }
        let tail = (1.0 - level.value()) / 2.0;
        let widen = |(outcome, mut errors): (Outcome, Vec<f64>)| {
            let Interval { estimate, std_error, .. } = outcome?;
            let count = errors.len() as f64;
            let [lower, upper] = [1.0 - tail, tail].map(|share| {
                // At rank share·(B + 1), so that a pivot is covered at exactly the level.
                let share = (share * (count + 1.0) - 1.0) / (count - 1.0).max(1.0);
                estimate - quantile(&mut errors, share) * std_error.unwrap_or(f64::NAN)
            });
            Interval::new(estimate, std_error, lower, upper)
                .map_err(|_| Failure::new("too many reruns have no standard error above 0"))
        };
        Some(self.one_step.estimate(data, level).into_iter().zip(errors).map(widen).collect())
    }

    /// The same design, with β̃ and σ̂ as the truth. The policy still assumes what it assumed.
    fn fitted(&self, data: &Data) -> Result<Experiment, Failure> {
        let (environment, spectrum) = (self.experiment.environment(), data.spectrum());
        let mut beta = portable(&self.one_step.coefficients(spectrum));
        let mut noise_sd =
            portable(&[spectrum.noise_variance(self.one_step.lambda_h())?.sqrt()])[0];
        if environment.noise() == Noise::Bernoulli {
            beta.iter_mut().for_each(|mean| *mean = mean.clamp(0.0, 1.0));
            noise_sd = environment.noise_sd();
        }
        let fitted = environment
            .clone()
            .with_beta(beta)
            .and_then(|fitted| fitted.with_noise(environment.noise(), noise_sd))
            .and_then(|fitted| {
                Experiment::new(
                    fitted,
                    self.experiment.policy().clone().assuming_noise_sd(environment.noise_sd())?,
                    self.experiment.horizon(),
                )
            });
        fitted.map_err(|_| Failure::new("the fitted design cannot be simulated"))
    }
}
