//! What a compiler is, in terms that hold on any machine that has the same one.
//!
//! A [`Toolchain::key`] rests on the times and numbers of files, so no two machines have the same. A compile cache that a
//! team shares needs the files' content instead.

use std::path::{Path, PathBuf};

use super::shim::Shim;
use super::wrapper::Chain;
use super::{Toolchain, key, process};
use crate::command::flags::Flags;
use crate::command::program_name;
use crate::compiler::gcc;

/// The variables that change what a compilation writes or prints, besides those that change its answers.
const COMPILATION_VARIABLES: &str = "CPATH SOURCE_DATE_EPOCH LANG LANGUAGE LC_ALL LC_CTYPE LC_MESSAGES GCC_COLORS \
GCC_URLS TERM_URLS GCC_EXTRA_DIAGNOSTIC_OUTPUT RC_DEBUG_OPTIONS RC_DEBUG_PREFIX_MAP TVOS_DEPLOYMENT_TARGET \
WATCHOS_DEPLOYMENT_TARGET XROS_DEPLOYMENT_TARGET";

/// The variables that add flags, or have the compiler talk to other programs.
const OPAQUE_VARIABLES: [&str; 5] = [
    "CCC_OVERRIDE_OPTIONS",
    "GCC_COMPARE_DEBUG",
    "EXPERIMENTAL_SARIF_SOCKET",
    "AS_SECURE_LOG_FILE",
    gcc::MAPPER_VARIABLE,
];

/// All that chooses a compiler and its behaviour, apart from a command's own words.
pub(crate) struct Identity {
    /// What the compiler says of itself, what wrappers add, and the variables that it reads.
    pub(crate) description: String,
    /// The programs and their configuration files. Some of these paths are folders, or lead nowhere.
    pub(crate) files: Vec<PathBuf>,
    /// The flags that wrappers and configuration files add.
    pub(crate) added_words: Vec<String>,
}

impl Chain {
    /// Fails if the result of a compilation through this chain may depend on something that an [`Identity`] lacks.
    pub(crate) fn refuse_if_opaque(&self) -> Result<(), String> {
        // Of the launchers, only ccache can be told to step aside.
        let mut names = self.launchers.iter().map(|launcher| program_name(&launcher.to_string_lossy()));
        if let Some(name) = names.find(|name| name != "ccache") {
            return Err(format!("the compiler runs through {name}"));
        }

        if self.shim == Some(Shim::Emscripten) {
            return Err("the compiler runs through Emscripten's script".to_owned());
        }

        let is_assigned =
            |name: &str| self.assignments.iter().any(|word| word.split('=').next() == Some(name));
        let mut opaque = OPAQUE_VARIABLES.iter().chain(&process::SIDE_OUTPUT_VARIABLES);
        match opaque.find(|name| std::env::var_os(name).is_some() || is_assigned(name)) {
            Some(name) => Err(format!("the variable {name} is set")),
            None => Ok(()),
        }
    }
}

impl Toolchain {
    /// The identity of this toolchain, which `flags` reach through `chain`.
    pub(crate) fn identity(&self, flags: &Flags, chain: Chain) -> Result<Identity, String> {
        if !self.is_sure {
            return Err(format!("{} is a wrapper of which nothing is known", flags.compiler));
        }

        let info = &self.info;
        let mut description = format!(
            "{} {} {:?} {:?} {:?} {:?}\n",
            info.version, info.target, info.search, chain.words, chain.assignments, self.processor
        );
        description += &info.macros;
        for name in key::VARIABLES.split(' ').chain(COMPILATION_VARIABLES.split(' ')) {
            if let Some(value) = std::env::var_os(name) {
                description += &format!("{name}={value:?}\n");
            }
        }

        let mut files = chain.files;
        files.extend(
            info.dependencies.iter().filter(|(_, stamp)| stamp.is_some()).map(|(path, _)| path.clone()),
        );
        if !info.is_clang {
            files.push(self.assembler(&flags.directory).ok_or("GCC's assembler is not to be found")?);
        }
        Ok(Identity { description, files, added_words: [&chain.words[..], &info.configured].concat() })
    }

    /// GCC runs the assembler as a program of its own. A cross compiler looks for it under its target's name too.
    fn assembler(&self, directory: &Path) -> Option<PathBuf> {
        let names = [format!("{}-as", self.info.target), "as".to_owned()];
        let in_dir = |dir: &String| {
            let mut files = names
                .iter()
                .map(|name| Path::new(dir).join(format!("{name}{}", std::env::consts::EXE_SUFFIX)));
            files.find(|file| file.is_file())
        };
        self.info.program_dirs.iter().find_map(in_dir).or_else(|| process::find_program("as", directory))
    }
}
