//! Telling by `stat` alone whether a file or a folder has changed.

use std::fs::Metadata;
use std::path::Path;
use std::time::{SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

use crate::util::paths;

/// What `stat` says of a file: its size, its two times in nanoseconds, and which file it is.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Stamp(pub(crate) [u64; 5]);

impl Stamp {
    /// The time of the last change can't be set by a program, so an edit can't hide from it.
    #[cfg(unix)]
    pub(crate) fn new(metadata: &Metadata) -> Self {
        use std::os::unix::fs::MetadataExt;
        let time = |seconds: i64, nanoseconds: i64| {
            seconds.wrapping_mul(1_000_000_000).wrapping_add(nanoseconds) as u64
        };
        let (modified, changed) =
            (time(metadata.mtime(), metadata.mtime_nsec()), time(metadata.ctime(), metadata.ctime_nsec()));
        Self([metadata.len(), modified, changed, metadata.dev(), metadata.ino()])
    }

    /// Windows gives no time of change and no number for a file, so the time of creation stands in.
    #[cfg(not(unix))]
    pub(crate) fn new(metadata: &Metadata) -> Self {
        let time = |time: std::io::Result<SystemTime>| time.map_or(0, nanoseconds);
        Self([metadata.len(), time(metadata.modified()), time(metadata.created()), 0, 0])
    }

    pub(crate) fn of(path: &Path) -> Option<Self> {
        path.metadata().ok().map(|metadata| Self::new(&metadata))
    }

    /// Equal for all the paths of the file or folder, of which `path` is one.
    pub(crate) fn identity(&self, path: &Path) -> String {
        match self.0 {
            [.., 0] => paths::show(paths::canonical(path).as_deref().unwrap_or(path)).into_owned(),
            [.., device, number] => format!("{device}:{number}"),
        }
    }

    /// Whether the file's times lay so far before `now` that any later edit changes them. Some file
    /// systems count in steps of two seconds, and the others in ticks of up to 16 ms.
    pub(crate) fn is_settled(&self, now: SystemTime) -> bool {
        let [_, modified, changed, ..] = self.0;
        let latest = modified.max(changed);
        let step = if latest % 1_000_000_000 == 0 { 3_000_000_000 } else { 100_000_000 };
        latest.saturating_add(step) < nanoseconds(now)
    }
}

fn nanoseconds(time: SystemTime) -> u64 {
    time.duration_since(UNIX_EPOCH).map_or(0, |since| since.as_nanos() as u64)
}
