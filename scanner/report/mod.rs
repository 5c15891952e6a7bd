//! Diagnostics for people, for programs and for CI services.

mod ci;
pub(crate) mod group;
pub(crate) mod json;
pub(crate) mod manual;
pub(crate) mod text;

use crate::check::Findings;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    /// For people
    #[default]
    Text,
    /// For programs
    Json,
    /// SARIF 2.1.0, for code scanning
    Sarif,
    /// Annotations for GitHub Actions
    Github,
}

pub(crate) fn render(findings: &Findings, format: Format) -> String {
    match format {
        Format::Text => text::findings(findings),
        Format::Json => json::findings(findings),
        Format::Sarif => ci::sarif(findings),
        Format::Github => ci::github(findings),
    }
}
