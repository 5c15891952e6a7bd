//! GCC's `.gcm`: an ELF file whose README section describes it in words.

mod tables;

use std::borrow::Cow;
use std::path::Path;

use crc::{Crc, Table};
use object::elf::FileHeader32;
use object::read::elf::{FileHeader, SectionHeader};
use object::{Endianness, ReadCache, ReadRef};

use self::tables::{Imported, Locations};
use super::Depth;
use super::reader::{FileReader, ReadError, ReadResult, Region, corrupt};
use crate::settings::Format;
use crate::settings::{Arch, Dialect};
use crate::unit::{Import, InputFile, Kind, Unit, is_header_name, merge_imports};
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
    named: Map<Vec<u8>, Region<'a>>,
    all: Vec<Region<'a>>,
    strings: Region<'a>,
}

fn sections<'a, 'd>(data: impl ReadRef<'d>, file: Region<'a>) -> ReadResult<Sections<'a>> {
    let damaged = |error: object::Error| ReadError::Corrupt(format!("its ELF tables are damaged: {error}"));
    let header = FileHeader32::<Endianness>::parse(data).map_err(|_| ReadError::Foreign("an object file"))?;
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
        let region = range(section)?;
        if section.sh_type(endian) == object::elf::SHT_PROGBITS {
            found.all.push(region);
        }
        let name = found.strings.text(section.sh_name(endian).into())?;
        found.named.extend(name.strip_prefix(".gnu.c++.").map(|name| (name.into(), region)));
    }
    Ok(found)
}

impl<'a> Sections<'a> {
    /// A section that is absent is empty.
    fn get(&self, name: &str) -> ReadResult<Cow<'a, [u8]>> {
        self.named.get(name.as_bytes()).map_or(Ok(Cow::default()), |region| region.bytes())
    }
}

/// Lines of `key: value`, each ended by a zero byte.
#[derive(Clone, Copy)]
struct Readme<'a>(&'a str);

impl<'a> Readme<'a> {
    fn all(self, key: &'static str) -> impl Iterator<Item = &'a str> {
        self.0.split('\0').filter_map(move |line| line.strip_prefix(key)?.strip_prefix(": "))
    }

    fn first(self, key: &'static str) -> Option<&'a str> {
        self.all(key).next()
    }

    /// A path that is relative to where the compiler ran.
    fn rooted(self, path: &str) -> String {
        paths::join_recorded(self.first("cwd").unwrap_or_default(), path)
    }
}

pub(super) fn read(path: &Path, reader: &FileReader, depth: Depth) -> ReadResult<Unit> {
    if reader.whole().len() < 52 {
        return corrupt(format!("it ends at offset {}, within the ELF header", reader.whole().len()));
    }
    let sections = match reader.file() {
        Some(file) => sections(&ReadCache::new(file), reader.whole())?,
        None => sections(reader.head(), reader.whole())?,
    };
    let (readme, configuration) = (sections.get("README")?, sections.get("cfg")?);
    let readme = String::from_utf8_lossy(&readme);
    let readme = Readme(&readme);
    let (Some(name), true) = (readme.first("module"), readme.0.starts_with("GNU C++ ")) else {
        return corrupt("its section .gnu.c++.README is missing or names no module");
    };
    let (kind, name) = match is_header_name(name) {
        true => (Kind::Header, readme.rooted(name)),
        false => (Kind::providing(name), name.to_owned()),
    };
    if depth == Depth::Verified && !checksums_hold(&sections.all)? {
        return Err(ReadError::Checksum { name: Some(name) });
    }
    let mut unit = Unit::new(path.to_owned(), Format::Gcm, kind);
    (unit.name, unit.source) = (Some(name), readme.first("source").map(|source| readme.rooted(source)));
    unit.is_interface = !readme.0.starts_with("GNU C++ module implementation");
    unit.identity = configuration.first_chunk::<4>().map(|crc| Digest::new(Algorithm::Opaque, crc));
    read_settings(&mut unit, readme, &configuration, sections.strings)?;

    // The layout of the location tables changes with nearly every version.
    let is_known = readme.first("version").is_some_and(|version| version.starts_with("12."));
    let has_partitions = readme.all("import").chain(readme.all("export")).any(|line| line.contains(':'));
    let locations = match depth >= Depth::Inputs || has_partitions {
        true => tables::locations(&sections.get("olm")?, is_known),
        false => None,
    };
    unit.imports = imports(readme, &sections.get("imp")?, locations.as_ref());
    if kind == Kind::Primary && has_partitions && !is_known {
        unit.unread.push("which imports are only those of its partitions".to_owned());
    }
    if depth >= Depth::Inputs {
        let source = readme.first("source").unwrap_or_default();
        let read = locations.iter().flat_map(|locations| locations.own_files(source));
        let dir = readme.first("cwd").unwrap_or_default();
        let others = read.map(|file| paths::join_recorded(dir, file));
        let files =
            unit.source.clone().into_iter().chain(others.filter(|file| Some(file) != unit.source.as_ref()));
        unit.inputs = files.map(|path| InputFile { path, ..InputFile::default() }).collect();
    }
    Ok(unit)
}

fn read_settings(
    unit: &mut Unit,
    readme: Readme<'_>,
    configuration: &[u8],
    strings: Region<'_>,
) -> ReadResult<()> {
    let (settings, dialect) = (&mut unit.settings, readme.first("dialect").unwrap_or_default());
    let mut words = dialect.split('/');
    settings.dialect = words.next().and_then(|standard| Dialect::of_year(standard.strip_prefix("C++")?));
    settings.options = words.map(|word| format!("-f{word}")).collect();
    settings.format_version = readme.first("version").map(str::to_owned);
    settings.compiler = Some(format!("gcc {}", readme.first("compiler").unwrap_or_default()));
    match tables::configuration(configuration, dialect) {
        Some(configuration) => {
            let triple = strings.text(configuration.target)?;
            (settings.arch, settings.target) = (Arch::of_triple(&triple), Some(triple));
            settings.lang_opts = configuration.fixed_trees.into();
        }
        None => unit.unread.push("target and built-in types".to_owned()),
    }
    Ok(())
}

/// The README names the imports, and the `table` adds their checksums and where they were written.
fn imports(readme: Readme<'_>, table: &[u8], locations: Option<&Locations>) -> Vec<Import> {
    let table = tables::imports(table).unwrap_or_default();
    let table: Map<&str, &Imported> = table.iter().map(|entry| (&*entry.name, entry)).collect();
    let (dir, source) = (readme.first("cwd").unwrap_or_default(), readme.first("source"));
    let repository = readme.rooted(readme.first("repository").unwrap_or_default());
    let import = |line: &str, reexported: bool| {
        let (name, bmi) = line.split_once(' ').unwrap_or((line, ""));
        let entry = table.get(name);
        // GCC counts the imports of a primary interface's partitions as its own.
        let written_in =
            entry.zip(locations).and_then(|(entry, locations)| locations.main_file(entry.location?));
        if written_in.is_some_and(|file| Some(file) != source) && !name.contains(':') {
            return None;
        }
        let import = match is_header_name(name).then(|| paths::join_recorded(dir, name)) {
            Some(path) => Import::header(path),
            None => Import::module(name.to_owned()),
        };
        let built_against = entry.map(|entry| Digest::new(Algorithm::Opaque, &entry.crc));
        Some(Import {
            reexported,
            named_bmi: Some(paths::join_recorded(&repository, bmi)),
            built_against,
            ..import
        })
    };
    let exported = readme.all("export").filter_map(|line| import(line, true));
    merge_imports(readme.all("import").filter_map(|line| import(line, false)).chain(exported))
}

/// Each section starts with a checksum of the rest, or with 0. A version whose algorithm we don't
/// know has none that holds, and is let pass.
fn checksums_hold(sections: &[Region<'_>]) -> ReadResult<bool> {
    let (mut right, mut wrong) = (0, 0);
    for section in sections.iter().filter(|section| section.len() > 4) {
        let (stored, mut digest) = (u32_at(&section.prefix(4)?, 0), CRC.digest());
        section.part(4, section.len() - 4, "a section")?.stream(|piece| digest.update(piece))?;
        *if stored == digest.finalize() { &mut right } else { &mut wrong } += usize::from(stored != 0);
    }
    Ok(wrong == 0 || right == 0)
}
