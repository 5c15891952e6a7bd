//! Which modules CMake will put into a target's module maps.
//!
//! A target may import its own modules, and the public ones of the targets that it links.

use std::path::{Path, PathBuf};

use super::evidence::cmake::{ModuleSource, Target, Targets};
use super::join::Steps;
use super::path_map::Locator;
use super::step::{ImportRule, Step, StepId};
use super::unreachable::Obstacle;
use crate::util::memo::Memo;
use crate::util::{Map, Set};

/// Where a module is among the targets that one target can see.
pub(super) enum InTargets {
    Step(StepId),
    /// No step is known for it, but the last build wrote it to this file.
    Bmi(PathBuf),
    /// This step provides it, and CMake will not let it be imported.
    Refused(StepId, Obstacle),
    /// A linked target has modules of which nothing is known yet.
    Unknown,
    Absent,
}

pub(super) struct TargetModules<'a> {
    steps: &'a Steps<'a>,
    targets: &'a Targets,
    locator: &'a Locator<'a>,
    /// The step that provides a name, by its target's folder.
    providers: Map<(&'a Path, &'a str), StepId>,
    objects: Set<&'a Path>,
    /// Whether each target's modules are all among the steps. They are not if the database was filtered.
    has_all_steps: Memo<PathBuf, bool>,
}

impl<'a> TargetModules<'a> {
    pub(super) fn new(steps: &'a Steps<'a>, targets: &'a Targets, locator: &'a Locator<'a>) -> Self {
        let mut providers = Map::default();
        for (index, (step, unit)) in steps.all.iter().zip(steps.units).enumerate() {
            if let (ImportRule::CMake(target), Some(name)) = (step.rule, unit.provides()) {
                providers.entry((&*target.dir, name)).or_insert(StepId(index));
            }
        }

        let objects = steps.all.iter().filter_map(|step| step.object.as_deref()).collect();
        Self { steps, targets, locator, providers, objects, has_all_steps: Memo::default() }
    }

    /// Looks for the module `name` on behalf of `importer`, which is a step of `target`.
    pub(super) fn find(&self, importer: &Step<'_>, target: &Target, name: &str) -> InTargets {
        // A public module's importers would need all that it imports.
        if let Some(&own) = self.providers.get(&(&*target.dir, name)) {
            return self.judge(own, module_source(importer).is_some_and(|source| !source.is_private()));
        }

        let mut outcome = InTargets::Absent;
        let mut pending: Vec<&Path> =
            target.linked.iter().chain(&target.forwarded).rev().map(PathBuf::as_path).collect();
        let mut seen = Set::default();
        while let Some(dir) = pending.pop() {
            if !seen.insert(dir) {
                continue;
            }
            match self.find_in_linked(dir, &target.build_dir, name) {
                found @ (InTargets::Step(_) | InTargets::Bmi(_)) => return found,
                InTargets::Absent => {}
                other => outcome = other,
            }

            let forwarded =
                self.targets.at(dir, self.locator).into_iter().flat_map(|linked| &linked.forwarded);
            pending.extend(forwarded.map(PathBuf::as_path));
        }
        outcome
    }

    fn find_in_linked(&self, dir: &Path, build_dir: &Path, name: &str) -> InTargets {
        if let Some(&provider) = self.providers.get(&(dir, name)) {
            return self.judge(provider, true);
        }

        let linked = self.targets.at(dir, self.locator);
        let is_step = |object: &PathBuf| self.objects.contains(&**object);
        if *self.has_all_steps.get(dir, |_| linked.is_some_and(|linked| linked.modules.keys().all(is_step))) {
            return InTargets::Absent;
        }
        match self.targets.built_modules(dir).map(|built| built.get(name)) {
            Some(Some(bmi)) => InTargets::Bmi(self.locator.real(&build_dir.join(bmi))),
            None if linked.is_some() => InTargets::Unknown,
            _ => InTargets::Absent,
        }
    }

    fn judge(&self, provider: StepId, must_be_public: bool) -> InTargets {
        let step = self.steps.get(provider);
        match module_source(step) {
            None => InTargets::Refused(provider, Obstacle::NotInFileSet),
            Some(source) if must_be_public && source.is_private() => {
                InTargets::Refused(provider, Obstacle::Private { library: step.target_name() })
            }
            Some(_) => InTargets::Step(provider),
        }
    }
}

/// The step's entry in a `CXX_MODULES` file set of its target, if it has one.
fn module_source<'t>(step: &Step<'t>) -> Option<&'t ModuleSource> {
    let ImportRule::CMake(target) = step.rule else { return None };
    target.modules.get(step.object.as_ref()?)
}
