//! One file of many small entries, which costs a single mapping to open and a single append to extend.
//!
//! It starts with an index of fixed size, whose slots each hold a tag and an offset. An entry is a
//! checksum, a length and the content. Entries are only ever appended, and a full journal is replaced
//! by a new file. Nothing is locked: a slot that is torn, stale or lost in a race leads to no entry
//! whose checksum holds, and so is a miss.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use bytes::Bytes;
use memmap2::Mmap;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed, xxh3_128};
use zerocopy::IntoBytes;

use super::{Cache, Stamp};
use crate::util::{files, lock, u32_at};

const SLOT: usize = 8;
/// A key may take any slot of one bucket.
const BUCKET: usize = 8 * SLOT;
/// The index is read and written in pieces of this size.
const PAGE: usize = 4096;
const INDEX: usize = 1 << 19;
const ENTRY_HEADER: usize = 12;
/// The sizes at which a journal is used. Any other is replaced.
const SIZES: RangeInclusive<u64> = INDEX as u64..=80 << 20;
/// What one run may add.
const MAX_ADDED: usize = 32 << 20;

/// Names something that is derived from a file or a folder, and the state that it was derived from.
/// A newer state takes the slot of an older one.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Key {
    name: u64,
    state: u64,
}

impl Key {
    pub(crate) fn new(path: &Path, stamp: Stamp) -> Self {
        let name = xxh3_64(path.as_os_str().as_encoded_bytes());
        Self { name, state: xxh3_64_with_seed(stamp.as_bytes(), name) }
    }

    /// Names something that is derived from these bytes alone.
    pub(crate) fn of_content(content: &[u8]) -> Self {
        let hash = xxh3_128(content);
        Self { name: hash as u64, state: (hash >> 64) as u64 }
    }

    /// The key of something else that is derived from the same state.
    pub(crate) fn derive(self, kind: &str) -> Self {
        let [name, state] = [self.name, self.state].map(|hash| xxh3_64_with_seed(kind.as_bytes(), hash));
        Self { name, state }
    }

    fn bucket(self) -> usize {
        self.name as usize % (INDEX / BUCKET) * BUCKET
    }

    fn tag(self) -> u32 {
        (self.name >> 32) as u32
    }

    fn checksum(self, content: &[u8]) -> [u8; 8] {
        (xxh3_64(content) ^ self.state).to_le_bytes()
    }

    /// Points a slot of `bucket` at `offset`: the key's own, or else a free one, or else another key's.
    fn enter(self, bucket: &mut [u8], offset: u32) {
        let slots = bucket[..BUCKET].as_chunks_mut::<SLOT>().0;
        let own = slots.iter().position(|slot| u32_at(slot, 0) == self.tag());
        let free = || slots.iter().position(|slot| u32_at(slot, 4) == 0);
        let chosen = own.or_else(free).unwrap_or(self.state as usize % slots.len());
        slots[chosen].copy_from_slice([self.tag(), offset].map(u32::to_le_bytes).as_flattened());
    }
}

#[derive(Default)]
struct Added {
    entries: Vec<u8>,
    /// Where each entry starts in `entries`.
    starts: Vec<(Key, u32)>,
}

pub(crate) struct Journal<'a> {
    cache: &'a Cache,
    path: PathBuf,
    /// The file as long as it was when it was opened. It is empty if there was none to use.
    mapped: Bytes,
    added: Mutex<Added>,
}

impl<'a> Journal<'a> {
    /// There is none if the cache is not to keep headers.
    pub(crate) fn open(cache: &'a Cache) -> Option<Self> {
        let path = cache.path("headers", b"").filter(|_| cache.keeps_headers)?;
        let mapped = usable(File::open(&path)).and_then(|file| map(&file).ok()).map(Bytes::from_owner);
        Some(Self { cache, path, mapped: mapped.unwrap_or_default(), added: Mutex::default() })
    }

    pub(crate) fn get(&self, key: Key) -> Option<Bytes> {
        let bucket: [u8; BUCKET] = *self.mapped.get(key.bucket()..)?.first_chunk()?;
        let slot = bucket.chunks(SLOT).find(|slot| u32_at(slot, 0) == key.tag())?;
        let offset = Some(u32_at(slot, 4) as usize).filter(|&offset| offset >= INDEX)?;
        let (header, rest) = self.mapped.get(offset..)?.split_first_chunk::<ENTRY_HEADER>()?;
        let content = rest.get(..u32_at(header, 8) as usize)?;
        (header[..8] == key.checksum(content)).then(|| self.mapped.slice_ref(content))
    }

    /// Later runs see the entry, once [`Self::save`] has been called.
    pub(crate) fn add(&self, key: Key, content: &[u8]) {
        let Added { entries, starts } = &mut *lock(&self.added);
        if entries.len() + content.len() <= MAX_ADDED {
            starts.push((key, entries.len() as u32));
            for part in [&key.checksum(content)[..], &(content.len() as u32).to_le_bytes(), content] {
                entries.extend_from_slice(part);
            }
        }
    }

    pub(crate) fn save(&self) {
        let mut added = std::mem::take(&mut *lock(&self.added));
        if added.starts.is_empty() {
            return;
        }
        if let Some(file) = usable(File::options().read(true).append(true).open(&self.path)) {
            let _ = self.append(file, &mut added);
            return;
        }
        let mut content = vec![0; INDEX];
        for &(key, start) in &added.starts {
            key.enter(&mut content[key.bucket()..], INDEX as u32 + start);
        }
        content.append(&mut added.entries);
        self.cache.write(&self.path, &content);
    }

    fn append(&self, mut file: File, added: &mut Added) -> io::Result<()> {
        let mut index = File::options().write(true).open(&self.path)?;
        file.write_all(&added.entries)?;
        let first = file.stream_position()?.saturating_sub(added.entries.len() as u64) as u32;
        let page_of = |(key, _): &(Key, u32)| key.bucket() / PAGE * PAGE;
        added.starts.sort_by_key(page_of);
        for starts in added.starts.chunk_by(|a, b| page_of(a) == page_of(b)) {
            let (mut page, offset) = ([0; PAGE], page_of(&starts[0]) as u64);
            files::read_at(&file, &mut page, offset)?;
            for &(key, start) in starts {
                key.enter(&mut page[key.bucket() % PAGE..], first.wrapping_add(start));
            }
            index.seek(SeekFrom::Start(offset))?;
            index.write_all(&page)?;
        }
        Ok(())
    }
}

/// A full journal is left unmapped, since Windows can't replace a file that any process maps.
fn usable(file: io::Result<File>) -> Option<File> {
    file.ok().filter(|file| file.metadata().is_ok_and(|metadata| SIZES.contains(&metadata.len())))
}

#[allow(unsafe_code, reason = "reading the entries into memory would cost more than the rest of a scan")]
fn map(file: &File) -> io::Result<Mmap> {
    // SAFETY: modscan never shortens a journal or changes an entry; it replaces the file by renaming.
    // Other runs do change the index, so a bucket is copied before it is looked at, and is not trusted.
    unsafe { Mmap::map(file) }
}
