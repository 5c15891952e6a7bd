//! The directives of one file, in a flat form that is the same in memory and in the cache.

use std::ops::Range;

use bytes::Bytes;

use crate::util::u32_at;

/// A directive's index shares a word with its kind, which leaves room for this many.
pub(in crate::source) const MAX_DIRECTIVES: usize = 1 << 24;
const HEADER: usize = 5;
const RECORD: usize = 12;

macro_rules! kinds {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(in crate::source) enum Kind { $($(#[$doc])* $name,)* }

        /// Each kind at its own number.
        const KINDS: &[Kind] = &[$(Kind::$name,)*];
    };
}

kinds! {
    If,
    Ifdef,
    Ifndef,
    Elif,
    Elifdef,
    Elifndef,
    Else,
    Endif,
    Define,
    /// A `#define` whose body holds a `push_macro` pragma.
    DefineSaving,
    Undef,
    Include,
    IncludeNext,
    Embed,
    Once,
    PushMacro,
    PopMacro,
    Line,
    /// A `module` or `import` line. The text begins with its keywords.
    Module,
    /// Something that only the compiler can evaluate. The text says what.
    Inexact,
    /// An error, if it is reached. The text is the cause.
    Invalid,
}

#[derive(Debug, Clone, Copy)]
pub(in crate::source) struct Directive {
    pub(in crate::source) kind: Kind,
    /// It takes more than one line of the file.
    pub(in crate::source) is_continued: bool,
    /// For a branch of a conditional, the index of the next branch or of the `#endif`.
    pub(in crate::source) next: usize,
    pub(in crate::source) line: u32,
}

/// A count and a flag, a record for each directive, and then their texts, without comments.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(in crate::source) struct Directives(Bytes);

impl Directives {
    pub(in crate::source) fn from_bytes(bytes: Bytes) -> Self {
        Self(bytes)
    }

    pub(in crate::source) fn bytes(&self) -> &[u8] {
        &self.0
    }

    pub(in crate::source) fn len(&self) -> usize {
        u32_at(&self.0, 0) as usize
    }

    /// Whether there is a `#pragma once` anywhere.
    pub(in crate::source) fn has_once(&self) -> bool {
        self.0.get(4) == Some(&1)
    }

    #[inline]
    pub(in crate::source) fn get(&self, index: usize) -> Directive {
        let at = HEADER + index * RECORD;
        let word = u32_at(&self.0, at);
        Directive {
            kind: KINDS.get((word & 31) as usize).copied().unwrap_or(Kind::Invalid),
            is_continued: word & 32 != 0,
            next: word as usize >> 6,
            line: u32_at(&self.0, at + 4),
        }
    }

    /// What follows the directive's name.
    pub(in crate::source) fn text(&self, index: usize) -> &[u8] {
        self.0.get(self.span(index)).unwrap_or_default()
    }

    /// Where its text lies in [`Self::bytes`].
    pub(in crate::source) fn span(&self, index: usize) -> Range<usize> {
        let texts = HEADER + self.len() * RECORD;
        let end = |index: usize| texts + u32_at(&self.0, HEADER + index * RECORD + 8) as usize;
        index.checked_sub(1).map_or(texts, end)..end(index)
    }
}

/// Collects directives, and links the branches of each conditional.
#[derive(Default)]
pub(in crate::source) struct Builder {
    records: Vec<[u32; 3]>,
    /// The text of the directive that is being added lies after those of the others.
    pub(in crate::source) text: Vec<u8>,
    /// For each open conditional: its line, its latest branch, and whether that is an `#else`.
    open: Vec<(u32, usize, bool)>,
    has_once: bool,
    /// A fault that makes the whole file unusable, whatever the flags.
    fault: Option<(u32, &'static str)>,
}

impl Builder {
    pub(in crate::source) fn fail(&mut self, line: u32, cause: &'static str) {
        self.fault.get_or_insert((line, cause));
    }

    pub(in crate::source) fn push(&mut self, kind: Kind, line: u32, is_continued: bool) {
        let index = self.records.len();
        if index == MAX_DIRECTIVES {
            return self.fail(line, "the file has more directives than the limit of 16,777,216");
        }
        self.records.push([kind as u32 | u32::from(is_continued) << 5, line, self.text.len() as u32]);
        match kind {
            Kind::If | Kind::Ifdef | Kind::Ifndef => self.open.push((line, index, false)),
            Kind::Elif | Kind::Elifdef | Kind::Elifndef | Kind::Else | Kind::Endif => match self.open.pop() {
                None if kind == Kind::Endif => self.fail(line, "#endif without #if"),
                None => self.fail(line, "#else or #elif without #if"),
                Some((_, _, true)) if kind != Kind::Endif => self.fail(line, "#else or #elif after #else"),
                Some((first_line, previous, _)) => {
                    self.records[previous][0] |= (index as u32) << 6;
                    if kind != Kind::Endif {
                        self.open.push((first_line, index, kind == Kind::Else));
                    }
                }
            },
            Kind::Once => self.has_once = true,
            _ => {}
        }
    }

    /// Gives the directives, and leaves the builder empty.
    pub(in crate::source) fn finish(&mut self) -> Directives {
        if let Some(&(line, ..)) = self.open.last() {
            self.fail(line, "this #if is never closed by #endif");
        }
        if let Some((line, cause)) = self.fault.take() {
            self.records.clear();
            self.text = cause.into();
            self.push(Kind::Invalid, line, false);
        }
        let mut bytes = Vec::with_capacity(HEADER + self.records.len() * RECORD + self.text.len());
        bytes.extend((self.records.len() as u32).to_le_bytes());
        bytes.push(u8::from(std::mem::take(&mut self.has_once)));
        bytes.extend(self.records.drain(..).flatten().flat_map(u32::to_le_bytes));
        bytes.append(&mut self.text);
        self.open.clear();
        Directives(bytes.into())
    }
}
