//! GCC's `.gcm`: an ELF file with a README section that describes it in words, and binary tables.
//!
//! The README has the same lines in every version, so the unit's name and imports come from it. The
//! tables add checksums, the target and the input files. One that doesn't parse is listed as unread.

mod bytes;
mod locations;
mod readme;
mod relocate;
mod sections;
mod tables;

use std::path::Path;

use self::locations::{Layout, Locations};
use self::readme::Readme;
pub(crate) use self::relocate::set_directory;
use self::sections::{Checksums, Sections};
use self::tables::ImportEntry;
use super::reader::{FileReader, ReadError, ReadResult, corrupt};
use super::{Depth, Loaded, Loads};
use crate::settings::{Arch, Dialect, Format};
use crate::settings::{Compiler, CompilerVersion};
use crate::unit::{Import, InputFile, Kind, Unit, is_header_name, merge_imports};
use crate::util::digest::{Algorithm, Digest};
use crate::util::{Map, paths};

pub(super) const SIGNATURE: &[u8] = b"\x7fELF";

/// The newest GCC whose checksum algorithm has been confirmed.
const NEWEST_KNOWN_VERSION: u32 = 16;

pub(super) fn read(path: &Path, reader: &FileReader, depth: Depth) -> ReadResult<Unit> {
    let sections = Sections::read(reader)?;
    let readme = sections.get("README")?;
    let readme = String::from_utf8_lossy(&readme);
    let readme = Readme::new(&readme);
    let Some(name) = readme.module() else {
        return corrupt("its section .gnu.c++.README is missing or names no module");
    };

    let (kind, name) = match is_header_name(name) {
        true => (Kind::Header, readme.rooted(name)),
        false => (Kind::providing(name), name.to_owned()),
    };
    let mut unit = Unit::new(path.to_owned(), Format::Gcm, kind);
    if depth == Depth::Verified {
        let is_later_version = readme.major_version().is_some_and(|major| major > NEWEST_KNOWN_VERSION);
        match sections.verify()? {
            Checksums::AllHold => {}
            Checksums::NoneHolds if is_later_version => unit.unread.push("checksums".to_owned()),
            _ => return Err(ReadError::Checksum { name: Some(name) }),
        }
    }

    unit.name = Some(name);
    unit.source = readme.first("source").map(|source| readme.rooted(source));
    unit.is_interface = readme.is_interface();
    read_settings(&mut unit, readme, &sections)?;
    read_dependencies(&mut unit, readme, &sections, depth)?;
    Ok(unit)
}

pub(super) fn loads(reader: &FileReader) -> ReadResult<Loads> {
    let sections = Sections::read(reader)?;
    let readme = sections.get("README")?;
    let readme = String::from_utf8_lossy(&readme);
    let readme = Readme::new(&readme);
    let layout = Layout::of_version(readme.major_version());
    let source = readme.first("source").unwrap_or_default();
    let unknown =
        || ReadError::Unsupported("its imports and sources are not laid out in a known way".to_owned());

    let modules = tables::imports(&sections.get("imp")?, layout).ok_or_else(unknown)?;
    let partitions = tables::partitions(&sections.get("prt")?, layout).ok_or_else(unknown)?;
    let locations =
        Locations::read(&sections.get("olm")?, layout, source, &partitions).ok_or_else(unknown)?;

    let loaded = |entry: ImportEntry| Loaded { name: entry.name, path: Some(entry.bmi) };
    Ok(Loads {
        hash: sections.hash_without_readme()?,
        sources: locations.own_files().chain([source]).map(|file| readme.rooted(file)).collect(),
        bmis: modules.into_iter().chain(partitions).map(loaded).collect(),
    })
}

fn read_settings(unit: &mut Unit, readme: Readme<'_>, sections: &Sections<'_>) -> ReadResult<()> {
    // A dialect reads like `C++20/no-rtti/coroutines`.
    let dialect = readme.first("dialect").unwrap_or_default();
    let mut words = dialect.split('/');
    let settings = &mut unit.settings;
    settings.dialect = words.next().and_then(|standard| Dialect::of_year(standard.strip_prefix("C++")?));
    settings.options = words.map(|word| format!("-f{word}")).collect();
    settings.format_version = readme.first("version").map(str::to_owned);
    settings.compiler = Some(CompilerVersion {
        family: Compiler::Gcc,
        version: readme.first("compiler").unwrap_or_default().to_owned(),
    });

    // This section's checksum covers those of all the others, and importers record it.
    let section = sections.get("cfg")?;
    unit.identity = section.first_chunk::<4>().map(|crc| Digest::new(Algorithm::Opaque, crc));
    match tables::configuration(&section, dialect) {
        Some(configuration) => {
            let triple = sections.string(configuration.target)?;
            settings.arch = Arch::of_triple(&triple);
            settings.target = Some(triple);
            settings.lang_opts = configuration.fixed_trees.into();
        }
        None => unit.unread.push("target and built-in types".to_owned()),
    }
    Ok(())
}

/// Reads the imports, and the input files if `depth` asks for them.
fn read_dependencies(
    unit: &mut Unit,
    readme: Readme<'_>,
    sections: &Sections<'_>,
    depth: Depth,
) -> ReadResult<()> {
    let layout = Layout::of_version(readme.major_version());
    let modules = tables::imports(&sections.get("imp")?, layout);
    let partitions = tables::partitions(&sections.get("prt")?, layout);
    if modules.is_none() || partitions.is_none() {
        unit.unread.push("checksums of imports".to_owned());
    }
    let modules = modules.unwrap_or_default();
    let partitions = partitions.unwrap_or_default();

    // A primary interface absorbs its partitions, with their imports and their files. Only the
    // locations tell which are its own.
    let has_partitions = unit.kind == Kind::Primary && readme.imports().any(|(line, _)| is_partition(line));
    let mut locations = None;
    if depth >= Depth::Inputs || has_partitions {
        let source = readme.first("source").unwrap_or_default();
        locations = Locations::read(&sections.get("olm")?, layout, source, &partitions);
        if locations.is_none() {
            let what = "its headers, and which imports are only those of its partitions";
            unit.unread.push(if has_partitions { what } else { "its headers" }.to_owned());
        }
    }

    unit.imports = imports(readme, modules.iter().chain(&partitions), locations.as_ref());
    if depth >= Depth::Inputs {
        let headers = locations.iter().flat_map(Locations::own_files).map(|file| readme.rooted(file));
        let headers = headers.filter(|file| Some(file) != unit.source.as_ref());
        let files = unit.source.clone().into_iter().chain(headers);
        unit.inputs = files.map(|path| InputFile { path, ..InputFile::default() }).collect();
    }
    unit.may_omit_inputs = layout == Layout::Pruned;
    Ok(())
}

/// Whether a README line of the form `NAME BMI` is that of a partition.
fn is_partition(line: &str) -> bool {
    line.split(' ').next().is_some_and(|name| name.contains(':') && !is_header_name(name))
}

/// The imports that the README names, with the checksums that `entries` give for them.
fn imports<'a>(
    readme: Readme<'_>,
    entries: impl Iterator<Item = &'a ImportEntry>,
    locations: Option<&Locations>,
) -> Vec<Import> {
    // A header's path may hold spaces, so only the tables show where a line's name ends.
    let by_line: Map<String, &ImportEntry> =
        entries.map(|entry| (format!("{} {}", entry.name, entry.bmi), entry)).collect();
    let repository = readme.rooted(readme.first("repository").unwrap_or_default());

    let import = |(line, reexported): (&str, bool)| {
        let entry = by_line.get(line);
        let (name, bmi) = match entry {
            Some(entry) => (entry.name.as_str(), entry.bmi.as_str()),
            None => line.split_once(' ').unwrap_or((line, "")),
        };
        let written_at = entry.and_then(|entry| entry.location).zip(locations);
        if !is_partition(line) && written_at.is_some_and(|(location, all)| !all.is_own(location)) {
            return None;
        }

        let import = match is_header_name(name) {
            true => Import::header(readme.rooted(name)),
            false => Import::module(name.to_owned()),
        };
        Some(Import {
            reexported,
            named_bmi: Some(paths::join_recorded(&repository, bmi)),
            built_against: entry.map(|entry| Digest::new(Algorithm::Opaque, &entry.crc)),
            ..import
        })
    };
    merge_imports(readme.imports().filter_map(import))
}
