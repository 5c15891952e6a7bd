//! `unexported-partition`: the primary interface must export every interface partition ([module.unit]/3).
//!
//! GCC refuses a primary interface that imports such a partition. Otherwise no compiler speaks, and the importers go
//! without the partition's names, so that a call may take another overload.

use std::cell::LazyCell;

use super::Program;
use super::refusal::RefusedBy;
use crate::diagnostic::{Code, Diagnostic, Severity, Subject};
use crate::graph::{Graph, Resolution, UnitId};
use crate::source::Outline;
use crate::unit::{Import, Kind, Unit};
use crate::util::{Map, Set};

/// What a primary interface does with the partitions of its module, by their names.
#[derive(Default)]
struct Reach<'a> {
    exported: Set<String>,
    /// The first import of each that is imported, with its importer.
    imported: Map<&'a str, (UnitId, &'a Import)>,
    /// A partition that it exports is not among the units, and may export any other.
    is_open: bool,
}

pub(super) fn check(program: &Program<'_>) -> Vec<Diagnostic> {
    let graph = &program.build.nodes;
    let mut primaries: Map<&str, Vec<UnitId>> = Map::default();
    for node in graph.ids().filter(|&node| graph.unit(node).kind == Kind::Primary) {
        primaries.entry(graph.unit(node).module().unwrap_or_default()).or_default().push(node);
    }

    let imported: LazyCell<Set<&str>, _> =
        LazyCell::new(|| graph.units().iter().flat_map(Unit::imports).map(Import::name).collect());
    let mut reaches: Map<UnitId, Reach<'_>> = Map::default();
    let mut seen = Set::default();
    let mut diagnostics = Vec::new();
    for partition in graph.units().iter().filter(|unit| unit.kind == Kind::Partition && unit.is_interface) {
        let name = partition.provides().unwrap_or_default();
        if !seen.insert(name) {
            continue;
        }
        let Some(primaries) = partition.module().and_then(|module| primaries.get(module)) else {
            // Where some unit imports the module, a `missing-import` says so.
            if partition.module().is_some_and(|module| !imported.contains(module)) {
                diagnostics.extend(without_primary(program, partition));
            }
            continue;
        };
        for &primary in primaries {
            reaches.entry(primary).or_insert_with(|| reach_of(graph, primary));
        }

        // A tree may hold several modules of one name. A partition that none of them imports may be any one's.
        let exports = |primary: &UnitId| reaches[primary].is_open || reaches[primary].exported.contains(name);
        let importing = primaries
            .iter()
            .find(|primary| !exports(primary) && reaches[primary].imported.contains_key(name));
        if let Some(&primary) =
            importing.or_else(|| primaries.first().filter(|_| !primaries.iter().any(exports)))
        {
            diagnostics.push(report(
                program,
                graph.unit(primary),
                partition,
                reaches[&primary].imported.get(name),
            ));
        }
    }
    diagnostics
}

/// Reports a partition of a module that has no primary interface ([module.unit]/2), if the whole build is known.
fn without_primary(program: &Program<'_>, partition: &Unit) -> Option<Diagnostic> {
    let build = program.build;
    let (name, module) = (partition.provides()?, partition.module()?);
    let is_whole = build.scanned.commands.len() > 1 && !build.scanned.is_filtered && !build.has_failures();
    if partition.command.is_none() || !is_whole {
        return None;
    }

    let headline =
        format!("no unit is the primary interface of `{module}`, so nothing exports its partition `{name}`");
    Some(
        Diagnostic::new(Severity::Warning, Code::UnexportedPartition, &partition.path, headline)
            .with_cause(module)
            .with_help(format!(
                "add a unit that says `export module {module};` and exports its partitions to the build"
            )),
    )
}

fn reach_of<'a>(graph: &Graph<'a>, primary: UnitId) -> Reach<'a> {
    let module = graph.unit(primary).module().unwrap_or_default();
    let is_partition = |name: &str| name.strip_prefix(module).is_some_and(|rest| rest.starts_with(':'));

    let mut reach = Reach::default();
    let mut seen = Set::default();
    let mut pending = vec![(primary, true)];
    while let Some((node, is_exported)) = pending.pop() {
        let unit = graph.unit(node);
        if is_exported && unit.command.is_none() && !unit.format.is_bmi() {
            // Without a command, any condition may hold in the real build.
            let conditional = Outline::read(&unit.path).unwrap_or_default().sometimes;
            reach.exported.extend(conditional.iter().map(|name| format!("{module}{name}")));
        }

        for (import, resolution) in graph.imports(node).filter(|(import, _)| is_partition(&import.name)) {
            // P1689 has no word for `export import`, and gives no lines either.
            let is_unknown = import.uncertain || (import.location.is_none() && !unit.format.is_bmi());
            let is_exported = is_exported && (import.reexported || is_unknown);
            reach.exported.extend(is_exported.then(|| import.name.clone()));
            if !import.uncertain {
                reach.imported.entry(&import.name).or_insert((node, import));
            }
            match resolution.provider() {
                Some(provider) => {
                    pending.extend(seen.insert((provider, is_exported)).then_some((provider, is_exported)))
                }
                None => reach.is_open |= is_exported || matches!(resolution, Resolution::Unreachable(_)),
            }
        }
    }
    reach
}

fn report(
    program: &Program<'_>,
    primary: &Unit,
    partition: &Unit,
    import: Option<&(UnitId, &Import)>,
) -> Diagnostic {
    let name = partition.provides().unwrap_or_default();
    let short = &name[name.find(':').unwrap_or(0)..];
    let is_refused = import.is_some()
        && !primary.format.is_bmi()
        && RefusedBy::Gcc.applies_to(primary, program.is_portable);
    let severity = if is_refused { Severity::Error } else { Severity::Warning };

    let headline = format!("`{}` does not export its interface partition `{name}`", primary.label());
    let diagnostic = match import {
        Some(&(importer, import)) => {
            let importer = program.build.nodes.unit(importer);
            let how = if import.reexported {
                "exports it, but is not exported itself"
            } else {
                "imports it without `export`"
            };
            Diagnostic::at_import(
                severity,
                Code::UnexportedPartition,
                importer,
                import,
                format!("{headline}, {}", RefusedBy::Gcc.clause()),
            )
            .with_import(importer, import, how)
        }
        None => Diagnostic {
            import: Some(name.to_owned()),
            ..Diagnostic::new(severity, Code::UnexportedPartition, &primary.path, headline)
        }
        .with_unit(primary, "never imports it"),
    };
    diagnostic.with_unit(partition, "is an interface partition").about(Subject::Unit(primary.path.clone())).with_help(format!(
        "add `export import {short};` to the primary interface; or, if no interface needs it, declare it as `module {name};` and export nothing from it"
    ))
}
