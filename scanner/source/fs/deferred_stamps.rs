//! Checks stamps after a unit has been evaluated, and not before.
//!
//! A scan of one file would spend a quarter of its time in `stat`, and nearly always learn that nothing has changed.
//! So it uses what the cache holds at once, and its result counts only when every stamp has been confirmed. Checking
//! them in one go is quicker than going back and forth between the system and the evaluation.

use std::path::Path;
use std::sync::Arc;

use super::dir_cache::Dir;
use crate::cache::{Journal, Key, Stamp};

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
}

impl DeferredStamps {
    /// Notes that the scan relies on a stamp.
    pub(crate) fn add(&self, expected: ExpectedStamp) {
        self.expected.push(expected);
    }

    /// Whether all the stamps hold. If not, the stale entries are dropped from the `journal`, since they would
    /// mislead the next scan too.
    pub(crate) fn confirm(&self, journal: Option<&Journal<'_>>) -> bool {
        let mut all_hold = true;
        for (_, stale) in self.expected.iter().filter(|(_, expected)| !expected.holds()) {
            all_hold = false;
            if let Some((journal, entry)) = journal.zip(stale.entry) {
                journal.mark(entry);
            }
        }
        all_hold
    }
}
