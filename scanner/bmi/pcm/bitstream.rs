//! LLVM's bitstream container: blocks of records, in which a block can be skipped by its length.

use std::borrow::Cow;

use crate::bmi::reader::{ReadResult, Region, corrupt};
use crate::util::files;

/// How many bytes of a block are read at a time.
const CHUNK: u64 = 4096;
const MAX_OPERANDS: u64 = 1 << 22;
const MAX_ABBREVIATION_OPERANDS: u64 = 256;

/// The codes that start an entry. Higher ones start a record, and give its abbreviation.
const END_BLOCK: u64 = 0;
const ENTER_SUBBLOCK: u64 = 1;
const DEFINE_ABBREV: u64 = 2;
const UNABBREV_RECORD: u64 = 3;
const FIRST_ABBREVIATION: u64 = 4;

/// How one operand of a record is encoded. An abbreviation is a list of these.
#[derive(Clone, Copy)]
enum Operand {
    /// A value that takes no bits in the record.
    Literal(u64),
    Fixed(u32),
    /// "Variable bit rate": pieces of this width, whose top bit says that another follows.
    Vbr(u32),
    /// A count, and that many of the operand that comes next in the abbreviation.
    Array,
    Char6,
    Blob,
}

pub(super) struct Record<'a> {
    pub(super) code: u64,
    pub(super) operands: Vec<u64>,
    pub(super) blob: Option<Region<'a>>,
}

impl Record<'_> {
    pub(super) fn blob_bytes(&self) -> ReadResult<Vec<u8>> {
        self.blob.map_or(Ok(Vec::new()), |blob| Ok(blob.bytes()?.into_owned()))
    }

    pub(super) fn blob_text(&self) -> ReadResult<String> {
        self.blob_bytes().map(files::into_string)
    }
}

pub(super) enum Entry<'a> {
    /// A block, by its number. The reader that gave it is already past it.
    Block(u64, Block<'a>),
    Record(Record<'a>),
}

/// A reader of one block's entries.
pub(super) struct Block<'a> {
    region: Region<'a>,
    /// In bits from the region's start.
    position: u64,
    chunk: Cow<'a, [u8]>,
    chunk_start: u64,
    code_width: u32,
    abbreviations: Vec<Vec<Operand>>,
    is_top: bool,
}

impl<'a> Block<'a> {
    /// The top level, which follows the four bytes of the signature.
    pub(super) fn top(file: Region<'a>) -> Self {
        Self { position: 32, is_top: true, ..Self::new(file, 2) }
    }

    fn new(region: Region<'a>, code_width: u32) -> Self {
        Self {
            region,
            position: 0,
            chunk: Cow::default(),
            chunk_start: 0,
            code_width,
            abbreviations: Vec::new(),
            is_top: false,
        }
    }

    fn refuse<T>(&self, cause: &str) -> ReadResult<T> {
        corrupt(format!("{cause} at offset {}", self.region.start() + self.position / 8))
    }

    fn bits_left(&self) -> u64 {
        (self.region.len() * 8).saturating_sub(self.position)
    }

    /// Reads a number of `width` bits, which must be at most 32.
    fn fixed(&mut self, width: u32) -> ReadResult<u64> {
        if u64::from(width) > self.bits_left() {
            return self.refuse("the data ends within a record");
        }

        let first = self.position / 8;
        let end = (self.position + u64::from(width)).div_ceil(8);
        if first < self.chunk_start || end > self.chunk_start + self.chunk.len() as u64 {
            self.chunk = self.region.part(first, CHUNK.min(self.region.len() - first), "a block")?.bytes()?;
            self.chunk_start = first;
        }

        let bytes = &self.chunk[(first - self.chunk_start) as usize..(end - self.chunk_start) as usize];
        let word =
            bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)) >> (self.position % 8);
        self.position += u64::from(width);
        Ok(word & ((1 << width) - 1))
    }

    fn vbr(&mut self, width: u32) -> ReadResult<u64> {
        let more = 1 << (width - 1);
        let mut value = 0;
        for shift in (0..64).step_by(width as usize - 1) {
            let piece = self.fixed(width)?;
            value |= (piece & (more - 1)) << shift;
            if piece & more == 0 {
                return Ok(value);
            }
        }
        self.refuse("a number is too long")
    }

    /// The bytes after the next 32-bit boundary. The reader moves past them and their padding.
    fn aligned(&mut self, bytes: u64, what: &str) -> ReadResult<Region<'a>> {
        let start = self.position.next_multiple_of(32) / 8;
        let part = self.region.part(start, bytes, what)?;
        self.position = ((start + bytes) * 8).next_multiple_of(32);
        Ok(part)
    }

    /// The next block or record, or nothing at the end of this block.
    pub(super) fn next(&mut self) -> ReadResult<Option<Entry<'a>>> {
        loop {
            if self.is_top && self.bits_left() == 0 {
                return Ok(None);
            }
            match self.fixed(self.code_width)? {
                END_BLOCK if !self.is_top => return Ok(None),
                ENTER_SUBBLOCK => return self.subblock().map(Some),
                _ if self.is_top => return self.refuse("there is something other than a block"),
                DEFINE_ABBREV => self.define_abbreviation()?,
                UNABBREV_RECORD => {
                    let code = self.vbr(6)?;
                    let mut operands = Vec::new();
                    self.array(Operand::Vbr(6), &mut operands)?;
                    return Ok(Some(Entry::Record(Record { code, operands, blob: None })));
                }
                code => {
                    let record = self.abbreviated((code - FIRST_ABBREVIATION) as usize)?;
                    return Ok(Some(Entry::Record(record)));
                }
            }
        }
    }

    fn subblock(&mut self) -> ReadResult<Entry<'a>> {
        let number = self.vbr(8)?;
        let code_width = self.vbr(4)?;
        if !(2..=32).contains(&code_width) {
            return self.refuse("a block has an impossible code width");
        }

        self.position = self.position.next_multiple_of(32);
        let words = self.fixed(32)?;
        Ok(Entry::Block(number, Self::new(self.aligned(words * 4, "a block")?, code_width as u32)))
    }

    fn define_abbreviation(&mut self) -> ReadResult<()> {
        let count = self.vbr(5)?;
        if count > MAX_ABBREVIATION_OPERANDS
            || self.abbreviations.len() as u64 > MAX_ABBREVIATION_OPERANDS * 16
        {
            return self.refuse("the abbreviations are too large");
        }

        let operand = |block: &mut Self| {
            if block.fixed(1)? == 1 {
                return Ok(Operand::Literal(block.vbr(8)?));
            }
            let encoding = block.fixed(3)?;
            Ok(match (encoding, if matches!(encoding, 1 | 2) { block.vbr(5)? } else { 0 }) {
                (1 | 2, 0) => Operand::Literal(0),
                (1, width @ 1..=32) => Operand::Fixed(width as u32),
                (2, width @ 2..=32) => Operand::Vbr(width as u32),
                (3, _) => Operand::Array,
                (4, _) => Operand::Char6,
                (5, _) => Operand::Blob,
                _ => return block.refuse("an abbreviation has an unknown operand"),
            })
        };
        let operands = (0..count).map(|_| operand(self)).collect::<ReadResult<_>>()?;
        self.abbreviations.push(operands);
        Ok(())
    }

    fn scalar(&mut self, operand: Operand) -> ReadResult<u64> {
        match operand {
            Operand::Literal(value) => Ok(value),
            Operand::Fixed(width) => self.fixed(width),
            Operand::Vbr(width) => self.vbr(width),
            Operand::Char6 => self.fixed(6),
            Operand::Array | Operand::Blob => self.refuse("an array holds an array"),
        }
    }

    fn array(&mut self, element: Operand, operands: &mut Vec<u64>) -> ReadResult<()> {
        let count = self.vbr(6)?;
        if count > self.bits_left().min(MAX_OPERANDS) || matches!(element, Operand::Literal(_)) {
            return self.refuse("a record has more operands than there is room for");
        }
        (0..count).try_for_each(|_| self.scalar(element).map(|value| operands.push(value)))
    }

    fn abbreviated(&mut self, index: usize) -> ReadResult<Record<'a>> {
        let Some(abbreviation) = self.abbreviations.get(index).cloned() else {
            return self.refuse("a record has an unknown abbreviation");
        };

        let mut operands = Vec::new();
        let mut blob = None;
        let mut rest = abbreviation.into_iter();
        while let Some(operand) = rest.next() {
            match operand {
                Operand::Array => self.array(rest.next().unwrap_or(Operand::Array), &mut operands)?,
                Operand::Blob => {
                    let length = self.vbr(6)?;
                    blob = Some(self.aligned(length, "a blob")?);
                }
                scalar => operands.push(self.scalar(scalar)?),
            }
        }

        if operands.is_empty() {
            return self.refuse("a record has no code");
        }
        Ok(Record { code: operands.remove(0), operands, blob })
    }
}
