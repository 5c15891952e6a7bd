//! The ELF container of a `.gcm`, and the checksum at the start of each section.

use std::borrow::Cow;

use crc::{Crc, Table};
use object::elf::{FileHeader32, SHT_PROGBITS, SectionHeader32};
use object::read::elf::{FileHeader, SectionHeader};
use object::{Endianness, ReadCache, ReadRef};
use xxhash_rust::xxh3::Xxh3;

use crate::bmi::reader::{FileReader, ReadError, ReadResult, Region, corrupt};
use crate::util::{Map, u32_at};

type Crc32 = Crc<u32, Table<16>>;

/// The checksum of zlib, which GCC uses from version 14 on.
static ZLIB_CRC: Crc32 = Crc32::new(&crc::CRC_32_ISO_HDLC);
/// GCC's own `crc32_byte`, which earlier versions use.
static GCC_CRC: Crc32 =
    Crc32::new(&crc::Algorithm { xorout: 0, check: 0x89a1_897f, residue: 0, ..crc::CRC_32_CKSUM });

const ELF_HEADER_BYTES: u64 = size_of::<FileHeader32<Endianness>>() as u64;

/// What the checksums of a file's sections show.
pub(super) enum Checksums {
    AllHold,
    SomeFail,
    /// The file is damaged throughout, or its algorithm is unknown.
    NoneHolds,
}

pub(super) struct Sections<'a> {
    /// GCC's tables, by what follows `.gnu.c++.` in their names.
    tables: Map<String, Region<'a>>,
    /// The sections that start with a checksum: all but the README and the strings.
    summed: Vec<Region<'a>>,
    strings: Region<'a>,
}

impl<'a> Sections<'a> {
    pub(super) fn read(reader: &'a FileReader) -> ReadResult<Self> {
        let file = reader.whole();
        if file.len() < ELF_HEADER_BYTES {
            return corrupt(format!("it ends at offset {}, within the ELF header", file.len()));
        }
        match reader.file() {
            Some(opened) => Self::parse(&ReadCache::new(opened), file),
            None => Self::parse(reader.head(), file),
        }
    }

    fn parse<'d>(data: impl ReadRef<'d>, file: Region<'a>) -> ReadResult<Self> {
        let damaged =
            |error: object::Error| ReadError::Corrupt(format!("its ELF tables are damaged: {error}"));
        let region_of = |section: &SectionHeader32<Endianness>, endian| {
            file.part(section.sh_offset(endian).into(), section.sh_size(endian).into(), "a section")
        };

        // A `.gcm` is 32-bit ELF on every machine.
        let header =
            FileHeader32::<Endianness>::parse(data).map_err(|_| ReadError::Foreign("an object file"))?;
        let endian = header.endian().map_err(damaged)?;
        let headers = header.section_headers(endian, data).map_err(damaged)?;
        let Some(strings) = headers.get(header.shstrndx(endian, data).map_err(damaged)? as usize) else {
            return corrupt("its ELF tables have no strings");
        };

        let mut sections =
            Self { tables: Map::default(), summed: Vec::new(), strings: region_of(strings, endian)? };
        for section in headers.iter().skip(1) {
            let region = region_of(section, endian)?;
            if section.sh_type(endian) == SHT_PROGBITS {
                sections.summed.push(region);
            }
            let name = sections.string(section.sh_name(endian).into())?;
            if let Some(name) = name.strip_prefix(".gnu.c++.") {
                sections.tables.insert(name.to_owned(), region);
            }
        }
        Ok(sections)
    }

    /// The bytes of a table such as `cfg`. GCC leaves out a table that would be empty.
    pub(super) fn get(&self, name: &str) -> ReadResult<Cow<'a, [u8]>> {
        self.tables.get(name).map_or(Ok(Cow::default()), |region| region.bytes())
    }

    /// The text at `offset` in the string table.
    pub(super) fn string(&self, offset: u64) -> ReadResult<String> {
        self.strings.text(offset)
    }

    /// Where the README is, if there is one.
    pub(super) fn readme(&self) -> Option<Region<'a>> {
        self.tables.get("README").copied()
    }

    pub(super) fn hash_without_readme(&self) -> ReadResult<u128> {
        let mut hasher = Xxh3::new();
        for section in self.summed.iter().chain([&self.strings]) {
            hasher.update(&section.len().to_le_bytes());
            section.stream(|piece| hasher.update(piece))?;
        }
        Ok(hasher.digest128())
    }

    pub(super) fn verify(&self) -> ReadResult<Checksums> {
        let Some(algorithm) = self.algorithm()? else { return Ok(Checksums::NoneHolds) };
        for &section in &self.summed {
            if !holds(section, algorithm)? {
                return Ok(Checksums::SomeFail);
            }
        }
        Ok(Checksums::AllHold)
    }

    /// The algorithm by which some section's checksum holds. The README's version is not trusted to
    /// tell it, since the README has no checksum.
    fn algorithm(&self) -> ReadResult<Option<&'static Crc32>> {
        // The last sections are the small ones. An empty one sums to 0 by either algorithm.
        for &section in self.summed.iter().rev().filter(|section| section.len() > 4) {
            for algorithm in [&ZLIB_CRC, &GCC_CRC] {
                if holds(section, algorithm)? {
                    return Ok(Some(algorithm));
                }
            }
        }
        Ok(None)
    }
}

/// Whether a section's first four bytes are the checksum of the rest.
fn holds(section: Region<'_>, algorithm: &Crc32) -> ReadResult<bool> {
    let content = section.part(4, section.len().saturating_sub(4), "a section's content")?;
    let mut digest = algorithm.digest();
    content.stream(|piece| digest.update(piece))?;
    Ok(digest.finalize() == u32_at(&section.prefix(4)?, 0))
}
