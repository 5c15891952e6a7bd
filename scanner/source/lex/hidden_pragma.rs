//! Spots the pragmas that may be written through a macro, such as `PRAGMA(push_macro("X"))`.
//!
//! These take effect in ordinary text, which the scanner does not expand. So they are recognized by their
//! look alone, and the preprocessor turns to the compiler only where one could change a result.

use memchr::memmem;

use super::byte_search::find_all;
use super::phases::{is_identifier_byte, word_length};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum HiddenPragma<'a> {
    /// `push_macro` with this name. The name is empty if it is not written out.
    Push(&'a [u8]),
    Once,
}

/// The pragmas in a macro's `definition`, which starts with its name.
pub(crate) fn in_definition(definition: &[u8]) -> impl Iterator<Item = HiddenPragma<'_>> {
    find_all([b'('], definition).filter_map(|open| {
        let before = definition[..open].trim_ascii_end();
        let after = definition[open + 1..].trim_ascii_start();
        if ends_in_word(before, b"push_macro") {
            return Some(HiddenPragma::Push(quoted_name(after)));
        }

        // `once` is also a common name for a variable, so the call must be the whole body, or name a pragma.
        let rest =
            after.strip_prefix(b"once").or_else(|| after.strip_prefix(b"\"once\""))?.trim_ascii_start();
        let is_whole_body =
            rest == b")" && before.iter().filter(|&&byte| !is_identifier_byte(byte)).count() <= 3;
        let is_pragma = || memmem::find(&before.to_ascii_lowercase(), b"pragma").is_some();
        (rest.starts_with(b")") && open > word_length(definition) && (is_whole_body || is_pragma()))
            .then_some(HiddenPragma::Once)
    })
}

/// The macro that ordinary text pushes with the string literal at `quote`: either `push_macro("X")`, or
/// `"push_macro(\"X\")"`.
#[inline]
pub(crate) fn pushed_by_literal(text: &[u8], quote: usize) -> Option<&[u8]> {
    let before = text[..quote].trim_ascii_end().strip_suffix(b"(")?.trim_ascii_end();
    if ends_in_word(before, b"push_macro") {
        return Some(quoted_name(&text[quote..]));
    }
    let operand = text[quote..].strip_prefix(b"\"push_macro")?.trim_ascii_start().strip_prefix(b"(")?;
    Some(quoted_name(operand.trim_ascii_start()))
}

/// Whether `text` has a call such as `PRAGMA(once)` or `_Pragma("once")`.
pub(crate) fn may_have_once(text: &[u8]) -> bool {
    find_all([b'('], text).any(|open| {
        let operand = text[open + 1..].trim_ascii_start();
        let Some(after) = operand.strip_prefix(b"\"").unwrap_or(operand).strip_prefix(b"once") else {
            return false;
        };
        let after = after.strip_prefix(b"\"").unwrap_or(after).trim_ascii_start();
        after.starts_with(b")") && text[..open].last().is_some_and(|&byte| is_identifier_byte(byte))
    })
}

fn ends_in_word(text: &[u8], word: &[u8]) -> bool {
    text.strip_suffix(word).is_some_and(|before| before.last().is_none_or(|&byte| !is_identifier_byte(byte)))
}

/// The `X` of a text that starts with `"X"` or `\"X\"`. It is empty for any other text.
fn quoted_name(text: &[u8]) -> &[u8] {
    let name = text.strip_prefix(b"\\").unwrap_or(text).strip_prefix(b"\"").unwrap_or_default();
    &name[..word_length(name)]
}

#[cfg(test)]
mod tests {
    use super::HiddenPragma::{Once, Push};
    use super::*;

    #[test]
    fn pragmas_are_told_from_code_that_resembles_them() {
        for (definition, expected) in [
            (
                r#"P _Pragma("push_macro(\"min\")") __pragma(push_macro ("max"))"#,
                &[Push(b"min"), Push(b"max")][..],
            ),
            ("P(x) PRAGMA(push_macro(#x))", &[Push(b"")]),
            (r#"O _Pragma("once")"#, &[Once]),
            ("O() P(once)", &[Once]),
            ("F(once) my_push_macro(a)", &[]),
            ("F if (ready) { run(once); }", &[]),
        ] {
            assert_eq!(Vec::from_iter(in_definition(definition.as_bytes())), expected, "{definition}");
        }
    }
}
