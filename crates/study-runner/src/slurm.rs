//! The scripts that run a study as a Slurm array, followed by its merge.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::run::shard_list;
use crate::store::write_whole;
use crate::study::Study;

/// Slurm's array indices stop at 1,000 by default, so more shards take several arrays.
const ARRAY_SIZE: u64 = 1_000;

pub(crate) struct Submission<'a> {
    pub(crate) study: &'a Study,
    /// Absolute paths, like `scripts`.
    pub(crate) program: PathBuf,
    pub(crate) results: PathBuf,
    pub(crate) scripts: PathBuf,
    pub(crate) shards: u64,
    /// The shards to run.
    pub(crate) missing: Vec<u64>,
    pub(crate) at_once: Option<u64>,
    pub(crate) sbatch_options: &'a [OsString],
}

/// One word for the shell, whatever bytes it holds.
fn quoted(word: impl AsRef<OsStr>) -> Vec<u8> {
    let pieces: Vec<&[u8]> =
        word.as_ref().as_encoded_bytes().split(|&byte| byte == b'\'').collect();
    [b"'", &pieces.join(&b"'\\''"[..])[..], b"'"].concat()
}

/// Puts `values` in place of the template's `{}`s, in order.
fn fill(template: &str, values: &[&[u8]]) -> Vec<u8> {
    template
        .split("{}")
        .zip(values.iter().chain([&&b""[..]]))
        .flat_map(|(text, value)| [text.as_bytes(), value].concat())
        .collect()
}

impl Submission<'_> {
    /// Writes the scripts, and returns the one that submits the others. Its own arguments go to the merge's sbatch.
    pub(crate) fn write(&self) -> Result<PathBuf> {
        // Slurm does not make log folders.
        let logs = self.scripts.join("logs");
        std::fs::create_dir_all(&logs)
            .map_err(|cause| Error::bad_path("write results to", &self.results, cause))?;
        // Queued tasks read this copy, so that editing the study cannot change them.
        let stem = Path::new(&self.study.source.file).file_stem().unwrap_or("study".as_ref());
        let copy = self.scripts.join([stem, ".toml".as_ref()].join("".as_ref()));
        write_whole(&copy, |out| out.write_all(self.study.source.text.as_bytes()))?;

        // Slurm expands % in a log's path and cannot keep a backslash, so with either the script redirects itself.
        let is_plain =
            !logs.as_os_str().as_encoded_bytes().iter().any(|byte| b"%\\".contains(byte));
        let output =
            |pattern: &str| quoted(if is_plain { logs.join(pattern) } else { "/dev/null".into() });
        let redirect = |name: &str| {
            if is_plain {
                Vec::new()
            } else {
                fill("exec >>{}/{} 2>&1\n", &[&quoted(&logs), name.as_bytes()])
            }
        };

        let (program, results, shards) =
            (quoted(&self.program), quoted(&self.results), self.shards.to_string());
        let task = fill(
            "#!/bin/sh\n# One shard. The argument is the number of the array's first shard.\n{}# exec, so that Slurm's SIGTERM reaches the program.\n\
             exec {} run {} --out {} --replications {} --shard \"$(($1 + SLURM_ARRAY_TASK_ID))/{}\"\n",
            &[
                &redirect("\"shard-${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID.log\""),
                &program,
                &quoted(&copy),
                &results,
                self.study.header.replications.to_string().as_bytes(),
                shards.as_bytes(),
            ],
        );
        let merge = fill(
            "#!/bin/sh\n{}exec {} merge {}\n",
            &[&redirect("\"merge-$SLURM_JOB_ID.log\""), &program, &results],
        );

        let name = self.study.name().replace(char::is_control, " ");
        let options: Vec<u8> = self
            .sbatch_options
            .iter()
            .flat_map(|option| [&b" "[..], &quoted(option)].concat())
            .collect();
        let sbatch = |name: &str, log: &str| {
            fill(
                "sbatch --parsable --requeue --open-mode=append --job-name={} --output={}{}",
                &[&quoted(name), &output(log), &options],
            )
        };
        let mut submit = b"#!/bin/sh\n# Submits the shards that were missing when this was written, and then the merge.\nset -eu\nafter=\n".to_vec();
        let throttle = self.at_once.map_or(String::new(), |tasks| format!("%{tasks}"));
        for array in self.missing.chunk_by(|a, b| a / ARRAY_SIZE == b / ARRAY_SIZE) {
            let (first, indices) = (
                array[0] / ARRAY_SIZE * ARRAY_SIZE,
                array.iter().map(|shard| shard % ARRAY_SIZE).collect::<Vec<_>>(),
            );
            submit.extend(fill(
                "job=$({} --array={} {} {})\necho \"submitted the array ${job%%;*}\"\nafter=\"$after:${job%%;*}\"\n",
                &[&sbatch(&name, "shard-%A_%a.log"), (shard_list(&indices, ",") + &throttle).as_bytes(), &quoted(self.scripts.join("shard.sh")), first.to_string().as_bytes()],
            ));
        }
        submit.extend(fill(
            "job=$({} ${after:+--dependency=afterok$after --kill-on-invalid-dep=yes} \"$@\" {})\necho \"submitted the merge ${job%%;*}\"\n",
            &[&sbatch(&format!("{name} merge"), "merge-%j.log"), &quoted(self.scripts.join("merge.sh"))],
        ));
        for (file, text) in [("shard.sh", task), ("merge.sh", merge), ("submit.sh", submit)] {
            write_whole(&self.scripts.join(file), |out| out.write_all(&text))?;
        }
        Ok(self.scripts.join("submit.sh"))
    }
}

/// The command that runs `script`, for a person to paste.
pub(crate) fn command_for(script: &Path) -> String {
    format!("sh {}", String::from_utf8_lossy(&quoted(script)))
}
