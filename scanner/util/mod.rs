//! Small pieces that several stages need.

pub(crate) mod digest;
pub(crate) mod files;
pub(crate) mod json;
pub(crate) mod paths;
pub(crate) mod suggest;
pub(crate) mod threads;

pub(crate) type Map<K, V> = foldhash::HashMap<K, V>;
pub(crate) type Set<T> = foldhash::HashSet<T>;

/// `1 unit`, `2 units`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The settings of a property test that tries the same cases on every run.
#[cfg(test)]
pub(crate) fn seeded(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1689),
        failure_persistence: None,
        ..Default::default()
    }
}
