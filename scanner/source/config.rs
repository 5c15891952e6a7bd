//! What units with the same flags share: the compiler's macros, the search path and the macros of the
//! command line.

use std::path::{Path, PathBuf};

use super::assumed::AssumedCompiler;
use super::fs::bare_dir::BareDir;
use super::fs::dir_cache::DirId;
use super::fs::file_cache::{FileCache, SourceFile};
use super::lex::directive_scanner::extract;
use super::module_map::ModuleMaps;
use super::pp::header_search::SearchStart;
use crate::command::flags::Flags;
use crate::command::{Command, frameworks};
use crate::toolchain::Toolchain;
use crate::toolchain::probe::CompilerInfo;
use crate::util::any_case;
use crate::util::memo::Memo;
use crate::util::{Set, paths};

/// One directory of the search path.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct SearchDir {
    pub(crate) dir: DirId,
    /// Only `#include "…"` looks here.
    pub(crate) is_quote: bool,
    pub(crate) is_system: bool,
    /// It holds frameworks, and no headers of its own.
    pub(crate) has_frameworks: bool,
}

/// Stands for a compiler together with a search path. Configurations with the same environment give
/// the same answer to every query, whatever their `-D` flags are.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct EnvironmentId(u32);

/// Everything outside its files that the preprocessing of a unit depends on.
pub(crate) struct PpConfig<'s> {
    pub(crate) environment: EnvironmentId,
    pub(crate) toolchain: Option<&'s Toolchain>,
    pub(crate) info: &'s CompilerInfo,
    /// Where headers are looked for last. It is set exactly when there is no compiler to ask.
    pub(crate) bare: Option<&'s BareDir>,
    /// What stands in for the compiler. It is set whenever `bare` is.
    pub(crate) assumed: Option<&'s AssumedCompiler>,
    pub(crate) search: Vec<SearchDir>,
    /// Where `#embed` looks.
    pub(crate) embed: Vec<PathBuf>,
    /// The compiler's own macros, as directives.
    pub(crate) predefined: &'s SourceFile,
    /// `-D`, `-U` and `-include`, as directives.
    pub(crate) command_line: SourceFile,
    /// The language is C++, and not C.
    pub(crate) is_cxx: bool,
    /// The dialect has `module` and `import` directives.
    pub(crate) has_modules: bool,
    /// What Clang's module maps say, if they turn any `#include` into an import.
    pub(crate) module_maps: Option<ModuleMaps>,
    /// A flag whose effect only the compiler knows.
    pub(crate) inexact: Option<String>,
}

impl PpConfig<'_> {
    /// Whether the command is one of cl.exe, which is not installed.
    pub(crate) fn is_cl(&self) -> bool {
        self.assumed.is_some_and(|assumed| assumed.is_cl)
    }

    /// Whether the compiler turns some of the includes of `command` into imports.
    pub(crate) fn translates_includes(&self, command: &Command) -> bool {
        self.module_maps.is_some() || (self.is_cl() && command.flags.has_cl_switch("translateInclude"))
    }

    /// The directories that a lookup tries, in order.
    pub(crate) fn search_from(&self, start: SearchStart) -> &[SearchDir] {
        let skipped = match start {
            SearchStart::Quote => 0,
            SearchStart::Angle => self.search.iter().take_while(|dir| dir.is_quote).count(),
            SearchStart::After(last) => {
                self.search.iter().position(|&dir| dir == last).map_or(0, |index| index + 1)
            }
        };
        &self.search[skipped..]
    }
}

/// Who answers the queries that the search path does not.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
enum Authority {
    /// The toolchain with this id.
    Toolchain(usize),
    /// The bare directory at this address.
    BareDir(usize),
}

/// A directory that exists, with a text that is equal for all its paths.
#[derive(Clone, Copy)]
struct ExistingDir<'s> {
    identity: &'s str,
    id: DirId,
    has_frameworks: bool,
}

impl ExistingDir<'_> {
    /// A folder may be on the path once for its headers, and once for its frameworks.
    fn is_same(&self, other: &Self) -> bool {
        self.identity == other.identity && self.has_frameworks == other.has_frameworks
    }

    fn place(&self, is_quote: bool, is_system: bool) -> SearchDir {
        SearchDir { dir: self.id, is_quote, is_system, has_frameworks: self.has_frameworks }
    }
}

/// Makes configurations, and keeps the parts that several of them share.
#[derive(Default)]
pub(crate) struct ConfigCache {
    environments: Memo<(Authority, Vec<SearchDir>), EnvironmentId>,
    /// The predefined macros, by the id of the toolchain.
    predefined: Memo<usize, SourceFile>,
    /// The compilers that can't be asked, with their predefined macros. The key is the address of the flags
    /// of cl.exe, or nothing for the unknown compiler.
    assumed: Memo<Option<usize>, (AssumedCompiler, SourceFile)>,
    empty_dir: BareDir,
    dir_identities: Memo<DirId, Option<String>>,
}

impl ConfigCache {
    /// The configuration for a command whose compiler has been asked.
    pub(crate) fn with_compiler<'s>(
        &'s self,
        files: &FileCache<'_>,
        toolchain: &'s Toolchain,
        flags: &Flags,
    ) -> PpConfig<'s> {
        let flags = &*toolchain.effective(flags);
        let dir = files.dir(&flags.directory);
        let search = self.search_path(files, &toolchain.info, flags);
        let has_modules = toolchain.info.has_modules || flags.enables_modules;
        PpConfig {
            environment: self.environment(Authority::Toolchain(toolchain.id), &search),
            toolchain: Some(toolchain),
            info: &toolchain.info,
            bare: None,
            assumed: None,
            search,
            embed: flags.embed.iter().map(|dir| flags.directory.join(dir)).collect(),
            predefined: self.predefined.get(&toolchain.id, |_| files.predefined(dir, &toolchain.info.macros)),
            command_line: command_line(files, flags),
            is_cxx: toolchain.settings.dialect.is_some(),
            has_modules,
            module_maps: (has_modules && toolchain.info.is_clang).then(|| ModuleMaps::of(flags)).flatten(),
            inexact: flags.inexact.clone(),
        }
    }

    /// The configuration for a command of cl.exe, where that is not installed. What only the compiler could
    /// decide is uncertain.
    pub(crate) fn without_cl<'s>(&'s self, files: &FileCache<'_>, flags: &Flags) -> PpConfig<'s> {
        // The flags have the directories in cl.exe's order already.
        let mut search = Vec::new();
        for (dirs, is_system) in [(&flags.angled, false), (&flags.system, true)] {
            let dirs: Vec<PathBuf> =
                dirs.iter().map(|dir| any_case::as_on_windows(&flags.directory, dir)).collect();
            let existing = self.existing_dirs(files, &flags.directory, dirs.iter().map(PathBuf::as_path));
            search.extend(existing.iter().map(|dir| dir.place(false, is_system)));
        }

        PpConfig {
            environment: self.environment(Authority::of_dir(&self.empty_dir), &search),
            search,
            command_line: command_line(files, flags),
            ..self.assuming(files, &self.empty_dir, Some(flags))
        }
    }

    /// The configuration for the sources in `bare`, which have no command.
    pub(crate) fn bare<'s>(&'s self, files: &FileCache<'_>, bare: &'s BareDir) -> PpConfig<'s> {
        self.assuming(files, bare, None)
    }

    /// A configuration with no search path, for cl.exe with these flags or else for an unknown compiler.
    fn assuming<'s>(
        &'s self,
        files: &FileCache<'_>,
        bare: &'s BareDir,
        cl_flags: Option<&Flags>,
    ) -> PpConfig<'s> {
        let dir = files.dir(&bare.root);
        let (assumed, predefined) =
            self.assumed.get(&cl_flags.map(|flags| std::ptr::from_ref(flags).addr()), |_| {
                let assumed = cl_flags.map_or_else(AssumedCompiler::unknown, AssumedCompiler::cl);
                let predefined = files.predefined(dir, &assumed.info.macros);
                (assumed, predefined)
            });

        PpConfig {
            environment: self.environment(Authority::of_dir(bare), &[]),
            toolchain: None,
            info: &assumed.info,
            bare: Some(bare),
            assumed: Some(assumed),
            search: Vec::new(),
            embed: Vec::new(),
            predefined,
            command_line: SourceFile::synthetic(
                "<command line>",
                dir,
                extract(bare.definitions.clone().into()),
            ),
            is_cxx: true,
            has_modules: true,
            module_maps: None,
            inexact: None,
        }
    }

    fn environment(&self, authority: Authority, search: &[SearchDir]) -> EnvironmentId {
        *self.environments.get(&(authority, search.to_vec()), |index| EnvironmentId(index as u32))
    }

    /// Orders the directories as GCC and Clang do. One that is named twice keeps its first place, except
    /// that `-I` never moves a system directory.
    fn search_path(&self, files: &FileCache<'_>, info: &CompilerInfo, flags: &Flags) -> Vec<SearchDir> {
        let cpath: Vec<PathBuf> = match std::env::var_os("CPATH") {
            Some(list) if !list.is_empty() => std::env::split_paths(&list).collect(),
            _ => Vec::new(),
        };
        let given_system = frameworks::last(&flags.system);
        let system = given_system.into_iter().chain(&info.search).chain(&flags.after).map(Path::new);
        let angled = flags.angled.iter().map(Path::new).chain(cpath.iter().map(PathBuf::as_path));
        let system = self.existing_dirs(files, &flags.directory, system);
        let mut angled = self.existing_dirs(files, &flags.directory, angled);
        let mut quote = self.existing_dirs(files, &flags.directory, flags.quote.iter().map(Path::new));

        let is_user = |dir: &ExistingDir<'_>| system.iter().all(|other| !other.is_same(dir));
        angled.retain(is_user);
        // GCC also drops an `-iquote` directory that is a system one. And it drops the last of them if that is
        // the first `-I` directory, and has not been named before.
        if let Some((_, earlier)) = flags.quote.split_last().filter(|_| !info.is_clang) {
            let earlier = self.existing_dirs(files, &flags.directory, earlier.iter().map(Path::new));
            if quote.len() > earlier.len() {
                quote.pop_if(|last| angled.first().is_some_and(|first| first.is_same(last)));
            }
            quote.retain(is_user);
        }

        let quote = quote.iter().map(|dir| dir.place(true, false));
        let angled = angled.iter().map(|dir| dir.place(false, false));
        let system = system.iter().map(|dir| dir.place(false, true));
        let all = quote.chain(angled).chain(system);
        all.filter(|place| !place.has_frameworks || info.searches_frameworks()).collect()
    }

    /// Those of the `given` directories that exist, each once. Relative ones start from `base`.
    fn existing_dirs<'p>(
        &self,
        files: &FileCache<'_>,
        base: &Path,
        given: impl Iterator<Item = &'p Path>,
    ) -> Vec<ExistingDir<'_>> {
        let mut seen = Set::default();
        let existing = given.filter_map(|path| {
            let of_frameworks = path.to_str().and_then(frameworks::folder_of).map(Path::new);
            let has_frameworks = of_frameworks.is_some();
            let dir = files.dir(&paths::resolve(base, of_frameworks.unwrap_or(path)));
            let identify = |_| dir.stamp().ok().map(|stamp| stamp.identity(&dir.path));
            let identity = self.dir_identities.get(&dir.id, identify).as_deref()?;
            seen.insert((identity, has_frameworks)).then_some(ExistingDir {
                identity,
                id: dir.id,
                has_frameworks,
            })
        });
        existing.collect()
    }
}

impl Authority {
    fn of_dir(dir: &BareDir) -> Self {
        Self::BareDir(std::ptr::from_ref(dir).addr())
    }
}

fn command_line(files: &FileCache<'_>, flags: &Flags) -> SourceFile {
    SourceFile::synthetic(
        "<command line>",
        files.dir(&flags.directory),
        extract(flags.directives.clone().into()),
    )
}
