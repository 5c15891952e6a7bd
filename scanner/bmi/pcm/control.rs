//! The control block of a `.pcm`: its version, its name, its imports and its input files.

use std::path::Path;

use super::bitstream::{Block, Entry, Record};
use super::operands::Operands;
use super::version::Version;
use super::{Reader, SHA1_BYTES};
use crate::bmi::Depth;
use crate::bmi::reader::ReadResult;
use crate::settings::{Compiler, CompilerVersion};
use crate::unit::{Import, InputFile, Kind, UNREAD_IMPORTS, is_header_name};
use crate::util::digest::Digest;
use crate::util::paths;

const UNREAD_INPUTS: &str = "hashes and sizes of sources";

const INPUT_FILES_BLOCK: u64 = 16;
const OPTIONS_BLOCK: u64 = 17;

/// The records of the control block.
const METADATA: u64 = 1;
const IMPORTS: u64 = 2;
const ORIGINAL_FILE: u64 = 3;
const MODULE_NAME: u64 = 6;

/// The records of the block of input files.
const INPUT_FILE: u64 = 1;
const INPUT_FILE_HASH: u64 = 2;

impl Reader {
    pub(super) fn read_control(&mut self, mut block: Block<'_>) -> ReadResult<()> {
        while let Some(entry) = block.next()? {
            match entry {
                Entry::Record(record) => self.read_control_record(&record)?,
                Entry::Block(OPTIONS_BLOCK, block) => self.read_options(block)?,
                Entry::Block(INPUT_FILES_BLOCK, block) if self.depth >= Depth::Inputs => {
                    if let Some(version) = self.version.filter(|version| version.has_known_inputs()) {
                        match input_files(block, version)? {
                            Some(inputs) => self.unit.inputs = inputs,
                            None => self.note_unread(UNREAD_INPUTS),
                        }
                    }
                }
                Entry::Block(..) => {}
            }
        }

        // The AST block corrects these for a header unit and for an internal partition.
        self.unit.kind = Kind::providing(self.unit.name.as_deref().unwrap_or_default());
        self.unit.is_interface = true;
        if self.depth >= Depth::Inputs {
            self.put_source_first();
        }
        Ok(())
    }

    fn read_control_record(&mut self, record: &Record<'_>) -> ReadResult<()> {
        match record.code {
            METADATA => self.read_metadata(record)?,
            IMPORTS => {
                self.has_loaded_files |= !record.operands.is_empty();
                let imports = match record.blob {
                    Some(_) => single_import(&record.operands, &record.blob_bytes()?),
                    None => self.version.and_then(|version| import_list(&record.operands, version)),
                };
                match imports {
                    Some(imports) => self.unit.imports.extend(imports),
                    // A fork may add operands and keep the version, and damage can't change their number.
                    None if record.blob.is_some() => self.note_unread(UNREAD_IMPORTS),
                    None => self.report_unparsed(UNREAD_IMPORTS)?,
                }
            }
            ORIGINAL_FILE => self.unit.source = Some(paths::join_recorded("", &record.blob_text()?)),
            MODULE_NAME => self.unit.name = Some(record.blob_text()?).filter(|name| !name.is_empty()),
            _ => {}
        }
        Ok(())
    }

    fn read_metadata(&mut self, record: &Record<'_>) -> ReadResult<()> {
        let &[major, minor, clang_major, clang_minor, _relocatable, is_named, ..] = &record.operands[..]
        else {
            return Ok(());
        };
        let version = Version(major);
        self.version = Some(version);
        self.is_named_module = version >= Version::CLANG_17 && is_named == 1;

        let branch = record.blob_text()?;
        // Apple's Clang names its own build here, as in `(clang-1700.0.13.5)`.
        self.is_known_release = version.is_of_release(clang_major) && !branch.contains("(clang-");
        let release = format!("{clang_major}.{clang_minor} {branch}").trim_end().to_owned();
        self.unit.settings.compiler = Some(CompilerVersion { family: Compiler::Clang, version: release });
        self.unit.settings.format_version = Some(format!("{major}.{minor}"));
        if !version.has_known_inputs() {
            self.note_unread(UNREAD_INPUTS);
        }
        Ok(())
    }

    /// Clang lists the user's files in the order in which it opened them, so a forced include may
    /// come before the source.
    fn put_source_first(&mut self) {
        let Some(source) = self.unit.source.clone() else { return };
        let inputs = &mut self.unit.inputs;
        let folded = paths::fold(&source);
        let own = match inputs.iter().position(|input| paths::fold(&input.path) == folded) {
            Some(index) => inputs.remove(index),
            None => InputFile { path: source, ..InputFile::default() },
        };
        inputs.insert(0, own);
    }
}

/// A precompiled header is listed among the imports too. It has no name, and gives no import.
fn import(name: String, is_named_module: bool, bmi: String) -> Option<Import> {
    if name.is_empty() {
        return None;
    }
    let import = if is_named_module { Import::module(name) } else { Import::header(name) };
    Some(Import { named_bmi: Some(bmi).filter(|bmi| !bmi.is_empty()), ..import })
}

/// From Clang 20 on, each import has a record whose blob starts with its name and ends with its BMI.
fn single_import(operands: &[u64], blob: &[u8]) -> Option<Vec<Import>> {
    // Clang 23 adds the kind of the file's name, just before its length.
    let (&[_kind, _location, name_length, is_named, _size, _time], &([path_length] | [_, path_length])) =
        operands.split_first_chunk()?
    else {
        return None;
    };
    let name = blob.get(..name_length as usize)?;
    let bmi = blob.get(blob.len().checked_sub(path_length as usize)?..)?;

    let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
    Some(import(text(name), is_named == 1, text(bmi)).into_iter().collect())
}

/// Before Clang 20, one record holds all the imports.
fn import_list(operands: &[u64], version: Version) -> Option<Vec<Import>> {
    const SIZE_TIME_AND_SIGNATURE: u64 = 2 + SHA1_BYTES as u64;
    let mut operands = Operands(operands);
    let mut imports = Vec::new();

    while !operands.is_empty() {
        let _kind = operands.number()?;
        let is_named = if version >= Version::CLANG_17 { Some(operands.number()? == 1) } else { None };
        let _location = operands.number()?;

        // From Clang 18 on, a named module is recorded by its name alone.
        let has_file = version < Version::CLANG_18 || is_named == Some(false);
        if has_file {
            operands.take(SIZE_TIME_AND_SIGNATURE)?;
        }
        let name = operands.string()?;
        let bmi = if has_file { operands.string()? } else { String::new() };

        let is_named = is_named.unwrap_or_else(|| !looks_like_header(&name));
        imports.extend(import(name, is_named, bmi));
    }
    Some(imports)
}

/// Clang 16 does not mark which imports are header units, so their names must tell.
fn looks_like_header(name: &str) -> bool {
    is_header_name(name) || matches!(&*paths::extension(Path::new(name)), "h" | "hh" | "hpp" | "hxx" | "h++")
}

/// Gives nothing if the records have a layout that is not known.
fn input_files(mut block: Block<'_>, version: Version) -> ReadResult<Option<Vec<InputFile>>> {
    let mut inputs = Vec::new();
    let mut is_last_kept = false;

    while let Some(entry) = block.next()? {
        let Entry::Record(record) = entry else { continue };
        match (record.code, &record.operands[..], inputs.last_mut()) {
            (INPUT_FILE, operands, _) if !matches!(operands.len(), 6 | 8) => return Ok(None),
            (INPUT_FILE, ..) => {
                let input = input_file(&record)?;
                is_last_kept = input.is_some();
                inputs.extend(input);
            }
            // A hash that was not asked for is 0, or all ones before Clang 19. A 32-bit Clang of those
            // versions keeps only the low half, which is not compared.
            (INPUT_FILE_HASH, &[low, high @ 1..0xffff_ffff], Some(input)) if is_last_kept => {
                let hash = (high << 32 | low).to_le_bytes();
                input.hash = version.input_hash().map(|algorithm| Digest::new(algorithm, &hash));
            }
            _ => {}
        }
    }
    Ok(Some(inputs))
}

/// Gives nothing for a module map, nor for a file whose content the compiler did not take from disk.
fn input_file(record: &Record<'_>) -> ReadResult<Option<InputFile>> {
    let (size, is_overridden, is_transient, is_module_map, requested_length) = match record.operands[..] {
        [_id, size, _time, overridden, transient, _top_level, map, length] => {
            (size, overridden, transient, map, length)
        }
        // Clang 16 and 17 record only one name.
        [_id, size, _time, overridden, transient, map] => (size, overridden, transient, map, 0),
        _ => return Ok(None),
    };
    if is_overridden != 0 || is_module_map != 0 {
        return Ok(None);
    }

    // The name as requested comes first, and then the real one if that differs.
    let names = record.blob_bytes()?;
    let real = names.get(requested_length as usize..).filter(|real| !real.is_empty()).unwrap_or(&names);
    Ok(Some(InputFile {
        path: String::from_utf8_lossy(real).into_owned(),
        hash: None,
        size: Some(size),
        is_embedded: is_transient != 0,
    }))
}
