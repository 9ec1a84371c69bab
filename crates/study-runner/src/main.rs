//! The `dirstab` program.

fn main() -> std::process::ExitCode {
    study_runner::main(&study_runner::Registry::default())
}
