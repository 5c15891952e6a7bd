//! Imports whose provider exists, and that the importer's command can't reach.
//!
//! A compiler loads not only the modules that a source names, but also all that those import. So a
//! command can fail for a module of which its source says nothing.

use std::path::PathBuf;

use rayon::prelude::*;

use super::compilation::CompilationId;
use super::resolve::{Reached, Resolver};
use super::search::Search;
use crate::compiler::gcc;
use crate::graph::{Graph, Resolution, UnitId};
use crate::settings::Compiler;
use crate::unit::Unit;
use crate::util::Map;

/// What stands between a command and a BMI.
#[derive(Debug, Clone)]
pub(crate) enum Obstacle {
    /// The importer's CMake target does not link the provider's.
    NotLinked { target: Option<String>, library: Option<String> },
    /// The provider is in a `PRIVATE` file set of a CMake target.
    Private { library: Option<String> },
    /// CMake does not scan the importer, and so gives it no module map.
    NotScanned { target: Option<String> },
    /// The provider is in no target that CMake scans.
    NotInFileSet,
    /// CMake has not been asked to build `std` for the importer's target.
    NoStandardModule,
    /// No flag leads to the provider's `bmi`. The compiler `tried` another file first.
    NoFlag { compiler: Compiler, tried: Option<PathBuf>, bmi: PathBuf },
    /// The file that the command gives for the module `holds` another.
    OtherModule { path: PathBuf, holds: String },
    /// The file that the command gives for the module is no BMI at all.
    NotABmi { path: PathBuf },
}

pub(crate) struct Unreachable {
    pub(crate) importer: UnitId,
    /// Which of the importer's own imports fails.
    pub(crate) import: usize,
    /// The `provider` is not that import's, but one that it needs in its turn.
    pub(crate) is_indirect: bool,
    pub(crate) provider: Option<UnitId>,
    pub(crate) obstacle: Obstacle,
}

/// The indirect imports that are out of reach. Generated module maps are passed over, since they list them all.
pub(super) fn indirect(graph: &Graph<'_>, resolver: &Resolver<'_>) -> Vec<Unreachable> {
    // Commands that search alike are judged together, which keeps the usual case linear.
    let mut groups: Map<_, (Search<'_>, Vec<UnitId>)> = Map::default();
    for (index, compilation) in resolver.compilations.all.iter().enumerate() {
        let node = resolver.node(CompilationId(index));
        if compilation.rule.is_verbatim()
            && let Some(search) = Search::of(compilation, resolver.locator)
            && looks_up_indirect_imports(&search, graph.unit(node))
        {
            groups.entry(search.key()).or_insert((search, Vec::new())).1.push(node);
        }
    }

    let groups: Vec<_> = groups.into_values().collect();
    groups
        .par_iter()
        .flat_map_iter(|(search, importers)| of_group(graph, resolver, search, importers))
        .collect()
}

/// Clang before 18 falls back on the path that a BMI records, and so does GCC if it has a mapper.
fn looks_up_indirect_imports(search: &Search<'_>, importer: &Unit) -> bool {
    match search.compiler {
        Compiler::Clang => importer.settings.compiler_major().is_some_and(|major| major >= 18),
        Compiler::Gcc => search.uses_gcm_cache(),
        Compiler::Msvc => true,
    }
}

fn of_group(
    graph: &Graph<'_>,
    resolver: &Resolver<'_>,
    search: &Search<'_>,
    importers: &[UnitId],
) -> Vec<Unreachable> {
    // A provider that a build tool may yet supply comes with all that it needs.
    let is_given =
        |provider: UnitId| resolver.compilation(provider).is_none_or(|compilation| compilation.is_concrete);
    let reached = |importer: UnitId| {
        graph.imports(importer).enumerate().filter_map(|(position, (import, resolution))| match *resolution {
            Resolution::Found(provider) if !import.is_header() && !import.uncertain && is_given(provider) => {
                Some((position, provider))
            }
            _ => None,
        })
    };

    let starts: Vec<UnitId> =
        importers.iter().flat_map(|&id| reached(id)).map(|(_, provider)| provider).collect();
    let needed = graph.with_imported(&starts).into_iter();
    let obstacles: Map<UnitId, Obstacle> =
        needed.filter_map(|id| Some((id, obstacle(graph, resolver, search, id)?))).collect();
    if obstacles.is_empty() {
        return Vec::new();
    }

    let mut found = Vec::new();
    for &importer in importers {
        // A direct import that is out of reach has been reported already.
        let mut reported: Vec<UnitId> = graph.imported(importer).collect();
        for (import, provider) in reached(importer) {
            for id in graph.with_imported(&[provider]) {
                let Some(obstacle) = obstacles.get(&id).filter(|_| !reported.contains(&id)) else { continue };
                reported.push(id);
                found.push(Unreachable {
                    importer,
                    import,
                    is_indirect: true,
                    provider: Some(id),
                    obstacle: obstacle.clone(),
                });
            }
        }
    }
    found
}

/// What keeps `search` from the module of the node `id`.
fn obstacle(graph: &Graph<'_>, resolver: &Resolver<'_>, search: &Search<'_>, id: UnitId) -> Option<Obstacle> {
    let unit = graph.unit(id);
    let name = unit.provides().filter(|_| !unit.is_header())?;
    let bmi = match resolver.compilation(id) {
        Some(compilation) => compilation.writes.first().filter(|_| compilation.is_concrete)?.clone(),
        None => resolver.locator.real(&unit.path),
    };

    if search.compiler == Compiler::Gcc {
        // GCC asks for an indirect import by the name that its importer's mapper gave it.
        let has_default_name = match resolver.compilation(id) {
            Some(compilation) => compilation
                .command
                .as_ref()
                .is_some_and(|command| gcc::uses_cache_dir(&command.with_modules(&command.modules))),
            None => bmi.parent().is_some_and(|dir| dir.ends_with(gcc::CACHE_DIR)),
        };
        has_default_name.then_some(())?;
    }

    // Clang takes a BMI that is given without a name only for a direct import.
    let mut places = search.places(name);
    places.retain(|place| place.is_meant || search.compiler != Compiler::Clang);

    match resolver.first_of(places, name) {
        Reached::Providers(_) | Reached::Damaged => None,
        Reached::OtherModule(path, holds) => Some(Obstacle::OtherModule { path, holds }),
        Reached::NotABmi(path) => Some(Obstacle::NotABmi { path }),
        Reached::Nothing => Some(resolver.no_flag(search, name, bmi)),
    }
}
