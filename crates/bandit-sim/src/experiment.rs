//! An environment, a policy and a horizon that work together, and the way to run them.

use std::ops::ControlFlow;

use crate::ball;
use crate::environment::{Actions, Environment};
use crate::error::{DesignError, at_least_one};
use crate::lanes::{InstructionSet, Kernel, Lanes};
use crate::observer::{Observer, Reporter};
use crate::play::Game;
use crate::policy::{Policy, Rule};
use crate::random::{Generator, Seed};
use crate::run::Run;

/// The most entries of X'X that the lanes sum themselves. Beyond this they outgrow the cache.
const MOST_SUMS: usize = 600;

/// A design that can be simulated.
#[derive(Clone, Debug)]
pub struct Experiment {
    environment: Environment,
    policy: Policy,
    horizon: u64,
}

/// What to report of each replication. It never changes the replication.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Request {
    /// The widest instructions to use.
    pub instruction_set: InstructionSet,
    /// Vectors whose coordinates are wanted, where the totals come in an eigenbasis.
    pub directions: Vec<Vec<f64>>,
    /// Vectors p for which max_t (p'φ_t)² is wanted.
    pub probes: Vec<Vec<f64>>,
    /// Whether the observer gets the rounds. For LinUCB on the unit ball they cost O(d³) each.
    pub rounds: bool,
    /// Whether those rounds come with [`Snapshot`](crate::Snapshot)s, where there are contexts and the policy has them.
    pub snapshots: bool,
}

impl Experiment {
    /// Checks that `policy` can play `horizon` rounds of `environment`.
    pub fn new(
        environment: Environment,
        policy: Policy,
        horizon: u64,
    ) -> Result<Self, DesignError> {
        policy.check_against(&environment)?;
        Ok(Self { environment, policy, horizon: at_least_one("horizon", horizon)? })
    }

    /// What is played against.
    pub fn environment(&self) -> &Environment {
        &self.environment
    }

    /// How it is played.
    pub fn policy(&self) -> &Policy {
        &self.policy
    }

    /// The rounds in a replication.
    pub fn horizon(&self) -> u64 {
        self.horizon
    }

    /// Whether the totals come as [`Totals::Eigenbasis`](crate::Totals::Eigenbasis).
    pub fn runs_in_eigenbasis(&self) -> bool {
        matches!(
            (self.environment.actions(), &self.policy.rule),
            (Actions::UnitBall, Rule::LinUcb { .. })
        )
    }

    /// Whether the totals are other than [`Totals::Unsummed`](crate::Totals::Unsummed).
    pub fn has_totals(&self) -> bool {
        let (blocks, width) = self.environment.blocks();
        let is_per_arm =
            matches!(self.environment.actions(), Actions::MultiArmed | Actions::FixedArms(_));
        self.runs_in_eigenbasis() || is_per_arm || blocks * width * (width + 1) / 2 <= MOST_SUMS
    }

    /// Runs one replication for each seed.
    ///
    /// # Panics
    /// If one of the request's vectors is not of the environment's dimension.
    pub fn run(&self, seeds: &[Seed], request: &Request) -> Vec<Run> {
        self.run_observed(seeds, request, &mut ()).unwrap_or_default()
    }

    /// As [`run`](Self::run), in sight of an observer. `None` if the observer stopped it.
    pub fn run_observed(
        &self,
        seeds: &[Seed],
        request: &Request,
        observer: &mut dyn Observer,
    ) -> Option<Vec<Run>> {
        let dim = self.environment.dim();
        let mut vectors = request.directions.iter().chain(&request.probes);
        assert!(
            vectors.all(|vector| vector.len() == dim),
            "a requested vector is not of length {dim}"
        );
        let replications = Replications { experiment: self, seeds, request, observer };
        request.instruction_set.dispatch(replications).continue_value()
    }
}

pub(crate) struct Replications<'a> {
    pub(crate) experiment: &'a Experiment,
    pub(crate) seeds: &'a [Seed],
    pub(crate) request: &'a Request,
    pub(crate) observer: &'a mut dyn Observer,
}

impl Kernel for Replications<'_> {
    type Output = ControlFlow<(), Vec<Run>>;

    fn run<V: Lanes>(self, token: V::Token) -> Self::Output {
        let Self { experiment, seeds, request, observer } = self;
        let pace = (5e4 / experiment.nanoseconds_per_round(request)) as u64;
        let mut runs = Vec::with_capacity(seeds.len());
        for seeds in seeds.chunks(V::COUNT) {
            let generator = Generator::<V>::new(token, seeds);
            let mut reporter =
                Reporter::new(observer, runs.len(), seeds.len(), request.rounds, pace);
            match experiment.policy.rule {
                Rule::LinUcb { gamma, ridge } if experiment.runs_in_eigenbasis() => {
                    let mut lanes = ball::LinUcb::new(token, experiment, request, gamma, ridge);
                    lanes.play(generator, &mut reporter)?;
                    runs.extend((0..seeds.len()).map(|lane| lanes.run(lane)));
                }
                _ => {
                    let mut lanes = Game::new(token, experiment, request, seeds.len(), generator);
                    lanes.play(&mut reporter)?;
                    runs.extend((0..seeds.len()).map(|lane| lanes.run(lane)));
                }
            }
            reporter.finish()?;
        }
        ControlFlow::Continue(runs)
    }
}
