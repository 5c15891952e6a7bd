//! A source's trace, with the places of its module directives in it.

use std::cmp::Ordering;
use std::ops::{ControlFlow, Range};

use super::declarations;
use crate::graph::{Graph, UnitId};
use crate::settings::Compiler;
use crate::source::trace::{
    Definition, Event, Expander, Macros, Origin, Place, Scope, TracedFileId, View, Views, tokens,
};
use crate::unit::{Import, Location, Read, Unit};
use crate::util::Map;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum LineKind {
    /// `module;`.
    GlobalFragment,
    Declaration,
    /// `module :private;`.
    PrivateFragment,
    Import,
}

/// A `module` or `import` directive that is certainly reached.
#[derive(Debug, Clone, Copy)]
pub(super) struct ModuleLine {
    pub(super) kind: LineKind,
    pub(super) is_exported: bool,
    pub(super) place: Place,
    /// The line of the source that is or leads to it. It is 0 for a forced include.
    pub(super) source_line: u32,
    /// The index of the first read that begins after it.
    pub(super) next_read: usize,
}

pub(super) struct TracedUnit<'a> {
    pub(super) node: UnitId,
    pub(super) unit: &'a Unit,
    pub(super) views: &'a Views,
    pub(super) reads: &'a [Read],
    /// The index of the source's own read.
    pub(super) source: usize,
    pub(super) module_lines: Vec<ModuleLine>,
    /// Each certain import that has a provider, in the order of the lines.
    pub(super) imports: Vec<(ModuleLine, &'a Import, UnitId)>,
}

impl<'a> TracedUnit<'a> {
    pub(super) fn new(graph: &Graph<'a>, node: UnitId, views: &'a Views) -> Option<Self> {
        let unit = graph.unit(node);
        let reads = &*unit.reads;
        let source = Read::siblings(reads, 0..reads.len()).last()?;
        let mut traced =
            Self { node, unit, views, reads, source, module_lines: Vec::new(), imports: Vec::new() };
        let has_lines =
            !unit.imports.is_empty() || traced.view(source).has_module_line() || unit.module().is_some();
        // Before C++20, a line such as `module m;` declares a variable.
        if unit.dialect_has_modules && has_lines {
            traced.module_lines = traced.find_module_lines();
        }

        let by_location: Map<_, &ModuleLine> = traced
            .module_lines
            .iter()
            .map(|line| ((&*traced.view(line.place.read).file.shown, line.place.line), line))
            .collect();
        let with_line = |(import, provider): (&'a Import, UnitId)| {
            let location = import.location.as_ref()?;
            Some((**by_location.get(&(&*location.file, location.line))?, import, provider))
        };
        let imports = graph.reached(node).filter_map(with_line).collect();
        Some(Self { imports, ..traced })
    }

    fn find_module_lines(&self) -> Vec<ModuleLine> {
        let has_line = |read: usize| self.view(read).has_module_line();
        let enters = |read: usize, _: &View| {
            read == self.source || (!self.is_header_unit(read) && self.with_nested(read).any(has_line))
        };

        let mut lines = Vec::new();
        let mut source_line = 0;
        self.views.walk(self.reads, &enters, &mut |read, reached| {
            let Some(reached) = reached else { return ControlFlow::Continue(()) };
            if read == self.source {
                source_line = reached.line;
            }
            if let Event::Module { text } = reached.event {
                let nested = Read::nested_in(self.reads, read);
                let next_read =
                    self.included_by(read).find(|&header| self.reads[header].directive > reached.index);
                let place = Place { read, line: reached.line };
                lines.extend(text.split_inclusive(|&byte| byte == b';').filter_map(classify).map(
                    |(kind, is_exported)| ModuleLine {
                        kind,
                        is_exported,
                        place,
                        source_line,
                        next_read: next_read.unwrap_or(nested.end),
                    },
                ));
            }
            ControlFlow::Continue(())
        });
        lines
    }

    pub(super) fn view(&self, read: usize) -> &'a View {
        self.views.get(self.reads[read].view)
    }

    pub(super) fn location(&self, place: Place) -> Location {
        self.view(place.read).file.location(place.line)
    }

    pub(super) fn has_read(&self, file: TracedFileId) -> bool {
        (0..self.reads.len()).any(|read| self.view(read).file.id == file)
    }

    /// `read`, and all the reads that it led to.
    pub(super) fn with_nested(&self, read: usize) -> Range<usize> {
        read..Read::nested_in(self.reads, read).end
    }

    /// The headers that `read` itself led to.
    pub(super) fn included_by(&self, read: usize) -> impl Iterator<Item = usize> + use<'a> {
        Read::siblings(self.reads, Read::nested_in(self.reads, read))
    }

    /// The `#include` lines that led to `read`, from the outermost.
    pub(super) fn include_chain(&self, read: usize) -> Vec<Place> {
        let holds_it = |&outer: &usize| self.with_nested(outer).contains(&read);
        let mut chain = Vec::new();
        let mut includer = Read::siblings(self.reads, 0..self.reads.len()).find(holds_it).unwrap_or(read);
        while let Some(header) = self.included_by(includer).find(holds_it) {
            chain.push(Place {
                read: includer,
                line: self.view(includer).line_of(self.reads[header].directive),
            });
            includer = header;
        }
        chain
    }

    /// Where the source, or the command, first leads to `read`.
    pub(super) fn origin_of(&self, read: usize) -> Location {
        match self.include_chain(read).first() {
            Some(&place) if self.view(place.read).origin == Origin::Project => self.location(place),
            _ => self.location(Place { read: self.source, line: 1 }),
        }
    }

    /// Whether an import led to `read`, so that only its macros reach this unit.
    pub(super) fn is_header_unit(&self, read: usize) -> bool {
        let file = &self.view(read).file;
        self.unit
            .imports
            .iter()
            .filter_map(|import| import.header.as_deref())
            .any(|header| *header == *file.path)
    }

    /// The reads of `range` whose text is part of this unit, which that of a header unit is not.
    pub(super) fn included_in(&self, range: Range<usize>) -> impl Iterator<Item = usize> {
        let has_header_units = self.unit.imports.iter().any(Import::is_header);
        let mut skipped = 0..0;
        range.filter(move |&read| {
            if has_header_units && !skipped.contains(&read) && self.is_header_unit(read) {
                skipped = self.with_nested(read);
            }
            !skipped.contains(&read)
        })
    }

    pub(super) fn first(&self, kind: LineKind) -> Option<&ModuleLine> {
        self.module_lines.iter().find(|line| line.kind == kind)
    }

    /// The index of the first read after the module declaration. It is past the last if there is none.
    pub(super) fn purview_start(&self) -> usize {
        self.first(LineKind::Declaration).map_or(self.reads.len(), |line| line.next_read)
    }

    /// Whether what `read` declares is attached to the unit's module, as it is in the purview outside `extern "C++"`.
    pub(super) fn is_attached(&self, read: usize) -> bool {
        if read < self.purview_start() {
            return false;
        }
        let chain = self.include_chain(read);
        let wanted: Vec<usize> = chain.iter().map(|place| place.read).collect();
        let code =
            Expander::with(self.views, |expander| expander.expand(self.reads, &wanted, Scope::Project));
        chain.iter().all(|place| {
            code.get(&place.read).is_some_and(|code| declarations::attaches_at(code, place.line))
        })
    }

    /// The reads of the headers before the module declaration.
    pub(super) fn global_fragment(&self) -> impl Iterator<Item = usize> {
        self.included_in(0..self.purview_start()).filter(|&read| read != self.source)
    }

    /// Whether the real build reads just what the trace holds, as far as the project's own files go.
    pub(super) fn is_certain(&self) -> bool {
        self.unit.command.is_some()
            && (self.unit.settings.compiler.is_some() && self.unit.compiler() != Some(Compiler::Msvc)
                || (0..self.reads.len()).all(|read| self.view(read).first_uncertain_line().is_none()))
    }

    /// The line of the source that is or leads to `place`. It is 0 for what comes before the source.
    pub(super) fn source_line(&self, place: Place) -> u32 {
        match place.read.cmp(&self.source) {
            Ordering::Less => 0,
            Ordering::Equal => place.line,
            Ordering::Greater => self.include_chain(place.read).first().map_or(0, |include| include.line),
        }
    }

    pub(super) fn library_settings(&self) -> Macros<'a> {
        self.views.library_settings(self.reads)
    }

    /// The line of a definition, or the top of the source if its command or its compiler made it.
    pub(super) fn definition_site(&self, definition: &Definition<'_>) -> Location {
        match self.view(definition.place.read).origin {
            Origin::Predefined | Origin::CommandLine => self.location(Place { read: self.source, line: 1 }),
            Origin::Toolchain | Origin::Project => self.location(definition.place),
        }
    }

    /// Says what the macro `name` is, and where it has its value from.
    pub(super) fn describe(&self, name: &str, definition: Option<&Definition<'_>>) -> String {
        let Some(definition) = definition else { return format!("{name} is not defined") };
        let value = match definition.value() {
            value if value.is_empty() || definition.body.starts_with(b"(") => "defined".to_owned(),
            value => format!("`{}`", String::from_utf8_lossy(value)),
        };
        match self.view(definition.place.read).origin {
            Origin::Predefined => format!("{name} is {value} by its compiler and flags"),
            Origin::CommandLine => format!("{name} is {value} by -D in its command"),
            Origin::Toolchain | Origin::Project => {
                format!("{name} is {value} by {}", self.location(definition.place))
            }
        }
    }

    /// Whether `line` comes before `place`.
    pub(super) fn is_before(&self, line: &ModuleLine, place: Place) -> bool {
        if place.read == line.place.read {
            line.place.line < place.line
        } else if place.read == self.source {
            line.source_line < place.line
        } else {
            line.next_read <= place.read
        }
    }
}

/// The kind of one statement of a module line, and whether it is exported.
fn classify(statement: &[u8]) -> Option<(LineKind, bool)> {
    let mut words = tokens(statement).map(|(spelling, _)| spelling).peekable();
    let is_exported = words.next_if(|word| *word == b"export").is_some();
    let kind = match (words.next()?, words.next()?) {
        (b"import", _) => LineKind::Import,
        (b"module", b";") => LineKind::GlobalFragment,
        (b"module", b":") => LineKind::PrivateFragment,
        (b"module", _) => LineKind::Declaration,
        _ => return None,
    };
    Some((kind, is_exported))
}
