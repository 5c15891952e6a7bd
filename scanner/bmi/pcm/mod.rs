//! Clang's `.pcm`. Blocks and records have the names that `llvm-bcanalyzer -dump` shows.

mod bitstream;
mod control;
mod operands;
mod options;
mod submodules;
mod version;

use std::path::Path;

use sha1::{Digest as _, Sha1};
use xxhash_rust::xxh3::Xxh3;

use self::bitstream::{Block, Entry};
use self::version::Version;
use super::reader::{ReadError, ReadResult, Region, corrupt};
use super::{Depth, Loaded, Loads};
use crate::settings::Format;
use crate::unit::{Kind, Unit, merge_imports};
use crate::util::digest::{Algorithm, Digest};

pub(super) const SIGNATURE: &[u8] = b"CPCH";

const AST_BLOCK: u64 = 8;
const CONTROL_BLOCK: u64 = 15;
const UNHASHED_CONTROL_BLOCK: u64 = 19;

/// The length of a SHA-1, which is what Clang calls a module's signature.
const SHA1_BYTES: usize = 20;

/// What has been learned of one file so far.
struct Reader {
    unit: Unit,
    depth: Depth,
    version: Option<Version>,
    /// Whether it is from one of LLVM's releases whose files have been studied, and not from a fork or a later one.
    is_known_release: bool,
    /// Whether the file says that it holds a named module of C++20. Clang 16 does not say.
    is_named_module: bool,
    /// Whether the compiler had any other module or precompiled header loaded.
    has_loaded_files: bool,
}

pub(super) fn read(path: &Path, file: Region<'_>, depth: Depth) -> ReadResult<Unit> {
    let mut reader = Reader::new(path, depth);
    let mut top = Block::top(file);
    let mut signature = None;
    let mut has_ast = false;
    while let Some(entry) = top.next()? {
        match entry {
            Entry::Block(CONTROL_BLOCK, block) => reader.read_control(block)?,
            Entry::Block(UNHASHED_CONTROL_BLOCK, block) => signature = find_signature(block)?,
            Entry::Block(AST_BLOCK, block) => {
                has_ast = true;
                reader.read_ast(block)?;
            }
            _ => {}
        }
    }

    if reader.version.is_none() || !has_ast {
        let end = file.len();
        return corrupt(format!("it ends at offset {end} without its control block or its AST block"));
    }
    if reader.unit.name.is_none() {
        return Err(ReadError::Foreign("a precompiled header"));
    }
    if let Some(signature) = signature {
        if reader.can_verify() && !signature_holds(file, signature)? {
            return Err(ReadError::Checksum { name: reader.unit.name });
        }
        reader.unit.identity = Some(Digest::new(Algorithm::Opaque, &signature.bytes()?));
    }

    let mut unit = reader.unit;
    unit.imports = merge_imports(std::mem::take(&mut unit.imports));
    Ok(unit)
}

/// The control block lists every file that was loaded. Only the AST block would tell which of them are imported.
pub(super) fn loads(path: &Path, file: Region<'_>) -> ReadResult<Loads> {
    let mut reader = Reader::new(path, Depth::Inputs);
    let mut top = Block::top(file);
    while let Some(entry) = top.next()? {
        if let Entry::Block(CONTROL_BLOCK, block) = entry {
            reader.read_control(block)?;
        }
    }
    if reader.version.is_none() || !reader.unit.unread.is_empty() {
        return Err(ReadError::Unsupported(
            "its imports and sources are not laid out in a known way".to_owned(),
        ));
    }

    let mut hasher = Xxh3::new();
    file.stream(|piece| hasher.update(piece))?;
    let Unit { imports, inputs, .. } = reader.unit;
    Ok(Loads {
        hash: hasher.digest128(),
        bmis: imports
            .into_iter()
            .map(|import| Loaded { name: import.name, path: import.named_bmi })
            .collect(),
        sources: inputs.into_iter().map(|input| input.path).collect(),
    })
}

impl Reader {
    fn new(path: &Path, depth: Depth) -> Self {
        let unit = Unit::new(path.to_owned(), Format::Pcm, Kind::Primary);
        Self {
            unit,
            depth,
            version: None,
            is_known_release: false,
            is_named_module: false,
            has_loaded_files: false,
        }
    }

    fn note_unread(&mut self, what: &str) {
        if !self.unit.unread.iter().any(|known| known == what) {
            self.unit.unread.push(what.to_owned());
        }
    }

    /// A record that doesn't parse is damage in a release that we know, and a gap in any other.
    fn report_unparsed(&mut self, what: &str) -> ReadResult<()> {
        if self.is_known_release {
            return corrupt(format!("the record of its {what} is malformed"));
        }
        self.note_unread(what);
        Ok(())
    }

    /// The signature of a module with imports also covers those of the modules whose declarations it
    /// used. The file does not list these, so only a module without imports can be verified.
    fn can_verify(&self) -> bool {
        self.depth == Depth::Verified
            && self.is_known_release
            && self.is_named_module
            && !self.has_loaded_files
    }
}

/// Where the signature is, if there is one. Clang writes it for named modules from version 19 on.
fn find_signature(mut block: Block<'_>) -> ReadResult<Option<Region<'_>>> {
    let Some(Entry::Record(record)) = block.next()? else { return Ok(None) };
    let Some(blob) = record.blob.filter(|blob| blob.len() == SHA1_BYTES as u64) else { return Ok(None) };
    Ok(blob.bytes()?.iter().any(|&byte| byte != 0).then_some(blob))
}

/// Whether the signature is the SHA-1 of the whole file, with zeros in the signature's own place.
fn signature_holds(file: Region<'_>, signature: Region<'_>) -> ReadResult<bool> {
    let start = signature.start() - file.start();
    let end = start + signature.len();

    let mut hasher = Sha1::new();
    file.part(0, start, "the start")?.stream(|piece| hasher.update(piece))?;
    hasher.update([0; SHA1_BYTES]);
    file.part(end, file.len() - end, "the rest")?.stream(|piece| hasher.update(piece))?;
    Ok(hasher.finalize()[..] == signature.bytes()?[..])
}
