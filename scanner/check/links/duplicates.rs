//! `duplicate-module`: one module or partition is provided twice in a program ([module.unit]/2).
//!
//! Two objects on one command line clash. In two libraries they link without a word, and all importers get the
//! code of the first.

use crate::build_model::path_map::Locator;
use crate::build_model::{Build, LinkId};
use crate::command::link::LinkKind;
use crate::diagnostic::{Code, Diagnostic, Severity};
use crate::graph::UnitId;
use crate::settings::Compiler;
use crate::unit::Unit;
use crate::util::{Map, Set};

/// A provider in a program: its node, and the link that takes its object.
type Member = (UnitId, LinkId);

pub(super) fn check(build: &Build<'_>, locator: &Locator<'_>) -> Vec<Diagnostic> {
    let links = &build.links;
    let name_of = |node: UnitId| linked_name(build.nodes.unit(node));
    let mut providers: Map<&str, Set<UnitId>> = Map::default();
    for &node in links.all.iter().flat_map(|linked| &linked.nodes) {
        if let Some(name) = name_of(node) {
            providers.entry(name).or_default().insert(node);
        }
    }
    providers.retain(|_, nodes| nodes.len() > 1);
    if providers.is_empty() {
        return Vec::new();
    }

    let has_rival = |node: &UnitId| name_of(*node).is_some_and(|name| providers.contains_key(name));
    let contested: Vec<Vec<UnitId>> =
        links.all.iter().map(|linked| linked.nodes.iter().copied().filter(has_rival).collect()).collect();

    let mut diagnostics = Vec::new();
    let mut reported = Set::default();
    for root in links.roots() {
        let mut first: Map<Option<&str>, Member> = Map::default();
        for part in links.parts_of(root) {
            for &node in &contested[part.0] {
                let earlier = *first.entry(name_of(node)).or_insert((node, part));
                if earlier.0 != node && reported.insert((earlier.0, node)) {
                    diagnostics.push(report(build, root, [earlier, (node, part)], locator));
                }
            }
        }
    }
    diagnostics
}

/// The module whose symbols a unit's object defines. cl.exe lets several units implement one partition.
fn linked_name(unit: &Unit) -> Option<&str> {
    let is_allowed = unit.is_header() || (unit.compiler() == Some(Compiler::Msvc) && !unit.is_interface);
    unit.provides().filter(|_| !is_allowed)
}

fn report(build: &Build<'_>, root: LinkId, members: [Member; 2], locator: &Locator<'_>) -> Diagnostic {
    let units = members.map(|(node, _)| build.nodes.unit(node));
    let holders = members.map(|(_, holder)| build.links.get(holder));
    let flags = units.map(|unit| unit.command.as_ref().map(|command| &command.flags.args));

    let is_msvc = units[0].compiler() == Some(Compiler::Msvc);
    let has_same_source = build.files(members[0].0).source == build.files(members[1].0).source;
    let is_hidden = |side: usize| {
        holders[side].kind == LinkKind::SharedLibrary && (is_msvc || super::hides_symbols(units[side]))
    };

    let (severity, effect) =
        if members[0].1 == members[1].1 && holders[0].kind != LinkKind::Archive && !is_msvc {
            (Severity::Error, "and the linker will refuse the second")
        } else if has_same_source && flags[0] == flags[1] {
            (Severity::Note, "which is harmless while both come from one source with the same flags")
        } else if members[0].1 != members[1].1 && (is_hidden(0) || is_hidden(1)) {
            (Severity::Note, "which is harmless while its shared library hides its symbols")
        } else {
            (Severity::Warning, "and the importers of both may run the code of the first")
        };
    let help = if has_same_source {
        "compile it in one library, and link that wherever it is needed"
    } else {
        "rename one of the two; a module's name is global, even in a PRIVATE file set"
    };

    let name = units[0].provides().unwrap_or_default();
    let headline =
        format!("{} has the module `{name}` twice, {effect}", locator.show(&build.links.get(root).output));
    Diagnostic {
        import: Some(name.to_owned()),
        ..Diagnostic::new(severity, Code::DuplicateModule, &units[1].path, headline)
    }
    .with_unit(units[0], format!("in {}", locator.show(&holders[0].output)))
    .with_unit(units[1], format!("in {}", locator.show(&holders[1].output)))
    .with_cause(name)
    .with_help(help)
}
