//! The files and directories that a scan has read, shared by all threads.

pub(super) mod bare_dir;
pub(super) mod deferred_stamps;
pub(super) mod dir_cache;
pub(super) mod file_cache;

mod listing;
pub(super) mod name_parts;
