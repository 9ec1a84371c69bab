//! The contextual adaptive doubly robust estimator.

use super::outcome_model::Prediction;
use super::stream::{Kept, Reducer, ScoreStream, Scored, keep_scores};
use super::weighted_mean::WeightedMean;
use crate::data::{Data, Layout, Target};
use crate::error::Failure;
use crate::estimator::{Estimator, Needs, Stream, by_streaming, or_all_fail};
use crate::interval::{Level, Outcome};

/// CADR (Bibaut et al., 2021): each score is weighted by 1/σ_t, its standard deviation under round
/// t's policy, estimated by reweighting the earlier rounds.
///
/// There is no burn-in, so an early round can weigh heavily. With contexts, every change of policy
/// costs a pass over the past.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Cadr;

/// Past rounds' part in σ², by powers of g, the probability that the present policy gives their arm.
#[derive(Clone, Copy, Default)]
struct Terms {
    /// The coefficients of g and 1 in the sum of (g/p)·D.
    first: [f64; 2],
    /// The coefficients of g, 1 and 1/g in the sum of (g/p)·D².
    second: [f64; 3],
    /// Whether the target puts weight on their arm.
    matters: bool,
}

impl Terms {
    fn add(&mut self, round: &Kept) {
        let (base, correction, inverse) =
            (round.prediction, round.played_weight * round.residual, 1.0 / round.probability);
        self.first
            .iter_mut()
            .zip([base, correction])
            .for_each(|(sum, term)| *sum += term * inverse);
        self.second
            .iter_mut()
            .zip([base * base, 2.0 * base * correction, correction * correction])
            .for_each(|(sum, term)| *sum += term * inverse);
        self.matters |= round.played_weight != 0.0;
    }
}

#[derive(Default)]
struct Spread {
    first: f64,
    second: f64,
}

impl Spread {
    fn add(&mut self, g: f64, terms: &Terms) {
        if g > 0.0 {
            self.first += g * terms.first[0] + terms.first[1];
            self.second += g * terms.second[0] + terms.second[1] + terms.second[2] / g;
        } else if terms.matters {
            self.second = f64::INFINITY;
        }
    }

    /// 1/σ from this many rounds. A variance that is only rounding would get all the weight, so it gets none.
    fn weight(&self, rounds: usize) -> f64 {
        let (mean, square) = (self.first / rounds as f64, self.second / rounds as f64);
        if square - mean * mean > 1e-12 * square {
            1.0 / (square - mean * mean).sqrt()
        } else {
            0.0
        }
    }
}

/// Without contexts g depends only on the arm, so sums for each arm are enough.
#[derive(Default)]
struct ByArm {
    arms: Vec<Terms>,
    mean: WeightedMean,
}

impl Reducer for ByArm {
    const NEEDS_EVERY_PROBABILITY: bool = true;

    fn add(&mut self, round: &Scored) {
        let (mut spread, kept) = (Spread::default(), Kept::from(round));
        self.arms.resize(round.probabilities.len(), Terms::default());
        self.arms.iter().zip(round.probabilities).for_each(|(terms, &g)| spread.add(g, terms));
        self.mean.add(spread.weight(round.round - 1), kept.score);
        self.arms[round.arm].add(&kept);
    }

    fn finish(&self, level: Level) -> Outcome {
        self.mean.interval(level)
    }
}

fn with_contexts(data: &Data, level: Level) -> Result<Vec<Outcome>, Failure> {
    let (scores, arms) = (keep_scores(data)?, data.rounds()?.layout().blocks());
    let mut means = vec![WeightedMean::default(); scores.len()];
    data.each_policy(false, |played, probabilities| {
        for (rounds, mean) in scores.iter().zip(&mut means) {
            let mut spread = Spread::default();
            for (t, (round, probabilities)) in
                rounds.iter().flatten().zip(probabilities.chunks(arms)).enumerate()
            {
                if t >= played.start {
                    mean.add(spread.weight(t), round.score);
                }
                let mut terms = Terms::default();
                terms.add(round);
                spread.add(probabilities[round.arm], &terms);
            }
        }
    })?;
    Ok(scores
        .into_iter()
        .zip(means)
        .map(|(rounds, mean)| rounds.and_then(|_| mean.interval(level)))
        .collect())
}

impl Estimator for Cadr {
    fn estimate(&self, data: &Data, level: Level) -> Vec<Outcome> {
        match data.rounds() {
            Ok(rounds) if rounds.layout().has_contexts() => {
                or_all_fail(data, with_contexts(data, level))
            }
            _ => by_streaming(self, data, level),
        }
    }

    fn needs(&self, layout: Layout) -> Needs {
        if layout.has_contexts() { Needs::Policies } else { Needs::Rounds }
    }

    fn stream<'a>(
        &'a self,
        layout: Layout,
        _: u64,
        targets: &'a [Target],
    ) -> Option<Box<dyn Stream + 'a>> {
        (!layout.has_contexts()).then(|| {
            Box::new(ScoreStream::new(Prediction::Ridge, layout, targets, |_| ByArm::default()))
                as _
        })
    }
}
