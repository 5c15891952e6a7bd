//! The preprocessing tokens of one directive ([lex.pptoken]).

use std::borrow::Cow;

use super::intern::{Symbol, Symbols, sym};
use super::phases;
use super::phases::is_blank;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum TokenKind {
    Identifier,
    Number,
    Character,
    String,
    /// `<name>` or `"name"`, where a directive expects one.
    HeaderName,
    /// A punctuator, or any other character.
    Punctuator,
    /// In a macro's body: the parameter whose number stands in for the symbol.
    Parameter,
    /// What an empty argument leaves beside `##`.
    Placemarker,
    /// The end of the directive.
    End,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Token {
    pub(crate) symbol: Symbol,
    pub(crate) kind: TokenKind,
    /// White space comes before it, which matters to `#` and to computed header names.
    pub(crate) has_space: bool,
    /// It was met within the replacement of its own macro, so it is never replaced ([cpp.rescan]).
    pub(crate) no_expand: bool,
}

impl Token {
    pub(crate) const END: Self = Self::new(TokenKind::End, sym::NONE);

    pub(crate) const fn new(kind: TokenKind, symbol: Symbol) -> Self {
        Self { symbol, kind, has_space: false, no_expand: false }
    }

    /// Whether the token is spelled as `symbol`.
    pub(crate) fn is(self, symbol: Symbol) -> bool {
        self.symbol == symbol && self.kind != TokenKind::Parameter
    }
}

/// The identifier at the start of `text`, with universal character names turned into UTF-8, and the
/// number of bytes that it takes. It is empty if there is none.
#[inline]
pub(crate) fn identifier(text: &[u8]) -> (Cow<'_, [u8]>, usize) {
    let end = if text.first().is_some_and(u8::is_ascii_digit) { 0 } else { phases::word_length(text) };
    match text.get(end) {
        Some(b'\\') => with_universal_characters(text, end),
        _ => (text[..end].into(), end),
    }
}

/// The slow path of [`identifier`], for one that goes on with a backslash at `end`.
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

/// The character that `\u00e9`, `\U000000e9` or `\u{e9}` at the start of `text` names, and that length.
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
pub(crate) fn lex(text: &[u8], symbols: &mut Symbols, has_header_names: bool, tokens: &mut Vec<Token>) {
    let mut at = 0;
    let mut has_space = false;
    while let Some(&byte) = text.get(at) {
        if is_blank(byte) || byte == b'\n' {
            at += 1;
            has_space = true;
            continue;
        }
        if let Some(symbol) = single_punctuator(byte) {
            tokens.push(Token { has_space, ..Token::new(TokenKind::Punctuator, symbol) });
            at += 1;
            has_space = false;
            continue;
        }

        let header_name = (has_header_names && matches!(byte, b'<' | b'"') && expects_header_name(tokens))
            .then(|| phases::header_name_end(text, at))
            .flatten();
        let (kind, spelling, length) = match header_name {
            Some(end) => (TokenKind::HeaderName, text[at..end].into(), end - at),
            None => token(&text[at..]),
        };
        tokens.push(Token { has_space, ..Token::new(kind, symbols.intern(&spelling)) });
        at += length;
        has_space = false;
    }
}

/// The commonest punctuators, which begin no longer token and so need no hashing.
fn single_punctuator(byte: u8) -> Option<Symbol> {
    match byte {
        b'(' => Some(sym::OPEN),
        b')' => Some(sym::CLOSE),
        b',' => Some(sym::COMMA),
        _ => None,
    }
}

/// Whether the tokens `before` end in `import` or in `__has_include(`.
fn expects_header_name(before: &[Token]) -> bool {
    match before {
        [.., operator, open] if open.is(sym::OPEN) => {
            operator.is(sym::HAS_INCLUDE) || operator.is(sym::HAS_INCLUDE_NEXT)
        }
        [.., keyword] => keyword.is(sym::IMPORT),
        [] => false,
    }
}

/// The first token of `text`, which must not be empty: its kind, spelling and length.
pub(crate) fn token(text: &[u8]) -> (TokenKind, Cow<'_, [u8]>, usize) {
    let (word, word_length) = identifier(text);
    let is_encoding = matches!(&*word, b"" | b"L" | b"u" | b"U" | b"u8");
    let (kind, end) = match text[word_length..] {
        [b'"', ..] if phases::is_raw_prefix(&word) => {
            (TokenKind::String, phases::raw_string_end(text, word_length, &[]).unwrap_or(text.len()))
        }
        [b'"', ..] if is_encoding => (TokenKind::String, phases::quoted_end(text, word_length)),
        [b'\'', ..] if is_encoding => (TokenKind::Character, phases::quoted_end(text, word_length)),
        _ if word_length > 0 => return (TokenKind::Identifier, word, word_length),
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => (TokenKind::Number, phases::number_end(text, 0)),
        _ => (TokenKind::Punctuator, punctuator_length(text)),
    };
    (kind, text[..end].into(), end)
}

/// The length of the longest punctuator that `text` starts with ([lex.operators]).
fn punctuator_length(text: &[u8]) -> usize {
    match text {
        [b'%', b':', b'%', b':', ..] => 4,
        [b'.', b'.', b'.', ..] | [b'<', b'<', b'=', ..] | [b'>', b'>', b'=', ..] => 3,
        [b'<', b'=', b'>', ..] | [b'-', b'>', b'*', ..] => 3,
        // `<::` is `<` and `::`, as in `vector<::T>` ([lex.pptoken]).
        [b'<', b':', b':', next, ..] if !matches!(next, b':' | b'>') => 1,
        [b'+' | b'-' | b'*' | b'/' | b'%' | b'^' | b'&' | b'|' | b'=' | b'!' | b'<' | b'>', b'=', ..] => 2,
        [first @ (b'+' | b'-' | b'&' | b'|' | b'<' | b'>' | b':' | b'#'), second, ..] if first == second => 2,
        [b'-' | b':' | b'%', b'>', ..] | [b'<', b':' | b'%', ..] | [b'%', b':', ..] | [b'.', b'*', ..] => 2,
        _ => 1,
    }
}

/// The tokens of raw source text, each with whether white space comes before it. Comments and splices count as white space.
pub(crate) fn spaced_tokens(text: &[u8]) -> impl Iterator<Item = (bool, &[u8])> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let start = at;
        loop {
            at = match text[at..] {
                [] => return None,
                [b'/', b'/', ..] => phases::line_end(text, at),
                [b'/', b'*', ..] => phases::comment_end(text, at)?,
                [b'\\', b'\r' | b'\n', ..] | [b'\n', ..] => at + 1,
                [byte, ..] if is_blank(byte) => at + 1,
                _ => break,
            };
        }
        let (has_space, rest) = (at > start, &text[at..]);
        let length = token(rest).2.clamp(1, rest.len());
        at += length;
        Some((has_space, &rest[..length]))
    })
}
