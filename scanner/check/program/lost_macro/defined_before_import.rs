//! A source defines a library's setting before it imports the library, as it did before it included it.
//!
//! The module was compiled without the macro. It counts as meant for the module if that tests it and has another value,
//! and if nothing that the source itself reads has any use for it, or the module has another number for it.

use rayon::prelude::*;

use super::{Mentions, are_other_numbers, hardening, import_reaching};
use crate::check::program::traced_unit::{LineKind, TracedUnit};
use crate::check::program::{Program, first_of_each, show};
use crate::diagnostic::{Code, Diagnostic, Severity, Subject};
use crate::graph::UnitId;
use crate::source::trace::{Origin, Place, Scope, words};
use crate::util::Map;
use crate::util::memo::Memo;

pub(super) fn check<'a>(program: &Program<'a>, importers: &[&TracedUnit<'a>]) -> Vec<Diagnostic> {
    let wanted = importers.iter().flat_map(|traced| settings(traced).map(|(name, ..)| name)).collect();
    let tests = Mentions::in_conditions(program, &wanted);
    let reaches: Memo<Vec<u8>, Map<UnitId, UnitId>> = Memo::default();

    let judge = |traced: &TracedUnit<'a>, (name, value, place): (&'a [u8], &[u8], Place)| {
        if !tests.has(name) || tests.is_read_by(name, traced) || !is_of_settings(traced, place.read) {
            return None;
        }
        let reach = reaches.get(name, |_| tests.spread(program, name, |_| true));
        let (import, module) = import_reaching(traced, reach, |import| {
            import.kind == LineKind::Import && !traced.is_before(import, place)
        })?;
        let module = program.traced(module).filter(|module| module.is_certain())?;

        let theirs = program.views.macros_at(module.reads, Scope::All, None).get(name).copied();
        // `-DX` and `#define X` give other values, and mean the same.
        let is_same = |other: &[u8]| {
            other == value.trim_ascii()
                || [other, value.trim_ascii()].iter().all(|text| matches!(*text, b"" | b"1"))
        };
        let is_other_number = theirs.is_some_and(|theirs| are_other_numbers(theirs.value(), value));
        if theirs.is_some_and(|theirs| is_same(theirs.value()))
            || (!is_other_number && has_own_use(traced, name, place))
            || module.has_read(traced.view(place.read).file.id)
        {
            return None;
        }

        let key = (traced.view(place.read).file.id, name);
        let tested = tests.places(name, module).next()?;
        let (name, location) = (show(name), traced.location(place));
        let state = theirs.map_or_else(
            || "tests it, and lacks it".to_owned(),
            |theirs| format!("tests it, and has it as `{}`", show(theirs.value())),
        );
        let headline = format!(
            "{} defines `{name}` before it imports `{}`, and the module never sees it",
            traced.unit.place(),
            import.name
        );
        let diagnostic = Diagnostic {
            import: Some(import.name.clone()),
            ..Diagnostic::at(Severity::Warning, Code::LostMacro, &location, headline)
        }
        .with_line(traced.unit, &location, "defines it")
        .with_line(module.unit, &module.location(tested), state)
        .about(Subject::Header(module.view(tested.read).file.path.to_path_buf()))
        .with_help(format!(
            "define `{name}` in the command that compiles `{}`, and remove it here",
            module.unit.label()
        ))
        .with_cause(&*name)
        .about(Subject::Macro(name.into_owned()));
        Some((key, diagnostic))
    };
    let findings = importers
        .par_iter()
        .flat_map_iter(|traced| settings(traced).filter_map(|setting| judge(traced, setting)));
    first_of_each(findings.collect())
}

/// The name, the value and the place of each macro without parameters that the source defines before its last import,
/// by itself or through a header that it names.
fn settings<'a>(traced: &TracedUnit<'a>) -> impl Iterator<Item = (&'a [u8], &'a [u8], Place)> {
    let last_import = traced.imports.last().map_or(0, |(line, ..)| line.source_line);
    let is_plain_header = |&read: &usize| {
        traced.view(read).origin == Origin::Project
            && traced.reads[read].nested == 0
            && !traced.is_header_unit(read)
    };
    let headers = traced.included_by(traced.source).filter(is_plain_header);

    [traced.source].into_iter().chain(headers).flat_map(move |read| {
        let view = traced.view(read);
        let is_setting = move |&(name, body, place): &(&[u8], &[u8], Place)| {
            !body.starts_with(b"(")
                && !hardening::MACROS.contains(&name)
                && view.file.guard.as_deref() != Some(name)
                && (read != traced.source || place.line < last_import)
        };
        view.definitions()
            .map(move |(name, body, line)| (name, body, Place { read, line }))
            .filter(is_setting)
    })
}

/// Whether `read` is the source, or a header that holds nothing but settings. Any other has macros for its own code.
fn is_of_settings(traced: &TracedUnit<'_>, read: usize) -> bool {
    let view = traced.view(read);
    read == traced.source || view.file.text().code(view).next().is_none()
}

/// Whether the source or a header of the project names the macro anywhere but on the line that defines it.
fn has_own_use(traced: &TracedUnit<'_>, name: &[u8], defined_at: Place) -> bool {
    (traced.source..traced.reads.len()).filter(|&read| traced.view(read).origin == Origin::Project).any(
        |read| {
            let view = traced.view(read);
            let is_use = |&(line, text): &(u32, &[u8])| {
                Place { read, line } != defined_at && words(text).next() != Some(b"undef")
            };
            view.file
                .text()
                .reached_lines(view)
                .filter(is_use)
                .any(|(_, text)| words(text).any(|word| word == name))
        },
    )
}
