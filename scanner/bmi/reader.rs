//! The bounds-checked layer under every BMI reader. It reads only the ranges asked for, and caps
//! the work that a file's own counts and offsets can cause.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::collections::hash_map::Entry;
use std::fs::File;
use std::io;

use memchr::memchr;
use sha2::{Digest as _, Sha256};

use crate::util::digest::{Algorithm, Digest};
use crate::util::{Map, files};

/// The unit of reading. Most questions about a file are answered by its first and last blocks.
const BLOCK: u64 = 8 * 1024;
/// The most that is read in one piece of a file whose every byte is wanted.
const PIECE: u64 = 96 * 1024;
/// The limits of one table and of one string. A file that exceeds them counts as damaged.
const MAX_TABLE_BYTES: u64 = 64 << 20;
const MAX_TEXT_BYTES: usize = 128 << 10;

/// Why a file gave no unit.
#[derive(Debug)]
pub(crate) enum ReadError {
    /// The text completes "the file is damaged: …".
    Corrupt(String),
    /// `name` is what the file claims to provide, so that its importers are not told it is missing.
    Checksum {
        name: Option<String>,
    },
    /// The text completes "the file can't be read: …".
    Unsupported(String),
    /// The file is no BMI, and only shares an extension with one. The text says what it is.
    Foreign(&'static str),
    Io(io::Error),
}

pub(crate) type ReadResult<T> = Result<T, ReadError>;

impl From<io::Error> for ReadError {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

pub(crate) fn corrupt<T>(cause: impl Into<String>) -> ReadResult<T> {
    Err(ReadError::Corrupt(cause.into()))
}

/// An open file, or bytes in memory.
pub(crate) struct FileReader {
    file: Option<File>,
    length: u64,
    /// The start of the file, which is read when it is opened.
    head: Vec<u8>,
    /// The later blocks that strings have been read from, by their offsets.
    blocks: RefCell<Map<u64, Vec<u8>>>,
    /// Bytes that may still be copied out. Tables that overlap can't multiply the file's size.
    copy_budget: Cell<u64>,
    /// Bytes that may still be hashed. Archive members that overlap can't multiply the work.
    hash_budget: Cell<u64>,
}

impl FileReader {
    /// A small file that `is_wanted_whole` is read at once.
    pub(crate) fn open(file: File, length: u64, is_wanted_whole: bool) -> io::Result<Self> {
        let first = if is_wanted_whole && length <= PIECE { length } else { length.min(BLOCK) };
        let mut head = vec![0; first as usize];
        files::read_at(&file, &mut head, 0)?;
        Ok(Self::new(Some(file), length, head))
    }

    #[cfg(fuzzing)]
    pub(crate) fn in_memory(bytes: Vec<u8>) -> Self {
        Self::new(None, bytes.len() as u64, bytes)
    }

    fn new(file: Option<File>, length: u64, head: Vec<u8>) -> Self {
        Self {
            file,
            length,
            head,
            blocks: RefCell::default(),
            copy_budget: Cell::new(length.saturating_mul(64).clamp(1 << 20, 4 * MAX_TABLE_BYTES)),
            hash_budget: Cell::new(length.saturating_mul(4)),
        }
    }

    pub(crate) fn file(&self) -> Option<&File> {
        self.file.as_ref()
    }

    /// The first block, which is all there is if there is no file.
    pub(crate) fn head(&self) -> &[u8] {
        &self.head
    }

    pub(crate) fn whole(&self) -> Region<'_> {
        Region { reader: self, start: 0, length: self.length }
    }

    fn fill(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        let file = self.file.as_ref().ok_or(io::ErrorKind::UnexpectedEof)?;
        files::read_at(file, buffer, offset)
    }

    /// Gives `look` the bytes from `offset`, which lies in the file, to the end of its block.
    fn with_block<T>(&self, offset: u64, look: impl FnOnce(&[u8]) -> T) -> ReadResult<T> {
        if offset < self.head.len() as u64 {
            return Ok(look(&self.head[offset as usize..]));
        }

        let start = offset - offset % BLOCK;
        let mut blocks = self.blocks.borrow_mut();
        let block = match blocks.entry(start) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => {
                spend(&self.copy_budget, BLOCK)?;
                let mut block = vec![0; BLOCK.min(self.length - start) as usize];
                self.fill(&mut block, start)?;
                place.insert(block)
            }
        };
        Ok(look(&block[(offset - start) as usize..]))
    }
}

/// Takes `bytes` from a budget, and refuses the file if that is more than is left.
fn spend(budget: &Cell<u64>, bytes: u64) -> ReadResult<()> {
    let Some(left) = budget.get().checked_sub(bytes) else {
        return corrupt("its tables describe far more data than the file holds");
    };
    budget.set(left);
    Ok(())
}

/// A range that is known to lie within the file.
#[derive(Clone, Copy)]
pub(crate) struct Region<'a> {
    reader: &'a FileReader,
    start: u64,
    length: u64,
}

impl<'a> Region<'a> {
    pub(crate) fn len(self) -> u64 {
        self.length
    }

    /// Its offset in the file.
    pub(crate) fn start(self) -> u64 {
        self.start
    }

    /// A part of this region. `what` names it in the error.
    pub(crate) fn part(self, offset: u64, length: u64, what: &str) -> ReadResult<Self> {
        if offset.checked_add(length).is_none_or(|end| end > self.length) {
            let (at, end) = (self.start.saturating_add(offset), self.start + self.length);
            return corrupt(format!(
                "{what} ({length} bytes at offset {at}) runs past the end of the data at offset {end}"
            ));
        }
        Ok(Self { start: self.start + offset, length, ..self })
    }

    /// Up to `length` bytes from the start.
    pub(crate) fn prefix(self, length: u64) -> ReadResult<Cow<'a, [u8]>> {
        self.part(0, length.min(self.length), "the start")?.bytes()
    }

    /// The region's content, which is borrowed if it lies in the head of the file.
    pub(crate) fn bytes(self) -> ReadResult<Cow<'a, [u8]>> {
        if self.length > MAX_TABLE_BYTES {
            return corrupt(format!("a table at offset {} is larger than the limit of 64 MiB", self.start));
        }
        spend(&self.reader.copy_budget, self.length)?;
        if let Some(bytes) = self.in_head() {
            return Ok(bytes.into());
        }

        let mut bytes = vec![0; self.length as usize];
        self.reader.fill(&mut bytes, self.start)?;
        Ok(bytes.into())
    }

    fn in_head(self) -> Option<&'a [u8]> {
        let end = usize::try_from(self.start + self.length).ok()?;
        self.reader.head.get(self.start as usize..end)
    }

    /// The text that starts at `offset` and ends at a zero byte.
    pub(crate) fn text(self, offset: u64) -> ReadResult<String> {
        let mut text = Vec::new();
        while text.len() <= MAX_TEXT_BYTES {
            let at = offset + text.len() as u64;
            if at >= self.length {
                let (at, end) = (self.start.saturating_add(offset), self.start + self.length);
                return corrupt(format!(
                    "a string at offset {at} runs past the end of the string table at offset {end}"
                ));
            }

            let ended = self.reader.with_block(self.start + at, |block| {
                let block = &block[..(self.length - at).min(block.len() as u64) as usize];
                let end = memchr(0, block);
                text.extend_from_slice(&block[..end.unwrap_or(block.len())]);
                end.is_some()
            })?;
            if ended {
                // An empty string still costs the entry that holds it.
                spend(&self.reader.copy_budget, text.len() as u64 + 64)?;
                return Ok(files::into_string(text));
            }
        }
        corrupt(format!("a string at offset {} is longer than the limit of 128 KiB", self.start + offset))
    }

    /// Hands the whole region to `take`, a piece at a time.
    pub(crate) fn stream(self, mut take: impl FnMut(&[u8])) -> ReadResult<()> {
        spend(&self.reader.hash_budget, self.length)?;
        if let Some(bytes) = self.in_head() {
            take(bytes);
            return Ok(());
        }

        let mut buffer = vec![0; self.length.min(PIECE) as usize];
        let mut done = 0;
        while done < self.length {
            let size = (self.length - done).min(buffer.len() as u64);
            let piece = &mut buffer[..size as usize];
            self.reader.fill(piece, self.start + done)?;
            take(piece);
            done += size;
        }
        Ok(())
    }

    pub(crate) fn sha256(self) -> ReadResult<Digest> {
        let mut hasher = Sha256::new();
        self.stream(|piece| hasher.update(piece))?;
        Ok(Digest::new(Algorithm::Sha256, &hasher.finalize()))
    }
}

#[cfg(test)]
mod tests {
    use super::{FileReader, ReadError};

    #[test]
    fn a_string_at_the_largest_offset_is_refused() {
        let reader = FileReader::new(None, 8, vec![0; 8]);
        let table = reader.whole().part(4, 4, "the table").unwrap();
        assert!(matches!(table.text(u64::MAX), Err(ReadError::Corrupt(_))));
    }
}
