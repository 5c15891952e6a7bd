//! What a compiler does with one set of flags.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::cache::Stamp;
use crate::command::flags::Flags;
use crate::command::forced::Forced;
use crate::settings::{Arch, Dialect, Settings};
use crate::settings::{Compiler, CompilerVersion};

/// The result of a probe, apart from its answers to queries.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct CompilerInfo {
    /// The predefined macros, as lines of source.
    pub(crate) macros: String,
    /// The computed macros that are operators for the compiler to answer, and the other ones.
    pub(crate) queries: Vec<String>,
    pub(crate) built_ins: Vec<String>,
    /// The compiler's own system folders and folders of frameworks, in the order of searching.
    pub(crate) search: Vec<String>,
    /// Headers that every unit reads unasked.
    pub(crate) headers: Vec<String>,
    pub(crate) is_clang: bool,
    pub(crate) is_microsoft: bool,
    /// Clang puts its whole command line into the object, as some distributions' builds do under `-g`.
    pub(crate) records_command: bool,
    pub(crate) has_modules: bool,
    pub(crate) has_elifdef: bool,
    pub(crate) has_booleans: bool,
    pub(crate) has_word_operators: bool,
    pub(crate) elides_lone_comma: bool,
    pub(super) version: String,
    pub(super) target: String,
    pub(super) is_i386: bool,
    /// Absent for C.
    pub(super) dialect: Option<Dialect>,
    /// The folder of Clang's program.
    pub(super) installed_in: String,
    /// Where GCC looks for libraries, and for the manifest of their modules.
    pub(super) library_dirs: Vec<String>,
    /// Where GCC looks for its assembler, before the `PATH`.
    pub(super) program_dirs: Vec<String>,
    /// The flags in Clang's configuration files.
    pub(super) configured: Vec<String>,
    /// What a wrapper, a configuration file or the driver puts before the user's flags, and after them.
    pub(super) before: AddedFlags,
    pub(super) after: AddedFlags,
    /// Why the compiler has to preprocess every unit itself.
    pub(super) inexact: Option<String>,
    /// Files that all this depends on, with their stamps, and paths that did not exist.
    pub(crate) dependencies: Vec<(PathBuf, Option<Stamp>)>,
}

/// Preprocessor flags that reach the compiler though no command shows them.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct AddedFlags {
    /// The folders of `-iquote`, `-I`, `-isystem` and `-idirafter`, as they were given.
    pub(super) dirs: [Vec<String>; 4],
    pub(super) forced: Forced,
}

impl Default for CompilerInfo {
    /// What can be said of any C++20 compiler.
    fn default() -> Self {
        let names = |list: &str| list.split(' ').map(str::to_owned).collect();
        Self {
            macros: "#define __cplusplus 202002L\n#define __cpp_modules 201907L\n".to_owned(),
            queries: names("__has_cpp_attribute"),
            built_ins: names("__has_include __LINE__ __FILE__"),
            search: Vec::new(),
            headers: Vec::new(),
            is_clang: false,
            is_microsoft: false,
            records_command: false,
            has_modules: true,
            has_elifdef: true,
            has_booleans: true,
            has_word_operators: true,
            elides_lone_comma: true,
            version: String::new(),
            target: String::new(),
            is_i386: false,
            dialect: Some(Dialect(202002)),
            installed_in: String::new(),
            library_dirs: Vec::new(),
            program_dirs: Vec::new(),
            configured: Vec::new(),
            before: AddedFlags::default(),
            after: AddedFlags::default(),
            inexact: None,
            dependencies: Vec::new(),
        }
    }
}

impl CompilerInfo {
    /// The replacement text of a predefined macro.
    fn value(&self, name: &str) -> Option<&str> {
        let opening = format!("#define {name} ");
        // The last definition counts.
        let (_, rest) = self.macros.rsplit_once(&opening)?;
        rest.lines().next()
    }

    /// Fills in what the predefined macros tell, so that no scan has to search them.
    pub(super) fn interpret_macros(&mut self) {
        self.is_clang = self.value("__clang__").is_some();
        self.is_i386 = self.value("__i386__").is_some();
        self.dialect =
            self.value("__cplusplus").and_then(|value| value.trim_end_matches('L').parse().ok()).map(Dialect);
        self.has_modules =
            self.dialect.is_some_and(|dialect| dialect.year() >= 20) || self.value("__cpp_modules").is_some();
    }

    /// GCC takes `-F` on every system, but heeds it only on Apple's.
    pub(crate) fn searches_frameworks(&self) -> bool {
        self.is_clang || self.target.contains("-apple-")
    }

    pub(crate) fn family(&self) -> Compiler {
        if self.is_clang { Compiler::Clang } else { Compiler::Gcc }
    }

    pub(super) fn settings(&self) -> Settings {
        // GCC names its default target whatever the flags.
        let is_x86 = self.target.starts_with("x86_64") && self.is_i386;
        Settings {
            compiler: Some(CompilerVersion { family: self.family(), version: self.version.clone() }),
            arch: if is_x86 { Arch::X86 } else { Arch::of_triple(&self.target) },
            target: Some(self.target.clone()).filter(|target| !target.is_empty()),
            dialect: self.dialect,
            ..Settings::default()
        }
    }

    /// `flags` as the preprocessor gets them, with all that is added on the way.
    pub(super) fn effective<'a>(&self, flags: &'a Flags) -> Cow<'a, Flags> {
        let mut flags = Cow::Borrowed(flags);
        if [&self.before, &self.after].iter().any(|added| **added != AddedFlags::default()) {
            let flags = flags.to_mut();
            let lists = [&mut flags.quote, &mut flags.angled, &mut flags.system, &mut flags.after];
            for (kind, list) in lists.into_iter().enumerate() {
                *list = [&self.before.dirs[kind][..], list, &self.after.dirs[kind]].concat();
            }
            flags.set_forced(self.before.forced.followed_by(&flags.forced).followed_by(&self.after.forced));
        }

        if let Some(cause) = self.inexact.clone().or_else(|| self.precompiled_without_source(&flags)) {
            flags.to_mut().inexact.get_or_insert(cause);
        }
        flags
    }

    /// Names a precompiled header that the compiler will load, and whose source is not to be found.
    fn precompiled_without_source(&self, flags: &Flags) -> Option<String> {
        let by_search = || {
            let name = flags.forced.includes.first()?;
            let given = flags.quote.iter().chain(&flags.angled).chain(&flags.system);
            let dirs = [""].into_iter().chain(given.chain(&self.search).map(String::as_str));
            let places =
                dirs.map(|dir| flags.directory.join(dir).join(name)).take_while(|header| !header.exists());
            let mut candidates = places
                .flat_map(|header| ["gch", "pch"].map(|suffix| format!("{}.{suffix}", header.display())));
            candidates.find(|pch| Path::new(pch).exists())
        };
        flags.opaque_pch.clone().or_else(by_search).map(|pch| format!("the precompiled header {pch}"))
    }
}
