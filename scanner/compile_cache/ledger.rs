//! The counters of the compile cache, in one small file that every compilation updates under a lock.

use std::fs::{self, File};
use std::path::Path;
use std::time::Duration;

use xxhash_rust::xxh3::xxh3_64;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::util::{files, paths};

/// The lock is held for microseconds, or for one trimming. A count is not worth a longer wait.
const MAX_WAIT: Duration = Duration::from_millis(250);

#[derive(Debug, Clone, Copy)]
pub(super) enum Event {
    Hit,
    Miss,
    Uncacheable,
}

#[derive(Debug, Clone, Copy, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct Counts {
    pub(crate) hits: u64,
    pub(crate) misses: u64,
    pub(crate) uncacheable: u64,
    /// One more than the size of the local store, or 0 if that is not known. It may be too large, and trimming corrects it.
    bytes_and_one: u64,
}

impl Counts {
    pub(super) fn add(&mut self, event: Event) {
        let count = match event {
            Event::Hit => &mut self.hits,
            Event::Miss => &mut self.misses,
            Event::Uncacheable => &mut self.uncacheable,
        };
        *count = count.saturating_add(1);
    }

    pub(super) fn bytes(&self) -> Option<u64> {
        self.bytes_and_one.checked_sub(1)
    }

    pub(super) fn set_bytes(&mut self, bytes: u64) {
        self.bytes_and_one = bytes.saturating_add(1);
    }
}

/// The file's content.
#[derive(Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Record {
    counts: Counts,
    checksum: u64,
}

/// The counts at `path`. A file that is missing or damaged has none.
pub(super) fn read(path: &Path) -> Counts {
    let Ok(file) = File::open(path) else { return Counts::default() };
    files::lock_within(&file, MAX_WAIT);
    read_from(&file)
}

/// Changes the counts at `path`, and returns whether that worked.
pub(super) fn update(path: &Path, change: impl FnOnce(&mut Counts)) -> bool {
    let open = || File::options().read(true).write(true).create(true).truncate(false).open(path);
    let file = open().or_else(|_| fs::create_dir_all(paths::dir_of(path)).and_then(|()| open()));
    let Some(file) = file.ok().filter(|file| files::lock_within(file, MAX_WAIT)) else { return false };

    let mut counts = read_from(&file);
    change(&mut counts);
    files::write_at(&file, Record { counts, checksum: xxh3_64(counts.as_bytes()) }.as_bytes(), 0).is_ok()
}

fn read_from(file: &File) -> Counts {
    let mut record = Record::default();
    let is_whole = files::read_at(file, record.as_mut_bytes(), 0).is_ok()
        && record.checksum == xxh3_64(record.counts.as_bytes());
    if is_whole { record.counts } else { Counts::default() }
}
