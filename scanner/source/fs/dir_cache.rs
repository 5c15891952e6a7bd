//! A folder in which headers are looked for, and what is known not to be in it.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::SystemTime;

use bytes::Bytes;
use xxhash_rust::xxh3::xxh3_64;

use crate::cache::{Journal, Key, Stamp};

/// After this many failed lookups in a folder, listing it is cheaper than asking again.
const MISSES_BEFORE_LISTING: u32 = 24;
/// The same, if the listing is kept for later runs.
const MISSES_BEFORE_RECALLING: u32 = 2;

/// A hash of one part of a path, for ruling it out by a listing. It ignores letter case, and there
/// is none for a name that some file system could match in other ways.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::source) struct Name([u8; 8]);

impl Name {
    pub(in crate::source) fn of(part: &[u8]) -> Option<Self> {
        let mut buffer = [0; 128];
        let folded = buffer.get_mut(..part.len())?;
        let is_plain = |byte: &u8| byte.is_ascii_graphic() && !matches!(byte, b'\\' | b'~' | b':');
        folded.copy_from_slice(part);
        folded.make_ascii_lowercase();
        (part.iter().all(is_plain) && *part.last()? != b'.').then(|| Self(xxh3_64(folded).to_le_bytes()))
    }
}

pub(in crate::source) struct Folder {
    pub(in crate::source) id: u32,
    pub(in crate::source) path: PathBuf,
    misses: AtomicU32,
    /// The [`Name`] of each entry, sorted: as it was read in this run, and by way of the journal.
    listed: OnceLock<Option<Bytes>>,
    recalled: OnceLock<Option<Bytes>>,
}

impl Folder {
    pub(in crate::source) fn new(id: u32, path: &Path) -> Self {
        let (misses, listed, recalled) = Default::default();
        Self { id, path: path.to_owned(), misses, listed, recalled }
    }

    /// Whether the folder is known to have no entry of this name. `started` is when the run did.
    pub(in crate::source) fn lacks(
        &self,
        name: impl FnOnce() -> Option<Name>,
        journal: Option<&Journal<'_>>,
        started: SystemTime,
    ) -> bool {
        let misses = self.misses.load(Ordering::Relaxed);
        let recalled = journal
            .filter(|_| misses >= MISSES_BEFORE_RECALLING)
            .and_then(|journal| self.recalled.get_or_init(|| self.recall(journal, started)).as_ref());
        let listed =
            || (misses >= MISSES_BEFORE_LISTING).then(|| self.listed.get_or_init(|| self.list()).as_ref())?;
        let Some(listing) = recalled.or_else(listed) else { return false };
        name().is_some_and(|name| {
            let order = |hash: &[u8; 8]| u64::from_be_bytes(*hash);
            listing.as_chunks().0.binary_search_by_key(&order(&name.0), order).is_err()
        })
    }

    pub(in crate::source) fn note_miss(&self) {
        if self.misses.load(Ordering::Relaxed) < MISSES_BEFORE_LISTING {
            self.misses.fetch_add(1, Ordering::Relaxed);
        }
    }

    fn recall(&self, journal: &Journal<'_>, started: SystemTime) -> Option<Bytes> {
        let Some(stamp) = Stamp::of(&self.path) else { return self.list() };
        let key = stamp.is_settled(started).then(|| Key::new(&self.path, stamp).of("listing"))?;
        journal.get(key).or_else(|| self.list().inspect(|listing| journal.add(key, listing)))
    }

    fn list(&self) -> Option<Bytes> {
        let entries = match self.path.read_dir() {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Some(Bytes::new()),
            entries => entries.ok()?,
        };
        let names = entries.map(|entry| Ok(Name::of(entry?.file_name().as_encoded_bytes())));
        let mut names: Vec<Name> = names.filter_map(io::Result::transpose).collect::<io::Result<_>>().ok()?;
        names.sort_unstable();
        Some(names.iter().flat_map(|name| name.0).collect())
    }
}
