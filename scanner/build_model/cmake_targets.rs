//! Which modules CMake will put into a target's module maps.
//!
//! A target may import its own modules, and the public ones of the targets that it links.

use std::path::{Path, PathBuf};

use super::compilation::{Compilation, CompilationId, ImportRule};
use super::evidence::cmake::{ModuleSource, Target, Targets};
use super::join::Compilations;
use super::path_map::Locator;
use super::unreachable::Obstacle;
use crate::util::memo::Memo;
use crate::util::{Map, Set};

/// Where a module is among the targets that one target can see.
pub(super) enum InTargets {
    Compilation(CompilationId),
    /// No compilation is known for it, but the last build wrote it to this file.
    Bmi(PathBuf),
    /// This compilation provides it, and CMake will not let it be imported.
    Refused(CompilationId, Obstacle),
    /// A linked target has modules of which nothing is known yet.
    Unknown,
    Absent,
}

pub(super) struct TargetModules<'a> {
    compilations: &'a Compilations<'a>,
    targets: &'a Targets,
    locator: &'a Locator<'a>,
    /// The compilation that provides a name, by its target's folder.
    providers: Map<(&'a Path, &'a str), CompilationId>,
    objects: Set<&'a Path>,
    /// Whether each target's modules are all among the compilations. They are not if the database was filtered.
    has_all_compilations: Memo<PathBuf, bool>,
}

impl<'a> TargetModules<'a> {
    pub(super) fn new(
        compilations: &'a Compilations<'a>,
        targets: &'a Targets,
        locator: &'a Locator<'a>,
    ) -> Self {
        let mut providers = Map::default();
        for (index, (compilation, unit)) in compilations.all.iter().zip(compilations.units).enumerate() {
            if let (ImportRule::CMake(target), Some(name)) = (compilation.rule, unit.provides()) {
                providers.entry((&*target.dir, name)).or_insert(CompilationId(index));
            }
        }

        let objects =
            compilations.all.iter().filter_map(|compilation| compilation.object.as_deref()).collect();
        Self { compilations, targets, locator, providers, objects, has_all_compilations: Memo::default() }
    }

    /// Looks for the module `name` on behalf of `importer`, which is a compilation of `target`.
    pub(super) fn find(&self, importer: &Compilation<'_>, target: &Target, name: &str) -> InTargets {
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
                found @ (InTargets::Compilation(_) | InTargets::Bmi(_)) => return found,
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
        let is_compilation = |object: &PathBuf| self.objects.contains(&**object);
        if *self
            .has_all_compilations
            .get(dir, |_| linked.is_some_and(|linked| linked.modules.keys().all(is_compilation)))
        {
            return InTargets::Absent;
        }
        match self.targets.built_modules(dir).map(|built| built.get(name)) {
            Some(Some(bmi)) => InTargets::Bmi(self.locator.real(&build_dir.join(bmi))),
            None if linked.is_some() => InTargets::Unknown,
            _ => InTargets::Absent,
        }
    }

    fn judge(&self, provider: CompilationId, must_be_public: bool) -> InTargets {
        let compilation = self.compilations.get(provider);
        match module_source(compilation) {
            None => InTargets::Refused(provider, Obstacle::NotInFileSet),
            Some(source) if must_be_public && source.is_private() => {
                InTargets::Refused(provider, Obstacle::Private { library: compilation.target_name() })
            }
            Some(_) => InTargets::Compilation(provider),
        }
    }
}

/// The compilation's entry in a `CXX_MODULES` file set of its target, if it has one.
fn module_source<'t>(compilation: &Compilation<'t>) -> Option<&'t ModuleSource> {
    let ImportRule::CMake(target) = compilation.rule else { return None };
    target.modules.get(compilation.object.as_ref()?)
}
