//! IFC files that are members of a static library (IFC specification, 2.3).

use std::path::Path;

use object::ReadCache;
use object::read::archive::ArchiveFile;

use super::ifc::layout;
use super::reader::{FileReader, ReadError, ReadResult, Region};
use super::{Depth, ifc};
use crate::unit::Unit;

pub(super) const SIGNATURE: &[u8] = b"!<arch>\n";

pub(super) fn read(path: &Path, reader: &FileReader, depth: Depth) -> ReadResult<Vec<Unit>> {
    let mut units = Vec::new();
    for (name, region) in ifc_members(reader)? {
        for mut unit in ifc::read(path, region, depth)? {
            unit.member.get_or_insert_with(|| name.clone());
            units.push(unit);
        }
    }
    Ok(units)
}

/// The members that are IFCs, each with its name. Most members are object files.
pub(super) fn ifc_members(reader: &FileReader) -> ReadResult<Vec<(String, Region<'_>)>> {
    let Some(file) = reader.file() else {
        return Ok(Vec::new());
    };
    let damaged = |error: object::Error| ReadError::Corrupt(format!("the library is damaged: {error}"));
    let cache = ReadCache::new(file);

    let mut members = Vec::new();
    for member in ArchiveFile::parse(&cache).map_err(damaged)?.members() {
        let member = member.map_err(damaged)?;
        let (offset, size) = member.file_range();
        let region = reader.whole().part(offset, size, "a member of the library")?;
        if *region.prefix(4)? == layout::SIGNATURE {
            members.push((String::from_utf8_lossy(member.name()).into_owned(), region));
        }
    }
    Ok(members)
}
