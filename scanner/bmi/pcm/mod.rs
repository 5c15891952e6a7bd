//! Clang's `.pcm`. Blocks and records have the names that `llvm-bcanalyzer -dump` shows.

mod bitstream;

use std::path::Path;

use self::bitstream::{Block, Entry, Record};
use super::Depth;
use super::reader::{ReadError, ReadResult, Region, corrupt};
use crate::settings::Format;
use crate::settings::{Arch, Dialect};
use crate::unit::{Import, InputFile, Kind, Unit, merge_imports};
use crate::util::digest::{Algorithm, Digest};
use crate::util::{Set, files, paths, u32_at};

pub(super) const SIGNATURE: &[u8] = b"CPCH";
/// The format versions of Clang 19 to 22.
const KNOWN_VERSIONS: std::ops::RangeInclusive<u64> = 31..=35;

const AST_BLOCK: u64 = 8;
const SUBMODULE_BLOCK: u64 = 13;
const CONTROL_BLOCK: u64 = 15;
const INPUT_FILES_BLOCK: u64 = 16;
const OPTIONS_BLOCK: u64 = 17;
const UNHASHED_CONTROL_BLOCK: u64 = 19;

/// Values of `Module::ModuleKind`.
const MODULE_MAP_MODULE: u64 = 0;
const HEADER_UNIT: u64 = 1;
const PARTITION_IMPLEMENTATION: u64 = 5;

/// Reads operands in order. A string is its length and then a character in each operand.
struct Operands<'r>(&'r [u64]);

impl Operands<'_> {
    fn take(&mut self, count: u64) -> Option<&[u64]> {
        let (taken, rest) = self.0.split_at_checked(count.try_into().ok()?)?;
        self.0 = rest;
        Some(taken)
    }

    fn number(&mut self) -> Option<u64> {
        self.take(1).map(|taken| taken[0])
    }

    fn string(&mut self) -> Option<String> {
        let length = self.number()?;
        let bytes: Option<Vec<u8>> = self.take(length)?.iter().map(|&unit| u8::try_from(unit).ok()).collect();
        bytes.map(files::into_string)
    }
}

fn blob(record: &Record<'_>) -> ReadResult<Vec<u8>> {
    record.blob.map_or(Ok(Vec::new()), |blob| Ok(blob.bytes()?.into_owned()))
}

fn text(record: &Record<'_>) -> ReadResult<String> {
    blob(record).map(files::into_string)
}

pub(super) fn read(path: &Path, file: Region<'_>, depth: Depth) -> ReadResult<Unit> {
    let mut reader = Reader {
        unit: Unit::new(path.to_owned(), Format::Pcm, Kind::Primary),
        depth,
        version: None,
        is_standard: false,
    };
    let (mut top, mut has_ast) = (Block::top(file), false);
    while let Some(entry) = top.next()? {
        match entry {
            Entry::Block(CONTROL_BLOCK, block) => reader.control(block)?,
            Entry::Block(UNHASHED_CONTROL_BLOCK, mut block) => {
                if let Some(Entry::Record(record)) = block.next()? {
                    let signature = Some(blob(&record)?)
                        .filter(|bytes| bytes.len() == 20 && bytes.iter().any(|&byte| byte != 0));
                    reader.unit.identity = signature.map(|bytes| Digest::new(Algorithm::Opaque, &bytes));
                }
            }
            Entry::Block(AST_BLOCK, block) => {
                has_ast = true;
                reader.ast(block)?;
            }
            _ => {}
        }
    }
    let Reader { mut unit, version, .. } = reader;
    if version.is_none() || !has_ast {
        return corrupt(format!(
            "it ends at offset {} without its control block or its AST block",
            file.len()
        ));
    }
    if unit.name.is_none() {
        return Err(ReadError::Foreign("a precompiled header"));
    }
    unit.imports = merge_imports(std::mem::take(&mut unit.imports));
    Ok(unit)
}

struct Reader {
    unit: Unit,
    depth: Depth,
    version: Option<u64>,
    is_standard: bool,
}

impl Reader {
    fn is_known(&self) -> bool {
        self.version.is_some_and(|version| KNOWN_VERSIONS.contains(&version))
    }

    /// A record that doesn't parse is damage in a version that we know, and a gap in any other.
    fn miss(&mut self, what: &str) -> ReadResult<()> {
        if self.is_known() {
            return corrupt(format!("the record of its {what} is malformed"));
        }
        self.unit.unread.push(what.to_owned());
        Ok(())
    }

    fn control(&mut self, mut block: Block<'_>) -> ReadResult<()> {
        while let Some(entry) = block.next()? {
            match entry {
                Entry::Record(record) => match (record.code, &record.operands[..]) {
                    (1, &[major, minor, clang_major, clang_minor, _, is_standard, ..]) => {
                        (self.version, self.is_standard) = (Some(major), is_standard == 1);
                        self.unit.settings.format_version = Some(format!("{major}.{minor}"));
                        self.unit.settings.compiler = Some(
                            format!("clang {clang_major}.{clang_minor} {}", text(&record)?)
                                .trim_end()
                                .to_owned(),
                        );
                        if !self.is_known() {
                            self.unit.unread.push("hashes and sizes of sources".to_owned());
                        }
                    }
                    (2, _) => match imports(&record, &blob(&record)?) {
                        Some(imports) => self.unit.imports.extend(imports),
                        None => self.miss("imports")?,
                    },
                    (3, _) => self.unit.source = Some(paths::join_recorded("", &text(&record)?)),
                    (6, _) => self.unit.name = Some(text(&record)?).filter(|name| !name.is_empty()),
                    _ => {}
                },
                Entry::Block(OPTIONS_BLOCK, block) => self.options(block)?,
                Entry::Block(INPUT_FILES_BLOCK, block) if self.depth >= Depth::Inputs && self.is_known() => {
                    self.inputs(block)?
                }
                Entry::Block(..) => {}
            }
        }
        let unit = &mut self.unit;
        (unit.kind, unit.is_interface) = (Kind::providing(unit.name.as_deref().unwrap_or_default()), true);
        if let Some(source) = unit.source.clone().filter(|_| self.depth >= Depth::Inputs) {
            let own = unit.inputs.iter().position(|input| paths::fold(&input.path) == paths::fold(&source));
            let own = own.map_or(InputFile { path: source, ..InputFile::default() }, |index| {
                unit.inputs.remove(index)
            });
            unit.inputs.insert(0, own);
        }
        Ok(())
    }

    fn options(&mut self, mut block: Block<'_>) -> ReadResult<()> {
        while let Some(entry) = block.next()? {
            let Entry::Record(Record { code, mut operands, .. }) = entry else { continue };
            if code == 1 {
                // The module's own name stands among the options.
                let name = self.unit.name.as_deref().unwrap_or_default();
                let spelled: Vec<u64> =
                    [name.len() as u64].into_iter().chain(name.bytes().map(u64::from)).collect();
                if let Some(start) = operands.windows(spelled.len()).rposition(|region| region == spelled) {
                    operands.drain(start..start + spelled.len());
                }
                self.unit.settings.dialect = dialect(&operands);
                self.unit.settings.lang_opts = operands;
            } else if code == 2 && self.target(Operands(&operands)).is_none() {
                self.miss("target")?;
            }
        }
        Ok(())
    }

    /// The triple, the processor, the one to tune for, the ABI, and the features as given and as worked out.
    fn target(&mut self, mut operands: Operands<'_>) -> Option<()> {
        let settings = &mut self.unit.settings;
        let triple = operands.string()?;
        (settings.arch, settings.target) = (Arch::of_triple(&triple), Some(triple));
        let (processor, _, abi) = (operands.string()?, operands.string()?, operands.string()?);
        let mut features =
            || (0..operands.number()?).map(|_| operands.string()).collect::<Option<Vec<String>>>();
        let flag = |feature: &String| {
            format!(
                "-m{}{}",
                if feature.starts_with('-') { "no-" } else { "" },
                feature.get(1..).unwrap_or_default()
            )
        };
        settings.options = features()?.iter().map(flag).collect();
        settings.options.sort();
        let named =
            [("-march=", processor), ("-mabi=", abi)].into_iter().filter(|(_, value)| !value.is_empty());
        settings.options.extend(named.map(|(flag, value)| format!("{flag}{value}")));
        Some(())
    }

    fn inputs(&mut self, mut block: Block<'_>) -> ReadResult<()> {
        let mut is_kept = false;
        while let Some(entry) = block.next()? {
            let Entry::Record(record) = entry else { continue };
            match (record.code, &record.operands[..], self.unit.inputs.last_mut()) {
                (1, &[_, size, _, is_overridden, _, _, is_module_map, requested_length], _) => {
                    // The name as requested comes first, and then the real one if that differs.
                    let names = blob(&record)?;
                    let real = names
                        .get(requested_length as usize..)
                        .filter(|real| !real.is_empty())
                        .unwrap_or(&names);
                    is_kept = is_overridden == 0 && is_module_map == 0;
                    let input = InputFile {
                        path: String::from_utf8_lossy(real).into_owned(),
                        hash: None,
                        size: Some(size),
                    };
                    self.unit.inputs.extend(is_kept.then_some(input));
                }
                (2, &[low, high], Some(input)) if is_kept && (low, high) != (0, 0) => {
                    input.hash = Some(Digest::new(Algorithm::Xxh3, &(high << 32 | low).to_le_bytes()));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// The AST block says what kind of module this is and what it re-exports.
    fn ast(&mut self, mut block: Block<'_>) -> ReadResult<()> {
        if self.is_standard && self.unit.kind == Kind::Primary && self.unit.imports.is_empty() {
            return Ok(());
        }
        let mut owners = Some(Vec::new());
        while let Some(entry) = block.next()? {
            match entry {
                Entry::Record(record) if record.code == 39 => {
                    owners = (2..=8).find_map(|fields| offset_map(&blob(&record).ok()?, fields))
                }
                Entry::Block(SUBMODULE_BLOCK, block) => return self.submodules(block, owners),
                _ => {}
            }
        }
        Ok(())
    }

    fn submodules(&mut self, mut block: Block<'_>, owners: Option<Vec<(u64, String)>>) -> ReadResult<()> {
        let (mut kind, mut imported, mut exported) = (None, Vec::new(), Vec::new());
        while let Some(entry) = block.next()? {
            let Entry::Record(record) = entry else { continue };
            match record.code {
                1 => kind = kind.or(record.operands.get(2).copied()),
                6 => imported.extend(record.operands),
                7 => exported.extend(record.operands.into_iter().step_by(2)),
                _ => {}
            }
        }
        match kind {
            Some(HEADER_UNIT) => (self.unit.kind, self.unit.name) = (Kind::Header, self.unit.source.clone()),
            Some(MODULE_MAP_MODULE) if !self.is_standard => {
                return Err(ReadError::Foreign("a module of Clang's own, made from a module map"));
            }
            kind => self.unit.is_interface = kind != Some(PARTITION_IMPLEMENTATION),
        }
        let Some(owners) = owners else { return self.miss("re-exports") };
        let names = |ids: &[u64]| -> Set<&str> {
            ids.iter()
                .filter_map(|&id| {
                    Some(&*owners[owners.partition_point(|&(base, _)| base < id).checked_sub(1)?].1)
                })
                .collect()
        };
        let (imported, exported) = (names(&imported), names(&exported));
        // Clang loads every header unit on its command line, whether or not it is imported.
        self.unit.imports.retain(|import| {
            !import.is_header() || imported.contains(import.name()) || exported.contains(import.name())
        });
        self.unit.imports.iter_mut().for_each(|import| import.reexported = exported.contains(import.name()));
        Ok(())
    }
}

/// From Clang 20 on each import has a record with a blob. Before, one record held them all.
fn imports(record: &Record<'_>, blob: &[u8]) -> Option<Vec<Import>> {
    let import = |name: String, is_standard: bool, path: String| {
        let import = if is_standard { Import::module(name) } else { Import::header(name) };
        Some(Import { named_bmi: Some(path).filter(|path| !path.is_empty()), ..import })
            .filter(|import| !import.name.is_empty())
    };
    if record.blob.is_some() {
        let &[_, _, name_length, is_standard, _, _, path_length] = &record.operands[..] else { return None };
        let (name, path) =
            (blob.get(..name_length as usize)?, blob.get(blob.len().checked_sub(path_length as usize)?..)?);
        let [name, path] = [name, path].map(|bytes| String::from_utf8_lossy(bytes).into_owned());
        return Some(vec![import(name, is_standard == 1, path)?]);
    }
    // Before Clang 18 a named module had a size, a time, a signature and a path too.
    [false, true].into_iter().find_map(|is_always_full| {
        let (mut operands, mut imports) = (Operands(&record.operands), Vec::new());
        while !operands.0.is_empty() {
            let is_standard = operands.take(3)?[1] == 1;
            let is_full = is_always_full || !is_standard;
            operands.take(if is_full { 22 } else { 0 })?;
            let name = operands.string()?;
            imports.push(import(
                name,
                is_standard,
                if is_full { operands.string()? } else { String::new() },
            )?);
        }
        Some(imports)
    })
}

/// Each loaded module with the number before those of its submodules, sorted by that. An entry is a
/// kind, a name and `fields` offsets, of which the last but one is ours.
fn offset_map(mut bytes: &[u8], fields: usize) -> Option<Vec<(u64, String)>> {
    let mut owners = Vec::new();
    while let [kind, low, high, rest @ ..] = bytes {
        let (name, rest) = rest.split_at_checked(usize::from(u16::from_le_bytes([*low, *high])))?;
        let name = std::str::from_utf8(name)
            .ok()
            .filter(|name| *kind < 8 && !name.is_empty() && !name.contains('\0'))?;
        owners.push((u32_at(rest, 4 * (fields - 2)).into(), name.to_owned()));
        bytes = rest.get(4 * fields..)?;
    }
    owners.sort();
    bytes.is_empty().then_some(owners)
}

/// The options' order changes by version, but the first run of five ones is always C++, C++11, 14,
/// 17 and 20, and the later standards follow it.
fn dialect(options: &[u64]) -> Option<Dialect> {
    let start = options.windows(5).take(32).position(|run| run == [1; 5])?;
    Some(match options[start + 5..] {
        [1, 1, ..] => Dialect::CXX26,
        [1, ..] => Dialect::CXX23,
        _ => Dialect::CXX20,
    })
}
