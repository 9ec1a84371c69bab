//! A log's probabilities, checked against each other and against its arms.

use crate::error::Result;
use crate::input::{Frame, Labels};
use crate::words;

/// How far rounding in the file may put a row's sum from 1, or two columns from each other.
const SLACK: f64 = 0.02;

/// The probability of the arm played, and a column for every arm. Each is empty if it is not logged.
/// An arm that has a column and was never played is added to `arms`.
pub(super) fn read(
    frame: &mut Frame,
    played_name: Option<&str>,
    names: &[String],
    arms: &mut Labels,
) -> Result<(Vec<f64>, Vec<Vec<f64>>)> {
    let mut played = played_name.and_then(|name| frame.numbers(name)).unwrap_or_default();
    let every: Vec<Vec<f64>> = names.iter().filter_map(|name| frame.numbers(name)).collect();
    let refuse = |row: usize, name: &str, value: f64, rule: &str| {
        Err(frame.error_at(row, name, format!("is {}, but {rule}", words::number(value))))
    };
    let played_rule = "the probability of the arm played must be above 0 and at most 1";
    if let Some((name, row)) = played_name.zip(played.iter().position(|p| *p <= 0.0 || *p > 1.0)) {
        return refuse(row, name, played[row], played_rule);
    }
    if names.is_empty() {
        return Ok((played, every));
    }

    match_arms(names, arms).map_err(|cause| frame.error(cause))?;
    played.resize(frame.rows, 0.0);
    for (row, &arm) in arms.codes.iter().enumerate() {
        if let Some(other) = every.iter().position(|column| !(0.0..=1.0).contains(&column[row])) {
            return refuse(
                row,
                &names[other],
                every[other][row],
                "a probability must be from 0 to 1",
            );
        }
        let (own, sum) = (every[arm][row], every.iter().map(|column| column[row]).sum::<f64>());
        if own == 0.0 {
            return refuse(row, &names[arm], own, played_rule);
        }
        if (sum - 1.0).abs() > SLACK {
            let sum = words::number((sum * 1e6).round() / 1e6);
            return Err(frame.error_at(
                row,
                &names[0],
                format!("and the other probabilities sum to {sum}, not 1"),
            ));
        }
        if let Some(name) = played_name.filter(|_| (played[row] - own).abs() > SLACK) {
            let rule = format!("`{}` is {}", words::excerpt(&names[arm], 60), words::number(own));
            return refuse(row, name, played[row], &rule);
        }
        played[row] = own;
    }
    Ok((played, every))
}

/// Column k is the k-th arm's. Where the columns are named after the arms, they must agree.
fn match_arms(names: &[String], arms: &mut Labels) -> std::result::Result<(), String> {
    let endings: Vec<String> = names
        .iter()
        .map(|name| {
            name.rsplit(['_', '.', ' ']).next().unwrap_or(name).trim_start_matches('p').into()
        })
        .collect();
    let named: Option<Vec<usize>> =
        arms.names.iter().map(|arm| Labels::find(&endings, arm)).collect();
    let listed = || words::printable(&words::list(&arms.names));
    match named {
        Some(columns) if !columns.is_sorted() => Err(format!(
            "--propensities must be in sorted order of the arms, which are {}",
            listed()
        )),
        _ if names.len() == arms.names.len() => Ok(()),
        Some(columns) if names.len() > arms.names.len() => {
            arms.codes.iter_mut().for_each(|arm| *arm = columns[*arm]);
            let played = std::mem::replace(&mut arms.names, endings);
            played.into_iter().zip(columns).for_each(|(name, column)| arms.names[column] = name);
            Ok(())
        }
        _ => Err(format!(
            "--propensities has {}, but the arms are {}. If an arm was never played, end each column's name with its arm, as in p_A",
            words::counted(names.len() as u64, "column"),
            listed()
        )),
    }
}
