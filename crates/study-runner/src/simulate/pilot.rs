//! The replications of a pilot run.

use std::ops::Range;

use bandit_sim::{InstructionSet, Seed, Totals};
use estimators::{Layout, Spectrum};

use super::sampler::{Detail, Sampler};
use super::watch::Watch;
use super::{Cost, Worker};
use crate::error::Result;
use crate::plan::{Pilot, Purpose};
use crate::store::Segment;

pub(crate) struct PilotWorker {
    pilot: Pilot,
    sampler: Sampler,
}

impl PilotWorker {
    pub(crate) fn new(pilot: &Pilot, instruction_set: InstructionSet) -> Result<Self> {
        let experiment = pilot.plan.scenario()?.experiment;
        let averaging = pilot.averaging(&experiment);
        Ok(Self {
            pilot: pilot.clone(),
            sampler: Sampler::new(experiment, averaging, &[], Detail::Totals, instruction_set),
        })
    }
}

/// Of X'X.
fn least_eigenvalue(spectrum: &Spectrum) -> f64 {
    if spectrum.is_singular() {
        0.0
    } else {
        spectrum.horizon() as f64
            * spectrum.eigenvalues().iter().copied().fold(f64::INFINITY, f64::min)
    }
}

impl Worker for PilotWorker {
    fn work(&self, replications: Range<u64>, watch: &Watch) -> Option<Segment> {
        let (mut segment, mut clock) =
            (Segment::new(&self.pilot.job, replications.clone()), watch.stopwatch(1));
        let per_round = self.cost().nanoseconds / self.sampler.experiment.horizon() as f64;
        for numbers in replications.collect::<Vec<_>>().chunks(self.sampler.lanes()) {
            let seeds: Vec<Seed> =
                numbers.iter().map(|&number| self.pilot.streams.seed(number)).collect();
            for draw in
                self.sampler.draw(&seeds, &mut |rounds| watch.report(rounds as f64 * per_round))?
            {
                match (self.pilot.purpose, &draw.run.totals) {
                    (Purpose::Penalty, Totals::Arms(totals))
                        if matches!(self.sampler.layout, Layout::OneHot(_)) =>
                    {
                        segment.values[0].extend(&totals.pulls)
                    }
                    (Purpose::Penalty, _) => segment.values[0].push(
                        self.sampler
                            .decompose(&draw)
                            .map_or(0.0, |sample| least_eigenvalue(&sample.spectrum)),
                    ),
                    _ => segment.sums.add(0, &self.sampler.design(&draw)),
                }
            }
        }
        clock.charge(0);
        watch.settle(clock, &["pilot runs".into()]);
        Some(segment)
    }

    fn cost(&self) -> Cost {
        Cost {
            nanoseconds: self.sampler.simulating(),
            bytes: self.sampler.bytes(),
            sums: self.sampler.averaging.len(),
            groups: 1,
        }
    }
}
