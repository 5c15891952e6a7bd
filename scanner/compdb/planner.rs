//! Makes a [`Plan`]: sorts the project's commands into classes, scans them, and adds a step for each import
//! that its class does not provide yet. Such an import is of a header unit, of the standard library, or of a
//! module from another class, which is built again with the importer's dialect.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;

use super::plan::{Class, ClassId, Plan, Step, StepId, tag};
use super::translate::{Translated, Translator};
use crate::command::Command;
use crate::command::flags::{Flags, Lookup, Role};
use crate::context::Context;
use crate::error::Result;
use crate::graph::Graph;
use crate::source::{self, Headers, Job};
use crate::unit::{Import, Unit};
use crate::util::{Map, Set};

impl Plan {
    /// Plans `commands` for the program `clang`, with the BMIs under the absolute path `dir`.
    pub(crate) fn new(
        commands: &[Arc<Command>],
        clang: &Path,
        dir: PathBuf,
        context: &Context<'_>,
    ) -> Result<Self> {
        let plan = Self { dir, ..Self::default() };
        let translator = Translator::new(clang, context)?;
        let mut planner =
            Planner { plan, translator, context, made: Map::default(), header_flags: Map::default() };

        context.monitor.phase("translate flags", || planner.add_commands(commands))?;
        planner.scan_from(0);
        let providers = Providers::new(&planner.plan.steps);

        // Resolving the imports of one round may add steps, whose imports are the next round's.
        let mut start = 0;
        while start < planner.plan.steps.len() {
            let end = planner.plan.steps.len();
            for index in start..end {
                planner.resolve_imports(StepId(index), &providers)?;
            }
            planner.scan_from(end);
            start = end;
        }

        let mut plan = planner.plan;
        plan.place_bmis();
        plan.add_preamble_headers();
        plan.failures.sort();
        plan.failures.dedup();
        Ok(plan)
    }
}

/// What a step is made for, beyond the project's own commands.
#[derive(PartialEq, Eq, Hash)]
enum Need {
    Copy(StepId),
    Header(String),
    Library(String),
}

/// Which of the project's steps an import means.
struct Providers {
    /// The graph's choice for an importer and a name.
    chosen: Map<(StepId, String), StepId>,
    /// The first provider of each name, whether or not it could be scanned.
    first: Map<String, StepId>,
}

impl Providers {
    fn new(steps: &[Step]) -> Self {
        let mut first = Map::default();
        let mut has_rivals = false;
        for (index, name) in
            steps.iter().enumerate().filter_map(|(index, step)| Some((index, step.provides.clone()?)))
        {
            has_rivals |= *first.entry(name).or_insert(StepId(index)) != StepId(index);
        }

        let mut chosen = Map::default();
        if has_rivals {
            let scanned = steps
                .iter()
                .enumerate()
                .filter_map(|(index, step)| Some((StepId(index), step.unit.clone()?)));
            let (ids, units): (Vec<StepId>, Vec<Unit>) = scanned.unzip();
            let graph = Graph::new(&units);
            for importer in graph.ids() {
                for (import, provider) in graph.resolved(importer) {
                    chosen.insert((ids[importer.index()], import.name.clone()), ids[provider.index()]);
                }
            }
        }
        Self { chosen, first }
    }

    fn get(&self, importer: StepId, name: &str) -> Option<StepId> {
        self.chosen.get(&(importer, name.to_owned())).or_else(|| self.first.get(name)).copied()
    }
}

struct Planner<'a> {
    plan: Plan,
    translator: Translator<'a>,
    context: &'a Context<'a>,
    made: Map<(ClassId, Need), StepId>,
    /// The flags with which the project itself compiles a header unit.
    header_flags: Map<PathBuf, Arc<Translated>>,
}

impl Planner<'_> {
    /// Adds a step for each of the project's sources. Commands that translate alike give one step.
    fn add_commands(&mut self, commands: &[Arc<Command>]) -> Result<()> {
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
        let mut seen = Set::default();
        for original in commands {
            let flags = &translated[&address(&original.flags)];
            if original.flags.role != Role::Source {
                self.header_flags.insert(original.source_path(), flags.clone());
                continue;
            }

            // The object and the BMIs that the project names tell which of two providers an import means.
            let mut command =
                flags.command(&original.source, &original.flags.language, &self.translator.parser)?;
            command.output = original.output.clone();
            command.modules = original.modules.clone();
            if seen.insert((command.source_path(), address(&command.flags))) {
                let class = *classes
                    .entry(address(&command.flags))
                    .or_insert_with(|| self.class_for(flags, &command.flags));
                let id = self.add_step(command, flags.clone(), class);
                self.plan.steps[id.0].is_listed = true;
            }
        }
        Ok(())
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

        let classes = &mut self.plan.classes;
        ClassId(classes.iter().position(fits).unwrap_or_else(|| {
            classes.push(Class {
                flags: flags.clone(),
                parsed: parsed.clone(),
                dir: self.plan.dir.join(tag(&flags.dialect)),
            });
            classes.len() - 1
        }))
    }

    fn add_step(&mut self, command: Command, flags: Arc<Translated>, class: ClassId) -> StepId {
        let id = StepId(self.plan.steps.len());
        let command = Arc::new(command);
        self.plan.steps.push(Step {
            command,
            flags,
            class,
            is_listed: false,
            original: id,
            provides: None,
            angled_name: None,
            unit: None,
            imports: Vec::new(),
            bmi: None,
            preamble_header: None,
        });
        id
    }

    /// Scans the steps from index `start` on, so that conditions are evaluated as the editor's Clang does.
    fn scan_from(&mut self, start: usize) {
        let steps = &mut self.plan.steps[start..];
        if steps.is_empty() {
            return;
        }
        let jobs: Vec<Job> = steps.iter().map(|step| Job::Command(step.command.clone())).collect();
        let options = source::Options { headers: Headers::Always, ..source::Options::default() };
        let results =
            self.context.monitor.phase("scan sources", || source::scan(&jobs, options, self.context));

        for (step, result) in steps.iter_mut().zip(results) {
            match result {
                Ok(unit) => {
                    step.provides = unit.provides().map(str::to_owned);
                    step.unit = Some(unit);
                }
                Err(failure) => {
                    step.provides =
                        if step.is_header() { Some(step.command.source.clone()) } else { failure.provides };
                    self.plan.failures.push(failure.diagnostic);
                }
            }
        }
    }

    fn resolve_imports(&mut self, id: StepId, providers: &Providers) -> Result<()> {
        let imports = self.plan[id].unit.iter().flat_map(|unit| unit.imports.clone()).collect::<Vec<_>>();
        for import in imports {
            let provider = self.provider(id, &import, providers)?;
            self.plan.steps[id.0].imports.extend(provider);
        }
        Ok(())
    }

    /// The step that gives `importer` its `import`. It is added if the importer's class has none yet.
    fn provider(
        &mut self,
        importer: StepId,
        import: &Import,
        providers: &Providers,
    ) -> Result<Option<StepId>> {
        let Step { class, original, .. } = self.plan[importer];
        let need = match providers.get(original, &import.name) {
            _ if import.is_header() => Need::Header(import.target().to_owned()),
            Some(provider) if self.plan[provider].class == class => return Ok(Some(provider)),
            Some(provider) => Need::Copy(provider),
            None if import.is_standard() => Need::Library(import.name.clone()),
            None => return Ok(None),
        };
        let key = (class, need);
        if let Some(&known) = self.made.get(&key) {
            return Ok(Some(known));
        }

        let mut flags = Translated::clone(&self.plan[importer].flags);
        let (source, language) = match &key.1 {
            Need::Copy(provider) => {
                flags = Translated::clone(&self.plan[*provider].flags);
                (self.plan[*provider].command.source.clone(), "c++")
            }
            Need::Header(path) => {
                flags = self.header_flags.get(Path::new(path)).map_or(flags, |own| Translated::clone(own));
                (path.clone(), "c++-header-unit-header")
            }
            Need::Library(name) => {
                let modules = self.translator.library_modules(&flags);
                let Some(module) = modules.iter().find(|module| module.logical_name == *name) else {
                    return Ok(None);
                };
                flags.unit.extend(module.local_arguments.words());
                flags.includes.clear();
                (module.source_path.to_string(), "c++")
            }
        };
        flags.dialect.clone_from(&self.plan.classes[class.0].flags.dialect);

        let mut command = flags.command(&source, language, &self.translator.parser)?;
        let copied = if let Need::Copy(provider) = key.1 { Some(provider) } else { None };
        command.output = copied.and_then(|provider| self.plan[provider].command.output.clone());
        let id = self.add_step(command, Arc::new(flags), class);
        self.plan.steps[id.0].original = copied.unwrap_or(id);
        self.plan.steps[id.0].angled_name = (import.lookup == Lookup::Angle).then(|| import.name.clone());
        self.made.insert(key, id);
        Ok(Some(id))
    }
}
