//! Translation phases 1 to 3 ([lex.phases]): line ends and splices, and stepping over comments and
//! literals without making tokens of them.

use wide::u8x16;

use super::byte_search::{find_all, find_any};

/// Any byte outside ASCII counts, whatever the file's encoding is.
pub(crate) fn is_identifier_byte(byte: u8) -> bool {
    const TABLE: [bool; 256] = {
        let mut table = [true; 256];
        let mut byte = 0u8;
        while byte < 128 {
            table[byte as usize] = byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'$';
            byte += 1;
        }
        table
    };
    TABLE[usize::from(byte)]
}

/// How many bytes at the start of `text` may be part of an identifier.
#[inline]
pub(crate) fn word_length(text: &[u8]) -> usize {
    // Sixteen bytes are tested at a time for the common characters. The rest is done byte by byte.
    let mut length = 0;
    while let Some(&chunk) = text[length..].first_chunk::<16>() {
        let bytes = u8x16::from_array(chunk);
        let within = |bytes: u8x16, first: u8, last: u8| {
            bytes.max(u8x16::splat(first)).min(u8x16::splat(last)).simd_eq(bytes)
        };
        let letters = within(bytes | u8x16::splat(0x20), b'a', b'z');
        let mask = (letters | within(bytes, b'0', b'9') | bytes.simd_eq(u8x16::splat(b'_'))).to_bitmask();
        length += mask.trailing_ones() as usize;
        if mask != 0xFFFF {
            break;
        }
    }

    length + text[length..].iter().position(|&byte| !is_identifier_byte(byte)).unwrap_or(text.len() - length)
}

/// White space other than a newline. Compilers ignore a zero byte as they do a space.
pub(crate) fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\r' | 0 | 0x0B | 0x0C)
}

/// Removes each backslash at the end of a line, together with that line end, and notes in `splices`
/// where they were. A carriage return that ends a line by itself becomes a newline.
pub(crate) fn splice(text: &mut Vec<u8>, splices: &mut Vec<usize>) {
    let mut removals = Vec::new();
    let mut returns = Vec::new();
    for at in find_all([b'\\', b'\r'], text) {
        if text[at] == b'\r' {
            if text.get(at + 1) != Some(&b'\n') {
                returns.push(at);
            }
            continue;
        }
        // Compilers allow blanks between the backslash and the line end, and so does C++23.
        let blanks = text[at + 1..].iter().take_while(|&&byte| byte != b'\r' && is_blank(byte)).count();
        match text[at + 1 + blanks..] {
            [b'\r', b'\n', ..] => removals.push(at..at + blanks + 3),
            [b'\r' | b'\n', ..] => removals.push(at..at + blanks + 2),
            _ => {}
        }
    }

    for at in returns {
        text[at] = b'\n';
    }

    // The text between the removals moves down, in one pass.
    splices.clear();
    let mut written = removals.first().map_or(text.len(), |first| first.start);
    for (index, removal) in removals.iter().enumerate() {
        splices.push(written);
        let kept = removal.end..removals.get(index + 1).map_or(text.len(), |next| next.start);
        text.copy_within(kept.clone(), written);
        written += kept.len();
    }
    text.truncate(written);
}

/// The first newline, quote or slash at or after `at`, or the end.
#[inline]
pub(crate) fn next_special(text: &[u8], at: usize) -> usize {
    let rest = text.get(at..).unwrap_or_default();
    find_any([b'\n', b'"', b'\'', b'/'], rest).map_or(text.len(), |offset| at + offset)
}

/// Like [`next_special`], but it passes over newlines, and stops at each `#` and at each word that
/// may begin a directive instead. So the lines of plain code between them cost no branch.
#[inline]
pub(crate) fn next_candidate(text: &[u8], mut at: usize) -> usize {
    // The sixteen bytes from `at`, with those before and after each.
    let window = |at: usize| {
        let bytes = text.get(at.checked_sub(1)?..)?.first_chunk::<18>()?;
        let lanes = |skip: usize| bytes[skip..].first_chunk().copied().map(u8x16::from_array);
        Some((lanes(0)?, lanes(1)?, lanes(2)?))
    };

    while let Some((before, first, second)) = window(at) {
        let is = |byte: u8| first.simd_eq(u8x16::splat(byte));
        let are = |[a, b]: [u8; 2]| is(a) & second.simd_eq(u8x16::splat(b));
        let after_blank = before.min(u8x16::splat(b' ')).simd_eq(before);
        // These begin `import`, `module`, `export`, `_Pragma` and the digraph `%:`.
        let words = are(*b"im") | are(*b"mo") | are(*b"ex") | are(*b"_P") | is(b'%');
        let mask = (is(b'"') | is(b'\'') | is(b'/') | is(b'#') | (words & after_blank)).to_bitmask();
        if mask != 0 {
            return at + mask.trailing_zeros() as usize;
        }
        at += 16;
    }

    // Near either end of the text, every byte is looked at.
    at.min(text.len())
}

/// Whether only blanks lie between the start of its line and `at`.
#[inline]
pub(crate) fn starts_line(text: &[u8], at: usize) -> bool {
    text[..at].iter().rfind(|&&byte| !is_blank(byte)).is_none_or(|&byte| byte == b'\n')
}

/// The first newline at or after `at`, or the end of the text.
pub(crate) fn line_end(text: &[u8], at: usize) -> usize {
    find_any([b'\n'], &text[at..]).map_or(text.len(), |offset| at + offset)
}

/// The end of the `/* */` comment that starts at `at`, or nothing if it is never closed.
pub(crate) fn comment_end(text: &[u8], at: usize) -> Option<usize> {
    let mut from = at + 3;
    loop {
        let slash = from + find_any([b'/'], text.get(from..)?)?;
        if text[slash - 1] == b'*' {
            return Some(slash + 1);
        }
        from = slash + 1;
    }
}

/// The end of the literal whose opening quote is at `at`. One that isn't closed ends with its line,
/// as an apostrophe in dead text must.
pub(crate) fn quoted_end(text: &[u8], at: usize) -> usize {
    let mut from = at + 1;
    while let Some(offset) = text.get(from..).and_then(|rest| find_any([text[at], b'\\', b'\n'], rest)) {
        from += offset;
        match text[from] {
            b'\n' => return from,
            b'\\' if text.get(from + 1) == Some(&b'\n') => return from + 1,
            b'\\' => from += 2,
            _ => return from + 1,
        }
    }
    text.len()
}

/// Whether `word` makes a raw string of the literal that directly follows it.
pub(crate) fn is_raw_prefix(word: &[u8]) -> bool {
    matches!(word, b"R" | b"LR" | b"uR" | b"UR" | b"u8R")
}

/// The end of the raw string whose opening quote is at `at`, or nothing if it is never closed.
/// Splices don't count inside one ([lex.pptoken]), so an end that a splice cut in two is no end.
pub(crate) fn raw_string_end(text: &[u8], at: usize, splices: &[usize]) -> Option<usize> {
    // The delimiter has at most 16 characters. Without a valid one, this is an ordinary string.
    let after = &text[at + 1..];
    let length = after.iter().take(17).position(|byte| !byte.is_ascii_graphic() || b"()\\".contains(byte));
    let Some(length) = length.filter(|&length| after[length] == b'(') else {
        return Some(quoted_end(text, at));
    };

    let mut from = at + length + 2;
    loop {
        let close = from + find_any([b')'], &text[from..])?;
        let end = close + length + 2;
        let matches =
            text[close + 1..].strip_prefix(&after[..length]).is_some_and(|rest| rest.starts_with(b"\""));
        let is_cut = || {
            splices
                .get(splices.partition_point(|&splice| splice <= close))
                .is_some_and(|&splice| splice < end)
        };
        if matches && !is_cut() {
            return Some(end);
        }
        from = close + 1;
    }
}

/// The end of the pp-number that starts at `at` ([lex.ppnumber]).
pub(crate) fn number_end(text: &[u8], at: usize) -> usize {
    let mut end = at + 1;
    loop {
        match text[end..] {
            [b'+' | b'-', ..] if matches!(text[end - 1], b'e' | b'E' | b'p' | b'P') => end += 1,
            [b'\'', next, ..] if next.is_ascii_alphanumeric() || next == b'_' => end += 2,
            [byte, ..] if byte == b'.' || is_identifier_byte(byte) => end += 1,
            _ => return end,
        }
    }
}

/// The end of the literal or number that the quote at `at` belongs to. No token that it could
/// belong to starts before `floor`.
pub(crate) fn literal_end(text: &[u8], floor: usize, at: usize, splices: &[usize]) -> Option<usize> {
    let is_word_byte = |byte: u8| is_identifier_byte(byte) || (byte == b'.' && text[at] == b'\'');
    let start = at - text[floor..at].iter().rev().take_while(|&&byte| is_word_byte(byte)).count();
    if text[at] == b'"' {
        return if is_raw_prefix(&text[start..at]) {
            raw_string_end(text, at, splices)
        } else {
            Some(quoted_end(text, at))
        };
    }

    // An apostrophe within a number, as in `1'000`, is a digit separator.
    let starts_number =
        |&digit: &usize| text[digit].is_ascii_digit() && (digit == start || text[digit - 1] == b'.');
    let number = (start..at).find(starts_number).map(|digit| number_end(text, digit));
    Some(number.filter(|&end| end > at).unwrap_or_else(|| quoted_end(text, at)))
}

/// The end of the header name that starts at `at`, if one does. It has no escapes and no comments.
pub(crate) fn header_name_end(text: &[u8], at: usize) -> Option<usize> {
    let close = match text.get(at)? {
        b'<' => b'>',
        b'"' => b'"',
        _ => return None,
    };
    let end = at + 1 + find_any([close, b'\n'], &text[at + 1..])?;
    (text[end] == close).then_some(end + 1)
}
