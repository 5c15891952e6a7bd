//! What units with the same flags share: the compiler's facts, the search path and the macros of
//! the command line.

use std::path::{Path, PathBuf};

use super::fs::file_cache::{SourceFile, Store};
use super::lex::directive_scanner::extract;
use super::pp::header_search::Start;
use super::pp::uncertain::BareDir;
use crate::cache::Stamp;
use crate::command::flags::Flags;
use crate::toolchain::Toolchain;
use crate::toolchain::probe::CompilerInfo;
use crate::util::memo::Memo;
use crate::util::{Set, paths};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct SearchDir {
    pub(super) dir: u32,
    /// Only `#include "…"` looks here.
    pub(super) is_quote: bool,
    pub(super) is_system: bool,
}

pub(super) struct Setup<'s> {
    /// Setups with the same number give the same answer to every question.
    pub(super) environment: u32,
    pub(super) toolchain: Option<&'s Toolchain>,
    pub(super) info: &'s CompilerInfo,
    pub(super) bare: Option<&'s BareDir>,
    pub(super) search: Vec<SearchDir>,
    /// Where `#embed` looks.
    pub(super) embed: Vec<PathBuf>,
    pub(super) predefined: &'s SourceFile,
    /// `-D`, `-U` and `-include`, as directives.
    pub(super) command_line: SourceFile,
    pub(super) has_modules: bool,
}

impl Setup<'_> {
    pub(super) fn search_from(&self, start: Start) -> &[SearchDir] {
        let skipped = match start {
            Start::Quote => 0,
            Start::Angle => self.search.iter().take_while(|dir| dir.is_quote).count(),
            Start::After(last) => {
                self.search.iter().position(|&dir| dir == last).map_or(0, |index| index + 1)
            }
        };
        &self.search[skipped..]
    }
}

/// The parts of setups that several of them share.
#[derive(Default)]
pub(super) struct Parts {
    environments: Memo<(usize, Vec<SearchDir>), u32>,
    predefined: Memo<usize, SourceFile>,
    bare_facts: CompilerInfo,
    no_dir: BareDir,
    identities: Memo<PathBuf, Option<String>>,
}

impl Parts {
    pub(super) fn setup<'s>(
        &'s self,
        store: &Store<'_>,
        toolchain: &'s Toolchain,
        flags: &Flags,
    ) -> Setup<'s> {
        let dir = store.dir(&flags.directory);
        let search = self.search_path(store, &toolchain.info, flags);
        Setup {
            environment: self.environment(toolchain.id, &search),
            toolchain: Some(toolchain),
            info: &toolchain.info,
            bare: None,
            search,
            embed: flags.embed.iter().map(|dir| flags.directory.join(dir)).collect(),
            predefined: self.predefined.get(&toolchain.id, |_| store.predefined(dir, &toolchain.info.macros)),
            command_line: command_line(store, flags),
            has_modules: toolchain.info.has_modules() || flags.enables_modules,
        }
    }

    /// The flags are known and the compiler is not there, so what it would decide is in doubt.
    pub(super) fn without_compiler<'s>(&'s self, store: &Store<'_>, flags: &Flags) -> Setup<'s> {
        let search = self.search_path(store, &self.bare_facts, flags);
        Setup {
            environment: self.environment(usize::MAX / 2, &search),
            search,
            command_line: command_line(store, flags),
            ..self.bare(store, &self.no_dir, 0)
        }
    }

    /// `number` must be different for each bare folder.
    pub(super) fn bare<'s>(&'s self, store: &Store<'_>, bare: &'s BareDir, number: usize) -> Setup<'s> {
        let dir = store.dir(&bare.root);
        Setup {
            environment: self.environment(usize::MAX - number, &[]),
            toolchain: None,
            info: &self.bare_facts,
            bare: Some(bare),
            search: Vec::new(),
            embed: Vec::new(),
            predefined: self.predefined.get(&usize::MAX, |_| store.predefined(dir, &self.bare_facts.macros)),
            command_line: SourceFile::synthetic("<command line>", dir, Default::default()),
            has_modules: true,
        }
    }

    fn environment(&self, toolchain: usize, search: &[SearchDir]) -> u32 {
        *self.environments.get(&(toolchain, search.to_vec()), |index| index as u32 + 1)
    }

    /// Orders the folders as GCC and Clang do. One that is named twice keeps its first place, except
    /// that `-I` never moves a system folder.
    fn search_path(&self, store: &Store<'_>, info: &CompilerInfo, flags: &Flags) -> Vec<SearchDir> {
        let existing = |given: &mut dyn Iterator<Item = &Path>| {
            let mut seen = Set::default();
            let found = given.filter_map(|path| {
                let path = paths::resolve(&flags.directory, path);
                let identity = self.identities.get(&path, |_| identity(&path)).as_deref()?;
                seen.insert(identity).then(|| (identity, store.dir(&path).id))
            });
            found.collect::<Vec<_>>()
        };
        let from_variable: Vec<PathBuf> = match std::env::var_os("CPATH") {
            Some(list) if !list.is_empty() => std::env::split_paths(&list).collect(),
            _ => Vec::new(),
        };
        let system = flags.system.iter().chain(&info.search).chain(&flags.after);
        let system = existing(&mut system.map(Path::new));
        let mut quote = existing(&mut flags.quote.iter().map(Path::new));
        let mut angled = existing(
            &mut flags.angled.iter().map(Path::new).chain(from_variable.iter().map(PathBuf::as_path)),
        );
        let is_user = |(ours, _): &(&str, u32)| system.iter().all(|(theirs, _)| ours != theirs);
        angled.retain(is_user);
        if !info.is_clang {
            quote.retain(is_user);
            quote.pop_if(|last| angled.first().is_some_and(|first| first.0 == last.0));
        }
        let groups = [(quote, true, false), (angled, false, false), (system, false, true)];
        let each = groups.into_iter().flat_map(|(dirs, is_quote, is_system)| {
            dirs.into_iter().map(move |(_, dir)| SearchDir { dir, is_quote, is_system })
        });
        each.collect()
    }
}

fn command_line(store: &Store<'_>, flags: &Flags) -> SourceFile {
    SourceFile::synthetic(
        "<command line>",
        store.dir(&flags.directory),
        extract(flags.directives.clone().into()),
    )
}

/// Equal for all the paths of one folder, if it exists.
fn identity(path: &Path) -> Option<String> {
    let metadata = path.metadata().ok().filter(|metadata| metadata.is_dir())?;
    Some(Stamp::new(&metadata).identity(path))
}
