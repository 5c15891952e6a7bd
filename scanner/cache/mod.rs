//! The cache on disk. It is disposable: whatever can't be read, trusted or written is done without.
//!
//! A compiler's answers are small files, each named by a hash of its key. What is learned of
//! headers lies in one larger file, the [`Journal`].

mod journal;
mod mapping;
mod open_dir;
mod stamp;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Once;
use std::time::{Duration, UNIX_EPOCH};

use serde::Serialize;
use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::{xxh3_64, xxh3_128};

pub(crate) use self::journal::{Journal, Key};
pub(crate) use self::open_dir::OpenDir;
pub(crate) use self::stamp::Stamp;
use crate::error::{Error, Result};
use crate::util::files;

/// A hash of the program's sources, which `build.rs` makes. It goes into the name of every file, so a
/// build can't misread the formats of another.
pub(crate) const BUILD_ID: &str = env!("MODSCAN_BUILD_ID");
/// Marks our own files, which are the only ones that trimming deletes.
pub(crate) const EXTENSION: &str = "modscan";
/// The limits on the whole cache.
const MAX_BYTES: u64 = 128 << 20;
const MAX_FILES: usize = 4096;
/// How long a run waits for another to get a compiler's answers, before it asks for them itself.
const MAX_WAIT: Duration = Duration::from_secs(3);

#[derive(Debug)]
pub(crate) struct Cache {
    /// Absent if the cache is turned off, or the user has no home.
    dir: Option<PathBuf>,
    /// Whether the journal is used.
    keeps_headers: bool,
    /// A run looks at the limits at most once, before its first write.
    trimmed: Once,
}

impl Cache {
    /// The cache that `MODSCAN_CACHE` and `MODSCAN_CACHE_DIR` ask for.
    pub(crate) fn from_environment() -> Result<Self> {
        let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let (is_on, keeps_headers) = match variable("MODSCAN_CACHE").as_deref().map(Path::to_str) {
            None | Some(Some("all")) => (true, true),
            Some(Some("toolchain")) => (true, false),
            Some(Some("off")) => (false, false),
            Some(_) => return Err(Error::new("MODSCAN_CACHE must be `all`, `toolchain` or `off`")),
        };

        let user_dir = || match std::env::consts::OS {
            "windows" => variable("LOCALAPPDATA"),
            "macos" => Some(variable("HOME")?.join("Library/Caches")),
            _ => variable("XDG_CACHE_HOME").or_else(|| Some(variable("HOME")?.join(".cache"))),
        };
        let dir = variable("MODSCAN_CACHE_DIR").or_else(|| Some(user_dir()?.join("modscan")));
        Ok(Self { dir: dir.filter(|_| is_on), keeps_headers, trimmed: Once::new() })
    }

    /// The cache's folder, unless the cache is off.
    pub(crate) fn dir(&self) -> Option<&Path> {
        self.dir.as_deref()
    }

    /// The file for `key`. `kind` begins its name, for people who look into the directory.
    fn path(&self, kind: &str, key: &[u8]) -> Option<PathBuf> {
        let hash = xxh3_128(&[BUILD_ID.as_bytes(), key].concat());
        Some(self.dir.as_ref()?.join(format!("{kind}-{hash:032x}.{EXTENSION}")))
    }

    /// Replaces a file of the cache in one step. A failure costs only speed, so it is ignored.
    fn write(&self, path: &Path, content: &[u8]) {
        self.trimmed.call_once(|| {
            // Listing the folder costs more than a scan, so it is done once a minute or by one run in 64.
            let marker = path.with_file_name(format!("trimmed.{EXTENSION}"));
            let written = marker.metadata().and_then(|marker| marker.modified()).ok();
            let age = written.and_then(|time| time.elapsed().ok());
            let is_chosen = xxh3_64(path.as_os_str().as_encoded_bytes()).is_multiple_of(64);
            if is_chosen || age.is_none_or(|age| age > Duration::from_secs(60)) {
                self.trim();
                let _ = files::write(&marker, b"\n");
            }
        });
        let _ = files::write(path, content);
    }

    /// A value that [`Self::store`] kept under the same key, if it is still whole.
    pub(crate) fn load<T: DeserializeOwned>(&self, kind: &str, key: &[u8]) -> Option<T> {
        let content = files::read(&self.path(kind, key)?).ok()?;
        let (stored, encoded) = content.split_first_chunk()?;
        (*stored == checksum(key, encoded)).then(|| postcard::from_bytes(encoded).ok())?
    }

    /// Keeps `value` for later runs, behind a checksum. Every scan loads a compiler's entry, so the encoding is
    /// binary. It records no types, and so can't hold an untagged enum or a field that is sometimes skipped.
    pub(crate) fn store(&self, kind: &str, key: &[u8], value: &impl Serialize) {
        if let (Some(path), Ok(encoded)) = (self.path(kind, key), postcard::to_allocvec(value)) {
            self.write(&path, &[&checksum(key, &encoded)[..], &encoded].concat());
        }
    }

    /// Waits until no other process holds the lock for `key`, and holds it until the file is dropped.
    /// There is no lock if the cache is off or can't be written, or after [`MAX_WAIT`].
    pub(crate) fn lock(&self, kind: &str, key: &[u8]) -> Option<fs::File> {
        let path = self.path(kind, key)?;
        fs::create_dir_all(path.parent()?).ok()?;
        let file = fs::File::options().write(true).create(true).truncate(false).open(path).ok()?;
        files::lock_within(&file, MAX_WAIT).then_some(file)
    }

    /// Deletes the oldest of our own files until well within the limits, if they are passed.
    fn trim(&self) {
        let entries = self.dir.iter().flat_map(fs::read_dir).flatten().flatten();
        let mut files = Vec::new();
        for (path, metadata) in entries.filter_map(|entry| Some((entry.path(), entry.metadata().ok()?))) {
            let written = metadata.modified().unwrap_or(UNIX_EPOCH);
            if path.extension().is_some_and(|extension| extension == EXTENSION) {
                files.push((written, metadata.len(), path));
            } else if files::is_abandoned(&path, written) {
                let _ = fs::remove_file(path);
            }
        }

        let mut bytes: u64 = files.iter().map(|(_, size, _)| size).sum();
        let mut count = files.len();
        if bytes <= MAX_BYTES && count <= MAX_FILES {
            return;
        }

        files.sort();
        for (_, size, path) in files {
            if bytes <= MAX_BYTES / 4 * 3 && count <= MAX_FILES / 4 * 3 {
                break;
            }
            let _ = fs::remove_file(path);
            bytes -= size;
            count -= 1;
        }
    }
}

/// Ties `content` to the key that it was stored under.
fn checksum(key: &[u8], content: &[u8]) -> [u8; 8] {
    (xxh3_64(content) ^ xxh3_64(key)).to_le_bytes()
}
