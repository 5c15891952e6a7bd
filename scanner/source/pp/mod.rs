//! The preprocessor. Each thread has its own, and threads share only the files, so that evaluation
//! takes no locks.
//!
//! This file holds its state. The other files of this directory each add the methods for one subject.

pub(super) mod builtins;
pub(super) mod counter;
pub(super) mod directives;
pub(super) mod embed;
pub(super) mod expand;
pub(super) mod feature_query;
mod frameworks;
pub(super) mod header_search;
pub(super) mod header_unit;
pub(super) mod headers;
pub(super) mod if_expr;
pub(super) mod include;
pub(super) mod literal;
pub(super) mod macro_def;
pub(super) mod macro_table;
pub(super) mod module_directive;
pub(super) mod once;
pub(super) mod push_macro;
pub(super) mod query;
pub(super) mod substitute;
pub(super) mod translate_include;
pub(super) mod uncertain;

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use self::directives::Slot;
use self::expand::Expansion;
use self::feature_query::FeatureQuery;
use self::header_unit::HeaderUnits;
use self::headers::{Header, HeaderId, HeaderTable};
use self::macro_def::Definitions;
use self::macro_table::MacroTable;
use self::module_directive::ModuleDirective;
use self::query::QueryTable;
use self::uncertain::Uncertainty;
use super::config::PpConfig;
use super::fs::file_cache::FileCache;
use super::lex::directive_scanner::DirectiveScanner;
use super::lex::intern::{Symbol, Symbols};
use super::memo::idle::IdleSegments;
use super::memo::in_memory::Recordings;
use super::memo::on_disk::NewSegments;
use super::trace::{TraceMark, Tracer};
use crate::command::Command;
use crate::unit::Location;

/// How deep includes may nest. GCC and Clang stop at the same depth.
const MAX_DEPTH: u32 = 200;
/// How many directives one unit may evaluate.
const MAX_WORK: u64 = 50_000_000;

/// A file on the include stack.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Frame {
    pub(crate) header: HeaderId,
    /// The index and the line of its current directive.
    pub(crate) directive: u32,
    pub(crate) line: u32,
    pub(crate) trace_mark: TraceMark,
    /// What `#line` adds to the line.
    pub(crate) line_shift: u32,
    /// `#line` has given the file another name.
    pub(crate) is_renamed: bool,
    /// `#pragma GCC system_header` has made the rest of a user's header a system header.
    pub(crate) is_marked_system: bool,
}

/// What belongs to the translation unit that is being scanned.
#[derive(Default)]
pub(crate) struct TuState {
    /// The include stack, with the innermost file last.
    pub(crate) frames: Vec<Frame>,
    /// The module directives that have been reached.
    pub(crate) module_directives: Vec<ModuleDirective>,
    /// See [`crate::unit::Unit::importing_include`].
    pub(crate) importing_include: Option<u32>,
    /// The greatest depth reached since the innermost recording began.
    pub(crate) deepest: u32,
    /// How many directives have been evaluated or replayed.
    pub(crate) work: u64,
    /// The current directive takes more than one line.
    pub(crate) is_continued: bool,
    /// The compiler queries whose answers were guessed. The unit is scanned again with the real ones.
    pub(crate) unanswered: Vec<FeatureQuery>,
    /// The files that were read, though not as headers: those of `#embed`, and module maps.
    pub(crate) embedded: BTreeSet<PathBuf>,
    pub(crate) header_units: HeaderUnits,
    pub(crate) uncertainty: Uncertainty,
    pub(crate) idle_segments: IdleSegments,
}

impl TuState {
    pub(crate) fn depth(&self) -> u32 {
        self.frames.len() as u32
    }

    /// The innermost file. Directives are evaluated only while there is one.
    pub(crate) fn frame(&self) -> Frame {
        self.frames[self.frames.len() - 1]
    }

    /// Whether going `depth` files deeper and evaluating `work` more directives stays within the limits.
    pub(crate) fn has_room(&self, depth: u32, work: u64) -> bool {
        self.depth() + depth <= MAX_DEPTH && self.work + work <= MAX_WORK
    }
}

/// One thread's preprocessor. Only `config`, `macros` and `tu` start afresh for each unit; the other
/// fields keep what has been learned.
pub(crate) struct Preprocessor<'s> {
    pub(crate) files: &'s FileCache<'s>,
    pub(crate) config: &'s PpConfig<'s>,
    pub(crate) macros: MacroTable,
    pub(crate) tu: TuState,
    pub(crate) scanner: DirectiveScanner,
    pub(crate) symbols: Symbols,
    pub(crate) definitions: Definitions<'s>,
    pub(crate) expansion: Expansion,
    pub(crate) headers: HeaderTable<'s>,
    pub(crate) queries: QueryTable,
    /// One slot for each directive of each header that has been entered.
    slots: Vec<Slot>,
    pub(crate) recordings: Recordings,
    pub(crate) new_segments: NewSegments<'s>,
    /// The unit's command, if its compiler turns some includes into imports.
    pub(crate) translating_command: Option<Arc<Command>>,
    /// Present if the units are to be traced.
    pub(crate) tracer: Option<Tracer<'s>>,
}

impl<'s> Preprocessor<'s> {
    pub(crate) fn new(files: &'s FileCache<'s>, config: &'s PpConfig<'s>) -> Self {
        Self {
            files,
            config,
            macros: MacroTable::new(),
            tu: TuState::default(),
            scanner: DirectiveScanner::default(),
            symbols: Symbols::new(),
            definitions: Definitions::new(),
            expansion: Expansion::default(),
            headers: HeaderTable::new(),
            queries: QueryTable::new(),
            slots: Vec::with_capacity(1 << 15),
            recordings: Recordings::default(),
            new_segments: NewSegments::default(),
            translating_command: None,
            tracer: None,
        }
    }

    /// Forgets the last unit, however it ended, and gets ready for one with `config`.
    pub(crate) fn reset(&mut self, config: &'s PpConfig<'s>) {
        self.reset_access_logs();
        self.macros.clear();
        self.config = config;
        self.tu = TuState::default();
        self.rewind_trace(TraceMark::default());
    }

    /// The name of a hidden macro: one that no source can spell, and that holds other state of the
    /// preprocessor. Keeping that state among the macros lets the memo layers follow it too.
    pub(crate) fn hidden_symbol(&mut self, purpose: &str, subject: &[u8]) -> Symbol {
        self.symbols.intern(&[b"\0", purpose.as_bytes(), b" ", subject].concat())
    }

    pub(crate) fn current_header(&self) -> &Header<'s> {
        &self.headers[self.tu.frame().header]
    }

    pub(crate) fn location(&self, header: HeaderId, line: u32) -> Location {
        Location { file: self.files.display_path(self.headers[header].file), line }
    }

    /// The file and line of the current directive, if a file is being read.
    pub(crate) fn current_location(&self) -> Option<Location> {
        self.tu.frames.last().map(|frame| self.location(frame.header, frame.line))
    }
}
