//! The text of the sources that a dump points into. The dump lacks `explicit`, and can't spell most expressions.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::position::{FileId, Position};
use crate::source::spaced_tokens;
use crate::util::{Map, files};

/// A longer stretch of source is not read as one expression.
const MAX_BYTES: usize = 1 << 20;
/// How many lines the specifiers of a declaration may take before its name.
const MAX_SPECIFIER_LINES: u32 = 4;

struct File {
    bytes: Vec<u8>,
    line_starts: Vec<usize>,
}

impl File {
    fn offset(&self, at: Position) -> Option<usize> {
        let offset =
            self.line_starts.get(at.line.checked_sub(1)? as usize)? + at.column.checked_sub(1)? as usize;
        (offset < self.bytes.len()).then_some(offset)
    }

    fn token_at(&self, at: Position) -> Option<&[u8]> {
        spaced_tokens(&self.bytes[self.offset(at)?..]).next().map(|(_, token)| token)
    }
}

/// Reads each file when it is first needed.
pub(super) struct Sources {
    /// The folder in which the compiler ran.
    directory: PathBuf,
    read: RefCell<Map<FileId, Rc<File>>>,
}

impl Sources {
    pub(super) fn new(directory: &Path) -> Self {
        Self { directory: directory.to_owned(), read: RefCell::default() }
    }

    fn file(&self, id: FileId, names: &[String]) -> Rc<File> {
        let read = || {
            let bytes = files::read(&self.directory.join(&names[id.index()])).unwrap_or_default();
            let line_starts =
                [0].into_iter().chain(memchr::memchr_iter(b'\n', &bytes).map(|at| at + 1)).collect();
            Rc::new(File { bytes, line_starts })
        };
        self.read.borrow_mut().entry(id).or_insert_with(read).clone()
    }

    pub(super) fn has_token_at(&self, at: Position, token: &str, names: &[String]) -> bool {
        self.file(at.file, names).token_at(at) == Some(token.as_bytes())
    }

    pub(super) fn token_after(&self, at: Position, names: &[String]) -> Option<String> {
        let file = self.file(at.file, names);
        let (_, token) = spaced_tokens(&file.bytes[file.offset(at)?..]).nth(1)?;
        Some(files::into_string(token.to_owned()))
    }

    /// The tokens from `begin` to `end`, on one line. There are none if the two can't be the ends of one expression, as
    /// happens when only one of them is in a macro.
    pub(super) fn text(&self, begin: Position, end: Position, names: &[String]) -> Option<String> {
        let file = (begin.file == end.file).then(|| self.file(begin.file, names))?;
        let start = file.offset(begin)?;
        let bytes = file.bytes.get(start..file.offset(end)? + file.token_at(end)?.len())?;
        if bytes.len() > MAX_BYTES
            || (begin.line != end.line && is_in_directive(&file, begin) && ends_a_line(bytes))
        {
            return None;
        }

        let mut text = Vec::new();
        let mut depth = 0;
        for (has_space, token) in spaced_tokens(bytes) {
            depth += match token {
                b"(" | b"[" | b"{" => 1,
                b")" | b"]" | b"}" => -1,
                _ => 0,
            };
            if depth < 0 {
                return None;
            }
            text.extend(has_space.then_some(b' '));
            text.extend_from_slice(token);
        }
        (depth == 0).then(|| files::into_string(text))
    }

    /// Whether `keyword` stands among the specifiers of the declaration that starts at `begin` and is named at `name`.
    pub(super) fn has_specifier(
        &self,
        begin: Position,
        name: Position,
        keyword: &str,
        names: &[String],
    ) -> bool {
        // A declaration that starts with a macro has its beginning in the macro's definition.
        let is_near =
            begin.file == name.file && begin <= name && name.line - begin.line <= MAX_SPECIFIER_LINES;
        let file = self.file(name.file, names);
        let start = if is_near { begin } else { Position { column: 1, ..name } };
        let before =
            file.offset(start).zip(file.offset(name)).and_then(|(start, end)| file.bytes.get(start..end));

        let tokens: Vec<&[u8]> = spaced_tokens(before.unwrap_or_default()).map(|(_, token)| token).collect();
        let mut own = tokens.into_iter().rev().take_while(|token| !matches!(*token, b";" | b"}"));
        own.any(|token| token == keyword.as_bytes()) || self.has_token_at(begin, keyword, names)
    }
}

fn is_continued(line: &[u8]) -> bool {
    line.trim_ascii_end().ends_with(b"\\")
}

fn is_in_directive(file: &File, at: Position) -> bool {
    let line = |index: usize| {
        &file.bytes[file.line_starts[index]..*file.line_starts.get(index + 1).unwrap_or(&file.bytes.len())]
    };
    let own = at.line as usize - 1;
    let first = (1..=own).rev().find(|&index| !is_continued(line(index - 1))).unwrap_or(0);
    line(first).trim_ascii_start().starts_with(b"#")
}

fn ends_a_line(bytes: &[u8]) -> bool {
    bytes.split(|&byte| byte == b'\n').rev().skip(1).any(|line| !is_continued(line))
}
