//! Explains a clash: the line at which two units part, and the macros that make them.

use std::collections::VecDeque;

use super::Side;
use crate::check::program::declarations::{self, Declaration};
use crate::check::program::{Program, header_name, show};
use crate::diagnostic::{Code, Diagnostic, Severity, Subject};
use crate::graph::UnitId;
use crate::source::trace::{Macros, Origin, Place, Scope, words};
use crate::util::Set;

/// How many macros a message names.
const MAX_MACROS: usize = 3;

/// A word that may be the name of a macro.
type Name = Vec<u8>;

/// The finding for the entity `key`, and a text that stands for its cause. The importer is the first of `sides`.
pub(super) fn report(
    program: &Program<'_>,
    sides: [Side<'_>; 2],
    meeting: UnitId,
    key: &str,
) -> Option<(String, Diagnostic)> {
    let code = sides.map(Side::code);
    let [ours, theirs] =
        [0, 1].map(|side| declarations::split(&code[side]).into_iter().find(|declared| declared.key == key));
    let declared = [ours?, theirs?];
    let views = sides.map(|side| side.traced.view(side.read));
    let units = sides.map(|side| side.traced.unit);
    let is_one_file = views[0].file.id == views[1].file.id;

    let mut lines = parting_lines(&declared);
    if is_one_file {
        // What one side lacks stands on the earlier line.
        lines = [lines[0].min(lines[1]); 2];
    }
    let places = [0, 1].map(|side| Place { read: sides[side].read, line: lines[side] });
    let macros = [0, 1]
        .map(|side| program.views.macros_at(sides[side].traced.reads, Scope::Project, Some(places[side])));
    let culprits = match is_one_file {
        true => in_declaration(sides, &declared, lines[0], &macros),
        false => in_choice(sides, &macros),
    };
    let names: Vec<String> = culprits.iter().map(|name| show(name).into_owned()).collect();

    let header = header_name(views[0]);
    let (reason, help) = match names.last() {
        Some(name) => (
            format!("because `{name}` differs"),
            format!(
                "give both units the same `{name}`; in CMake, make the definition PUBLIC on the module's target"
            ),
        ),
        None if is_one_file => (
            "because the macros before it differ".to_owned(),
            "give both units the same macros before they include it".to_owned(),
        ),
        None => (
            "because they read two versions of it".to_owned(),
            "give both units the same -I folders in the same order, or rename one of the two".to_owned(),
        ),
    };
    let importer = program.build.nodes.unit(meeting);
    let is_of_a_side = |side: &Side<'_>| {
        side.traced.node == meeting
            || (importer.module().is_some() && side.traced.unit.module() == importer.module())
    };
    let joined = match sides.iter().any(is_of_a_side) {
        true => String::new(),
        false => format!(", which {} imports together,", importer.place()),
    };
    let headline = format!(
        "`{}` and `{}`{joined} see `{}` of {header} in two ways, {reason}",
        units[0].label(),
        units[1].label(),
        declared[0].name
    );

    let mut diagnostic =
        Diagnostic::at(Severity::Warning, Code::OdrMismatch, &sides[0].traced.location(places[0]), headline);
    for (index, side) in sides.iter().enumerate() {
        let states =
            culprits.iter().map(|name| side.traced.describe(&show(name), macros[index].get(name.as_slice())));
        let version = (!is_one_file || culprits.is_empty())
            .then(|| format!("reads {}", side.traced.location(places[index])));
        let value = version.into_iter().chain(states).collect::<Vec<_>>().join(", and ");
        diagnostic = diagnostic
            .with_line(units[index], &side.traced.origin_of(side.read), value)
            .about(Subject::Header(views[index].file.path.to_path_buf()));
    }
    let cause = format!("{header} {}", names.join(" "));
    diagnostic.subjects.extend(names.iter().cloned().map(Subject::Macro));
    Some((cause, diagnostic.with_cause(names.last().unwrap_or(&header)).with_help(help)))
}

/// The line of the first token that differs, on each side.
fn parting_lines(declared: &[Declaration<'_>; 2]) -> [u32; 2] {
    let same = declared[0]
        .tokens
        .iter()
        .zip(&declared[1].tokens)
        .take_while(|(ours, theirs)| ours.text == theirs.text)
        .count();
    let start = (0..=same).rev().find(|&index| {
        // Two members may begin alike, and then the sides have parted at the start of them.
        let lines =
            declared.each_ref().map(|own| own.tokens.get(index.wrapping_sub(1)).map(|token| token.line));
        lines[0] == lines[1] && lines[0] != Some(0) || index == 0
    });
    declared.each_ref().map(|own| {
        let later = own
            .tokens
            .iter()
            .skip(start.unwrap_or(same))
            .find(|token| token.line > 0 && !matches!(&*token.text, ";"));
        later.or(own.tokens.last()).map_or(own.line, |token| token.line.max(1))
    })
}

/// The macros that differ between two reads of one file, and that bear on `line`.
fn in_declaration(
    sides: [Side<'_>; 2],
    declared: &[Declaration<'_>; 2],
    line: u32,
    macros: &[Macros<'_>; 2],
) -> Vec<Name> {
    let text = sides[0].traced.view(sides[0].read).file.text();
    let names_in = |first: u32, last: u32| -> VecDeque<Name> {
        let lines = text.lines().filter(|(number, _)| (first..=last).contains(number));
        lines.flat_map(|(_, text)| names(text)).collect()
    };

    let mut near = names_in(line, line);
    near.extend(sides.iter().flat_map(|side| tested_around(side, Place { read: side.read, line })));
    let found = differing(near, sides, macros);
    if !found.is_empty() {
        return found;
    }

    let last = declared.iter().flat_map(|own| &own.tokens).map(|token| token.line).max().unwrap_or(line);
    let mut whole = names_in(declared[0].line.min(declared[1].line), last);
    for side in sides {
        for fragment in side.fragments.of(side.traced, side.read) {
            whole.extend(side.traced.view(fragment).file.text().lines().flat_map(|(_, text)| names(text)));
        }
    }
    differing(whole, sides, macros)
}

/// The macros that made one header include another file on each side.
fn in_choice(sides: [Side<'_>; 2], macros: &[Macros<'_>; 2]) -> Vec<Name> {
    let includes = sides.map(|side| side.traced.include_chain(side.read).pop());
    let [Some(ours), Some(theirs)] = includes else { return Vec::new() };
    if sides[0].traced.view(ours.read).file.id != sides[1].traced.view(theirs.read).file.id {
        return Vec::new();
    }

    let named = sides.iter().zip([ours, theirs]).flat_map(|(side, include)| {
        let operand = side.traced.view(include.read).directive_text(side.traced.reads[side.read].directive);
        let is_computed = !matches!(operand, [b'<' | b'"', ..]);
        tested_around(side, include).into_iter().chain(names(operand).filter(move |_| is_computed))
    });
    differing(named.collect(), sides, macros)
}

fn names(text: &[u8]) -> impl Iterator<Item = Name> {
    words(text).map(<[u8]>::to_vec)
}

/// The names in the conditions that decided whether `place` is reached.
fn tested_around(side: &Side<'_>, place: Place) -> Vec<Name> {
    let conditions = side.traced.view(place.read).conditions_around(place.line);
    conditions.flat_map(|condition| names(condition.text)).collect()
}

/// Those of `pending`, and of the macros behind them, that differ between the sides. The ones behind others come last.
fn differing(mut pending: VecDeque<Name>, sides: [Side<'_>; 2], macros: &[Macros<'_>; 2]) -> Vec<Name> {
    let (mut seen, mut found) = (Set::default(), Vec::new());
    while let Some(name) = pending.pop_front().filter(|_| found.len() < MAX_MACROS) {
        let definitions = [0, 1].map(|side| macros[side].get(name.as_slice()));
        if !seen.insert(name.clone()) {
            continue;
        }
        let differs = definitions[0].map(|own| own.value()) != definitions[1].map(|own| own.value());
        for (side, definition) in sides.iter().zip(definitions) {
            let Some(definition) = definition else { continue };
            pending.extend(names(definition.body));
            if differs && side.traced.view(definition.place.read).origin == Origin::Project {
                pending.extend(tested_around(side, definition.place));
            }
        }
        found.extend(differs.then_some(name));
    }
    found
}
