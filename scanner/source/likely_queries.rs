//! Foresees the queries that a scan will have for the compiler, from the text of the files.
//!
//! A query that turns up only during evaluation costs another launch for each set of flags, while one that
//! goes along in vain costs almost nothing. So these are found under any condition, and without expanding macros.

use std::sync::OnceLock;

use memchr::memchr_iter;

use super::fs::file_cache::FileCache;
use super::lex::directive_list::DirectiveKind;
use super::lex::phases::is_identifier_byte;
use super::lex::token;
use super::{Job, read_ahead};
use crate::toolchain::query::CompilerQuery;

/// The first launch waits for this many files to be read. That takes about as long as Clang needs to start, and
/// covers all of a small project, which a second launch would slow the most.
const FILES_BEFORE_LAUNCH: usize = 1000;

/// How the name of each operator ends. Libraries wrap the operators in macros whose names end the same way,
/// as `_GLIBCXX_HAS_BUILTIN` and `ABSL_HAVE_BUILTIN` do.
const OPERATORS: [(&str, &str); 13] = [
    ("has_attribute", "__has_attribute"),
    ("has_builtin", "__has_builtin"),
    ("has_c_attribute", "__has_c_attribute"),
    ("has_constexpr_builtin", "__has_constexpr_builtin"),
    ("has_cpp_attribute", "__has_cpp_attribute"),
    ("has_declspec_attribute", "__has_declspec_attribute"),
    ("has_extension", "__has_extension"),
    ("has_feature", "__has_feature"),
    ("has_warning", "__has_warning"),
    ("have_attribute", "__has_attribute"),
    ("have_builtin", "__has_builtin"),
    ("have_cpp_attribute", "__has_cpp_attribute"),
    ("have_feature", "__has_feature"),
];

/// The likely queries of one scan.
pub(crate) struct LikelyQueries<'a> {
    jobs: &'a [Job],
    files: &'a FileCache<'a>,
    at_start: OnceLock<Vec<CompilerQuery>>,
}

impl<'a> LikelyQueries<'a> {
    pub(super) fn new(jobs: &'a [Job], files: &'a FileCache<'a>) -> Self {
        Self { jobs, files, at_start: OnceLock::new() }
    }

    /// Those for a compiler's first launch. They come from the first sources and the project's own headers,
    /// which are read for this.
    pub(super) fn at_start(&self) -> Vec<CompilerQuery> {
        let find = || {
            read_ahead::run(self.jobs.iter(), self.files, |files_read| files_read >= FILES_BEFORE_LAUNCH);
            self.so_far()
        };
        self.at_start.get_or_init(find).clone()
    }

    /// Those in the conditions of all the files that have been read.
    pub(super) fn so_far(&self) -> Vec<CompilerQuery> {
        let mut queries = Vec::new();
        for list in self.files.all().filter_map(|file| file.directives.as_ref().ok()) {
            let conditions = (0..list.len())
                .filter(|&index| matches!(list.get(index).kind, DirectiveKind::If | DirectiveKind::Elif));
            queries.extend(conditions.flat_map(|index| queries_in(list.text(index))));
        }
        queries
    }
}

/// The queries that the calls in a condition may make.
fn queries_in(condition: &[u8]) -> impl Iterator<Item = CompilerQuery> {
    memchr_iter(b'(', condition)
        .filter_map(|open| query_in_call(condition[..open].trim_ascii_end(), &condition[open + 1..]))
}

/// The query that a call may make. `before` and `after` are the texts around its opening parenthesis.
fn query_in_call(before: &[u8], after: &[u8]) -> Option<CompilerQuery> {
    let is_called = |(ending, _): &(&str, &str)| {
        let start = before.len().checked_sub(ending.len());
        start.is_some_and(|start| before[start..].eq_ignore_ascii_case(ending.as_bytes()))
    };
    let (_, operator) = OPERATORS.into_iter().find(is_called)?;

    // A wrapper may take more arguments, such as the version of GCC that has the feature.
    let end = after.iter().position(|byte| matches!(byte, b')' | b','))?;
    let operand = str::from_utf8(after[..end].trim_ascii()).ok()?;
    is_well_formed(operator, operand).then(|| CompilerQuery::Call(operator.to_owned(), operand.to_owned()))
}

/// Whether `operator` takes such an operand. Any other would fail the launch.
fn is_well_formed(operator: &str, operand: &str) -> bool {
    let is_name = |text: &str| {
        text.is_ascii() && text.bytes().all(is_identifier_byte) && token::identifier(text.as_bytes()).1 > 0
    };
    let is_in_flag = |c: char| c.is_ascii_alphanumeric() || "+-=#_".contains(c);

    match (operator, operand.split_once("::")) {
        ("__has_warning", _) => {
            let flag = operand.strip_prefix("\"-W").and_then(|rest| rest.strip_suffix('"'));
            flag.is_some_and(|flag| flag.chars().all(is_in_flag))
        }
        ("__has_cpp_attribute", Some((scope, name))) => is_name(scope) && is_name(name),
        _ => is_name(operand),
    }
}

#[cfg(test)]
mod tests {
    fn found(condition: &str) -> Vec<String> {
        super::queries_in(condition.as_bytes()).map(|query| query.to_string()).collect()
    }

    #[test]
    fn operators_are_seen_through_wrappers() {
        assert_eq!(
            found(
                r#"X_HAS_WARNING ( "-Wc++98-compat" ) || Y_HAVE_CPP_ATTRIBUTE(a::b) && Z_HAS_ATTRIBUTE(c, 4, 1)"#
            ),
            [r#"__has_warning("-Wc++98-compat")"#, "__has_cpp_attribute(a::b)", "__has_attribute(c)"]
        );
    }

    #[test]
    fn an_operand_that_a_compiler_would_refuse_is_left_out() {
        for call in
            ["X_HAS_WARNING(a)", r#"__has_warning("-W\")"#, "__has_attribute(a::b)", "X_HAS_FEATURE(1)"]
        {
            assert_eq!(found(call), [""; 0], "{call}");
        }
        for operand in ["", "a::", "::a", "a b", "f(a", "\"a\""] {
            assert_eq!(found(&format!("__has_cpp_attribute({operand})")), [""; 0], "{operand}");
        }
    }
}
