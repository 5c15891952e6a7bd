//! The values of integer and character literals in a condition ([lex.icon], [lex.ccon]).

use crate::source::error::{PpError, PpResult};

/// An `intmax_t` or a `uintmax_t`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Value {
    pub(crate) bits: u64,
    pub(crate) is_unsigned: bool,
}

impl Value {
    pub(crate) fn is_true(self) -> bool {
        self.bits != 0
    }
}

impl From<bool> for Value {
    fn from(holds: bool) -> Self {
        Self { bits: holds.into(), is_unsigned: false }
    }
}

/// The value of an integer literal.
pub(crate) fn integer(text: &[u8]) -> PpResult<Value> {
    let (radix, digits) = match text {
        [b'0', b'x' | b'X', digits @ ..] => (16, digits),
        [b'0', b'b' | b'B', digits @ ..] => (2, digits),
        [b'0', ..] => (8, text),
        _ => (10, text),
    };

    // The value, or nothing if it overflows.
    let mut bits = Some(0u64);
    let mut length = 0;
    for &byte in digits {
        match char::from(byte).to_digit(radix) {
            Some(digit) => {
                bits = bits.and_then(|bits| bits.checked_mul(radix.into())?.checked_add(digit.into()))
            }
            None if byte == b'\'' => {}
            None => break,
        }
        length += 1;
    }

    let suffix = &digits[length..];
    // The suffix without its `u`.
    let size = match suffix {
        [b'u' | b'U', size @ ..] | [size @ .., b'u' | b'U'] => size,
        size => size,
    };
    let is_usual = length > 0 && matches!(size, b"" | b"l" | b"L" | b"ll" | b"LL" | b"z" | b"Z");

    match bits {
        // A decimal literal too large for its type is unsigned to some compilers only.
        Some(bits) if is_usual && (bits <= i64::MAX as u64 || radix != 10 || size.len() < suffix.len()) => {
            Ok(Value { bits, is_unsigned: size.len() < suffix.len() || bits > i64::MAX as u64 })
        }
        // Microsoft's `1i64` and C's `1wb` are numbers to some compilers only.
        _ if is_usual || matches!(size, [b'i' | b'I' | b'w' | b'W', ..]) => {
            Err(PpError::inexact(format!("the literal `{}`", String::from_utf8_lossy(text))))
        }
        _ => Err(PpError::invalid(format!("`{}` is not an integer", String::from_utf8_lossy(text)))),
    }
}

/// The value of a character literal. `is_unsigned` tells of `char`, or of `wchar_t` for one with `L`.
pub(crate) fn character(text: &[u8], is_unsigned: bool) -> PpResult<Value> {
    let unusual = || PpError::inexact(format!("the literal {}", String::from_utf8_lossy(text)));
    let mut parts = text.splitn(2, |&byte| byte == b'\'');
    let prefix = parts.next().unwrap_or_default();
    let Some(mut rest) =
        parts.next().and_then(|rest| rest.strip_suffix(b"'")).filter(|rest| !rest.is_empty())
    else {
        return Err(PpError::invalid("a character literal in the condition is empty or not closed"));
    };

    let mut units = Vec::new();
    while !rest.is_empty() {
        let (unit, length) = code_unit(rest).ok_or_else(unusual)?;
        units.push(unit);
        rest = &rest[length..];
    }

    let (value, is_unsigned) = match (prefix, &units[..]) {
        (b"", &[unit]) if !is_unsigned => (i64::from(unit as i8), false),
        (b"" | b"L", &[unit]) => (i64::from(unit), is_unsigned),
        (b"u" | b"U", &[unit]) => (i64::from(unit), true),
        // GCC and Clang pack a multi-character literal into an `int`, first character highest.
        (b"", units) if units.len() <= 4 && !is_unsigned => {
            (units.iter().fold(0i32, |value, &unit| value << 8 | i32::from(unit)).into(), false)
        }
        _ => return Err(unusual()),
    };
    Ok(Value { bits: value as u64, is_unsigned })
}

/// The first character of a literal and its length, if its value is the same in every encoding.
fn code_unit(text: &[u8]) -> Option<(u8, usize)> {
    let number = |skip: usize, most: usize, radix: u32| {
        let count =
            text[skip..].iter().take(most).take_while(|&&byte| char::from(byte).is_digit(radix)).count();
        let digits = std::str::from_utf8(&text[skip..skip + count]).ok()?;
        Some((u8::from_str_radix(digits, radix).ok()?, skip + count))
    };

    match *text {
        [b'\\', b'x', ..] => number(2, usize::MAX, 16),
        [b'\\', b'0'..=b'7', ..] => number(1, 3, 8),
        [b'\\', letter, ..] => {
            let index = b"abfnrtv\\'\"?".iter().position(|&known| known == letter)?;
            Some((b"\x07\x08\x0C\n\r\t\x0B\\'\"?"[index], 2))
        }
        [byte, ..] if byte.is_ascii() => Some((byte, 1)),
        _ => None,
    }
}
