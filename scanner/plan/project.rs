//! The plan for a build with the project's own commands, as `modscan ninja` writes it and as CMake's header units
//! are built. A header unit is built once for each set of flags that imports it.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::objects::{self, flags_dir, toolchain_dir};
use super::{Choices, Need, Plan, Product, Provider, Sharing, Step, StepId, Supply};
use crate::build_model::Build;
use crate::command::flags::{Driver, Role};
use crate::command::{Command, Parser};
use crate::compiler::{Lookup, gnu, msvc};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::graph::UnitId;
use crate::settings::Compiler;
use crate::unit::Import;
use crate::util::{Map, Set, paths};

/// The BMI of each header unit, by the header's path.
pub(crate) type HeaderUnits = BTreeMap<String, PathBuf>;

/// Lists the steps of `build`. What has no place of its own goes under `work`.
pub(crate) fn of_build(build: &Build<'_>, work: &Path, context: &Context<'_>) -> Result<Plan> {
    let scanned = build.scanned;
    let address = |command: &Arc<Command>| Arc::as_ptr(command).addr();
    let mut plan = Plan::new();
    let mut by_command: Map<usize, StepId> = Map::default();

    // Header units are built for the flags of each importer, so a database's own entries are not needed.
    let sources =
        scanned.commands.iter().filter(|command| !matches!(command.flags.role, Role::HeaderUnit(_)));
    for command in sources.chain(&scanned.bmi_compiles) {
        let step = source_step(command, scanned.has_template, work, context)?;
        by_command.insert(address(command), plan.add(step));
    }

    let provider_of = |node: UnitId| {
        let unit = build.nodes.unit(node);
        match &unit.command {
            Some(command) => by_command.get(&address(command)).copied().map(Provider::Step),
            None => unit.format.is_bmi().then(|| Provider::Prebuilt(paths::absolute(&unit.path))),
        }
    };
    for node in build.nodes.ids() {
        if let Some(Provider::Step(id)) = provider_of(node) {
            plan[id].set_unit(build.nodes.unit(node).clone());
        }
    }

    let mut choices = Choices::of(&plan);
    choices.follow(&build.nodes, provider_of);
    plan.complete(&choices, &EqualFlags::new(work, &HeaderUnits::new()), context)?;
    Ok(plan)
}

/// Fails if two steps have one output, which no build can run.
pub(crate) fn refuse_shared_outputs(plan: &Plan) -> Result<()> {
    let mut outputs = Set::default();
    match plan.steps.iter().find(|step| !outputs.insert(&step.output)) {
        Some(twice) => {
            Err(Error::in_file(&twice.output, "two commands make this file; give each its own -o"))
        }
        None => Ok(()),
    }
}

/// Lists the step of `importer`, and the header units that it needs, directly or not, beyond those that are `built`.
pub(crate) fn of_header_units(
    importer: &Arc<Command>,
    built: &HeaderUnits,
    work: &Path,
    context: &Context<'_>,
) -> Result<Plan> {
    let mut plan = Plan::new();
    plan.add(source_step(importer, false, work, context)?);
    plan.scan_from(0, context);
    plan.complete(&Choices::of(&plan), &EqualFlags::new(work, built), context)?;
    Ok(plan)
}

/// Adds a second phase for each module that is only precompiled. A link of all objects would lack its code.
pub(crate) fn add_missing_objects(plan: &mut Plan, work: &Path) -> Result<()> {
    let mut compiled: Set<PathBuf> =
        plan.steps.iter().filter(|step| step.is_linked()).map(Step::input).collect();
    let parser = Parser::default();

    for id in plan.ids() {
        let step = &plan[id];
        if step.product != Product::Bmi || compiled.contains(&step.output) || !compiled.insert(step.input()) {
            continue;
        }
        // The preprocessor's flags go unused for a BMI, which must not fail a build with `-Werror`.
        let flags = &step.command.flags;
        let words = flags.line().chain(["-Wno-unused-command-line-argument"]).map(Cow::from).collect();
        let bmi = paths::show(&step.output).into_owned();
        let command = parser.parse(&flags.directory, words, Some(&bmi)).map_err(Error::new)?;

        let name = format!("{}-{}.o", paths::last_name(&bmi), objects::tag(&bmi));
        plan.add(Step::new(Arc::new(command), None, Product::ObjectOfBmi, work.join(name), ()));
    }
    Ok(())
}

/// The step for one of the project's commands. It keeps its `-o`, unless it `is_template` for a whole folder.
fn source_step(
    command: &Arc<Command>,
    is_template: bool,
    work: &Path,
    context: &Context<'_>,
) -> Result<Step> {
    let compiler = context.toolchains.module_compiler(command).map_err(Error::new)?;

    // Collation knows a command that makes only a BMI by the name of its output.
    let is_named_as_bmi =
        command.output.as_ref().is_none_or(|output| Compiler::Clang.is_named_as_bmi(output));
    let product = match compiler {
        _ if command.compiles_bmi() => Product::ObjectOfBmi,
        _ if command.makes_precompiled_header() => Product::PrecompiledHeader,
        Some(Compiler::Clang) if command.modules.is_bmi_only && is_named_as_bmi => Product::Bmi,
        _ => Product::Object,
    };

    let mut given = command.object_file();
    if product == Product::Bmi && command.output.is_none() {
        given = paths::show(&Path::new(&given).with_extension("pcm")).into_owned();
    }
    // cl.exe knows an object file by its extension.
    if is_template && command.flags.driver != Driver::Gnu {
        given = paths::show(&Path::new(&given).with_extension("obj")).into_owned();
    }

    let output = if command.is_library {
        toolchain_dir(work, &command.flags, compiler).join(paths::last_name(&given))
    } else if is_template || command.package.is_some() {
        objects::under(work, &given)
    } else {
        paths::resolve(&command.flags.directory, Path::new(&given))
    };
    Ok(Step::new(command.clone(), compiler, product, output, ()))
}

/// Units share a header unit if they have the same flags. A named module is built once, as its own command says.
struct EqualFlags<'a> {
    work: &'a Path,
    built: &'a HeaderUnits,
    parser: Parser,
}

impl Sharing for EqualFlags<'_> {
    type Details = ();
    type Class = PathBuf;

    fn class(&self, importer: &Step) -> PathBuf {
        flags_dir(self.work, &importer.command.flags, importer.compiler)
    }

    fn may_import(&self, _: &Step, _: &Step) -> bool {
        true
    }

    fn supply(&self, plan: &Plan, importer: StepId, import: &Import, need: &Need) -> Result<Supply<()>> {
        // The scan has added the standard library's modules, where the compiler has them.
        let Need::Header(header) = need else { return Ok(Supply::Nothing) };
        Ok(match self.built.get(header) {
            Some(bmi) => Supply::Prebuilt(bmi.clone()),
            None => Supply::Step(Box::new(self.header_unit(&plan[importer], import)?)),
        })
    }
}

impl<'a> EqualFlags<'a> {
    fn new(work: &'a Path, built: &'a HeaderUnits) -> Self {
        Self { work, built, parser: Parser::default() }
    }

    fn header_unit(&self, importer: &Step, import: &Import) -> Result<Step> {
        let flags = &importer.command.flags;
        let header = PathBuf::from(import.target());
        let Some(compiler) = importer.compiler else {
            return Err(Error::in_file(
                &header,
                "is imported by a unit that is not compiled as C++20 or later",
            ));
        };

        let extension = if compiler == Compiler::Msvc { "obj" } else { compiler.bmi_extension() };
        let name = format!(
            "{}-{}.{extension}",
            header.file_name().unwrap_or_default().display(),
            objects::tag(&header)
        );

        let relative = paths::show(&paths::relative(&flags.directory, &header)).into_owned();
        let (role, source) = match (compiler, import.lookup) {
            (Compiler::Msvc, Lookup::Angle) => {
                ([msvc::header_unit_words(Some(Lookup::Angle)), &[import.name()]].concat(), import.name())
            }
            // On a command line of cl.exe, a path that starts with a slash is a switch.
            (Compiler::Msvc, _) => (msvc::header_unit_words(None).to_vec(), &*relative),
            (_, Lookup::Angle) => (vec!["-x", gnu::SYSTEM_HEADER], import.name()),
            _ => (vec!["-x", gnu::HEADER_UNIT], import.target()),
        };
        let words = flags.line().chain(role).map(Cow::from).collect();
        let command = self.parser.parse(&flags.directory, words, Some(source)).map_err(Error::new)?;

        let output = self.class(importer).join(name);
        Ok(Step::new(Arc::new(command), Some(compiler), Product::HeaderUnit(header), output, ()))
    }
}
