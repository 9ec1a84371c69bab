//! Running a study: do what is missing from its folder, then derive the tables.

mod execute;
mod forecast;

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use bandit_sim::InstructionSet;

use self::execute::{Assignment, execute};
pub(crate) use self::forecast::Forecast;
use crate::error::{Error, Result};
use crate::plan::{self, CellPlan, Pilot};
use crate::simulate::{PilotWorker, Scorer, Watch, Worker};
use crate::store::{Folder, Index, Job, Manifest, Selection, Slice, Writer, export, write_whole};
use crate::study::Study;
use crate::table::{Table, parquet};
use crate::{summary, words};

/// How to run a study. None of it changes the results.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RunOptions {
    /// The results folder.
    pub folder: PathBuf,
    /// By default, as many as this process has CPUs.
    pub threads: usize,
    /// The widest vector instructions to use.
    pub instruction_set: InstructionSet,
    /// Whether to remove the folder's stored results first.
    pub fresh: bool,
    /// Whether to keep progress off standard error. Repairs are reported there all the same.
    pub quiet: bool,
    /// Set it to stop the run. What has finished is stored.
    pub stop: Arc<AtomicBool>,
}

impl RunOptions {
    /// The defaults, with results in `folder`.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        Self {
            folder: folder.into(),
            threads,
            instruction_set: InstructionSet::best(),
            fresh: false,
            quiet: false,
            stop: Arc::default(),
        }
    }
}

impl Study {
    /// Runs what the folder lacks, writes the tables there, and returns the summary.
    pub fn run(&self, options: &RunOptions) -> Result<Table> {
        Session::new(self, options, false)?.run()
    }
}

pub(crate) fn interrupted() -> Error {
    Error::Interrupted("stopped. The finished blocks are stored: run the same command again, without --fresh, to go on".into())
}

/// One run of one study.
pub(crate) struct Session<'a> {
    study: &'a Study,
    options: &'a RunOptions,
    folder: Folder,
    pool: rayon::ThreadPool,
    pub(crate) watch: Arc<Watch>,
}

impl<'a> Session<'a> {
    pub(crate) fn new(study: &'a Study, options: &'a RunOptions, timed: bool) -> Result<Self> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(options.threads).build();
        let pool = pool.map_err(|cause| {
            Error::Failed(format!("cannot start {} threads: {cause}", options.threads))
        })?;
        Ok(Self {
            study,
            options,
            folder: Folder::new(&options.folder),
            pool,
            watch: Arc::new(Watch::new(timed)),
        })
    }

    pub(crate) fn run(&self) -> Result<Table> {
        let (study, folder) = (self.study, &self.folder);
        let forecast = self.pool.install(|| {
            Forecast::new(study, self.pool.current_num_threads(), self.options.instruction_set)
        })?;
        forecast.cautions.iter().for_each(|caution| words::note(caution));
        Manifest::find(folder)?;
        let _lock = folder.lock()?;
        let mut manifest = self.take_over()?;

        let mut index = Index::default();
        let plans =
            plan::prepare(study, &study.cells, &mut |pilots| self.run_pilots(&mut index, pilots))?;
        let jobs = || plans.iter().map(|plan| &plan.job);
        let mut selections = self.select(&mut index, jobs())?;
        let assignments = self.assign(&plans, &selections, &forecast);
        if !assignments.is_empty() {
            folder.set_aside(&manifest.fingerprint.to_string())?;
            manifest.write(folder, study)?;
            self.pool.install(|| export(folder, "", &slices(&plans, &selections)))?;
            execute(self, "simulating", assignments, Writer::new(folder, "", plans.iter()))?;
            selections = self.select(&mut index, jobs())?;
        }

        let slices = slices(&plans, &selections);
        if slices.iter().any(|slice| !slice.selection.missing(&slice.range).is_empty()) {
            return Err(Error::Failed(format!(
                "some blocks vanished from {} during the run; run it again",
                folder.parts().display()
            )));
        }
        let table = self.pool.install(|| {
            export(folder, "", &slices).and_then(|()| summary::summarise(&study.header, &slices))
        })?;
        write_whole(&folder.table("summary"), |out| parquet::write(&table, out))?;
        if study.header.diagnostics {
            let diagnostics = self.pool.install(|| summary::diagnose(&study.header, &slices))?;
            write_whole(&folder.table("diagnostics"), |out| parquet::write(&diagnostics, out))?;
        }
        manifest.finished = true;
        manifest.write(folder, study).map(|()| table)
    }

    /// Makes the folder this study's. Another study's tables are set aside and its blocks are kept.
    fn take_over(&self) -> Result<Manifest> {
        let manifest = Manifest::new(self.study, plan::fingerprint(self.study));
        if self.options.fresh {
            self.folder.clear()?;
        }
        match Manifest::find(&self.folder)? {
            Some(earlier) if earlier.fingerprint == manifest.fingerprint => return Ok(manifest),
            Some(earlier) => self.folder.set_aside(&earlier.fingerprint.to_string())?,
            None => self.folder.set_aside("unknown")?,
        }
        manifest.write(&self.folder, self.study).map(|()| manifest)
    }

    fn run_pilots(&self, index: &mut Index, pilots: &[Pilot]) -> Result<Vec<Selection>> {
        let (mut assignments, mut assigned) = (Vec::new(), HashSet::new());
        for (pilot, selection) in
            pilots.iter().zip(self.select(index, pilots.iter().map(|pilot| &pilot.job))?)
        {
            let missing = selection.missing(&(0..pilot.job.replications));
            if !missing.is_empty() && assigned.insert(pilot.job.key) {
                let (owned, set) = (pilot.clone(), self.options.instruction_set);
                let hire = move || Ok(Arc::new(PilotWorker::new(&owned, set)?) as Arc<dyn Worker>);
                assignments.push(Assignment {
                    job: pilot.job.clone(),
                    missing,
                    nanoseconds: hire()?.cost().nanoseconds,
                    hire: Box::new(hire),
                });
            }
        }
        execute(
            self,
            "pilot runs",
            assignments,
            Writer::new(&self.folder, "", std::iter::empty()),
        )?;
        self.select(index, pilots.iter().map(|pilot| &pilot.job))
    }

    fn select<'j>(
        &self,
        index: &mut Index,
        jobs: impl Iterator<Item = &'j Job>,
    ) -> Result<Vec<Selection>> {
        index.scan(std::slice::from_ref(&self.folder))?;
        let selections = jobs.map(|job| index.select(job, &(0..job.replications))).collect();
        for (path, cause) in index.damaged.drain(..) {
            words::note(&format!(
                "{} is damaged ({cause}); it is set aside, and its replications are run again",
                path.display()
            ));
            let _ = std::fs::rename(&path, path.with_extension("damaged"));
        }
        selections
    }

    fn assign(
        &self,
        plans: &[CellPlan],
        selections: &[Selection],
        forecast: &Forecast,
    ) -> Vec<Assignment> {
        let (mut assignments, mut left) = (Vec::new(), 0);
        for ((plan, selection), cost) in plans.iter().zip(selections).zip(&forecast.costs) {
            let missing = selection.missing(&plan.all());
            left += missing.iter().map(|range| range.end - range.start).sum::<u64>();
            if !missing.is_empty() {
                let (header, owned, set) =
                    (self.study.header.clone(), plan.clone(), self.options.instruction_set);
                let hire =
                    move || Ok(Arc::new(Scorer::new(&header, &owned, set)?) as Arc<dyn Worker>);
                assignments.push(Assignment {
                    job: plan.job.clone(),
                    missing,
                    nanoseconds: cost.nanoseconds,
                    hire: Box::new(hire),
                });
            }
        }
        let wanted = plans.len() as u64 * self.study.header.replications;
        if left < wanted && !self.options.quiet {
            words::note(&format!(
                "reusing stored results for {} of {}",
                words::grouped(wanted - left),
                words::counted(wanted, "replication")
            ));
        }
        assignments
    }
}

pub(crate) fn slices<'a>(plans: &'a [CellPlan], selections: &'a [Selection]) -> Vec<Slice<'a>> {
    plans
        .iter()
        .zip(selections)
        .map(|(plan, selection)| Slice { plan, selection, range: plan.all() })
        .collect()
}
