//! CSV and its relatives.
//!
//! Not the `csv` crate's reader, which miscounts lines after CRLF or a blank line, takes a quote
//! after a space for text, and lets a stray quote swallow the rows below it.

use std::io::{self, Read};
use std::ops::Range;

use super::header::{self, Totals};
use super::lines::Lines;
use super::{Cell, Collector};
use crate::error::Result;

const DELIMITERS: [u8; 5] = *b",;\t| ";

struct Records<R> {
    lines: Lines<R>,
    delimiter: u8,
    /// The header's fields, once it is known.
    width: usize,
    text: Vec<u8>,
    fields: Vec<Range<usize>>,
    /// Where the record began.
    line: u64,
}

impl<R: Read> Records<R> {
    fn new(reader: R, delimiter: u8) -> Self {
        let (text, fields) = Default::default();
        Self { lines: Lines::new(reader), delimiter, width: 0, text, fields, line: 0 }
    }

    fn field(&self, index: usize) -> &[u8] {
        self.text[self.fields[index].clone()].trim_ascii()
    }

    fn texts(&self) -> Vec<String> {
        (0..self.fields.len()).map(|i| String::from_utf8_lossy(self.field(i)).into()).collect()
    }

    /// Moves to the next record that holds anything. False if there is none.
    fn advance(&mut self) -> io::Result<bool> {
        loop {
            self.text.clear();
            self.fields.clear();
            self.line = self.lines.number + 1;
            if !self.lines.append(&mut self.text)? {
                return Ok(false);
            }
            if memchr::memchr(b'"', &self.text).is_some() {
                self.split_quoted()?;
            } else {
                let mut start = 0;
                for end in memchr::memchr_iter(self.delimiter, &self.text).chain([self.text.len()])
                {
                    self.fields.push(start..end);
                    start = end + 1;
                }
            }
            // The second is the end-of-file mark of DOS.
            if (0..self.fields.len()).any(|index| !matches!(self.field(index), b"" | b"\x1a")) {
                return Ok(true);
            }
        }
    }

    /// Removes the quoting in place, taking in more lines while a quote is open.
    fn split_quoted(&mut self) -> io::Result<()> {
        let (mut read, mut written, mut start, mut open) = (0, 0, 0, false);
        while read < self.text.len() || open {
            if read == self.text.len() {
                self.text.push(b'\n');
                let more = self.lines.append(&mut self.text)?;
                let added = &self.text[read..];
                let fields = 1 + memchr::memchr_iter(self.delimiter, added).count();
                if !more
                    || (self.width > 1
                        && fields == self.width
                        && self.fields.len() + 1 == self.width)
                {
                    return Err(io::Error::other("a quote opens here and is not closed"));
                }
                if self.width > 1 && fields == self.width && !added.contains(&b'"') {
                    return Err(io::Error::other("a quote opens here and runs over the next row"));
                }
            }
            let byte = self.text[read];
            read += 1;
            match byte {
                b'"' if open && self.text.get(read) == Some(&b'"') => read += 1,
                b'"' if open || self.text[start..written].trim_ascii().is_empty() => {
                    open = !open;
                    continue;
                }
                _ if byte == self.delimiter && !open => {
                    self.fields.push(start..written);
                    start = written;
                    continue;
                }
                _ => {}
            }
            self.text[written] = byte;
            written += 1;
        }
        self.fields.push(start..written);
        Ok(())
    }
}

/// `start` is the beginning of `text`, and `size` the file's size if that is known.
pub(super) fn read(
    start: &[u8],
    text: impl Read,
    size: Option<u64>,
    collector: &mut Collector,
) -> Result<()> {
    let candidates = DELIMITERS.into_iter().rev().filter_map(|delimiter| {
        let (mut records, mut rows) = (Records::new(start, delimiter), Vec::new());
        while rows.len() < header::SEARCHED && records.advance().unwrap_or(false) {
            rows.push(records.texts());
        }
        // Any sentence has spaces, so they must show their worth.
        let found = header::find(&rows, collector.wanted);
        found.filter(|found| delimiter != b' ' || found.merit.0 > 1).map(|found| (found, delimiter))
    });
    let (found, delimiter) = candidates.max_by_key(|(found, _)| found.merit).unwrap_or_default();

    let mut records = Records::new(text, if delimiter == 0 { b',' } else { delimiter });
    collector.numbers.points_may_group = delimiter == b';';
    collector.unit("line");
    let advance = |records: &mut Records<_>, collector: &Collector| {
        records.advance().map_err(|cause| collector.error_at(records.line, cause))
    };
    for _ in 0..=found.row {
        if !advance(&mut records, collector)? {
            return Err(collector.error("it is empty"));
        }
    }
    if found.row > 0 {
        collector.note(format!("line {} is taken for the header", records.line));
    }
    let names = records.texts();
    collector.begin(&names)?;
    records.width = names.len();
    let named = names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
    if let Some(size) = size.filter(|&size| size > 2 * start.len() as u64) {
        // Halved, as later lines may be longer. The true count is checked too.
        let lines = memchr::memchr_iter(b'\n', start).count() as u64;
        collector.expect_rows(size / start.len() as u64 * lines / 2)?;
    }

    let mut totals = Totals::default();
    while advance(&mut records, collector)? {
        let count = records.fields.len();
        if count < named || (names.len()..count).any(|index| !records.field(index).is_empty()) {
            let hint = if count > named && delimiter == b',' {
                "; text or numbers with commas need quotes"
            } else {
                ""
            };
            let cause = format!("the header has {named} fields, and this row has {count}{hint}");
            return Err(collector.error_at(records.line, cause));
        }
        let first = (0..count).map(|index| records.field(index)).find(|field| !field.is_empty());
        totals.observe(records.line, first.unwrap_or_default());
        collector.row(records.line, |position| Cell::Text(records.field(position)))?;
    }
    totals.check(collector)
}
