//! Where each compiler looks for the BMI of a module that a command imports.

use std::cmp::Reverse;
use std::path::{Path, PathBuf};

use super::compilation::{Compilation, ImportRule};
use super::path_map::Locator;
use crate::command::Command;
use crate::compiler::{ModuleFlags, gcc};
use crate::settings::Compiler;
use crate::util::{Map, paths};

/// A file that the compiler tries. Its folder is real. The file itself may be a symbolic link, since asking
/// the disk about each place for each import would take longer than the scan.
pub(crate) struct Place {
    pub(crate) path: PathBuf,
    /// The file is meant to hold the module, so that it is a fault if it holds another. That is not so
    /// for a BMI that the command gives without a name.
    pub(crate) is_meant: bool,
}

/// The search of one command.
pub(crate) struct Search<'a> {
    pub(super) compiler: Compiler,
    command: &'a Command,
    modules: &'a ModuleFlags,
    named: Map<&'a str, &'a str>,
    /// The real folders in which BMIs are found by their names, in order.
    dirs: Vec<&'a Path>,
    locator: &'a Locator<'a>,
}

/// Commands with equal keys find the same BMIs.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct SearchKey<'a> {
    dir: &'a Path,
    compiler: &'static str,
    enables_modules: bool,
    mapper: Option<&'a str>,
    references: &'a [(String, String)],
    unnamed: &'a [String],
    dirs: &'a [String],
}

impl<'a> Search<'a> {
    /// There is no search for a compilation whose imports are found by name.
    pub(super) fn of(compilation: &'a Compilation<'_>, locator: &'a Locator<'a>) -> Option<Self> {
        if matches!(compilation.rule, ImportRule::ByName) {
            return None;
        }
        Self::of_command(compilation, locator)
    }

    /// The search of a compilation's command, even if that is one for a whole folder.
    pub(super) fn of_command(compilation: &'a Compilation<'_>, locator: &'a Locator<'a>) -> Option<Self> {
        Some(Self::new(
            compilation.command.as_deref()?,
            compilation.modules()?,
            compilation.compiler?,
            locator,
        ))
    }

    /// The search of `command`, when it is run with the flags `modules`.
    pub(crate) fn new(
        command: &'a Command,
        modules: &'a ModuleFlags,
        compiler: Compiler,
        locator: &'a Locator<'a>,
    ) -> Self {
        // Of two references to one name, the later counts.
        let named = modules.references.iter().map(|(name, bmi)| (name.as_str(), bmi.as_str())).collect();

        let by_default = compiler.rules().default_dir(&command.with_modules(modules));
        let real_dir =
            |dir: &str| locator.real_dir(&paths::resolve(&command.flags.directory, Path::new(dir)));
        let dirs = modules.dirs.iter().map(String::as_str).chain(by_default).map(real_dir).collect();

        Self { compiler, command, modules, named, dirs, locator }
    }

    pub(super) fn key(&self) -> SearchKey<'a> {
        SearchKey {
            dir: &self.command.flags.directory,
            compiler: self.compiler.name(),
            enables_modules: self.command.flags.enables_modules,
            mapper: self.modules.mapper.as_deref(),
            references: &self.modules.references,
            unnamed: &self.modules.unnamed,
            dirs: &self.modules.dirs,
        }
    }

    /// Whether [`Self::places`] lists all that the compiler would try. GCC's mapper may be a program or
    /// a file that is yet to be generated, and then only a build can tell.
    pub(crate) fn is_known(&self) -> bool {
        self.compiler != Compiler::Gcc
            || self.modules.has_read_mapper
            || self.uses_gcm_cache()
            || !self.command.flags.enables_modules
    }

    pub(crate) fn uses_gcm_cache(&self) -> bool {
        self.compiler == Compiler::Gcc && gcc::uses_cache_dir(&self.command.with_modules(self.modules))
    }

    /// The files that may hold the module `name`, in the order in which they are tried.
    pub(crate) fn places(&self, name: &str) -> Vec<Place> {
        // A compiler that is told where a module is looks nowhere else, even if the file is absent.
        if let Some(bmi) = self.named(name) {
            return vec![Place { path: self.in_real_dir(bmi), is_meant: true }];
        }

        let file_name = self.compiler.bmi_file_name(name);
        let unnamed = self.unnamed().map(|path| Place { path, is_meant: false });
        unnamed
            .chain(self.dirs.iter().map(|dir| Place { path: dir.join(&file_name), is_meant: true }))
            .collect()
    }

    /// The BMIs that the compiler loads whatever the source imports.
    pub(crate) fn unnamed(&self) -> impl Iterator<Item = PathBuf> {
        self.modules.unnamed.iter().map(|bmi| self.in_real_dir(bmi))
    }

    /// The BMI that `/headerUnit` gives for a header, which is named as the source spells it or by its path.
    pub(super) fn header_unit(&self, spelling: &str, path: &str) -> Option<PathBuf> {
        let spelling = paths::fold(spelling);
        let path = paths::fold(path);

        // Of the headers whose path ends in the spelling, the best shares most with the one that was found.
        let likeness = |header: &str| {
            let header = paths::fold(header);
            let is_it =
                paths::ends_in(&header, spelling.trim_start_matches("../")) || paths::ends_in(&path, &header);
            is_it.then(|| (paths::shared_tail(&header, &path), Reverse(header.len())))
        };
        let ranked =
            self.modules.header_units.iter().filter_map(|(header, bmi)| Some((likeness(header)?, bmi)));
        let (_, bmi) = ranked.max_by_key(|&(likeness, _)| likeness)?;
        Some(self.in_real_dir(bmi))
    }

    fn named(&self, name: &str) -> Option<&'a str> {
        // MSBuild logs its commands in upper case, the names of modules included.
        let in_upper_case =
            || self.named.get(&*name.to_uppercase()).filter(|_| self.compiler == Compiler::Msvc);
        self.named.get(name).or_else(in_upper_case).copied()
    }

    fn in_real_dir(&self, bmi: &str) -> PathBuf {
        self.locator.in_real_dir(&self.command.flags.directory.join(bmi))
    }
}
