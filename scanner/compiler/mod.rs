//! What each family of compilers takes and does for modules.
//!
//! A compiler's module flags are spelled in its file here, and nowhere else. `gnu` has those that the drivers of
//! Clang and GCC share. Nothing here starts a process, and paths are as a command spells them.

pub(crate) mod clang;
pub(crate) mod gcc;
pub(crate) mod gnu;
mod module_flags;
pub(crate) mod msvc;

use std::path::{Path, PathBuf};

pub(crate) use self::module_flags::ModuleFlags;
use crate::error::Result;
use crate::settings::Compiler;
use crate::util::paths;

/// How an import is written.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Lookup {
    ByName,
    Angle,
    Quote,
}

/// The parts of a command that decide where it writes and finds BMIs.
pub(crate) struct Invocation<'a> {
    pub(crate) directory: &'a Path,
    pub(crate) source: &'a str,
    /// The value of `-o`.
    pub(crate) output: Option<&'a str>,
    /// The value of `-x` that applies to the source.
    pub(crate) given_language: Option<&'a str>,
    pub(crate) modules: &'a ModuleFlags,
    /// A flag turns modules on, whatever the dialect.
    pub(crate) enables_modules: bool,
}

/// The module or header unit that a compilation provides.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Provided<'a> {
    /// A module's name, or a header's path.
    pub(crate) name: &'a str,
    pub(crate) is_header: bool,
    pub(crate) is_interface: bool,
}

/// The BMI that a compilation is to write.
pub(crate) struct OwnBmi<'a> {
    pub(crate) module: Provided<'a>,
    pub(crate) bmi: &'a str,
    /// The BMI is the command's `-o`, so no flag has to place it.
    pub(crate) is_main_output: bool,
}

/// A BMI that a compilation must be able to find.
pub(crate) struct ImportedBmi<'a> {
    /// The name as the import spells it.
    pub(crate) name: &'a str,
    /// A header unit's path, or else the name again.
    pub(crate) target: &'a str,
    pub(crate) lookup: Lookup,
    pub(crate) bmi: &'a str,
    /// The unit makes the import itself.
    pub(crate) is_direct: bool,
}

/// All that a compilation is told of BMIs.
pub(crate) struct ModuleMap<'a> {
    /// The folder in which the compiler runs.
    pub(crate) directory: &'a Path,
    pub(crate) own: Option<OwnBmi<'a>>,
    pub(crate) imports: Vec<ImportedBmi<'a>>,
    /// A folder that holds, under their usual names, the indirect imports that are not listed.
    pub(crate) search_dir: Option<&'a str>,
}

/// A fault in the command of a provider.
#[derive(Debug, Clone)]
pub(crate) struct Unusable {
    /// Completes "the command writes no BMI, because".
    pub(crate) reason: String,
    pub(crate) cure: String,
}

/// The module rules of one family of compilers.
pub(crate) trait ModuleRules: Sync {
    /// Adds `word` to `flags` if it is a module flag of this compiler. `next` gives a separate value.
    fn take_flag(
        &self,
        word: &str,
        next: &mut dyn FnMut() -> Option<String>,
        flags: &mut ModuleFlags,
    ) -> bool;

    /// The BMIs that the flags of a command make it write.
    fn outputs(&self, command: &Invocation<'_>, module: Provided<'_>) -> Vec<PathBuf>;

    /// Why a command of the compiler's version `major` writes no BMI, though its flags place one.
    fn unusable(&self, command: &Invocation<'_>, major: u32) -> Option<Unusable>;

    /// The folder that the compiler searches after those that the command names.
    fn default_dir(&self, command: &Invocation<'_>) -> Option<&'static str>;

    /// The text of a response file or of a mapper.
    fn write_map(&self, map: &ModuleMap<'_>) -> Result<String>;

    /// What such a text says.
    fn read_map(&self, text: &str) -> ModuleFlags;

    /// The word that gives a command the module map in `file`.
    fn map_word(&self, file: &str) -> String;

    /// Tells a user how to lead `command` to `bmi`, which holds the module or header unit `name`.
    fn cure(&self, command: &Invocation<'_>, name: &str, bmi: &str, is_header: bool) -> String;
}

impl Compiler {
    pub(crate) const ALL: [Self; 3] = [Self::Clang, Self::Gcc, Self::Msvc];

    pub(crate) fn rules(self) -> &'static dyn ModuleRules {
        match self {
            Self::Clang => &clang::Clang,
            Self::Gcc => &gcc::Gcc,
            Self::Msvc => &msvc::Msvc,
        }
    }

    /// The name that all three compilers, and CMake, give a module's BMI: `geo-shapes.pcm` for `geo:shapes`.
    pub(crate) fn bmi_file_name(self, module: &str) -> String {
        format!("{}.{}", module.replace(':', "-"), self.bmi_extension())
    }

    /// Whether a file's name marks it as a BMI of this compiler. CMake ends Clang's BMI-only outputs in `.bmi`.
    pub(crate) fn is_named_as_bmi(self, file: &str) -> bool {
        let extension = paths::extension(Path::new(file));
        extension == self.bmi_extension() || (self == Self::Clang && extension == "bmi")
    }
}

impl Provided<'_> {
    /// The usual name of its BMI.
    pub(crate) fn file_name(self, compiler: Compiler) -> String {
        compiler.bmi_file_name(if self.is_header { paths::last_name(self.name) } else { self.name })
    }
}

/// The module map that `modscan collate` writes for the compilation that makes `output`.
pub(crate) fn module_map_of(output: &Path) -> PathBuf {
    output.with_added_extension("modmap")
}

fn owned(words: &[&str]) -> Vec<String> {
    words.iter().map(|&word| word.to_owned()).collect()
}
