//! Splits a command line into arguments, and joins arguments into one.

use std::borrow::Cow;

/// Whose rules a command line follows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Quoting {
    /// A POSIX shell's, without its expansions.
    Shell,
    /// Those of GCC's and Clang's response files: a backslash escapes any character.
    Response,
    /// Those of the Microsoft C runtime: a backslash is plain, except before a double quote.
    Windows,
}

impl Quoting {
    /// The rules of the system that modscan runs on.
    pub(crate) const HOST: Self = if cfg!(windows) { Self::Windows } else { Self::Shell };

    /// The words of `line`. A word without quotes or backslashes, as nearly all are, is not copied.
    pub(crate) fn split(self, line: &str) -> Vec<Cow<'_, str>> {
        let bytes = line.as_bytes();
        let mut words = Vec::new();
        let mut at = 0;
        while at < bytes.len() {
            let plain =
                bytes[at..].iter().position(|&byte| byte <= b' ' || matches!(byte, b'"' | b'\'' | b'\\'));
            let end = plain.map_or(bytes.len(), |length| at + length);
            if bytes.get(end).is_none_or(u8::is_ascii_whitespace) {
                if end > at {
                    words.push(line[at..end].into());
                }
                at = end + 1;
            } else if self == Self::Shell && bytes[at..].starts_with(b"\\\n") {
                at += 2;
            } else {
                let (word, length) = match self {
                    Self::Windows => windows_word(&line[at..]),
                    _ => posix_word(&line[at..], self == Self::Shell),
                };
                words.push(word.into());
                at += length;
            }
        }
        words
    }

    /// `word` in a form that [`Self::split`], and the real reader, give back unchanged.
    pub(crate) fn quote(self, word: &str) -> Cow<'_, str> {
        let is_plain = |c: char| {
            c.is_ascii_alphanumeric() || "_-+=/.,:@".contains(c) || (self == Self::Windows && c == '\\')
        };
        if !word.is_empty() && word.chars().all(is_plain) {
            return word.into();
        }

        match self {
            Self::Shell => format!("'{}'", word.replace('\'', r"'\''")).into(),
            Self::Response => format!("\"{}\"", word.replace('\\', r"\\").replace('"', "\\\"")).into(),
            Self::Windows => {
                // Backslashes are doubled only where a quote follows them, as the closing one does.
                let mut quoted = String::from('"');
                let mut backslashes = 0;
                for c in word.chars() {
                    if c == '"' {
                        quoted.push_str(&"\\".repeat(backslashes + 1));
                    }
                    backslashes = if c == '\\' { backslashes + 1 } else { 0 };
                    quoted.push(c);
                }
                (quoted + &"\\".repeat(backslashes) + "\"").into()
            }
        }
    }

    /// A line that [`Self::split`] turns back into `words`.
    pub(crate) fn join<S: AsRef<str>>(self, words: impl IntoIterator<Item = S>) -> String {
        let quoted = words.into_iter().map(|word| self.quote(word.as_ref()).into_owned());
        quoted.collect::<Vec<_>>().join(" ")
    }
}

/// The first word of `text`, and how many bytes it takes.
fn posix_word(text: &str, shell: bool) -> (String, usize) {
    let mut word = String::new();
    let mut quote = None;
    let mut chars = text.char_indices().peekable();
    while let Some((at, c)) = chars.next() {
        match (quote, c) {
            (None, c) if c.is_ascii_whitespace() => return (word, at),
            (None, '"' | '\'') => quote = Some(c),
            (Some(open), c) if c == open => quote = None,
            (_, '\\') => {
                // In a shell's quotes, a backslash is plain unless it comes before a special character.
                let escapes = |next: char| match quote {
                    Some('\'') if shell => false,
                    Some(_) if shell => matches!(next, '"' | '\\' | '$' | '`' | '\n'),
                    _ => true,
                };
                match chars.next_if(|&(_, next)| escapes(next)) {
                    Some((_, '\n')) if shell => {}
                    Some((_, next)) => word.push(next),
                    None => word.push('\\'),
                }
            }
            (_, c) => word.push(c),
        }
    }
    (word, text.len())
}

/// The same for Windows. Before a quote each pair of backslashes gives one, and an odd one makes the quote
/// plain. Inside quotes, two quotes give one.
fn windows_word(text: &str) -> (String, usize) {
    let mut word = String::new();
    let mut quoted = false;
    let mut chars = text.char_indices().peekable();
    while let Some((at, c)) = chars.next() {
        match c {
            '\\' => {
                let mut count = 1;
                while chars.next_if(|&(_, next)| next == '\\').is_some() {
                    count += 1;
                }
                let before_quote = chars.peek().is_some_and(|&(_, next)| next == '"');
                word.push_str(&"\\".repeat(if before_quote { count / 2 } else { count }));
                if before_quote && count % 2 == 1 {
                    chars.next();
                    word.push('"');
                }
            }
            '"' if quoted && chars.next_if(|&(_, next)| next == '"').is_some() => word.push('"'),
            '"' => quoted = !quoted,
            c if !quoted && c.is_ascii_whitespace() => return (word, at),
            c => word.push(c),
        }
    }
    (word, text.len())
}

#[cfg(test)]
mod tests {
    use super::Quoting::*;

    #[test]
    fn each_style_reads_backslashes_its_own_way() {
        let line = r#"a\b "c\d e" 'f\g' "h\"i" """#;
        assert_eq!(Shell.split(line), ["ab", r"c\d e", r"f\g", "h\"i", ""]);
        assert_eq!(Response.split(line), ["ab", "cd e", "fg", "h\"i", ""]);
        assert_eq!(Windows.split(line), [r"a\b", r"c\d e", r"'f\g'", "h\"i", ""]);
        assert_eq!(Windows.split(r#"/I"C:\a b\\" "x""y""#), [r"/IC:\a b\", "x\"y"]);
    }

    proptest::proptest! {
        #![proptest_config(crate::util::seeded(256))]
        #[test]
        fn joined_words_split_back(words in proptest::collection::vec("[a-c \"'\\\\$é\t\n]{0,6}", 0..5)) {
            for style in [Shell, Response, Windows] {
                let line = style.join(&words);
                assert_eq!(style.split(&line), words, "{style:?} {line}");
            }
        }
    }
}
