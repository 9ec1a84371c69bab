//! What the threads of a run share: the order to stop, the work done, and where the time went.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

#[derive(Default)]
pub(crate) struct Watch {
    stop: AtomicBool,
    /// In the cost model's microseconds.
    done: AtomicU64,
    timings: Option<Mutex<HashMap<Arc<str>, Duration>>>,
}

impl Watch {
    pub(crate) fn new(timed: bool) -> Self {
        Self { timings: timed.then(Mutex::default), ..Self::default() }
    }

    pub(crate) fn stop(&self) {
        self.stop.store(true, Relaxed);
    }

    /// Counts some work, and says whether to go on.
    pub(crate) fn report(&self, nanoseconds: f64) -> ControlFlow<()> {
        self.done.fetch_add((nanoseconds / 1e3).round() as u64, Relaxed);
        if self.stop.load(Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    pub(crate) fn nanoseconds_done(&self) -> f64 {
        self.done.load(Relaxed) as f64 * 1e3
    }

    /// A stopwatch with this many accounts. It does nothing unless the run is timed.
    pub(crate) fn stopwatch(&self, accounts: usize) -> Stopwatch {
        Stopwatch {
            last: self.timings.is_some().then(Instant::now),
            accounts: vec![Duration::ZERO; accounts],
        }
    }

    /// Adds a stopwatch's accounts to the run's, under these names.
    pub(crate) fn settle(&self, stopwatch: Stopwatch, names: &[Arc<str>]) {
        if let Some(timings) = &self.timings {
            let mut timings = timings.lock().unwrap_or_else(PoisonError::into_inner);
            names
                .iter()
                .zip(stopwatch.accounts)
                .for_each(|(name, time)| *timings.entry(name.clone()).or_default() += time);
        }
    }

    /// Longest first.
    pub(crate) fn timings(&self) -> Vec<(Arc<str>, Duration)> {
        let timings = self
            .timings
            .iter()
            .flat_map(|timings| timings.lock().unwrap_or_else(PoisonError::into_inner).clone());
        let mut timings: Vec<_> = timings.collect();
        timings.retain(|(_, time)| !time.is_zero());
        timings.sort_by_key(|(_, time)| std::cmp::Reverse(*time));
        timings
    }
}

pub(crate) struct Stopwatch {
    last: Option<Instant>,
    accounts: Vec<Duration>,
}

impl Stopwatch {
    /// Charges the time since the last charge to an account.
    pub(crate) fn charge(&mut self, account: usize) {
        if let Some(last) = &mut self.last {
            let now = Instant::now();
            self.accounts[account] += now - std::mem::replace(last, now);
        }
    }
}
