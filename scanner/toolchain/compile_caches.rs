//! Which versions of ccache and sccache give back an old object for a unit with modules.
//!
//! Both hash a unit's preprocessed text and its flags. An `import` leaves no trace of the BMI in that text, so a cache is
//! right only if it hashes the BMIs too, or refuses the command. These rules are from trials of each version named.

use std::fmt;
use std::path::Path;

use super::{Toolchains, process};
use crate::command::{Command, program_name};
use crate::compiler::gcc;
use crate::settings::Compiler;

const KIND: &str = "launcher";

/// An installed ccache or sccache.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct CompileCache {
    is_ccache: bool,
    version: [u32; 3],
}

/// How a compilation comes by its BMIs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Route {
    /// Clang is told of each by a flag.
    NamedFiles,
    /// Clang looks for them in folders.
    SearchPath,
    /// GCC asks its mapper, or looks in its own folder. The command may also ask for the unit's imports as P1689.
    Gcc { writes_p1689: bool },
}

impl Route {
    /// The route by which `command` finds the module `name`, or writes its own if it is given none. There is none if every
    /// cache refuses the command.
    pub(crate) fn of(command: &Command, compiler: Compiler, name: Option<&str>) -> Option<Self> {
        let modules = &command.modules;
        match compiler {
            Compiler::Gcc if command.flags.args.iter().any(|word| word == gcc::ENABLE) => {
                Some(Self::Gcc { writes_p1689: command.depfile.has_p1689 })
            }
            Compiler::Clang if modules.reference(name?).is_none() && !modules.dirs.is_empty() => {
                Some(Self::SearchPath)
            }
            Compiler::Clang => Some(Self::NamedFiles),
            _ => None,
        }
    }
}

impl CompileCache {
    /// Whether it caches a compilation on `route` without seeing its BMIs.
    pub(crate) fn is_blind_to(self, route: Route) -> bool {
        match route {
            _ if !self.is_ccache => self.version < [0, 15, 0],
            Route::NamedFiles => self.version < [4, 14, 0],
            Route::SearchPath => true,
            // ccache's run with `-E` fails on the flags for P1689, and it then caches nothing.
            Route::Gcc { writes_p1689 } => self.version < [4, 9, 0] && !writes_p1689,
        }
    }
}

impl fmt::Display for CompileCache {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [major, minor, patch] = self.version;
        write!(f, "{} {major}.{minor}.{patch}", if self.is_ccache { "ccache" } else { "sccache" })
    }
}

impl Toolchains<'_> {
    /// The cache that `word` names in `directory`, if it is an installed ccache or sccache. It is run for its version.
    pub(crate) fn compile_cache(&self, word: &str, directory: &Path) -> Option<CompileCache> {
        let name = program_name(word);
        let program =
            process::find_program(word, directory).filter(|_| matches!(&*name, "ccache" | "sccache"))?;

        let ask = |_| {
            let output =
                process::succeed(process::compiler(&program, directory).arg("--version"), "").ok()?;
            Some(String::from_utf8_lossy(&output.stdout).into_owned())
        };
        let text = self.trials.get(format!("{KIND} {program:?}").as_str(), ask).as_ref()?;
        let number = text.split_whitespace().find(|word| word.starts_with(|c: char| c.is_ascii_digit()))?;
        let mut parts = number.split(|c: char| !c.is_ascii_digit()).map(|part| part.parse().unwrap_or(0));
        Some(CompileCache {
            is_ccache: name == "ccache",
            version: [(); 3].map(|()| parts.next().unwrap_or(0)),
        })
    }
}
