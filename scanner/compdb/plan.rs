//! Decides which BMIs the editor needs, and where each unit finds them.
//!
//! Units whose flags Clang accepts across an import form a *class*. Each class has a folder of BMIs, which
//! its units search with `-fprebuilt-module-path`, so an import that is typed later resolves too. A module
//! that is imported from another class is built again with that class's dialect.

use std::ops::Index;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64;

use super::translate::{Translated, Translator};
use crate::command::Command;
use crate::command::flags::{Flags, Lookup, Role};
use crate::context::Context;
use crate::diagnostic::Diagnostic;
use crate::error::Result;
use crate::graph::Graph;
use crate::source::{self, Headers, Job};
use crate::unit::{Import, Unit};
use crate::util::{Map, Set, paths};

/// A step's place in its plan.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct StepId(pub(super) usize);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
struct ClassId(usize);

/// One source with one set of flags.
pub(super) struct Step {
    pub(super) command: Arc<Command>,
    flags: Arc<Translated>,
    class: ClassId,
    /// It is one of the project's commands, and so has an entry in the database.
    pub(super) is_listed: bool,
    /// The project's step that this one repeats for another class, or else itself.
    original: StepId,
    /// The name of the module or the path of the header that it provides.
    pub(super) provides: Option<String>,
    /// The name in `import <NAME>;`. A system header must be found by searching, or its `#include_next`
    /// would find it again.
    angled_name: Option<String>,
    /// What the scan found, unless it failed.
    pub(super) unit: Option<Unit>,
    pub(super) imports: Vec<StepId>,
    pub(super) bmi: Option<PathBuf>,
}

impl Step {
    pub(super) fn is_header(&self) -> bool {
        self.command.flags.role != Role::Source
    }

    /// The module map that declares a header unit. See [`Plan::module_map`].
    pub(super) fn module_map_path(&self) -> Option<PathBuf> {
        self.bmi.as_ref().filter(|_| self.is_header()).map(|bmi| bmi.with_extension("modulemap"))
    }
}

struct Class {
    /// The flags of its first unit.
    flags: Arc<Translated>,
    parsed: Arc<Flags>,
    dir: PathBuf,
}

/// What a step is made for, beyond the project's own commands.
#[derive(PartialEq, Eq, Hash)]
enum Need {
    Copy(StepId),
    Header(String),
    Library(String),
}

/// All the steps of a project, as the editor's Clang compiles them.
pub(crate) struct Plan {
    steps: Vec<Step>,
    classes: Vec<Class>,
    /// The folder that holds those of the classes.
    pub(super) dir: PathBuf,
    /// Why sources could not be scanned.
    pub(crate) failures: Vec<Diagnostic>,
    /// Some name has two providers in one class.
    has_rivals: bool,
}

impl Index<StepId> for Plan {
    type Output = Step;

    fn index(&self, id: StepId) -> &Step {
        &self.steps[id.0]
    }
}

/// A short name that stays the same from run to run.
fn tag(words: &[impl AsRef<str>]) -> String {
    let text: Vec<&str> = words.iter().map(AsRef::as_ref).collect();
    format!("{:012x}", xxh3_64(text.join("\0").as_bytes()) >> 16)
}

impl Plan {
    /// Plans `commands` for the program `clang`, with the BMIs under the absolute path `dir`.
    pub(crate) fn new(
        commands: &[Arc<Command>],
        clang: &Path,
        dir: PathBuf,
        context: &Context<'_>,
    ) -> Result<Self> {
        let plan =
            Self { steps: Vec::new(), classes: Vec::new(), dir, failures: Vec::new(), has_rivals: false };
        let translator = Translator::new(clang, context)?;
        let mut planner =
            Planner { plan, translator, context, made: Map::default(), header_flags: Map::default() };

        context.monitor.phase("translate flags", || planner.add_commands(commands))?;
        planner.scan_from(0);
        let providers = Providers::new(&mut planner.plan.steps);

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
        plan.failures.sort();
        plan.failures.dedup();
        Ok(plan)
    }

    pub(super) fn ids(&self) -> impl Iterator<Item = StepId> + use<> {
        (0..self.steps.len()).map(StepId)
    }

    /// A BMI lies in its class's folder. Where that would hold two of one name, each gets a folder of its own.
    fn place_bmis(&mut self) {
        let mut counts: Map<(ClassId, Option<String>), usize> = Map::default();
        for step in &self.steps {
            *counts.entry((step.class, step.provides.clone())).or_default() += 1;
        }

        for step in &mut self.steps {
            let Some(name) = &step.provides else { continue };
            let mut dir = self.classes[step.class.0].dir.clone();
            if counts[&(step.class, step.provides.clone())] > 1 {
                let source = paths::show(&step.command.source_path()).into_owned();
                dir.push(tag(&[step.flags.words(), vec![source, step.command.object_file()]].concat()));
                self.has_rivals = true;
            }
            let stem =
                if step.is_header() { format!("header_{}", tag(&[name])) } else { name.replace(':', "-") };
            step.bmi = Some(dir.join(format!("{stem}.pcm")));
        }
    }

    /// The module map that ties a header to the name of its header unit. With it Clang loads the BMI only
    /// at the `import`. The usual `-fmodule-file=BMI` loads it at once, and that crashes clangd.
    pub(super) fn module_map(&self, id: StepId) -> Option<(PathBuf, String)> {
        let path = self[id].module_map_path()?;
        let header = self[id].provides.as_ref()?.replace('\\', r"\\").replace('"', "\\\"");
        let text =
            format!("module {} {{\n  header \"{header}\"\n  export *\n}}\n", path.file_stem()?.display());
        Some((path, text))
    }

    /// The arguments of a step's entry in the database.
    pub(super) fn editor_words(&self, id: StepId) -> Vec<String> {
        let step = &self[id];
        let language = if step.provides.is_some() { "c++-module" } else { &step.command.flags.language };

        let mut words = [step.flags.words(), step.flags.warnings.clone()].concat();
        if step.provides.as_ref().is_some_and(|name| name.split('.').next() == Some("std")) {
            words.push("-Wno-reserved-module-identifier".to_owned());
        }
        if step.imports.iter().any(|&import| self[import].is_header()) {
            words.push("-Wno-experimental-header-units".to_owned());
        }
        self.finish(id, words, vec!["-c".to_owned()], language, &step.command.source_path())
    }

    /// The command that builds a step's BMI.
    pub(super) fn build_words(&self, id: StepId, bmi: &Path) -> Vec<String> {
        let step = &self[id];
        let mut words = step.flags.words();
        words.push("-w".to_owned());
        let mut options = vec!["--precompile".to_owned(), "-o".to_owned(), paths::show(bmi).into_owned()];

        if step.is_header() {
            options.push(format!("-fmodule-name={}", bmi.file_stem().unwrap_or_default().display()));
        }
        match &step.angled_name {
            Some(name) => self.finish(id, words, options, "c++-system-header", Path::new(name)),
            None => {
                let language = if step.is_header() { "c++-header-unit-header" } else { "c++-module" };
                self.finish(id, words, options, language, &step.command.source_path())
            }
        }
    }

    /// Adds to `words` the way to the step's imports, `options` in the syntax of Clang's own driver, and the input.
    fn finish(
        &self,
        id: StepId,
        mut words: Vec<String>,
        options: Vec<String>,
        language: &str,
        input: &Path,
    ) -> Vec<String> {
        let step = &self[id];
        let maps = step.imports.iter().filter_map(|&import| self[import].module_map_path());
        let maps = maps.map(|map| format!("-fmodule-map-file={}", paths::show(&map)));
        let dirs = self
            .search_path(id)
            .into_iter()
            .map(|dir| format!("-fprebuilt-module-path={}", paths::show(dir)));

        let prefix = if step.flags.is_cl() { "/clang:" } else { "" };
        let handed = |option: String| if option == "-c" { option } else { format!("{prefix}{option}") };
        words.extend(dirs.chain(maps).chain(options).map(handed));
        words.extend(["-x", language].map(str::to_owned));
        // clang-cl would take a path that starts with a slash for an option.
        words.extend(step.flags.is_cl().then(|| "--".to_owned()));
        words.push(paths::show(input).into_owned());
        words
    }

    /// The folders of all BMIs that a step imports, directly or not. Its class's own comes last.
    fn search_path(&self, id: StepId) -> Vec<&Path> {
        if !self[id].command.flags.language.ends_with("++") {
            return Vec::new();
        }
        let shared = &*self.classes[self[id].class.0].dir;

        let mut dirs = Vec::new();
        let mut seen = Set::default();
        let mut pending = if self.has_rivals { self[id].imports.clone() } else { Vec::new() };
        while let Some(import) = pending.pop() {
            if seen.insert(import) {
                dirs.extend(self[import].bmi.as_deref().map(paths::dir_of).filter(|&dir| dir != shared));
                pending.extend(&self[import].imports);
            }
        }
        dirs.push(shared);
        dirs
    }
}

/// Which of the project's steps an import means.
struct Providers {
    /// The graph's choice for an importer and a name.
    chosen: Map<(StepId, String), StepId>,
    /// The first provider of each name, whether or not it could be scanned.
    first: Map<String, StepId>,
}

impl Providers {
    fn new(steps: &mut [Step]) -> Self {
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

    fn class_for(&mut self, flags: &Arc<Translated>, parsed: &Arc<Flags>) -> ClassId {
        let toolchains = &self.context.toolchains;
        let library = |flags: &Flags| {
            Some(&toolchains.get(flags).ok().filter(|toolchain| toolchain.info.has_modules())?.info.search)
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
