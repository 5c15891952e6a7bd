//! The key of a compilation: a hash of all that its outputs and its messages depend on.

use std::fmt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

use super::compilation::Compilation;
use super::inputs::Text;
use super::{bmis, precompiled};
use crate::cache::{BUILD_ID, Stamp};
use crate::compiler::gcc;
use crate::toolchain::identity::Identity;
use crate::util::{files, paths};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Key(pub(super) u128);

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", self.0)
    }
}

/// Hashes a list of values so that no two lists run together.
#[derive(Default)]
pub(super) struct Hasher(Xxh3);

impl Hasher {
    pub(super) fn add(&mut self, value: impl AsRef<[u8]>) {
        let bytes = value.as_ref();
        self.0.update(&(bytes.len() as u64).to_le_bytes());
        self.0.update(bytes);
    }

    /// Adds a file with the hash of its content, or with none if it is absent.
    pub(super) fn add_file(&mut self, path: &Path, hash: Option<u128>) {
        self.add(path.as_os_str().as_encoded_bytes());
        self.add(hash.unwrap_or_default().to_le_bytes());
    }
}

pub(super) fn of(compilation: &Compilation<'_>, identity: &Identity) -> Result<Key, String> {
    let mut hasher = Hasher::default();
    hasher.add(BUILD_ID);

    hasher.add(&identity.description);
    for file in &identity.files {
        // The folders among these differ from one machine to the next.
        if let Some(hash) = compilation.inputs.binary(file)? {
            hasher.add_file(file, Some(hash));
        }
    }

    add_command(compilation, &mut hasher)?;
    let conditional_imports = add_sources(compilation, &mut hasher)?;
    let precompiled_headers = precompiled::add(compilation, &mut hasher)?;
    bmis::add(compilation, precompiled_headers, &conditional_imports, &mut hasher)?;

    if !compilation.inputs.is_intact() {
        return Err("the cache was shortened meanwhile".to_owned());
    }
    Ok(Key(hasher.0.digest128()))
}

/// The working folder as compilers record it. They prefer the shell's `PWD`, which may lead through links.
pub(super) fn recorded_directory(real: &Path) -> PathBuf {
    let is_same = |path: &PathBuf| path.is_absolute() && (path == real || Stamp::of(path) == Stamp::of(real));
    std::env::var_os("PWD").map(PathBuf::from).filter(is_same).unwrap_or_else(|| real.to_owned())
}

fn add_command(compilation: &Compilation<'_>, hasher: &mut Hasher) -> Result<(), String> {
    let command = &compilation.command;
    let directory = &command.flags.directory;
    if Text::of(compilation.args.join("\n").into_bytes()).names_time {
        return Err("the command names the date or the time".to_owned());
    }

    let is_shared = compilation.is_shared_between_folders();
    if !is_shared {
        hasher.add(format!("{directory:?} {:?}", recorded_directory(directory)));
    }

    // Where the outputs go matters only to the files that name them.
    let is_movable = is_shared && command.depfile_path().is_none() && !command.depfile.has_p1689;
    let mapper = command.modules.mapper.as_deref().map(|value| gcc::split_mapper(value).0);
    let names_output = |word: &str| {
        let value = Path::new(word.split_once('=').map_or(word, |(_, value)| value));
        compilation.outputs.iter().any(|output| output.name == value)
            || mapper.is_some_and(|file| value == file)
    };
    let mapped = command.modules.references.iter().filter(|_| command.modules.has_read_mapper);
    let mapped = mapped.flat_map(|(name, bmi)| [name, bmi]).chain([&command.modules.mapper_root]);

    hasher.add(&command.flags.compiler);
    for word in compilation.args.iter().chain(mapped) {
        hasher.add(if is_movable && names_output(word) {
            word.split_once('=').map_or("", |(flag, _)| flag)
        } else {
            word
        });
    }
    hasher.add([u8::from(compilation.needs_colour_flag())]);

    let named = command.response_files.iter().cloned().chain(mapper.map(|file| directory.join(file)));
    named.for_each(|file| compilation.inputs.note(&file));
    Ok(())
}

/// Adds the source and its headers, and returns the modules that these import under any condition.
fn add_sources(compilation: &Compilation<'_>, hasher: &mut Hasher) -> Result<Vec<String>, String> {
    let mut conditional_imports = Vec::new();
    if compilation.command.compiles_bmi() {
        return Ok(conditional_imports);
    }

    // Clang records the times of the files in these two, and refuses them when a file has another.
    let records_times = compilation.is_clang()
        && (compilation.unit.is_header() || compilation.command.makes_precompiled_header());
    let source = compilation.source();
    for path in compilation.unit.headers.iter().map(|header| &**header).chain([&*source]) {
        let text = compilation.inputs.text(path)?;
        hasher.add_file(path, text.as_ref().map(|text| text.hash));
        if records_times {
            hasher.add(format!("{:?}", files::modified(path)));
        }

        let Some(text) = text else { continue };
        if text.names_time {
            return Err(format!("{} names __DATE__, __TIME__ or __TIMESTAMP__", paths::show(path)));
        }
        refuse_assembler_include(path, &text)?;
        conditional_imports.extend(text.conditional_imports);
    }
    Ok(conditional_imports)
}

pub(super) fn refuse_assembler_include(path: &Path, text: &Text) -> Result<(), String> {
    match text.includes_in_assembler {
        true => Err(format!("{} has the assembler read a file, with .incbin or .include", paths::show(path))),
        false => Ok(()),
    }
}
