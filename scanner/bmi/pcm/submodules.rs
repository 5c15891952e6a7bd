//! The submodule block of a `.pcm`, which says what kind of module this is and what it re-exports.
//!
//! That block refers to modules by number. Each loaded file has a range of the numbers, which the
//! record MODULE_OFFSET_MAP gives.

use super::Reader;
use super::bitstream::{Block, Entry};
use super::version::{ModuleKind, Version};
use crate::bmi::reader::{ReadError, ReadResult};
use crate::unit::{Kind, UNREAD_IMPORTS};
use crate::util::{Set, u32_at};

const SUBMODULE_BLOCK: u64 = 13;
const MODULE_OFFSET_MAP: u64 = 39;

/// The records of the submodule block.
const SUBMODULE_DEFINITION: u64 = 1;
const SUBMODULE_IMPORTS: u64 = 6;
const SUBMODULE_EXPORTS: u64 = 7;

impl Reader {
    pub(super) fn read_ast(&mut self, mut block: Block<'_>) -> ReadResult<()> {
        // The AST block is most of the file, and has nothing to add for a primary interface without imports.
        let is_leaf = self.is_known_release
            && self.is_named_module
            && self.unit.kind == Kind::Primary
            && self.unit.imports.is_empty();
        let Some(version) = self.version.filter(|_| !is_leaf) else { return Ok(()) };

        let mut loaded = Some(LoadedModules::default());
        while let Some(entry) = block.next()? {
            match entry {
                Entry::Record(record) if record.code == MODULE_OFFSET_MAP => {
                    loaded = LoadedModules::parse(&record.blob_bytes()?, version);
                }
                Entry::Block(SUBMODULE_BLOCK, block) => return self.read_submodules(block, version, loaded),
                _ => {}
            }
        }
        Ok(())
    }

    fn read_submodules(
        &mut self,
        mut block: Block<'_>,
        version: Version,
        loaded: Option<LoadedModules>,
    ) -> ReadResult<()> {
        let mut kind = None;
        let mut imported = Vec::new();
        let mut exported = Vec::new();
        while let Some(entry) = block.next()? {
            let Entry::Record(record) = entry else { continue };
            match record.code {
                // The first definition is the module itself, and the others are its fragments.
                SUBMODULE_DEFINITION => kind = kind.or(record.operands.get(2).copied()),
                SUBMODULE_IMPORTS => imported.extend(record.operands),
                // Each export is followed by a flag that only module maps set.
                SUBMODULE_EXPORTS => exported.extend(record.operands.into_iter().step_by(2)),
                _ => {}
            }
        }

        match kind.map(|number| version.module_kind(number)) {
            Some(ModuleKind::HeaderUnit) => {
                self.unit.kind = Kind::Header;
                self.unit.name = self.unit.source.clone();
            }
            Some(ModuleKind::FromModuleMap) if !self.is_named_module => {
                return Err(ReadError::Foreign("a module of Clang's own, made from a module map"));
            }
            kind => self.unit.is_interface = kind != Some(ModuleKind::InternalPartition),
        }

        let Some(loaded) = loaded else { return self.report_unparsed("re-exports") };
        if !loaded.0.is_empty() && !self.has_loaded_files {
            // The control block lists every loaded file, so it has them in a record that is new to us.
            self.report_unparsed(UNREAD_IMPORTS)?;
        }
        let imported = loaded.names(&imported);
        let exported = loaded.names(&exported);
        // Clang loads every header unit on its command line, whether or not it is imported.
        self.unit.imports.retain(|import| {
            !import.is_header() || imported.contains(import.name()) || exported.contains(import.name())
        });
        for import in &mut self.unit.imports {
            import.reexported = exported.contains(import.name());
        }
        Ok(())
    }
}

/// Each loaded module's name, after the number that precedes those of its submodules. They are sorted.
#[derive(Default)]
struct LoadedModules(Vec<(u64, String)>);

impl LoadedModules {
    /// An entry of MODULE_OFFSET_MAP is a kind, a name and some offsets. Clang has dropped offsets
    /// since version 19, and that of the submodules has always been the last but one of those left.
    fn parse(blob: &[u8], version: Version) -> Option<Self> {
        match version < Version::CLANG_19 {
            true => Self::parse_entries(blob, 8, 4),
            false => (2..=8).find_map(|offsets| Self::parse_entries(blob, offsets, offsets - 2)),
        }
    }

    fn parse_entries(mut bytes: &[u8], offsets: usize, submodule_offset: usize) -> Option<Self> {
        const KINDS_OF_FILE: u8 = 8;
        let mut modules = Vec::new();

        while let [kind, low, high, rest @ ..] = bytes {
            let (name, rest) = rest.split_at_checked(usize::from(u16::from_le_bytes([*low, *high])))?;
            let name = std::str::from_utf8(name).ok()?;
            if *kind >= KINDS_OF_FILE || name.is_empty() || name.contains('\0') {
                return None;
            }
            modules.push((u32_at(rest, 4 * submodule_offset).into(), name.to_owned()));
            bytes = rest.get(4 * offsets..)?;
        }

        modules.sort();
        bytes.is_empty().then_some(Self(modules))
    }

    /// The modules that own the submodules with these numbers.
    fn names(&self, numbers: &[u64]) -> Set<&str> {
        let owner = |&number: &u64| self.0[..self.0.partition_point(|&(base, _)| base < number)].last();
        numbers.iter().filter_map(owner).map(|(_, name)| name.as_str()).collect()
    }
}
