//! Chooses by flags where nothing else tells providers apart.
//!
//! A build that compiles a module once for each configuration need not keep their objects in folders of their
//! own. An importer then means the compilation that has its flags, however near another one lies.

use std::path::Path;
use std::sync::Arc;

use crate::graph::{Resolution, UnitId};
use crate::unit::Unit;
use crate::util::Map;

/// The compilations of each source that provides a module, by their flags.
pub(super) struct Variants<'a> {
    nodes: &'a [Unit],
    /// By the source, and the address of the flags.
    by_flags: Map<(&'a Path, usize), UnitId>,
    /// By the source, and the flags that a compiler compares across an import.
    by_dialect: Map<(&'a Path, Dialect<'a>), UnitId>,
}

type Dialect<'a> = (&'a str, &'a [Vec<String>]);

fn flags_of(unit: &Unit) -> Option<(usize, Dialect<'_>)> {
    let flags = &unit.command.as_ref()?.flags;
    Some((Arc::as_ptr(flags).addr(), (&flags.compiler, &flags.language_flags)))
}

impl<'a> Variants<'a> {
    pub(super) fn new(nodes: &'a [Unit]) -> Self {
        let providers = || nodes.iter().enumerate().filter(|(_, unit)| unit.provides().is_some());
        let mut counts: Map<&Path, usize> = Map::default();
        providers().for_each(|(_, unit)| *counts.entry(&unit.path).or_default() += 1);

        let mut variants = Self { nodes, by_flags: Map::default(), by_dialect: Map::default() };
        for (index, unit) in providers().filter(|(_, unit)| counts[&*unit.path] > 1 && !unit.is_library()) {
            let Some((address, dialect)) = flags_of(unit) else { continue };
            variants.by_flags.entry((&unit.path, address)).or_insert(UnitId::new(index));
            variants.by_dialect.entry((&unit.path, dialect)).or_insert(UnitId::new(index));
        }
        variants
    }

    /// Improves on a choice by nearness. Only a variant that `is_allowed` may take the chosen one's place.
    pub(super) fn refine(
        &self,
        importer: UnitId,
        nearest: Resolution,
        is_allowed: impl Fn(UnitId) -> bool,
    ) -> Resolution {
        let Some((address, dialect)) = flags_of(&self.nodes[importer.index()]) else { return nearest };
        let has_same_flags =
            |id: &UnitId| flags_of(&self.nodes[id.index()]).is_some_and(|flags| flags.0 == address);

        match &nearest {
            Resolution::Found(found) if !self.by_flags.is_empty() && !has_same_flags(found) => {
                let chosen = &self.nodes[found.index()];
                let has_same_dialect = flags_of(chosen).is_some_and(|flags| flags.1 == dialect);
                let by_dialect =
                    if has_same_dialect { None } else { self.by_dialect.get(&(&*chosen.path, dialect)) };
                let variant = self.by_flags.get(&(&*chosen.path, address)).or(by_dialect).copied();

                let provides_it = |id: &UnitId| self.nodes[id.index()].provides() == chosen.provides();
                variant.filter(provides_it).filter(|&id| is_allowed(id)).map_or(nearest, Resolution::Found)
            }
            Resolution::Ambiguous(rivals) => {
                let mut alike = rivals.iter().copied().filter(has_same_flags);
                match (alike.next(), alike.next()) {
                    (Some(only), None) => Resolution::Found(only),
                    _ => nearest,
                }
            }
            _ => nearest,
        }
    }
}
