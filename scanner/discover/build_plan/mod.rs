//! Lists what a build must compile: the user's sources, and the header units and `std` that they import.

pub(crate) mod gcc;
pub(crate) mod watch;

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_64;

use super::ScanResults;
use crate::command::flags::{Driver, Flags, Lookup, Role};
use crate::command::{Command, Parser};
use crate::context::Context;
use crate::diagnostic::Failure;
use crate::error::{Error, Result};
use crate::settings::Compiler;
use crate::source::{self, Headers, Job};
use crate::unit::{Import, Unit};
use crate::util::{Set, paths};

/// What a step makes.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Product {
    /// An object file, and a BMI too if the source provides a module.
    Object,
    /// Only a BMI, as `--precompile` makes.
    Bmi,
    /// The object file of a BMI, in the second phase of a build that uses `--precompile`.
    ObjectOfBmi,
    /// The header unit of this file.
    HeaderUnit(PathBuf),
    PrecompiledHeader,
}

/// One run of a compiler.
pub(crate) struct Step {
    pub(crate) command: Arc<Command>,
    /// How the compiler takes modules. It takes none for C, or for C++ before C++20.
    pub(crate) compiler: Option<Compiler>,
    pub(crate) product: Product,
    pub(crate) output: PathBuf,
    /// GCC will ask for a header unit by a name that collation does not foresee: see [`gcc::header_names`].
    pub(crate) has_odd_header_names: bool,
}

impl Step {
    /// The file that is compiled.
    pub(crate) fn input(&self) -> PathBuf {
        match &self.product {
            Product::HeaderUnit(header) => header.clone(),
            _ => self.command.source_path(),
        }
    }

    /// Whether the output belongs in a program. Only cl.exe makes an object file for a header unit.
    pub(crate) fn is_linked(&self) -> bool {
        match self.product {
            Product::Object | Product::ObjectOfBmi => true,
            Product::HeaderUnit(_) => self.compiler == Some(Compiler::Msvc),
            Product::Bmi | Product::PrecompiledHeader => false,
        }
    }
}

#[derive(Default)]
pub(crate) struct Plan {
    pub(crate) steps: Vec<Step>,
    /// The scans of the header units among the steps.
    pub(crate) header_units: Vec<Unit>,
    /// The header units that failed to scan. Their own imports have no steps.
    pub(crate) failures: Vec<Failure>,
    /// The addresses of the commands whose sources import a header unit.
    header_importers: Set<usize>,
}

impl Plan {
    pub(crate) fn imports_header_unit(&self, step: &Step) -> bool {
        self.header_importers.contains(&Arc::as_ptr(&step.command).addr())
    }
}

/// Where the object files of a plan go.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ObjectPaths {
    /// Keep each command's `-o`, as for a compile database.
    FromCommand,
    /// Put the objects under the work directory, as for a source tree.
    InWorkDir,
}

/// The folder for the results of one compiler and its settings. Collation takes the provider nearest
/// by folder, so units find the `std` and the header units that were built for their own flags.
fn toolchain_dir(work: &Path, flags: &Flags, compiler: Option<Compiler>) -> PathBuf {
    let is_added = |group: &Vec<String>| group[0] == gcc::MODULES_FLAG;
    work.join(tag(&(&flags.compiler, &as_given(&flags.language_flags, compiler, is_added))))
}

/// The folder for the results of one whole set of flags.
pub(crate) fn flags_dir(work: &Path, flags: &Flags, compiler: Option<Compiler>) -> PathBuf {
    let args = as_given(&flags.args, compiler, |word| word == gcc::MODULES_FLAG);
    toolchain_dir(work, flags, compiler).join(tag(&(&flags.directory, &args)))
}

/// `flags` without the one that [`gcc::enable_modules`] appended.
fn as_given<T>(flags: &[T], compiler: Option<Compiler>, is_added: impl Fn(&T) -> bool) -> Vec<&T> {
    let added = flags.iter().rposition(is_added).filter(|_| compiler == Some(Compiler::Gcc));
    flags.iter().enumerate().filter(|&(index, _)| Some(index) != added).map(|(_, flag)| flag).collect()
}

/// A short name that stays the same from run to run. It names folders in users' builds, so a change
/// in the `Debug` text of what is passed here makes those builds start over.
fn tag(value: &impl std::fmt::Debug) -> String {
    format!("{:08x}", xxh3_64(format!("{value:?}").as_bytes()) as u32)
}

/// Lists the steps for `modscan ninja`. What has no place of its own goes under `work`.
pub(crate) fn plan(
    scanned: &ScanResults,
    objects: ObjectPaths,
    work: &Path,
    context: &Context<'_>,
) -> Result<Plan> {
    let mut planner = Planner::new(work, context);
    // Header units are built for the flags of each importer, so a database's own entries are not needed.
    let is_header_unit = |command: &&Arc<Command>| matches!(command.flags.role, Role::HeaderUnit(_));
    for command in
        scanned.commands.iter().filter(|command| !is_header_unit(command)).chain(&scanned.bmi_compiles)
    {
        planner.add_source(command, objects)?;
    }
    let plan = planner.finish(&scanned.units)?;

    let mut outputs = Set::default();
    if let Some(twice) = plan.steps.iter().find(|step| !outputs.insert(&step.output)) {
        return Err(Error::in_file(&twice.output, "two commands make this file; give each its own -o"));
    }
    Ok(plan)
}

/// Lists only the header units that `importers` need, directly or not.
pub(crate) fn plan_header_units(importers: &[Unit], work: &Path, context: &Context<'_>) -> Result<Plan> {
    Planner::new(work, context).finish(importers)
}

/// How a command's compiler takes modules, if it does.
fn module_compiler(command: &Command, context: &Context<'_>) -> Result<Option<Compiler>> {
    let flags = &command.flags;
    if flags.role == Role::Other || makes_precompiled_header(command) {
        return Ok(None);
    }
    if flags.driver == Driver::Msvc {
        return Ok((flags.language == "c++").then_some(Compiler::Msvc));
    }

    let info = &context.toolchains.get(flags).map_err(Error::new)?.info;
    let compiler = if info.is_clang { Compiler::Clang } else { Compiler::Gcc };
    Ok((info.has_modules || flags.enables_modules).then_some(compiler))
}

/// Whether a file's name marks it as a BMI of `compiler`. CMake ends those of `--precompile` in `.bmi`.
pub(crate) fn is_named_as_bmi(file: &str, compiler: Compiler) -> bool {
    let extension = paths::extension(Path::new(file));
    extension == compiler.bmi_extension() || (compiler == Compiler::Clang && extension == "bmi")
}

/// Collation knows such a command only by the name of its output.
fn makes_only_bmi(command: &Command) -> bool {
    command.modules.is_bmi_only
        && command.output.as_ref().is_none_or(|output| is_named_as_bmi(output, Compiler::Clang))
}

fn makes_precompiled_header(command: &Command) -> bool {
    let is_named_so = |output: &String| output.ends_with(".gch") || output.ends_with(".pch");
    command.flags.driver == Driver::Gnu && command.output.as_ref().is_some_and(is_named_so)
}

struct Planner<'a> {
    context: &'a Context<'a>,
    work: &'a Path,
    parser: Parser,
    plan: Plan,
    /// The outputs of the header units that have a step.
    planned_header_units: Set<PathBuf>,
    /// The addresses of the commands for which [`Step::has_odd_header_names`] holds.
    with_odd_header_names: Set<usize>,
}

impl<'a> Planner<'a> {
    fn new(work: &'a Path, context: &'a Context<'a>) -> Self {
        Self {
            context,
            work,
            parser: Parser::default(),
            plan: Plan::default(),
            planned_header_units: Set::default(),
            with_odd_header_names: Set::default(),
        }
    }

    fn add_source(&mut self, command: &Arc<Command>, objects: ObjectPaths) -> Result<()> {
        let compiler = module_compiler(command, self.context)?;
        let product = match compiler {
            _ if command.compiles_bmi() => Product::ObjectOfBmi,
            _ if makes_precompiled_header(command) => Product::PrecompiledHeader,
            Some(Compiler::Clang) if makes_only_bmi(command) => Product::Bmi,
            _ => Product::Object,
        };

        let mut given = command.object_file();
        if product == Product::Bmi && command.output.is_none() {
            given = paths::show(&Path::new(&given).with_extension("pcm")).into_owned();
        }
        // cl.exe knows an object file by its extension.
        if objects == ObjectPaths::InWorkDir && command.flags.driver != Driver::Gnu {
            given = paths::show(&Path::new(&given).with_extension("obj")).into_owned();
        }

        let output = if command.is_library {
            toolchain_dir(self.work, &command.flags, compiler).join(paths::last_name(&given))
        } else if objects == ObjectPaths::FromCommand {
            paths::resolve(&command.flags.directory, Path::new(&given))
        } else {
            // Neither `..` nor a drive letter may lead out of the work directory.
            let names =
                paths::names(&given).into_iter().map(|name| name.replace("..", "__").replace(':', ""));
            self.work.join(names.collect::<PathBuf>())
        };

        let step = Step { command: command.clone(), compiler, product, output, has_odd_header_names: false };
        self.plan.steps.push(step);
        Ok(())
    }

    /// Adds the header units that `importers` import, then those that these import, and so on.
    fn finish(mut self, importers: &[Unit]) -> Result<Plan> {
        let options = source::Options { headers: Headers::Always, ..Default::default() };
        let mut pending = self.add_header_units_of(importers)?;
        while !pending.is_empty() {
            let mut scanned = Vec::new();
            for result in source::scan(&pending, options, self.context) {
                match result {
                    Ok(unit) => scanned.push(unit),
                    Err(failure) => self.plan.failures.push(*failure),
                }
            }
            pending = self.add_header_units_of(&scanned)?;
            self.plan.header_units.append(&mut scanned);
        }

        for step in self.plan.steps.iter_mut().filter(|step| step.compiler == Some(Compiler::Gcc)) {
            step.has_odd_header_names =
                self.with_odd_header_names.contains(&Arc::as_ptr(&step.command).addr());
        }
        Ok(self.plan)
    }

    /// Adds a step for each header unit that `units` import, once for each set of flags. Returns the
    /// new ones, which are yet to be scanned.
    fn add_header_units_of(&mut self, units: &[Unit]) -> Result<Vec<Job>> {
        let mut jobs = Vec::new();
        for (unit, command) in units.iter().filter_map(|unit| Some((unit, unit.command.as_ref()?))) {
            let address = Arc::as_ptr(command).addr();
            if gcc::has_odd_header_names(unit) {
                self.with_odd_header_names.insert(address);
            }
            for import in unit.imports.iter().filter(|import| import.is_header()) {
                self.plan.header_importers.insert(address);
                jobs.extend(self.add_header_unit(command, import)?.map(Job::Command));
            }
        }
        Ok(jobs)
    }

    fn add_header_unit(&mut self, importer: &Command, import: &Import) -> Result<Option<Arc<Command>>> {
        let flags = &importer.flags;
        let header = PathBuf::from(import.target());
        let Some(compiler) = module_compiler(importer, self.context)? else {
            return Err(Error::in_file(
                &header,
                "is imported by a unit that is not compiled as C++20 or later",
            ));
        };

        let extension = if compiler == Compiler::Msvc { "obj" } else { compiler.bmi_extension() };
        let name =
            format!("{}-{}.{extension}", header.file_name().unwrap_or_default().display(), tag(&header));
        let output = flags_dir(self.work, flags, Some(compiler)).join(name);
        if !self.planned_header_units.insert(output.clone()) {
            return Ok(None);
        }

        let relative = paths::show(&paths::relative(&flags.directory, &header)).into_owned();
        let source = match (compiler, import.lookup) {
            // A system header must be found by searching, or its #include_next would find it again.
            (_, Lookup::Angle) => import.name(),
            // On a command line of cl.exe, a path that starts with a slash is a switch.
            (Compiler::Msvc, _) => &relative,
            _ => import.target(),
        };
        let role = match (compiler, import.lookup) {
            (Compiler::Msvc, Lookup::Angle) => vec!["-exportHeader", "-headerName:angle", source],
            (Compiler::Msvc, _) => vec!["-exportHeader"],
            (_, Lookup::Angle) => vec!["-x", "c++-system-header"],
            _ => vec!["-x", "c++-header-unit-header"],
        };
        let words = flags.line().chain(role).map(Cow::from).collect();
        let command = Arc::new(self.parser.parse(&flags.directory, words, Some(source)).map_err(Error::new)?);

        self.plan.steps.push(Step {
            command: command.clone(),
            compiler: Some(compiler),
            product: Product::HeaderUnit(header),
            output,
            has_odd_header_names: false,
        });
        Ok(Some(command))
    }
}
