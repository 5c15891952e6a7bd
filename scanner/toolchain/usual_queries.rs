//! The queries that the standard libraries and other usual headers make.
//!
//! Each launch of a compiler takes longer than scanning a small project, and a header's later queries
//! depend on the answers to its earlier ones. So the first launch asks all of these. A query that is missing
//! here costs at most another launch.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use super::query::CompilerQuery;

/// Paragraphs that each hold an operator and then its operands, in the order of their bytes. They come from
/// the headers of libstdc++, libc++, glibc, Boost and some other libraries.
const LIST: &str = include_str!("usual_queries.txt");

struct Group {
    operator: &'static str,
    operands: Vec<&'static str>,
}

/// Every scan splits the list, so this uses `memchr`, which is several times faster than the methods of `str`.
static GROUPS: LazyLock<Vec<Group>> = LazyLock::new(|| {
    let mut groups: Vec<Group> = Vec::new();
    let mut starts_group = true;
    let mut start = 0;
    for end in memchr::memchr2_iter(b' ', b'\n', LIST.as_bytes()) {
        let word = LIST[start..end].trim_ascii_end();
        match groups.last_mut() {
            _ if word.is_empty() => {}
            Some(group) if !starts_group => group.operands.push(word),
            _ => groups.push(Group { operator: word, operands: Vec::new() }),
        }
        starts_group = word.is_empty();
        start = end + 1;
    }
    groups
});

/// The number of a usual query's group, and its position there.
fn place_of(query: &CompilerQuery) -> Option<(usize, usize)> {
    let CompilerQuery::Call(operator, operand) = query else { return None };
    let group = GROUPS.iter().position(|group| group.operator == operator)?;
    Some((group, GROUPS[group].operands.binary_search(&operand.as_str()).ok()?))
}

pub(super) fn contains(query: &CompilerQuery) -> bool {
    place_of(query).is_some()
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

/// A compiler's values for each group. They are bare numbers because every scan has to load them.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct UsualAnswers(Vec<Vec<u32>>);

impl UsualAnswers {
    /// Keeps the values of one group, if there is one for each operand.
    pub(super) fn set(&mut self, group: usize, values: Vec<u32>) {
        if GROUPS.get(group).is_some_and(|group| group.operands.len() == values.len()) {
            self.0.resize(GROUPS.len(), Vec::new());
            self.0[group] = values;
        }
    }

    pub(super) fn get(&self, query: &CompilerQuery) -> Option<u32> {
        let (group, position) = place_of(query)?;
        self.0.get(group)?.get(position).copied()
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_group_is_sorted() {
        let words: usize = super::GROUPS.iter().map(|group| 1 + group.operands.len()).sum();
        assert_eq!(words, super::LIST.split_whitespace().count());
        for group in super::GROUPS.iter() {
            assert!(group.operator.starts_with("__") && !group.operands.is_empty(), "{}", group.operator);
            assert!(group.operands.is_sorted_by(|a, b| a < b), "{}", group.operator);
        }
    }
}
