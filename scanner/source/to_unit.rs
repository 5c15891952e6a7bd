//! From the directives that were reached to a [`Unit`], or to the reason why there is none.

use std::path::Path;

use super::pp::{Action, Event, Stop, Worker};
use crate::diagnostic::{Code, Detail, Diagnostic, Failure, Severity};
use crate::unit::{Import, Kind, Location, Unit, merge_imports};
use crate::util::paths;

const MAX_INCLUDERS_SHOWN: usize = 8;

pub(super) fn failure(path: &Path, line: Option<u32>, cause: &str, help: &str) -> Diagnostic {
    let diagnostic = Diagnostic { line, ..Diagnostic::new(Severity::Error, Code::ScanFailed, path, "") };
    Diagnostic { headline: format!("{}: {cause}", diagnostic.place()), ..diagnostic }.with_help(help)
}

impl Worker<'_> {
    fn location(&self, header: usize, line: u32) -> Location {
        Location { file: self.store.shown(self.headers[header].file), line }
    }

    /// Fills in what `unit` provides and imports.
    pub(super) fn describe_unit(&self, unit: &mut Unit) -> Result<(), Box<Failure>> {
        let mut imports = Vec::with_capacity(self.unit.events.len());
        let mut declared: Option<&Event> = None;
        for event in &self.unit.events {
            let (name, location) =
                (self.symbols.show(event.name).into_owned(), self.location(event.header, event.line));
            let refuse = |cause: &str, help: &str| {
                Err(failure(&location.file, Some(location.line), cause, help).into())
            };
            let module = declared.and(unit.module());
            let import = match (event.action, module) {
                (Action::Declare, Some(_))
                    if event.is_uncertain || declared.is_some_and(|first| first.is_uncertain) =>
                {
                    continue;
                }
                (Action::Declare, Some(_)) => {
                    return refuse("a unit can declare only one module", "remove one of the declarations");
                }
                (Action::Declare, None) => {
                    let is_implementation = !event.is_exported && !name.contains(':');
                    unit.kind = if is_implementation { Kind::Implementation } else { Kind::providing(&name) };
                    (declared, unit.is_interface, unit.name) =
                        (Some(event), event.is_exported, Some(name.clone()));
                    if !is_implementation {
                        continue;
                    }
                    Import::module(name)
                }
                (Action::Import, Some(module)) if name.starts_with(':') => {
                    Import::module(format!("{module}{name}"))
                }
                (Action::Import, None) if name.starts_with(':') && event.is_uncertain => continue,
                (Action::Import, None) if name.starts_with(':') => {
                    return refuse(
                        "only a module unit can import a partition",
                        "declare the module before this line",
                    );
                }
                (Action::Import, _) => Import::module(name),
                (Action::ImportHeader(lookup, header), _) => Import {
                    lookup,
                    header: header.map(|header| paths::show(&self.headers[header].file.path).into_owned()),
                    ..Import::module(name)
                },
            };
            imports.push(Import {
                reexported: event.is_exported,
                uncertain: event.is_uncertain,
                location: Some(location),
                ..import
            });
        }
        unit.imports = merge_imports(imports);
        Ok(())
    }

    /// `file:line` of the current directive.
    pub(super) fn place(&self) -> Option<Location> {
        self.unit.frames.last().map(|frame| self.location(frame.header, frame.line))
    }

    pub(super) fn explain(&self, stop: &Stop, source: &Path) -> Diagnostic {
        let (cause, help) = match stop {
            Stop::Error(cause) if cause.starts_with("cannot find") => {
                (&**cause, "add its folder with -I, or generate it before the scan")
            }
            Stop::Error(cause) | Stop::Inexact(cause) => {
                (&**cause, "correct the directive; the compiler would refuse it too")
            }
            Stop::Limit(cause) => {
                (*cause, "look for a header that includes itself, or a macro that keeps doubling")
            }
        };
        let mut diagnostic = match self.place() {
            Some(_) if self.headers[self.unit.frame().header].file.is_synthetic() => {
                failure(source, None, &format!("on the command line: {cause}"), help)
            }
            Some(place) => failure(&place.file, Some(place.line), cause, help),
            None => failure(source, None, cause, help),
        };
        let includers = self.unit.frames.iter().rev().skip(1);
        let (count, mut shown) = (includers.len(), Vec::new());
        for (index, frame) in
            includers.enumerate().filter(|&(index, _)| index < MAX_INCLUDERS_SHOWN || index + 1 == count)
        {
            let place = self.location(frame.header, frame.line).to_string();
            let value =
                if index > MAX_INCLUDERS_SHOWN { "includes it, through others" } else { "includes it" };
            shown.push(Detail { label: String::new(), place, value: value.to_owned() });
        }
        diagnostic.details = shown;
        diagnostic
    }
}
