//! The store on this machine: a file for each entry, of which the least recently used make room for new ones.
//!
//! An entry gets its name only when it is whole, so readers need no lock, and a run that is killed harms no other.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use walkdir::WalkDir;

use super::key::Key;
use super::ledger::{self, Counts, Event};
use crate::cache::{Cache, EXTENSION};
use crate::error::{Error, Result, io_cause};
use crate::util::{files, paths};

const SIZE_VARIABLE: &str = "MODSCAN_COMPILE_CACHE_SIZE";
const DEFAULT_MAX_BYTES: u64 = 5 << 30;

pub(crate) struct LocalStore {
    pub(crate) dir: PathBuf,
    pub(crate) max_bytes: u64,
}

/// An entry, or a temporary file that is to become one.
struct StoredFile {
    used: SystemTime,
    bytes: u64,
    path: PathBuf,
    is_entry: bool,
}

impl LocalStore {
    /// There is no store if the cache is off.
    pub(crate) fn open(cache: &Cache) -> Result<Option<Self>> {
        let max_bytes = match std::env::var_os(SIZE_VARIABLE).filter(|value| !value.is_empty()) {
            Some(value) => value.to_str().and_then(parse_size).ok_or_else(|| {
                Error::new(format!(
                    "{SIZE_VARIABLE} must be a size such as 500M or 20G, and is {}",
                    value.display()
                ))
            })?,
            None => DEFAULT_MAX_BYTES,
        };
        Ok(cache.dir().map(|dir| Self { dir: dir.join("compile"), max_bytes }))
    }

    /// Opens the entry for `key`, and marks it as used.
    pub(super) fn get(&self, key: Key) -> Option<File> {
        let path = self.path(key);
        // Only a file that is open for writing can be given a new time on every system.
        let Ok(file) = File::options().read(true).write(true).open(&path) else {
            return File::open(path).ok();
        };
        let _ = file.set_modified(SystemTime::now());
        Some(file)
    }

    /// Keeps what `write` puts into a file as the entry for `key`.
    pub(super) fn put(
        &self,
        key: Key,
        write: impl FnOnce(&File) -> Result<(), String>,
    ) -> Result<(), String> {
        let path = self.path(key);
        let failed = |error| format!("cannot write into {}: {}", paths::show(&self.dir), io_cause(&error));
        let temporary = files::temporary_in(paths::dir_of(&path)).map_err(failed)?;
        write(temporary.as_file())?;

        let bytes = temporary.as_file().metadata().map_err(failed)?.len();
        if bytes > self.max_bytes {
            return Err(format!("its entry is larger than {SIZE_VARIABLE}"));
        }

        // The entry is counted first, so that a run which is killed can't leave the store larger than it seems.
        let is_counted = ledger::update(&self.ledger(), |counts| {
            let known = counts.bytes().filter(|known| known.saturating_add(bytes) <= self.max_bytes);
            counts.set_bytes(known.unwrap_or_else(|| self.make_room(bytes)) + bytes);
        });
        if !is_counted {
            return Err(format!("cannot count it in {}", paths::show(&self.ledger())));
        }
        files::persist(temporary, &path).map(drop).map_err(failed)
    }

    pub(super) fn count(&self, event: Event) {
        ledger::update(&self.ledger(), |counts| counts.add(event));
    }

    pub(crate) fn counts(&self) -> Counts {
        ledger::read(&self.ledger())
    }

    /// The number of entries, and their size in bytes.
    pub(crate) fn size(&self) -> (usize, u64) {
        let entries = self.files().filter(|file| file.is_entry);
        entries.fold((0, 0), |(count, bytes), file| (count + 1, bytes + file.bytes))
    }

    /// Deletes the entries and the counts, and no file of anyone else's.
    pub(crate) fn clear(&self) -> Result<()> {
        for path in self.files().map(|file| file.path).chain([self.ledger()]) {
            match fs::remove_file(&path) {
                Err(error) if path.exists() => return Err(Error::io("delete", &path, &error)),
                _ => {}
            }
        }
        Ok(())
    }

    fn path(&self, key: Key) -> PathBuf {
        // Folders keep each listing short.
        let name = key.to_string();
        self.dir.join(&name[..2]).join(name).with_extension(EXTENSION)
    }

    fn ledger(&self) -> PathBuf {
        self.dir.join("counts").with_extension(EXTENSION)
    }

    fn files(&self) -> impl Iterator<Item = StoredFile> {
        let found = WalkDir::new(&self.dir).min_depth(2).max_depth(2).into_iter().flatten();
        found.filter_map(|file| {
            let metadata = file.metadata().ok().filter(|metadata| metadata.is_file())?;
            let used = metadata.modified().unwrap_or(UNIX_EPOCH);
            let is_entry = is_entry(file.path());
            (is_entry || files::is_abandoned(file.path(), used)).then(|| StoredFile {
                used,
                bytes: metadata.len(),
                path: file.into_path(),
                is_entry,
            })
        })
    }

    /// Deletes entries until `needed` more bytes fit, and returns the size of those that are left. It frees a tenth more,
    /// since listing the store is too slow to do for each new entry.
    fn make_room(&self, needed: u64) -> u64 {
        let (mut entries, abandoned): (Vec<_>, Vec<_>) = self.files().partition(|file| file.is_entry);
        abandoned.iter().for_each(|file| drop(fs::remove_file(&file.path)));

        let mut bytes: u64 = entries.iter().map(|entry| entry.bytes).sum();
        if bytes + needed <= self.max_bytes {
            return bytes;
        }
        entries.sort_by_key(|entry| entry.used);
        for entry in entries {
            if bytes + needed <= self.max_bytes / 10 * 9 {
                break;
            }
            if fs::remove_file(&entry.path).is_ok() {
                bytes -= entry.bytes;
            }
        }
        bytes
    }
}

fn is_entry(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == EXTENSION)
}

/// The bytes in `500M`, `1.5 GiB` or `4096`. Each unit is 1,024 times the last.
fn parse_size(text: &str) -> Option<u64> {
    let text = text.trim().to_ascii_lowercase();
    let (number, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len()));
    let unit = unit.trim_start().trim_end_matches('b').trim_end_matches('i');
    let power = ["", "k", "m", "g", "t"].iter().position(|known| *known == unit)?;
    Some((number.parse::<f64>().ok()? * 1024_f64.powi(power as i32)) as u64)
}

#[cfg(test)]
mod tests {
    use super::parse_size;

    #[test]
    fn a_size_is_read_as_people_write_it() {
        let sizes = ["4096", "4k", "4 KiB", " 4KB ", "1.5G", "", "G", "-1", "4 pages"].map(parse_size);
        assert_eq!(
            sizes,
            [Some(4096), Some(4096), Some(4096), Some(4096), Some(3 << 29), None, None, None, None]
        );
    }
}
