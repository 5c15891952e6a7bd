//! Follows `export import`. A re-export copies nothing into the IFC, so what a module makes visible
//! is the sum of its own exports and those of the units that it re-exports.

use crate::graph::{Graph, UnitId};
use crate::unit::{Import, Kind};
use crate::util::Set;

/// The units whose exports an import makes visible.
pub(crate) struct Visible<'a> {
    /// The imported units themselves come first.
    pub(crate) units: Vec<UnitId>,
    /// The re-exports that have no provider, each with the unit that makes it.
    pub(crate) missing: Vec<(UnitId, &'a Import)>,
}

/// All that importing one of `roots` makes visible.
pub(crate) fn visible<'a>(graph: &Graph<'a>, roots: &[UnitId]) -> Visible<'a> {
    follow(graph, roots, |_| true)
}

/// A primary interface, and the partitions that it re-exports.
pub(super) fn with_partitions<'a>(graph: &Graph<'a>, primary: UnitId) -> Visible<'a> {
    follow(graph, &[primary], is_partition)
}

/// A unit can import only the partitions of its own module.
pub(super) fn is_partition(import: &Import) -> bool {
    !import.is_header() && import.name.contains(':')
}

fn follow<'a>(graph: &Graph<'a>, roots: &[UnitId], is_followed: impl Fn(&Import) -> bool) -> Visible<'a> {
    let mut visible = Visible { units: roots.to_vec(), missing: Vec::new() };
    let mut seen: Set<UnitId> = roots.iter().copied().collect();

    let mut next = 0;
    while let Some(&id) = visible.units.get(next) {
        next += 1;
        for (import, resolution) in
            graph.imports(id).filter(|(import, _)| import.reexported && is_followed(import))
        {
            match resolution.provider() {
                Some(provider) if seen.insert(provider) => visible.units.push(provider),
                Some(_) => {}
                None => visible.missing.push((id, import)),
            }
        }
    }
    visible
}

/// The other named modules that re-export a unit, directly or not, sorted by name.
pub(super) fn reexporters<'a>(graph: &Graph<'a>, unit: UnitId) -> Vec<&'a str> {
    let mut seen: Set<UnitId> = Set::from_iter([unit]);
    let mut pending = vec![unit];
    while let Some(id) = pending.pop() {
        let reexports =
            |&importer: &UnitId| graph.import_between(importer, id).is_some_and(|import| import.reexported);
        pending.extend(graph.importers(id).filter(reexports).filter(|&importer| seen.insert(importer)));
    }

    let own = graph.unit(unit).module();
    let primaries = seen.into_iter().map(|id| graph.unit(id)).filter(|unit| unit.kind == Kind::Primary);
    let mut names: Vec<&str> =
        primaries.filter_map(|unit| unit.provides()).filter(|&name| Some(name) != own).collect();
    names.sort_unstable();
    names.dedup();
    names
}
