//! `lost-macro`: a macro was meant to cross an import, and none does.

mod defined_before_import;
mod hardening;
mod tested_after_import;

use rayon::prelude::*;

use super::Program;
use super::traced_unit::{ModuleLine, TracedUnit};
use crate::diagnostic::Diagnostic;
use crate::graph::UnitId;
use crate::source::trace::{Place, View, words};
use crate::unit::{Import, ViewId};
use crate::util::{Map, Set};

pub(super) fn check(program: &Program<'_>) -> Vec<Diagnostic> {
    // Without a command, or behind an uncertain condition, any macro may be defined.
    let importers: Vec<&TracedUnit<'_>> =
        program.own_units().filter(|traced| !traced.imports.is_empty() && traced.is_certain()).collect();

    let mut diagnostics = tested_after_import::check(program, &importers);
    diagnostics.extend(defined_before_import::check(program, &importers));
    diagnostics.extend(hardening::check(program, &importers));
    diagnostics
}

/// For each of some macros, the views that name it in a certain way, each with the first such line.
struct Mentions<'a>(Map<&'a [u8], Map<ViewId, u32>>);

impl<'a> Mentions<'a> {
    fn in_definitions(program: &Program<'a>, wanted: &Set<&[u8]>) -> Self {
        Self::new(program, wanted, |view| view.definitions().map(|(name, _, line)| (name, line)))
    }

    fn in_conditions(program: &Program<'a>, wanted: &Set<&[u8]>) -> Self {
        Self::new(program, wanted, |view| {
            view.conditions()
                .flat_map(|(line, condition)| words(condition.text).map(move |name| (name, line)))
        })
    }

    fn new<I: Iterator<Item = (&'a [u8], u32)>>(
        program: &Program<'a>,
        wanted: &Set<&[u8]>,
        names: impl Fn(&'a View) -> I + Sync,
    ) -> Self {
        let views: Vec<(ViewId, &View)> = program.views.all().filter(|_| !wanted.is_empty()).collect();
        let in_view = |&(id, view): &(ViewId, &'a View)| {
            names(view).filter(|(name, _)| wanted.contains(name)).map(move |(name, line)| (name, id, line))
        };
        let mut mentions: Map<&[u8], Map<ViewId, u32>> = Map::default();
        for (name, view, line) in views.par_iter().flat_map_iter(in_view).collect::<Vec<_>>() {
            mentions.entry(name).or_default().entry(view).or_insert(line);
        }
        Self(mentions)
    }

    fn has(&self, name: &[u8]) -> bool {
        self.0.contains_key(name)
    }

    /// The places at which `traced` reads a mention of `name`.
    fn places(&self, name: &[u8], traced: &TracedUnit<'_>) -> impl Iterator<Item = Place> {
        self.0.get(name).into_iter().flat_map(|views| {
            let reads = traced.reads.iter().enumerate();
            reads.filter_map(|(read, entry)| Some(Place { read, line: *views.get(&entry.view)? }))
        })
    }
}

/// The first import of `traced` for which `is_eligible` holds and that leads to a key of `reach`, with that key's value.
fn import_reaching<'a>(
    traced: &TracedUnit<'a>,
    reach: &Map<UnitId, UnitId>,
    is_eligible: impl Fn(&ModuleLine) -> bool,
) -> Option<(&'a Import, UnitId)> {
    let mut imports =
        traced.imports.iter().filter(|(line, import, _)| !import.is_header() && is_eligible(line));
    imports.find_map(|&(_, import, provider)| Some((import, *reach.get(&provider)?)))
}

/// The units that provide a named module and of which `holds` is true, and all that import them.
fn modules_where(program: &Program<'_>, holds: impl Fn(&TracedUnit<'_>) -> bool) -> Map<UnitId, UnitId> {
    let modules = program
        .traced
        .iter()
        .flatten()
        .filter(|traced| traced.unit.provides().is_some() && !traced.unit.is_header());
    program.spread_to_importers(
        &modules.filter(|traced| holds(traced)).map(|traced| traced.node).collect::<Vec<_>>(),
    )
}
