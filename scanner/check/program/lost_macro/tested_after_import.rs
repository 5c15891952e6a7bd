//! A condition tests a macro that only an imported module saw.
//!
//! Most macros that a module sees and its importer lacks are so by design. So the macro must come from a header and be no
//! include guard, the module must not read the testing file itself, and the condition must come out otherwise with it.

use rayon::prelude::*;

use super::{Mentions, are_other_numbers, import_reaching};
use crate::check::program::traced_unit::{LineKind, TracedUnit};
use crate::check::program::{Program, first_of_each, header_name, show};
use crate::diagnostic::{Code, Diagnostic, Severity, Subject};
use crate::graph::UnitId;
use crate::source::trace::{Condition, Event, Expander, Origin, Place, Scope, View, words};
use crate::unit::{Import, ViewId};
use crate::util::memo::Memo;
use crate::util::{Map, Set};

const FEATURE_TEST_PREFIX: &[u8] = b"__cpp_lib_";

/// Each parser that Bison or yacc generates has its own macros of these names.
const PARSER_PREFIX: &[u8] = b"YY";

/// A name in a condition, or in the body of a macro that the condition uses.
#[derive(Clone, Copy)]
struct Test<'a> {
    name: &'a [u8],
    line: u32,
    condition: Condition<'a>,
}

pub(super) fn check<'a>(program: &Program<'a>, importers: &[&TracedUnit<'a>]) -> Vec<Diagnostic> {
    let late_views: Set<ViewId> =
        importers.iter().flat_map(|traced| late_reads(traced).map(|read| traced.reads[read].view)).collect();
    let mut tests: Map<ViewId, Vec<Test<'a>>> =
        late_views.into_iter().map(|id| (id, tests_in(program.views.get(id)))).collect();
    let definitions =
        Mentions::in_definitions(program, &tests.values().flatten().map(|test| test.name).collect());
    tests.values_mut().for_each(|tests| tests.retain(|test| definitions.has(test.name)));

    let from_header = |name: &[u8], module: &TracedUnit<'_>| {
        definitions.places(name, module).find(|place| {
            let view = module.view(place.read);
            matches!(view.origin, Origin::Project | Origin::Toolchain)
                && place.read != module.source
                && view.file.guard.as_deref() != Some(name)
        })
    };
    let reaches: Memo<Vec<u8>, Map<UnitId, UnitId>> = Memo::default();
    let of_unit = |traced: &&TracedUnit<'a>| {
        let mut findings = Vec::new();
        let mut settled = Set::default();
        for read in late_reads(traced) {
            for test in &tests[&traced.reads[read].view] {
                let place = Place { read, line: test.line };
                // In the source itself, a definition may come too late for the test.
                let own = definitions.is_read_by(test.name, traced).then(|| {
                    let first = (read == traced.source).then(|| definitions.places(test.name, traced));
                    first?
                        .min_by_key(|&own| traced.source_line(own))
                        .filter(|&own| traced.source_line(own) > test.line)
                });
                if settled.contains(test.name) || own == Some(None) {
                    continue;
                }
                let reach = reaches.get(test.name, |_| {
                    definitions.spread(program, test.name, |module| from_header(test.name, module).is_some())
                });
                let Some((import, module)) =
                    import_reaching(traced, reach, |line| traced.is_before(line, place))
                else {
                    continue;
                };
                let Some(module) = program.traced(module) else { continue };

                let Some(defined) = from_header(test.name, module) else { continue };
                let is_excused = own
                    .flatten()
                    .is_some_and(|own| makes_up_for_it(test, [(traced, own), (module, defined)]));

                if !is_excused && is_fault(traced, place, test, module) {
                    settled.insert(test.name);
                    let key = (traced.view(read).file.id, test.name);
                    findings.push((key, report(traced, place, test, import, module, defined)));
                }
            }
        }
        findings
    };

    let mut diagnostics = first_of_each(importers.par_iter().flat_map_iter(of_unit).collect());
    diagnostics
        .par_extend(program.own_units().filter_map(|traced| feature_test_without_header(program, traced)));
    diagnostics
}

/// The project's files that a unit reads in part or whole after its first import.
fn late_reads(traced: &TracedUnit<'_>) -> impl Iterator<Item = usize> {
    let (first, ..) = traced.imports[0];
    let around =
        [traced.source].into_iter().chain((first.place.read != traced.source).then_some(first.place.read));
    let after = traced.included_in(first.next_read..traced.reads.len()).filter(|&read| read != traced.source);
    around.chain(after).filter(|&read| traced.view(read).origin == Origin::Project)
}

fn tests_in(view: &View) -> Vec<Test<'_>> {
    let bodies: Map<&[u8], &[u8]> = view.definitions().map(|(name, body, _)| (name, body)).collect();
    let tests = view.conditions().flat_map(|(line, condition)| {
        let mut names: Vec<&[u8]> = words(condition.text).collect();
        let mut seen: Set<&[u8]> = names.iter().copied().collect();
        let mut next = 0;
        while let Some(name) = names.get(next) {
            let body = bodies.get(name).copied().unwrap_or_default();
            names.extend(words(body).filter(|name| seen.insert(name)));
            next += 1;
        }
        names.into_iter().map(move |name| Test { name, line, condition })
    });
    let is_own = |name: &[u8]| name.starts_with(PARSER_PREFIX) || view.file.guard.as_deref() == Some(name);
    tests.filter(|test| test.condition.holds.is_some() && !is_own(test.name)).collect()
}

/// Whether a source that defines the macro after its test loses nothing by that. Each side comes with its definition.
fn makes_up_for_it(test: &Test<'_>, sides: [(&TracedUnit<'_>, Place); 2]) -> bool {
    let [(traced, own), (module, theirs)] = sides;
    let mut around = traced.view(traced.source).conditions_around(traced.source_line(own));
    if !around.any(|condition| condition.end_line == test.condition.end_line) {
        // The header comes too late, or the source has another macro of that name.
        return traced.view(own.read).file.id != module.view(theirs.read).file.id;
    }

    // The test only asks whether a default is needed.
    let [own_value, their_value] = sides.map(|(unit, place)| {
        let mut definitions = unit.view(place.read).definitions();
        definitions.find(|&(.., line)| line == place.line).map_or(&b""[..], |(_, body, _)| body)
    });
    module.view(theirs.read).origin != Origin::Project || !are_other_numbers(own_value, their_value)
}

fn is_fault(traced: &TracedUnit<'_>, place: Place, test: &Test<'_>, module: &TracedUnit<'_>) -> bool {
    let view = traced.view(place.read);
    if module.has_read(view.file.id) || only_guards_against(view, test) {
        return false;
    }

    let own = traced.views.macros_at(traced.reads, Scope::All, Some(place));
    let theirs = traced.views.macros_at(module.reads, Scope::All, None);
    theirs.contains_key(test.name)
        && Expander::with(traced.views, |expander| {
            let values = [
                expander.evaluate(&test.condition, &[&own]),
                expander.evaluate(&test.condition, &[&own, &theirs]),
            ];
            matches!(values, [Some(without), Some(with)] if without != with)
        })
}

/// Whether the branch that was not taken only gets rid of the macro, or complains that it has leaked.
fn only_guards_against(view: &View, test: &Test<'_>) -> bool {
    let is_defence = |text: &[u8]| {
        let first = words(text).next().unwrap_or_default();
        first == b"static_assert"
            || (text.starts_with(b"#") && [&b"undef"[..], b"error", b"warning", b"pragma"].contains(&first))
    };
    let text = view.file.text_before(test.condition.end_line);
    test.condition.holds == Some(false)
        && text.lines().filter(|(line, _)| *line > test.line).all(|(_, text)| is_defence(text))
}

fn report(
    traced: &TracedUnit<'_>,
    place: Place,
    test: &Test<'_>,
    import: &Import,
    module: &TracedUnit<'_>,
    defined: Place,
) -> Diagnostic {
    let name = show(test.name);
    let header = module.view(defined.read);
    // The library's inner headers must not be included by themselves.
    let chain = module.include_chain(defined.read);
    let is_public = |&read: &usize| module.view(read).origin == Origin::Toolchain;
    let public =
        chain.iter().map(|place| place.read).find(is_public).map_or(header, |read| module.view(read));
    let cure =
        if test.name.starts_with(FEATURE_TEST_PREFIX) { "<version>".to_owned() } else { header_name(public) };

    let headline = format!(
        "`{name}` is tested in {}, but only the imported `{}` saw it",
        traced.unit.place(),
        module.unit.label()
    );
    let location = traced.location(place);
    Diagnostic {
        import: Some(import.name.clone()),
        ..Diagnostic::at(Severity::Warning, Code::LostMacro, &location, headline)
    }
    .with_line(traced.unit, &location, "finds it undefined")
    .with_line(module.unit, &module.location(defined), "defines it")
    .about(Subject::Header(header.file.path.to_path_buf()))
    .with_cause(&*name)
    .about(Subject::Macro(name.into_owned()))
    .with_help(format!("include {cure} before the imports; a module exports no macro"))
}

/// The same fault for a `std` whose source is not known. It is certain if the source includes nothing before the test.
fn feature_test_without_header(program: &Program<'_>, traced: &TracedUnit<'_>) -> Option<Diagnostic> {
    let graph = &program.build.nodes;
    let (import, found) =
        graph.imports(traced.node).find(|(import, _)| import.is_standard() && !import.uncertain)?;
    let view = traced.view(traced.source);
    let has_other_macros = graph.unit(traced.node).imports.iter().any(Import::is_header)
        || traced.reads.len() > traced.source + 1;
    let is_forced =
        traced.unit.command.as_ref().is_some_and(|command| command.flags.forced.files().next().is_some());
    if has_other_macros || is_forced || found.provider().is_some_and(|std| program.traced(std).is_some()) {
        return None;
    }

    let after = traced.first(LineKind::Import).and(import.location.as_ref())?.line;
    let mut reached = view.reached().take_while(|reached| {
        !matches!(reached.event, Event::Include { .. })
            && view.first_uncertain_line().is_none_or(|uncertain| reached.line <= uncertain)
    });
    let (name, line) = reached.find_map(|reached| match reached.event {
        Event::Condition(condition) if reached.line > after => {
            let name = words(condition.text).find(|name| name.starts_with(FEATURE_TEST_PREFIX))?;
            (!only_guards_against(view, &Test { name, line: reached.line, condition }))
                .then(|| (show(name), reached.line))
        }
        _ => None,
    })?;

    let headline = format!(
        "`{name}` is tested in {}, but only the imported `{}` saw it",
        traced.unit.place(),
        import.name
    );
    Some(
        Diagnostic::at(Severity::Warning, Code::LostMacro, &view.file.location(line), headline)
            .with_import(traced.unit, import, "brings no macro")
            .with_cause(&*name)
            .about(Subject::Macro(name.into_owned()))
            .with_help("include <version> before the imports; a module exports no macro"),
    )
}
