//! The cache on disk. It is disposable: whatever can't be read, trusted or written is done without.

use std::fs::{self, File, Metadata};
use std::path::{Path, PathBuf};
use std::sync::Once;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{xxh3_64, xxh3_128};

use crate::error::{Error, Result};
use crate::util::files;

/// Part of every file's name. Raise the number when a layout, or what is extracted, changes.
const FORMAT: &str = concat!(env!("CARGO_PKG_VERSION"), " 1");
const EXTENSION: &str = "modscan";
const MAX_BYTES: u64 = 128 << 20;
const MAX_FILES: usize = 4096;

#[derive(Debug)]
pub(crate) struct Cache {
    folder: Option<PathBuf>,
    pub(crate) keeps_headers: bool,
    trimmed: Once,
}

impl Cache {
    pub(crate) fn from_environment() -> Result<Self> {
        let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let (is_on, keeps_headers) = match variable("MODSCAN_CACHE").as_deref().map(Path::to_str) {
            None | Some(Some("all")) => (true, true),
            Some(Some("toolchain")) => (true, false),
            Some(Some("off")) => (false, false),
            Some(_) => return Err(Error::new("MODSCAN_CACHE must be `all`, `toolchain` or `off`")),
        };
        let user_folder = || match std::env::consts::OS {
            "windows" => variable("LOCALAPPDATA"),
            "macos" => Some(variable("HOME")?.join("Library/Caches")),
            _ => variable("XDG_CACHE_HOME").or_else(|| Some(variable("HOME")?.join(".cache"))),
        };
        let folder = variable("MODSCAN_CACHE_DIR").or_else(|| Some(user_folder()?.join("modscan")));
        Ok(Self { folder: folder.filter(|_| is_on), keeps_headers, trimmed: Once::new() })
    }

    fn path(&self, kind: &str, key: &[u8]) -> Option<PathBuf> {
        let hash = xxh3_128(&[FORMAT.as_bytes(), key].concat());
        Some(self.folder.as_ref()?.join(format!("{kind}-{hash:032x}.{EXTENSION}")))
    }

    pub(crate) fn open(&self, kind: &str, key: &[u8]) -> Option<File> {
        File::open(self.path(kind, key)?).ok()
    }

    pub(crate) fn write(&self, kind: &str, key: &[u8], content: &[u8]) {
        let Some(path) = self.path(kind, key) else { return };
        self.trimmed.call_once(|| {
            // Listing the folder costs more than a scan, so it is done once a minute or by one run in 64.
            let marker = path.with_file_name(format!("trimmed.{EXTENSION}"));
            let age = marker
                .metadata()
                .and_then(|marker| marker.modified())
                .ok()
                .and_then(|time| time.elapsed().ok());
            if age.is_none_or(|age| age > Duration::from_secs(60)) || xxh3_64(key).is_multiple_of(64) {
                self.trim();
                let _ = files::write(&marker, b"\n");
            }
        });
        let _ = files::write(&path, content);
    }

    /// A value that [`Self::store`] kept under the same key, if it is still whole.
    pub(crate) fn load<T: DeserializeOwned>(&self, kind: &str, key: &[u8]) -> Option<T> {
        let mut content = Vec::new();
        files::read_into(&self.open(kind, key)?, &mut content).ok()?;
        let (stored, json) = content.split_first_chunk()?;
        (*stored == checksum(key, json)).then(|| serde_json::from_slice(json).ok())?
    }

    pub(crate) fn store(&self, kind: &str, key: &[u8], value: &impl Serialize) {
        if let Ok(json) = serde_json::to_vec(value) {
            self.write(kind, key, &[&checksum(key, &json)[..], &json].concat());
        }
    }

    /// Deletes the oldest of our own files until well within the limits, if they are passed.
    fn trim(&self) {
        let entries = self.folder.iter().flat_map(fs::read_dir).flatten().flatten();
        let mut files = Vec::new();
        for (path, metadata) in entries.filter_map(|entry| Some((entry.path(), entry.metadata().ok()?))) {
            let written = metadata.modified().unwrap_or(UNIX_EPOCH);
            let is_temporary = path
                .file_name()
                .is_some_and(|name| name.as_encoded_bytes().starts_with(files::TEMPORARY_PREFIX.as_bytes()));
            if path.extension().is_some_and(|extension| extension == EXTENSION) {
                files.push((written, metadata.len(), path));
            } else if is_temporary && written.elapsed().is_ok_and(|age| age > Duration::from_secs(3600)) {
                let _ = fs::remove_file(path);
            }
        }
        let (mut bytes, mut count) = (files.iter().map(|(_, size, _)| size).sum::<u64>(), files.len());
        if bytes <= MAX_BYTES && count <= MAX_FILES {
            return;
        }
        files.sort();
        for (_, size, path) in files {
            if bytes <= MAX_BYTES / 4 * 3 && count <= MAX_FILES / 4 * 3 {
                break;
            }
            let _ = fs::remove_file(path);
            (bytes, count) = (bytes - size, count - 1);
        }
    }
}

/// Ties `content` to the key that it was stored under.
pub(crate) fn checksum(key: &[u8], content: &[u8]) -> [u8; 8] {
    (xxh3_64(content) ^ xxh3_64(key)).to_le_bytes()
}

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
