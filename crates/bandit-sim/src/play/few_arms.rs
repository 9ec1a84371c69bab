//! The round loop for an index policy on a few unchanging arms, with its state in registers.
//!
//! There a round is so cheap that the general loop's loads and calls are most of it. This one
//! draws the same numbers and does the same arithmetic, so it gives the same bits.

use std::ops::{ControlFlow, Range};

use super::Game;
use super::chooser::{draw_arm, least_best};
use super::tally::ArmRecord;
use crate::lanes::{Lanes, Mask};
use crate::observer::Reporter;
use crate::policy::Rule;

/// Progress is counted after this many rounds.
const STRIDE: u64 = 256;

impl<V: Lanes> Game<'_, V> {
    pub(super) fn has_few_arms(&self, reporter: &Reporter) -> bool {
        let policy = self.experiment.policy();
        let is_index = matches!(policy.rule, Rule::Ucb { .. } | Rule::LinUcb { .. })
            && !self.model.centres.is_empty();
        let is_watched = reporter.wants_rounds() || !self.probes.is_empty();
        is_index
            && self.world.is_unchanging()
            && policy.batch() == 1
            && (2..=6).contains(&self.weights.len())
            && !is_watched
    }

    pub(super) fn play_few_arms(
        &mut self,
        rounds: Range<u64>,
        reporter: &mut Reporter,
    ) -> ControlFlow<()> {
        for start in rounds.clone().step_by(STRIDE as usize) {
            let count = STRIDE.min(rounds.end - start);
            match self.weights.len() {
                2 => self.play_stride::<2>(count),
                3 => self.play_stride::<3>(count),
                4 => self.play_stride::<4>(count),
                5 => self.play_stride::<5>(count),
                _ => self.play_stride::<6>(count),
            }
            reporter.advance(count)?;
        }
        ControlFlow::Continue(())
    }

    fn play_stride<const K: usize>(&mut self, rounds: u64) {
        let (environment, belief) = (self.experiment.environment(), self.model.belief);
        let (noise, noise_sd) = (environment.noise(), environment.noise_sd());
        let Some(tally) = &mut self.arm_tally else { return };
        let (means, is_centred): ([V; K], bool) =
            (self.world.means.as_chunks().0[0], tally.is_centred());
        V::enter(
            self.regret.token(),
            #[inline(always)]
            || {
                let (mut indices, mut sums): ([V; K], [[V; 3]; K]) =
                    (self.model.centres.as_chunks().0[0], tally.arms.as_chunks().0[0]);
                let (mut generator, mut regret) = (self.generator, self.regret);
                for _ in 0..rounds {
                    let played = choose(&indices, generator.uniform());
                    let (mut mean, mut pulls, mut sum) = (means[0], sums[0][0], sums[0][1]);
                    for arm in 1..K {
                        mean = V::select(played[arm], means[arm], mean);
                        pulls = V::select(played[arm], sums[arm][0], pulls);
                        sum = V::select(played[arm], sums[arm][1], sum);
                    }
                    let centre = if is_centred { mean } else { mean.all(0.0) };
                    let deviation = noise.reward(mean, noise_sd, &mut generator) - centre;
                    let record = ArmRecord {
                        pulls: pulls + 1.0,
                        centre,
                        sum: sum + deviation,
                        squares: mean.all(0.0),
                    };
                    let index = belief.index(record);
                    for arm in 0..K {
                        let [pulls, sum, squares] = &mut sums[arm];
                        *pulls = V::select(played[arm], record.pulls, *pulls);
                        *sum = V::select(played[arm], record.sum, *sum);
                        *squares =
                            V::select(played[arm], *squares + deviation * deviation, *squares);
                        indices[arm] = V::select(played[arm], index, indices[arm]);
                    }
                    regret += self.world.best - mean;
                }
                (self.generator, self.regret) = (generator, regret);
                self.model.centres.copy_from_slice(&indices);
                tally.arms.copy_from_slice(&sums);
            },
        );
    }
}

/// For each arm, the lanes that play it. `chance` is only looked at if some lane has a tie.
#[inline(always)]
fn choose<V: Lanes, const K: usize>(indices: &[V; K], chance: V) -> [V::Mask; K] {
    let least = least_best(indices);
    let mut played = [least.le(indices[0]); K];
    let (mut seen, mut tied) = (played[0], least.lt(least));
    for arm in 1..K {
        played[arm] = least.le(indices[arm]);
        (seen, tied) = (seen | played[arm], tied | (seen & played[arm]));
    }
    if tied.any() {
        let mut weights = [chance; K];
        for (weight, &is_best) in weights.iter_mut().zip(&played) {
            *weight = chance.all(1.0).only(is_best);
        }
        let drawn = draw_arm(&weights, chance).0;
        for (arm, lanes) in played.iter_mut().enumerate() {
            *lanes = drawn.eq(drawn.all(arm as f64));
        }
    }
    played
}
