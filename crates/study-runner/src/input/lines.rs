//! Lines that end in LF, CRLF or CR, counted as an editor counts them.

use std::io::{self, BufRead, BufReader, Read};

use super::limits::LINE_BYTES;
use crate::words;

pub(super) struct Lines<R> {
    reader: BufReader<R>,
    after_return: bool,
    /// Of the line read last, from 1.
    pub(super) number: u64,
}

impl<R: Read> Lines<R> {
    pub(super) fn new(reader: R) -> Self {
        Self { reader: BufReader::with_capacity(1 << 18, reader), after_return: false, number: 0 }
    }

    /// Appends the next line, without its ending. False if there is none.
    pub(super) fn append(&mut self, line: &mut Vec<u8>) -> io::Result<bool> {
        let before = line.len();
        self.number += 1;
        loop {
            let buffer = self.reader.fill_buf()?;
            if buffer.is_empty() {
                return Ok(line.len() > before);
            }
            if std::mem::take(&mut self.after_return) && buffer[0] == b'\n' {
                self.reader.consume(1);
                continue;
            }
            let end = memchr::memchr2(b'\n', b'\r', buffer);
            line.extend_from_slice(&buffer[..end.unwrap_or(buffer.len())]);
            if line.len() > LINE_BYTES {
                let limit = words::bytes(LINE_BYTES as f64);
                return Err(io::Error::other(format!(
                    "the row is longer than the limit of {limit}"
                )));
            }
            self.after_return = end.is_some_and(|end| buffer[end] == b'\r');
            let used = end.map_or(buffer.len(), |end| end + 1);
            self.reader.consume(used);
            if end.is_some() {
                return Ok(true);
            }
        }
    }
}
