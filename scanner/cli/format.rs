//! The format of an output: the one that `--format` names, or else the one that the file's extension implies.

use super::args::{GraphFormat, Output, ScanFormat, TextOrJson};
use crate::report;
use crate::util::paths;

pub(super) trait Format: Default {
    /// The format that a lower-case extension implies.
    fn of_extension(extension: &str) -> Option<Self>;
}

impl Output {
    pub(super) fn format<F: Format>(&self, given: Option<F>) -> F {
        let implied = || F::of_extension(&paths::extension(self.output.as_deref()?));
        given.or_else(implied).unwrap_or_default()
    }
}

impl Format for ScanFormat {
    /// P1689 is JSON too, and builds rely on getting it in a `.json` file.
    fn of_extension(extension: &str) -> Option<Self> {
        matches!(extension, "mk" | "make").then_some(Self::Make)
    }
}

impl Format for report::Format {
    fn of_extension(extension: &str) -> Option<Self> {
        match extension {
            "json" => Some(Self::Json),
            "sarif" => Some(Self::Sarif),
            _ => None,
        }
    }
}

impl Format for GraphFormat {
    fn of_extension(extension: &str) -> Option<Self> {
        match extension {
            "dot" | "gv" => Some(Self::Dot),
            "mmd" | "mermaid" => Some(Self::Mermaid),
            "json" => Some(Self::Json),
            "html" | "htm" => Some(Self::Html),
            _ => None,
        }
    }
}

impl Format for TextOrJson {
    fn of_extension(extension: &str) -> Option<Self> {
        (extension == "json").then_some(Self::Json)
    }
}
