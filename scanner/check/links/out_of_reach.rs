//! `unlinked-module`: a module is in a shared library of the program, but the linker can't use its symbols there.
//!
//! Whether an importer needs those symbols shows only in its object, so nothing is said before that is compiled.

use std::path::Path;

use super::symbols::{Symbols, Wanted};
use crate::build_model::path_map::Locator;
use crate::build_model::{Build, LinkId};
use crate::command::link::LinkKind;
use crate::diagnostic::{Code, Diagnostic, Severity};
use crate::graph::UnitId;
use crate::settings::Compiler;
use crate::util::{Map, Set, files};

pub(super) fn check(build: &Build<'_>, locator: &Locator<'_>) -> Vec<Diagnostic> {
    let links = &build.links;
    if links.all.iter().all(|linked| linked.kind != LinkKind::SharedLibrary) {
        return Vec::new();
    }

    let mut holders: Map<UnitId, Vec<LinkId>> = Map::default();
    for id in links.ids() {
        links.get(id).nodes.iter().for_each(|&node| holders.entry(node).or_default().push(id));
    }
    let mut copies: Map<&Path, Vec<UnitId>> = Map::default();
    for node in build.nodes.ids().filter(|&node| build.files(node).is_bmi_for_consumer) {
        build.files(node).source.iter().for_each(|source| copies.entry(source).or_default().push(node));
    }
    let hidden = |node: UnitId| {
        let copies = build.files(node).source.as_deref().and_then(|source| copies.get(source));
        hidden_initializer(build, node, copies.map_or(&[], Vec::as_slice), &holders, locator)
    };
    let mut diagnostics: Vec<Diagnostic> = build.nodes.ids().filter_map(hidden).collect();

    let programs = links.ids().filter(|&id| links.get(id).kind == LinkKind::Program);
    diagnostics.extend(programs.filter_map(|program| behind_other_library(build, program, locator)));
    diagnostics
}

/// GCC hides a module's initializer under `-fvisibility=hidden`, and no attribute in the source exports it. `copies` are
/// the BMIs that CMake makes of the same source for other targets.
fn hidden_initializer(
    build: &Build<'_>,
    provider: UnitId,
    copies: &[UnitId],
    holders: &Map<UnitId, Vec<LinkId>>,
    locator: &Locator<'_>,
) -> Option<Diagnostic> {
    let unit = build.nodes.unit(provider);
    let name =
        unit.provides().filter(|_| unit.compiler() == Some(Compiler::Gcc) && super::hides_symbols(unit))?;
    let &[library] = &holders.get(&provider)?[..] else { return None };
    let library_file =
        Some(build.links.get(library)).filter(|linked| linked.kind == LinkKind::SharedLibrary)?;

    let wanted = Wanted::of(name);
    let parts = build.links.parts_of(library);
    let is_outside =
        |node: &UnitId| holders.get(node).is_some_and(|own| own.iter().any(|link| !parts.contains(link)));
    let needs_it = |&node: &UnitId| {
        Symbols::of_current_object(build, node).is_some_and(|symbols| symbols.needs_initializer(&wanted))
    };
    let importers = copies.iter().chain([&provider]).flat_map(|&node| build.nodes.importers(node));
    let importer = importers.filter(is_outside).find(needs_it)?;
    Symbols::of_current_object(build, provider).filter(|symbols| symbols.hides_initializer(&wanted))?;

    let (importer, library) = (build.nodes.unit(importer), locator.show(&library_file.output));
    let import = importer.imports.iter().find(|import| import.name == name)?;
    let headline =
        format!("`{}` needs the initializer of `{name}`, which GCC hides in {library}", importer.label());
    Some(
        Diagnostic::at_import(Severity::Error, Code::UnlinkedModule, importer, import, headline)
            .with_unit(unit, format!("is compiled with {}", super::HIDING_FLAG))
            .with_cause(&library)
            .with_help(format!(
                "compile the module's interfaces without {}, or make {library} a static library",
                super::HIDING_FLAG
            )),
    )
}

/// A linker does not take a program's symbols from a shared library that only another shared library names.
fn behind_other_library(build: &Build<'_>, program: LinkId, locator: &Locator<'_>) -> Option<Diagnostic> {
    let (links, graph) = (&build.links, &build.nodes);
    let linked = links.get(program);
    let is_behind =
        |part: &LinkId| links.get(*part).kind == LinkKind::SharedLibrary && !linked.libraries.contains(part);
    let (behind, named): (Vec<LinkId>, Vec<LinkId>) =
        links.parts_of(program).into_iter().partition(is_behind);
    if behind.is_empty() || linked.has_unknown_input {
        return None;
    }

    let modules_of = |link: LinkId| {
        links
            .get(link)
            .nodes
            .iter()
            .filter_map(move |&node| Some((graph.unit(node).provides()?, (node, link))))
    };
    let in_reach: Set<&str> = named.into_iter().flat_map(modules_of).map(|(name, _)| name).collect();
    let out_of_reach: Map<&str, (UnitId, LinkId)> =
        behind.into_iter().flat_map(modules_of).filter(|(name, _)| !in_reach.contains(name)).collect();

    // A program that was linked after its objects were compiled shows that this linker has other rules.
    let is_unlinked = |&node: &UnitId| {
        build.files(node).objects().any(|object| files::modified(object) > files::modified(&linked.output))
    };
    if out_of_reach.is_empty() || !linked.nodes.iter().any(is_unlinked) {
        return None;
    }

    linked.nodes.iter().find_map(|&node| {
        let symbols = Symbols::of_current_object(build, node)?;
        let needed = out_of_reach.iter().filter(|(name, _)| symbols.needs_any(&Wanted::of(name)));
        let (name, &(provider, library)) = needed.min_by_key(|(name, _)| **name)?;

        let (program, library) = (locator.show(&linked.output), locator.show(&links.get(library).output));
        let importer = graph.unit(node);
        let headline = format!(
            "{program} has `{}`, which uses `{name}`, but gets {library} only through another shared library",
            importer.label()
        );
        Some(
            Diagnostic::new(Severity::Error, Code::UnlinkedModule, &importer.path, headline)
                .with_unit(graph.unit(provider), format!("is in {library}"))
                .with_cause(&library)
                .with_help(format!(
                    "link {library} into {program}; in CMake, make the link to its target PUBLIC"
                )),
        )
    })
}
