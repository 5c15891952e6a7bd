//! The table `olm` of a `.gcm`, GCC's "ordinary line maps". It assigns ranges of source locations to
//! files, and so is the only list of the files that the compiler read.

use super::bytes::Bytes;
use super::tables::ImportEntry;
use crate::util::Set;

/// The two forms that the table has had.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Layout {
    /// Up to GCC 12, the table has every line that was read.
    Complete,
    /// Later it has only the lines that the interface refers to. A header that gave only macros or
    /// unused declarations is absent.
    Pruned,
}

impl Layout {
    pub(super) fn of_version(major: Option<u32>) -> Self {
        if major.is_some_and(|major| major <= 12) { Self::Complete } else { Self::Pruned }
    }
}

/// A position in one of the files of this table.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Location(u64);

/// The values of GCC's `loc_kind`. Those above stand for "unknown" and "built-in".
const ORDINARY: u64 = 0;
const MACRO: u64 = 1;
const IMPORTED_ORDINARY: u64 = 2;
const IMPORTED_MACRO: u64 = 3;
const RANGE: u64 = 4;

impl Location {
    /// Reads a location. The inner result is `None` for one that lies in no file of this table.
    pub(super) fn read(bytes: &mut Bytes<'_>, layout: Layout) -> Option<Option<Self>> {
        match bytes.number()? {
            RANGE => {
                let mut point = || bytes.number().and_then(|kind| Self::read_point(bytes, kind));
                let (caret, _start, _end) = (point()?, point()?, point()?);
                if layout == Layout::Pruned {
                    let _discriminator = bytes.number()?;
                }
                Some(caret)
            }
            kind => Self::read_point(bytes, kind),
        }
    }

    fn read_point(bytes: &mut Bytes<'_>, kind: u64) -> Option<Option<Self>> {
        match kind {
            ORDINARY => bytes.number().map(|offset| Some(Self(offset))),
            MACRO => bytes.number().map(|_| None),
            IMPORTED_ORDINARY | IMPORTED_MACRO => bytes.numbers::<2>().map(|_| None),
            RANGE => None,
            _ => Some(None),
        }
    }
}

/// The locations from `start` up to the next span's.
#[derive(Clone, Copy)]
struct Span {
    start: Location,
    /// An index into [`Locations::files`].
    file: usize,
    /// Whether these lines were read for the unit's own source, and not for one of its partitions.
    is_own: bool,
}

#[derive(Default)]
pub(super) struct Locations {
    files: Vec<String>,
    spans: Vec<Span>,
}

impl Locations {
    /// Reads the table of the unit that was compiled from `source` and imports `partitions`.
    pub(super) fn read(
        section: &[u8],
        layout: Layout,
        source: &str,
        partitions: &[ImportEntry],
    ) -> Option<Self> {
        if section.is_empty() {
            return Some(Self::default());
        }
        Bytes::parse(section, |bytes| {
            let mut locations = Self { files: bytes.list(Bytes::string)?, spans: Vec::new() };
            match layout {
                Layout::Complete => locations.read_complete(bytes, source)?,
                Layout::Pruned => locations.read_pruned(bytes, partitions)?,
            }
            bytes.is_at_end().then_some(locations)
        })
    }

    fn read_complete(&mut self, bytes: &mut Bytes<'_>, source: &str) -> Option<()> {
        const ENTER_FILE: u64 = 0;
        let [count, _first, _range_bits, _low_bits] = bytes.numbers()?;

        let mut is_own = true;
        for _ in 0..count {
            let [start, reason, _is_system, _range_bits, _column_bits, file, line] = bytes.numbers()?;
            let _included_from = Location::read(bytes, Layout::Complete)?;
            let file = self.file_index(file)?;

            // A header is entered at line 1, and a file that a compiler was given at line 0.
            if (reason, line) == (ENTER_FILE, 0) {
                is_own = self.files[file] == source;
            }
            self.spans.push(Span { start: Location(start), file, is_own });
        }
        bytes.number().map(|_end| ())
    }

    /// In this layout a partition's source looks like a header that its `import` included.
    fn read_pruned(&mut self, bytes: &mut Bytes<'_>, partitions: &[ImportEntry]) -> Option<()> {
        let partition_imports: Set<Location> = partitions.iter().filter_map(|entry| entry.location).collect();

        for _ in 0..bytes.number()? {
            let continues_previous = bytes.number()? != 0;
            let span = if continues_previous {
                Span { start: Location(bytes.number()?), ..*self.spans.last()? }
            } else {
                let [_is_system, _range_bits, _column_bits, file, _line, start] = bytes.numbers()?;
                let included_from = Location::read(bytes, Layout::Pruned)?;
                let is_own =
                    included_from.is_none_or(|from| !partition_imports.contains(&from) && self.is_own(from));
                Span { start: Location(start), file: self.file_index(file)?, is_own }
            };
            self.spans.push(span);
        }
        Some(())
    }

    fn file_index(&self, number: u64) -> Option<usize> {
        usize::try_from(number).ok().filter(|&index| index < self.files.len())
    }

    /// Whether a location was read for the unit's own source, and not for one of its partitions.
    pub(super) fn is_own(&self, location: Location) -> bool {
        let started = self.spans.partition_point(|span| span.start <= location);
        self.spans[..started].last().is_none_or(|span| span.is_own)
    }

    /// The files that were read for the unit's own source, without `<built-in>` and its like.
    pub(super) fn own_files(&self) -> impl Iterator<Item = &str> {
        let own: Set<usize> = self.spans.iter().filter(|span| span.is_own).map(|span| span.file).collect();
        let files = self.files.iter().enumerate();
        files
            .filter(move |(index, file)| own.contains(index) && !file.starts_with('<'))
            .map(|(_, file)| file.as_str())
    }
}
