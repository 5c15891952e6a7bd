//! `#include`: entering a file, or skipping it because of its include guard or `#pragma once`.

use std::ops::Range;

use super::directives::{Cursor, Slot};
use super::header_search::{HeaderName, IncludeLookup};
use super::headers::{HeaderId, Prepared};
use super::{Frame, MAX_DEPTH, Preprocessor};
use crate::source::error::{PpError, PpResult};
use crate::source::lex::directive_list::{DirectiveKind, DirectiveList};
use crate::source::lex::intern::sym;
use crate::source::lex::token::TokenKind;
use crate::source::lex::{phases, token};
use crate::util::paths;

/// Which evaluations of a header are recorded, counted from 0. The first is often the only one.
const RECORDED_EVALUATIONS: Range<u32> = 1..17;

impl<'s> Preprocessor<'s> {
    /// Handles `#include`, or `#include_next` if `is_next`.
    pub(crate) fn include_directive(&mut self, at: Cursor<'s>, is_next: bool) -> PpResult<()> {
        self.tu.uncertainty.start_directive();
        let lookup = match self.slot(at) {
            Slot::Include(lookup) if !self.tu.frame().is_marked_system => lookup,
            _ => {
                let lookup = self.parse_include(at, is_next)?;
                // The real build may read quite another header, if the macro that names it is uncertain.
                if self.tu.uncertainty.read_uncertain_definition {
                    self.note_unread_header(None);
                    return self.read_uncertainly(|pp| pp.find_and_include(lookup));
                }
                lookup
            }
        };
        self.find_and_include(lookup)
    }

    #[inline]
    fn find_and_include(&mut self, lookup: IncludeLookup) -> PpResult<()> {
        let found = self.resolve_include(lookup);
        if self.translating_command.is_some() && self.translate_include(self.header_name_of(lookup), found)? {
            return Ok(());
        }
        match found {
            Some(header) => self.include(header),
            None => self.missing_header(self.header_name_of(lookup)),
        }
    }

    fn parse_include(&mut self, at: Cursor<'s>, is_next: bool) -> PpResult<IncludeLookup> {
        if let Some(end) = phases::header_name_end(at.text(), 0) {
            let name = self.strip_delimiters(&at.text()[..end])?;
            let lookup = self.include_lookup(name, is_next)?;
            // The lookup of a name that is written out is the same every time, unless it depends on the
            // compiler's rule for `#include_next`, or on whether a pragma was reached.
            if !is_next && !self.tu.frame().is_marked_system {
                self.set_slot(at, Slot::Include(lookup));
            }
            return Ok(lookup);
        }

        self.start_line(at.text());
        let first = self.next_token()?;
        if first.kind == TokenKind::Identifier && self.config.bare.is_some() {
            return Err(PpError::inexact("a header name from an unknown macro"));
        }
        let name = self.parse_header_name(first)?;
        self.include_lookup(name, is_next)
    }

    /// Fails for a header that was not found, unless there is no compiler whose search path we know.
    pub(crate) fn missing_header(&mut self, header: HeaderName) -> PpResult<()> {
        let name = self.symbols.show(header.name);
        match self.config.toolchain {
            Some(_) if header.is_angled => Err(PpError::MissingHeader(format!("<{name}>")).into()),
            Some(_) => Err(PpError::MissingHeader(format!("\"{name}\"")).into()),
            None => {
                self.note_unread_header(Some(header));
                Ok(())
            }
        }
    }

    fn include(&mut self, header: HeaderId) -> PpResult<()> {
        // Most includes end at the guard, and need not touch the file.
        let prepared = match self.headers[header].prepared {
            Some(prepared) => prepared,
            None => self.prepare(header)?.1,
        };
        let is_guarded = prepared.guard.is_some_and(|guard| self.macros.is_set(guard));
        if is_guarded || self.is_skipped_as_once(header)? || self.already_entered(header) {
            return Ok(());
        }

        let known_directives = self.tu.module_directives.len();
        self.replay_or_read(header)?;
        if let [source] = self.tu.frames[..]
            && self.tu.module_directives.len() > known_directives
        {
            self.tu.importing_include.get_or_insert(source.line);
        }

        if self.macros.is_set(sym::HAS_ONCE_MACRO) {
            self.note_hidden_once(header);
        }
        Ok(())
    }

    /// Replays a recording of the header if one fits. Otherwise reads it, and perhaps records that.
    pub(crate) fn replay_or_read(&mut self, header: HeaderId) -> PpResult<()> {
        let mut variants = self.headers[header].variants;
        if self.replay(&mut variants).is_some() {
            self.headers[header].variants = variants;
            return Ok(());
        }

        let recording = self.begin_recording(&mut variants, RECORDED_EVALUATIONS);
        self.headers[header].variants = variants;
        self.read(header)?;

        if let Some(recording) = recording {
            // A header that includes itself has changed its variants since.
            let mut variants = self.headers[header].variants;
            self.end_recording(recording, &mut variants, false);
            self.headers[header].variants = variants;
        }
        Ok(())
    }

    /// Returns the header's directives and what is known of them, which is worked out on the first call.
    pub(crate) fn prepare(&mut self, header: HeaderId) -> PpResult<(&'s DirectiveList, Prepared)> {
        let file = self.headers[header].file;
        let list = file.directives.as_ref().map_err(|cause| {
            PpError::BadHeader(format!(
                "cannot read {}: {cause}",
                paths::show(&self.files.display_path(file))
            ))
        })?;
        if let Some(prepared) = self.headers[header].prepared {
            return Ok((list, prepared));
        }

        // Text outside the `#ifndef` doesn't spoil a guard here, since only directives matter.
        let first = list.get(0);
        let is_guarded =
            list.len() > 1 && first.kind == DirectiveKind::Ifndef && first.next == list.len() - 1;
        let prepared = Prepared {
            first_slot: file.segments.is_none().then_some(self.slots.len()),
            guard: is_guarded.then(|| self.symbols.intern(&token::identifier(list.text(0)).0)),
            once: self.once_flags(file, list),
        };
        if let Some(first_slot) = prepared.first_slot {
            self.slots.resize(first_slot + list.len(), Slot::Empty);
        }
        self.headers[header].prepared = Some(prepared);
        Ok((list, prepared))
    }

    /// Handles `#pragma GCC system_header`, which compilers ignore in the main file.
    pub(crate) fn system_header_pragma(&mut self) {
        let is_user_header = !self.current_header().is_system;
        if let [_, .., frame] = &mut self.tu.frames[..] {
            frame.is_marked_system = is_user_header;
        }
    }

    /// Pushes `header` on the include stack.
    pub(crate) fn enter(&mut self, header: HeaderId) -> PpResult<()> {
        if self.tu.depth() == MAX_DEPTH {
            return Err(PpError::limit("includes nest deeper than the limit of 200"));
        }
        let trace_mark = self.trace_mark();
        self.trace_entry();
        self.tu.frames.push(Frame {
            header,
            directive: 0,
            line: 0,
            trace_mark,
            line_shift: 0,
            is_renamed: false,
            is_marked_system: false,
        });
        self.tu.deepest = self.tu.deepest.max(self.tu.depth());
        Ok(())
    }
}
