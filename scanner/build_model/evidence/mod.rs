//! One small reader for each kind of file that a build leaves behind.
//!
//! These files are evidence, not input: the user did not ask for them, and a build that was interrupted
//! leaves them cut short. So a file that can't be read says nothing, and is no error.

pub(super) mod cmake;
pub(crate) mod depfile;
pub(crate) mod fragment;
pub(super) mod ninja_deps;
pub(crate) mod ninja_dir;
pub(crate) mod ninja_log;
pub(crate) mod ninja_manifest;
pub(crate) mod ninja_reader;
mod ninja_syntax;
