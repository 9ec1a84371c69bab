//! Every estimator of a cell, scored on every target of the same replications.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use bandit_sim::{InstructionSet, Seed};
use estimators::{Data, Failure, Level, Needs, Outcome, Rounds, Stream};

use super::sampler::{Audience, Detail, Draw, Sample, Sampler, failure};
use super::watch::{Stopwatch, Watch};
use super::{Cost, Worker};
use crate::catalog::{Method, Situation};
use crate::error::Result;
use crate::plan::{Scenario, unbuildable};
use crate::store::{Job, Segment};
use crate::study::{Cell, Header, Streams};

// The stopwatch's accounts. The estimators' follow.
const SIMULATION: usize = 0;
const DECOMPOSITION: usize = 1;
const ESTIMATORS: usize = 2;

type Streaming<'a> = Vec<Option<Box<dyn Stream + 'a>>>;

pub(crate) struct Scorer {
    cell: Arc<Cell>,
    job: Job,
    level: Level,
    streams: Streams,
    sampler: Sampler,
    /// Each estimator, with what it wants of the rounds.
    methods: Vec<(Method, Detail)>,
}

impl Scorer {
    pub(crate) fn new(
        header: &Header,
        cell: &Arc<Cell>,
        job: Job,
        scenario: Scenario,
        instruction_set: InstructionSet,
    ) -> Result<Self> {
        let situation = Situation::of(&scenario.experiment);
        let mut methods = Vec::new();
        for estimator in &cell.estimators {
            let method = estimator.builder()(&estimator.settings, &situation)
                .map_err(|refusal| unbuildable(cell, &refusal))?;
            let detail = match method.estimator.needs(situation.layout) {
                Needs::Sums => Detail::Totals,
                _ if method
                    .estimator
                    .stream(situation.layout, situation.horizon, &[])
                    .is_some() =>
                {
                    Detail::Streamed
                }
                _ => Detail::Kept,
            };
            methods.push((method, detail));
        }
        let detail = methods.iter().map(|(_, detail)| *detail).max().unwrap_or(Detail::Totals);
        let sampler = Sampler::new(scenario.experiment, &scenario.aims, detail, instruction_set);
        Ok(Self {
            cell: cell.clone(),
            job,
            level: header.level,
            streams: cell.streams(header.seed, "replications"),
            sampler,
            methods,
        })
    }

    fn start_streams(&self) -> Streaming<'_> {
        let Sampler { layout, experiment, targets, .. } = &self.sampler;
        let streamed = self
            .methods
            .iter()
            .map(|(method, detail)| (*detail == Detail::Streamed).then_some(&method.estimator));
        streamed
            .map(|estimator| estimator?.stream(*layout, experiment.horizon(), targets))
            .collect()
    }

    /// Each estimator's outcome for each target.
    fn score(
        &self,
        draw: &Draw,
        sample: &Sample,
        streams: &Streaming,
        clock: &mut Stopwatch,
    ) -> std::result::Result<Vec<Vec<Outcome>>, Failure> {
        let plain = |spectrum| {
            let data = Data::new(spectrum, &self.sampler.targets).map_err(failure)?;
            Ok(match self.sampler.kept(draw) {
                Some(rounds) => data.with_rounds(rounds),
                None => data,
            })
        };
        let from_totals = match &sample.turned {
            Some(targets) => Data::new(&sample.spectrum, targets).map_err(failure)?,
            None => plain(&sample.spectrum)?,
        };
        let from_rounds = sample.unturned.as_ref().map(plain).transpose()?;
        clock.charge(DECOMPOSITION);
        let outcomes = self.methods.iter().zip(streams).enumerate().map(
            |(index, ((method, detail), stream))| {
                let data = from_rounds
                    .as_ref()
                    .filter(|_| *detail > Detail::Totals)
                    .unwrap_or(&from_totals);
                let outcomes = match stream {
                    Some(stream) => stream.finish(data, self.level),
                    None => method.estimator.estimate(data, self.level),
                };
                clock.charge(ESTIMATORS + index);
                outcomes
            },
        );
        Ok(outcomes.collect())
    }

    fn record(
        &self,
        replication: u64,
        draw: &Draw,
        streams: &Streaming,
        clock: &mut Stopwatch,
        segment: &mut Segment,
    ) {
        let (sample, design) = self.sampler.decompose(draw);
        let outcomes = sample.and_then(|sample| self.score(draw, &sample, streams, clock));
        for (column, &(target, estimator)) in self.cell.pairs.iter().enumerate() {
            match outcomes.as_ref().map(|outcomes| outcomes[estimator].get(target)) {
                Ok(Some(outcome)) => segment.push_outcome(column, outcome),
                Ok(None) => segment.push_outcome(
                    column,
                    &Err(Failure::new("the estimator gave no outcome for the target")),
                ),
                Err(failure) => segment.push_outcome(column, &Err(failure.clone())),
            }
        }
        segment.values[self.cell.pairs.len()].push(draw.run.regret);
        segment.sums.add(replication % self.sampler.averaging.groups(), &design);
    }
}

impl Worker for Scorer {
    fn work(&self, replications: Range<u64>, watch: &Watch) -> Option<Segment> {
        let mut segment = Segment::new(&self.job, replications.clone());
        let mut clock = watch.stopwatch(ESTIMATORS + self.methods.len());
        let per_round = self.cost().nanoseconds / self.sampler.experiment.horizon() as f64;
        for numbers in replications.collect::<Vec<_>>().chunks(self.sampler.lanes()) {
            let seeds: Vec<Seed> =
                numbers.iter().map(|&number| self.streams.seed(number)).collect();
            let mut streams: Vec<Streaming> = seeds.iter().map(|_| self.start_streams()).collect();
            let draws = self.sampler.draw(
                &seeds,
                &mut Listeners { streams: &mut streams, clock: &mut clock, watch, per_round },
            )?;
            clock.charge(SIMULATION);
            for ((&number, draw), streams) in numbers.iter().zip(&draws).zip(&streams) {
                self.record(number, draw, streams, &mut clock, &mut segment);
            }
        }
        let estimators = self
            .cell
            .estimators
            .iter()
            .map(|estimator| format!("estimator {}", estimator.name()).into());
        watch.settle(
            clock,
            &["simulation".into(), "decomposition".into()]
                .into_iter()
                .chain(estimators)
                .collect::<Vec<_>>(),
        );
        Some(segment)
    }

    fn cost(&self) -> Cost {
        let Sampler { averaging, layout, experiment, .. } = &self.sampler;
        let (targets, width) = (self.cell.targets.len() as f64, layout.width() as f64);
        let per_round = |detail: &Detail| {
            if *detail == Detail::Totals { 0.0 } else { (targets + 1.0) * (4.0 + 0.6 * width) }
        };
        let estimating: f64 = self
            .methods
            .iter()
            .map(|(_, detail)| 200.0 * targets + experiment.horizon() as f64 * per_round(detail))
            .sum();
        Cost {
            nanoseconds: self.sampler.nanoseconds() + estimating,
            bytes: self.sampler.bytes(),
            sums: averaging.len(),
            groups: averaging.groups(),
        }
    }
}

/// Feeds the streaming estimators and the progress bar.
struct Listeners<'a, 'b> {
    streams: &'a mut [Streaming<'b>],
    clock: &'a mut Stopwatch,
    watch: &'a Watch,
    per_round: f64,
}

impl Audience for Listeners<'_, '_> {
    fn rounds(&mut self, index: usize, rounds: &Rounds) {
        self.clock.charge(SIMULATION);
        for (estimator, stream) in self.streams[index].iter_mut().enumerate() {
            if let Some(stream) = stream {
                stream.observe(rounds);
                self.clock.charge(ESTIMATORS + estimator);
            }
        }
    }

    fn progress(&mut self, rounds: u64) -> ControlFlow<()> {
        self.watch.advance(rounds as f64 * self.per_round);
        if self.watch.is_stopped() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
