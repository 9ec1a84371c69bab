//! The round loop for every design but LinUCB on the unit ball, with one replication in each lane.
//! Nothing is allocated once it has started.

mod chooser;
mod model;
mod regression;
mod streaks;
mod tally;
mod world;

use std::ops::ControlFlow;

pub(crate) use self::chooser::{Chooser, Play, View, mark_best};
use self::chooser::{draw_arm, gather};
pub(crate) use self::model::Belief;
use self::model::Model;
use self::tally::{ArmTally, BlockTally};
use self::world::World;
use crate::environment::Actions;
use crate::experiment::{Experiment, Request};
use crate::lanes::{Lanes, dot, extract, normalise, spread};
use crate::observer::Reporter;
use crate::random::Generator;
use crate::run::{Run, Totals};

pub(crate) struct Game<'a, V: Lanes> {
    experiment: &'a Experiment,
    generator: Generator<V>,
    world: World<V>,
    chooser: Box<dyn Chooser<V>>,
    model: Model<V>,
    /// With batches, the model as it was when this one began.
    frozen: Option<Model<V>>,
    arm_tally: Option<ArmTally<V>>,
    block_tally: Option<BlockTally<V>>,
    weights: Vec<V>,
    probabilities: Vec<V>,
    features: Vec<V>,
    probes: Vec<Vec<V>>,
    peaks: Vec<V>,
    regret: V,
    takes_snapshots: bool,
}

impl<'a, V: Lanes> Game<'a, V> {
    pub(crate) fn new(
        token: V::Token,
        experiment: &'a Experiment,
        request: &Request,
        lanes: usize,
        mut generator: Generator<V>,
    ) -> Self {
        let (environment, policy, zero) =
            (experiment.environment(), experiment.policy(), V::splat(token, 0.0));
        let (model, arms) = (
            Model::new(policy.belief(environment), environment, zero),
            environment.arms().unwrap_or(0),
        );
        Self {
            experiment,
            chooser: policy.chooser(experiment, lanes, zero, &mut generator),
            generator,
            world: World::new(environment, zero),
            frozen: (policy.batch() > 1).then(|| model.clone()),
            model,
            arm_tally: environment.has_lasting_arms().then(|| ArmTally::new(environment, zero)),
            block_tally: (experiment.has_totals() && environment.arm_means().is_none())
                .then(|| BlockTally::new(environment, zero)),
            weights: vec![zero.all(1.0); arms],
            probabilities: vec![zero; arms],
            features: vec![zero.all(1.0); environment.blocks().1],
            probes: request.probes.iter().map(|probe| spread(token, probe)).collect(),
            peaks: vec![zero; request.probes.len()],
            regret: zero,
            takes_snapshots: request.snapshots
                && policy.has_snapshots()
                && matches!(environment.actions(), Actions::Contextual { .. }),
        }
    }

    pub(crate) fn play(&mut self, reporter: &mut Reporter) -> ControlFlow<()> {
        let end = self.experiment.horizon().saturating_add(1);
        let rotation =
            self.experiment.policy().initial_pulls().saturating_mul(self.weights.len() as u64);
        let switch =
            if self.has_streaks(reporter) { rotation.saturating_add(1).min(end) } else { end };
        V::enter(
            self.regret.token(),
            #[inline(always)]
            || self.play_rounds(switch, rotation, reporter),
        )?;
        self.play_streaks(switch..end, reporter)
    }

    /// Plays the rounds before `end`. The first `rotation` of them are the initial pulls.
    #[inline(always)]
    fn play_rounds(&mut self, end: u64, rotation: u64, reporter: &mut Reporter) -> ControlFlow<()> {
        let (environment, policy) = (self.experiment.environment(), self.experiment.policy());
        let (arms, zero, wants_plays) =
            (self.weights.len() as u64, self.regret.all(0.0), self.chooser.wants_plays());
        let (mut batch_start, mut is_updated) = (1, true);
        for round in 1..end {
            self.world.advance(&mut self.generator);
            let mut view = View {
                round,
                batch_start,
                is_updated,
                world: &self.world,
                model: self.frozen.as_mut().unwrap_or(&mut self.model),
            };
            let was_updated = is_updated;
            is_updated &= round <= rotation;
            let (arm, total_weight, mean) = if arms == 0 {
                self.chooser.aim(&mut view, &mut self.generator, &mut self.features);
                normalise(&mut self.features);
                (zero, zero, dot(&self.features, self.world.beta()))
            } else {
                let (arm, total_weight) = if round <= rotation {
                    (zero.all(((round - 1) % arms) as f64), zero.all(arms as f64))
                } else {
                    self.chooser.weigh(&mut view, &mut self.generator, &mut self.weights);
                    draw_arm(&self.weights, self.generator.uniform())
                };
                self.world.features_of(arm, &mut self.features);
                (arm, total_weight, gather(arm, &self.world.means))
            };
            let reward =
                environment.noise().reward(mean, environment.noise_sd(), &mut self.generator);
            self.regret += self.world.best - mean;
            self.take_in(arm, mean, reward, wants_plays);
            if reporter.wants_rounds() {
                let rule = self.chooser.new_rule(was_updated).filter(|_| round > rotation);
                if self.takes_snapshots && (round == 1 || rule.is_some()) {
                    reporter.snapshot(round - 1, rule);
                }
                self.report(arm, total_weight, reward, reporter);
            }
            reporter.advance(1)?;

            if round + 1 - batch_start == policy.batch() {
                (batch_start, is_updated) = (round + 1, true);
                if let Some(frozen) = &mut self.frozen {
                    frozen.copy_from(&self.model);
                }
            }
        }
        ControlFlow::Continue(())
    }

    #[inline(always)]
    fn take_in(&mut self, arm: V, mean: V, reward: V, wants_plays: bool) {
        let play = Play { arm, features: &self.features, reward };
        let mut record = None;
        if let Some(tally) = &mut self.arm_tally {
            record = Some(tally.add(&play, mean));
        }
        self.model.learn(&play, record);
        if let Some(tally) = &mut self.block_tally {
            tally.add(&play);
        }
        if wants_plays {
            self.chooser.learn(&play);
        }
        for (peak, probe) in self.peaks.iter_mut().zip(&self.probes) {
            let projection = self.world.project(arm, &self.features, probe);
            *peak = peak.max(projection * projection);
        }
    }

    #[inline(always)]
    fn report(&mut self, arm: V, total_weight: V, reward: V, reporter: &mut Reporter) {
        for (probability, &weight) in self.probabilities.iter_mut().zip(&self.weights) {
            *probability = weight / total_weight;
        }
        let is_one_hot = matches!(self.experiment.environment().actions(), Actions::MultiArmed);
        let arm = (!self.weights.is_empty()).then_some((&arm, &self.probabilities[..]));
        reporter.record(&reward, if is_one_hot { &[] } else { &self.features }, arm);
    }

    pub(crate) fn run(&self, lane: usize) -> Run {
        let totals = match (&self.block_tally, &self.arm_tally) {
            (Some(tally), _) => Totals::Blocks(tally.totals(lane)),
            (None, Some(tally)) if self.experiment.has_totals() => Totals::Arms(tally.totals(lane)),
            _ => Totals::Unsummed,
        };
        Run { totals, regret: self.regret.lane(lane), peaks: extract(&self.peaks, lane) }
    }
}
