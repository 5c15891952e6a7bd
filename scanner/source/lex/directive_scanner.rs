//! Finds the directives in a file. This does not depend on any flag, so it is done once a file.

use std::borrow::Cow;

use memchr::{memchr, memchr_iter, memmem};

use super::directive_list::{Builder, Directives, Kind};
use super::phases;
use super::phases::{is_blank, is_identifier_byte};
use crate::util::files;

/// Buffers that are used again from one file to the next.
#[derive(Default)]
pub(in crate::source) struct Extractor {
    /// The file to extract from, as it was read.
    pub(in crate::source) content: Vec<u8>,
    splices: Vec<usize>,
    builder: Builder,
}

pub(in crate::source) fn extract(content: Vec<u8>) -> Directives {
    Extractor { content, ..Extractor::default() }.extract()
}

impl Extractor {
    pub(in crate::source) fn extract(&mut self) -> Directives {
        match files::to_utf8(&self.content) {
            Cow::Borrowed(same) if same.len() == self.content.len() => {}
            converted => self.content = converted.into_owned(),
        }
        phases::splice(&mut self.content, &mut self.splices);
        Scanner::new(&self.content, &self.splices, &mut self.builder).lines();
        self.builder.finish()
    }
}

struct Scanner<'a> {
    text: &'a [u8],
    splices: &'a [usize],
    builder: &'a mut Builder,
    at: usize,
    newlines: usize,
    counted_to: usize,
    splices_passed: usize,
}

impl<'a> Scanner<'a> {
    fn new(text: &'a [u8], splices: &'a [usize], builder: &'a mut Builder) -> Self {
        Self { text, splices, builder, at: 0, newlines: 0, counted_to: 0, splices_passed: 0 }
    }

    /// The line in the file of a position, which must not lie before the last one asked about.
    fn line_of(&mut self, at: usize) -> u32 {
        let at = at.max(self.counted_to);
        self.newlines += memchr_iter(b'\n', &self.text[self.counted_to..at]).count();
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

    /// Steps over blanks and comments, and gives what follows them.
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

    fn word(&mut self) -> &'a [u8] {
        let rest = self.skip_blanks();
        let length = phases::word_length(rest);
        self.at += length;
        &rest[..length]
    }

    /// Goes through the whole text.
    fn lines(&mut self) {
        // Where the last comment, literal or directive ended.
        let mut floor = 0;
        loop {
            self.at = phases::next_notable(self.text, self.at);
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

    fn skip_literal(&mut self, floor: usize) {
        let end = phases::literal_end(self.text, floor, self.at, self.splices);
        self.skip_to(end, "this raw string is never closed");
    }

    /// Goes from the start of a logical line to its end.
    #[inline]
    fn logical_line(&mut self) {
        match self.skip_blanks() {
            [b'#', b'#', ..] | [b'%', b':', b'%', b':', ..] => self.rest_of_line(false),
            [b'#', ..] => self.directive(1),
            [b'%', b':', ..] => self.directive(2),
            [b'e', b'x', b'p', ..] | [b'i', b'm', b'p', ..] | [b'm', b'o', b'd', ..] => self.module_line(),
            [b'_', b'P', b'r', ..] => self.pragma_operator(),
            _ => self.rest_of_line(false),
        }
    }

    /// Goes to the end of the logical line. If `keep`, its text is added with a space for each comment.
    #[inline]
    fn rest_of_line(&mut self, keep: bool) {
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

    /// Adds a directive whose text is `prefix` and the rest of the line.
    fn keep(&mut self, kind: Kind, start: usize, prefix: &[u8]) {
        let (line, kept) = (self.line_of(start), self.builder.text.len());
        self.builder.text.extend_from_slice(prefix);
        self.skip_blanks();
        if matches!(kind, Kind::Include | Kind::IncludeNext | Kind::Embed | Kind::Module)
            && let Some(end) = phases::header_name_end(self.text, self.at)
        {
            self.builder.text.extend_from_slice(&self.text[self.at..end]);
            self.at = end;
        }
        self.rest_of_line(!matches!(
            kind,
            Kind::Else | Kind::Endif | Kind::Once | Kind::Inexact | Kind::Invalid
        ));
        let blanks = self.builder.text[kept..].iter().rev().take_while(|&&byte| is_blank(byte)).count();
        self.builder.text.truncate(self.builder.text.len() - blanks);
        let is_continued =
            matches!(kind, Kind::If | Kind::Elif | Kind::Line) && self.line_of(self.at) != line;
        let body = &self.builder.text[kept..];
        let saves = kind == Kind::Define
            && memchr(b'"', body).is_some()
            && memmem::find(body, b"\"push_macro").is_some();
        self.builder.push(if saves { Kind::DefineSaving } else { kind }, line, is_continued);
    }

    fn directive(&mut self, hash_length: usize) {
        let start = self.at;
        self.at += hash_length;
        let kind = match self.word() {
            b"if" => Kind::If,
            b"ifdef" => Kind::Ifdef,
            b"ifndef" => Kind::Ifndef,
            b"elif" => Kind::Elif,
            b"elifdef" => Kind::Elifdef,
            b"elifndef" => Kind::Elifndef,
            b"else" => Kind::Else,
            b"endif" => Kind::Endif,
            b"define" => Kind::Define,
            b"undef" => Kind::Undef,
            b"include" => Kind::Include,
            b"include_next" => Kind::IncludeNext,
            b"embed" => Kind::Embed,
            b"line" => Kind::Line,
            number @ [b'0'..=b'9', ..] => {
                self.at -= number.len();
                Kind::Line
            }
            b"pragma" => match self.word() {
                b"once" => Kind::Once,
                b"push_macro" => Kind::PushMacro,
                b"pop_macro" => Kind::PopMacro,
                b"include_alias" => return self.keep(Kind::Inexact, start, b"#pragma include_alias"),
                _ => return self.rest_of_line(false),
            },
            b"import" => return self.keep(Kind::Inexact, start, b"#import"),
            // None of these can change a macro or an import. A reached #error is the compiler's to report.
            b"error" | b"warning" | b"ident" | b"sccs" | b"using" | b"assert" | b"unassert" => {
                return self.rest_of_line(false);
            }
            b"" if matches!(self.text[self.at..], [] | [b'\n', ..] | [b'/', b'/', ..]) => {
                return self.rest_of_line(false);
            }
            name => {
                return self.keep(
                    Kind::Invalid,
                    start,
                    &[b"#", name, b" is not a preprocessing directive"].concat(),
                );
            }
        };
        self.keep(kind, start, b"");
    }

    /// Tells a `module` or `import` directive from code that uses those names ([cpp.pre]).
    fn module_line(&mut self) {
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
            return self.keep(Kind::Module, start, &[export, word, b" "].concat());
        }
        // The word may be the prefix of a raw string.
        if self.at == after_word {
            self.at -= word.len();
        }
        self.rest_of_line(false);
    }

    /// `_Pragma("…")` at the start of a line.
    fn pragma_operator(&mut self) {
        let start = self.at;
        if self.word() == b"_Pragma" && self.skip_blanks().starts_with(b"(") {
            self.at += 1;
            let operand = self.skip_blanks();
            if operand.starts_with(b"\"once\"") {
                return self.keep(Kind::Once, start, b"");
            }
            if operand.starts_with(b"\"push_macro") || operand.starts_with(b"\"pop_macro") {
                return self.keep(Kind::Inexact, start, b"a macro saved or restored by _Pragma");
            }
        }
        self.rest_of_line(false);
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
            let (mut text, mut splices, mut builder) = (pieces.concat().into_bytes(), Vec::new(), Builder::default());
            let by = |builder: &mut Builder, text: &[u8], splices: &[usize], read: fn(&mut Scanner<'_>)| {
                read(&mut Scanner::new(text, splices, builder));
                builder.finish()
            };
            phases::splice(&mut text, &mut splices);
            let line_by_line = by(&mut builder, &text, &splices, |scanner| {
                while scanner.at < scanner.text.len() {
                    scanner.logical_line();
                    scanner.at += 1;
                }
            });
            prop_assert_eq!(by(&mut builder, &text, &splices, |scanner| scanner.lines()), line_by_line);
        }
    }
}
