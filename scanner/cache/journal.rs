//! One file of many small entries, which costs a single mapping to open and a single append to extend.
//!
//! It starts with an index of fixed size, whose slots each hold a tag and an offset. An entry is a
//! checksum, a length and the content. Entries are only ever appended, and a full journal is replaced
//! by a new file. Nothing is locked: a slot that is torn, stale or lost in a race leads to no entry
//! whose checksum holds, and so is a miss. A slot that has a tag and no entry is a *mark*.

use std::fs::File;
use std::io::{self, Seek, Write};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed, xxh3_128};
use zerocopy::native_endian::{U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::mapping::Mapping;
use super::{Cache, Stamp};
use crate::util::{files, lock};

const SLOTS: usize = 1 << 16;
/// A key may take any slot of one bucket.
const SLOTS_PER_BUCKET: usize = 8;
/// The index is updated in pages of 4 KiB.
const SLOTS_PER_PAGE: usize = 512;
const INDEX_BYTES: usize = SLOTS * size_of::<Slot>();
/// The sizes at which a journal is used. One of any other size is replaced.
const SIZES: RangeInclusive<u64> = INDEX_BYTES as u64..=80 << 20;
/// How many bytes one run may add.
const MAX_ADDED_BYTES: usize = 32 << 20;
/// How many entries one run may add. More would push its own out of their buckets.
const MAX_ADDED_ENTRIES: usize = SLOTS / 4;

/// The offset of a mark. It lies within the index, where no entry can.
const MARK_OFFSET: u32 = 1;

/// Entries are written in batches of about this size.
const BATCH_BYTES: usize = 1 << 17;

/// One place in the index.
#[derive(Clone, Copy, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Slot {
    /// The part of the key's name that did not choose the bucket.
    tag: u32,
    /// Where the entry starts in the file. It is 0 in a free slot.
    offset: u32,
}

/// Begins an entry. The content follows.
#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct EntryHeader {
    /// Covers the content and the key's state, so an entry for another state reads as damaged.
    checksum: U64,
    length: U32,
}

/// Names something that is derived from a file or a folder, and the state that it was derived from.
/// A newer state takes the slot of an older one.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Key {
    name: u64,
    state: u64,
}

impl Key {
    /// Names something that is derived from the file or directory at `path`, in whatever state.
    pub(crate) fn of_path(path: &Path) -> Self {
        let name = xxh3_64(path.as_os_str().as_encoded_bytes());
        Self { name, state: name }
    }

    /// The key for as long as the file has this stamp.
    pub(crate) fn with_stamp(self, stamp: Stamp) -> Self {
        Self { state: xxh3_64_with_seed(stamp.as_bytes(), self.state), ..self }
    }

    /// Names something that is derived from these bytes alone.
    pub(crate) fn of_content(content: &[u8]) -> Self {
        let hash = xxh3_128(content);
        Self { name: hash as u64, state: (hash >> 64) as u64 }
    }

    /// The key of something else that is derived from the same state. It has another tag in the same bucket,
    /// since the two are looked up together.
    pub(crate) fn derive(self, kind: &str) -> Self {
        let salt = xxh3_64(kind.as_bytes());
        Self { name: self.name ^ (salt << 32), state: self.state ^ salt }
    }

    /// The index of the first slot of the key's bucket.
    fn first_slot(self) -> usize {
        self.name as usize % (SLOTS / SLOTS_PER_BUCKET) * SLOTS_PER_BUCKET
    }

    fn tag(self) -> u32 {
        (self.name >> 32) as u32
    }

    fn checksum(self, content: &[u8]) -> u64 {
        xxh3_64(content) ^ self.state
    }

    /// The place in its `bucket` that the key takes: its own, or else a free one, or else another key's.
    fn choose_slot(self, bucket: &[Slot]) -> usize {
        let own = bucket.iter().position(|slot| slot.tag == self.tag());
        let free = || bucket.iter().position(|slot| slot.offset == 0);
        own.or_else(free).unwrap_or(self.state as usize % SLOTS_PER_BUCKET)
    }
}

/// The entries that this run will append. Their contents are mostly in use anyway, so they are not copied.
#[derive(Default)]
struct Added {
    entries: Vec<(Key, Bytes)>,
    bytes: usize,
}

/// Lets [`Bytes`] keep the mapping alive for as long as any entry is in use.
struct MappedEntries(Arc<Mapping>);

impl AsRef<[u8]> for MappedEntries {
    fn as_ref(&self) -> &[u8] {
        self.0.immutable_part()
    }
}

pub(crate) struct Journal<'a> {
    cache: &'a Cache,
    path: PathBuf,
    /// The file as long as it was when it was opened, if there was one to use.
    mapping: Option<Arc<Mapping>>,
    /// All of the mapping that follows the index.
    entries: Bytes,
    added: Mutex<Added>,
}

impl<'a> Journal<'a> {
    /// Returns nothing if the cache is not to keep headers.
    pub(crate) fn open(cache: &'a Cache) -> Option<Self> {
        let path = cache.path("headers", b"").filter(|_| cache.keeps_headers)?;
        let file = with_usable_size(File::open(&path));
        let mapping = file.and_then(|(file, size)| Mapping::new(file, size, INDEX_BYTES)).map(Arc::new);
        let entries = mapping.clone().map(MappedEntries).map(Bytes::from_owner).unwrap_or_default();
        Some(Self { cache, path, mapping, entries, added: Mutex::default() })
    }

    /// The content that an earlier run added under `key`, if it is whole.
    pub(crate) fn get(&self, key: Key) -> Option<Bytes> {
        let slot = self.bucket(key)?.find(|slot| slot.tag == key.tag())?;
        let offset = (slot.offset as usize).checked_sub(INDEX_BYTES)?;

        let (header, rest) = EntryHeader::read_from_prefix(self.entries.get(offset..)?).ok()?;
        let content = rest.get(..header.length.get() as usize)?;
        (header.checksum == key.checksum(content)).then(|| self.entries.slice_ref(content))
    }

    /// The slots that `key` may take. Each is two words, and another run may change it between the two loads.
    fn bucket(&self, key: Key) -> Option<impl Iterator<Item = Slot>> {
        let mapping = self.mapping.as_ref()?;
        let load = |slot| Slot { tag: mapping.load_word(2 * slot), offset: mapping.load_word(2 * slot + 1) };
        Some((key.first_slot()..key.first_slot() + SLOTS_PER_BUCKET).map(load))
    }

    /// Whether `key` seems to have a mark or an entry. No checksum confirms this, so it is only a hint.
    pub(crate) fn has_seen(&self, key: Key) -> bool {
        self.bucket(key).is_some_and(|mut bucket| bucket.any(|slot| slot.tag == key.tag()))
    }

    /// Has later runs see `key` in [`Self::has_seen`], and find no entry for it. This is cheaper than adding an
    /// entry, since the file does not grow.
    pub(crate) fn mark(&self, key: Key) {
        let Some(bucket) = self.bucket(key) else { return self.add(key, Bytes::new()) };
        let slot = key.first_slot() + key.choose_slot(&bucket.collect::<Vec<_>>());
        if let Ok(file) = File::options().write(true).open(&self.path) {
            let mark = Slot { tag: key.tag(), offset: MARK_OFFSET };
            let _ = files::write_at(&file, mark.as_bytes(), (slot * size_of::<Slot>()) as u64);
        }
    }

    /// Returns false if another program has shortened the file since it was opened. Whatever was worked out
    /// from its entries must then be thrown away.
    pub(crate) fn is_intact(&self) -> bool {
        self.mapping.as_ref().is_none_or(|mapping| mapping.is_intact())
    }

    /// Later runs see the entry, once [`Self::save`] has been called.
    pub(crate) fn add(&self, key: Key, content: Bytes) {
        let added = &mut *lock(&self.added);
        if added.bytes + content.len() <= MAX_ADDED_BYTES && added.entries.len() < MAX_ADDED_ENTRIES {
            added.bytes += content.len();
            added.entries.push((key, content));
        }
    }

    /// Appends what was added. A journal that is full or missing is first replaced by an empty one.
    pub(crate) fn save(&self) {
        let added = std::mem::take(&mut *lock(&self.added));
        if added.entries.is_empty() {
            return;
        }

        let open = || with_usable_size(File::options().read(true).append(true).open(&self.path));
        let file = open().or_else(|| {
            self.cache.write(&self.path, &vec![0; INDEX_BYTES]);
            open()
        });
        if let Some((file, _)) = file {
            let _ = self.append(file, &added.entries);
        }
    }

    fn append(&self, mut file: File, entries: &[(Key, Bytes)]) -> io::Result<()> {
        // A file that was opened for appending can't be written anywhere else.
        let index_file = File::options().write(true).open(&self.path)?;

        // Other runs may append between two writes, so the position is asked for after each.
        let mut offsets: Vec<(Key, u32)> = Vec::with_capacity(entries.len());
        let mut batch = Vec::new();
        let mut first_in_batch = 0;
        for (key, content) in entries {
            let header = EntryHeader {
                checksum: key.checksum(content).into(),
                length: U32::new(content.len() as u32),
            };
            offsets.push((*key, batch.len() as u32));
            batch.extend_from_slice(header.as_bytes());
            batch.extend_from_slice(content);

            if batch.len() >= BATCH_BYTES || offsets.len() == entries.len() {
                file.write_all(&batch)?;
                let start = file.stream_position()?.saturating_sub(batch.len() as u64) as u32;
                for (_, offset) in &mut offsets[first_in_batch..] {
                    *offset = offset.wrapping_add(start);
                }
                first_in_batch = offsets.len();
                batch.clear();
            }
        }

        let page_of = |(key, _): &(Key, u32)| key.first_slot() / SLOTS_PER_PAGE;
        offsets.sort_by_key(page_of);
        for offsets in offsets.chunk_by(|a, b| page_of(a) == page_of(b)) {
            let mut page = [Slot::default(); SLOTS_PER_PAGE];
            let position = (page_of(&offsets[0]) * size_of_val(&page)) as u64;
            files::read_at(&file, page.as_mut_bytes(), position)?;
            for &(key, offset) in offsets {
                let bucket = &mut page[key.first_slot() % SLOTS_PER_PAGE..][..SLOTS_PER_BUCKET];
                bucket[key.choose_slot(bucket)] = Slot { tag: key.tag(), offset };
            }
            files::write_at(&index_file, page.as_bytes(), position)?;
        }
        Ok(())
    }
}

/// The file and its size, if that is one of [`SIZES`]. A full journal is left unmapped, since Windows
/// can't replace a file that any process maps.
fn with_usable_size(file: io::Result<File>) -> Option<(File, usize)> {
    let file = file.ok()?;
    let size = file.metadata().ok()?.len();
    SIZES.contains(&size).then_some((file, size as usize))
}
