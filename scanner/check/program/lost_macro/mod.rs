//! `lost-macro`: a macro was meant to cross an import, and none does.

mod defined_before_import;
mod hardening;
mod tested_after_import;

use std::collections::BTreeSet;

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

/// Whether two values of a macro are different numbers. Two libraries may give one name to a helper of their own, such
/// as `MIN` or `LOG_TAG`, but a number that differs is a setting.
fn are_other_numbers(one: &[u8], other: &[u8]) -> bool {
    let number = |value: &[u8]| str::from_utf8(value).ok()?.trim().parse::<i128>().ok();
    number(one).zip(number(other)).is_some_and(|(one, other)| one != other)
}

/// Where some macros are named in a certain way.
struct Mentions<'a> {
    /// For each macro, the views that name it, each with the first such line.
    views: Map<&'a [u8], Map<ViewId, u32>>,
    /// For each of those views, the units that read it, in order.
    readers: Map<ViewId, Vec<UnitId>>,
}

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

        let mut readers: Map<ViewId, Vec<UnitId>> =
            mentions.values().flat_map(Map::keys).map(|&view| (view, Vec::new())).collect();
        for traced in program.traced.iter().flatten().filter(|_| !mentions.is_empty()) {
            for read in traced.reads {
                readers.entry(read.view).and_modify(|units| units.push(traced.node));
            }
        }
        Self { views: mentions, readers }
    }

    fn has(&self, name: &[u8]) -> bool {
        self.views.contains_key(name)
    }

    fn readers_of(&self, name: &[u8]) -> impl Iterator<Item = &Vec<UnitId>> {
        self.views.get(name).into_iter().flat_map(Map::keys).map(|view| &self.readers[view])
    }

    fn is_read_by(&self, name: &[u8], traced: &TracedUnit<'_>) -> bool {
        self.readers_of(name).any(|units| units.binary_search(&traced.node).is_ok())
    }

    /// The named modules that read a mention of `name` and of which `holds` is true, and all that import them. Each comes
    /// with the nearest of those modules.
    fn spread(
        &self,
        program: &Program<'_>,
        name: &[u8],
        holds: impl Fn(&TracedUnit<'_>) -> bool,
    ) -> Map<UnitId, UnitId> {
        let readers: BTreeSet<UnitId> = self.readers_of(name).flatten().copied().collect();
        let is_wanted = |traced: &TracedUnit<'_>| {
            traced.unit.provides().is_some() && !traced.unit.is_header() && holds(traced)
        };
        let modules: Vec<UnitId> =
            readers.into_iter().filter(|&node| program.traced(node).is_some_and(is_wanted)).collect();
        program.spread_to_importers(&modules)
    }

    /// The places at which `traced` reads a mention of `name`.
    fn places(&self, name: &[u8], traced: &TracedUnit<'_>) -> impl Iterator<Item = Place> {
        self.views.get(name).into_iter().flat_map(|views| {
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
