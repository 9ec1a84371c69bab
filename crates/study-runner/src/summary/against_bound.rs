//! The efficiency bound of a cell, and the measures that are relative to it.
//!
//! Their errors come from a jackknife over groups of replications, which allows for heavy tails
//! and for the bound being estimated from the same runs.

use std::ops::Range;

use estimators::Level;

use super::measures::{Measured, Replications};
use crate::plan::Scenario;
use crate::simulate::Averaging;
use crate::store::GroupSums;
use crate::table::{Datum, Record};

/// One target's bound. NaN where the target is not identified.
pub(super) struct Bound {
    pub(super) value: f64,
    /// With each group left out in turn. `None` for a group without replications.
    without: Vec<Option<f64>>,
}

/// Each target's bound, from the design sums of the replications in `present`.
pub(super) fn bounds(scenario: &Scenario, sums: &GroupSums, present: &[Range<u64>]) -> Vec<Bound> {
    let averaging = Averaging::of(&scenario.experiment);
    let mut counts = vec![0u64; averaging.groups() as usize];
    present
        .iter()
        .cloned()
        .flatten()
        .for_each(|replication| counts[(replication % averaging.groups()) as usize] += 1);
    let (total, count) = (sums.total(), counts.iter().sum::<u64>());
    let noise_sd = scenario.experiment.environment().noise_sd();
    let of_targets = |left_out: Option<u64>, count: u64| -> Vec<f64> {
        let design = (count > 0)
            .then(|| averaging.information(&sums.mean(&total, left_out, count)).ok())
            .flatten();
        scenario
            .aims
            .iter()
            .map(|aim| {
                design
                    .as_ref()
                    .and_then(|design| design.bound(&aim.target, noise_sd))
                    .unwrap_or(f64::NAN)
            })
            .collect()
    };
    let without: Vec<Option<Vec<f64>>> = (0..)
        .zip(&counts)
        .map(|(group, &size)| (size > 0).then(|| of_targets(Some(group), count - size)))
        .collect();
    let bound = |(target, value): (usize, f64)| Bound {
        value,
        without: without.iter().map(|bounds| Some(bounds.as_ref()?[target])).collect(),
    };
    of_targets(None, count).into_iter().enumerate().map(bound).collect()
}

/// The count, sum and sum of squares of errors, taken about their overall mean.
#[derive(Clone, Copy, Default)]
struct Powers([f64; 3]);

impl Powers {
    fn variance(self) -> f64 {
        let [count, sum, squares] = self.0;
        if count > 1.0 { (squares - sum * sum / count) / (count - 1.0) } else { f64::NAN }
    }

    fn mse(self, centre: f64) -> f64 {
        let [count, sum, squares] = self.0;
        (squares + 2.0 * centre * sum) / count + centre * centre
    }
}

impl Bound {
    pub(super) fn measures(
        &self,
        replications: &Replications,
        present: &[Range<u64>],
        level: Level,
    ) -> Record {
        let (truth, centre) = (replications.truths[0], replications.spread().mean);
        let (mut groups, mut all) =
            (vec![Powers::default(); self.without.len()], Powers::default());
        for (row, replication) in replications
            .rows
            .iter()
            .zip(present.iter().cloned().flatten())
            .filter(|(row, _)| !row[0].is_nan())
        {
            let deviation = row[0] - centre;
            for powers in [&mut groups[replication as usize % self.without.len()], &mut all] {
                powers.0 = [
                    powers.0[0] + 1.0,
                    powers.0[1] + deviation,
                    powers.0[2] + deviation * deviation,
                ];
            }
        }
        let jackknife = |statistic: &dyn Fn(Powers, f64) -> f64| {
            let rest = |group: &Powers| Powers(std::array::from_fn(|i| all.0[i] - group.0[i]));
            let values: Vec<f64> = groups
                .iter()
                .zip(&self.without)
                .filter_map(|(group, bound)| Some(statistic(rest(group), (*bound)?)))
                .collect();
            let mcse = Measured::mean(values.iter().copied()).mcse * (values.len() as f64 - 1.0);
            Measured { value: statistic(all, self.value), mcse }
        };

        let known = !present.is_empty();
        let mut record: Record =
            vec![("identified".into(), Datum::Boolean(known.then_some(!self.value.is_nan())))];
        jackknife(&|_, bound| bound).record("bound", &mut record);
        jackknife(&|powers, bound| powers.variance() / bound).record("variance_ratio", &mut record);
        jackknife(&|powers, bound| powers.mse(centre - truth) / bound)
            .record("mse_ratio", &mut record);
        let radius = level.z() * self.value.sqrt();
        let within = Measured::share(replications.errors().map(|error| error.abs() <= radius));
        (if radius.is_nan() { Measured::UNDEFINED } else { within })
            .record("bound_coverage", &mut record);
        record
    }
}
