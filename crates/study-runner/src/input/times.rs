//! A column of times, which is needed only for the order of the rows.

use chrono::NaiveDate;

use super::Cell;
use super::numbers::{self, NumberColumn, Numbers};
use crate::words;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Order {
    Dmy,
    Mdy,
    Ymd,
}

const SECOND: i64 = 1_000_000_000;
/// A whole number from here up, such as a count of nanoseconds, would be rounded as a float.
const LONG: i64 = 100_000_000_000_000;

pub(super) struct TimeColumn {
    counts: NumberColumn,
    /// Nanoseconds under each order of day and month that has fitted every row so far.
    instants: Vec<(Order, Vec<i64>)>,
    has_zone: Option<bool>,
    /// Whether `--date-order` says that a run of digits such as 28032024 ends in its year.
    year_is_last: bool,
}

impl TimeColumn {
    pub(super) fn new(order: Option<Order>) -> Self {
        let orders = order.map_or(vec![Order::Dmy, Order::Mdy, Order::Ymd], |order| vec![order]);
        let instants = orders.into_iter().map(|order| (order, Vec::new())).collect();
        Self {
            counts: NumberColumn::new(false),
            instants,
            has_zone: None,
            year_is_last: order.is_some_and(|order| order != Order::Ymd),
        }
    }

    pub(super) fn push(&mut self, cell: Cell, numbers: &mut Numbers) -> Result<(), String> {
        let text =
            if let Cell::Text(text) = cell { String::from_utf8_lossy(text) } else { "".into() };
        let whole = if let Cell::Integer(whole) = cell { Some(whole) } else { text.parse().ok() };
        if let Some(digits @ 1_000_000..100_000_000) = whole.filter(|_| self.year_is_last) {
            let date =
                format!("{}/{}/{:04}", digits / 1_000_000, digits / 10_000 % 100, digits % 10_000);
            return self.push(Cell::text(&date), numbers);
        }
        let is_count = |text: &str| {
            numbers::is_missing(text) || numbers::value_with_either_mark(text).is_some()
        };
        let follows_long = self.has_zone.is_none() && !self.instants[0].1.is_empty();
        let shown = || words::excerpt(&cell.spelt(), 40);
        match (cell, whole) {
            (_, Some(whole)) if self.counts.is_empty() && (whole >= LONG || follows_long) => {
                self.instants.truncate(1);
                self.instants[0].1.push(whole);
            }
            (Cell::Date(days), _) => self.counts.push(Cell::Number(days), numbers)?,
            _ if !text.contains(':') && is_count(text.trim()) => self.counts.push(cell, numbers)?,
            _ => {
                let unreadable = || {
                    format!(
                        "is \"{}\", which is not a number or a date such as 2024-01-31 14:05:09, or has its day and month in another order than the rest",
                        shown()
                    )
                };
                let written = Written::parse(&text.to_lowercase())
                    .filter(|_| !follows_long)
                    .ok_or_else(unreadable)?;
                self.instants.retain_mut(|(order, instants)| {
                    written.instant(*order).map(|at| instants.push(at)).is_some()
                });
                if self.instants.is_empty() {
                    return Err(unreadable());
                }
                if *self.has_zone.get_or_insert(written.offset.is_some())
                    != written.offset.is_some()
                {
                    return Err(format!(
                        "is \"{}\": some times have a zone and some have none",
                        shown()
                    ));
                }
            }
        }
        if !self.counts.is_empty() && !self.instants[0].1.is_empty() {
            return Err(format!("is \"{}\": the column mixes dates and numbers", shown()));
        }
        Ok(())
    }

    /// The rows from the earliest to the latest.
    pub(super) fn finish(self, numbers: &Numbers) -> Result<Vec<usize>, (usize, String)> {
        if !self.counts.is_empty() {
            return Ok(order_of(&self.counts.finish(numbers)?));
        }
        let first = &self.instants[0].1;
        let order = order_of(first);
        for (_, other) in self.instants[1..].iter().filter(|(_, other)| other != first) {
            if order_of(other) != order {
                let row = first.iter().zip(other).position(|(a, b)| a != b).unwrap_or(0);
                let cause = "could have the day or the month first, which changes the order of the rows; give --date-order dmy, mdy or ymd";
                return Err((row, cause.into()));
            }
        }
        Ok(order)
    }
}

/// Rows of one time keep the file's order, or its reverse if the file runs from newest to oldest.
fn order_of<T: PartialOrd>(times: &[T]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..times.len()).collect();
    if times.is_sorted_by(|a, b| a >= b) && times.first() != times.last() {
        order.reverse();
    }
    order.sort_by(|&a, &b| times[a].partial_cmp(&times[b]).unwrap_or(std::cmp::Ordering::Equal));
    order
}

/// A date and time, before the order of its day and month is settled.
#[derive(Default)]
struct Written {
    /// The date's numbers, each with its count of digits.
    parts: Vec<(u32, usize)>,
    named_month: Option<u32>,
    /// Nanoseconds since midnight.
    clock: i64,
    /// Seconds ahead of UTC.
    offset: Option<i64>,
}

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// Splits off the leading characters that pass.
fn take<'a>(rest: &mut &'a str, passes: fn(char) -> bool) -> &'a str {
    let (taken, after) = rest.split_at(rest.find(|c| !passes(c)).unwrap_or(rest.len()));
    *rest = after;
    taken
}

fn digits<'a>(rest: &mut &'a str) -> &'a str {
    take(rest, |c| c.is_ascii_digit())
}

fn skip(rest: &mut &str, marks: &[char]) -> bool {
    rest.strip_prefix(marks).map(|after| *rest = after).is_some()
}

impl Written {
    /// `text` is in lower case.
    fn parse(text: &str) -> Option<Self> {
        let (mut written, mut rest, mut has_clock) = (Self::default(), text, false);
        while let Some(next) = rest.chars().next() {
            if next.is_ascii_digit() {
                let number = digits(&mut rest);
                let is_compact_clock = number.len() == 6 && written.parts.len() == 3;
                if !has_clock && ((number.len() <= 2 && rest.starts_with(':')) || is_compact_clock)
                {
                    (written.clock, has_clock) = (clock(number, &mut rest)?, true);
                } else if number.len() == 8 {
                    for part in [&number[..4], &number[4..6], &number[6..]] {
                        written.parts.push((part.parse().ok()?, part.len()));
                    }
                } else {
                    written.parts.push((number.parse().ok()?, number.len()));
                }
            } else if next.is_ascii_alphabetic() {
                let word =
                    take(&mut rest, |c| c.is_ascii_alphabetic() || c == '.').replace('.', "");
                written.word(&word, has_clock)?;
            } else if has_clock && matches!(next, '+' | '-') {
                rest = &rest[1..];
                let mut zone = digits(&mut rest).to_owned();
                if skip(&mut rest, &[':']) {
                    zone += digits(&mut rest);
                }
                let (hours, minutes) =
                    zone.split_at(if zone.len() > 2 { zone.len() - 2 } else { zone.len() });
                let minutes =
                    60 * i64::from(hours.parse::<u8>().ok()?) + minutes.parse().unwrap_or(0);
                written.offset = Some(if next == '-' { -60 } else { 60 } * minutes);
            } else if next.is_whitespace() || "-/.,:[]年月日".contains(next) {
                rest = &rest[next.len_utf8()..];
            } else {
                return None;
            }
        }
        Some(written)
    }

    fn word(&mut self, word: &str, has_clock: bool) -> Option<()> {
        const HALF_DAY: i64 = 12 * 3600 * SECOND;
        let begins = |name: &&str| word.len() >= 3 && name.starts_with(word);
        match word {
            "am" | "pm" if has_clock => {
                self.clock = self.clock % HALF_DAY + i64::from(word == "pm") * HALF_DAY
            }
            "z" | "utc" | "gmt" => self.offset = self.offset.or(Some(0)),
            "t" | "at" | "of" | "st" | "nd" | "rd" | "th" => {}
            _ if WEEKDAYS.iter().any(begins) => {}
            _ => self.named_month = Some(1 + MONTHS.iter().position(begins)? as u32),
        }
        Some(())
    }

    fn instant(&self, order: Order) -> Option<i64> {
        let (year, month, day) = match (self.named_month, &self.parts[..], order) {
            (Some(month), &[year @ (_, 4), day], _) | (Some(month), &[day, year], _) => {
                (year, month, day.0)
            }
            (None, &[year @ (_, 4), month, day], _)
            | (None, &[year, month, day @ (_, 1 | 2)], Order::Ymd) => (year, month.0, day.0),
            (None, &[day, month, year], Order::Dmy) | (None, &[month, day, year], Order::Mdy) => {
                (year, month.0, day.0)
            }
            _ => return None,
        };
        let year = match year {
            (year, 4) => year,
            (year, 2) => year + if year < 69 { 2000 } else { 1900 },
            _ => return None,
        };
        let midnight = NaiveDate::from_ymd_opt(year as i32, month, day)?.and_hms_opt(0, 0, 0)?;
        let seconds = midnight.and_utc().timestamp() - self.offset.unwrap_or(0);
        seconds.checked_mul(SECOND)?.checked_add(self.clock)
    }
}

/// The time of day that begins with these digits.
fn clock(first: &str, rest: &mut &str) -> Option<i64> {
    let parts = if first.len() == 6 {
        [&first[..2], &first[2..4], &first[4..]]
    } else {
        let mut next = || if skip(rest, &[':']) { digits(rest) } else { "0" };
        [first, next(), next()]
    };
    let [hours, minutes, seconds] = parts.map(|part| part.parse::<i64>().ok());
    let (hours, minutes, seconds) =
        (hours.filter(|&h| h <= 24)?, minutes.filter(|&m| m < 60)?, seconds.filter(|&s| s <= 60)?);
    let fraction = if skip(rest, &['.', ',']) { digits(rest) } else { "" };
    let nanoseconds = (0..9).fold(0, |sum, place| {
        10 * sum + fraction.as_bytes().get(place).map_or(0, |digit| i64::from(digit - b'0'))
    });
    Some(((hours * 60 + minutes) * 60 + seconds) * SECOND + nanoseconds)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn order(texts: &[&str]) -> Result<Vec<usize>, String> {
        let (mut column, mut numbers) = (TimeColumn::new(None), Numbers::new(None));
        texts.iter().try_for_each(|text| column.push(Cell::text(text), &mut numbers))?;
        column.finish(&numbers).map_err(|(_, cause)| cause)
    }

    #[test]
    fn one_instant_in_many_spellings() {
        for text in [
            "2019-11-24 15:01:03",
            "2019-11-24T16:31:03.000+01:30",
            "20191124T150103Z",
            "24.11.2019 15:01:03",
            "24/11/19 3:01:03 p.m.",
            "Sun Nov 24 15:01:03 2019",
            "Sunday, November 24th, 2019 at 10:01:03 AM -0500",
            "24NOV2019:15:01:03",
            "[24/Nov/2019:15:01:03 +0000]",
            "24-Nov-2019 15:01:03 UTC",
        ] {
            let instant = Written::parse(&text.to_lowercase()).and_then(|w| w.instant(Order::Dmy));
            assert_eq!(instant, Some(1_574_607_663 * SECOND), "{text}");
        }
    }

    #[test]
    fn the_order_is_found_or_refused() {
        assert_eq!(order(&["02/01/2020", "01/02/2020", "13/01/2020"]).unwrap(), [0, 2, 1]);
        assert_eq!(order(&["01/03/2020", "01/02/2020"]).unwrap(), [1, 0]);
        assert_eq!(order(&["10", "9", "9", "2"]).unwrap(), [3, 2, 1, 0]);
        assert_eq!(order(&["1700000000000000002", "1700000000000000001"]).unwrap(), [1, 0]);
        assert!(order(&["02/01/2020", "01/02/2020"]).unwrap_err().contains("--date-order"));
        assert!(order(&["2020-01-01", "43831"]).unwrap_err().contains("mixes"));
        assert!(order(&["2020-01-01 10:00Z", "2020-01-01 11:00"]).unwrap_err().contains("zone"));
        assert!(order(&["2020-02-30"]).is_err() && order(&["10:15:00"]).is_err());
    }
}
