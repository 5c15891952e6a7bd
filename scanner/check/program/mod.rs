//! The faults that lie between units, and that no compiler can see since it reads one unit at a time.
//!
//! Each rule has a file. The rules on partitions need only names, and so work on any input. The others work on the
//! traces of the sources, and leave out whatever stands under an uncertain condition.

mod declarations;
mod declarator;
mod forgotten_export;
mod include_after_import;
mod include_became_import;
mod include_in_purview;
mod internal_partition;
mod kept;
mod lost_macro;
mod misplaced_directive;
mod odr;
mod refusal;
mod traced_unit;
mod unexported_partition;

use std::borrow::Cow;
use std::collections::VecDeque;
use std::path::Path;

use rayon::prelude::*;

use self::traced_unit::TracedUnit;
use crate::build_model::Build;
use crate::build_model::path_map::Locator;
use crate::diagnostic::Diagnostic;
use crate::graph::UnitId;
use crate::source::trace::{Origin, View, Views};
use crate::unit::Kind;
use crate::util::{Map, Set, paths};

/// The headers of the standard library whose types its macros can change or check.
const CONTAINER_HEADERS: &str = "array deque expected forward_list list map mdspan optional set span string string_view unordered_map unordered_set valarray vector";

/// What all the rules work on.
struct Program<'a> {
    build: &'a Build<'a>,
    views: &'a Views,
    /// By node. A BMI has no trace, and nor has a source that its compiler had to preprocess.
    traced: Vec<Option<TracedUnit<'a>>>,
    /// By node, the units that certainly import it.
    importers: Vec<Vec<UnitId>>,
    is_portable: bool,
}

/// Adds the findings to `diagnostics`, and takes out those that one of them explains better.
pub(super) fn check(
    build: &Build<'_>,
    is_portable: bool,
    locator: &Locator<'_>,
    diagnostics: &mut Vec<Diagnostic>,
) {
    let program = Program::new(build, is_portable);
    forgotten_export::check(&program, diagnostics);
    diagnostics.extend(unexported_partition::check(&program));
    diagnostics.extend(internal_partition::check(&program));
    diagnostics.extend(misplaced_directive::check(&program));
    diagnostics.extend(include_after_import::check(&program));
    diagnostics.extend(include_in_purview::check(&program));
    diagnostics.extend(include_became_import::check(&program, locator));
    diagnostics.extend(lost_macro::check(&program));
    diagnostics.extend(odr::check(&program));
}

impl<'a> Program<'a> {
    fn new(build: &'a Build<'a>, is_portable: bool) -> Self {
        let views = &*build.scanned.views;
        let traced = build.nodes.par_ids().map(|node| TracedUnit::new(&build.nodes, node, views)).collect();
        let mut importers = vec![Vec::new(); build.nodes.units().len()];
        for node in build.nodes.ids() {
            build.nodes.reached(node).for_each(|(_, provider)| importers[provider.index()].push(node));
        }
        Self { build, views, traced, importers, is_portable }
    }

    fn traced(&self, node: UnitId) -> Option<&TracedUnit<'a>> {
        self.traced[node.index()].as_ref()
    }

    /// The traced units that a user can change, which those of the standard library are not.
    fn own_units(&self) -> impl ParallelIterator<Item = &TracedUnit<'a>> {
        self.traced.par_iter().flatten().filter(|traced| !traced.unit.is_library())
    }

    /// The units that share the declarations of `node`: its importers, or an implementation unit's primary interface.
    fn joined_with(&self, node: UnitId) -> impl Iterator<Item = UnitId> {
        let graph = &self.build.nodes;
        let unit = graph.unit(node);
        let is_primary = move |&other: &UnitId| graph.unit(other).provides() == unit.module();
        let primary = (unit.kind == Kind::Implementation).then(|| graph.imported(node).find(is_primary));
        self.importers[node.index()].iter().copied().chain(primary.flatten())
    }

    /// `provider`, and the modules whose names an import of it makes visible.
    fn visible_through(&self, provider: UnitId) -> Vec<UnitId> {
        let mut seen = Set::from_iter([provider]);
        let mut found = vec![provider];
        let mut next = 0;
        while let Some(&node) = found.get(next) {
            let exported = self.build.nodes.reached(node).filter(|(import, _)| import.reexported);
            found.extend(exported.map(|(_, provider)| provider).filter(|&provider| seen.insert(provider)));
            next += 1;
        }
        found
    }

    /// `starts` and all that import them, directly or not, each with the nearest of `starts`.
    fn spread_to_importers(&self, starts: &[UnitId]) -> Map<UnitId, UnitId> {
        let mut nearest: Map<UnitId, UnitId> = starts.iter().map(|&start| (start, start)).collect();
        let mut pending: VecDeque<UnitId> = starts.iter().copied().collect();
        while let Some(node) = pending.pop_front() {
            let start = nearest[&node];
            for &importer in &self.importers[node.index()] {
                nearest.entry(importer).or_insert_with(|| {
                    pending.push_back(importer);
                    start
                });
            }
        }
        nearest
    }
}

/// The name of a container header of the standard library, if `view` is of one.
fn container_header(view: &View) -> Option<&str> {
    let name = view.file.path.file_name()?.to_str().filter(|_| view.origin == Origin::Toolchain)?;
    CONTAINER_HEADERS.split(' ').any(|known| known == name).then_some(name)
}

/// A header as a message names it: one of the toolchain by its name alone, and any other by its path.
fn header_name(view: &View) -> String {
    let name = Path::new(view.file.path.file_name().unwrap_or_default()).display();
    match view.origin {
        Origin::Toolchain => format!("<{name}>"),
        _ => paths::show(&view.file.shown).into_owned(),
    }
}

fn show(text: &[u8]) -> Cow<'_, str> {
    String::from_utf8_lossy(text)
}

/// Keeps the first of the findings that have one cause. Each comes with a key that stands for its cause.
fn first_of_each<K: std::hash::Hash + Eq>(findings: Vec<(K, Diagnostic)>) -> Vec<Diagnostic> {
    let mut seen = Set::default();
    findings.into_iter().filter_map(|(key, found)| seen.insert(key).then_some(found)).collect()
}
