//! Simulated replications, in the form that estimators take.

use std::ops::ControlFlow;

use bandit_sim::{EigenTotals, Experiment, InstructionSet, Observer, Request, Run, Seed, Totals};
use estimators::{
    Batches, Failure, InputError, Layout, Probabilities, Rounds, Spectrum, Sums, Target,
};

use super::averaging::Averaging;
use crate::catalog::{self, Aim};

/// Fewer lanes are used where keeping the rounds of them all would take more than this.
const KEPT_BYTES: f64 = 2.5e8;

/// How much of the rounds is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Detail {
    Totals,
    Streamed,
    Kept,
}

/// Sees the rounds as they come, and says whether to go on.
pub(super) trait Audience {
    fn rounds(&mut self, _index: usize, _rounds: &Rounds) {}
    fn progress(&mut self, rounds: u64) -> ControlFlow<()>;
}

pub(super) struct Sampler {
    pub(super) experiment: Experiment,
    pub(super) layout: Layout,
    pub(super) targets: Vec<Target>,
    pub(super) averaging: Averaging,
    request: Request,
    detail: Detail,
    /// For the kernel that works in an eigenbasis: each target's weight along β, and its weight
    /// on one of the request's directions.
    splits: Vec<(f64, f64, usize)>,
}

/// One replication as the simulator left it.
pub(super) struct Draw {
    pub(super) run: Run,
    kept: bandit_sim::Rounds,
    streamed: Option<Sums>,
}

/// One replication, decomposed.
pub(super) struct Sample {
    pub(super) spectrum: Spectrum,
    /// The targets in the spectrum's coordinates, if those are not the environment's.
    pub(super) turned: Option<Vec<Target>>,
    /// Then, if the rounds were wanted, the spectrum in the environment's coordinates too.
    pub(super) unturned: Option<Spectrum>,
}

pub(super) fn failure(error: InputError) -> Failure {
    Failure::new(error.to_string())
}

impl Sampler {
    pub(super) fn new(
        experiment: Experiment,
        aims: &[Aim],
        detail: Detail,
        instruction_set: InstructionSet,
    ) -> Self {
        let (mut request, mut splits) = (Request::default(), Vec::new());
        request.instruction_set = instruction_set;
        request.rounds = detail > Detail::Totals;
        for split in aims.iter().filter(|_| experiment.runs_in_eigenbasis()).map(Aim::split) {
            let known =
                request.directions.iter().position(|direction| *direction == split.direction);
            splits.push((split.along, split.across, known.unwrap_or(request.directions.len())));
            request.directions.extend(known.is_none().then_some(split.direction));
        }
        let (layout, targets) = (
            catalog::layout(experiment.environment()),
            aims.iter().map(|aim| aim.target.clone()).collect(),
        );
        Self {
            averaging: Averaging::of(&experiment),
            experiment,
            layout,
            targets,
            request,
            detail,
            splits,
        }
    }

    fn kept_bytes(&self) -> f64 {
        let per_round = 8.0 * (self.layout.width() + 2) as f64;
        // A growing vector can hold twice its length.
        if self.detail == Detail::Kept {
            2.0 * per_round * self.experiment.horizon() as f64
        } else {
            0.0
        }
    }

    /// How many seeds to draw at a time.
    pub(super) fn lanes(&self) -> usize {
        ((KEPT_BYTES / self.kept_bytes()) as usize).clamp(1, self.request.instruction_set.lanes())
    }

    pub(super) fn bytes(&self) -> f64 {
        let (lanes, matrix) = (
            self.request.instruction_set.lanes() as f64,
            8.0 * (self.layout.dim() * self.layout.width()) as f64,
        );
        lanes * self.experiment.bytes_per_lane(&self.request)
            + self.lanes() as f64 * (self.kept_bytes() + matrix)
            + 6.0 * matrix
    }

    /// For simulating and decomposing one replication.
    pub(super) fn nanoseconds(&self) -> f64 {
        let idle_lanes = (16.0 * self.kept_bytes() / KEPT_BYTES).clamp(1.0, 16.0);
        500.0
            + idle_lanes
                * self.experiment.horizon() as f64
                * self.experiment.nanoseconds_per_round(&self.request)
    }

    /// `None` if the audience stopped it.
    pub(super) fn draw(&self, seeds: &[Seed], audience: &mut dyn Audience) -> Option<Vec<Draw>> {
        let lane = |_| {
            (bandit_sim::Rounds::default(), self.request.rounds.then(|| Sums::new(self.layout)))
        };
        let mut recorder =
            Recorder { sampler: self, lanes: seeds.iter().map(lane).collect(), audience };
        let runs = self.experiment.run_observed(seeds, &self.request, &mut recorder)?;
        Some(
            runs.into_iter()
                .zip(recorder.lanes)
                .map(|(run, (kept, streamed))| Draw { run, kept, streamed })
                .collect(),
        )
    }

    fn view<'a>(&self, rounds: &'a bandit_sim::Rounds) -> Result<Rounds<'a>, InputError> {
        let probabilities = if rounds.arms.is_empty() {
            Probabilities::Unknown
        } else {
            Probabilities::All(&rounds.probabilities)
        };
        let view = Rounds::new(self.layout, &rounds.features, &rounds.arms, &rounds.rewards)?;
        view.with_probabilities(probabilities)?
            .with_batches(Batches::Every(self.experiment.policy().batch()))
    }

    pub(super) fn kept<'a>(&self, draw: &'a Draw) -> Option<Rounds<'a>> {
        self.view(&draw.kept).ok().filter(|_| self.detail == Detail::Kept)
    }

    /// The run's sample, and its numbers for [`Averaging`].
    pub(super) fn decompose(&self, draw: &Draw) -> (Result<Sample, Failure>, Vec<f64>) {
        let Totals::Eigenbasis(totals) = &draw.run.totals else { unreachable!() };
        let along: f64 =
            totals.eigenvalues.iter().zip(&totals.signal_direction).map(|(s, x)| s * x * x).sum();
        let along = along / self.experiment.horizon() as f64;
        (self.in_eigenbasis(totals, draw), vec![along, 1.0 - along])
    }

    fn in_eigenbasis(&self, totals: &EigenTotals, draw: &Draw) -> Result<Sample, Failure> {
        let turn = |&(along, across, direction): &(f64, f64, usize)| {
            let entries = totals
                .signal_direction
                .iter()
                .zip(&totals.directions[direction])
                .map(|(x, u)| along * x + across * u);
            Target::new(&entries.collect::<Vec<_>>())
        };
        Ok(Sample {
            spectrum: Spectrum::diagonal(
                self.experiment.horizon(),
                &totals.eigenvalues,
                &totals.xty,
                totals.yty,
            )?,
            turned: Some(self.splits.iter().map(turn).collect()),
            unturned: draw.streamed.as_ref().map(Spectrum::of_sums).transpose()?,
        })
    }
}

struct Recorder<'a> {
    sampler: &'a Sampler,
    lanes: Vec<(bandit_sim::Rounds, Option<Sums>)>,
    audience: &'a mut dyn Audience,
}

impl Observer for Recorder<'_> {
    fn rounds(&mut self, index: usize, rounds: &bandit_sim::Rounds) {
        let (kept, streamed) = &mut self.lanes[index];
        let view = self
            .sampler
            .view(rounds)
            .expect("the simulator's rounds have its environment's layout");
        if self.sampler.detail == Detail::Kept {
            kept.append(rounds);
        }
        if let Some(sums) = streamed {
            sums.add(&view).expect("the sums have the same layout");
        }
        self.audience.rounds(index, &view);
    }

    fn progress(&mut self, rounds: u64) -> ControlFlow<()> {
        self.audience.progress(rounds)
    }
}
