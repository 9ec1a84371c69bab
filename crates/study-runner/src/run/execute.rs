//! Spreads blocks of replications over the threads, and stores them as they finish.

use std::cmp::Reverse;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::Session;
use crate::error::{Error, Result};
use crate::simulate::Worker;
use crate::store::{Job, Segment, Writer};

/// A block takes about this long, unless one set of lanes takes longer.
const BLOCK_NANOSECONDS: f64 = 1e8;
/// And holds at most about this many numbers.
const BLOCK_VALUES: f64 = 1e5;
const SAVE_EVERY: Duration = Duration::from_secs(4);
const TICK: Duration = Duration::from_millis(100);

/// The missing replications of one job.
pub(super) struct Assignment {
    pub(super) job: Job,
    pub(super) missing: Vec<Range<u64>>,
    pub(super) nanoseconds: f64,
    /// Called when the job's turn comes, so that a large grid is never all in memory.
    pub(super) hire: Box<dyn FnOnce() -> Result<Arc<dyn Worker>> + Send>,
}

impl Assignment {
    fn total_nanoseconds(&self) -> f64 {
        self.missing.iter().map(|range| (range.end - range.start) as f64 * self.nanoseconds).sum()
    }

    /// Results do not depend on where blocks are cut, so their size can follow the machine.
    fn into_blocks(
        self,
        lanes: u64,
        nanoseconds: f64,
    ) -> impl Iterator<Item = Result<(Arc<dyn Worker>, Range<u64>)>> {
        let values = self.job.columns.iter().map(|column| column.width).sum::<usize>() as f64;
        let size = ((nanoseconds / self.nanoseconds).min(BLOCK_VALUES / values) as u64)
            .max(1)
            .next_multiple_of(lanes);
        let (worker, error) = (self.hire)()
            .map_or_else(|error| (None, Some(Err(error))), |worker| (Some(worker), None));
        let ranges = self.missing.into_iter().flat_map(move |range| {
            range
                .clone()
                .step_by(size as usize)
                .map(move |start| start..range.end.min(start + size))
        });
        error.into_iter().chain(ranges.map_while(move |range| Some(Ok((worker.clone()?, range)))))
    }
}

pub(super) fn execute(
    session: &Session,
    label: &'static str,
    mut assignments: Vec<Assignment>,
    mut writer: Writer,
) -> Result<()> {
    session.study.require_current_simulator()?;
    // The longest go first, so that the threads finish together.
    assignments.sort_by_key(|assignment| Reverse(assignment.nanoseconds as u64));
    let total: f64 = assignments.iter().map(Assignment::total_nanoseconds).sum();
    let (threads, lanes) =
        (session.pool.current_num_threads(), session.options.instruction_set.lanes() as u64);
    let per_block = BLOCK_NANOSECONDS.min(total / (64 * threads) as f64);
    let blocks = Arc::new(Mutex::new(
        assignments
            .into_iter()
            .flat_map(move |assignment| assignment.into_blocks(lanes, per_block)),
    ));

    let before = session.watch.nanoseconds_done();
    let (sender, finished) = mpsc::sync_channel(4 * threads + 8);
    for _ in 0..threads {
        let (blocks, sender, watch) = (blocks.clone(), sender.clone(), session.watch.clone());
        // Not scoped: a stop must not wait for a thread that is deep in a large decomposition.
        session.pool.spawn(move || {
            let next = || match blocks.lock().ok().and_then(|mut blocks| blocks.next()) {
                Some(block) => block.map(|(worker, range)| worker.work(range, &watch)).transpose(),
                None => None,
            };
            let panicked = |_| {
                Some(Err(Error::Failed(
                    "a replication panicked; the blocks that had finished are stored".into(),
                )))
            };
            while let Some(result) = catch_unwind(AssertUnwindSafe(next)).unwrap_or_else(panicked) {
                if sender.send(result).is_err() {
                    return;
                }
            }
        });
    }
    drop(sender);

    let bar =
        if session.options.quiet { ProgressBar::hidden() } else { ProgressBar::new(1_000_000) };
    bar.set_style(
        ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}%  {eta} left")
            .unwrap_or_else(|_| ProgressStyle::default_bar()),
    );
    bar.set_message(label);
    let collected = collect(session, &finished, &mut writer, || {
        bar.set_position((1e6 * (session.watch.nanoseconds_done() - before) / total) as u64)
    });
    if collected.is_err() {
        session.watch.stop();
    }
    bar.finish_and_clear();
    let saved = writer.save(collected.is_err());
    saved.and(collected)
}

fn collect(
    session: &Session,
    finished: &Receiver<Result<Segment>>,
    writer: &mut Writer,
    show_progress: impl Fn(),
) -> Result<()> {
    let mut last_save = Instant::now();
    loop {
        match finished.recv_timeout(TICK) {
            Ok(segment) => writer.add(segment?),
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
            Err(RecvTimeoutError::Timeout) => {}
        }
        if session.options.stop.load(Ordering::Relaxed) {
            session.watch.stop();
            finished.try_iter().flatten().for_each(|segment| writer.add(segment));
            return Err(super::interrupted());
        }
        if writer.is_full() || last_save.elapsed() > SAVE_EVERY {
            writer.save(true)?;
            last_save = Instant::now();
        }
        show_progress();
    }
}
