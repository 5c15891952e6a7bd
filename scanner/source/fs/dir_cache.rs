//! A directory in which headers are looked for, and what is known not to be in it.
//!
//! Most lookups along a search path fail. Once a directory has had a few failures it is listed, and
//! later failures cost no system call.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::SystemTime;

use super::listing::Listing;
use super::name_parts::NameHash;
use crate::cache::{Journal, Key, OpenDir, Stamp};

/// After this many failed lookups in a directory, listing it is cheaper than asking again.
const MISSES_BEFORE_LISTING: u32 = 24;
/// The same, if the journal keeps the listing for later runs.
const MISSES_BEFORE_JOURNAL: u32 = 1;
/// A directory is opened once this many of its files have needed a stamp.
const STAMPS_BEFORE_OPENING: u32 = 1;

/// The number of a directory in the [`super::file_cache::FileCache`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct DirId(pub(super) u32);

pub(crate) struct Dir {
    pub(crate) id: DirId,
    pub(crate) path: PathBuf,
    misses: AtomicU32,
    /// How many of its files have needed a stamp, up to [`STAMPS_BEFORE_OPENING`].
    stamps_taken: AtomicU32,
    open: OnceLock<Option<OpenDir>>,
    /// The directory's stamp, or the kind of error that `stat` gave.
    stamp: OnceLock<Result<Stamp, io::ErrorKind>>,
    /// The entries, as this run read them.
    listing: OnceLock<Option<Listing>>,
    /// The same, by way of the journal.
    journal_listing: OnceLock<Option<Listing>>,
}

impl Dir {
    pub(crate) fn new(id: DirId, path: &Path) -> Self {
        Self {
            id,
            path: path.to_owned(),
            misses: AtomicU32::new(0),
            stamps_taken: AtomicU32::new(0),
            open: OnceLock::new(),
            stamp: OnceLock::new(),
            listing: OnceLock::new(),
            journal_listing: OnceLock::new(),
        }
    }

    /// The stamp that the directory had when it was first asked for. A file in its place is an error.
    pub(crate) fn stamp(&self) -> Result<Stamp, io::ErrorKind> {
        *self.stamp.get_or_init(|| match self.path.metadata() {
            Ok(metadata) if metadata.is_dir() => Ok(Stamp::new(&metadata)),
            Ok(_) => Err(io::ErrorKind::NotADirectory),
            Err(error) => Err(error.kind()),
        })
    }

    /// The stamp of the file at `path`, which must begin with this directory's path.
    pub(crate) fn stamp_of(&self, path: &Path) -> io::Result<Stamp> {
        if self.stamps_taken.load(Ordering::Relaxed) < STAMPS_BEFORE_OPENING {
            self.stamps_taken.fetch_add(1, Ordering::Relaxed);
        } else if let Some(open) = self.open.get_or_init(|| OpenDir::new(&self.path)) {
            return open.stamp_of(path);
        }
        Ok(Stamp::new(&path.metadata()?))
    }

    /// Whether the directory is known to have no entry of this name. `started` is when the run began.
    pub(super) fn lacks(
        &self,
        name: Option<NameHash>,
        journal: Option<&Journal<'_>>,
        started: SystemTime,
    ) -> bool {
        let misses = self.misses.load(Ordering::Relaxed);
        // A directory of the search path has its stamp already, so a stored listing costs it no system call.
        let is_due = misses >= MISSES_BEFORE_JOURNAL || self.stamp.get().is_some();
        let from_journal = journal.filter(|_| is_due).and_then(|journal| {
            self.journal_listing.get_or_init(|| self.list_through_journal(journal, started)).as_ref()
        });
        let from_disk = || {
            (misses >= MISSES_BEFORE_LISTING)
                .then(|| self.listing.get_or_init(|| Listing::read(&self.path)).as_ref())?
        };
        from_journal.or_else(from_disk).zip(name).is_some_and(|(listing, name)| listing.lacks(name))
    }

    /// Counts a failed lookup. The count stops at the limit, so that threads don't contend for it.
    pub(crate) fn note_miss(&self) {
        if self.misses.load(Ordering::Relaxed) < MISSES_BEFORE_LISTING {
            self.misses.fetch_add(1, Ordering::Relaxed);
        }
    }

    /// Returns nothing if the directory changed too recently for its stamp to be trusted.
    fn list_through_journal(&self, journal: &Journal<'_>, started: SystemTime) -> Option<Listing> {
        let stamp = match self.stamp() {
            Ok(stamp) => stamp,
            Err(io::ErrorKind::NotFound) => return Some(Listing::default()),
            Err(_) => return None,
        };
        let key = stamp
            .is_settled(started)
            .then(|| Key::of_path(&self.path).with_stamp(stamp).derive("listing"))?;
        let read = || Listing::read(&self.path).inspect(|listing| journal.add(key, listing.0.clone()));
        journal.get(key).map(Listing).or_else(read)
    }
}
