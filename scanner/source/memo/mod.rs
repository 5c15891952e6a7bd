//! Memoization, for speed only: with all of it turned off, the answers are the same.
//!
//! A run over many units replays whole headers from memory (`in_memory`). A run over one unit has
//! nothing in memory, so it replays segments of headers from the journal (`on_disk`, with `idle`), or
//! skips its includes altogether (`preamble`).

pub(super) mod access_log;
pub(super) mod idle;
pub(super) mod in_memory;
pub(super) mod on_disk;
pub(super) mod preamble;
pub(super) mod segment;
