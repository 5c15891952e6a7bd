//! The BMIs that the editor needs, and where each unit finds them.
//!
//! Each class has a folder of BMIs, which its units search by name, so an import that is typed later resolves too.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_64;

use super::classes::{Class, ClassId, Classes};
use super::preamble_header::PreambleHeader;
use super::translate::Translated;
use crate::command::Command;
use crate::context::Context;
use crate::diagnostic::Diagnostic;
use crate::error::Result;
use crate::plan::{self, Plan, Product, StepId};
use crate::settings::Compiler;
use crate::unit::is_standard_module;
use crate::util::{Map, paths, reach};

/// What the editor's plan knows of a step, which is one source with one set of flags.
pub(crate) struct Details {
    pub(super) flags: Arc<Translated>,
    pub(super) class: ClassId,
    /// It is one of the project's commands, and so has an entry in the database.
    pub(super) is_listed: bool,
    /// The name in `import <NAME>;`, by which a system header's unit is built.
    pub(super) angled_name: Option<String>,
    pub(super) preamble_header: Option<PreambleHeader>,
}

pub(super) type Step = plan::Step<Details>;

/// All the steps of a project, as the editor's Clang compiles them.
pub(crate) struct Project {
    pub(super) plan: Plan<Details>,
    pub(super) classes: Vec<Class>,
    /// The folder that holds those of the classes.
    pub(super) dir: PathBuf,
    /// For each step, the steps that it imports, directly or not, and whose BMIs have folders of their own.
    rivals: Vec<Vec<usize>>,
    /// The sources that clangd can't read, since their preambles lead to imports and they can't be
    /// given a [`PreambleHeader`].
    pub(crate) unreadable: Vec<PathBuf>,
}

/// A short name that stays the same from run to run.
pub(super) fn tag(words: &[impl AsRef<str>]) -> String {
    let text: Vec<&str> = words.iter().map(AsRef::as_ref).collect();
    format!("{:012x}", xxh3_64(text.join("\0").as_bytes()) >> 16)
}

impl Project {
    /// Plans `commands` for the program `clang`, with the BMIs under the absolute path `dir`.
    pub(crate) fn new(
        commands: &[Arc<Command>],
        clang: &Path,
        dir: PathBuf,
        context: &Context<'_>,
    ) -> Result<Self> {
        let (mut plan, classes) = Classes::plan(commands, clang, &dir, context)?;
        plan.failures.sort_by(|a, b| a.diagnostic.cmp(&b.diagnostic));
        plan.failures.dedup_by(|a, b| a.diagnostic == b.diagnostic);

        let mut project = Self { plan, classes, dir, rivals: Vec::new(), unreadable: Vec::new() };
        project.place_bmis();
        project.drop_unused_library();
        project.add_preamble_headers();
        Ok(project)
    }

    pub(crate) fn plan(&self) -> &Plan<Details> {
        &self.plan
    }

    /// Has the modules of the standard library built, even if nothing imports them.
    pub(crate) fn keep_library(&mut self) {
        let is_library = |step: &&mut Step| step.provides.as_deref().is_some_and(is_standard_module);
        self.plan.steps.iter_mut().filter(is_library).for_each(|step| step.product = Product::Bmi);
    }

    /// Why sources could not be scanned.
    pub(crate) fn failures(&self) -> impl Iterator<Item = &Diagnostic> {
        self.plan.failures.iter().map(|failure| &failure.diagnostic)
    }

    /// A BMI lies in its class's folder. Where that would hold two of one name, each gets a folder of its own.
    fn place_bmis(&mut self) {
        let mut counts: Map<(ClassId, Option<String>), usize> = Map::default();
        for step in &self.plan.steps {
            *counts.entry((step.details.class, step.provides.clone())).or_default() += 1;
        }

        let mut is_rival = vec![false; self.plan.steps.len()];
        for (step, is_rival) in self.plan.steps.iter_mut().zip(&mut is_rival) {
            let Some(name) = &step.provides else { continue };
            let mut dir = self.classes[step.details.class.0].dir.clone();
            *is_rival = counts[&(step.details.class, step.provides.clone())] > 1;
            if *is_rival {
                let source = paths::show(&step.command.source_path()).into_owned();
                dir.push(tag(
                    &[step.details.flags.words(), vec![source, step.command.object_file()]].concat()
                ));
            }

            let stem = if step.is_header_unit() { format!("header_{}", tag(&[name])) } else { name.clone() };
            step.output = dir.join(Compiler::Clang.bmi_file_name(&stem));
            if !step.is_header_unit() {
                step.product = Product::Bmi;
            }
        }

        let imported = |index: usize| self.plan[StepId(index)].imported_steps().map(|id| id.0);
        self.rivals = reach::marked_descendants(is_rival.len(), imported, |index| is_rival[index]);
    }

    /// CMake lists `std` and `std.compat` for every project, and each takes seconds and tens of megabytes.
    fn drop_unused_library(&mut self) {
        let plan = &mut self.plan;
        let is_library = |step: &Step| step.provides.as_deref().is_some_and(is_standard_module);

        let mut is_used: Vec<bool> = plan.steps.iter().map(|step| !is_library(step)).collect();
        let mut pending: Vec<StepId> = plan.ids().filter(|id| is_used[id.0]).collect();
        while let Some(id) = pending.pop() {
            pending.extend(
                plan[id].imported_steps().filter(|import| !std::mem::replace(&mut is_used[import.0], true)),
            );
        }

        for step in
            plan.steps.iter_mut().zip(&is_used).filter(|(_, is_used)| !**is_used).map(|(step, _)| step)
        {
            step.product = Product::Object;
            // clang-tidy would fail on an entry whose import has no BMI.
            let has_its_imports = step.imported_steps().all(|import| is_used[import.0]);
            step.details.is_listed &= has_its_imports;
        }
    }

    /// The folders of all BMIs that a step imports, directly or not. Its class's own comes last.
    pub(super) fn search_path(&self, id: StepId) -> Vec<&Path> {
        let step = &self.plan[id];
        if !step.command.flags.language.ends_with("++") {
            return Vec::new();
        }
        let own_dirs = self.rivals[id.0].iter().map(|&rival| paths::dir_of(&self.plan[StepId(rival)].output));
        own_dirs.chain([&*self.classes[step.details.class.0].dir]).collect()
    }
}
