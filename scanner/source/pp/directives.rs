//! The main loop: walks the directives of a file, takes the branches, and handles each directive ([cpp]).

use std::borrow::Cow;
use std::ops::Range;

use super::header_search::IncludeLookup;
use super::headers::HeaderId;
use super::macro_def::DefinitionId;
use super::{MAX_WORK, Preprocessor, macro_def};
use crate::source::error::{PpError, PpResult};
use crate::source::lex::directive_list::{Directive, DirectiveKind, DirectiveList};
use crate::source::lex::intern::{Symbol, sym};
use crate::source::lex::token::{self, TokenKind};
use crate::source::memo::in_memory::Variants;
use crate::source::trace::SkipReason;

/// Which evaluations of a condition are recorded, counted from 0. Recording one costs far less than evaluating it.
const RECORDED_EVALUATIONS: Range<u32> = 0..5;

/// What was learned of a directive when it was first evaluated, which saves parsing it again.
#[derive(Clone, Copy)]
pub(crate) enum Slot {
    Empty,
    /// The macro that an `#ifdef` or an `#undef` names.
    Name(Symbol),
    Define(Symbol, DefinitionId),
    Include(IncludeLookup),
    /// The recordings of an `#if` or an `#elif`.
    Condition(Variants),
}

/// One directive of the file that is being read.
#[derive(Clone, Copy)]
pub(crate) struct Cursor<'s> {
    pub(crate) list: &'s DirectiveList,
    pub(crate) index: usize,
    /// The index of the slot of the file's first directive, if it has slots.
    first_slot: Option<usize>,
}

impl<'s> Cursor<'s> {
    /// What follows the directive's name.
    pub(crate) fn text(self) -> &'s [u8] {
        self.list.text(self.index)
    }

    fn slot_index(self) -> Option<usize> {
        Some(self.first_slot? + self.index)
    }
}

impl<'s> Preprocessor<'s> {
    /// Sets the macros that hold before the first line of a unit, and reads its forced includes.
    pub(crate) fn read_predefines(&mut self) -> PpResult<()> {
        self.define_built_ins();
        for file in [self.config.predefined, &self.config.command_line] {
            let header = self.headers.intern_by_path(file);
            self.replay_or_read(header)?;
        }
        // A header unit reads the predefines again, and then there is a file on the stack.
        if self.tu.frames.is_empty() && !self.tu.module_directives.is_empty() {
            self.tu.importing_include = Some(0);
        }
        Ok(())
    }

    /// Evaluates every directive of a file that is reached.
    pub(crate) fn read(&mut self, header: HeaderId) -> PpResult<()> {
        self.read_range(header, 0..usize::MAX)
    }

    /// Like [`Self::read`], for a `range` of directives that begins and ends outside any conditional.
    pub(crate) fn read_range(&mut self, header: HeaderId, range: Range<usize>) -> PpResult<()> {
        let (list, prepared) = self.prepare(header)?;
        self.enter(header)?;

        // A segment holds nothing of what is uncertain, and could run past the end of a range.
        let file = self.headers[header].file;
        let segments =
            file.segments.as_deref().filter(|_| self.config.bare.is_none() && range.end == usize::MAX);
        let end = list.len().min(range.end);
        let mut at = Cursor { list, index: range.start, first_slot: prepared.first_slot };
        while at.index < end {
            at.index = match segments {
                Some(segments) if list.get(at.index).kind.starts_segment() => {
                    self.run_segment(file.id, segments, at)?
                }
                _ => self.step(at)?,
            };
        }

        self.trace_exit(list);
        self.tu.frames.pop();
        Ok(())
    }

    /// Evaluates one directive, and returns the index of the next one that is reached.
    #[inline(always)]
    pub(crate) fn step(&mut self, at: Cursor<'s>) -> PpResult<usize> {
        use DirectiveKind::{Elif, Elifdef, Elifndef, Else, Endif, If, Ifdef, Ifndef};

        let last = match self.set_current(at)?.kind {
            If | Ifdef | Ifndef if self.config.bare.is_some() => self.take_possible_branch(at, false)?,
            If | Ifdef | Ifndef => self.take_branch(at)?,
            Elif | Elifdef | Elifndef | Else | Endif if self.ends_uncertain_branch(at) => {
                self.leave_uncertain_branch(at)?
            }
            // These are reached only at the end of the branch that was taken.
            Elif | Elifdef | Elifndef | Else => self.skip_to_endif(at)?,
            kind => {
                let depth = self.tu.depth();
                let result = self.handle_directive(kind, at);
                self.suppress_if_uncertain(result, depth)?;
                at.index
            }
        };
        Ok(last + 1)
    }

    #[inline]
    pub(crate) fn slot(&self, at: Cursor<'s>) -> Slot {
        at.slot_index().map_or(Slot::Empty, |index| self.slots[index])
    }

    #[inline]
    pub(crate) fn set_slot(&mut self, at: Cursor<'s>, slot: Slot) {
        if let Some(index) = at.slot_index() {
            self.slots[index] = slot;
        }
    }

    /// Makes a directive the current one, counts it against the limit, and returns it.
    #[inline]
    pub(crate) fn set_current(&mut self, at: Cursor<'s>) -> PpResult<Directive> {
        let directive = at.list.get(at.index);
        if let Some(frame) = self.tu.frames.last_mut() {
            frame.directive = at.index as u32;
            frame.line = directive.line;
        }
        self.tu.is_continued = directive.is_continued;

        self.tu.work += 1;
        if self.tu.work > MAX_WORK {
            return Err(PpError::limit("the unit evaluates more directives than the limit of 50,000,000"));
        }
        Ok(directive)
    }

    /// Returns the index of the first branch from `at` whose condition holds, or of the `#endif`.
    #[inline]
    fn take_branch(&mut self, mut at: Cursor<'s>) -> PpResult<usize> {
        let mut directive = at.list.get(at.index);
        while !self.eval_condition(directive.kind, at)? {
            self.trace_skip(at.index, directive.next, SkipReason::False);
            at.index = directive.next;
            directive = self.set_current(at)?;
        }
        Ok(at.index)
    }

    /// Returns the index of the `#endif` of the conditional that `at` is a branch of.
    pub(crate) fn skip_to_endif(&mut self, mut at: Cursor<'s>) -> PpResult<usize> {
        let start = at.index;
        loop {
            let directive = at.list.get(at.index);
            if directive.next <= at.index {
                self.trace_skip(start, at.index, SkipReason::Later);
                return Ok(at.index);
            }
            if matches!(directive.kind, DirectiveKind::Elifdef | DirectiveKind::Elifndef)
                && self.config.bare.is_none()
            {
                self.require_elifdef()?;
            }
            at.index = directive.next;
        }
    }

    /// The branches were linked as if `#elifdef` were a directive, which is wrong where it is none.
    fn require_elifdef(&mut self) -> PpResult<()> {
        if self.macros.is_set(sym::HAS_ELIFDEF) {
            Ok(())
        } else {
            Err(PpError::inexact("#elifdef in a dialect that lacks it"))
        }
    }

    /// Whether the branch that starts `at` is taken, if no earlier one is. `#else` and `#endif` always are.
    #[inline]
    pub(crate) fn eval_condition(&mut self, kind: DirectiveKind, at: Cursor<'s>) -> PpResult<bool> {
        use DirectiveKind::{Elif, Elifdef, Elifndef, If, Ifdef, Ifndef};

        match kind {
            If | Elif => self.replay_or_eval_expression(at),
            Ifdef | Ifndef | Elifdef | Elifndef => {
                if matches!(kind, Elifdef | Elifndef) {
                    self.require_elifdef()?;
                }
                let name = self.macro_name(at)?;
                Ok(self.is_defined(name) == matches!(kind, Ifdef | Elifdef))
            }
            _ => Ok(true),
        }
    }

    #[inline]
    fn replay_or_eval_expression(&mut self, at: Cursor<'s>) -> PpResult<bool> {
        let mut variants = match self.slot(at) {
            Slot::Condition(variants) => variants,
            _ => Variants::default(),
        };

        let value = match self.replay(&mut variants) {
            Some(value) => value,
            None => {
                let recording = self.begin_recording(&mut variants, RECORDED_EVALUATIONS);
                let value = self.eval_expression(at.text())?;
                if let Some(recording) = recording {
                    self.end_recording(recording, &mut variants, value);
                }
                value
            }
        };
        self.set_slot(at, Slot::Condition(variants));
        Ok(value)
    }

    /// Handles any directive that is no part of a conditional.
    #[inline]
    fn handle_directive(&mut self, kind: DirectiveKind, at: Cursor<'s>) -> PpResult<()> {
        match kind {
            DirectiveKind::Define => self.define_directive(at)?,
            DirectiveKind::Undef => {
                let name = self.macro_name(at)?;
                self.change_macro(name, DefinitionId::UNDEFINED)?;
                self.add_write_to_segment(name, at);
            }
            DirectiveKind::Include => self.include_directive(at, false)?,
            DirectiveKind::IncludeNext => self.include_directive(at, true)?,
            DirectiveKind::Embed => self.embed_directive(at.text())?,
            DirectiveKind::Once => self.once_pragma(),
            DirectiveKind::HiddenOnce => self.note_hidden_once(self.tu.frame().header),
            DirectiveKind::HiddenOnceMacro => self.macros.set(sym::HAS_ONCE_MACRO, DefinitionId::BUILT_IN),
            DirectiveKind::HiddenPush => self.note_hidden_push(at.text()),
            DirectiveKind::SystemHeader => self.system_header_pragma(),
            DirectiveKind::PushMacro => self.push_macro(at.text())?,
            DirectiveKind::PopMacro => self.pop_macro(at.text())?,
            DirectiveKind::Line => self.line_directive(at.text())?,
            DirectiveKind::Module if self.macros.is_set(sym::HAS_MODULES) => {
                for header in self.module_directive(at.text())? {
                    self.import_macros(header)?;
                }
            }
            DirectiveKind::Module => self.ignore_module_directive(at.text()),
            DirectiveKind::Inexact => return Err(PpError::inexact(String::from_utf8_lossy(at.text()))),
            DirectiveKind::Invalid => return Err(PpError::invalid(String::from_utf8_lossy(at.text()))),
            _ => {}
        }
        Ok(())
    }

    /// The name that an `#ifdef` or an `#undef` is about.
    #[inline]
    fn macro_name(&mut self, at: Cursor<'s>) -> PpResult<Symbol> {
        if let Slot::Name(name) = self.slot(at) {
            return Ok(name);
        }
        let (name, _) = self.split_macro_name(at.text())?;
        self.set_slot(at, Slot::Name(name));
        Ok(name)
    }

    /// The identifier at the start of `text`, and the rest.
    fn split_macro_name(&mut self, text: &'s [u8]) -> PpResult<(Symbol, &'s [u8])> {
        match token::identifier(text) {
            (_, 0) => Err(PpError::invalid("the directive needs a macro's name")),
            (name, length) => Ok((self.symbols.intern(&name), &text[length..])),
        }
    }

    #[inline]
    fn define_directive(&mut self, at: Cursor<'s>) -> PpResult<()> {
        let (name, definition) = match self.slot(at) {
            Slot::Define(name, definition) => (name, definition),
            _ => self.parse_define(at)?,
        };
        self.change_macro(name, definition)?;
        self.add_write_to_segment(name, at);
        Ok(())
    }

    /// Checks a `#define` only as far as is cheap. Most macros are never expanded in a directive, so the
    /// body is made into tokens later.
    fn parse_define(&mut self, at: Cursor<'s>) -> PpResult<(Symbol, DefinitionId)> {
        let (name, rest) = self.split_macro_name(at.text())?;
        if name == sym::DEFINED {
            return Err(PpError::invalid("`defined` can't be a macro's name"));
        }
        let body = match rest {
            [b'(', ..] => {
                macro_def::parameters(rest, |_| {}).map_err(|cause| self.error_in_macro(name, cause))?.1
            }
            body => body,
        };
        if body.trim_ascii_start().starts_with(b"##") || body.ends_with(b"##") {
            return Err(self.error_in_macro(name, "`##` can't be at either end of a macro"));
        }

        let definition = self.definitions.intern(Cow::Borrowed(rest));
        self.set_slot(at, Slot::Define(name, definition));
        Ok((name, definition))
    }

    /// Handles `#line`, and GCC's line markers ([cpp.line]).
    fn line_directive(&mut self, text: &[u8]) -> PpResult<()> {
        self.start_line(text);
        let number = self.next_token()?;
        let name = self.next_token()?;
        let digits = self.symbols.show(number.symbol).replace('\'', "");
        let Some(line) = digits.parse::<u64>().ok().filter(|_| number.kind == TokenKind::Number) else {
            return Err(PpError::invalid(format!(
                "#line needs a line number, not {}",
                self.describe(number)
            )));
        };

        if let Some(frame) = self.tu.frames.last_mut() {
            frame.line_shift = (line as u32).wrapping_sub(frame.line + 1);
            frame.is_renamed |= name.kind == TokenKind::String;
        }
        Ok(())
    }
}
