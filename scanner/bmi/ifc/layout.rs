//! Where things lie in an IFC file. Fields have the names of the IFC specification, chapter 2.

use std::borrow::Cow;

use crate::bmi::reader::{ReadError, ReadResult, Region, corrupt};
use crate::util::digest::{Algorithm, Digest};
use crate::util::u32_at;

pub(in crate::bmi) const SIGNATURE: [u8; 4] = [0x54, 0x51, 0x45, 0x1A];
/// The checksum follows the signature, and covers every byte from here on.
const CHECKSUM_END: usize = 36;
const HEADER_SIZE: u64 = 76;
const TOC_ENTRY_SIZE: usize = 16;
const OLDEST_MINOR: u8 = 10;
const NEWEST_MINOR: u8 = 44;

/// The file header, whose layout is the same in every version that is read.
pub(super) struct Header {
    pub(super) checksum: Digest,
    pub(super) major_version: u8,
    pub(super) minor_version: u8,
    pub(super) abi: u8,
    pub(super) arch: u8,
    pub(super) dialect: u32,
    string_table_bytes: u32,
    string_table_size: u32,
    /// The unit's sort in the low three bits, and the `TextOffset` of its name above them.
    pub(super) unit: u32,
    pub(super) src_path: u32,
    pub(super) global_scope: u32,
    toc: u32,
    partition_count: u32,
    pub(super) internal: bool,
}

impl Header {
    fn parse(bytes: &[u8]) -> Self {
        Self {
            checksum: Digest::new(Algorithm::Sha256, &bytes[4..CHECKSUM_END]),
            major_version: bytes[36],
            minor_version: bytes[37],
            abi: bytes[38],
            arch: bytes[39],
            dialect: u32_at(bytes, 40),
            string_table_bytes: u32_at(bytes, 44),
            string_table_size: u32_at(bytes, 48),
            unit: u32_at(bytes, 52),
            src_path: u32_at(bytes, 56),
            global_scope: u32_at(bytes, 60),
            toc: u32_at(bytes, 64),
            partition_count: u32_at(bytes, 68),
            internal: bytes[72] != 0,
        }
    }

    pub(super) fn version(&self) -> String {
        format!("{}.{}", self.major_version, self.minor_version)
    }
}

/// An entry of the table of contents.
#[derive(Clone, Copy)]
pub(super) struct Summary {
    pub(super) name: u32,
    pub(super) offset: u32,
    pub(super) cardinality: u32,
    pub(super) entry_size: u32,
}

/// The entries of one partition.
#[derive(Default)]
pub(super) struct Partition<'a> {
    bytes: Cow<'a, [u8]>,
    entry_size: usize,
}

impl Partition<'_> {
    pub(super) fn entries(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        self.bytes.chunks_exact(self.entry_size.max(1))
    }

    pub(super) fn entry(&self, index: u32) -> Option<&[u8]> {
        self.entries().nth(index as usize)
    }
}

/// An IFC whose header, string table and table of contents lie within the file.
pub(super) struct Layout<'a> {
    pub(super) file: Region<'a>,
    pub(super) header: Header,
    pub(super) strings: Region<'a>,
    toc: Cow<'a, [u8]>,
    /// The checksum has already been found to hold.
    is_verified: bool,
}

impl<'a> Layout<'a> {
    pub(super) fn read(file: Region<'a>) -> ReadResult<Self> {
        let start = file.prefix(HEADER_SIZE)?;
        let header = (start.len() as u64 == HEADER_SIZE).then(|| Header::parse(&start));
        let holds = || header.as_ref().map_or(Ok(false), |header| checksum_holds(file, header));

        // Files of 2017 have their version where later ones have a checksum, which by chance can
        // begin with the same two bytes.
        if start.get(4..6) == Some(&[0, 1]) && !holds()? {
            return Err(unsupported("0.1"));
        }

        // A version newer than any known is trusted only if its checksum holds, which shows that
        // its header has not moved.
        let is_newer = header.as_ref().is_some_and(|header| header.minor_version > NEWEST_MINOR);
        let is_verified = is_newer && holds()?;
        let Some(header) = header else {
            return corrupt(format!(
                "it ends at offset {}, within the {HEADER_SIZE}-byte header",
                file.len()
            ));
        };
        if header.major_version != 0 || header.minor_version < OLDEST_MINOR || (is_newer && !is_verified) {
            return Err(unsupported(&header.version()));
        }

        let strings =
            file.part(header.string_table_bytes.into(), header.string_table_size.into(), "the string table")?;
        let toc_size = u64::from(header.partition_count) * TOC_ENTRY_SIZE as u64;
        let toc = file.part(header.toc.into(), toc_size, "the table of contents")?.bytes()?;
        Ok(Self { file, header, strings, toc, is_verified })
    }

    pub(super) fn checksum_holds(&self) -> ReadResult<bool> {
        Ok(self.is_verified || checksum_holds(self.file, &self.header)?)
    }

    /// The string at a `TextOffset`. Offset 0 stands for no string.
    pub(super) fn text(&self, offset: u32) -> ReadResult<String> {
        match offset {
            0 => Ok(String::new()),
            offset => self.strings.text(offset.into()),
        }
    }

    pub(super) fn summaries(&self) -> impl Iterator<Item = Summary> {
        self.toc.chunks_exact(TOC_ENTRY_SIZE).map(|entry| Summary {
            name: u32_at(entry, 0),
            offset: u32_at(entry, 4),
            cardinality: u32_at(entry, 8),
            entry_size: u32_at(entry, 12),
        })
    }

    /// Reads the partitions of the given names, each with the least size that its entries may have.
    /// One that is absent has no entries. Every other partition is checked to lie within the file.
    pub(super) fn partitions<const N: usize>(
        &self,
        wanted: [(&str, u32); N],
    ) -> ReadResult<[Partition<'a>; N]> {
        let mut found = std::array::from_fn(|_| Partition::default());
        for summary in self.summaries().filter(|summary| summary.cardinality > 0) {
            let name = self.text(summary.name)?;
            let size = u64::from(summary.cardinality) * u64::from(summary.entry_size);
            let region = self.file.part(summary.offset.into(), size, &name)?;

            let Some(index) = wanted.iter().position(|(wanted, _)| *wanted == name) else {
                continue;
            };
            if summary.entry_size < wanted[index].1 {
                let (offset, size) = (summary.offset, summary.entry_size);
                return corrupt(format!("{name} at offset {offset} has entries of only {size} bytes"));
            }
            found[index] = Partition { bytes: region.bytes()?, entry_size: summary.entry_size as usize };
        }
        Ok(found)
    }
}

fn checksum_holds(file: Region<'_>, header: &Header) -> ReadResult<bool> {
    let start = CHECKSUM_END as u64;
    Ok(file.part(start, file.len() - start, "the content")?.sha256()? == header.checksum)
}

fn unsupported(version: &str) -> ReadError {
    ReadError::Unsupported(format!(
        "it has IFC version {version}; modscan reads 0.{OLDEST_MINOR} to 0.{NEWEST_MINOR}, and later 0.x files whose checksum holds"
    ))
}
