//! GCC's `.gcm`: an ELF file whose README section describes it in words.

use std::path::Path;

use crc::{Crc, Table};
use object::elf::FileHeader32;
use object::read::elf::{FileHeader, SectionHeader};
use object::{Endianness, ReadCache, ReadRef};

use super::ranges::{Fault, Ranges, Read, Window, corrupt};
use super::{Depth, gcm_tables};
use crate::settings::{Arch, Dialect};
use crate::unit::{Format, Import, InputFile, Kind, Lookup, Unit, merge_imports};
use crate::util::digest::{Algorithm, Digest};
use crate::util::{Map, paths, u32_at};

pub(super) const SIGNATURE: &[u8] = b"\x7fELF";

/// GCC's `crc32_byte`.
static CRC: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&crc::Algorithm {
    xorout: 0,
    check: 0x89a1_897f,
    residue: 0,
    ..crc::CRC_32_CKSUM
});

/// The sections that hold data, by name and range, and the strings that name things.
struct Sections<'a> {
    named: Map<Vec<u8>, Window<'a>>,
    all: Vec<Window<'a>>,
    strings: Window<'a>,
}

fn sections<'a, 'd>(data: impl ReadRef<'d>, file: Window<'a>) -> Read<Sections<'a>> {
    let damaged = |error: object::Error| Fault::Corrupt(format!("its ELF tables are damaged: {error}"));
    let header = FileHeader32::<Endianness>::parse(data).map_err(|_| Fault::Foreign("an object file"))?;
    let endian = header.endian().map_err(damaged)?;
    let headers = header.section_headers(endian, data).map_err(damaged)?;
    let range = |section: &object::elf::SectionHeader32<Endianness>| {
        file.part(section.sh_offset(endian).into(), section.sh_size(endian).into(), "a section")
    };
    let Some(strings) = headers.get(header.shstrndx(endian, data).map_err(damaged)? as usize) else {
        return corrupt("its ELF tables have no strings");
    };
    let mut found = Sections { named: Map::default(), all: Vec::new(), strings: range(strings)? };
    for section in headers.iter().skip(1) {
        let window = range(section)?;
        if section.sh_type(endian) == object::elf::SHT_PROGBITS {
            found.all.push(window);
        }
        let name = found.strings.text(section.sh_name(endian).into())?;
        found.named.extend(name.strip_prefix(".gnu.c++.").map(|name| (name.into(), window)));
    }
    Ok(found)
}

pub(super) fn read(path: &Path, ranges: &Ranges, depth: Depth) -> Read<Unit> {
    if ranges.whole().len() < 52 {
        return corrupt(format!("it ends at offset {}, within the ELF header", ranges.whole().len()));
    }
    let sections = match ranges.file() {
        Some(file) => sections(&ReadCache::new(file), ranges.whole())?,
        None => sections(ranges.head(), ranges.whole())?,
    };
    let section = |name: &str| {
        sections.named.get(name.as_bytes()).map_or(Ok(Default::default()), |window| window.bytes())
    };
    let (readme, configuration) = (section("README")?, section("cfg")?);
    let readme = String::from_utf8_lossy(&readme);
    let values = |key: &'static str| {
        readme.split('\0').filter_map(move |line| line.strip_prefix(key)?.strip_prefix(": "))
    };
    let value = |key| values(key).next();
    let (Some(name), true) = (value("module"), readme.starts_with("GNU C++ ")) else {
        return corrupt("its section .gnu.c++.README is missing or names no module");
    };
    let folder = value("cwd").unwrap_or_default();
    let is_header = |name: &str| name.contains(['/', '\\']);
    let mut unit = Unit::new(
        path.to_owned(),
        Format::Gcm,
        if is_header(name) { Kind::Header } else { Kind::providing(name) },
    );
    unit.name = Some(if is_header(name) { paths::join_recorded(folder, name) } else { name.to_owned() });
    unit.is_interface = !readme.starts_with("GNU C++ module implementation");
    unit.source = value("source").map(|source| paths::join_recorded(folder, source));
    unit.identity = configuration.first_chunk::<4>().map(|crc| Digest::new(Algorithm::Opaque, crc));
    if depth == Depth::Verified && !checksums_hold(&sections.all)? {
        return Err(Fault::Checksum { name: unit.name });
    }

    let settings = &mut unit.settings;
    let mut dialect = value("dialect").unwrap_or_default().split('/');
    settings.dialect = dialect.next().and_then(|standard| Dialect::of_year(standard.strip_prefix("C++")?));
    settings.options = dialect.map(|word| format!("-f{word}")).collect();
    settings.format_version = value("version").map(str::to_owned);
    settings.compiler = Some(format!("gcc {}", value("compiler").unwrap_or_default()));
    match gcm_tables::configuration(&configuration, value("dialect").unwrap_or_default()) {
        Some(configuration) => {
            let triple = sections.strings.text(configuration.target)?;
            (settings.arch, settings.target) = (Arch::of_triple(&triple), Some(triple));
            settings.language = configuration.fixed_trees.into();
        }
        None => unit.unread.push("target and built-in types".to_owned()),
    }

    // The layout of the location tables changes with nearly every version.
    let is_known = settings.format_version.as_ref().is_some_and(|version| version.starts_with("12."));
    let has_partitions = values("import").chain(values("export")).any(|line| line.contains(':'));
    let locations = if depth >= Depth::Inputs || has_partitions {
        gcm_tables::locations(&section("olm")?, is_known)
    } else {
        None
    };
    let table = gcm_tables::imports(&section("imp")?).unwrap_or_default();
    let table: Map<&str, &gcm_tables::Imported> = table.iter().map(|entry| (&*entry.name, entry)).collect();
    let repository = paths::join_recorded(folder, value("repository").unwrap_or_default());
    for (line, reexported) in
        values("import").map(|line| (line, false)).chain(values("export").map(|line| (line, true)))
    {
        let (name, bmi) = line.split_once(' ').unwrap_or((line, ""));
        let entry = table.get(name);
        // GCC counts the imports of a primary interface's partitions as its own.
        let written_in =
            entry.zip(locations.as_ref()).and_then(|(entry, locations)| locations.main_file(entry.location?));
        if written_in.is_some_and(|file| Some(file) != value("source")) && !name.contains(':') {
            continue;
        }
        let path = paths::join_recorded(folder, name);
        let import = if is_header(name) {
            Import::header(path.clone(), Lookup::Quote, path)
        } else {
            Import::module(name.to_owned())
        };
        let built_against = entry.map(|entry| Digest::new(Algorithm::Opaque, &entry.crc));
        unit.imports.push(Import {
            reexported,
            named_bmi: Some(paths::join_recorded(&repository, bmi)),
            built_against,
            ..import
        });
    }
    unit.imports = merge_imports(std::mem::take(&mut unit.imports));
    if unit.kind == Kind::Primary && has_partitions && !is_known {
        unit.unread.push("which imports are only those of its partitions".to_owned());
    }
    if depth >= Depth::Inputs {
        let others =
            locations.iter().flat_map(|locations| locations.own_files(value("source").unwrap_or_default()));
        let others = others
            .map(|file| paths::join_recorded(folder, file))
            .filter(|file| Some(file) != unit.source.as_ref());
        unit.inputs = unit
            .source
            .clone()
            .into_iter()
            .chain(others)
            .map(|path| InputFile { path, ..InputFile::default() })
            .collect();
    }
    Ok(unit)
}

/// Each section starts with a checksum of the rest, or with 0. A version whose algorithm we don't
/// know has none that holds, and is let pass.
fn checksums_hold(sections: &[Window<'_>]) -> Read<bool> {
    let (mut right, mut wrong) = (0, 0);
    for section in sections.iter().filter(|section| section.len() > 4) {
        let (stored, mut digest) = (u32_at(&section.prefix(4)?, 0), CRC.digest());
        section.part(4, section.len() - 4, "a section")?.stream(|piece| digest.update(piece))?;
        *if stored == digest.finalize() { &mut right } else { &mut wrong } += usize::from(stored != 0);
    }
    Ok(wrong == 0 || right == 0)
}
