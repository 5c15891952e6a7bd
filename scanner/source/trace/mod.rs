//! What each unit read, and how it saw it. The rules that judge a whole program work on this.
//!
//! A *view* is a file together with the branches that were skipped in it. Most headers have one view or a few, however
//! many units read them. So a unit's trace is only a list of the views that it entered, in order. From that list the
//! definition of any macro at any line, and the code of any header, can be worked out again without a search path or
//! a compiler.

mod expand;
mod record;
mod text;
mod walk;

use std::borrow::Cow;
use std::path::Path;
use std::sync::{Arc, OnceLock};

pub(crate) use self::expand::{CodeToken, Expander};
pub(super) use self::record::{TraceMark, Tracer};
pub(crate) use self::text::{Text, tokens, words};
pub(crate) use self::walk::{Definition, Macros, Place, Scope};
use super::lex::directive_list::{Directive, DirectiveKind, DirectiveList};
use super::lex::token;
use crate::unit::{Location, ViewId};
use crate::util::memo::Memo;

/// Where a file's directives come from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Origin {
    /// The compiler's own macros.
    Predefined,
    /// `-D`, `-U` and the forced includes.
    CommandLine,
    /// A header in one of the compiler's own folders.
    Toolchain,
    /// A source, or any other header.
    Project,
}

/// The number of a [`TracedFile`]. All paths of one file have the same.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct TracedFileId(usize);

pub(crate) struct TracedFile {
    pub(crate) id: TracedFileId,
    pub(crate) path: Arc<Path>,
    /// The path as messages give it.
    pub(crate) shown: Arc<Path>,
    /// The macro of its include guard.
    pub(crate) guard: Option<Box<[u8]>>,
    list: DirectiveList,
}

impl TracedFile {
    /// Whether it is meant to be read once in a unit.
    pub(crate) fn is_guarded(&self) -> bool {
        self.guard.is_some() || self.list.has_once()
    }

    pub(crate) fn location(&self, line: u32) -> Location {
        Location { file: self.shown.clone(), line }
    }

    /// The line of its first conditional, definition or include.
    pub(crate) fn first_directive_line(&self) -> Option<u32> {
        use DirectiveKind::{Define, Include, IncludeNext, Undef};

        let counts = |kind: DirectiveKind| {
            kind.starts_branch() || matches!(kind, Define | Undef | Include | IncludeNext)
        };
        let mut directives = (0..self.list.len()).map(|index| self.list.get(index));
        directives.find(|directive| counts(directive.kind)).map(|directive| directive.line)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum SkipReason {
    /// The condition was false.
    False,
    /// An earlier branch was taken.
    Later,
    /// The real build may or may not take the branch.
    Uncertain,
}

/// All that lies between two directives of a conditional, which are given by their indices.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
struct Skip {
    from: u32,
    to: u32,
    reason: SkipReason,
}

pub(crate) struct View {
    pub(crate) file: Arc<TracedFile>,
    pub(crate) origin: Origin,
    skips: Box<[Skip]>,
    has_module_line: OnceLock<bool>,
}

/// A directive that was reached.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Reached<'v> {
    pub(crate) index: u32,
    pub(crate) line: u32,
    pub(crate) event: Event<'v>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Event<'v> {
    Condition(Condition<'v>),
    /// `body` is all that follows the name.
    Define {
        name: &'v [u8],
        body: &'v [u8],
    },
    Undef {
        name: &'v [u8],
    },
    Include {
        operand: &'v [u8],
    },
    /// A `module` or `import` line, with its keywords and with single spaces between them.
    Module {
        text: &'v [u8],
    },
    Other,
}

/// The condition of a branch.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Condition<'v> {
    pub(crate) text: &'v [u8],
    /// Whether its branch was taken, unless that is uncertain.
    pub(crate) holds: Option<bool>,
    /// The line at which its branch ends.
    pub(crate) end_line: u32,
    index: u32,
    kind: DirectiveKind,
}

impl Condition<'_> {
    /// The condition as `#if` would take it.
    fn expression(&self) -> Cow<'_, [u8]> {
        let name = || token::identifier(self.text).0;
        match self.kind {
            DirectiveKind::Ifdef | DirectiveKind::Elifdef => [b"defined ", &*name()].concat().into(),
            DirectiveKind::Ifndef | DirectiveKind::Elifndef => [b"!defined ", &*name()].concat().into(),
            _ => self.text.into(),
        }
    }
}

impl View {
    /// The directives that were reached, in order. Those in an uncertain branch are left out.
    pub(crate) fn reached(&self) -> impl Iterator<Item = Reached<'_>> {
        let mut skips = self.skips.iter().peekable();
        let mut next = 0;
        std::iter::from_fn(move || {
            let index = next;
            if index as usize >= self.file.list.len() {
                return None;
            }
            let skip = skips.next_if(|skip| skip.from == index);
            next = skip.map_or(index + 1, |skip| skip.to);
            Some(self.describe(index, skip.map(|skip| skip.reason)))
        })
    }

    fn describe(&self, index: u32, skipped: Option<SkipReason>) -> Reached<'_> {
        use DirectiveKind::{Define, Else, Include, IncludeNext, Module, Undef};

        let list = &self.file.list;
        let (directive, text) = (list.get(index as usize), list.text(index as usize));
        let split = || text.split_at(token::identifier(text).1);
        let event = match directive.kind {
            Define => {
                let (name, body) = split();
                Event::Define { name, body }
            }
            Undef => Event::Undef { name: split().0 },
            Include | IncludeNext => Event::Include { operand: text },
            Module => Event::Module { text },
            kind if kind.starts_branch() && kind != Else && skipped != Some(SkipReason::Later) => {
                let holds = (skipped != Some(SkipReason::Uncertain)).then_some(skipped.is_none());
                Event::Condition(Condition {
                    text,
                    holds,
                    end_line: list.get(directive.next).line,
                    index,
                    kind,
                })
            }
            _ => Event::Other,
        };
        Reached { index, line: directive.line, event }
    }

    /// The conditions that were evaluated, with their lines.
    pub(crate) fn conditions(&self) -> impl Iterator<Item = (u32, Condition<'_>)> {
        self.reached().filter_map(|reached| match reached.event {
            Event::Condition(condition) => Some((reached.line, condition)),
            _ => None,
        })
    }

    /// The conditions that decided whether `line` is reached: those of the conditionals around it, up to its own branch.
    pub(crate) fn conditions_around(&self, line: u32) -> impl Iterator<Item = Condition<'_>> {
        let list = &self.file.list;
        let endif = move |condition: &Condition<'_>| {
            let later = |branch: &Directive| (branch.next > 0).then(|| list.get(branch.next));
            std::iter::successors(Some(list.get(condition.index as usize)), later)
                .last()
                .map_or(0, |endif| endif.line)
        };
        let earlier = self.conditions().take_while(move |(start, _)| *start < line);
        earlier.map(|(_, condition)| condition).filter(move |condition| line <= endif(condition))
    }

    /// The name, the body and the line of each `#define` that was reached.
    pub(crate) fn definitions(&self) -> impl Iterator<Item = (&[u8], &[u8], u32)> {
        self.reached().filter_map(|reached| match reached.event {
            Event::Define { name, body } => Some((name, body, reached.line)),
            _ => None,
        })
    }

    /// The line of the directive with this index.
    pub(crate) fn line_of(&self, directive: u32) -> u32 {
        self.file.list.get(directive as usize).line
    }

    /// What follows the name of the directive with this index.
    pub(crate) fn directive_text(&self, directive: u32) -> &[u8] {
        self.file.list.text(directive as usize)
    }

    pub(crate) fn has_module_line(&self) -> bool {
        *self
            .has_module_line
            .get_or_init(|| self.reached().any(|at| matches!(at.event, Event::Module { .. })))
    }

    /// The line of the first condition that could not be decided.
    pub(crate) fn first_uncertain_line(&self) -> Option<u32> {
        self.skips
            .iter()
            .find(|skip| skip.reason == SkipReason::Uncertain)
            .map(|skip| self.line_of(skip.from))
    }
}

/// The views of all the units of a run.
#[derive(Default)]
pub(crate) struct Views {
    /// By a text that is equal for all the paths of a file.
    files: Memo<String, Arc<TracedFile>>,
    views: Memo<(TracedFileId, Origin, Vec<Skip>), (ViewId, View)>,
}

impl Views {
    pub(crate) fn get(&self, id: ViewId) -> &View {
        &self.views.numbered(id.index()).1
    }

    /// All of them, in no particular order.
    pub(crate) fn all(&self) -> impl Iterator<Item = (ViewId, &View)> {
        self.views.values().map(|(id, view)| (*id, view))
    }
}

impl std::fmt::Debug for Views {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} views", self.all().count())
    }
}
