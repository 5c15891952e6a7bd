//! The directives of one file, in a flat form that is the same in memory and in the journal.

use std::ops::Range;

use bytes::Bytes;
use xxhash_rust::xxh3::xxh3_64;
use zerocopy::native_endian::{U32, U64};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes, TryFromBytes};

/// How many directives a file may have.
const MAX_DIRECTIVES: usize = 1 << 24;

#[derive(Debug, Clone, Copy, PartialEq, Eq, TryFromBytes)]
#[repr(u8)]
pub(crate) enum DirectiveKind {
    /// An error, if it is reached. The text is the cause.
    Invalid,
    /// Something that only the compiler can evaluate. The text says what.
    Inexact,
    If,
    Ifdef,
    Ifndef,
    Elif,
    Elifdef,
    Elifndef,
    Else,
    Endif,
    Define,
    Undef,
    Include,
    IncludeNext,
    Embed,
    /// `#pragma once`.
    Once,
    /// `#pragma GCC system_header`.
    SystemHeader,
    PushMacro,
    PopMacro,
    /// Ordinary text or a macro may push the macro that the text names, or any macro if the text is empty.
    HiddenPush,
    /// The ordinary text of this file may hold a `once` pragma.
    HiddenOnce,
    /// A macro may expand to a `once` pragma, in any file.
    HiddenOnceMacro,
    Line,
    /// A `module` or `import` line. The text begins with its keywords.
    Module,
}

impl DirectiveKind {
    /// Whether a branch of a conditional begins with this directive.
    pub(crate) fn starts_branch(self) -> bool {
        matches!(
            self,
            Self::If | Self::Ifdef | Self::Ifndef | Self::Elif | Self::Elifdef | Self::Elifndef | Self::Else
        )
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Directive {
    pub(crate) kind: DirectiveKind,
    /// It takes more than one line of the file.
    pub(crate) is_continued: bool,
    /// For a branch of a conditional, the index of the next branch or of the `#endif`. Otherwise 0.
    pub(crate) next: usize,
    pub(crate) line: u32,
}

/// Begins a list. A [`Record`] for each directive follows, and then their texts.
#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct ListHeader {
    count: U32,
    has_once: u8,
    /// A hash of the whole file, if it has a `#pragma once`.
    content_hash: U64,
}

/// The stored form of a [`Directive`].
#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Record {
    kind: u8,
    is_continued: u8,
    next: U32,
    line: U32,
    /// Where its text ends, counted from the start of all texts. It begins where the last one ended.
    text_end: U32,
}

/// The directives of a file, with their comments taken out.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct DirectiveList(Bytes);

impl DirectiveList {
    pub(crate) fn from_bytes(bytes: Bytes) -> Self {
        Self(bytes)
    }

    /// The stored form, which shares its memory with this list.
    pub(crate) fn to_bytes(&self) -> Bytes {
        self.0.clone()
    }

    /// A copy that does not lie in the journal, which another program may shorten after the scan.
    pub(crate) fn to_owned_copy(&self) -> Self {
        Self(Bytes::copy_from_slice(&self.0))
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.0
    }

    /// The value at `offset`, or zeros past the end. So no bytes, however damaged, can cause a panic.
    #[inline]
    fn read<T: FromBytes>(&self, offset: usize) -> T {
        let value = self.0.get(offset..).and_then(|bytes| T::read_from_prefix(bytes).ok());
        value.map_or_else(FromZeros::new_zeroed, |(value, _)| value)
    }

    #[inline]
    fn record(&self, index: usize) -> Record {
        self.read(record_offset(index))
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.read::<ListHeader>(0).count.get() as usize
    }

    /// Whether there is a `#pragma once` anywhere.
    pub(crate) fn has_once(&self) -> bool {
        self.read::<ListHeader>(0).has_once != 0
    }

    /// A hash of the whole file. It is known only for one that [`Self::has_once`].
    pub(crate) fn content_hash(&self) -> u64 {
        self.read::<ListHeader>(0).content_hash.get()
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> Directive {
        let record = self.record(index);
        Directive {
            kind: DirectiveKind::try_read_from_bytes(&[record.kind]).unwrap_or(DirectiveKind::Invalid),
            is_continued: record.is_continued != 0,
            next: record.next.get() as usize,
            line: record.line.get(),
        }
    }

    /// What follows the directive's name.
    pub(crate) fn text(&self, index: usize) -> &[u8] {
        self.0.get(self.span(index)).unwrap_or_default()
    }

    /// Where the directive's text lies in [`Self::bytes`].
    pub(crate) fn span(&self, index: usize) -> Range<usize> {
        let texts = record_offset(self.len());
        let end = |index: usize| texts + self.record(index).text_end.get() as usize;
        index.checked_sub(1).map_or(texts, end)..end(index)
    }
}

#[inline]
fn record_offset(index: usize) -> usize {
    size_of::<ListHeader>() + index * size_of::<Record>()
}

/// A conditional whose `#endif` has not been met yet.
struct OpenConditional {
    /// The line of its `#if`.
    line: u32,
    /// The index of its latest branch.
    branch: usize,
    has_else: bool,
}

/// Collects directives, and links the branches of each conditional.
#[derive(Default)]
pub(crate) struct ListBuilder {
    records: Vec<Record>,
    /// The texts of the directives. That of a new one is appended here before [`Self::push`] is called.
    pub(crate) text: Vec<u8>,
    open: Vec<OpenConditional>,
    has_once: bool,
    /// The line and cause of a fault that makes the whole file unusable, whatever the flags.
    fault: Option<(u32, &'static str)>,
}

impl ListBuilder {
    /// Makes the whole file invalid. Only the first cause is kept.
    pub(crate) fn fail(&mut self, line: u32, cause: &'static str) {
        self.fault.get_or_insert((line, cause));
    }

    pub(crate) fn push(&mut self, kind: DirectiveKind, line: u32, is_continued: bool) {
        use DirectiveKind::{Elif, Elifdef, Elifndef, Else, Endif, If, Ifdef, Ifndef, Once};

        let index = self.records.len();
        if index == MAX_DIRECTIVES {
            return self.fail(line, "the file has more directives than the limit of 16,777,216");
        }
        self.records.push(Record {
            kind: kind as u8,
            is_continued: is_continued.into(),
            next: U32::ZERO,
            line: line.into(),
            text_end: U32::new(self.text.len() as u32),
        });

        match kind {
            If | Ifdef | Ifndef => self.open.push(OpenConditional { line, branch: index, has_else: false }),
            Elif | Elifdef | Elifndef | Else | Endif => match self.open.pop() {
                None if kind == Endif => self.fail(line, "#endif without #if"),
                None => self.fail(line, "#else or #elif without #if"),
                Some(open) if open.has_else && kind != Endif => self.fail(line, "#else or #elif after #else"),
                Some(open) => {
                    self.records[open.branch].next.set(index as u32);
                    if kind != Endif {
                        self.open.push(OpenConditional { branch: index, has_else: kind == Else, ..open });
                    }
                }
            },
            Once => self.has_once = true,
            _ => {}
        }
    }

    /// Whether the directives so far keep the file from being read twice.
    pub(crate) fn is_guarded(&self) -> bool {
        let is_guard = |first: &Record| {
            first.kind == DirectiveKind::Ifndef as u8 && first.next.get() as usize + 1 == self.records.len()
        };
        self.has_once || self.records.first().is_some_and(is_guard)
    }

    /// Returns the directives of `content`, and leaves the builder empty. A faulty file has just one, which is invalid.
    pub(crate) fn finish(&mut self, content: &[u8]) -> DirectiveList {
        if let Some(open) = self.open.last() {
            self.fail(open.line, "this #if is never closed by #endif");
        }
        if let Some((line, cause)) = self.fault.take() {
            self.records.clear();
            self.text = cause.into();
            self.push(DirectiveKind::Invalid, line, false);
        }

        let header = ListHeader {
            count: U32::new(self.records.len() as u32),
            has_once: self.has_once.into(),
            content_hash: U64::new(if self.has_once { xxh3_64(content) } else { 0 }),
        };
        let bytes = [header.as_bytes(), self.records.as_bytes(), &self.text].concat();
        self.records.clear();
        self.text.clear();
        self.open.clear();
        self.has_once = false;
        DirectiveList(bytes.into())
    }
}
