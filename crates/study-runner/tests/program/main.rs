//! The `dirstab` program, run as users run it. One test binary, because linking is slow.

mod analyze;
mod bad_input;
mod commands;
mod designs;
mod diagnostics;
mod harness;
mod input;
mod long_runs;
mod reference;
mod reproducible;
mod rivals;
mod slurm;
mod summarize;
