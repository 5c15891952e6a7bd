//! MSVC's compiled interfaces.
//!
//! This file reads an IFC as a [`Unit`], which takes only its header and a few small partitions.
//! [`IfcFile`] and the files beside it decode what the IFC declares, for the commands that ask.

pub(crate) mod chart;
pub(crate) mod decl;
pub(crate) mod expr;
pub(super) mod layout;
pub(crate) mod macros;
pub(crate) mod name;
pub(crate) mod operators;
pub(crate) mod reference;
pub(crate) mod syntax;
mod tables;
pub(crate) mod types;
pub(crate) mod words;

use std::path::Path;

use self::layout::{Layout, Partition, SIGNATURE, Summary};
use self::name::SOURCE_FILE_SORT;
pub(crate) use self::tables::IfcFile;
use super::Depth;
use super::reader::{FileReader, ReadError, ReadResult, Region, corrupt};
use crate::settings::{Arch, Dialect, Format, Settings};
use crate::unit::{Import, InputFile, Kind, Unit, merge_imports};
use crate::util::digest::{Algorithm, Digest};
use crate::util::{Map, paths, u32_at};

/// The `UnitSort` of an IFC whose members are whole IFCs.
const ARCHIVE_SORT: u32 = 5;

/// Reads one IFC, or every member of an archive IFC.
pub(super) fn read(path: &Path, file: Region<'_>, depth: Depth) -> ReadResult<Vec<Unit>> {
    let layout = Layout::read(file)?;
    let units = if layout.header.unit & 7 == ARCHIVE_SORT {
        members(path, &layout, depth)?
    } else {
        vec![unit(path, &layout, depth)?]
    };

    if depth == Depth::Verified && !layout.checksum_holds()? {
        let name = units.into_iter().next().and_then(|unit| unit.name);
        return Err(ReadError::Checksum { name });
    }
    Ok(units)
}

/// Opens the IFC that has the checksum `identity`. `containers` are the IFCs and the archive IFCs in
/// the reader's file, each as its offset and size.
pub(super) fn open(
    reader: FileReader,
    containers: &[(u64, u64)],
    identity: Option<Digest>,
    depth: Depth,
) -> ReadResult<IfcFile> {
    let mut candidates = Vec::new();
    for &(start, size) in containers {
        let layout = Layout::read(reader.whole().part(start, size, "the IFC")?)?;
        if layout.header.unit & 7 == ARCHIVE_SORT {
            for entry in layout.summaries() {
                candidates.push(member(&layout, entry)?);
            }
        } else {
            candidates.push(layout);
        }
    }

    let Some(layout) =
        candidates.into_iter().find(|layout| identity.is_none_or(|sum| sum == layout.header.checksum))
    else {
        return corrupt("it was replaced while modscan was reading it");
    };
    if depth == Depth::Verified && !layout.checksum_holds()? {
        return Err(ReadError::Checksum { name: None });
    }

    let (start, size) = (layout.file.start(), layout.file.len());
    drop(layout);
    IfcFile::open(reader, start, size)
}

/// In an archive, an entry of the table of contents is (name, path, offset, size) of a whole IFC.
fn member<'a>(archive: &Layout<'a>, entry: Summary) -> ReadResult<Layout<'a>> {
    let (offset, size) = (entry.cardinality, entry.entry_size);
    let file = archive.file.part(offset.into(), size.into(), "an archive member")?;
    if *file.prefix(4)? != SIGNATURE {
        return corrupt(format!("the archive member at offset {offset} is not an IFC"));
    }
    Layout::read(file)
}

fn members(path: &Path, archive: &Layout<'_>, depth: Depth) -> ReadResult<Vec<Unit>> {
    let read = |entry: Summary| {
        let layout = member(archive, entry)?;
        let mut unit = unit(path, &layout, depth)?;
        if depth == Depth::Verified && !layout.checksum_holds()? {
            return Err(ReadError::Checksum { name: unit.name });
        }

        let member_path = Some(archive.text(entry.offset)?).filter(|text| !text.is_empty());
        unit.member = member_path.or_else(|| unit.name.clone());
        Ok(unit)
    };
    archive.summaries().map(read).collect()
}

fn unit(path: &Path, layout: &Layout<'_>, depth: Depth) -> ReadResult<Unit> {
    let header = &layout.header;
    let kind = match header.unit & 7 {
        0 => Kind::Source,
        1 => Kind::Primary,
        2 => Kind::Partition,
        3 => Kind::Header,
        4 => Kind::ExportedTu,
        ARCHIVE_SORT => return corrupt("an archive holds another archive"),
        sort => return corrupt(format!("the unit at offset 52 has the unknown sort {sort}")),
    };

    // A header unit has no name of its own, so its source stands for it.
    let text = |offset| Ok::<_, ReadError>(Some(layout.text(offset)?).filter(|text| !text.is_empty()));
    let mut unit = Unit::new(path.to_owned(), Format::Ifc, kind);
    unit.source = text(header.src_path)?;
    unit.may_omit_inputs = true;
    unit.name = match kind {
        Kind::Header if unit.source.is_some() => unit.source.clone(),
        _ => text(header.unit >> 3)?,
    };
    if unit.name.is_none() && matches!(kind, Kind::Primary | Kind::Partition | Kind::Header) {
        return corrupt("the unit at offset 52 has no name");
    }
    unit.is_interface = kind != Kind::Source && !(kind == Kind::Partition && header.internal);
    unit.identity = Some(header.checksum);

    let [imported, exported, command_line] =
        layout.partitions([("module.imported", 8), ("module.exported", 8), ("command_line", 4)])?;
    // The counts are not trusted with more memory than a usual unit needs.
    let mut imports = Vec::with_capacity((imported.entries().len() + exported.entries().len()).min(1024));
    for (partition, reexported) in [(&imported, false), (&exported, true)] {
        for entry in partition.entries() {
            imports.push(import(layout, entry, reexported)?);
        }
    }
    unit.imports = merge_imports(imports);

    // The specification omits `command_line`. It lists the macros that the compiler's switches define.
    let mut msvc_macros = texts(layout, &command_line)?;
    msvc_macros.sort_unstable();
    msvc_macros.dedup();
    unit.settings = Settings {
        format_version: Some(header.version()),
        arch: arch(header.arch),
        abi: Some(header.abi),
        dialect: (header.dialect != 0).then_some(Dialect(header.dialect)),
        msvc_macros: msvc_macros.join("\n"),
        ..Settings::default()
    };

    if depth >= Depth::Inputs {
        let [files, hashes, maker, invocations, arguments] = layout.partitions([
            ("name.source-file", 4),
            (".msvc.trait.file-hash", 37),
            ("meta.tool maker", 4),
            ("meta.tool.invocation", 12),
            ("heap.string", 4),
        ])?;
        unit.inputs = inputs(layout, unit.source.as_deref(), &files, &hashes)?;
        unit.settings.tools = texts(layout, &maker)?;
        for entry in invocations.entries() {
            unit.settings.tools.push(invocation(layout, entry, &arguments)?);
        }
    }
    Ok(unit)
}

fn arch(code: u8) -> Arch {
    match code {
        1 => Arch::X86,
        2 => Arch::X64,
        3 => Arch::Arm32,
        4 => Arch::Arm64,
        5 => Arch::HybridX86Arm64,
        6 => Arch::Arm64Ec,
        _ => Arch::Unknown,
    }
}

/// The strings of a partition whose entries each start with a `TextOffset`.
fn texts(layout: &Layout<'_>, partition: &Partition<'_>) -> ReadResult<Vec<String>> {
    partition.entries().map(|entry| layout.text(u32_at(entry, 0))).collect()
}

/// A `ModuleReference` is (owner, partition). With no owner, the second field is a header's path.
fn import(layout: &Layout<'_>, entry: &[u8], reexported: bool) -> ReadResult<Import> {
    let (owner, partition) = (layout.text(u32_at(entry, 0))?, layout.text(u32_at(entry, 4))?);
    let import = match (owner.is_empty(), partition.is_empty()) {
        (true, true) => return corrupt("an import has no name"),
        (true, false) => Import::header(partition),
        (false, true) => Import::module(owner),
        (false, false) => Import::module(format!("{owner}:{partition}")),
    };
    Ok(Import { reexported, ..import })
}

/// The command line that an entry of `meta.tool.invocation` records.
fn invocation(layout: &Layout<'_>, entry: &[u8], heap: &Partition<'_>) -> ReadResult<String> {
    let mut words = vec![layout.text(u32_at(entry, 0))?];
    let (start, cardinality) = (u32_at(entry, 4), u32_at(entry, 8));
    for index in start..start.saturating_add(cardinality) {
        let Some(argument) = heap.entry(index) else {
            return corrupt("a tool's arguments lie outside heap.string");
        };
        words.push(layout.text(u32_at(argument, 0))?);
    }
    Ok(words.join(" "))
}

/// The files that the unit was built from, its own source first.
fn inputs(
    layout: &Layout<'_>,
    source: Option<&str>,
    files: &Partition<'_>,
    hashes: &Partition<'_>,
) -> ReadResult<Vec<InputFile>> {
    let mut by_row: Map<usize, Digest> = Map::default();
    for entry in hashes.entries() {
        let (name, value) = (u32_at(entry, 0), &entry[4..36]);
        let digest = match entry[36] {
            1 => Digest::new(Algorithm::Md5, &value[..16]),
            2 => Digest::new(Algorithm::Sha1, &value[..20]),
            3 => Digest::new(Algorithm::Sha256, value),
            _ => continue,
        };
        if name & 7 == SOURCE_FILE_SORT {
            if files.entry(name >> 3).is_none() {
                return corrupt("a source hash names a file outside name.source-file");
            }
            by_row.insert(name as usize >> 3, digest);
        }
    }

    let mut inputs = Vec::with_capacity(files.entries().len().min(1024));
    for (row, path) in texts(layout, files)?.into_iter().enumerate() {
        // MSVC lists its built-in declarations as files, such as "… (compiler internal)".
        if !path.is_empty() && !path.ends_with(')') {
            let hash = by_row.get(&row).copied();
            inputs.push(InputFile { path, hash, size: None, is_embedded: false });
        }
    }
    let Some(source) = source else {
        return Ok(inputs);
    };

    // `src_path` may be relative, while the rows are absolute.
    let folded = paths::fold(source);
    let tail = format!("/{}", folded.trim_start_matches("../"));
    let is_own = |input: &InputFile| {
        let path = paths::fold(&input.path);
        path == folded || (!paths::is_rooted(source) && path.ends_with(&tail))
    };
    let hashed = inputs.iter().position(|input| input.hash.is_some() && is_own(input));
    let own = match hashed.or_else(|| inputs.iter().position(is_own)) {
        Some(index) => inputs.remove(index),
        None => InputFile { path: source.to_owned(), ..InputFile::default() },
    };
    inputs.insert(0, own);
    Ok(inputs)
}
