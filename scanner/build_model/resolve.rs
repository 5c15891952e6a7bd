//! Resolves each import of each compilation as that compilation's compiler would.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;

use super::cmake_targets::{InTargets, TargetModules};
use super::compilation::{Compilation, CompilationId, ImportRule};
use super::evidence::cmake::Targets;
use super::join::Compilations;
use super::path_map::Locator;
use super::search::{Place, Search};
use super::unreachable::{Obstacle, Unreachable};
use super::variants::Variants;
use crate::diagnostic::{Code, Failure};
use crate::graph::{Providers, Resolution, Rivals, UnitId};
use crate::settings::Compiler;
use crate::unit::{Import, Unit};
use crate::util::memo::Memo;
use crate::util::{Map, Set, files};

/// What a search by a command's flags leads to.
pub(super) enum Reached {
    /// These nodes provide the module there. Several compilations may write one BMI.
    Providers(Arc<Rivals>),
    /// A file that is meant to hold the module, and holds this one instead.
    OtherModule(PathBuf, String),
    /// A file that could not be read, which has been reported.
    Damaged,
    /// A file that is meant to hold the module, and is something else.
    NotABmi(PathBuf),
    Nothing,
}

/// The nodes are the BMIs that no compilation wrote, followed by the compilations.
pub(super) struct Resolver<'a> {
    pub(super) nodes: &'a [Unit],
    pub(super) compilations: &'a Compilations<'a>,
    pub(super) locator: &'a Locator<'a>,
    providers: Providers<'a>,
    /// The prebuilt BMIs by their real paths. An archive holds several.
    prebuilt: Map<PathBuf, Vec<UnitId>>,
    /// The outputs of compilations that hold the module of another source, with that module's name.
    overwritten: Map<PathBuf, String>,
    /// The BMIs that stand for a compilation whose command does not name them.
    copies: Map<PathBuf, CompilationId>,
    damaged: Set<PathBuf>,
    not_bmis: Set<PathBuf>,
    variants: Variants<'a>,
    /// The providers of a name in a file that several compilations write.
    shared_places: Memo<(PathBuf, String), Arc<Rivals>>,
    /// The modules that sources which failed to scan were meant to provide.
    failed: Set<&'a str>,
    cmake: TargetModules<'a>,
}

/// What is known of the files on disk, beyond the nodes.
pub(super) struct Disk<'a> {
    pub(super) overwritten: Map<PathBuf, String>,
    pub(super) copies: Map<PathBuf, CompilationId>,
    pub(super) failures: &'a [Failure],
}

impl<'a> Resolver<'a> {
    pub(super) fn new(
        nodes: &'a [Unit],
        compilations: &'a Compilations<'a>,
        targets: &'a Targets,
        disk: Disk<'a>,
        locator: &'a Locator<'a>,
    ) -> Self {
        let mut prebuilt: Map<PathBuf, Vec<UnitId>> = Map::default();
        for (index, bmi) in nodes[..nodes.len() - compilations.all.len()].iter().enumerate() {
            prebuilt.entry(locator.real(&bmi.path)).or_default().push(UnitId::new(index));
        }

        Self {
            nodes,
            compilations,
            locator,
            providers: Providers::new(nodes),
            prebuilt,
            overwritten: disk.overwritten,
            copies: disk.copies,
            variants: Variants::new(nodes),
            shared_places: Memo::default(),
            damaged: disk.failures.iter().map(|failure| locator.real(&failure.diagnostic.path)).collect(),
            not_bmis: disk
                .failures
                .iter()
                .filter(|failure| failure.diagnostic.code == Code::NotABmi)
                .map(|failure| locator.real(&failure.diagnostic.path))
                .collect(),
            failed: disk.failures.iter().filter_map(|failure| failure.provides.as_deref()).collect(),
            cmake: TargetModules::new(compilations, targets, locator),
        }
    }

    pub(super) fn node(&self, compilation: CompilationId) -> UnitId {
        UnitId::new(self.nodes.len() - self.compilations.all.len() + compilation.0)
    }

    /// The compilation of a node, unless the node is a prebuilt BMI.
    pub(super) fn compilation(&self, node: UnitId) -> Option<&'a Compilation<'a>> {
        let index = node.index().checked_sub(self.nodes.len() - self.compilations.all.len())?;
        Some(self.compilations.get(CompilationId(index)))
    }

    /// The outcome of each import of each compilation, and the imports that the commands can't reach.
    pub(super) fn resolve_compilations(&self) -> (Vec<Vec<Resolution>>, Vec<Unreachable>) {
        let of_compilation = |index: usize| {
            let id = CompilationId(index);
            let search = Search::of(self.compilations.get(id), self.locator);

            let mut unreachable = Vec::new();
            let resolve = |position: usize| {
                self.resolve(id, search.as_ref(), position).unwrap_or_else(|found| {
                    let provider = found.provider;
                    unreachable.push(*found);
                    Resolution::Unreachable(provider)
                })
            };
            let resolutions: Vec<Resolution> =
                (0..self.compilations.unit(id).imports.len()).map(resolve).collect();
            (resolutions, unreachable)
        };

        let (resolutions, unreachable): (_, Vec<Vec<_>>) =
            (0..self.compilations.all.len()).into_par_iter().map(of_compilation).unzip();
        (resolutions, unreachable.into_iter().flatten().collect())
    }

    /// Resolves the import at `position` among those of the compilation `id`.
    fn resolve(
        &self,
        id: CompilationId,
        search: Option<&Search<'_>>,
        position: usize,
    ) -> Result<Resolution, Box<Unreachable>> {
        let compilation = self.compilations.get(id);
        let importer = self.node(id);
        let import = &self.compilations.unit(id).imports[position];

        let by_name = || self.variants.refine(importer, self.providers.resolve(importer, import), |_| true);
        let Some(search) = search else { return Ok(by_name()) };
        let unreachable = |provider, obstacle| {
            Err(Box::new(Unreachable { importer, import: position, is_indirect: false, provider, obstacle }))
        };

        let mut is_absent_from_targets = false;
        if let (ImportRule::CMake(target), false) = (compilation.rule, import.is_header()) {
            match self.cmake.find(compilation, target, &import.name) {
                InTargets::Compilation(provider) => return Ok(Resolution::Found(self.node(provider))),
                InTargets::Bmi(bmi) if self.prebuilt.contains_key(&bmi) => {
                    return Ok(self.providers.resolve_among(importer, &self.nodes_at(&bmi)));
                }
                InTargets::Refused(provider, obstacle) => {
                    return unreachable(Some(self.node(provider)), obstacle);
                }
                InTargets::Bmi(_) | InTargets::Unknown => {}
                InTargets::Absent => is_absent_from_targets = true,
            }
        }

        let reached = if import.is_header() {
            self.reach_header(search, import)
        } else {
            self.reach(search, &import.name)
        };
        match reached {
            Reached::Providers(providers) if !self.is_outdated_map_entry(compilation, providers.ids()) => {
                let nearest = self.providers.choose(importer, &providers);
                return Ok(self
                    .variants
                    .refine(importer, nearest, |variant| providers.ids().contains(&variant)));
            }
            Reached::OtherModule(path, holds) if compilation.rule.is_verbatim() => {
                return unreachable(by_name().provider(), Obstacle::OtherModule { path, holds });
            }
            Reached::NotABmi(path) => return unreachable(by_name().provider(), Obstacle::NotABmi { path }),
            Reached::Damaged => return Ok(Resolution::Unreachable(by_name().provider())),
            _ => {}
        }

        // The command leads nowhere. That is a fault if a provider exists, and nothing will add a flag for it.
        let resolution = by_name();
        let Some(provider) = resolution.provider().filter(|_| !import.uncertain) else {
            return Ok(resolution);
        };
        if self.failed.contains(import.name.as_str()) {
            return Ok(Resolution::Missing);
        }
        if matches!(compilation.rule, ImportRule::Logged) {
            return Ok(self.within_project(compilation, importer, import, provider));
        }
        match self.obstacle(compilation, search, import, provider, is_absent_from_targets) {
            Some(obstacle) => unreachable(Some(provider), obstacle),
            None => Ok(resolution),
        }
    }

    /// Resolves an import that a source has gained since MSBuild logged its command. The next build will
    /// find a provider in the same project. Of any other, such as `nearest`, the logs don't say whether
    /// it is meant, so the graph gets its edge and nothing is compared.
    fn within_project(
        &self,
        compilation: &Compilation<'_>,
        importer: UnitId,
        import: &Import,
        nearest: UnitId,
    ) -> Resolution {
        let is_in_project =
            |id: &UnitId| self.compilation(*id).is_some_and(|other| compilation.shares_project_with(other));
        let candidates: Vec<UnitId> =
            self.providers.sources_of(import).iter().copied().filter(is_in_project).collect();
        match self.providers.resolve_among(importer, &candidates) {
            Resolution::Missing => Resolution::Unreachable(Some(nearest)),
            resolution => resolution,
        }
    }

    /// Why `provider` is out of a command's reach, or nothing if the build may yet supply it.
    fn obstacle(
        &self,
        compilation: &Compilation<'_>,
        search: &Search<'_>,
        import: &Import,
        provider: UnitId,
        is_absent_from_targets: bool,
    ) -> Option<Obstacle> {
        let provider_compilation = self.compilation(provider);

        let by_flags = || {
            let bmi = match provider_compilation {
                Some(provider) => provider.writes.first().filter(|_| provider.is_concrete)?.clone(),
                None => self.locator.real(&self.nodes[provider.index()].path),
            };
            let has_rule = !import.is_header() || search.compiler != Compiler::Gcc;
            (search.is_known() && has_rule).then(|| self.no_flag(search, &import.name, bmi))
        };

        match compilation.rule {
            ImportRule::ByName | ImportRule::GeneratedMap | ImportRule::Logged => None,
            ImportRule::Flags => by_flags(),
            _ if import.is_header() => None,
            ImportRule::CMake(_) if !is_absent_from_targets => None,
            ImportRule::CMake(_) if import.is_standard() => Some(Obstacle::NoStandardModule),
            ImportRule::CMake(_) => Some(match provider_compilation {
                Some(provider) if matches!(provider.rule, ImportRule::CMake(_)) => {
                    Obstacle::NotLinked { target: compilation.target_name(), library: provider.target_name() }
                }
                _ => Obstacle::NotInFileSet,
            }),
            ImportRule::CMakeUnscanned => match provider_compilation.map(|provider| provider.rule) {
                Some(ImportRule::CMake(_)) => {
                    Some(Obstacle::NotScanned { target: compilation.target_name() })
                }
                // A command with module flags of its own may get its BMIs from a custom command.
                _ if search.is_known() && search.places(&import.name).is_empty() => {
                    Some(Obstacle::NotScanned { target: compilation.target_name() })
                }
                _ => by_flags(),
            },
        }
    }

    pub(super) fn no_flag(&self, search: &Search<'_>, name: &str, bmi: PathBuf) -> Obstacle {
        let tried = search.places(name).into_iter().find(|place| place.is_meant).map(|place| place.path);
        Obstacle::NoFlag { compiler: search.compiler, tried, bmi }
    }

    /// Whether CMake's module map leads to another target only because it is from before a link was dropped.
    fn is_outdated_map_entry(&self, compilation: &Compilation<'_>, providers: &[UnitId]) -> bool {
        let (ImportRule::CMake(target), Some(command)) = (compilation.rule, &compilation.command) else {
            return false;
        };
        let is_cmake_compilation = |&id: &UnitId| {
            self.compilation(id).is_some_and(|compilation| matches!(compilation.rule, ImportRule::CMake(_)))
        };
        let written = |map: &String| files::modified(&command.flags.directory.join(map));

        providers.iter().all(is_cmake_compilation)
            && command.modules.generated_map.as_ref().and_then(written) <= target.configured
    }

    /// Follows a command's search for the module `name`.
    pub(super) fn reach(&self, search: &Search<'_>, name: &str) -> Reached {
        self.first_of(search.places(name), name)
    }

    /// The first of `places` that settles the search for the module `name`.
    pub(super) fn first_of(&self, places: Vec<Place>, name: &str) -> Reached {
        for place in places {
            if place.is_meant && self.not_bmis.contains(&place.path) {
                return Reached::NotABmi(place.path);
            }
            let providers = self.providers_at(&place.path, name);
            let overwritten =
                self.overwritten.get(&place.path).map(String::as_str).filter(|&holds| holds != name);
            let other_module = || match providers.ids() {
                [] => self.nodes[self.nodes_at(&place.path).first()?.index()].provides(),
                _ => None,
            };
            match overwritten.or_else(other_module) {
                Some(holds) if place.is_meant => return Reached::OtherModule(place.path, holds.to_owned()),
                None if !providers.ids().is_empty() => return Reached::Providers(providers),
                None if place.is_meant && self.damaged.contains(&place.path) => return Reached::Damaged,
                _ => {}
            }
        }
        Reached::Nothing
    }

    fn reach_header(&self, search: &Search<'_>, import: &Import) -> Reached {
        let mut providers = match search.header_unit(&import.name, import.target()) {
            Some(bmi) if self.not_bmis.contains(&bmi) => return Reached::NotABmi(bmi),
            Some(bmi) if self.damaged.contains(&bmi) => return Reached::Damaged,
            Some(bmi) => self.nodes_at(&bmi),
            None => {
                let given = search.unnamed().flat_map(|bmi| self.nodes_at(&bmi));
                given.filter(|id| self.nodes[id.index()].is_header_at(import.target())).collect()
            }
        };
        providers.retain(|id| self.nodes[id.index()].is_header());
        if providers.is_empty() {
            Reached::Nothing
        } else {
            Reached::Providers(Arc::new(self.providers.rivals(providers)))
        }
    }

    /// The nodes that provide the module `name` in the file at `path`.
    fn providers_at(&self, path: &Path, name: &str) -> Arc<Rivals> {
        let find = || {
            let mut there = self.nodes_at(path);
            there.retain(|id| self.nodes[id.index()].provides() == Some(name));
            Arc::new(self.providers.rivals(there))
        };
        if self.compilations.writing(path).len() < 2 {
            return find();
        }
        self.shared_places.get(&(path.to_owned(), name.to_owned()), |_| find()).clone()
    }

    /// The compilations that write the BMI at `path`, or else the prebuilt units in it.
    fn nodes_at(&self, path: &Path) -> Vec<UnitId> {
        let at = |path: &Path| match self.compilations.writing(path) {
            [] => self.prebuilt.get(path).cloned().or_else(|| Some(vec![self.node(*self.copies.get(path)?)])),
            writers => Some(writers.iter().map(|&id| self.node(id)).collect()),
        };
        at(path).or_else(|| at(&self.locator.real(path))).unwrap_or_default()
    }
}
