//! Everything that `ninja` must have compiled, header units and `std` included.

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_64;

use super::ScanResults;
use crate::command::flags::Lookup;
use crate::command::flags::{Driver, Flags, Role};
use crate::command::{Command, Parser};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::settings::Compiler;
use crate::source;
use crate::source::Job;
use crate::unit::{Import, Unit};
use crate::util::{Set, paths};

/// One command, and how its compiler takes modules: not at all for C, or for C++ before C++20.
pub(crate) struct Step {
    pub(crate) command: Arc<Command>,
    pub(crate) compiler: Option<Compiler>,
    pub(crate) object: PathBuf,
    /// For a header unit, its file.
    pub(crate) header: Option<PathBuf>,
}

/// The folder for the results of one compiler and its settings. Collation takes the provider nearest
/// by folder, so units find the `std` and the header units that were built for their own flags.
fn toolchain_dir(work: &Path, flags: &Flags) -> PathBuf {
    work.join(tag(&(&flags.compiler, &flags.language_flags)))
}

pub(crate) fn flags_dir(work: &Path, flags: &Flags) -> PathBuf {
    toolchain_dir(work, flags).join(tag(&(&flags.directory, &flags.args)))
}

/// A short name that stays the same from run to run.
fn tag(value: &impl std::fmt::Debug) -> String {
    format!("{:08x}", xxh3_64(format!("{value:?}").as_bytes()) as u32)
}

/// Where the object files of a plan go.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ObjectPaths {
    /// Keep each command's `-o`, as for a compile database.
    FromCommand,
    /// Put the objects under the work directory, as for a source tree.
    InWorkDir,
}

/// Lists the compile steps for `modscan ninja`, including those of header units and `std`.
pub(crate) fn plan(
    scanned: &ScanResults,
    objects: ObjectPaths,
    work: &Path,
    context: &Context<'_>,
) -> Result<Vec<Step>> {
    let (parser, steps, header_units) = Default::default();
    let mut planner = Planner { context, work, parser, steps, header_units };
    for command in &scanned.commands {
        planner.add(command, objects)?;
    }
    let mut pending = planner.header_units_of(&scanned.units)?;
    while !pending.is_empty() {
        let scanned: Vec<Unit> =
            source::scan(&pending, Default::default(), context).into_iter().flatten().collect();
        pending = planner.header_units_of(&scanned)?;
    }
    let mut objects = Set::default();
    if let Some(twice) = planner.steps.iter().find(|step| !objects.insert(&step.object)) {
        return Err(Error::in_file(&twice.object, "two commands make this file; give each its own -o"));
    }
    Ok(planner.steps)
}

struct Planner<'a> {
    context: &'a Context<'a>,
    work: &'a Path,
    parser: Parser,
    steps: Vec<Step>,
    header_units: Set<PathBuf>,
}

impl Planner<'_> {
    fn compiler(&self, flags: &Flags) -> Result<Option<Compiler>> {
        match (flags.driver, flags.role) {
            (Driver::ClangCl, _) => {
                Err(Error::new("`modscan ninja` does not write edges for clang-cl; use clang++ or CMake"))
            }
            (_, Role::Other) => Ok(None),
            (Driver::Msvc, _) => Ok((flags.language == "c++").then_some(Compiler::Msvc)),
            (Driver::Gnu, _) => {
                let info = &self.context.toolchains.get(flags).map_err(Error::new)?.info;
                let compiler = if info.is_clang { Compiler::Clang } else { Compiler::Gcc };
                Ok((info.has_modules() || flags.enables_modules).then_some(compiler))
            }
        }
    }

    fn add(&mut self, command: &Arc<Command>, objects: ObjectPaths) -> Result<()> {
        let (flags, given) = (&command.flags, command.object_file());
        let object = if command.is_library {
            toolchain_dir(self.work, flags).join(Path::new(&given).file_name().unwrap_or_default())
        } else if objects == ObjectPaths::FromCommand {
            paths::resolve(&flags.directory, Path::new(&given))
        } else {
            self.work.join(
                paths::names(&given)
                    .into_iter()
                    .map(|name| name.replace("..", "__").replace(':', ""))
                    .collect::<PathBuf>(),
            )
        };
        self.steps.push(Step {
            command: command.clone(),
            compiler: self.compiler(flags)?,
            object,
            header: None,
        });
        Ok(())
    }

    /// Adds the header units that `units` import, once for each set of flags, and gives the new ones.
    fn header_units_of(&mut self, units: &[Unit]) -> Result<Vec<Job>> {
        let mut jobs = Vec::new();
        for (unit, command) in units.iter().filter_map(|unit| Some((unit, unit.command.as_ref()?))) {
            for import in unit.imports.iter().filter(|import| import.is_header()) {
                jobs.extend(self.header_unit(&command.flags, import)?.map(Job::Command));
            }
        }
        Ok(jobs)
    }

    fn header_unit(&mut self, flags: &Flags, import: &Import) -> Result<Option<Arc<Command>>> {
        let header = PathBuf::from(import.target());
        let compiler = match self.compiler(flags)? {
            Some(compiler @ (Compiler::Clang | Compiler::Gcc)) => compiler,
            _ => {
                return Err(Error::in_file(
                    &header,
                    "`modscan ninja` builds header units only with Clang and GCC",
                ));
            }
        };
        let name = format!(
            "{}-{}.{}",
            header.file_name().unwrap_or_default().display(),
            tag(&header),
            compiler.bmi_extension()
        );
        let object = flags_dir(self.work, flags).join(name);
        if !self.header_units.insert(object.clone()) {
            return Ok(None);
        }
        // A system header must be found by searching, or its #include_next would find it again.
        let (language, source) = match import.lookup {
            Lookup::Angle => ("c++-system-header", import.name()),
            _ => ("c++-header-unit-header", import.target()),
        };
        let words = flags.line().chain(["-x", language]);
        let command = Arc::new(
            self.parser
                .parse(&flags.directory, words.map(Cow::from).collect(), Some(source))
                .map_err(Error::new)?,
        );
        self.steps.push(Step {
            command: command.clone(),
            compiler: Some(compiler),
            object,
            header: Some(header),
        });
        Ok(Some(command))
    }
}
