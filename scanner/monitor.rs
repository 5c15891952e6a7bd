//! What a run tells its caller while it works: progress, phase times and remarks.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use crate::util::lock;

#[derive(Debug, Default)]
pub(crate) struct Monitor {
    done: AtomicU64,
    total: AtomicU64,
    phases: Mutex<Vec<(&'static str, Duration)>>,
    remarks: Mutex<Vec<String>>,
}

impl Monitor {
    /// Adds to the number of files that the progress bar counts up to.
    pub(crate) fn expect(&self, files: usize) {
        self.total.fetch_add(files as u64, Ordering::Relaxed);
    }

    pub(crate) fn advance(&self) {
        self.done.fetch_add(1, Ordering::Relaxed);
    }

    /// Files done, and files in all.
    pub(crate) fn progress(&self) -> (u64, u64) {
        (self.done.load(Ordering::Relaxed), self.total.load(Ordering::Relaxed))
    }

    /// Runs `work`, and adds its time to the phase `name`.
    pub(crate) fn phase<T>(&self, name: &'static str, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        let mut phases = lock(&self.phases);
        match phases.iter_mut().find(|(known, _)| *known == name) {
            Some((_, time)) => *time += start.elapsed(),
            None => phases.push((name, start.elapsed())),
        }
        result
    }

    pub(crate) fn phases(&self) -> Vec<(&'static str, Duration)> {
        lock(&self.phases).clone()
    }

    /// Keeps a line for `--verbose`.
    pub(crate) fn remark(&self, line: String) {
        lock(&self.remarks).push(line);
    }

    /// The remarks are sorted, since threads make them in any order.
    pub(crate) fn take_remarks(&self) -> Vec<String> {
        let mut remarks = std::mem::take(&mut *lock(&self.remarks));
        remarks.sort();
        remarks
    }
}
