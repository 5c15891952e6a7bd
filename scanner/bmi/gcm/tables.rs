//! The binary sections of a `.gcm`. GCC documents none of them, so each reader gives up at the first
//! thing that is out of place.

use crate::util::u32_at;

/// What is left of a section, and the length of the whole.
struct Bytes<'a>(&'a [u8], usize);

impl<'a> Bytes<'a> {
    /// A section's content follows its checksum.
    fn of_section(section: &'a [u8]) -> Option<Self> {
        section.get(4..).map(|content| Self(content, section.len()))
    }

    fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        let (taken, rest) = self.0.split_at_checked(count)?;
        self.0 = rest;
        Some(taken)
    }

    /// One byte below 128, or else a count of further bytes and the top four bits.
    fn number(&mut self) -> Option<u64> {
        match self.take(1)?[0] {
            small @ ..0x80 => Some(small.into()),
            first => {
                let rest = self.take(usize::from(first >> 4 & 7) + 1)?;
                Some(rest.iter().fold(u64::from(first & 15), |value, &byte| value << 8 | u64::from(byte)))
            }
        }
    }

    /// A length, and at the next multiple of 16 the text and a zero.
    fn string(&mut self) -> Option<String> {
        let length = self.number()?;
        if length == 0 {
            return Some(String::new());
        }
        self.take((self.0.len().wrapping_sub(self.1)) % 16)?;
        let text = self.take(usize::try_from(length).ok()?.checked_add(1)?)?.strip_suffix(b"\0")?;
        Some(String::from_utf8_lossy(text).into_owned())
    }

    /// An ordinary location, or none for a reserved one.
    fn location(&mut self) -> Option<Option<u64>> {
        match self.number()? {
            0 => Some(Some(self.number()?)),
            5.. => Some(None),
            _ => None,
        }
    }
}

pub(super) struct Configuration {
    /// Where the triple is in the string table.
    pub(super) target: u64,
    /// The count and the checksum of the compiler's built-in types, which an importer's must equal.
    pub(super) fixed_trees: [u64; 2],
}

/// A version, a checksum, the name, the target, the host, the dialect, and the fixed trees.
pub(super) fn configuration(section: &[u8], dialect: &str) -> Option<Configuration> {
    let mut bytes = Bytes::of_section(section)?;
    bytes.take(8)?;
    let [_, target, _] = [bytes.number()?, bytes.number()?, bytes.number()?];
    (bytes.string()? == dialect).then_some(())?;
    // Flags and an optional string come next, whose number differs by version but which are all zero.
    bytes.take(bytes.0.iter().take(8).take_while(|&&byte| byte == 0).count())?;
    let count = bytes.number()?;
    Some(Configuration { target, fixed_trees: [count, u32_at(bytes.take(4)?, 0).into()] })
}

pub(super) struct Imported {
    pub(super) name: String,
    /// The checksum of the import's configuration section.
    pub(super) crc: [u8; 4],
    pub(super) location: Option<u64>,
}

/// The direct imports, but for the partitions of a primary interface.
pub(super) fn imports(section: &[u8]) -> Option<Vec<Imported>> {
    let mut bytes = Bytes::of_section(section)?;
    let entry = |bytes: &mut Bytes<'_>| {
        bytes.number()?;
        let imported = Imported {
            name: bytes.string()?,
            crc: *bytes.take(4)?.first_chunk()?,
            location: bytes.location()?,
        };
        bytes.string()?;
        bytes.take(1).map(|_| imported)
    };
    (0..bytes.number()?).map(|_| entry(&mut bytes)).collect()
}

pub(super) struct Locations {
    files: Vec<String>,
    /// Each run of locations: where it starts, its file, and the file that the compiler was given.
    runs: Vec<(u64, usize, usize)>,
}

impl Locations {
    /// The source file whose compilation came upon a location.
    pub(super) fn main_file(&self, location: u64) -> Option<&str> {
        let run = self.runs.partition_point(|&(start, ..)| start <= location).checked_sub(1)?;
        Some(&self.files[self.runs[run].2])
    }

    /// The files that were read for `source` itself, as far as that is known.
    pub(super) fn own_files(&self, source: &str) -> impl Iterator<Item = &str> {
        let mut is_own = vec![self.runs.is_empty(); self.files.len()];
        self.runs.iter().filter(|run| self.files[run.2] == source).for_each(|run| is_own[run.1] = true);
        self.files
            .iter()
            .zip(is_own)
            .filter(|(file, is_own)| *is_own && !file.starts_with('<'))
            .map(|(file, _)| file.as_str())
    }
}

/// The file names, and `with_runs` the map of GCC 12.
pub(super) fn locations(section: &[u8], with_runs: bool) -> Option<Locations> {
    let mut bytes = Bytes::of_section(section)?;
    let files: Vec<String> = (0..bytes.number()?).map(|_| bytes.string()).collect::<Option<_>>()?;
    let mut locations = Locations { files, runs: Vec::new() };
    if !with_runs {
        return Some(locations);
    }
    let [count, ..] = [bytes.number()?, bytes.number()?, bytes.number()?, bytes.number()?];
    let mut main = 0;
    for _ in 0..count {
        let fields: Vec<u64> = (0..7).map(|_| bytes.number()).collect::<Option<_>>()?;
        let (start, reason, line) = (fields[0], fields[1], fields[6]);
        let file = usize::try_from(fields[5]).ok().filter(|&file| file < locations.files.len())?;
        bytes.location()?;
        // A header is entered at line 1, and the file that the compiler was given at line 0.
        if (reason, line) == (0, 0) {
            main = file;
        }
        locations.runs.push((start, file, main));
    }
    Some(locations)
}
