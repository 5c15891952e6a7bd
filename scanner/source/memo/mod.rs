//! Memoization, for speed only: with all of it turned off, the answers are the same.

pub(super) mod in_memory;
pub(super) mod on_disk;
pub(super) mod preamble;
pub(super) mod segment;
