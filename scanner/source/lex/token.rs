//! The preprocessing tokens of one directive ([lex.pptoken]).

use std::borrow::Cow;

use super::intern::{Symbol, Symbols, sym};
use super::phases;
use super::phases::is_blank;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::source) enum Class {
    Identifier,
    Number,
    Character,
    String,
    HeaderName,
    /// A punctuator, or any other character.
    Mark,
    /// In a macro's body: the parameter whose number stands in for the symbol.
    Parameter,
    /// What an empty argument leaves beside `##`.
    Placemarker,
    End,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::source) struct Token {
    pub(in crate::source) symbol: Symbol,
    pub(in crate::source) class: Class,
    pub(in crate::source) has_space: bool,
    /// It was met within its own macro, so it is never replaced ([cpp.rescan]).
    pub(in crate::source) is_painted: bool,
}

impl Token {
    pub(in crate::source) const END: Self = Self::new(Class::End, sym::NONE);

    pub(in crate::source) const fn new(class: Class, symbol: Symbol) -> Self {
        Self { symbol, class, has_space: false, is_painted: false }
    }

    pub(in crate::source) fn is(self, symbol: Symbol) -> bool {
        self.symbol == symbol && self.class != Class::Parameter
    }
}

/// The identifier at the start of `text`, with universal character names turned into UTF-8, and the
/// number of bytes that it takes. It is empty if there is none.
#[inline]
pub(in crate::source) fn identifier(text: &[u8]) -> (Cow<'_, [u8]>, usize) {
    let end = if text.first().is_some_and(u8::is_ascii_digit) { 0 } else { phases::word_length(text) };
    match text.get(end) {
        Some(b'\\') => with_universal_characters(text, end),
        _ => (text[..end].into(), end),
    }
}

#[cold]
fn with_universal_characters(text: &[u8], mut end: usize) -> (Cow<'_, [u8]>, usize) {
    let mut name = text[..end].to_owned();
    while let Some((character, length)) = universal_character(&text[end..]) {
        let after = end + length;
        end = after + phases::word_length(&text[after..]);
        name.extend(character.encode_utf8(&mut [0; 4]).bytes().chain(text[after..end].iter().copied()));
    }
    (name.into(), end)
}

fn universal_character(text: &[u8]) -> Option<(char, usize)> {
    let (digits, length) = match text {
        [b'\\', b'u', b'{', rest @ ..] => {
            let count = rest.iter().take(9).position(|&byte| byte == b'}')?;
            (&rest[..count], count + 4)
        }
        [b'\\', b'u', rest @ ..] => (rest.get(..4)?, 6),
        [b'\\', b'U', rest @ ..] => (rest.get(..8)?, 10),
        _ => return None,
    };
    let value = u32::from_str_radix(std::str::from_utf8(digits).ok()?, 16).ok()?;
    Some((char::from_u32(value).filter(|character| !character.is_ascii())?, length))
}

/// Adds the tokens of `text` to `tokens`. Header names are formed only where a directive itself
/// has them, never in a macro's body.
pub(in crate::source) fn lex(
    text: &[u8],
    symbols: &mut Symbols,
    has_header_names: bool,
    tokens: &mut Vec<Token>,
) {
    let (mut at, mut has_space) = (0, false);
    while let Some(&byte) = text.get(at) {
        if is_blank(byte) || byte == b'\n' {
            (at, has_space) = (at + 1, true);
            continue;
        }
        if let Some(symbol) = plain_mark(byte) {
            tokens.push(Token { has_space, ..Token::new(Class::Mark, symbol) });
            (at, has_space) = (at + 1, false);
            continue;
        }
        let header_name = (has_header_names && matches!(byte, b'<' | b'"') && expects_header_name(tokens))
            .then(|| phases::header_name_end(text, at))
            .flatten();
        let (class, spelling, length) = match header_name {
            Some(end) => (Class::HeaderName, text[at..end].into(), end - at),
            None => token(&text[at..]),
        };
        tokens.push(Token { has_space, ..Token::new(class, symbols.intern(&spelling)) });
        (at, has_space) = (at + length, false);
    }
}

/// The commonest tokens, which begin no longer one.
fn plain_mark(byte: u8) -> Option<Symbol> {
    match byte {
        b'(' => Some(sym::OPEN),
        b')' => Some(sym::CLOSE),
        b',' => Some(sym::COMMA),
        _ => None,
    }
}

fn expects_header_name(before: &[Token]) -> bool {
    match before {
        [.., operator, open] if open.is(sym::OPEN) => {
            operator.is(sym::HAS_INCLUDE) || operator.is(sym::HAS_INCLUDE_NEXT)
        }
        [.., keyword] => keyword.is(sym::IMPORT),
        [] => false,
    }
}

/// The first token of `text`, which must not be empty: its class, spelling and length.
pub(in crate::source) fn token(text: &[u8]) -> (Class, Cow<'_, [u8]>, usize) {
    let (word, word_length) = identifier(text);
    let is_encoding = matches!(&*word, b"" | b"L" | b"u" | b"U" | b"u8");
    let (class, end) = match text[word_length..] {
        [b'"', ..] if phases::is_raw_prefix(&word) => {
            (Class::String, phases::raw_string_end(text, word_length, &[]).unwrap_or(text.len()))
        }
        [b'"', ..] if is_encoding => (Class::String, phases::quoted_end(text, word_length)),
        [b'\'', ..] if is_encoding => (Class::Character, phases::quoted_end(text, word_length)),
        _ if word_length > 0 => return (Class::Identifier, word, word_length),
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => (Class::Number, phases::number_end(text, 0)),
        _ => (Class::Mark, mark_length(text)),
    };
    (class, text[..end].into(), end)
}

fn mark_length(text: &[u8]) -> usize {
    match text {
        [b'%', b':', b'%', b':', ..] => 4,
        [b'.', b'.', b'.', ..] | [b'<', b'<', b'=', ..] | [b'>', b'>', b'=', ..] => 3,
        [b'<', b'=', b'>', ..] | [b'-', b'>', b'*', ..] => 3,
        [b'<', b':', b':', next, ..] if !matches!(next, b':' | b'>') => 1,
        [b'+' | b'-' | b'*' | b'/' | b'%' | b'^' | b'&' | b'|' | b'=' | b'!' | b'<' | b'>', b'=', ..] => 2,
        [first @ (b'+' | b'-' | b'&' | b'|' | b'<' | b'>' | b':' | b'#'), second, ..] if first == second => 2,
        [b'-' | b':' | b'%', b'>', ..] | [b'<', b':' | b'%', ..] | [b'%', b':', ..] | [b'.', b'*', ..] => 2,
        _ => 1,
    }
}
