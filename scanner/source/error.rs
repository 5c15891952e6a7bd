//! Why the preprocessor gives up on a unit, and the diagnostic that tells the user.

use std::path::Path;

use super::pp::Preprocessor;
use crate::diagnostic::{Code, Detail, Diagnostic, Severity};

/// A longer chain of includes is shown by its start and its end.
const MAX_INCLUDERS_SHOWN: usize = 8;

/// Why evaluation ended early. It happened at the current directive of the innermost frame.
#[derive(Debug)]
pub(crate) enum PpError {
    /// The directive looks malformed. The compiler has the last word: it may be more lenient, or the line
    /// may lie in the argument of a macro.
    Invalid(String),
    /// A header is nowhere on the search path. The text is its name, with the delimiters.
    MissingHeader(String),
    /// A header can't be read or imported. The compiler is not tried on it, since it might wait for a pipe.
    BadHeader(String),
    /// The unit went past one of our limits on depth or work.
    Limit(&'static str),
    /// Only the compiler can tell what the directive does. The text names the construct.
    Inexact(String),
    /// The compiler was to preprocess the unit, but broke down or printed what we can't read.
    Compiler(String),
}

/// The error is boxed, so that the results on the hot path fit in registers.
pub(crate) type PpResult<T> = Result<T, Box<PpError>>;

impl PpError {
    #[cold]
    pub(crate) fn invalid(cause: impl Into<String>) -> Box<Self> {
        Box::new(Self::Invalid(cause.into()))
    }

    #[cold]
    pub(crate) fn limit(cause: &'static str) -> Box<Self> {
        Box::new(Self::Limit(cause))
    }

    #[cold]
    pub(crate) fn inexact(what: impl Into<String>) -> Box<Self> {
        Box::new(Self::Inexact(what.into()))
    }

    fn cause(&self) -> String {
        match self {
            Self::Invalid(cause) | Self::BadHeader(cause) | Self::Inexact(cause) | Self::Compiler(cause) => {
                cause.clone()
            }
            Self::MissingHeader(name) => format!("cannot find the header {name}"),
            Self::Limit(cause) => (*cause).to_owned(),
        }
    }

    fn help(&self) -> &'static str {
        match self {
            Self::MissingHeader(_) => "add its folder with -I, or generate it before the scan",
            Self::Invalid(_) | Self::BadHeader(_) | Self::Inexact(_) => {
                "correct the directive; the compiler would refuse it too"
            }
            Self::Compiler(_) => "try again if the machine was short of memory, or else with a newer modscan",
            Self::Limit(_) => "look for a header that includes itself, or a macro that keeps doubling",
        }
    }
}

/// The diagnostic for a source that could not be scanned.
pub(crate) fn scan_failed(path: &Path, line: Option<u32>, cause: &str, help: &str) -> Diagnostic {
    let diagnostic = Diagnostic { line, ..Diagnostic::new(Severity::Error, Code::ScanFailed, path, "") };
    Diagnostic { headline: format!("{}: {cause}", diagnostic.place()), ..diagnostic }.with_help(help)
}

impl Preprocessor<'_> {
    /// Describes `error`, which has just ended the scan of `source`, with the includes that led to it.
    pub(crate) fn explain(&self, error: &PpError, source: &Path) -> Diagnostic {
        let cause = &error.cause();
        let help = error.help();
        let mut diagnostic = match self.current_location() {
            Some(_) if self.current_header().file.is_synthetic() => {
                scan_failed(source, None, &format!("on the command line: {cause}"), help)
            }
            Some(location) => scan_failed(&location.file, Some(location.line), cause, help),
            None => scan_failed(source, None, cause, help),
        };

        let includers = self.tu.frames.iter().rev().skip(1);
        let count = includers.len();
        for (index, frame) in includers.enumerate() {
            if index >= MAX_INCLUDERS_SHOWN && index + 1 != count {
                continue;
            }
            let place = self.location(frame.header, frame.line).to_string();
            let value =
                if index > MAX_INCLUDERS_SHOWN { "includes it, through others" } else { "includes it" };
            diagnostic.details.push(Detail { label: String::new(), place, value: value.to_owned() });
        }
        diagnostic
    }
}
