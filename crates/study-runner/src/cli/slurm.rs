//! `dirstab slurm`.

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;
use std::process::Command;

use super::run::Named;
use crate::catalog::Registry;
use crate::error::{Error, Result};
use crate::results::Results;
use crate::run::{MOST_SHARDS, RunOptions, Session, shard_list};
use crate::slurm::{Submission, command_for};
use crate::store::{Folder, Manifest};
use crate::table::overview;
use crate::{plan, words};

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    named: Named,
    /// How many shares to split the study into
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=MOST_SHARDS))]
    shards: u64,
    /// The results folder, which every node must see [default: results/NAME]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The most tasks of an array that may run at a time
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    at_once: Option<u64>,
    /// Submit the jobs, and do not only write their scripts
    #[arg(long)]
    submit: bool,
    /// Submit them, wait for the merge, and print the table
    #[arg(long)]
    wait: bool,
    /// Options for sbatch, such as --time=2:00:00 --cpus-per-task=8
    #[arg(last = true, value_name = "SBATCH_OPTIONS")]
    sbatch: Vec<OsString>,
}

impl Arguments {
    pub(super) fn execute(self, registry: &Registry, out: &mut dyn Write) -> Result<()> {
        let is_array = |option: &OsString| {
            let option = option.to_string_lossy();
            option.starts_with("--array") || option.starts_with("-a")
        };
        if self.sbatch.iter().any(is_array) {
            return Err(Error::Input("--shards sets the array, so --array cannot go to sbatch; to limit the tasks that run at once, use --at-once N".into()));
        }
        let study = self.named.load(registry)?;
        let root = self.out.unwrap_or_else(|| study.default_folder());
        let root = std::path::absolute(&root)
            .map_err(|cause| Error::bad_path("write results to", &root, cause))?;
        let (options, folders, fingerprint) = (
            RunOptions { threads: 1, ..RunOptions::new(&root) },
            [Folder::new(&root)],
            plan::fingerprint(&study),
        );
        let session = Session::new(&study, &options, false)?;
        let held = || {
            Ok::<_, Error>(
                Manifest::find(&folders[0])?.filter(|held| held.fingerprint == fingerprint),
            )
        };
        let mut missing = session.missing_shards(&folders, self.shards)?;
        // Even with every block stored, one task must make the folder this study's for the merge.
        if missing.is_empty()
            && held()?.is_none_or(|held| !held.finished && held.shards != Some(self.shards))
        {
            missing.push(0);
        }

        let program = std::env::current_exe()
            .map_err(|cause| Error::Failed(format!("cannot find this program's path: {cause}")))?;
        let scripts =
            root.join("slurm").join(format!("{}-{}", &fingerprint.to_string()[..8], self.shards));
        words::note(&format!(
            "{} of {} to run; logs go to {}",
            missing.len(),
            words::counted(self.shards, "shard"),
            scripts.join("logs").display()
        ));
        let script = Submission {
            study: &study,
            program,
            results: root.clone(),
            scripts,
            shards: self.shards,
            missing,
            at_once: self.at_once,
            sbatch_options: &self.sbatch,
        }
        .write()?;
        if !self.submit && !self.wait {
            return Ok(writeln!(out, "{}", command_for(&script))?);
        }

        let mut submit = Command::new("sh");
        submit.arg(&script).args(self.wait.then_some("--wait"));
        if self.wait {
            submit.stdout(std::io::stderr());
        }
        let status = submit.status().map_err(|cause| Error::storage("run", &script, cause))?;
        // sbatch --wait can return 0 for a job that was cancelled, so the results themselves decide.
        match (self.wait, status.code()) {
            (_, Some(127)) => Err(Error::Input(format!(
                "sbatch is not on the PATH; on the cluster, run {}",
                command_for(&script)
            ))),
            (false, Some(0)) => Ok(()),
            (false, _) => {
                Err(Error::Failed("sbatch refused the job; see its message above".into()))
            }
            (true, _) if held()?.is_some_and(|held| held.finished) => {
                let summary = Results::open(&root, registry)?.summary()?;
                Ok(out.write_all(
                    overview(&summary, &super::heading(study.name(), &study.header.description))
                        .as_bytes(),
                )?)
            }
            (true, _) => {
                let missing = session.missing_shards(&folders, self.shards)?;
                let what = if missing.is_empty() {
                    "the merge did not run".into()
                } else {
                    format!("these shards are missing: {}", shard_list(&missing, ", "))
                };
                Err(Error::Failed(format!(
                    "the study is unfinished, as {what}. See the logs, and submit it again to run only what is missing"
                )))
            }
        }
    }
}
