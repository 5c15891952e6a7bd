//! The code between a file's directives. A scan never looks at it, so it is read from the file when a rule asks.

use super::{Event, TracedFile, View};
use crate::source::lex::token::TokenKind;
use crate::source::lex::{directive_scanner, phases, token};
use crate::util::files;

/// The logical lines of a file that are not blank, without their comments.
pub(crate) struct Text {
    lines: Vec<(u32, Box<[u8]>)>,
}

impl TracedFile {
    /// The lines that begin before `end_line`. A file that can no longer be read has none.
    pub(crate) fn text_before(&self, end_line: u32) -> Text {
        let content = files::read(&self.path).unwrap_or_default();
        Text { lines: directive_scanner::logical_lines(content, end_line) }
    }

    pub(crate) fn text(&self) -> Text {
        self.text_before(u32::MAX)
    }
}

impl Text {
    /// Each line with its number, directives included.
    pub(crate) fn lines(&self) -> impl Iterator<Item = (u32, &[u8])> {
        self.lines.iter().map(|(number, text)| (*number, &**text))
    }

    /// The lines that `view` did not skip, directives included.
    pub(crate) fn reached_lines<'t>(&'t self, view: &View) -> impl Iterator<Item = (u32, &'t [u8])> {
        let mut skipped =
            view.skips.iter().map(|skip| view.line_of(skip.from)..view.line_of(skip.to)).peekable();
        self.lines().filter(move |(number, _)| {
            while skipped.next_if(|range| range.end <= *number).is_some() {}
            !skipped.peek().is_some_and(|range| range.contains(number))
        })
    }

    /// The lines of code that `view` did not skip. `#pragma pack` counts as code, since it changes the types after it.
    pub(crate) fn code<'t>(&'t self, view: &View) -> impl Iterator<Item = (u32, &'t [u8])> {
        let is_module_line = |at: &super::Reached<'_>| matches!(at.event, Event::Module { .. });
        let module_lines: Vec<u32> = match view.has_module_line() {
            true => view.reached().filter(is_module_line).map(|at| at.line).collect(),
            false => Vec::new(),
        };
        self.reached_lines(view).filter(move |&(number, text)| match text {
            [b'#', ..] | [b'%', b':', ..] => words(text).take(2).eq([&b"pragma"[..], b"pack"]),
            _ => module_lines.binary_search(&number).is_err(),
        })
    }
}

/// The tokens of a line as they are written, each with whether it is an identifier.
pub(crate) fn tokens(mut text: &[u8]) -> impl Iterator<Item = (&[u8], bool)> {
    std::iter::from_fn(move || {
        text = &text[text.iter().position(|&byte| !phases::is_blank(byte) && byte != b'\n')?..];
        let (kind, _, length) = token::token(text);
        let (spelling, rest) = text.split_at(length.clamp(1, text.len()));
        text = rest;
        Some((spelling, kind == TokenKind::Identifier))
    })
}

/// The identifiers of a line.
pub(crate) fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    tokens(text).filter_map(|(spelling, is_identifier)| is_identifier.then_some(spelling))
}
