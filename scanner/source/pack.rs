//! The directives of the headers of one folder, kept on disk between one-file runs. Opening a pack
//! reads only its index; an entry is read when a header with the same `stat` is included.
//!
//! A pack is a checksum, the index's length, the index, and then the entries' directives.

use std::fs::File;
use std::path::Path;
use std::sync::Mutex;

use super::directives::Directives;
use crate::cache::{Cache, Stamp, checksum};
use crate::util::{files, lock, u32_at};

const KIND: &str = "headers";
const HEADER: usize = 12;
/// The hashes of a name, of a stamp and of the directives, then the directives' offset and length.
const ENTRY: usize = 32;
const MAX_ENTRIES: usize = 4096;
const MAX_BYTES: usize = 8 << 20;

/// Names the header, and the state in which it was read.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Key([u8; 16]);

impl Key {
    pub(super) fn new(name: &[u8], stamp: Stamp) -> Self {
        let mut key = [0; 16];
        key[..8].copy_from_slice(&checksum(&[], name));
        key[8..].copy_from_slice(&checksum(name, stamp.0.map(u64::to_le_bytes).as_flattened()));
        Self(key)
    }
}

#[derive(Default)]
pub(super) struct Pack {
    file: Option<File>,
    /// Sorted by key.
    index: Vec<u8>,
    added: Mutex<Vec<(Key, Directives)>>,
}

impl Pack {
    pub(super) fn open(cache: &Cache, folder: &Path) -> Self {
        let key = folder.as_os_str().as_encoded_bytes();
        let read = |file: File| {
            let mut header = [0; HEADER];
            files::read_at(&file, &mut header, 0).ok()?;
            let mut index = vec![0; (u32_at(&header, 8) as usize).min(MAX_ENTRIES * ENTRY)];
            files::read_at(&file, &mut index, HEADER as u64).ok()?;
            (header[..8] == checksum(key, &index)).then(|| Self {
                file: Some(file),
                index,
                ..Self::default()
            })
        };
        cache.open(KIND, key).and_then(read).unwrap_or_default()
    }

    fn entries(&self) -> &[[u8; ENTRY]] {
        self.index.as_chunks().0
    }

    pub(super) fn get(&self, key: Key) -> Option<Directives> {
        let position = self.entries().binary_search_by(|entry| entry[..16].cmp(&key.0)).ok()?;
        self.read(&self.entries()[position])
    }

    fn read(&self, entry: &[u8; ENTRY]) -> Option<Directives> {
        let mut bytes = vec![0; (u32_at(entry, 28) as usize).min(MAX_BYTES)];
        files::read_at(self.file.as_ref()?, &mut bytes, u32_at(entry, 24).into()).ok()?;
        (entry[16..24] == checksum(&entry[..16], &bytes)).then(|| Directives::from_bytes(bytes))
    }

    pub(super) fn add(&self, key: Key, directives: &Directives) {
        if directives.bytes().len() <= MAX_BYTES / 2 {
            lock(&self.added).push((key, directives.clone()));
        }
    }

    /// Writes the pack again, if headers were added. They displace older states of themselves, and
    /// other headers if the pack is full.
    pub(super) fn save(&self, cache: &Cache, folder: &Path) {
        let mut entries = std::mem::take(&mut *lock(&self.added));
        if entries.is_empty() {
            return;
        }
        // Another run may have added to it since it was opened.
        let current = Self::open(cache, folder);
        let names: crate::util::Set<Vec<u8>> = entries.iter().map(|(key, _)| key.0[..8].to_vec()).collect();
        let kept = current.entries().iter().filter(|entry| !names.contains(&entry[..8]));
        entries.extend(kept.filter_map(|entry| Some((Key(*entry.first_chunk()?), current.read(entry)?))));
        let mut size = 0;
        entries.truncate(MAX_ENTRIES);
        entries.retain(|(_, directives)| {
            size += directives.bytes().len();
            size <= MAX_BYTES
        });
        entries.sort_by_key(|&(key, _)| key);

        let (mut index, mut bodies) = (Vec::new(), Vec::new());
        for (key, directives) in &entries {
            let (offset, bytes) = (HEADER + entries.len() * ENTRY + bodies.len(), directives.bytes());
            index.extend(key.0.into_iter().chain(checksum(&key.0, bytes)));
            index.extend([offset, bytes.len()].into_iter().flat_map(|number| (number as u32).to_le_bytes()));
            bodies.extend_from_slice(bytes);
        }
        let key = folder.as_os_str().as_encoded_bytes();
        cache.write(
            KIND,
            key,
            &[&checksum(key, &index)[..], &(index.len() as u32).to_le_bytes(), &index, &bodies].concat(),
        );
    }
}
