//! Sorts the project's commands into classes, and plans the BMIs that each class needs.
//!
//! Units whose flags Clang accepts across an import form a *class*. A module of another class is built again
//! with the importer's dialect.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;

use super::project::{Details, Step, tag};
use super::providers;
use super::translate::{Translated, Translator};
use crate::command::Command;
use crate::command::flags::{Flags, Role};
use crate::compiler::{Lookup, gnu};
use crate::context::Context;
use crate::error::Result;
use crate::plan::{Need, Plan, Product, Sharing, StepId, Supply};
use crate::settings::Compiler;
use crate::unit::Import;
use crate::util::Map;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct ClassId(pub(super) usize);

/// Units that can import each other's BMIs.
pub(super) struct Class {
    /// The flags of its first unit.
    flags: Arc<Translated>,
    parsed: Arc<Flags>,
    pub(super) dir: PathBuf,
}

pub(super) struct Classes<'a> {
    all: Vec<Class>,
    /// The folder that holds those of the classes.
    dir: &'a Path,
    translator: Translator<'a>,
    context: &'a Context<'a>,
    /// The flags with which the project itself compiles a header unit.
    header_flags: Map<PathBuf, Arc<Translated>>,
}

impl<'a> Classes<'a> {
    /// Plans `commands` for the program `clang`. The steps have no outputs yet.
    pub(super) fn plan(
        commands: &[Arc<Command>],
        clang: &Path,
        dir: &'a Path,
        context: &'a Context<'a>,
    ) -> Result<(Plan<Details>, Vec<Class>)> {
        let translator = Translator::new(clang, context)?;
        let mut classes = Self { all: Vec::new(), dir, translator, context, header_flags: Map::default() };
        let mut plan = Plan::new();
        let originals =
            context.monitor.phase("translate flags", || classes.add_commands(commands, &mut plan))?;

        // The translated commands are scanned, so that conditions are evaluated as the editor's Clang does.
        plan.scan_from(0, context);
        plan.complete(&providers::choose(&plan, &originals, context), &classes, context)?;
        Ok((plan, classes.all))
    }

    /// Adds a step for each of the project's sources, and returns each command with its step. Commands that
    /// translate alike share one.
    fn add_commands(
        &mut self,
        commands: &[Arc<Command>],
        plan: &mut Plan<Details>,
    ) -> Result<Vec<(Arc<Command>, StepId)>> {
        let address = |flags: &Arc<Flags>| Arc::as_ptr(flags).addr();
        let commands = commands
            .iter()
            .filter(|command| command.flags.role != Role::Other && !command.flags.is_frontend());
        let distinct: Map<usize, &Arc<Flags>> =
            commands.clone().map(|command| (address(&command.flags), &command.flags)).collect();
        let translate =
            |(&address, flags): (&usize, &&Arc<Flags>)| (address, Arc::new(self.translator.translate(flags)));
        let translated: Map<usize, Arc<Translated>> =
            distinct.par_iter().map(translate).collect::<Vec<_>>().into_iter().collect();

        let mut classes: Map<usize, ClassId> = Map::default();
        let mut steps: Map<(PathBuf, usize), StepId> = Map::default();
        let mut originals = Vec::new();
        for original in commands {
            let flags = &translated[&address(&original.flags)];
            if original.flags.role != Role::Source {
                self.header_flags.insert(original.source_path(), flags.clone());
                continue;
            }

            let mut command =
                flags.command(&original.source, &original.flags.language, &self.translator.parser)?;
            command.output = original.output.clone();
            let id = *steps.entry((command.source_path(), address(&command.flags))).or_insert_with(|| {
                let class = *classes
                    .entry(address(&command.flags))
                    .or_insert_with(|| self.class_for(flags, &command.flags));
                let mut step = new_step(command, flags.clone(), class);
                step.details.is_listed = true;
                plan.add(step)
            });
            originals.push((original.clone(), id));
        }
        Ok(originals)
    }

    /// The first class whose BMIs these flags can import, and whose units can import theirs, or else a new one.
    fn class_for(&mut self, flags: &Arc<Translated>, parsed: &Arc<Flags>) -> ClassId {
        let toolchains = &self.context.toolchains;
        let library = |flags: &Flags| {
            Some(&toolchains.get(flags).ok().filter(|toolchain| toolchain.info.has_modules)?.info.search)
        };
        let fits = |class: &Class| {
            let is_accepted = || {
                [(parsed, &class.parsed), (&class.parsed, parsed)]
                    .iter()
                    .all(|(importer, provider)| toolchains.accepts(importer, provider, true) == Some(true))
            };
            // An empty module shows nothing of the library, so that is compared apart.
            class.flags.dialect == flags.dialect
                || (!flags.is_cl()
                    && !class.flags.is_cl()
                    && library(parsed).is_some()
                    && library(parsed) == library(&class.parsed)
                    && is_accepted())
        };

        let classes = &mut self.all;
        ClassId(classes.iter().position(fits).unwrap_or_else(|| {
            classes.push(Class {
                flags: flags.clone(),
                parsed: parsed.clone(),
                dir: self.dir.join(tag(&flags.dialect)),
            });
            classes.len() - 1
        }))
    }
}

fn new_step(command: Command, flags: Arc<Translated>, class: ClassId) -> Step {
    let product = if command.flags.role == Role::Source {
        Product::Object
    } else {
        Product::HeaderUnit(command.source_path())
    };
    let details = Details { flags, class, is_listed: false, angled_name: None, preamble_header: None };
    Step::new(Arc::new(command), Some(Compiler::Clang), product, PathBuf::new(), details)
}

impl Sharing for Classes<'_> {
    type Details = Details;
    type Class = ClassId;

    fn class(&self, importer: &Step) -> ClassId {
        importer.details.class
    }

    fn may_import(&self, importer: &Step, provider: &Step) -> bool {
        importer.details.class == provider.details.class
    }

    fn supply(
        &self,
        plan: &Plan<Details>,
        importer: StepId,
        import: &Import,
        need: &Need,
    ) -> Result<Supply<Details>> {
        let class = plan[importer].details.class;
        let mut flags = Translated::clone(&plan[importer].details.flags);
        let mut object = None;

        let (source, language) = match need {
            Need::Copy(provider) => {
                let provider = &plan[*provider];
                flags = Translated::clone(&provider.details.flags);
                object.clone_from(&provider.command.output);
                (provider.command.source.clone(), "c++")
            }
            Need::Header(path) => {
                flags = self.header_flags.get(Path::new(path)).map_or(flags, |own| Translated::clone(own));
                (path.clone(), gnu::HEADER_UNIT)
            }
            Need::Library(name) => {
                let modules = self.translator.library_modules(&flags);
                let Some(module) = modules.iter().find(|module| module.logical_name == *name) else {
                    return Ok(Supply::Nothing);
                };
                flags.unit.extend(module.local_arguments.words());
                flags.includes.clear();
                (module.source_path.to_string(), "c++")
            }
        };
        flags.dialect.clone_from(&self.all[class.0].flags.dialect);

        let command =
            Command { output: object, ..flags.command(&source, language, &self.translator.parser)? };
        let mut step = new_step(command, Arc::new(flags), class);
        step.details.angled_name = (import.lookup == Lookup::Angle).then(|| import.name.clone());
        Ok(Supply::Step(Box::new(step)))
    }
}
