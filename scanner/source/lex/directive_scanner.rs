//! Finds the directives in a file. This does not depend on any flag, so it is done once a file.

use std::borrow::Cow;

use super::byte_search;
use super::directive_list::{DirectiveKind, DirectiveList, ListBuilder};
use super::hidden_pragma::{self, HiddenPragma};
use super::phases;
use super::phases::{is_blank, is_identifier_byte};
use crate::util::files;

/// Extracts directives, with buffers that are used again from one file to the next.
#[derive(Default)]
pub(crate) struct DirectiveScanner {
    /// The file to extract from, as it was read.
    pub(crate) content: Vec<u8>,
    /// Where a backslash and a line end were taken out of `content`.
    splices: Vec<usize>,
    builder: ListBuilder,
}

/// The directives of one text.
pub(crate) fn extract(content: Vec<u8>) -> DirectiveList {
    DirectiveScanner { content, ..DirectiveScanner::default() }.extract()
}

/// Each logical line of a text that is not blank and begins before `end_line`, with its number and without comments.
pub(crate) fn logical_lines(content: Vec<u8>, end_line: u32) -> Vec<(u32, Box<[u8]>)> {
    let mut scanner = DirectiveScanner { content, ..DirectiveScanner::default() };
    scanner.translate();
    let mut scan = FileScan::new(&scanner.content, &scanner.splices, &mut scanner.builder);
    scan.is_in_directive = true;

    let mut lines = Vec::new();
    while scan.at < scan.text.len() {
        scan.skip_blanks();
        let number = scan.line_of(scan.at);
        if number >= end_line {
            break;
        }
        scan.rest_of_line(Text::Keep);
        if !scan.builder.text.is_empty() {
            lines.push((number, scan.builder.text.as_slice().into()));
            scan.builder.text.clear();
        }
        scan.at += 1;
    }
    lines
}

impl DirectiveScanner {
    /// The directives of [`Self::content`], which is changed in the process.
    pub(crate) fn extract(&mut self) -> DirectiveList {
        self.translate();
        FileScan::new(&self.content, &self.splices, &mut self.builder).scan_all();

        // Few headers lack a guard, so this second pass over the text is seldom made.
        if !self.builder.is_guarded() && hidden_pragma::may_have_once(&self.content) {
            self.builder.push(DirectiveKind::HiddenOnce, 1, false);
        }
        self.builder.finish(&self.content)
    }

    /// Does the first two phases of translation ([lex.phases]).
    fn translate(&mut self) {
        match files::to_utf8(&self.content) {
            Cow::Borrowed(same) if same.len() == self.content.len() => {}
            converted => self.content = converted.into_owned(),
        }
        phases::splice(&mut self.content, &mut self.splices);
    }
}

/// What to do with the text of a line that is passed over.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Text {
    Skip,
    /// Add it to the current directive, with a space for each comment.
    Keep,
}

/// One pass over a text that has been spliced.
struct FileScan<'a> {
    text: &'a [u8],
    splices: &'a [usize],
    builder: &'a mut ListBuilder,
    /// The current position in `text`.
    at: usize,
    /// How many newlines lie before `counted_to`. Lines are counted only as far as a directive needs.
    newlines: usize,
    counted_to: usize,
    /// How many splices lie before `counted_to`. Each stands for a line of the file too.
    splices_passed: usize,
    /// A directive is being added, so no other can be.
    is_in_directive: bool,
}

impl<'a> FileScan<'a> {
    fn new(text: &'a [u8], splices: &'a [usize], builder: &'a mut ListBuilder) -> Self {
        Self {
            text,
            splices,
            builder,
            at: 0,
            newlines: 0,
            counted_to: 0,
            splices_passed: 0,
            is_in_directive: false,
        }
    }

    /// The line in the file of a position, which must not lie before the last one asked about.
    fn line_of(&mut self, at: usize) -> u32 {
        let at = at.max(self.counted_to);
        self.newlines += byte_search::count(b'\n', &self.text[self.counted_to..at]);
        self.counted_to = at;
        while self.splices.get(self.splices_passed).is_some_and(|&splice| splice <= at) {
            self.splices_passed += 1;
        }
        (1 + self.newlines + self.splices_passed) as u32
    }

    /// Moves to `end`, or fails for the construct at the current position that has none.
    fn skip_to(&mut self, end: Option<usize>, cause: &'static str) {
        if end.is_none() {
            let line = self.line_of(self.at);
            self.builder.fail(line, cause);
        }
        self.at = end.unwrap_or(self.text.len());
    }

    fn skip_comment(&mut self) {
        self.skip_to(phases::comment_end(self.text, self.at), "this /* comment is never closed");
    }

    /// Steps over blanks and comments, and returns what follows them.
    #[inline]
    fn skip_blanks(&mut self) -> &'a [u8] {
        loop {
            match self.text[self.at..] {
                [byte, ..] if is_blank(byte) => self.at += 1,
                [b'/', b'*', ..] => self.skip_comment(),
                _ => return &self.text[self.at..],
            }
        }
    }

    /// Takes the next identifier or number, which is empty if something else comes next.
    fn word(&mut self) -> &'a [u8] {
        let rest = self.skip_blanks();
        let length = phases::word_length(rest);
        self.at += length;
        &rest[..length]
    }

    /// Goes through the whole text, stopping only where a directive, a comment or a literal may begin.
    fn scan_all(&mut self) {
        // Where the last comment, literal or directive ended.
        let mut floor = 0;
        loop {
            self.at = phases::next_candidate(self.text, self.at);
            match self.text[self.at..] {
                [] => return,
                [b'"' | b'\'', ..] => self.skip_literal(floor),
                [b'/', b'/', ..] => self.at = phases::line_end(self.text, self.at),
                [first, ..] if first > b' ' && phases::starts_line(self.text, self.at) => self.logical_line(),
                [b'/', b'*', ..] => self.skip_comment(),
                _ => {
                    self.at += 1;
                    continue;
                }
            }
            floor = self.at;
        }
    }

    /// Steps over the literal whose quote is at the current position. Its prefix starts at `floor` or later.
    fn skip_literal(&mut self, floor: usize) {
        if !self.is_in_directive
            && let Some(name) = hidden_pragma::pushed_by_literal(self.text, self.at)
        {
            let line = self.line_of(self.at);
            self.builder.text.extend_from_slice(name);
            self.builder.push(DirectiveKind::HiddenPush, line, false);
        }

        let end = phases::literal_end(self.text, floor, self.at, self.splices);
        self.skip_to(end, "this raw string is never closed");
    }

    /// Goes from the start of a logical line to its end.
    #[inline]
    fn logical_line(&mut self) {
        match self.skip_blanks() {
            [b'#', b'#', ..] | [b'%', b':', b'%', b':', ..] => self.rest_of_line(Text::Skip),
            [b'#', ..] => self.directive(1),
            [b'%', b':', ..] => self.directive(2),
            [b'e', b'x', b'p', ..] | [b'i', b'm', b'p', ..] | [b'm', b'o', b'd', ..] => {
                self.module_directive()
            }
            [b'_', b'P', b'r', ..] => self.pragma_operator(),
            _ => self.rest_of_line(Text::Skip),
        }
    }

    /// Goes to the end of the logical line, which a comment or a raw string may carry past newlines.
    #[inline]
    fn rest_of_line(&mut self, text: Text) {
        let keep = text == Text::Keep;
        loop {
            let from = self.at;
            self.at = phases::next_special(self.text, from);
            if keep {
                self.builder.text.extend_from_slice(&self.text[from..self.at]);
            }

            let special = self.at;
            match self.text[special..] {
                [] | [b'\n', ..] => return,
                [b'/', b'/', ..] => return self.at = phases::line_end(self.text, special),
                [b'/', b'*', ..] => {
                    self.skip_comment();
                    self.builder.text.extend(keep.then_some(b' '));
                    continue;
                }
                [b'/', ..] => self.at += 1,
                _ => self.skip_literal(from),
            }
            if keep {
                self.builder.text.extend_from_slice(&self.text[special..self.at]);
            }
        }
    }

    /// Adds the directive that began at `start`. Its text is `prefix` and the rest of the line.
    fn add_directive(&mut self, kind: DirectiveKind, start: usize, prefix: &[u8]) {
        use DirectiveKind::{
            Elif, Else, Embed, Endif, If, Include, IncludeNext, Inexact, Invalid, Line, Module, Once,
        };

        let line = self.line_of(start);
        let text_start = self.builder.text.len();
        self.builder.text.extend_from_slice(prefix);
        self.skip_blanks();

        // A header name may hold `//` or `/*`, which start no comment there.
        if matches!(kind, Include | IncludeNext | Embed | Module)
            && let Some(end) = phases::header_name_end(self.text, self.at)
        {
            self.builder.text.extend_from_slice(&self.text[self.at..end]);
            self.at = end;
        }
        let has_operand = !matches!(kind, Else | Endif | Once | Inexact | Invalid);
        self.is_in_directive = true;
        self.rest_of_line(if has_operand { Text::Keep } else { Text::Skip });
        self.is_in_directive = false;
        let blanks = self.builder.text[text_start..].iter().rev().take_while(|&&byte| is_blank(byte)).count();
        self.builder.text.truncate(self.builder.text.len() - blanks);

        // Only the directives that can use `__LINE__` need to know whether they are continued.
        let is_continued = matches!(kind, If | Elif | Line) && self.line_of(self.at) != line;
        self.builder.push(kind, line, is_continued);
        if kind == DirectiveKind::Define {
            self.add_hidden_pragmas(text_start, line);
        }
    }

    /// Adds a directive for each pragma in the `#define` whose text has just been added from `text_start`.
    fn add_hidden_pragmas(&mut self, text_start: usize, line: u32) {
        if hidden_pragma::in_definition(&self.builder.text[text_start..]).next().is_none() {
            return;
        }

        let definition = self.builder.text[text_start..].to_owned();
        for pragma in hidden_pragma::in_definition(&definition) {
            let (kind, text) = match pragma {
                HiddenPragma::Push(name) => (DirectiveKind::HiddenPush, name),
                HiddenPragma::Once => (DirectiveKind::HiddenOnceMacro, &b""[..]),
            };
            self.builder.text.extend_from_slice(text);
            self.builder.push(kind, line, false);
        }
    }

    /// Reads a directive that begins with `#`, or with the digraph `%:` if `hash_length` is 2.
    fn directive(&mut self, hash_length: usize) {
        let start = self.at;
        self.at += hash_length;
        let kind = match self.word() {
            b"if" => DirectiveKind::If,
            b"ifdef" => DirectiveKind::Ifdef,
            b"ifndef" => DirectiveKind::Ifndef,
            b"elif" => DirectiveKind::Elif,
            b"elifdef" => DirectiveKind::Elifdef,
            b"elifndef" => DirectiveKind::Elifndef,
            b"else" => DirectiveKind::Else,
            b"endif" => DirectiveKind::Endif,
            b"define" => DirectiveKind::Define,
            b"undef" => DirectiveKind::Undef,
            b"include" => DirectiveKind::Include,
            b"include_next" => DirectiveKind::IncludeNext,
            b"embed" => DirectiveKind::Embed,
            b"line" => DirectiveKind::Line,
            // A line marker, such as `# 12 "a.h"`.
            number @ [b'0'..=b'9', ..] => {
                self.at -= number.len();
                DirectiveKind::Line
            }
            b"pragma" => match self.word() {
                b"once" => DirectiveKind::Once,
                b"GCC" | b"clang" if self.word() == b"system_header" => DirectiveKind::SystemHeader,
                b"push_macro" => DirectiveKind::PushMacro,
                b"pop_macro" => DirectiveKind::PopMacro,
                b"include_alias" => {
                    return self.add_directive(DirectiveKind::Inexact, start, b"#pragma include_alias");
                }
                _ => return self.rest_of_line(Text::Skip),
            },
            b"import" => return self.add_directive(DirectiveKind::Inexact, start, b"#import"),
            // None of these can change a macro or an import. A reached #error is the compiler's to report.
            b"error" | b"warning" | b"ident" | b"sccs" | b"using" | b"assert" | b"unassert" => {
                return self.rest_of_line(Text::Skip);
            }
            // The null directive.
            b"" if matches!(self.text[self.at..], [] | [b'\n', ..] | [b'/', b'/', ..]) => {
                return self.rest_of_line(Text::Skip);
            }
            name => {
                return self.add_directive(
                    DirectiveKind::Invalid,
                    start,
                    &[b"#", name, b" is not a preprocessing directive"].concat(),
                );
            }
        };
        self.add_directive(kind, start, b"");
    }

    /// Tells a `module` or `import` directive from code that uses those names ([cpp.pre]).
    fn module_directive(&mut self) {
        let start = self.at;
        let mut word = self.word();
        let is_exported = word == b"export";
        if is_exported {
            word = self.word();
        }

        let after_word = self.at;
        let is_directive = match (word, self.skip_blanks()) {
            (b"import" | b"module", [b':', b':' | b'>' | b']', ..])
            | (b"import", [b'<', b'<' | b'=', ..]) => false,
            (b"import", [b'<' | b'"', ..]) | (b"module", [b';', ..]) => true,
            (b"import" | b"module", [b':', ..] | [b'\\', b'u' | b'U', ..]) => true,
            (b"import" | b"module", &[next, ..]) => is_identifier_byte(next) && !next.is_ascii_digit(),
            _ => false,
        };
        if is_directive {
            let export: &[u8] = if is_exported { b"export " } else { b"" };
            return self.add_directive(DirectiveKind::Module, start, &[export, word, b" "].concat());
        }

        // The word may be the prefix of a raw string.
        if self.at == after_word {
            self.at -= word.len();
        }
        self.rest_of_line(Text::Skip);
    }

    /// Reads `_Pragma("…")` at the start of a line.
    fn pragma_operator(&mut self) {
        let start = self.at;
        if self.word() == b"_Pragma" && self.skip_blanks().starts_with(b"(") {
            self.at += 1;
            let operand = self.skip_blanks();
            if operand.starts_with(b"\"once\"") {
                return self.add_directive(DirectiveKind::Once, start, b"");
            }
            if operand.starts_with(b"\"push_macro") || operand.starts_with(b"\"pop_macro") {
                return self.add_directive(
                    DirectiveKind::Inexact,
                    start,
                    b"a macro saved or restored by _Pragma",
                );
            }
        }
        self.rest_of_line(Text::Skip);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const PIECES: &[&str] = &[
        "\n",
        "\n",
        "\n",
        " ",
        "\t",
        "\0",
        "#",
        "%:",
        "define A",
        "include <a/*b>",
        "import",
        "export",
        "module",
        " m;",
        "_Pragma(\"once\")",
        "push_macro(",
        "/*",
        "*/",
        "//",
        "/",
        "\"",
        "'",
        "\\",
        "1'0",
        "R\"(",
        ")\"",
        "int example = 0;",
        "                ",
    ];

    proptest! {
        #![proptest_config(crate::util::seeded(4000))]
        #[test]
        fn passing_over_plain_code_finds_what_reading_each_line_does(
            pieces in proptest::collection::vec(proptest::sample::select(PIECES), 0..40)
        ) {
            let mut text = pieces.concat().into_bytes();
            let mut splices = Vec::new();
            let mut builder = ListBuilder::default();
            let by = |builder: &mut ListBuilder, text: &[u8], splices: &[usize], read: fn(&mut FileScan<'_>)| {
                read(&mut FileScan::new(text, splices, builder));
                builder.finish(text)
            };
            phases::splice(&mut text, &mut splices);
            let line_by_line = by(&mut builder, &text, &splices, |scanner| {
                while scanner.at < scanner.text.len() {
                    scanner.logical_line();
                    scanner.at += 1;
                }
            });
            prop_assert_eq!(by(&mut builder, &text, &splices, |scanner| scanner.scan_all()), line_by_line);
        }
    }
}
