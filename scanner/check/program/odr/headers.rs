//! Sorts the reads of the project's files into the groups that are compared as one header.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::path::Path;

use rayon::prelude::*;

use super::fragments::Fragments;
use crate::check::program::Program;
use crate::check::program::traced_unit::TracedUnit;
use crate::graph::UnitId;
use crate::source::trace::{Event, Origin, TracedFileId, View};
use crate::unit::ViewId;
use crate::util::{Map, Set};

/// Why some files may be versions of one header. If they are not, they declare other things, and nothing is found in them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kinship<'a> {
    /// They have this name.
    Named(&'a OsStr),
    /// The header at this path chooses among them, by a condition or by a macro that names one.
    ChosenBy(&'a Path),
}

/// One unit's read of a header.
#[derive(Clone)]
pub(super) struct HeaderRead {
    pub(super) node: UnitId,
    pub(super) read: usize,
    /// The header's own view.
    view: ViewId,
    fragments: Vec<ViewId>,
}

impl HeaderRead {
    /// The views that give its code.
    pub(super) fn views(&self) -> impl Iterator<Item = ViewId> {
        [self.view].into_iter().chain(self.fragments.iter().copied())
    }
}

/// The groups that have more than one read. Each is in the order of `units`.
pub(super) fn groups(
    program: &Program<'_>,
    units: &[&TracedUnit<'_>],
    fragments: &Fragments,
) -> Vec<Vec<HeaderRead>> {
    let choices = choices(program);
    let mut groups: BTreeMap<Kinship<'_>, Vec<HeaderRead>> = BTreeMap::new();

    // The reads of all units at once would take more memory than the traces do.
    for units in units.chunks(256) {
        let of_units: Vec<_> = units.par_iter().map(|traced| of_unit(traced, &choices, fragments)).collect();
        for (kinship, read) in of_units.into_iter().flatten() {
            groups.entry(kinship).or_default().push(read);
        }
    }
    groups.into_values().filter(|reads| reads.len() > 1).collect()
}

/// A unit's reads of the project's headers. A file without a guard that is read twice is meant to differ, and is left out.
fn of_unit<'a>(
    traced: &TracedUnit<'a>,
    choices: &Set<(TracedFileId, u32)>,
    fragments: &Fragments,
) -> Vec<(Kinship<'a>, HeaderRead)> {
    let is_own = |&read: &usize| traced.view(read).origin == Origin::Project;
    let mut counts = Map::default();
    for read in (0..traced.reads.len()).filter(is_own).filter(|&read| !traced.view(read).file.is_guarded()) {
        *counts.entry(traced.view(read).file.id).or_insert(0) += 1;
    }

    let mut found = Vec::new();
    let mut in_declarations: Set<usize> = Set::default();
    let mut choosers: Map<usize, &Path> = Map::default();
    for read in traced.included_in(0..traced.reads.len()).filter(is_own) {
        if in_declarations.contains(&read) {
            continue;
        }
        let own_fragments = fragments.of(traced, read);
        in_declarations.extend(&own_fragments);
        if read == traced.source && !traced.unit.is_header() {
            continue;
        }

        let file = &traced.view(read).file;
        let is_chosen = |&header: &usize| choices.contains(&(file.id, traced.reads[header].directive));
        choosers.extend(traced.included_by(read).filter(is_chosen).map(|header| (header, &*file.path)));

        if counts.get(&file.id).is_none_or(|&count| count == 1) {
            let view_of = |read: usize| traced.reads[read].view;
            let fragments = own_fragments.into_iter().map(view_of).collect();
            let header = HeaderRead { node: traced.node, read, view: view_of(read), fragments };
            found.extend(choosers.get(&read).map(|&chooser| (Kinship::ChosenBy(chooser), header.clone())));
            found.push((Kinship::Named(file.path.file_name().unwrap_or_default()), header));
        }
    }
    found
}

/// The `#include` directives that may lead to other files in other units, each as its file and its index. Those are
/// the ones that a macro completes, and the ones that only some views of the file reach.
fn choices(program: &Program<'_>) -> Set<(TracedFileId, u32)> {
    let views: Vec<&View> =
        program.views.all().map(|(_, view)| view).filter(|view| view.origin == Origin::Project).collect();
    let mut view_counts: Map<TracedFileId, usize> = Map::default();
    let mut reach_counts: Map<(TracedFileId, u32), usize> = Map::default();
    let mut choices = Set::default();

    for view in views {
        *view_counts.entry(view.file.id).or_default() += 1;
        for reached in view.reached() {
            match reached.event {
                Event::Include { operand: [b'<' | b'"', ..] } => {
                    *reach_counts.entry((view.file.id, reached.index)).or_default() += 1;
                }
                Event::Include { .. } => drop(choices.insert((view.file.id, reached.index))),
                _ => {}
            }
        }
    }
    let conditional = reach_counts.into_iter().filter(|((file, _), count)| *count < view_counts[file]);
    choices.extend(conditional.map(|(directive, _)| directive));
    choices
}
