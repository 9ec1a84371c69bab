//! One run of one study: do what is missing from its folder, then derive the tables.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

use super::execute::{Assignment, execute};
use super::shard::Shard;
use super::{Forecast, RunOptions};
use crate::error::{Error, Result};
use crate::plan::{self, CellPlan, Pilot};
use crate::simulate::{PilotWorker, Scorer, Watch, Worker};
use crate::store::{Folder, Index, Job, Manifest, Selection, Slice, Writer, export, write_whole};
use crate::study::Study;
use crate::table::{Table, parquet};
use crate::{summary, words};

pub(crate) struct Session<'a> {
    pub(super) study: &'a Study,
    pub(super) options: &'a RunOptions,
    pub(super) folder: Folder,
    pub(super) pool: rayon::ThreadPool,
    pub(crate) watch: Arc<Watch>,
    pub(super) forecast: Forecast,
    /// Of the study, as yet unfinished.
    pub(super) manifest: Manifest,
}

/// Some replications of some cells, all stored.
pub(super) struct Stored {
    plans: Vec<CellPlan>,
    selections: Vec<Selection>,
    ranges: Vec<Range<u64>>,
}

impl Stored {
    pub(super) fn slices(&self) -> Vec<Slice<'_>> {
        let cells = self.plans.iter().zip(&self.selections).zip(&self.ranges);
        cells
            .map(|((plan, selection), range)| Slice { plan, selection, range: range.clone() })
            .collect()
    }
}

impl<'a> Session<'a> {
    /// Everything that can be refused is refused here, before anything is written.
    pub(crate) fn new(study: &'a Study, options: &'a RunOptions, timed: bool) -> Result<Self> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(options.threads).build();
        let pool = pool.map_err(|cause| {
            Error::Failed(format!("cannot start {} threads: {cause}", options.threads))
        })?;
        let forecast = pool.install(|| {
            Forecast::new(study, pool.current_num_threads(), options.instruction_set)
        })?;
        forecast.cautions.iter().for_each(|caution| words::note(caution));
        let (folder, manifest) =
            (Folder::new(&options.folder), Manifest::new(study, plan::fingerprint(study)));
        Manifest::find(&folder)?;
        Ok(Self {
            study,
            options,
            folder,
            pool,
            watch: Arc::new(Watch::new(timed)),
            forecast,
            manifest,
        })
    }

    pub(crate) fn run(&self) -> Result<Table> {
        let _lock = self.folder.lock()?;
        if self.options.fresh {
            self.folder.clear()?;
        }
        self.take_over(None)?;
        self.finish()
    }

    /// With the folder locked and this study's: completes it, and writes its tables.
    pub(super) fn finish(&self) -> Result<Table> {
        let (study, folder) = (self.study, &self.folder);
        let stored = self.complete(None, &|| self.reopen(None))?;
        let slices = stored.slices();
        let (exported, summary) = self
            .pool
            .join(|| export(folder, "", &slices), || summary::summarise(&study.header, &slices));
        let summary = exported.and(summary)?;
        write_whole(&folder.table("summary"), |out| parquet::write(&summary, out))?;
        if study.header.diagnostics {
            let diagnostics = self.pool.install(|| summary::diagnose(&study.header, &slices))?;
            write_whole(&folder.table("diagnostics"), |out| parquet::write(&diagnostics, out))?;
        }
        Manifest { finished: true, ..self.manifest.clone() }.write(folder, study).map(|()| summary)
    }

    /// Makes the folder this study's, split into so many shards, unless it already is or is finished.
    pub(super) fn take_over(&self, shards: Option<u64>) -> Result<()> {
        match Manifest::find(&self.folder)? {
            Some(held)
                if held.is_of_same_study(&self.manifest)
                    && (held.finished || held.shards == shards) =>
            {
                Ok(())
            }
            Some(held) if !held.is_of_same_study(&self.manifest) => {
                words::note(&format!(
                    "{} held another study, or another version of this one. Its blocks are kept, but the tables and any merge are now this one's",
                    self.folder.root.display()
                ));
                self.reopen(shards)
            }
            _ => self.reopen(shards),
        }
    }

    /// Marks the study as unfinished. Any tables are set aside, and all blocks are kept.
    pub(super) fn reopen(&self, shards: Option<u64>) -> Result<()> {
        let held = Manifest::find(&self.folder)?;
        self.folder
            .set_aside(&held.map_or("unknown".into(), |held| held.fingerprint.to_string()))?;
        Manifest { shards, ..self.manifest.clone() }.write(&self.folder, self.study)
    }

    /// Runs what is missing of a shard, or of the whole study. `before_work` is called if anything is.
    pub(super) fn complete(
        &self,
        shard: Option<Shard>,
        before_work: &dyn Fn() -> Result<()>,
    ) -> Result<Stored> {
        let share = shard
            .unwrap_or(Shard::WHOLE)
            .share(&self.forecast.costs, self.study.header.replications);
        let cells: Vec<_> = share.iter().map(|(cell, _)| self.study.cells[*cell].clone()).collect();
        let mut index = Index::default();
        let plans =
            plan::prepare(self.study, &cells, &mut |pilots| self.run_pilots(&mut index, pilots))?;
        let mut stored = Stored {
            plans,
            selections: Vec::new(),
            ranges: share.iter().map(|(_, range)| range.clone()).collect(),
        };
        let select = |index: &mut Index, stored: &Stored| {
            self.select(
                index,
                stored.plans.iter().map(|plan| &plan.job).zip(stored.ranges.iter().cloned()),
            )
        };
        stored.selections = select(&mut index, &stored)?;

        let assign = |(slice, (cell, _)): (&Slice, &(usize, _))| {
            let (header, plan, set) =
                (self.study.header.clone(), slice.plan.clone(), self.options.instruction_set);
            let hire =
                Box::new(
                    move || Ok(Arc::new(Scorer::new(&header, &plan, set)?) as Arc<dyn Worker>),
                );
            Assignment {
                job: slice.plan.job.clone(),
                missing: slice.selection.missing(&slice.range),
                nanoseconds: self.forecast.costs[*cell].nanoseconds,
                hire,
            }
        };
        let assignments: Vec<Assignment> = stored
            .slices()
            .iter()
            .zip(&share)
            .map(assign)
            .filter(|assignment| !assignment.missing.is_empty())
            .collect();
        let count =
            |ranges: &[Range<u64>]| ranges.iter().map(|range| range.end - range.start).sum::<u64>();
        let (wanted, left) = (
            count(&stored.ranges),
            assignments.iter().map(|assignment| count(&assignment.missing)).sum::<u64>(),
        );
        if left < wanted && !self.options.quiet {
            words::note(&format!(
                "reusing stored results for {} of {}",
                words::grouped(wanted - left),
                words::counted(wanted, "replication")
            ));
        }
        if left > 0 {
            let owner = shard.map_or(String::new(), Shard::owner);
            before_work()?;
            self.pool.install(|| export(&self.folder, &owner, &stored.slices()))?;
            execute(
                self,
                "simulating",
                assignments,
                Writer::new(&self.folder, &owner, stored.plans.iter()),
            )?;
            stored.selections = select(&mut index, &stored)?;
        }
        match stored.slices().iter().all(|slice| slice.selection.missing(&slice.range).is_empty()) {
            true => Ok(stored),
            false => Err(self.vanished()),
        }
    }

    fn vanished(&self) -> Error {
        Error::Failed(format!(
            "some blocks vanished from {} during the run; run it again",
            self.folder.parts().display()
        ))
    }

    /// Shards that share a folder can run the same pilot at once. Their blocks may then overlap, and
    /// be replaced as they grow, so this goes on until what it has found is whole.
    fn run_pilots(&self, index: &mut Index, pilots: &[Pilot]) -> Result<Vec<Selection>> {
        for _ in 0..10 {
            let selections = self.select(
                index,
                pilots.iter().map(|pilot| (&pilot.job, 0..pilot.job.replications)),
            )?;
            let (mut assignments, mut assigned) = (Vec::new(), HashSet::new());
            for (pilot, selection) in pilots.iter().zip(&selections) {
                let missing = selection.missing(&(0..pilot.job.replications));
                if !missing.is_empty() && assigned.insert(pilot.job.key) {
                    let (owned, set) = (pilot.clone(), self.options.instruction_set);
                    let hire =
                        move || Ok(Arc::new(PilotWorker::new(&owned, set)?) as Arc<dyn Worker>);
                    assignments.push(Assignment {
                        job: pilot.job.clone(),
                        missing,
                        nanoseconds: hire()?.cost().nanoseconds,
                        hire: Box::new(hire),
                    });
                }
            }
            if assignments.is_empty() {
                return Ok(selections);
            }
            execute(
                self,
                "pilot runs",
                assignments,
                Writer::new(&self.folder, "", std::iter::empty()),
            )?;
        }
        Err(self.vanished())
    }

    fn select<'j>(
        &self,
        index: &mut Index,
        wanted: impl Iterator<Item = (&'j Job, Range<u64>)>,
    ) -> Result<Vec<Selection>> {
        index.scan(std::slice::from_ref(&self.folder))?;
        let selections = wanted.map(|(job, range)| index.select(job, &range)).collect();
        for (path, cause) in index.damaged.drain(..) {
            words::note(&format!(
                "{} is damaged ({cause}); it is set aside, and its replications are run again",
                path.display()
            ));
            let _ = std::fs::rename(&path, path.with_extension("damaged"));
        }
        selections
    }
}
