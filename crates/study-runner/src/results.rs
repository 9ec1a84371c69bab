//! Reading a results folder.

use std::path::Path;

use crate::catalog::Registry;
use crate::error::{Error, Result};
use crate::plan;
use crate::store::{self, Folder, Index, Manifest, Slice};
use crate::study::Study;
use crate::table::{Table, parquet};
use crate::{run, summary, words};

pub(crate) struct Results<'a> {
    pub(crate) folder: Folder,
    pub(crate) manifest: Manifest,
    registry: &'a Registry,
}

impl<'a> Results<'a> {
    pub(crate) fn open(root: &Path, registry: &'a Registry) -> Result<Self> {
        let folder = Folder::new(root);
        Ok(Self { manifest: Manifest::read(&folder)?, folder, registry })
    }

    /// The stored summary or, if the study is unfinished, that of the blocks so far.
    pub(crate) fn summary(&self) -> Result<Table> {
        if self.manifest.finished {
            self.stored("summary")
        } else {
            self.with_blocks(|study, slices| summary::summarise(&study.header, slices))
        }
    }

    /// `None` if the study has no diagnostics.
    pub(crate) fn diagnostics(&self) -> Result<Option<Table>> {
        match (self.manifest.diagnostics, self.manifest.finished) {
            (false, _) => Ok(None),
            (true, true) => self.stored("diagnostics").map(Some),
            (true, false) => {
                self.with_blocks(|study, slices| summary::diagnose(&study.header, slices)).map(Some)
            }
        }
    }

    fn stored(&self, name: &str) -> Result<Table> {
        let path = self.folder.table(name);
        parquet::read(&path).map_err(|cause| {
            Error::bad_path("read", &path, format!("{cause}. Run the study again to repair it"))
        })
    }

    /// Hands over the table of replications, a piece at a time.
    pub(crate) fn replications(&self, mut each: impl FnMut(Table) -> Result<()>) -> Result<()> {
        self.with_blocks(|_, slices| {
            if self.manifest.finished
                && slices.iter().any(|slice| !slice.selection.missing(&slice.range).is_empty())
            {
                return Err(Error::bad_path(
                    "read every replication from",
                    &self.folder.parts(),
                    "a part is missing or damaged. Run the study again to repair it",
                ));
            }
            let batches = store::batches(slices);
            if batches.is_empty() {
                return each(store::table_of(&[])?);
            }
            batches.iter().try_for_each(|batch| each(store::table_of(batch)?))
        })
    }

    fn with_blocks<T>(&self, read: impl FnOnce(&Study, &[Slice]) -> Result<T>) -> Result<T> {
        let (study, mut index) = (self.manifest.study(self.registry)?, Index::default());
        index.scan(std::slice::from_ref(&self.folder))?;
        let plans = plan::prepare(&study, &study.cells, &mut |pilots| {
            pilots
                .iter()
                .map(|pilot| index.select(&pilot.job, &(0..pilot.job.replications)))
                .collect()
        })?;
        let selections = plans
            .iter()
            .map(|plan| index.select(&plan.job, &plan.all()))
            .collect::<Result<Vec<_>>>()?;
        read(&study, &run::slices(&plans, &selections))
    }

    /// The label of an unfinished study, with its true counts.
    pub(crate) fn unfinished(&self, summary: &Table) -> Option<String> {
        let mut cells = std::collections::HashSet::new();
        let first_rows = (0..summary.rows()).filter(|&row| cells.insert(summary.text(row, "cell")));
        let done: f64 = first_rows
            .flat_map(|row| ["replications", "failures"].map(|name| summary.number(row, name)))
            .flatten()
            .sum();
        let (done, wanted) = (
            words::grouped(done as u64),
            words::grouped(cells.len() as u64 * self.manifest.replications),
        );
        (!self.manifest.finished).then(|| format!("UNFINISHED: {done} of {wanted} replications are done. Run the study again to finish it."))
    }
}
