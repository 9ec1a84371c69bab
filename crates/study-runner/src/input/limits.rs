//! Sizes past which an input table is refused.

use std::io::Read;

use crate::words;

pub(super) const FILE_BYTES: u64 = 50_000_000_000;
/// For formats that must be in memory whole.
const WHOLE_BYTES: u64 = 250_000_000;
pub(super) const LINE_BYTES: usize = 10_000_000;
const ROWS: u64 = 200_000_000;

pub(super) fn check_size(size: u64, limit: u64, what: &str) -> Result<(), String> {
    if size <= limit {
        return Ok(());
    }
    Err(format!("it is larger than the limit of {} for {what}", words::bytes(limit as f64)))
}

pub(super) fn read_whole(
    from: impl Read,
    size: Option<u64>,
    what: &str,
) -> Result<Vec<u8>, String> {
    check_size(size.unwrap_or(0), WHOLE_BYTES, what)?;
    let mut bytes = Vec::new();
    from.take(WHOLE_BYTES + 1).read_to_end(&mut bytes).map_err(|cause| cause.to_string())?;
    check_size(bytes.len() as u64, WHOLE_BYTES, what).map(|()| bytes)
}

/// The most rows of so many columns, and that limit in words.
pub(super) fn rows(columns: usize) -> (u64, String) {
    let memory = crate::study::limits::memory();
    // Working on the rows takes about as much as six more columns.
    let fitting = (0.8 * memory / (8.0 * (columns + 6) as f64)) as u64;
    let limit = format!("the limit of {}", words::counted(fitting.min(ROWS), "row"));
    if fitting < ROWS {
        (fitting, format!("{limit} that fit in {} of memory", words::bytes(memory)))
    } else {
        (ROWS, limit)
    }
}
