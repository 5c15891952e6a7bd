//! The queries that the standard libraries and other usual headers make.
//!
//! Each launch of a compiler takes longer than scanning a small project, and a header's later queries
//! depend on the answers to its earlier ones. So the first launch asks all of these. A query that is missing
//! here costs at most another launch.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::query::CompilerQuery;

/// Paragraphs that each hold an operator and then its operands, in the order of their bytes. They come from
/// the headers of libstdc++, libc++, glibc, Boost and some other libraries.
const LIST: &str = include_str!("usual_queries.txt");

struct Group {
    operator: &'static str,
    operands: Vec<&'static str>,
}

static GROUPS: LazyLock<Vec<Group>> = LazyLock::new(|| {
    let lines: Vec<&str> = LIST.lines().collect();
    let group = |paragraph: &[&'static str]| {
        let mut words = paragraph.iter().flat_map(|line| line.split_ascii_whitespace());
        Some(Group { operator: words.next()?, operands: words.collect() })
    };
    lines.split(|line| line.is_empty()).filter_map(group).collect()
});

pub(super) fn contains(query: &CompilerQuery) -> bool {
    let CompilerQuery::Call(operator, operand) = query else { return false };
    let group = GROUPS.iter().find(|group| group.operator == operator);
    group.is_some_and(|group| group.operands.binary_search(&operand.as_str()).is_ok())
}

/// Source text that preprocesses to `label`, a group's number and its values, for each operator that the
/// compiler has.
pub(super) fn source(label: &str) -> String {
    let mut source = String::new();
    for (index, Group { operator, operands }) in GROUPS.iter().enumerate() {
        // Strict C has no `::` for the names of attributes.
        let needed = if *operator == "__has_cpp_attribute" { "__cplusplus" } else { operator };
        source += &format!("#if defined {operator} && defined {needed}\n{label} {index}\n");
        for operand in operands {
            source += &format!("{operator}({operand})\n");
        }
        source += "#endif\n";
    }
    source
}

/// Names a usual query, so that a scan can find its answer without splitting the list.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct QueryHash([u8; 8]);

impl QueryHash {
    fn of(operator: &str, operand: &str) -> Self {
        Self(xxh3_64_with_seed(operand.as_bytes(), xxh3_64(operator.as_bytes())).to_le_bytes())
    }
}

/// A compiler's values, sorted by query.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct UsualAnswers(Vec<(QueryHash, u32)>);

impl UsualAnswers {
    /// Keeps the values of one group, if there is one for each operand.
    pub(super) fn set(&mut self, group: usize, values: Vec<u32>) {
        if let Some(group) = GROUPS.get(group).filter(|group| group.operands.len() == values.len()) {
            let hashes = group.operands.iter().map(|operand| QueryHash::of(group.operator, operand));
            self.0.extend(hashes.zip(values));
            self.0.sort_unstable();
        }
    }

    pub(super) fn get(&self, query: &CompilerQuery) -> Option<u32> {
        let CompilerQuery::Call(operator, operand) = query else { return None };
        let index = self.0.binary_search_by_key(&QueryHash::of(operator, operand), |&(hash, _)| hash).ok()?;
        Some(self.0[index].1)
    }
}

#[cfg(test)]
mod tests {
    use super::{CompilerQuery, GROUPS, UsualAnswers};

    #[test]
    fn each_query_gets_its_own_answer() {
        let value = |group: usize, position: usize| (group * 10_000 + position) as u32;
        let mut answers = UsualAnswers::default();
        for (index, group) in GROUPS.iter().enumerate() {
            answers.set(index, (0..group.operands.len()).map(|position| value(index, position)).collect());
        }

        for (index, group) in GROUPS.iter().enumerate() {
            let query = |operand: &str| CompilerQuery::Call(group.operator.to_owned(), operand.to_owned());
            for (position, operand) in group.operands.iter().enumerate() {
                assert_eq!(answers.get(&query(operand)), Some(value(index, position)));
            }
            assert_eq!(answers.get(&query("unusual")), None);
        }
    }

    #[test]
    fn each_group_is_sorted() {
        let words: usize = GROUPS.iter().map(|group| 1 + group.operands.len()).sum();
        assert_eq!(words, super::LIST.split_whitespace().count());
        for group in GROUPS.iter() {
            assert!(group.operator.starts_with("__") && !group.operands.is_empty(), "{}", group.operator);
            assert!(group.operands.is_sorted_by(|a, b| a < b), "{}", group.operator);
        }
    }
}
