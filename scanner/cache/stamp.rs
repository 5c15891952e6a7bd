//! Tells by `stat` alone whether a file or a directory has changed.

use std::fs::Metadata;
use std::path::Path;
use std::time::{SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::util::paths;

const SECOND: u64 = 1_000_000_000;

/// The `stat` fields that show whether a file has changed.
#[derive(
    Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize, FromBytes, IntoBytes, Immutable,
)]
#[repr(C)]
pub(crate) struct Stamp {
    size: u64,
    mtime_ns: u64,
    /// No program can set this time, so an edit can't hide from it.
    ctime_ns: u64,
    device: u64,
    /// 0 where the system gives files no number.
    inode: u64,
}

impl Stamp {
    #[cfg(unix)]
    pub(crate) fn new(metadata: &Metadata) -> Self {
        use std::os::unix::fs::MetadataExt;

        Self::of_fields(
            metadata.len(),
            (metadata.mtime(), metadata.mtime_nsec()),
            (metadata.ctime(), metadata.ctime_nsec()),
            (metadata.dev(), metadata.ino()),
        )
    }

    /// Each time is in seconds and nanoseconds.
    #[cfg(unix)]
    pub(super) fn of_fields(
        size: u64,
        mtime: (i64, i64),
        ctime: (i64, i64),
        (device, inode): (u64, u64),
    ) -> Self {
        let [mtime_ns, ctime_ns] = [mtime, ctime].map(|(seconds, nanoseconds)| {
            (seconds as u64).wrapping_mul(SECOND).wrapping_add(nanoseconds as u64)
        });
        Self { size, mtime_ns, ctime_ns, device, inode }
    }

    /// Windows gives no time of change and no number for a file, so the time of creation stands in.
    #[cfg(not(unix))]
    pub(crate) fn new(metadata: &Metadata) -> Self {
        Self {
            size: metadata.len(),
            mtime_ns: metadata.modified().map_or(0, nanoseconds),
            ctime_ns: metadata.created().map_or(0, nanoseconds),
            device: 0,
            inode: 0,
        }
    }

    /// The stamp of what `path` leads to, if that exists.
    pub(crate) fn of(path: &Path) -> Option<Self> {
        path.metadata().ok().map(|metadata| Self::new(&metadata))
    }

    pub(crate) fn size(&self) -> u64 {
        self.size
    }

    pub(crate) fn mtime_seconds(&self) -> u64 {
        self.mtime_ns / SECOND
    }

    /// A text that is equal for all the paths of the file or directory, of which `path` is one.
    pub(crate) fn identity(&self, path: &Path) -> String {
        match self.inode {
            0 => paths::show(paths::canonical(path).as_deref().unwrap_or(path)).into_owned(),
            inode => format!("{}:{inode}", self.device),
        }
    }

    /// Whether the file's times lay so far before `now` that any later edit changes them. Some file
    /// systems count in steps of two seconds, and the others in ticks of up to 16 ms.
    pub(crate) fn is_settled(&self, now: SystemTime) -> bool {
        let margin = if self.has_fine_times() { SECOND / 10 } else { 3 * SECOND };
        self.latest().saturating_add(margin) < nanoseconds(now)
    }

    /// Whether the file system counts in less than whole seconds.
    pub(crate) fn has_fine_times(&self) -> bool {
        !self.latest().is_multiple_of(SECOND)
    }

    fn latest(&self) -> u64 {
        self.mtime_ns.max(self.ctime_ns)
    }
}

fn nanoseconds(time: SystemTime) -> u64 {
    time.duration_since(UNIX_EPOCH).map_or(0, |since| since.as_nanos() as u64)
}
