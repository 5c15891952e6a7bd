//! Small pieces that several stages need.

pub(crate) mod any_case;
pub(crate) mod digest;
pub(crate) mod files;
pub(crate) mod glob;
pub(crate) mod json;
mod llvm_hash;
pub(crate) mod memo;
pub(crate) mod paths;
pub(crate) mod quoting;
pub(crate) mod reach;
pub(crate) mod suggest;
pub(crate) mod threads;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub(crate) type Map<K, V> = foldhash::HashMap<K, V>;
pub(crate) type Set<T> = foldhash::HashSet<T>;

/// Locks a mutex whose data stays valid even if a thread panicked while holding it.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The little-endian number at `offset`, or 0 past the end.
#[inline]
pub(crate) fn u32_at(bytes: &[u8], offset: usize) -> u32 {
    let field = bytes.get(offset..).and_then(<[u8]>::first_chunk);
    field.map_or(0, |&field| u32::from_le_bytes(field))
}

#[inline]
pub(crate) fn u64_at(bytes: &[u8], offset: usize) -> u64 {
    let field = bytes.get(offset..).and_then(<[u8]>::first_chunk);
    field.map_or(0, |&field| u64::from_le_bytes(field))
}

/// An environment variable, with U+FFFD for each byte that is not UTF-8. A command that has this mark is refused.
pub(crate) fn variable(name: &str) -> Option<String> {
    Some(std::env::var_os(name)?.to_string_lossy().into_owned())
}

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
