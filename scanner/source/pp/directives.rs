//! Carrying out the directives of a file ([cpp]).

use std::borrow::Cow;
use std::ops::Range;

use super::macro_def::DefinitionId;
use super::{Frame, MAX_DEPTH, MAX_WORK, Prepared, Step, Stop, Worker, macro_def};
use crate::source::lex::directive_list::{Directive, Directives, Kind};
use crate::source::lex::intern::{Symbol, sym};
use crate::source::lex::token::Class;
use crate::source::lex::{phases, token};
use crate::source::memo::in_memory::Variants;
use crate::util::paths;

/// The recordings that are kept of one header, and of one condition.
const HEADER_VARIANTS: u32 = 16;
const CONDITION_VARIANTS: u32 = 4;

/// One directive of the file that is being read.
#[derive(Clone, Copy)]
pub(in crate::source) struct Cursor<'s> {
    pub(in crate::source) list: &'s Directives,
    pub(in crate::source) index: usize,
    prepared: Prepared,
}

impl<'s> Cursor<'s> {
    pub(in crate::source) fn text(self) -> &'s [u8] {
        self.list.text(self.index)
    }

    fn slot(self) -> Option<usize> {
        Some(self.prepared.slots? + self.index)
    }
}

impl<'s> Worker<'s> {
    /// Sets the macros that hold before the first line of a unit.
    pub(in crate::source) fn prelude(&mut self) -> Step<()> {
        self.set_built_ins();
        for file in [self.setup.predefined, &self.setup.command_line] {
            let header = self.header(file, None);
            self.replay_or_read(header)?;
        }
        Ok(())
    }

    pub(in crate::source) fn set_built_ins(&mut self) {
        let setup = self.setup;
        let info = setup.info;
        for (names, value) in
            [(&info.queries, DefinitionId::QUERY), (&info.built_ins, DefinitionId::BUILT_IN)]
        {
            for name in names {
                let name = self.symbols.intern(name.as_bytes());
                self.macros.set(name, value);
            }
        }
        for (flag, holds) in [
            (sym::HAS_MODULES, setup.has_modules),
            (sym::HAS_ELIFDEF, info.has_elifdef),
            (sym::HAS_BOOLEANS, info.has_booleans),
            (sym::HAS_WORD_OPERATORS, info.has_word_operators),
            (sym::ELIDES_LONE_COMMA, info.elides_lone_comma),
            (sym::IS_MICROSOFT, info.is_microsoft),
        ] {
            self.macros.set(flag, if holds { DefinitionId::BUILT_IN } else { DefinitionId::UNDEFINED });
        }
    }

    fn prepare(&mut self, header: usize) -> Step<(&'s Directives, Prepared)> {
        let file = self.headers[header].file;
        let unreadable =
            |cause| Stop::error(format!("cannot read {}: {cause}", paths::show(&self.store.shown(file))));
        let list = file.directives.as_ref().map_err(unreadable)?;
        if let Some(prepared) = self.headers[header].prepared {
            return Ok((list, prepared));
        }
        let first = list.get(0);
        let is_guarded = list.len() > 1 && first.kind == Kind::Ifndef && first.next == list.len() - 1;
        let prepared = Prepared {
            // Passages take the place of slots.
            slots: file.kept.is_none().then_some(self.slots.len()),
            guard: if is_guarded {
                self.symbols.intern(&token::identifier(list.text(0)).0)
            } else {
                sym::NONE
            },
            once: if list.has_once() {
                self.hidden_symbol("once", file.identity().as_bytes())
            } else {
                sym::NONE
            },
        };
        if let Some(first) = prepared.slots {
            self.slots.resize(first + list.len(), [0; 2]);
        }
        self.headers[header].prepared = Some(prepared);
        Ok((list, prepared))
    }

    /// Includes a header: by doing nothing, by replay, or by reading it.
    fn include(&mut self, header: usize) -> Step<()> {
        let (_, Prepared { guard, once, .. }) = self.prepare(header)?;
        if [guard, once].into_iter().any(|flag| flag != sym::NONE && self.macros.is_set(flag))
            || self.is_spent(header)
        {
            return Ok(());
        }
        self.replay_or_read(header)
    }

    fn replay_or_read(&mut self, header: usize) -> Step<()> {
        let mut variants = self.headers[header].variants;
        let take = match self.replay(&mut variants) {
            Some(_) => None,
            None => Some(self.begin(&mut variants, HEADER_VARIANTS)),
        };
        self.headers[header].variants = variants;
        let Some(take) = take else { return Ok(()) };
        self.read(header)?;
        if let Some(take) = take {
            // A header that includes itself has changed its variants since.
            let mut variants = self.headers[header].variants;
            self.end(take, &mut variants, false);
            self.headers[header].variants = variants;
        }
        Ok(())
    }

    pub(in crate::source) fn enter(&mut self, header: usize) -> Step<()> {
        if self.unit.depth() == MAX_DEPTH {
            return Err(Stop::limit("includes nest deeper than the limit of 200"));
        }
        self.unit.frames.push(Frame { header, ..Frame::default() });
        self.unit.deepest = self.unit.deepest.max(self.unit.depth());
        Ok(())
    }

    /// Evaluates every directive of a file that is reached.
    pub(in crate::source) fn read(&mut self, header: usize) -> Step<()> {
        self.read_part(header, 0..usize::MAX)
    }

    /// `part` must begin and end outside any conditional.
    pub(in crate::source) fn read_part(&mut self, header: usize, part: Range<usize>) -> Step<()> {
        let (list, prepared) = self.prepare(header)?;
        self.enter(header)?;
        let file = self.headers[header].file;
        let kept = file.kept.as_deref().filter(|_| self.setup.bare.is_none() && part.end == usize::MAX);
        let (count, mut at) = (list.len().min(part.end), Cursor { list, index: part.start, prepared });
        while at.index < count {
            at.index = match kept {
                Some(kept) if list.get(at.index).kind.starts_passage() => self.passage(file, kept, at)?,
                _ => self.step(at)?,
            };
        }
        self.unit.frames.pop();
        Ok(())
    }

    /// Evaluates one directive, and gives the index of the next one that is reached.
    #[inline(always)]
    pub(in crate::source) fn step(&mut self, at: Cursor<'s>) -> Step<usize> {
        let last = match self.reach(at)?.kind {
            Kind::If | Kind::Ifdef | Kind::Ifndef if self.setup.bare.is_some() => {
                self.branch_in_doubt(at, false)?
            }
            Kind::If | Kind::Ifdef | Kind::Ifndef => self.branch(at)?,
            Kind::Elif | Kind::Elifdef | Kind::Elifndef | Kind::Else | Kind::Endif
                if self.is_in_doubt_at(at) =>
            {
                self.next_branch_in_doubt(at)?
            }
            Kind::Elif | Kind::Elifdef | Kind::Elifndef | Kind::Else => self.skip_branches(at)?,
            kind => {
                let depth = self.unit.depth();
                let result = self.carry_out(kind, at);
                self.forgive(result, depth)?;
                at.index
            }
        };
        Ok(last + 1)
    }

    /// What was noted of a directive when it was last evaluated, or zeros.
    #[inline]
    fn slot(&self, at: Cursor<'s>) -> [u32; 2] {
        at.slot().map_or([0; 2], |slot| self.slots[slot])
    }

    #[inline]
    fn set_slot(&mut self, at: Cursor<'s>, value: [u32; 2]) -> [u32; 2] {
        if let Some(slot) = at.slot() {
            self.slots[slot] = value;
        }
        value
    }

    /// Makes a directive the current one.
    #[inline]
    pub(in crate::source) fn reach(&mut self, at: Cursor<'s>) -> Step<Directive> {
        let directive = at.list.get(at.index);
        if let Some(frame) = self.unit.frames.last_mut() {
            frame.line = directive.line;
        }
        self.unit.is_continued = directive.is_continued;
        self.unit.work += 1;
        if self.unit.work > MAX_WORK {
            return Err(Stop::limit("the unit evaluates more directives than the limit of 50,000,000"));
        }
        Ok(directive)
    }

    /// The first branch from `at` whose condition holds, or the `#endif`.
    #[inline]
    fn branch(&mut self, mut at: Cursor<'s>) -> Step<usize> {
        let mut directive = at.list.get(at.index);
        while !self.holds(directive.kind, at)? {
            at.index = directive.next;
            directive = self.reach(at)?;
        }
        Ok(at.index)
    }

    /// The `#endif` of the conditional that `at` is a branch of.
    pub(in crate::source) fn skip_branches(&mut self, mut at: Cursor<'s>) -> Step<usize> {
        loop {
            let directive = at.list.get(at.index);
            match directive.kind {
                Kind::Endif => return Ok(at.index),
                Kind::Elifdef | Kind::Elifndef => self.need_elifdef()?,
                _ => {}
            }
            at.index = directive.next;
        }
    }

    fn need_elifdef(&mut self) -> Step<()> {
        match self.macros.is_set(sym::HAS_ELIFDEF) {
            true => Ok(()),
            false => Err(Stop::inexact("#elifdef in a dialect that lacks it")),
        }
    }

    #[inline]
    pub(in crate::source) fn holds(&mut self, kind: Kind, at: Cursor<'s>) -> Step<bool> {
        match kind {
            Kind::If | Kind::Elif => {
                let [first, evaluations] = self.slot(at);
                let mut variants = Variants { first, evaluations };
                let outcome = match self.replay(&mut variants) {
                    Some(outcome) => outcome,
                    None => {
                        let take = self.begin(&mut variants, CONDITION_VARIANTS);
                        let outcome = self.condition(at.text())?;
                        take.into_iter().for_each(|take| self.end(take, &mut variants, outcome));
                        outcome
                    }
                };
                self.set_slot(at, [variants.first, variants.evaluations]);
                Ok(outcome)
            }
            Kind::Ifdef | Kind::Ifndef | Kind::Elifdef | Kind::Elifndef => {
                if matches!(kind, Kind::Elifdef | Kind::Elifndef) {
                    self.need_elifdef()?;
                }
                let name = self.macro_name(at)?;
                Ok(self.is_defined(name) == matches!(kind, Kind::Ifdef | Kind::Elifdef))
            }
            _ => Ok(true),
        }
    }

    #[inline]
    fn carry_out(&mut self, kind: Kind, at: Cursor<'s>) -> Step<()> {
        match kind {
            Kind::Define | Kind::DefineSaving => {
                let [name, definition] = match self.slot(at) {
                    [0, _] => self.parse_define(at.text()).map(|parsed| self.set_slot(at, parsed))?,
                    parsed => parsed,
                };
                self.change(Symbol(name), DefinitionId(definition));
                self.note_write(Symbol(name), at);
                if kind == Kind::DefineSaving {
                    self.note_unseen_saves(at.text());
                }
                Ok(())
            }
            Kind::Undef => {
                let name = self.macro_name(at)?;
                self.undefine(name).map(|()| self.note_write(name, at))
            }
            Kind::Include | Kind::IncludeNext => self.include_directive(at, kind == Kind::IncludeNext),
            Kind::Embed => self.embed(at.text()),
            Kind::Once => {
                self.change(at.prepared.once, DefinitionId::BUILT_IN);
                Ok(())
            }
            Kind::PushMacro | Kind::PopMacro => self.push_or_pop(at.text(), kind == Kind::PushMacro),
            Kind::Line => self.line_directive(at.text()),
            Kind::Module if self.macros.is_set(sym::HAS_MODULES) => self.module_line(at.text(), true),
            Kind::Inexact => Err(Stop::inexact(String::from_utf8_lossy(at.text()))),
            Kind::Invalid => Err(Stop::error(String::from_utf8_lossy(at.text()))),
            _ => Ok(()),
        }
    }

    /// The name that an `#ifdef` or an `#undef` is about.
    #[inline]
    fn macro_name(&mut self, at: Cursor<'s>) -> Step<Symbol> {
        let [name, _] = match self.slot(at) {
            [0, _] => self.leading_name(at.text()).map(|(name, _)| self.set_slot(at, [name.0, 0]))?,
            known => known,
        };
        Ok(Symbol(name))
    }

    fn leading_name(&mut self, text: &'s [u8]) -> Step<(Symbol, &'s [u8])> {
        match token::identifier(text) {
            (_, 0) => Err(Stop::error("the directive needs a macro's name")),
            (name, length) => Ok((self.symbols.intern(&name), &text[length..])),
        }
    }

    fn parse_define(&mut self, text: &'s [u8]) -> Step<[u32; 2]> {
        let (name, rest) = self.leading_name(text)?;
        if name == sym::DEFINED {
            return Err(Stop::error("`defined` can't be a macro's name"));
        }
        let body = match rest {
            [b'(', ..] => macro_def::parameters(rest, |_| {}).map_err(|cause| self.in_macro(name, cause))?.1,
            body => body,
        };
        if body.trim_ascii_start().starts_with(b"##") || body.ends_with(b"##") {
            return Err(self.in_macro(name, "`##` can't be at either end of a macro"));
        }
        Ok([name.0, self.definitions.intern(Cow::Borrowed(rest)).0])
    }

    fn include_directive(&mut self, at: Cursor<'s>, is_next: bool) -> Step<()> {
        let mut plan = self.slot(at);
        if plan[1] == 0 {
            if let Some(end) = phases::header_name_end(at.text(), 0) {
                let name = self.delimited(&at.text()[..end])?;
                plan = self.plan(name, is_next)?;
                self.set_slot(at, plan);
            } else {
                self.start_line(at.text());
                let first = self.next_token()?;
                if first.class == Class::Identifier && self.setup.bare.is_some() {
                    return Err(Stop::inexact("a header name from an unknown macro"));
                }
                let name = self.header_name(first)?;
                plan = self.plan(name, is_next)?;
            }
        }
        match self.follow(plan) {
            Some(header) => self.include(header),
            None => self.missing(self.sought(plan)),
        }
    }

    fn line_directive(&mut self, text: &[u8]) -> Step<()> {
        self.start_line(text);
        let (number, name) = (self.next_token()?, self.next_token()?);
        let digits = self.symbols.show(number.symbol).replace('\'', "");
        let Some(line) = digits.parse::<u64>().ok().filter(|_| number.class == Class::Number) else {
            return Err(Stop::error(format!("#line needs a line number, not {}", self.describe(number))));
        };
        if let Some(frame) = self.unit.frames.last_mut() {
            frame.line_shift = (line as u32).wrapping_sub(frame.line + 1);
            frame.is_renamed |= name.class == Class::String;
        }
        Ok(())
    }
}
