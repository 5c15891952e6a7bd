//! Conditions that test whether `__COUNTER__` counts.
//!
//! Its value depends on ordinary text, which the scanner does not expand. But in a comparison such as Google
//! Benchmark's `__COUNTER__ + 1 == __COUNTER__ + 0` that value cancels out, so the compiler is not needed.

use super::Preprocessor;
use super::macro_def::DefinitionId;

const COUNTER: &str = "__COUNTER__";

impl Preprocessor<'_> {
    /// The value of the condition `text`, if it only tests the counter, and does not depend on where that stands.
    #[cold]
    pub(crate) fn eval_counter_test(&mut self, text: &[u8]) -> Option<bool> {
        let name = self.symbols.intern(COUNTER.as_bytes());
        (self.macros.get(name) == DefinitionId::BUILT_IN).then_some(())?;

        let mut clauses = str::from_utf8(text).ok()?.split("&&");
        clauses.try_fold(true, |all, clause| Some(eval_clause(without_parentheses(clause))? && all))
    }
}

fn without_parentheses(text: &str) -> &str {
    let text = text.trim_ascii();
    text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).map_or(text, str::trim_ascii)
}

/// Evaluates `defined(__COUNTER__)`, or a comparison of two sums that have the counter equally often.
fn eval_clause(clause: &str) -> Option<bool> {
    if let Some(operand) = clause.strip_prefix("defined").filter(|rest| rest.starts_with([' ', '('])) {
        return (without_parentheses(operand) == COUNTER).then_some(true);
    }

    let is_equality = clause.contains("==");
    let (left, right) = clause.split_once(if is_equality { "==" } else { "!=" })?;
    let mut uses = 0;
    let left = sum(left, &mut uses)?;
    let left_uses = uses;
    let right = sum(right, &mut uses)?;
    (uses == 2 * left_uses).then_some((left == right) == is_equality)
}

/// Adds up decimal numbers and uses of the counter, as if that had started from 0. `uses` counts them.
fn sum(text: &str, uses: &mut u64) -> Option<u64> {
    text.split('+').map(str::trim_ascii).try_fold(0, |total, term| {
        let value = match term {
            COUNTER => std::mem::replace(uses, *uses + 1),
            // A leading zero would make the number octal.
            _ if term.starts_with('0') && term != "0" => return None,
            _ => term.parse::<u16>().ok()?.into(),
        };
        Some(total + value)
    })
}
