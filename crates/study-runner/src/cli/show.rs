//! `dirstab show`.

use std::io::Write;
use std::path::PathBuf;

use crate::catalog::Registry;
use crate::error::{Error, Result};
use crate::results::Results;
use crate::table::{Format, Printer, Table, diagnostics_overview, overview};
use crate::words;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Stored {
    Summary,
    Diagnostics,
    Replications,
}

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A results folder
    dir: PathBuf,
    /// The table to print
    #[arg(long, value_enum, default_value = "summary")]
    table: Stored,
    /// Print only these columns
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    columns: Vec<String>,
    /// How to print it
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Arguments {
    pub(super) fn execute(self, registry: &Registry, out: &mut dyn Write) -> Result<()> {
        let results = Results::open(&self.dir, registry)?;
        let summary = results.summary()?;
        let unfinished = results.unfinished(&summary);
        let whole = match self.table {
            Stored::Summary => Some(summary.clone()),
            Stored::Diagnostics => Some(results.diagnostics()?.ok_or_else(|| {
                Error::Input(format!(
                    "{} has no diagnostics; set diagnostics = true in the study and run it again",
                    self.dir.display()
                ))
            })?),
            Stored::Replications => None,
        };
        if let Some(table) =
            whole.as_ref().filter(|_| self.format == Format::Table && self.columns.is_empty())
        {
            let mut heading = super::heading(&results.manifest.name, &results.manifest.description);
            heading.extend(unfinished);
            let describe =
                if self.table == Stored::Summary { overview } else { diagnostics_overview };
            return Ok(out.write_all(describe(table, &heading).as_bytes())?);
        }

        unfinished.iter().for_each(|label| words::note(label));
        let mut printer = Printer::new(self.format, out);
        let mut print = |table: Table| {
            Ok(printer.piece(&if self.columns.is_empty() {
                table
            } else {
                table.select(&self.columns)?
            })?)
        };
        match whole {
            Some(table) => print(table)?,
            None => results.replications(&summary, print)?,
        }
        Ok(printer.finish()?)
    }
}
