//! The module map that leads a compiler to the BMIs of a plan.

use std::path::Path;

use super::{Plan, Provider, StepId, gcc_headers};
use crate::compiler::{ImportedBmi, Lookup, ModuleMap, OwnBmi, Provided, gcc};
use crate::error::Result;
use crate::settings::Compiler;
use crate::unit::Import;
use crate::util::{Set, paths};

#[derive(Clone)]
struct Entry<'p> {
    name: &'p str,
    target: &'p str,
    lookup: Lookup,
    bmi: String,
    is_direct: bool,
}

/// The BMIs that one compilation loads, and the one that it writes.
#[derive(Clone)]
pub(crate) struct Imports<'p> {
    entries: Vec<Entry<'p>>,
    own: Option<(Provided<'p>, String)>,
}

impl<'p> Imports<'p> {
    /// Those of a source that imports the named modules which the steps `modules` provide.
    pub(crate) fn of_importer<Details>(plan: &'p Plan<Details>, modules: &[StepId]) -> Self {
        let entry = |&id: &StepId| {
            let name = plan[id].provides.as_deref()?;
            let bmi = paths::show(&plan[id].output).into_owned();
            Some(Entry { name, target: name, lookup: Lookup::ByName, bmi, is_direct: true })
        };
        Self::with_imports_of(plan, modules, false, modules.iter().filter_map(entry).collect())
    }

    /// Adds to `entries` all that `steps` import. `are_direct` says that their own imports are the compilation's.
    fn with_imports_of<Details>(
        plan: &'p Plan<Details>,
        steps: &[StepId],
        are_direct: bool,
        mut entries: Vec<Entry<'p>>,
    ) -> Self {
        for id in steps.iter().copied().chain(plan.with_imported(steps)) {
            let entry = |(import, provider): (&'p Import, &'p Provider)| {
                let Import { name, lookup, .. } = import;
                let bmi = paths::show(plan.output_of(provider)).into_owned();
                Entry {
                    name,
                    target: import.target(),
                    lookup: *lookup,
                    bmi,
                    is_direct: are_direct && steps.contains(&id),
                }
            };
            entries.extend(plan[id].imports().map(entry));
        }

        // A compilation can have only one BMI of a module, and the nearest import says which.
        let mut seen = Set::default();
        entries.retain(|entry| seen.insert(entry.target));
        Self { entries, own: None }
    }

    /// The text of the map with which a step is compiled, when its output is its BMI.
    pub(crate) fn module_map_of_step<Details>(plan: &'p Plan<Details>, id: StepId) -> Result<String> {
        let step = &plan[id];
        let (directory, compiler) = (&step.command.flags.directory, step.compiler.unwrap_or(Compiler::Clang));
        let mut imports = Self::with_imports_of(plan, &[id], true, Vec::new());
        imports.own = step
            .unit
            .as_ref()
            .and_then(|unit| Some((unit.provided()?, paths::show(&step.output).into_owned())));
        let mut text = imports.module_map(compiler, directory)?;

        let odd_names =
            step.unit.iter().filter(|_| compiler == Compiler::Gcc).flat_map(gcc_headers::header_names);
        for (header, name) in odd_names {
            let imported =
                imports.entries.iter().find(|entry| entry.target == header).map(|entry| &entry.bmi);
            if let Some(bmi) = imported.or(imports.own.as_ref().map(|(_, bmi)| bmi)) {
                text += &gcc::mapper_line(&name, bmi, directory)?;
            }
        }
        Ok(text)
    }

    /// The same, for a compilation that also writes `module` to `bmi`.
    pub(crate) fn with_own(self, module: Provided<'p>, bmi: &str) -> Self {
        Self { own: Some((module, bmi.to_owned())), ..self }
    }

    /// Keeps the BMIs at hand for a source that imports none by itself.
    pub(crate) fn make_indirect(&mut self) {
        self.entries.iter_mut().for_each(|entry| entry.is_direct = false);
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = ImportedBmi<'_>> {
        self.entries.iter().map(|Entry { name, target, lookup, bmi, is_direct }| ImportedBmi {
            name,
            target,
            lookup: *lookup,
            bmi,
            is_direct: *is_direct,
        })
    }

    /// The names that the source itself imports.
    pub(crate) fn direct(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().filter(|entry| entry.is_direct).map(|entry| entry.name)
    }

    /// Each module's name or header's path, with its BMI.
    pub(crate) fn into_targets(self) -> impl Iterator<Item = (&'p str, String)> {
        self.entries.into_iter().map(|entry| (entry.target, entry.bmi))
    }

    /// The text of the map for a `compiler` that runs in `directory`.
    pub(crate) fn module_map(&self, compiler: Compiler, directory: &Path) -> Result<String> {
        let own =
            self.own.as_ref().map(|(module, bmi)| OwnBmi { module: *module, bmi, is_main_output: true });
        compiler.rules().write_map(&ModuleMap {
            directory,
            own,
            imports: self.all().collect(),
            search_dir: None,
        })
    }
}
