//! Guessing which questions the compiler will be asked, so that one launch answers them all.

use memchr::memchr_iter;

use crate::source::fs::file_cache::Store;
use crate::source::lex::directive_list::Kind;
use crate::source::lex::phases::is_identifier_byte;
use crate::source::lex::token;

/// Libraries wrap the operators in macros whose names end the same way, as `_GLIBCXX_HAS_BUILTIN` does.
const OPERATORS: [&str; 5] =
    ["has_builtin", "has_feature", "has_extension", "has_cpp_attribute", "has_attribute"];

/// Every `__has_…(word)` in the files read so far, whether or not it was reached.
pub(in crate::source) fn likely_questions(store: &Store<'_>) -> Vec<String> {
    let mut questions = Vec::new();
    for list in store.files().filter_map(|file| file.directives.as_ref().ok()) {
        let candidates =
            (0..list.len()).filter(|&index| matches!(list.get(index).kind, Kind::If | Kind::Elif));
        for text in candidates.map(|index| list.text(index)) {
            questions.extend(
                memchr_iter(b'(', text)
                    .filter_map(|open| question(text[..open].trim_ascii_end(), &text[open + 1..])),
            );
        }
    }
    questions
}

fn question(before: &[u8], after: &[u8]) -> Option<String> {
    let ends_in = |operator: &&str| {
        before
            .len()
            .checked_sub(operator.len())
            .is_some_and(|start| before[start..].eq_ignore_ascii_case(operator.as_bytes()))
    };
    let operator = OPERATORS.into_iter().find(ends_in)?;
    let operand = after[..after.iter().position(|&byte| byte == b')')?].trim_ascii();
    let is_word = operand.is_ascii()
        && operand.iter().all(|&byte| is_identifier_byte(byte))
        && token::identifier(operand).1 > 0;
    is_word.then(|| format!("__{operator}({})", String::from_utf8_lossy(operand)))
}
