//! What is stored, and which of it a job can use.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use super::folder::Folder;
use super::part::{Entry, Part};
use super::segment::{ColumnId, GroupSums, Job};
use crate::error::{Error, Result};
use crate::study::Key;

#[derive(Clone, Debug)]
struct Stored {
    part: Arc<Part>,
    index: usize,
}

impl Stored {
    fn entry(&self) -> &Entry {
        &self.part.segments[self.index]
    }
}

/// The segments in some folders, by job.
#[derive(Default)]
pub(crate) struct Index {
    segments: HashMap<Key, Vec<Stored>>,
    /// Whether each part that has been looked at is sound.
    sound: HashMap<PathBuf, bool>,
    /// Damaged parts that have not been reported yet, with the cause.
    pub(crate) damaged: Vec<(PathBuf, String)>,
}

impl Index {
    /// Reads the parts' headers anew. What is known of their soundness is kept.
    pub(crate) fn scan(&mut self, folders: &[Folder]) -> Result<()> {
        self.segments.clear();
        for folder in folders {
            for path in folder.part_files()? {
                match Part::open(&path) {
                    Ok(part) => {
                        let part = Arc::new(part);
                        for (index, entry) in part.segments.iter().enumerate() {
                            self.segments
                                .entry(entry.job)
                                .or_default()
                                .push(Stored { part: part.clone(), index });
                        }
                    }
                    Err(cause) => self.give_up(path, &cause)?,
                }
            }
        }
        // Of segments that overlap, the largest is used.
        self.segments.values_mut().for_each(|stored| {
            stored.sort_by_key(|stored| std::cmp::Reverse(stored.entry().count()))
        });
        Ok(())
    }

    fn give_up(&mut self, path: PathBuf, cause: &io::Error) -> Result<()> {
        let first_time = self.sound.insert(path.clone(), false).is_none();
        match cause.kind() {
            io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof if first_time => {
                self.damaged.push((path, cause.to_string()))
            }
            // A running study replaces its newest part as it grows.
            io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof | io::ErrorKind::NotFound => {
            }
            _ => return Err(Error::storage("read", &path, cause)),
        }
        Ok(())
    }

    fn is_sound(&mut self, part: &Part) -> Result<bool> {
        if !self.sound.contains_key(&part.path) {
            match part.verify() {
                Ok(()) => drop(self.sound.insert(part.path.clone(), true)),
                Err(cause) => self.give_up(part.path.clone(), &cause)?,
            }
        }
        Ok(self.sound[&part.path])
    }

    /// Sound segments that touch `within`, have the job's columns, and hold no replication twice.
    pub(crate) fn select(&mut self, job: &Job, within: &Range<u64>) -> Result<Selection> {
        let (mut selection, mut complete) = (Selection::default(), HashMap::new());
        for stored in self.segments.get(&job.key).cloned().unwrap_or_default() {
            let entry = stored.entry();
            let fits = entry.ranges.iter().all(|range| {
                range.end <= job.replications && selection.pieces_in(range).next().is_none()
            });
            let usable = fits
                && entry
                    .ranges
                    .iter()
                    .any(|range| range.start < within.end && within.start < range.end)
                && *complete
                    .entry((Arc::as_ptr(&stored.part), entry.layout))
                    .or_insert_with(|| stored.part.has_columns(entry.layout, &job.columns));
            if usable && self.is_sound(&stored.part)? {
                let mut row = 0;
                for range in &entry.ranges {
                    selection.pieces.insert(
                        range.start,
                        Piece { end: range.end, segment: selection.segments.len(), row },
                    );
                    row += range.end - range.start;
                }
                selection.segments.push(stored);
            }
        }
        Ok(selection)
    }
}

/// Consecutive replications within one segment, from this row of it.
#[derive(Debug)]
struct Piece {
    end: u64,
    segment: usize,
    row: u64,
}

/// The stored replications of one job, each exactly once.
#[derive(Debug, Default)]
pub(crate) struct Selection {
    segments: Vec<Stored>,
    /// By first replication.
    pieces: BTreeMap<u64, Piece>,
}

impl Selection {
    /// The pieces that overlap `within`, in order, each with its first replication and the overlap.
    fn pieces_in(&self, within: &Range<u64>) -> impl Iterator<Item = (u64, &Piece, Range<u64>)> {
        let from = self
            .pieces
            .range(..=within.start)
            .next_back()
            .map_or(within.start, |(start, _)| *start);
        let (low, high) = (within.start, within.end);
        let clipped = self
            .pieces
            .range(from..high.max(from))
            .map(move |(&start, piece)| (start, piece, start.max(low)..piece.end.min(high)));
        clipped.filter(|(_, _, overlap)| !overlap.is_empty())
    }

    /// The stored replications of `within`, as increasing ranges that do not touch.
    pub(crate) fn present(&self, within: &Range<u64>) -> Vec<Range<u64>> {
        let mut ranges: Vec<Range<u64>> = Vec::new();
        for (_, _, range) in self.pieces_in(within) {
            match ranges.last_mut() {
                Some(last) if last.end == range.start => last.end = range.end,
                _ => ranges.push(range),
            }
        }
        ranges
    }

    pub(crate) fn missing(&self, within: &Range<u64>) -> Vec<Range<u64>> {
        let present = self.present(within);
        let starts = [within.start].into_iter().chain(present.iter().map(|range| range.end));
        let ends = present.iter().map(|range| range.start).chain([within.end]);
        starts.zip(ends).map(|(start, end)| start..end).filter(|gap| !gap.is_empty()).collect()
    }

    /// A column's values for the stored replications of `within`, in their order.
    pub(crate) fn column(&self, column: ColumnId, within: &Range<u64>) -> Result<Vec<f64>> {
        let count: u64 = self.pieces_in(within).map(|(_, _, range)| range.end - range.start).sum();
        let (mut values, mut reader) =
            (Vec::with_capacity(count as usize * column.width), Reader::default());
        for (start, piece, range) in self.pieces_in(within) {
            let (stored, rows) = (
                &self.segments[piece.segment],
                piece.row + range.start - start..piece.row + range.end - start,
            );
            reader.with(&stored.part, |file| {
                stored.part.read_column(file, stored.entry(), column, rows, &mut values)
            })?;
        }
        Ok(values)
    }

    pub(crate) fn sums(&self) -> Result<GroupSums> {
        let (mut sums, mut reader) = (GroupSums::default(), Reader::default());
        for stored in &self.segments {
            reader
                .with(&stored.part, |file| stored.part.add_sums(file, stored.entry(), &mut sums))?;
        }
        Ok(sums)
    }

    /// The reason behind each failure code.
    pub(crate) fn reasons(&self) -> BTreeMap<u64, String> {
        let mut seen = HashSet::new();
        let parts = self
            .segments
            .iter()
            .map(|stored| &stored.part)
            .filter(|part| seen.insert(Arc::as_ptr(part)));
        parts.flat_map(|part| part.reasons.clone()).collect()
    }
}

/// Keeps the last part open.
#[derive(Default)]
struct Reader<'a>(Option<(&'a Part, File)>);

impl<'a> Reader<'a> {
    fn with(
        &mut self,
        part: &'a Part,
        read: impl FnOnce(&mut File) -> io::Result<()>,
    ) -> Result<()> {
        let failed = |cause| Error::storage("read", &part.path, cause);
        let (_, file) = match &mut self.0 {
            Some(open) if std::ptr::eq(open.0, part) => open,
            slot => slot.insert((part, File::open(&part.path).map_err(failed)?)),
        };
        read(file).map_err(failed)
    }
}
