//! The tables of a `.gcm` that hold its configuration, its imports and its partitions.

use super::bytes::Bytes;
use super::locations::{Layout, Location};

pub(super) struct Configuration {
    /// Where the target triple is in the string table.
    pub(super) target: u64,
    /// The count and the checksum of the compiler's built-in types, which an importer's must equal.
    pub(super) fixed_trees: [u64; 2],
}

/// Reads the table `cfg`. It repeats the README's `dialect`, which confirms the layout.
pub(super) fn configuration(section: &[u8], dialect: &str) -> Option<Configuration> {
    Bytes::parse(section, |bytes| {
        let _version_and_checksum = bytes.take(8)?;
        let [_name, target, _host] = bytes.numbers()?;
        if bytes.string()? != dialect {
            return None;
        }

        let [_extensions, count] = bytes.numbers()?;
        let checksum = u32::from_le_bytes(bytes.checksum()?);
        Some(Configuration { target, fixed_trees: [count, checksum.into()] })
    })
}

pub(super) struct ImportEntry {
    pub(super) name: String,
    /// The import's BMI, relative to the repository.
    pub(super) bmi: String,
    /// The checksum of the import's table `cfg`.
    pub(super) crc: [u8; 4],
    /// Where the import was written.
    pub(super) location: Option<Location>,
}

/// Reads the direct imports from the table `imp`. The partitions of a primary interface are not there.
pub(super) fn imports(section: &[u8], layout: Layout) -> Option<Vec<ImportEntry>> {
    if section.is_empty() {
        return Some(Vec::new());
    }
    Bytes::parse(section, |bytes| {
        let direct = bytes.list(|bytes| {
            let _index = bytes.number()?;
            let entry = import_entry(bytes, layout)?;
            let _exportedness = bytes.take(1)?;
            Some(entry)
        })?;

        // The indirect imports are read only to confirm that the table ends where it should.
        bytes.list(|bytes| Some((bytes.number()?, bytes.string()?, bytes.checksum()?)))?;
        bytes.is_at_end().then_some(direct)
    })
}

/// Reads the partitions of a primary interface from the table `prt`. Those that it imports only
/// through others have no location.
pub(super) fn partitions(section: &[u8], layout: Layout) -> Option<Vec<ImportEntry>> {
    if section.is_empty() {
        return Some(Vec::new());
    }
    Bytes::parse(section, |bytes| {
        let mut entries = Vec::new();
        while !bytes.is_at_end() {
            entries.push(import_entry(bytes, layout)?);
        }
        Some(entries)
    })
}

fn import_entry(bytes: &mut Bytes<'_>, layout: Layout) -> Option<ImportEntry> {
    let name = bytes.string()?;
    let crc = bytes.checksum()?;
    let location = Location::read(bytes, layout)?;
    Some(ImportEntry { name, crc, location, bmi: bytes.string()? })
}
