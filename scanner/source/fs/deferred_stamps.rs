//! Checks stamps while a unit is being evaluated, and not before.
//!
//! A scan of one file would spend a quarter of its time in `stat`, and nearly always learn that nothing has changed.
//! So it uses what the cache holds at once, and its result counts only when every stamp has been confirmed. A helper
//! thread confirms them meanwhile, if a core is idle. Otherwise they are checked in one go at the end, which is still
//! quicker than going back and forth between the system and the evaluation.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::{Duration, Instant};

use super::dir_cache::Dir;
use crate::cache::{Journal, Key, Stamp};
use crate::util::idle_core;

/// The helper starts when there are this many stamps. Starting it takes about as long as checking them.
const STAMPS_BEFORE_HELPER: usize = 24;

/// The helper polls for new stamps, because waking it would take longer than checking them. It ends after this
/// long without one, as when the scan waits for a compiler.
const MAX_POLLING: Duration = Duration::from_millis(1);

/// The stamp that a file or a directory had when the cache took something from it.
pub(crate) struct ExpectedStamp {
    pub(crate) path: Arc<Path>,
    /// What is absent has the default stamp.
    pub(crate) stamp: Stamp,
    /// A directory with which `path` begins. It makes the check quicker.
    pub(crate) base: Option<Arc<Dir>>,
    /// The entry of the journal that gave the stamp, if one did.
    pub(crate) entry: Option<Key>,
}

impl ExpectedStamp {
    pub(super) fn holds(&self) -> bool {
        let present = match &self.base {
            Some(base) => base.stamp_of(&self.path).ok(),
            None => Stamp::of(&self.path),
        };
        present.unwrap_or_default() == self.stamp
    }
}

/// The stamps that a scan has relied on.
#[derive(Default)]
pub(crate) struct DeferredStamps {
    expected: boxcar::Vec<ExpectedStamp>,
    /// The helper has found that this many stamps hold, counted from the first.
    confirmed: AtomicUsize,
    /// No more stamps will be added.
    is_closed: AtomicBool,
}

impl DeferredStamps {
    /// Notes that the scan relies on a stamp.
    pub(crate) fn add(self: &Arc<Self>, expected: ExpectedStamp) {
        if self.expected.push(expected) == STAMPS_BEFORE_HELPER {
            let stamps = self.clone();
            idle_core::spawn(move || stamps.confirm_in_order());
        }
    }

    /// The helper's work. It may end at any point, since [`Self::confirm`] checks whatever is left.
    fn confirm_in_order(&self) {
        let mut count = 0;
        while self.wait_for(count).is_some_and(ExpectedStamp::holds) {
            count += 1;
            self.confirmed.store(count, Relaxed);
        }
    }

    /// The stamp with this index, unless it is not added soon.
    fn wait_for(&self, index: usize) -> Option<&ExpectedStamp> {
        let start = Instant::now();
        let may_come = || !self.is_closed.load(Relaxed) && start.elapsed() < MAX_POLLING;
        while self.expected.get(index).is_none() && may_come() {
            std::hint::spin_loop();
        }
        self.expected.get(index)
    }

    /// Whether all the stamps hold. If not, the stale entries are dropped from the `journal`, since they would
    /// mislead the next scan too.
    ///
    /// This checks from the last stamp backward until it meets the helper, and so never waits for it.
    pub(crate) fn confirm(&self, journal: Option<&Journal<'_>>) -> bool {
        self.is_closed.store(true, Relaxed);
        let is_unconfirmed = |&index: &usize| index >= self.confirmed.load(Relaxed);
        let unconfirmed = (0..self.expected.count()).rev().take_while(is_unconfirmed);

        let mut all_hold = true;
        for stale in unconfirmed.map(|index| &self.expected[index]).filter(|expected| !expected.holds()) {
            all_hold = false;
            if let Some((journal, entry)) = journal.zip(stale.entry) {
                journal.mark(entry);
            }
        }
        all_hold
    }
}
