//! Excel workbooks.

use std::io::Cursor;
use std::ops::ControlFlow;

use calamine::{DataRef, Reader, Xlsx, XlsxError};

use super::header::{self, Totals};
use super::{Cell, Collector};
use crate::error::Result;
use crate::words;

/// Excel's own limit.
const COLUMNS: usize = 16_384;

type Book<'a> = Xlsx<Cursor<&'a [u8]>>;

pub(super) fn read(bytes: &[u8], sheet: Option<&str>, collector: &mut Collector) -> Result<()> {
    let damaged = |collector: &Collector, cause: XlsxError| {
        collector.error(format!("it is a zip file, but not a whole xlsx workbook: {cause}"))
    };
    let mut book = Book::new(Cursor::new(bytes)).map_err(|cause| damaged(collector, cause))?;
    let mut sheets = book.sheet_names();
    if let Some(sheet) = sheet {
        let known = sheets.iter().find(|name| name.to_lowercase() == sheet.to_lowercase()).cloned();
        sheets =
            vec![known.ok_or_else(|| collector.error(words::unknown("sheet", sheet, &sheets)))?];
    }

    let mut candidates = Vec::new();
    for sheet in sheets {
        let mut top: Vec<Vec<String>> = Vec::new();
        let read = each_row(&mut book, &sheet, |_, row| {
            top.push(row.iter().map(|value| cell(value).spelt()).collect());
            if top.len() < header::SEARCHED {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        });
        match read {
            Ok(()) | Err(XlsxError::NotAWorksheet(_)) => {}
            Err(cause) => return Err(damaged(collector, cause)),
        }
        let found = header::find(&top, collector.wanted);
        candidates.extend(found.map(|found| (top.swap_remove(found.row), found, sheet)));
    }
    let most = candidates.iter().map(|(_, found, _)| found.merit.0).max().unwrap_or(0);
    candidates.retain(|(_, found, _)| found.merit.0 == most);
    if candidates.len() > 1 && most > 0 {
        let sheets: Vec<String> =
            candidates.iter().map(|(.., sheet)| words::printable(sheet)).collect();
        let cause =
            format!("sheets {} have these columns; choose with --sheet", words::list(&sheets));
        return Err(collector.error(cause));
    }
    let (names, found, sheet) = candidates.first().ok_or_else(|| collector.error("it is empty"))?;
    collector.unit("sheet row");
    collector.begin(names)?;

    let (mut seen, mut totals, mut outcome) = (0, Totals::default(), Ok(()));
    let read = each_row(&mut book, sheet, |place, row| {
        if seen == found.row && seen > 0 {
            collector.note(format!("sheet row {place} is taken for the header"));
        } else if seen > found.row {
            let first = row.iter().map(cell).find(|cell| !cell.is_blank());
            totals.observe(place, if let Some(Cell::Text(text)) = first { text } else { b"" });
            outcome = collector.row(place, |position| row.get(position).map_or(Cell::Empty, cell));
        }
        seen += 1;
        if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    read.map_err(|cause| damaged(collector, cause))?;
    outcome.and_then(|()| totals.check(collector))
}

/// Visits the rows that hold anything, with their numbers. Only one is in memory at a time.
fn each_row(
    book: &mut Book,
    sheet: &str,
    mut visit: impl FnMut(u64, &[DataRef]) -> ControlFlow<()>,
) -> std::result::Result<(), XlsxError> {
    let (mut cells, mut row, mut number) = (book.worksheet_cells_reader(sheet)?, Vec::new(), 0);
    loop {
        let next = cells.next_cell()?;
        if next.as_ref().is_none_or(|next| next.get_position().0 != number) {
            let filled = row.iter().any(|value| !cell(value).is_blank());
            if filled && visit(u64::from(number) + 1, &row).is_break() {
                return Ok(());
            }
            row.clear();
        }
        let Some(next) = next else { return Ok(()) };
        let (line, column) = next.get_position();
        number = line;
        if (column as usize) < COLUMNS && *next.get_value() != DataRef::Empty {
            row.resize(row.len().max(column as usize + 1), DataRef::Empty);
            row[column as usize] = next.get_value().clone();
        }
    }
}

fn cell<'a>(value: &'a DataRef) -> Cell<'a> {
    match value {
        DataRef::Int(whole) => Cell::Integer(*whole),
        DataRef::Float(number) => Cell::Number(*number),
        DataRef::Bool(value) => Cell::boolean(*value),
        DataRef::DateTime(date) => Cell::Date(date.as_f64()),
        DataRef::SharedString(text) => Cell::text(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            Cell::text(text)
        }
        DataRef::Error(_) => Cell::text("#N/A"),
        DataRef::Empty => Cell::Empty,
    }
}
