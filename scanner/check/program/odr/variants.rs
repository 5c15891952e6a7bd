//! Finds the headers that connected units may see in different ways, without expanding any.
//!
//! Two reads of a header give the same code if the same lines are active, and if the macros that those lines name have
//! the same definitions. Only a macro that has several definitions in the project, or that a command or a source
//! defines, can differ at all.

use rayon::prelude::*;
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::find_clash;
use super::fragments::Fragments;
use super::headers::{self, HeaderRead};
use crate::check::program::Program;
use crate::check::program::traced_unit::TracedUnit;
use crate::graph::UnitId;
use crate::source::trace::{Origin, View, words};
use crate::unit::ViewId;
use crate::util::{Map, Set};

/// The reads of a header that surely give the same code, each as a unit and an index.
pub(super) struct Variant {
    pub(super) reads: Vec<(UnitId, usize)>,
}

/// What the code of one view depends on.
struct Shape<'a> {
    /// A hash of the active lines.
    code: u64,
    /// The macros that may differ, and that it names itself or through others.
    macros: Vec<&'a [u8]>,
}

/// The variants of each header that has two which imports bring together.
pub(super) fn find(program: &Program<'_>, fragments: &Fragments) -> Vec<Vec<Variant>> {
    let is_connected = |traced: &&TracedUnit<'_>| {
        !traced.imports.is_empty() || program.joined_with(traced.node).next().is_some()
    };
    let units: Vec<&TracedUnit<'_>> =
        program.own_units().filter(is_connected).filter(|traced| traced.is_certain()).collect();

    let macros = VaryingMacros::new(program, &units);
    let headers = headers::groups(program, &units, fragments);
    headers.par_iter().filter_map(|reads| of_header(program, reads, &macros)).collect()
}

fn of_header(
    program: &Program<'_>,
    reads: &[HeaderRead],
    macros: &VaryingMacros<'_>,
) -> Option<Vec<Variant>> {
    // The text is read only if the branches differ, or if the units that read it differ in some macro.
    if reads.iter().all(|read| read.views().eq(reads[0].views())) && macros.is_alike_in(reads) {
        return None;
    }

    let mut shapes: Map<ViewId, Shape<'_>> = Map::default();
    let mut label = |read: &HeaderRead| {
        read.views().fold(0, |label: u64, id| {
            let shape = shapes.entry(id).or_insert_with(|| macros.shape_of(program.views.get(id)));
            let values = shape.macros.iter().map(|name| macros.value_in(read.node, name));
            label.rotate_left(1) ^ values.fold(shape.code, u64::wrapping_add)
        })
    };
    let labelled: Vec<(UnitId, u64)> = reads.iter().map(|read| (read.node, label(read))).collect();

    // A unit may read several files of the group.
    let of_unit = |own: &[(UnitId, u64)]| {
        (own[0].0, own.iter().fold(0, |sum: u64, (_, label)| sum.wrapping_add(*label)))
    };
    find_clash(program, &labelled.chunk_by(|one, other| one.0 == other.0).map(of_unit).collect::<Vec<_>>())?;

    let mut places: Map<u64, usize> = Map::default();
    let mut variants: Vec<Variant> = Vec::new();
    for (read, &(_, label)) in reads.iter().zip(&labelled) {
        let place = *places.entry(label).or_insert(variants.len());
        variants.extend((place == variants.len()).then(|| Variant { reads: Vec::new() }));
        variants[place].reads.push((read.node, read.read));
    }
    Some(variants)
}

/// The macros that may have different definitions in two units.
struct VaryingMacros<'a> {
    /// For each of those, and for each macro whose body leads to one: the ones that it leads to.
    leads_to: Map<&'a [u8], Vec<&'a [u8]>>,
    /// By unit, a hash of all the definitions that it reads of each.
    values: Map<UnitId, Map<&'a [u8], u64>>,
}

impl<'a> VaryingMacros<'a> {
    fn new(program: &Program<'a>, units: &[&TracedUnit<'a>]) -> Self {
        let sources: Set<ViewId> = units.iter().map(|traced| traced.reads[traced.source].view).collect();
        let mut is_read = Set::default();
        units.iter().for_each(|traced| is_read.extend(traced.reads.iter().map(|read| read.view)));
        let views: Vec<(ViewId, &View)> = program
            .views
            .all()
            .filter(|(id, view)| view.origin != Origin::Toolchain && is_read.contains(id))
            .collect();

        // A macro of the compiler or of the commands is the same everywhere if all of those have it.
        let count_of = |origin: Origin| views.iter().filter(|(_, view)| view.origin == origin).count();
        let totals = [Origin::Predefined, Origin::CommandLine].map(|origin| (origin, count_of(origin)));
        let mut first: Map<&[u8], (&[u8], Origin, usize)> = Map::default();
        let mut varying: Set<&[u8]> = Set::default();
        for (id, view) in &views {
            for (name, body, _) in view.definitions() {
                let (known, origin, count) = first.entry(name).or_insert((body, view.origin, 0));
                *count += 1;
                if *known != body || *origin != view.origin || sources.contains(id) {
                    varying.insert(name);
                }
            }
        }
        let is_partial = |origin: Origin, count: usize| {
            totals.iter().any(|&(known, total)| known == origin && count != total)
        };
        varying.extend(
            first.iter().filter(|(_, (_, origin, count))| is_partial(*origin, *count)).map(|(name, _)| *name),
        );

        let of_view = |&(id, view): &(ViewId, &'a View)| {
            let own = view.definitions().filter(|(name, ..)| varying.contains(name));
            (id, own.map(|(name, body, _)| (name, xxh3_64(&[name, body].concat()))).collect::<Vec<_>>())
        };
        let by_view: Map<ViewId, Vec<(&[u8], u64)>> =
            views.iter().map(of_view).filter(|(_, own)| !own.is_empty()).collect();
        let of_unit = |traced: &&TracedUnit<'a>| {
            let mut values: Map<&[u8], u64> = Map::default();
            for &(name, hash) in traced.reads.iter().filter_map(|read| by_view.get(&read.view)).flatten() {
                let value = values.entry(name).or_default();
                *value = value.rotate_left(1) ^ hash;
            }
            (traced.node, values)
        };
        let values = units.par_iter().map(of_unit).collect::<Vec<_>>().into_iter().collect();
        Self { leads_to: Self::follow_bodies(&views, &varying), values }
    }

    fn follow_bodies(views: &[(ViewId, &'a View)], varying: &Set<&'a [u8]>) -> Map<&'a [u8], Vec<&'a [u8]>> {
        let mut users: Map<&[u8], Set<&[u8]>> = Map::default();
        for (name, body, _) in
            views.iter().filter(|_| !varying.is_empty()).flat_map(|(_, view)| view.definitions())
        {
            for word in words(body) {
                users.entry(word).or_default().insert(name);
            }
        }

        let mut leads_to: Map<&[u8], Vec<&[u8]>> = Map::default();
        for &root in varying {
            let mut pending = vec![root];
            while let Some(name) = pending.pop() {
                let roots = leads_to.entry(name).or_default();
                if roots.last() != Some(&root) {
                    roots.push(root);
                    pending.extend(users.get(name).into_iter().flatten());
                }
            }
        }
        leads_to
    }

    fn value_in(&self, node: UnitId, name: &[u8]) -> u64 {
        self.values[&node].get(name).copied().unwrap_or(0)
    }

    fn is_alike_in(&self, reads: &[HeaderRead]) -> bool {
        reads.iter().all(|read| self.values[&read.node] == self.values[&reads[0].node])
    }

    fn shape_of(&self, view: &View) -> Shape<'a> {
        let text = view.file.text();
        let mut code = Xxh3::new();
        let mut macros: Set<&[u8]> = Set::default();
        for (_, line) in text.code(view) {
            code.update(line);
            macros.extend(words(line).filter_map(|word| self.leads_to.get(word)).flatten());
        }
        Shape { code: code.digest(), macros: macros.into_iter().collect() }
    }
}
