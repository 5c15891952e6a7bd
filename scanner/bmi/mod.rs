//! Readers of compiled module interfaces.

mod archive;
mod content_hash;
mod gcm;
pub(crate) mod ifc;
mod loads;
mod pcm;
mod reader;

use std::fs::File;
use std::path::Path;

pub(crate) use self::content_hash::ContentHash;
pub(crate) use self::gcm::set_directory;
use self::ifc::{IfcFile, layout};
pub(crate) use self::loads::{Loaded, Loads};
use self::reader::FileReader;
pub(crate) use self::reader::{ReadError, ReadResult, corrupt};
use crate::diagnostic::{Code, Diagnostic, Failure, Severity};
use crate::error::io_cause;
use crate::unit::Unit;
use crate::util::{files, paths};

/// How much of a file to read.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Depth {
    /// Its name, imports and settings.
    Imports,
    /// Also the files that it was built from.
    Inputs,
    /// Also every byte, against its checksum.
    Verified,
}

/// Whether this lower-case extension is a BMI's. CMake names `.bmi` those that it builds for a consumer.
pub(crate) fn is_interface(extension: &str) -> bool {
    matches!(extension, "ifc" | "pcm" | "gcm" | "bmi")
}

/// Whether a file that starts with these bytes may be a BMI, or an archive of them.
pub(crate) fn has_signature(start: &[u8]) -> bool {
    let signatures: [&[u8]; 4] = [&layout::SIGNATURE, pcm::SIGNATURE, gcm::SIGNATURE, archive::SIGNATURE];
    signatures.iter().any(|signature| start.starts_with(signature))
}

/// Whether this lower-case extension is that of a static library, which may hold IFCs.
pub(crate) fn is_library(extension: &str) -> bool {
    matches!(extension, "lib" | "a")
}

/// The units in a BMI, an archive of them, or a static library.
pub(crate) fn read(path: &Path, depth: Depth) -> Result<Vec<Unit>, Box<Failure>> {
    let open = || {
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        let reader = FileReader::open(file, metadata.len(), depth == Depth::Verified)?;
        let mut units = parse(path, &reader, depth)?;
        for unit in &mut units {
            unit.modified = metadata.modified().ok();
        }
        Ok(units)
    };
    open().map_err(|error| failure(path, error))
}

/// The error for a BMI whose imports could not be read. It is a unit all the same, but no answer that rests on its
/// imports is whole.
pub(crate) fn unread_imports(unit: &Unit) -> Option<Failure> {
    if !unit.has_unread_imports() {
        return None;
    }
    let writer = unit
        .settings
        .compiler
        .as_ref()
        .map(|compiler| format!(" of Clang {}", compiler.version))
        .unwrap_or_default();
    let headline = format!(
        "the imports of {} are unread, since modscan does not know this layout{writer}",
        unit.place()
    );
    let diagnostic = Diagnostic::new(Severity::Error, Code::UnsupportedVersion, &unit.path, headline)
        .with_help("scan its source instead, with -p or --sources, or try a newer modscan");
    Some(Failure { diagnostic, provides: None })
}

/// Opens the IFC that `unit` was read from, to decode what it declares.
pub(crate) fn open_ifc(unit: &Unit, depth: Depth) -> ReadResult<IfcFile> {
    let file = File::open(&unit.path)?;
    let length = file.metadata()?.len();
    let reader = FileReader::open(file, length, false)?;

    let containers = if reader.head().starts_with(archive::SIGNATURE) {
        archive::ifc_members(&reader)?.iter().map(|(_, region)| (region.start(), region.len())).collect()
    } else {
        vec![(0, length)]
    };
    ifc::open(reader, &containers, unit.identity, depth)
}

#[cfg(fuzzing)]
pub(crate) fn open_ifc_bytes(bytes: Vec<u8>) -> ReadResult<IfcFile> {
    let whole = (0, bytes.len() as u64);
    ifc::open(FileReader::in_memory(bytes), &[whole], None, Depth::Imports)
}

#[cfg(fuzzing)]
pub(crate) fn read_bytes(bytes: Vec<u8>, depth: Depth) {
    let _ = parse(Path::new("fuzz.ifc"), &FileReader::in_memory(bytes), depth);
}

/// The content decides the format. The extension decides only what to say of a file that is no BMI.
fn parse(path: &Path, reader: &FileReader, depth: Depth) -> ReadResult<Vec<Unit>> {
    let file = reader.whole();
    let start = file.prefix(64)?;
    if start.starts_with(&layout::SIGNATURE) {
        return ifc::read(path, file, depth);
    }
    if start.starts_with(pcm::SIGNATURE) {
        return Ok(vec![pcm::read(path, file, depth)?]);
    }
    if start.starts_with(gcm::SIGNATURE) && !is_library(&paths::extension(path)) {
        return Ok(vec![gcm::read(path, reader, depth)?]);
    }
    if start.starts_with(archive::SIGNATURE) {
        return archive::read(path, reader, depth);
    }

    let text = files::to_utf8(&start);
    match paths::extension(path).as_str() {
        extension if is_library(extension) => Ok(Vec::new()),
        // A command may name any file as a BMI, even a source, which nobody must be told to delete.
        extension if !is_interface(extension) => Err(ReadError::Foreign("a file of another kind")),
        _ if start.is_empty() => corrupt("the file is empty"),
        _ if text.trim_ascii_start().starts_with(b"ISO-10303") => {
            Err(ReadError::Foreign("a building model (ISO-10303)"))
        }
        _ if text.starts_with(b"version https://git-lfs") => {
            corrupt("it is a Git LFS pointer; run `git lfs pull`")
        }
        "pcm" if start.len() >= 4 => Err(ReadError::Foreign("audio or other data")),
        "bmi" if start.len() >= 4 => Err(ReadError::Foreign("data of another program")),
        _ => corrupt("it does not start with the signature of an IFC, a .pcm or a .gcm"),
    }
}

/// The diagnostic for a file that could not be read.
pub(crate) fn failure(path: &Path, error: ReadError) -> Box<Failure> {
    const REBUILD: &str = "delete the file and build it again";
    let shown = paths::show(path);
    let mut provides = None;
    let (code, headline, help) = match error {
        ReadError::Corrupt(cause) => (Code::Corrupt, format!("{shown} is damaged: {cause}"), REBUILD),
        ReadError::Checksum { name } => {
            provides = name;
            let headline = format!("{shown} changed after the compiler wrote it: its checksum does not hold");
            (Code::ChecksumMismatch, headline, REBUILD)
        }
        ReadError::Unsupported(cause) => {
            let help = "build it again with a compiler of a version that modscan reads";
            (Code::UnsupportedVersion, format!("{shown} can't be read: {cause}"), help)
        }
        ReadError::Foreign(what) => {
            let help = "leave such files out with --exclude";
            (Code::NotABmi, format!("{shown} is {what}, not a module interface"), help)
        }
        ReadError::Io(error) => return Diagnostic::unreadable(path, &io_cause(&error)).into(),
    };

    let severity = if code == Code::NotABmi { Severity::Note } else { Severity::Error };
    let mut diagnostic = Diagnostic::new(severity, code, path, headline).with_help(help);
    if matches!(code, Code::Corrupt | Code::ChecksumMismatch) {
        diagnostic = diagnostic.with_outdated(path);
    }
    Box::new(Failure { diagnostic, provides })
}
