//! The same measures, for replications that any tool has made.

use std::collections::BTreeMap;
use std::path::Path;

use estimators::Level;

use super::measures::{Reference, Replications, Scored};
use super::normality;
use crate::error::Result;
use crate::input::{self, Frame, Kind, Labels, Reading, Wanted};
use crate::table::{Datum, Record, Table};
use crate::words;

/// Which column is what.
#[derive(clap::Args)]
#[command(next_help_heading = "Columns")]
pub(crate) struct ForeignColumns {
    /// The estimate
    #[arg(long, value_name = "COL", default_value = "estimate")]
    estimate: String,
    /// Its standard error
    #[arg(long, value_name = "COL", default_value = "std_error")]
    std_error: String,
    /// The true value: a column, or a number
    #[arg(long, value_name = "COL", default_value = "truth", allow_negative_numbers = true)]
    truth: String,
    /// The estimator's name [default: estimator, if there is one]
    #[arg(long, value_name = "COL")]
    estimator: Option<String>,
    /// The replication's id, by which estimators are paired [default: replication, if there is one]
    #[arg(long, value_name = "COL")]
    replication: Option<String>,
    /// Summarise each combination of these apart
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    by: Vec<String>,
}

/// A table of replications.
pub(crate) struct Foreign<'a> {
    columns: &'a ForeignColumns,
    frame: Frame,
    /// With the table's own intervals, or NaN.
    rows: Vec<Scored>,
    truths: Vec<f64>,
    by: Vec<Labels>,
    estimators: Labels,
    ids: Option<Labels>,
}

impl ForeignColumns {
    pub(crate) fn read(&self, path: &Path, reading: &Reading) -> Result<Foreign<'_>> {
        let named = |given: &Option<String>, default| match given {
            Some(name) => Wanted::new(name, Kind::Label),
            None => Wanted::if_present(default, Kind::Label),
        };
        let (estimator, id) =
            (named(&self.estimator, "estimator"), named(&self.replication, "replication"));
        let constant = self.truth.parse().ok().filter(|truth: &f64| truth.is_finite());
        let mut wanted = vec![estimator.clone(), id.clone()];
        let numbers = [&self.estimate, &self.std_error]
            .into_iter()
            .chain(constant.is_none().then_some(&self.truth));
        wanted.extend(numbers.map(|name| Wanted::new(name, Kind::NumberOrMissing)));
        wanted
            .extend(["lower", "upper"].map(|name| Wanted::if_present(name, Kind::NumberOrMissing)));
        wanted.extend(self.by.iter().map(|name| Wanted::new(name, Kind::LabelOrMissing)));
        let mut frame = input::read(path, reading, &wanted)?;

        let count = frame.rows;
        let [estimates, std_errors, lower, upper] =
            [&self.estimate, &self.std_error, "lower", "upper"]
                .map(|name| frame.numbers(name).unwrap_or_else(|| vec![f64::NAN; count]));
        let rows: Vec<Scored> = (0..count)
            .map(|row| [estimates[row], std_errors[row], lower[row], upper[row]])
            .collect();
        let truths = constant.map_or_else(
            || frame.numbers(&self.truth).unwrap_or_default(),
            |truth| vec![truth; count],
        );
        for (row, (&[estimate, std_error, lower, upper], truth)) in
            rows.iter().zip(&truths).enumerate()
        {
            match () {
                _ if truth.is_nan() && !estimate.is_nan() => {
                    return Err(frame.error_at(row, &self.truth, "is missing"));
                }
                _ if std_error < 0.0 => {
                    return Err(frame.error_at(row, &self.std_error, "is negative"));
                }
                _ if lower > upper => return Err(frame.error_at(row, "lower", "is above `upper`")),
                _ => {}
            }
        }
        let used: Vec<String> = wanted.iter().map(|wanted| wanted.name.to_lowercase()).collect();
        let mut labels = |wanted: &Wanted, consequence: &str| {
            frame.labels(&wanted.name).or_else(|| {
                let unused: Vec<&String> = frame
                    .header
                    .iter()
                    .filter(|name| !used.contains(&name.to_lowercase()))
                    .collect();
                let nearest = words::nearest(&wanted.name, &unused);
                let hint = nearest.map_or(String::new(), |name| format!("; is it `{name}`?"));
                words::note(&format!(
                    "there is no `{}` column, so {consequence}{hint}",
                    wanted.name
                ));
                None
            })
        };
        let estimators = labels(&estimator, "all rows count as one estimator's");
        let ids = labels(&id, "repeats are not looked for and estimators are not paired");
        let estimators = estimators.unwrap_or_else(|| Labels {
            names: vec![self.estimate.clone()],
            codes: vec![0; count],
        });
        let by = self.by.iter().filter_map(|name| frame.labels(name)).collect();
        Ok(Foreign { columns: self, frame, rows, truths, by, estimators, ids })
    }
}

impl Foreign<'_> {
    /// A row for each group and estimator, sorted, so the order of the file does not matter.
    /// With a `level` the intervals are normal ones; without, the table's own come first.
    pub(crate) fn summarise(&self, reference: Option<&str>, level: Option<Level>) -> Result<Table> {
        let names = &self.estimators.names;
        let unknown =
            |name| self.frame.error(words::printable(&words::unknown("estimator", name, names)));
        let reference = reference
            .map_or(Ok(0), |name| Labels::find(names, name).ok_or_else(|| unknown(name)))?;
        let mut groups = BTreeMap::<Vec<usize>, BTreeMap<usize, Vec<usize>>>::new();
        for (row, &estimator) in self.estimators.codes.iter().enumerate() {
            let key = self.by.iter().map(|labels| labels.codes[row]).collect();
            groups.entry(key).or_default().entry(estimator).or_default().push(row);
        }

        let (mut keys, mut measures, mut truth_varies) = (Vec::new(), Vec::new(), false);
        for (key, mut members) in groups {
            members.values_mut().try_for_each(|rows| self.sort_by_id(rows))?;
            let theirs = members.get(&reference).map(|rows| {
                let scored = self.scored(rows, level).0;
                let sd = Replications { rows: &scored, truths: &[0.0] }.spread().sd;
                (rows, scored, sd)
            });
            for (&estimator, rows) in &members {
                let (scored, stated_level) = self.scored(rows, level);
                let truths: Vec<f64> = rows.iter().map(|&row| self.truths[row]).collect();
                let replications = Replications { rows: &scored, truths: &truths };
                let paired = theirs
                    .as_ref()
                    .map(|(their_rows, scored, sd)| (self.pair(rows, their_rows, scored), *sd));
                let mut record: Record = vec![
                    ("estimator".into(), names[estimator].as_str().into()),
                    ("level".into(), stated_level.into()),
                ];
                let mut distinct = replications.usable().map(|(_, truth)| truth);
                let truth = distinct.next().filter(|&first| distinct.all(|truth| truth == first));
                truth_varies |= truth.is_none() && replications.usable().next().is_some();
                record.push(("truth".into(), Datum::Float(truth)));
                record.extend(replications.measures(match &paired {
                    _ if estimator == reference => Reference::Itself,
                    Some((estimates, sd)) => Reference::Paired(estimates, *sd),
                    None => Reference::Absent,
                }));
                record.extend(
                    normality::measures(&replications, f64::NAN)
                        .into_iter()
                        .filter(|(name, _)| !name.starts_with("ks_bound")),
                );
                measures.push(record);
                keys.push(key.clone());
            }
        }
        if truth_varies {
            words::note(
                "the truth varies between replications, so `emp_se` includes its spread; if those are different scenarios, name their columns with --by",
            );
        }
        let key_column = |(index, (name, labels)): (usize, (&String, &Labels))| {
            (
                name.clone(),
                crate::table::Column::of_texts(
                    keys.iter().map(|key| labels.names[key[index]].as_str()),
                ),
            )
        };
        let keys =
            Table::new(self.columns.by.iter().zip(&self.by).enumerate().map(key_column).collect());
        Ok(keys.beside(Table::from_records(measures)))
    }

    fn sort_by_id(&self, rows: &mut [usize]) -> Result<()> {
        let Some(ids) = &self.ids else { return Ok(()) };
        rows.sort_by_key(|&row| ids.codes[row]);
        let Some(pair) = rows.windows(2).find(|pair| ids.codes[pair[0]] == ids.codes[pair[1]])
        else {
            return Ok(());
        };
        let cause = format!(
            "{} is repeated for `{}`: it is also on {}. If the table holds several scenarios, name their columns with --by",
            words::excerpt(&ids.names[ids.codes[pair[0]]], 40),
            words::excerpt(&self.estimators.names[self.estimators.codes[pair[0]]], 40),
            self.frame.place(pair[0])
        );
        Err(self.frame.error_at(
            pair[1],
            self.columns.replication.as_deref().unwrap_or("replication"),
            cause,
        ))
    }

    /// One estimator's rows, with failures blanked, and the intervals' level if it is known.
    fn scored(&self, rows: &[usize], level: Option<Level>) -> (Vec<Scored>, f64) {
        let ever = |column: usize| rows.iter().any(|&row| !self.rows[row][column].is_nan());
        // An estimator that never has a standard error has none by design.
        let (has_errors, has_intervals) = (ever(1), ever(2) && ever(3));
        let normal = level
            .or_else(|| Level::new(0.95).ok().filter(|_| !has_intervals))
            .filter(|_| has_errors);
        let score = |&row: &usize| {
            let [estimate, std_error, lower, upper] = self.rows[row];
            let radius = normal.map(|level| level.z() * std_error);
            let (lower, upper) =
                radius.map_or((lower, upper), |radius| (estimate - radius, estimate + radius));
            let failed = estimate.is_nan()
                || (has_errors && std_error.is_nan())
                || (has_intervals && (lower + upper).is_nan());
            if failed { [f64::NAN; 4] } else { [estimate, std_error, lower, upper] }
        };
        (rows.iter().map(score).collect(), normal.map_or(f64::NAN, Level::value))
    }

    /// The reference's estimate in the replication of each of `rows`.
    fn pair(&self, rows: &[usize], their_rows: &[usize], theirs: &[Scored]) -> Vec<f64> {
        let find = |&row: &usize| {
            let ids = &self.ids.as_ref()?.codes;
            their_rows.binary_search_by_key(&ids[row], |&row| ids[row]).ok()
        };
        rows.iter().map(|row| find(row).map_or(f64::NAN, |index| theirs[index][0])).collect()
    }
}
