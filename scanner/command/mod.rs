//! One compile command: what belongs to its unit alone, and the flags that it shares with others.

mod arg;
mod cl;
pub(crate) mod effects;
pub(crate) mod flags;
pub(crate) mod forced;
pub(crate) mod frameworks;
pub(crate) mod link;
mod option_table;
mod parser;
mod partition;
mod recognize;
mod response_file;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use self::flags::{Driver, Flags, Role};
pub(crate) use self::parser::{Parser, compiler_position};
pub(crate) use self::recognize::is_compiler;
pub(crate) use self::response_file::expand as expand_response_files;
use crate::compiler::msvc::ClOptions;
use crate::compiler::{Invocation, ModuleFlags};
use crate::util::paths;

/// Programs that take a compile command as their arguments, and change nothing in its result.
const LAUNCHERS: [&str; 7] = ["ccache", "sccache", "distcc", "icecc", "buildcache", "gomacc", "pump"];

/// Whether a lower-case extension is that of a C++ source or module unit.
pub(crate) fn is_cxx_extension(extension: &str) -> bool {
    matches!(
        extension,
        "cpp" | "cc" | "cxx" | "c++" | "cp" | "cppm" | "ccm" | "cxxm" | "c++m" | "ixx" | "mpp" | "mxx"
    )
}

/// Whether a lower-case extension is one that files for `#include` usually have.
pub(crate) fn is_header_extension(extension: &str) -> bool {
    matches!(extension, "h" | "hh" | "hp" | "hpp" | "hxx" | "h++" | "tcc" | "inc" | "inl" | "ipp" | "tpp")
}

/// The lower-case name of a program, without its folder or `.exe`.
pub(crate) fn program_name(word: &str) -> String {
    let name = paths::last_name(word).to_ascii_lowercase();
    name.strip_suffix(".exe").map_or_else(|| name.clone(), str::to_owned)
}

pub(crate) fn is_launcher(word: &str) -> bool {
    LAUNCHERS.contains(&&*program_name(word))
}

/// `-MD` and its kin.
#[derive(Debug, Clone, Default)]
pub(crate) struct Depfile {
    pub(crate) is_wanted: bool,
    pub(crate) path: Option<String>,
    /// Each target, and whether it is yet to be quoted for Make.
    pub(crate) targets: Vec<(String, bool)>,
    pub(crate) omits_system: bool,
    pub(crate) adds_phony_targets: bool,
    /// GCC is also to write the unit's imports as P1689, and perhaps is told where.
    pub(crate) has_p1689: bool,
    pub(crate) p1689_path: Option<String>,
}

/// How an installed package gives one of its modules.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Packaged {
    /// Its library holds the module's object, so a consumer needs only the BMI.
    InLibrary,
    SourceOnly,
}

/// The command that compiles one source.
#[derive(Debug, Clone)]
pub(crate) struct Command {
    pub(crate) flags: Arc<Flags>,
    /// The words before the compiler, as in `ccache base_dir=/src`.
    pub(crate) launcher: Vec<String>,
    /// It has `-c`.
    pub(crate) stops_before_link: bool,
    /// An option of this unit alone whose effect no other field records, such as `-MJ`.
    pub(crate) unmodelled: Option<String>,
    /// As the command spells it.
    pub(crate) source: String,
    pub(crate) output: Option<String>,
    /// The `output` of its entry in a compile database, which may be spelled otherwise.
    pub(crate) listed_output: Option<String>,
    /// The value of `-x` that applies to the source.
    pub(crate) given_language: Option<String>,
    pub(crate) depfile: Depfile,
    pub(crate) modules: ModuleFlags,
    pub(crate) cl: ClOptions,
    /// The files that its `@FILE` words name, whether or not they exist.
    pub(crate) response_files: Vec<PathBuf>,
    /// It compiles a module of the standard library, and modscan made it up.
    pub(crate) is_library: bool,
    /// It compiles a module of an installed package, and modscan made it up.
    pub(crate) package: Option<Packaged>,
}

impl Command {
    /// Whether modscan made it up, so that no build of the user's knows of it.
    pub(crate) fn is_implied(&self) -> bool {
        self.is_library || self.package.is_some()
    }

    pub(crate) fn source_path(&self) -> PathBuf {
        paths::resolve(&self.flags.directory, Path::new(&self.source))
    }

    /// The command as a compiler's module rules see it, if it is run with the flags `modules`.
    pub(crate) fn with_modules<'a>(&'a self, modules: &'a ModuleFlags) -> Invocation<'a> {
        Invocation {
            directory: &self.flags.directory,
            source: &self.source,
            output: self.output.as_deref(),
            given_language: self.given_language.as_deref(),
            modules,
            enables_modules: self.flags.enables_modules,
        }
    }

    /// The files that the command names for the compiler to read: its source, its response files, its forced
    /// includes and its mapper.
    pub(crate) fn named_inputs(&self) -> impl Iterator<Item = PathBuf> {
        let named = self.flags.forced.files().chain(&self.modules.mapper);
        let named = named.map(|file| self.flags.directory.join(file));
        named.chain(self.response_files.iter().cloned()).chain([self.source_path()])
    }

    /// Whether the input is a `.pcm`, as in the second phase of a build that uses `--precompile`.
    pub(crate) fn compiles_bmi(&self) -> bool {
        self.flags.role == Role::Other && self.flags.language == "pcm"
    }

    pub(crate) fn makes_precompiled_header(&self) -> bool {
        let is_named_so = |output: &String| output.ends_with(".gch") || output.ends_with(".pch");
        self.flags.driver == Driver::Gnu && self.output.as_ref().is_some_and(is_named_so)
    }

    /// The file of `-o`, or else the one that the compiler would choose.
    pub(crate) fn object_file(&self) -> String {
        let stem = || Path::new(&self.source).file_stem().unwrap_or_default().to_string_lossy();
        let extension = if self.flags.driver == Driver::Gnu { "o" } else { "obj" };
        self.output.clone().unwrap_or_else(|| format!("{}.{extension}", stem()))
    }

    /// Where the compiler would write a depfile, if it would.
    pub(crate) fn depfile_path(&self) -> Option<PathBuf> {
        let beside_object =
            || self.depfile.is_wanted.then(|| Path::new(&self.object_file()).with_extension("d"));
        Some(self.flags.directory.join(self.depfile.path.as_ref().map(PathBuf::from).or_else(beside_object)?))
    }
}
