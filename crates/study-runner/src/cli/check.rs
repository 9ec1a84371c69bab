//! `dirstab check`.

use std::io::Write;

use super::run::Workload;
use crate::catalog::Registry;
use crate::error::Result;
use crate::run::Forecast;
use crate::table::{Format, Printer, Record, Table};
use crate::words;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    workload: Workload,
}

impl Arguments {
    pub(super) fn execute(self, registry: &Registry, out: &mut dyn Write) -> Result<()> {
        let (study, options) = self.workload.load(registry)?;
        let forecast = Forecast::new(&study, options.threads, options.instruction_set)?;
        let (lanes, replications) =
            (options.instruction_set.lanes() as f64, study.header.replications);
        let nanoseconds = forecast.costs.iter().zip(&forecast.pilots).map(|(cost, pilots)| {
            cost.nanoseconds * (replications as f64 / lanes).ceil() + pilots / lanes
        });
        let seconds: Vec<f64> = nanoseconds.map(|nanoseconds| 16e-9 * nanoseconds).collect();

        let cells = study.cells.iter().zip(&seconds).map(|(cell, seconds)| -> Record {
            vec![
                ("cell".into(), cell.id().as_str().into()),
                ("environment".into(), cell.design.environment.name().into()),
                ("policy".into(), cell.design.policy.name().into()),
                ("rows".into(), (cell.pairs.len() as u64).into()),
                ("core time".into(), words::duration(*seconds).as_str().into()),
            ]
        });
        Printer::new(Format::Table, out).whole(&Table::from_records(cells))?;

        let rows = study.cells.iter().map(|cell| cell.pairs.len() as u64).sum();
        let rounds: f64 =
            study.cells.iter().map(|cell| cell.design.horizon as f64 * replications as f64).sum();
        let counts = [
            (study.cells.len() as u64, "cell"),
            (replications, "replication"),
            (rows, "summary row"),
        ]
        .map(|(count, noun)| words::counted(count, noun));
        writeln!(
            out,
            "\n{} is valid: {} of {}, {}, {rounds:.1e} rounds.",
            words::printable(study.name()),
            counts[0],
            counts[1],
            counts[2]
        )?;
        let (time, threads) = (
            seconds.iter().sum::<f64>() / options.threads as f64,
            words::counted(options.threads as u64, "thread"),
        );
        writeln!(
            out,
            "time    about {} on {threads} with {}",
            words::duration(time),
            options.instruction_set
        )?;
        Ok(writeln!(
            out,
            "memory  about {}\ndisk    about {}",
            words::bytes(forecast.memory),
            words::bytes(forecast.disk)
        )?)
    }
}
