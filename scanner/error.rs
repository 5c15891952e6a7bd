//! The error that ends a run. A fault in one scanned file is a [`crate::Diagnostic`] instead.

use std::fmt::Display;
use std::io;
use std::path::Path;

use crate::util::paths;

/// Why a run could not start or finish: an input that can't be opened, a wrong option, or an
/// output that can't be written. The message names the file and the cause.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    message: String,
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into() }
    }

    pub(crate) fn in_file(path: &Path, cause: impl Display) -> Self {
        Self::new(format!("{}: {cause}", paths::show(path)))
    }

    /// `action` completes "cannot …", as in "cannot open".
    pub(crate) fn io(action: &str, path: &Path, error: &io::Error) -> Self {
        Self::in_file(path, format!("cannot {action}: {}", io_cause(error)))
    }
}

/// The system's words for an error, without the number that Rust appends.
pub(crate) fn io_cause(error: &io::Error) -> String {
    let text = error.to_string();
    match text.split_once(" (os error") {
        Some((words, _)) => words.to_owned(),
        None => text,
    }
}
