//! Finds what clangd takes for the preamble of a source: its leading comments and directives, and `module;`.

/// The directives that may stand in a preamble. Any other ends it, and so does a `#` alone.
const DIRECTIVES: &str = "include include_next import define undef line error warning pragma ident sccs assert \
unassert if ifdef ifndef elif elifdef elifndef else endif";

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Preamble<'a> {
    /// Its text, without a byte-order mark.
    pub(super) text: &'a [u8],
    /// It has an `#if` without the `#endif`, as when a branch starts with an `import`.
    pub(super) ends_in_conditional: bool,
}

impl<'a> Preamble<'a> {
    pub(super) fn of(source: &'a [u8]) -> Self {
        let source = source.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(source);
        let mut rest = source;
        let mut depth = 0usize;
        loop {
            rest = skip_blanks(rest, true);
            if let Some(directive) = rest.strip_prefix(b"#") {
                let (name, operands) = split_word(skip_blanks(directive, false));
                match name {
                    b"if" | b"ifdef" | b"ifndef" => depth += 1,
                    b"endif" => depth = depth.saturating_sub(1),
                    _ if DIRECTIVES.split(' ').any(|known| known.as_bytes() == name) => {}
                    _ => break,
                }
                rest = skip_line(operands);
            } else if let (b"module", after) = split_word(rest)
                && let Some(after) = skip_blanks(after, true).strip_prefix(b";")
            {
                rest = after;
            } else {
                break;
            }
        }
        Self { text: &source[..source.len() - rest.len()], ends_in_conditional: depth > 0 }
    }

    /// How many lines it has, up to its last directive or comment.
    pub(super) fn line_count(&self) -> u32 {
        self.text.trim_ascii_end().split_inclusive(|&byte| byte == b'\n').count() as u32
    }
}

/// The identifier at the start of `text`, which may be empty, and the rest.
fn split_word(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().take_while(|&&byte| byte.is_ascii_alphanumeric() || byte == b'_').count())
}

/// What follows a backslash that joins two lines, if `text` starts with one.
fn after_splice(text: &[u8]) -> Option<&[u8]> {
    let rest = text.strip_prefix(b"\\")?;
    let spaces = rest.iter().take_while(|byte| matches!(byte, b' ' | b'\t' | b'\r')).count();
    rest[spaces..].strip_prefix(b"\n")
}

/// Skips white space and comments. It stops at the end of the line, unless `is_across_lines`.
fn skip_blanks(mut text: &[u8], is_across_lines: bool) -> &[u8] {
    loop {
        text = match text {
            [b'\n', ..] if !is_across_lines => return text,
            [byte, rest @ ..] if byte.is_ascii_whitespace() => rest,
            [b'/', b'/', rest @ ..] => skip_until(rest, b'\n'),
            [b'/', b'*', rest @ ..] => memchr::memmem::find(rest, b"*/").map_or(&[], |end| &rest[end + 2..]),
            _ => match after_splice(text) {
                Some(rest) => rest,
                None => return text,
            },
        };
    }
}

/// Skips to the byte `end` or to the end of the line, in a comment or a literal.
fn skip_until(mut text: &[u8], end: u8) -> &[u8] {
    loop {
        text = match (after_splice(text), text) {
            (Some(rest), _) => rest,
            (None, [b'\\', _, rest @ ..]) if end != b'\n' => rest,
            (None, [byte, rest @ ..]) if *byte != end && *byte != b'\n' => rest,
            _ => return text,
        };
    }
}

/// Skips to the end of a directive, which comments and backslashes may carry over several lines.
fn skip_line(mut text: &[u8]) -> &[u8] {
    loop {
        text = match skip_blanks(text, false) {
            end @ ([] | [b'\n', ..]) => return end,
            [quote @ (b'"' | b'\''), rest @ ..] => {
                let end = skip_until(rest, *quote);
                end.strip_prefix(&[*quote]).unwrap_or(end)
            }
            [_, rest @ ..] => rest,
        };
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::Preamble;

    #[test]
    fn a_preamble_ends_at_the_first_token_of_code() {
        for (preamble, rest) in [
            ("", "import a;\n#include <b>\n"),
            ("// c \\\nint in_comment;\nmodule /* c */ ;\n# include <a>\n", "export module m;\n"),
            ("module;\r\n#define A \\\r\n  1\r\n", "module m;\r\n"),
            ("#define A \"/*\" '\\''\n#error don't\n", "int a; /* */\n"),
            ("#define A /* one\ntwo */ 1\n/* c */ ", "int a;\n"),
            ("#if A\n#include <a>\n#else\n#endif\n", "#\n#include <b>\n"),
            ("#include <a>\n", "#embed <b>\n"),
        ] {
            let source = format!("\u{FEFF}{preamble}{rest}");
            let expected = Preamble { text: preamble.as_bytes(), ends_in_conditional: false };
            assert_eq!(Preamble::of(source.as_bytes()), expected, "{source}");
        }
        assert!(Preamble::of(b"#include <a>\n#ifdef A\nimport a;\n#endif\n").ends_in_conditional);
    }

    proptest! {
        #![proptest_config(crate::util::seeded(512))]

        #[test]
        fn a_preamble_is_its_own_preamble(source in "(#if|#define|#|module|[;a\"'/*\\\\\r\n ]){0,24}") {
            let preamble = Preamble::of(source.as_bytes());
            prop_assert_eq!(Preamble::of(preamble.text), preamble);
        }
    }
}
