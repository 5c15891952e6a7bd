//! The state of one thread's preprocessor. Threads share files, and nothing else, so that
//! evaluation takes no locks.

pub(super) mod builtins;
pub(super) mod directives;
pub(super) mod embed;
pub(super) mod expand;
pub(super) mod feature_query;
pub(super) mod header_search;
pub(super) mod header_unit;
pub(super) mod if_expr;
pub(super) mod literal;
pub(super) mod macro_def;
pub(super) mod macro_table;
pub(super) mod module_directive;
pub(super) mod push_macro;
pub(super) mod substitute;
pub(super) mod uncertain;

use std::collections::BTreeSet;
use std::path::PathBuf;

use self::expand::Expansion;
use self::header_search::Questions;
use self::header_unit::HeaderUnits;
use self::macro_def::Definitions;
use self::macro_table::Macros;
use self::uncertain::Doubts;
use super::config::{SearchDir, Setup};
use super::fs::file_cache::{SourceFile, Store};
use super::lex::directive_scanner::Extractor;
use super::lex::intern::{Symbol, Symbols};
use super::memo::in_memory::{Recordings, Variants};
use super::memo::on_disk::Recall;
use crate::command::flags::Lookup;
use crate::util::Map;

/// How deep includes may nest. GCC and Clang stop at the same depth.
pub(super) const MAX_DEPTH: u32 = 200;
/// The directives that one unit may have evaluated.
pub(super) const MAX_WORK: u64 = 50_000_000;

/// Why evaluation ended early. It happened at the innermost frame.
#[derive(Debug)]
pub(super) enum Stop {
    /// The source is wrong.
    Error(String),
    Limit(&'static str),
    /// Only the compiler can tell what this does.
    Inexact(String),
}

pub(super) type Step<T> = Result<T, Box<Stop>>;

impl Stop {
    #[cold]
    pub(super) fn error(cause: impl Into<String>) -> Box<Self> {
        Box::new(Self::Error(cause.into()))
    }

    #[cold]
    pub(super) fn limit(cause: &'static str) -> Box<Self> {
        Box::new(Self::Limit(cause))
    }

    #[cold]
    pub(super) fn inexact(what: impl Into<String>) -> Box<Self> {
        Box::new(Self::Inexact(what.into()))
    }
}

/// A file together with the way it was found, which decides where `#include_next` goes on.
pub(super) struct Header<'s> {
    pub(super) file: &'s SourceFile,
    pub(super) found_in: Option<SearchDir>,
    /// Set up when the header is first entered.
    pub(super) prepared: Option<Prepared>,
    pub(super) variants: Variants,
}

#[derive(Clone, Copy)]
pub(super) struct Prepared {
    /// Where its directives' slots start, if it has any.
    pub(super) slots: Option<usize>,
    /// The macro that makes the whole file do nothing, or `sym::NONE`.
    pub(super) guard: Symbol,
    /// The flag that `#pragma once` sets, or `sym::NONE`.
    pub(super) once: Symbol,
}

/// A file that is being read.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Frame {
    pub(super) header: usize,
    pub(super) line: u32,
    /// What `#line` adds to the line.
    pub(super) line_shift: u32,
    pub(super) is_renamed: bool,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Action {
    Declare,
    Import,
    /// Imports the header that has this index.
    ImportHeader(Lookup, Option<usize>),
}

/// A module directive that was reached.
#[derive(Debug, Clone, Copy)]
pub(super) struct Event {
    pub(super) action: Action,
    pub(super) name: Symbol,
    pub(super) is_exported: bool,
    pub(super) is_uncertain: bool,
    pub(super) header: usize,
    pub(super) line: u32,
}

/// What belongs to the unit that is being scanned.
#[derive(Default)]
pub(super) struct Progress {
    pub(super) frames: Vec<Frame>,
    pub(super) events: Vec<Event>,
    /// The greatest depth reached since the innermost recording began.
    pub(super) deepest: u32,
    pub(super) work: u64,
    /// The current directive takes more than one line.
    pub(super) is_continued: bool,
    /// Questions for the compiler whose answers were guessed. The unit is scanned again with the real ones.
    pub(super) unanswered: Vec<Symbol>,
    pub(super) embedded: BTreeSet<PathBuf>,
    pub(super) header_units: HeaderUnits,
    pub(super) doubts: Doubts,
}

impl Progress {
    pub(super) fn depth(&self) -> u32 {
        self.frames.len() as u32
    }

    pub(super) fn frame(&self) -> Frame {
        self.frames.last().copied().unwrap_or_default()
    }

    pub(super) fn has_room(&self, depth: u32, work: u64) -> bool {
        self.depth() + depth <= MAX_DEPTH && self.work + work <= MAX_WORK
    }
}

pub(super) struct Worker<'s> {
    pub(super) store: &'s Store<'s>,
    pub(super) setup: &'s Setup<'s>,
    pub(super) extractor: Extractor,
    pub(super) symbols: Symbols,
    pub(super) definitions: Definitions<'s>,
    pub(super) macros: Macros,
    pub(super) expansion: Expansion,
    pub(super) questions: Questions,
    pub(super) recordings: Recordings,
    pub(super) recall: Recall<'s>,
    /// Whether to record and replay in memory.
    pub(super) replays: bool,
    pub(super) headers: Vec<Header<'s>>,
    header_indices: Map<(*const SourceFile, Option<SearchDir>), usize>,
    /// Two numbers for each directive of each prepared header, which save parsing it again.
    pub(super) slots: Vec<[u32; 2]>,
    pub(super) unit: Progress,
}

impl<'s> Worker<'s> {
    pub(super) fn new(store: &'s Store<'s>, setup: &'s Setup<'s>) -> Self {
        Self {
            store,
            setup,
            extractor: Extractor::default(),
            symbols: Symbols::new(),
            definitions: Definitions::new(),
            macros: Macros::default(),
            expansion: Expansion::default(),
            questions: Questions::default(),
            recordings: Recordings::default(),
            recall: Recall::default(),
            replays: false,
            headers: Vec::new(),
            header_indices: Map::default(),
            slots: Vec::with_capacity(1 << 15),
            unit: Progress::default(),
        }
    }

    pub(super) fn header(&mut self, file: &'s SourceFile, found_in: Option<SearchDir>) -> usize {
        *self.header_indices.entry((file, found_in)).or_insert_with(|| {
            self.headers.push(Header { file, found_in, prepared: None, variants: Variants::default() });
            self.headers.len() - 1
        })
    }

    /// Forgets the last unit, however it ended.
    pub(super) fn reset(&mut self, setup: &'s Setup<'s>) {
        let restart = self.recordings.clock > u32::MAX / 2;
        if restart {
            self.recordings.clock = 0;
        }
        for log in [&mut self.macros.reads, &mut self.macros.writes, &mut self.questions.log] {
            log.clear(restart);
        }
        self.macros.clear();
        (self.setup, self.unit) = (setup, Progress::default());
    }

    /// A name for state that is kept among the macros.
    pub(super) fn hidden_symbol(&mut self, purpose: &str, subject: &[u8]) -> Symbol {
        self.symbols.intern(&[b"\0", purpose.as_bytes(), b" ", subject].concat())
    }
}
