//! Every estimator of a cell, scored on every target of the same replications.

use std::ops::{ControlFlow, Range};

use bandit_sim::{InstructionSet, Seed};
use estimators::{Data, Failure, Level, Needs, Outcome, Rounds, Stream};

use super::averaging::Averaging;
use super::diagnoser::{Diagnoser, Measurements};
use super::sampler::{Audience, Detail, Draw, Sample, Sampler, failure};
use super::watch::{Stopwatch, Watch};
use super::{Cost, Worker};
use crate::catalog::{Method, Situation};
use crate::error::Result;
use crate::plan::{CellPlan, DIAGNOSTICS, Scenario, unbuildable};
use crate::store::Segment;
use crate::study::{Header, Streams};

// The stopwatch's accounts. The estimators' follow.
const SIMULATION: usize = 0;
const DECOMPOSITION: usize = 1;
const DIAGNOSING: usize = 2;
const ESTIMATORS: usize = 3;

type Streaming<'a> = Vec<Option<Box<dyn Stream + 'a>>>;

pub(crate) struct Scorer {
    plan: CellPlan,
    level: Level,
    streams: Streams,
    sampler: Sampler,
    /// Each estimator, with what it wants of the rounds.
    methods: Vec<(Method, Detail)>,
    diagnoser: Option<Diagnoser>,
}

/// For each estimator, what it gives for each target.
struct Scores {
    outcomes: Vec<Vec<Outcome>>,
    diagnostics: Vec<Vec<Measurements>>,
}

impl Scorer {
    pub(crate) fn new(
        header: &Header,
        plan: &CellPlan,
        instruction_set: InstructionSet,
    ) -> Result<Self> {
        let (cell, Scenario { experiment, aims }) = (&plan.cell, plan.scenario()?);
        let situation = Situation::of(&experiment);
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
        let (detail, averaging) = (
            methods.iter().map(|(_, detail)| *detail).max().unwrap_or(Detail::Totals),
            Averaging::of(&experiment),
        );
        let mut sampler = Sampler::new(experiment, averaging, &aims, detail, instruction_set);
        let diagnoser = plan
            .pilot_design
            .as_ref()
            .and_then(|design| Diagnoser::new(&sampler.experiment, &sampler.targets, design).ok());
        if let Some(diagnoser) = &diagnoser {
            sampler.follow(diagnoser.probes(&sampler.targets));
        }
        let streams = Streams::new("replications", header.seed, cell.key);
        Ok(Self { plan: plan.clone(), level: header.level, streams, sampler, methods, diagnoser })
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

    fn score(
        &self,
        draw: &Draw,
        sample: &Sample,
        streams: &Streaming,
        clock: &mut Stopwatch,
    ) -> std::result::Result<Scores, Failure> {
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
        let outcomes = outcomes.collect();
        let one_steps =
            || self.methods.iter().map(|(method, _)| method.one_step).collect::<Vec<_>>();
        let diagnostics = self
            .diagnoser
            .as_ref()
            .and_then(|diagnoser| diagnoser.measure(draw, &from_totals, &one_steps()).ok());
        if self.diagnoser.is_some() {
            clock.charge(DIAGNOSING);
        }
        Ok(Scores { outcomes, diagnostics: diagnostics.unwrap_or_default() })
    }

    fn record(
        &self,
        replication: u64,
        draw: &Draw,
        streams: &Streaming,
        clock: &mut Stopwatch,
        segment: &mut Segment,
    ) {
        let scores = self
            .sampler
            .decompose(draw)
            .and_then(|sample| self.score(draw, &sample, streams, clock));
        for (column, &(target, estimator)) in self.plan.cell.pairs.iter().enumerate() {
            match scores.as_ref().map(|scores| scores.outcomes[estimator].get(target)) {
                Ok(Some(outcome)) => segment.push_outcome(column, outcome),
                Ok(None) => segment.push_outcome(
                    column,
                    &Err(Failure::new("the estimator gave no outcome for the target")),
                ),
                Err(failure) => segment.push_outcome(column, &Err(failure.clone())),
            }
        }
        segment.values[self.plan.cell.pairs.len()].push(draw.run.regret);
        for (((target, estimator), _), values) in
            self.plan.diagnosed().zip(&mut segment.values[self.plan.cell.pairs.len() + 1..])
        {
            let measured = scores
                .as_ref()
                .ok()
                .and_then(|scores| scores.diagnostics.get(estimator)?.get(target));
            values.extend(measured.unwrap_or(&[f64::NAN; DIAGNOSTICS.len()]));
        }
        segment.sums.add(replication % self.sampler.averaging.groups(), &self.sampler.design(draw));
        clock.charge(DECOMPOSITION);
    }
}

impl Worker for Scorer {
    fn work(&self, replications: Range<u64>, watch: &Watch) -> Option<Segment> {
        let mut segment = Segment::new(&self.plan.job, replications.clone());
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
            .plan
            .cell
            .estimators
            .iter()
            .map(|estimator| format!("estimator {}", estimator.name()).into());
        watch.settle(
            clock,
            &["simulation".into(), "decomposition".into(), "diagnostics".into()]
                .into_iter()
                .chain(estimators)
                .collect::<Vec<_>>(),
        );
        Some(segment)
    }

    fn cost(&self) -> Cost {
        let Sampler { averaging, layout, experiment, .. } = &self.sampler;
        let (targets, width) = (self.plan.cell.targets.len() as f64, layout.width() as f64);
        let per_round = |detail: &Detail| {
            if *detail == Detail::Totals { 0.0 } else { (targets + 1.0) * (4.0 + 0.6 * width) }
        };
        let estimating: f64 = self
            .methods
            .iter()
            .map(|(_, detail)| 200.0 * targets + experiment.horizon() as f64 * per_round(detail))
            .sum();
        let diagnosing = if self.plan.diagnosed().next().is_some() {
            1e3 * targets + width * width * (40.0 + 0.1 * width) * layout.blocks() as f64
        } else {
            0.0
        };
        Cost {
            nanoseconds: self.sampler.simulating()
                + self.sampler.decomposing()
                + estimating
                + diagnosing,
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
        self.watch.report(rounds as f64 * self.per_round)
    }
}
