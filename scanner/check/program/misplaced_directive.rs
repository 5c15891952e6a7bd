//! `misplaced-directive`: a `module` or `import` line stands where the compiler refuses it ([cpp.pre], [module.import]).
//!
//! An import in the global module fragment is ill-formed too, but GCC and Clang accept it, and so it is left alone.

use rayon::prelude::*;

use super::refusal::{self, RefusedBy};
use super::traced_unit::{LineKind, ModuleLine, TracedUnit};
use super::{Program, header_name};
use crate::diagnostic::{Code, Diagnostic, Subject};
use crate::source::trace::{Event, Origin, Place, Text, tokens, words};
use crate::unit::{Kind, Read};

struct Fault {
    line: ModuleLine,
    refused_by: RefusedBy,
    /// What is wrong, as a sentence.
    what: String,
    /// The line that is in the way, with what it is.
    obstacle: Option<(Place, String)>,
    cure: &'static str,
}

const CURE_FOR_START: &str =
    "make `module;` the first line, and put the includes between it and the module declaration";
const CURE_FOR_FORCED: &str = "don't force the header on module units; include it after their `module;`. In CMake, set SKIP_PRECOMPILE_HEADERS on them";

pub(super) fn check(program: &Program<'_>) -> Vec<Diagnostic> {
    let of_unit = |traced: &TracedUnit<'_>| {
        // Only the text above the last directive matters, which is seldom more than a few lines.
        let last_line = traced.module_lines.last()?.source_line;
        let text = traced.view(traced.source).file.text_before(last_line);
        let source = Source { traced, text: &text };

        // A compiler loses its way after the first, so the others may be no faults of their own.
        let mut faults = source
            .start()
            .into_iter()
            .chain(traced.module_lines.iter().filter_map(|line| source.judge(line)));
        let fault = faults.find(|fault| fault.refused_by.applies_to(traced.unit, program.is_portable))?;
        Some(report(traced, fault, program.is_portable))
    };
    program.own_units().filter(|traced| !traced.unit.is_header()).filter_map(of_unit).collect()
}

struct Source<'s> {
    traced: &'s TracedUnit<'s>,
    text: &'s Text,
}

impl Source<'_> {
    /// What comes before `module;`, or before a module declaration that has no such line.
    fn start(&self) -> Vec<Fault> {
        let traced = self.traced;
        let is_start =
            |line: &&ModuleLine| matches!(line.kind, LineKind::GlobalFragment | LineKind::Declaration);
        let start = traced.module_lines.iter().find(is_start).filter(|line| line.place.read == traced.source);
        let view = traced.view(traced.source);
        // A `module;` under an uncertain condition may be what comes first.
        let is_certain = |line: &&ModuleLine| {
            view.first_uncertain_line().is_none_or(|uncertain| uncertain >= line.place.line)
        };
        let Some(&line) = start.filter(is_certain) else { return Vec::new() };

        let name = if line.kind == LineKind::Declaration { "the module declaration" } else { "`module;`" };
        let fault = |refused_by, before: &str, obstacle, cure| Fault {
            line,
            refused_by,
            what: format!("{before} comes before {name}"),
            obstacle: Some(obstacle),
            cure,
        };
        let in_source = |line: u32, what: &str| (Place { read: traced.source, line }, what.to_owned());

        let mut faults = Vec::new();
        if let Some((refused_by, place)) = self.forced_declaration() {
            let before = format!("the forced include {}", header_name(traced.view(place.read)));
            faults.push(fault(
                refused_by,
                &before,
                (place, "declares something".to_owned()),
                CURE_FOR_FORCED,
            ));
        }
        if let Some(obstacle) = self.declaration_between(None, &line) {
            faults.push(fault(RefusedBy::Both, "a declaration", obstacle, CURE_FOR_START));
        }
        if let Some(import) = traced.module_lines.first().filter(|first| first.kind == LineKind::Import) {
            let cure = "move the import below the module declaration";
            faults.push(fault(RefusedBy::Both, "an import", (import.place, "imports".to_owned()), cure));
        }
        if let Some(first) = view.file.first_directive_line().filter(|&first| first < line.place.line) {
            faults.push(fault(
                RefusedBy::NewClang,
                "a directive",
                in_source(first, "is a directive"),
                CURE_FOR_START,
            ));
        }
        let mut above = self.text.reached_lines(view).take_while(|(number, _)| *number < line.place.line);
        if let Some((number, _)) = above.find(|(_, text)| is_pragma_of_gcc_parser(text)) {
            faults.push(fault(
                RefusedBy::Gcc,
                "a pragma",
                in_source(number, "is a pragma"),
                "move the pragma below it",
            ));
        }
        faults
    }

    fn judge(&self, line: &ModuleLine) -> Option<Fault> {
        let traced = self.traced;
        let fault = |refused_by, what: &str, obstacle, cure| {
            Some(Fault { line: *line, refused_by, what: what.to_owned(), obstacle, cure })
        };
        let is_in_header = line.place.read != traced.source;

        match line.kind {
            LineKind::Import => self.judge_import(line),
            LineKind::PrivateFragment if traced.unit.kind != Kind::Primary => {
                let what = "a private module fragment is in a unit that is no primary interface";
                fault(RefusedBy::Both, what, None, "remove `module :private;`")
            }
            LineKind::PrivateFragment => {
                let cure = "move what follows it into an implementation unit, or remove the line";
                fault(RefusedBy::Gcc, "the module has a private fragment", None, cure)
            }
            LineKind::GlobalFragment if self.lacks_declaration() => {
                let cure = "add the module declaration, or remove `module;`";
                fault(RefusedBy::Clang, "no module declaration follows `module;`", None, cure)
            }
            _ if is_in_header => fault(
                RefusedBy::Gcc,
                "a `module` line comes from a header",
                None,
                "write it in the source itself",
            ),
            _ => None,
        }
    }

    fn judge_import(&self, line: &ModuleLine) -> Option<Fault> {
        let traced = self.traced;
        let fault = |refused_by, what: &str, obstacle, cure| {
            Some(Fault { line: *line, refused_by, what: what.to_owned(), obstacle, cure })
        };
        let declaration = traced.first(LineKind::Declaration).filter(|own| traced.is_before(own, line.place));

        if let Some(declaration) = declaration {
            if let Some(obstacle) = self.declaration_between(Some(declaration), line) {
                let cure = "move the import up, to right after the module declaration";
                return fault(
                    RefusedBy::Both,
                    "an import comes after a declaration of the module",
                    Some(obstacle),
                    cure,
                );
            }
            if traced.unit.kind == Kind::Implementation && self.imports_own_module(line) {
                let cure = "remove the import; an implementation unit imports its module by itself";
                return fault(RefusedBy::Both, "an implementation unit imports its own module", None, cure);
            }
            if line.place.read != traced.source {
                let obstacle =
                    (Place { read: traced.source, line: line.source_line }, "includes the header".to_owned());
                let cure = "write the import in the source itself, or include the header before the module declaration";
                return fault(
                    RefusedBy::Gcc,
                    "an import after the module declaration comes from a header",
                    Some(obstacle),
                    cure,
                );
            }
        } else if let Some((refused_by, obstacle)) = self.open_brace_before(line) {
            return fault(
                refused_by,
                "an import is within braces",
                Some(obstacle),
                "move the import out to the top of the file",
            );
        }

        let may_export =
            traced.unit.provides().is_some() || traced.view(traced.source).first_uncertain_line().is_some();
        let what = "`export import` is in a unit that is no interface";
        fault(RefusedBy::Clang, what, None, "remove `export`, or move the line into the interface")
            .filter(|_| line.is_exported && !may_export)
    }

    fn lacks_declaration(&self) -> bool {
        let traced = self.traced;
        traced.unit.module().is_none() && traced.view(traced.source).first_uncertain_line().is_none()
    }

    fn imports_own_module(&self, line: &ModuleLine) -> bool {
        let view = self.traced.view(line.place.read);
        let own = format!("import{};", self.traced.unit.module().unwrap_or_default());
        view.reached().filter(|reached| reached.line == line.place.line).any(|reached| match reached.event {
            Event::Module { text } => tokens(text).flat_map(|(spelling, _)| spelling).eq(own.as_bytes()),
            _ => false,
        })
    }

    /// The first declaration that `-include` or a precompiled header puts before the source, and who minds it.
    fn forced_declaration(&self) -> Option<(RefusedBy, Place)> {
        let traced = self.traced;
        let flags = &traced.unit.command.as_ref()?.flags;
        let command_line = Read::siblings(traced.reads, 0..traced.source)
            .find(|&read| traced.view(read).origin == Origin::CommandLine)?;

        // The text of a file of -imacros is dropped.
        let view = traced.view(command_line);
        let is_included = |&header: &usize| {
            let names_it = |file: &String| {
                view.directive_text(traced.reads[header].directive) == format!("\"{file}\"").as_bytes()
            };
            !flags.forced.macro_files.iter().any(names_it)
        };
        let mut headers = traced.included_by(command_line).filter(is_included);

        // Only the first can be precompiled. Clang then does not read its text, and so accepts it.
        let first = headers.next()?;
        let has_pch = |extension: &str| traced.view(first).file.path.with_added_extension(extension).exists();
        let is_precompiled = flags.names_pch() || has_pch("pch") || has_pch("gch");
        let in_text = headers
            .chain((!is_precompiled).then_some(first))
            .filter_map(|header| self.declaration_in(header));
        let in_text = in_text.min_by_key(|place| place.read).map(|place| (RefusedBy::Both, place));
        in_text.or_else(|| Some((RefusedBy::Gcc, self.declaration_in(first)?)))
    }

    /// The first declaration after `start`, or after the top of the source, and before `end`.
    fn declaration_between(&self, start: Option<&ModuleLine>, end: &ModuleLine) -> Option<(Place, String)> {
        let traced = self.traced;
        let view = traced.view(traced.source);
        let lines = start.map_or(0, |start| start.source_line + 1)..end.source_line;
        let own = self.text.code(view).find(|(line, text)| lines.contains(line) && is_declaration(text));
        let own = own.map(|(line, _)| (Place { read: traced.source, line }, "is a declaration".to_owned()));

        own.or_else(|| {
            let line_of = |header: usize| view.line_of(traced.reads[header].directive);
            let mut headers =
                traced.included_by(traced.source).filter(|&header| lines.contains(&line_of(header)));
            let header = headers.find(|&header| self.declaration_in(header).is_some())?;
            let what = format!("includes {}, which has declarations", header_name(traced.view(header)));
            Some((Place { read: traced.source, line: line_of(header) }, what))
        })
    }

    /// The first declaration in a header, or in one that it includes.
    fn declaration_in(&self, header: usize) -> Option<Place> {
        self.traced.included_in(self.traced.with_nested(header)).find_map(|read| {
            let view = self.traced.view(read);
            let line = view.file.text().code(view).find(|(_, text)| is_declaration(text))?.0;
            Some(Place { read, line })
        })
    }

    /// The brace of the source that is still open at `line`, and who minds it. GCC accepts that of `extern "C++"`.
    fn open_brace_before(&self, line: &ModuleLine) -> Option<(RefusedBy, (Place, String))> {
        let view = self.traced.view(self.traced.source);
        let mut open: Vec<(u32, bool)> = Vec::new();
        let mut before: &[u8] = b"";
        for (number, text) in self.text.code(view).take_while(|(number, _)| *number < line.source_line) {
            for (spelling, _) in tokens(text) {
                match spelling {
                    b"{" => open.push((number, before.starts_with(b"\""))),
                    b"}" => drop(open.pop()),
                    _ => {}
                }
                before = spelling;
            }
        }

        let &(number, _) = open.first().filter(|_| view.first_uncertain_line().is_none())?;
        let is_linkage = open.iter().all(|&(_, is_linkage)| is_linkage);
        let obstacle = (Place { read: self.traced.source, line: number }, "opens them".to_owned());
        Some((if is_linkage { RefusedBy::Clang } else { RefusedBy::Both }, obstacle))
    }
}

/// Whether a line is a pragma that GCC hands to its parser, which then takes it for the start of the unit.
fn is_pragma_of_gcc_parser(text: &[u8]) -> bool {
    let words: Vec<&[u8]> = words(text).take(3).collect();
    text.starts_with(b"#")
        && matches!(
            words[..],
            [b"pragma", b"pack", ..]
                | [b"pragma", b"GCC", b"diagnostic" | b"visibility" | b"optimize" | b"target"]
        )
}

/// Whether a line of code is part of a declaration for certain. One with a macro alone may expand to nothing.
fn is_declaration(text: &[u8]) -> bool {
    tokens(text).any(|(spelling, _)| matches!(spelling, b";" | b"{"))
}

fn report(traced: &TracedUnit<'_>, fault: Fault, is_portable: bool) -> Diagnostic {
    let unit = traced.unit;
    let headline = format!("in {}, {}, {}", unit.place(), fault.what, fault.refused_by.clause());
    let severity = refusal::severity(unit, is_portable);
    let mut diagnostic =
        Diagnostic::at(severity, Code::MisplacedDirective, &traced.location(fault.line.place), headline)
            .about(Subject::Unit(unit.path.clone()))
            .with_cause(&fault.what)
            .with_help(fault.cure);

    if let Some((place, what)) = fault.obstacle {
        diagnostic = diagnostic.with_line(unit, &traced.location(place), what);
        diagnostic.subjects.extend(
            (place.read != traced.source)
                .then(|| Subject::Header(traced.view(place.read).file.path.to_path_buf())),
        );
    }
    diagnostic
}
