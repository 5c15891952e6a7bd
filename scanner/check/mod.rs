//! Judges a graph: whether it is whole, whether its units fit together, and whether they are fresh.

mod compat;
pub(crate) mod expect;
pub(crate) mod freshness;
pub(crate) mod imports;

use std::path::PathBuf;
use std::str::FromStr;

use self::freshness::{path_map, snapshot};
use crate::context::Context;
use crate::diagnostic::{Code, Diagnostic, Failure, Severity};
use crate::graph::Graph;
use crate::settings::Arch;

/// What `--allow` and `--deny` name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Selector {
    Code(Code),
    Warnings,
}

impl FromStr for Selector {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text {
            "warnings" => Ok(Self::Warnings),
            code => code.parse().map(Self::Code),
        }
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Options {
    pub(crate) allow: Vec<Selector>,
    pub(crate) deny: Vec<Selector>,
    pub(crate) expect_arch: Option<Arch>,
    pub(crate) expect_dialect: Option<expect::Wanted>,
    pub(crate) source_root: Option<PathBuf>,
    pub(crate) maps: Vec<path_map::PathMap>,
    pub(crate) snapshot: Option<snapshot::Snapshot>,
}

impl Options {
    /// A code that is named outranks `warnings`, and `--deny` outranks `--allow`.
    fn weigh(&self, diagnostic: Diagnostic) -> Option<Diagnostic> {
        let warning = (diagnostic.severity == Severity::Warning).then_some(Selector::Warnings);
        for selector in [Selector::Code(diagnostic.code)].into_iter().chain(warning) {
            if self.deny.contains(&selector) {
                return Some(Diagnostic { severity: Severity::Error, ..diagnostic });
            }
            if self.allow.contains(&selector) {
                return None;
            }
        }
        Some(diagnostic)
    }
}

/// The outcome of a check.
#[derive(Debug)]
pub(crate) struct Findings {
    /// Errors first, then warnings, then notes.
    pub(crate) diagnostics: Vec<Diagnostic>,
    pub(crate) checked: usize,
    /// The units whose freshness could not be judged, and the files that gave no unit.
    pub(crate) unjudged: usize,
}

impl Findings {
    pub(crate) fn count(&self, severity: Severity) -> usize {
        self.diagnostics.iter().filter(|diagnostic| diagnostic.severity == severity).count()
    }
}

pub(crate) fn check(
    graph: &Graph<'_>,
    failures: &[Failure],
    options: &Options,
    context: &Context<'_>,
) -> Findings {
    let monitor = context.monitor;
    let mut diagnostics: Vec<Diagnostic> =
        failures.iter().map(|failure| failure.diagnostic.clone()).collect();
    let failed = failures.iter().filter(|failure| failure.diagnostic.severity == Severity::Error).count();
    monitor.phase("check imports", || diagnostics.extend(imports::check(graph, failures, false)));
    monitor.phase("check settings", || {
        diagnostics.extend(graph.units().iter().flat_map(|unit| expect::check(unit, options)));
        diagnostics.extend(graph.units().iter().filter_map(crate::source::dialect_lacks_modules));
        diagnostics.extend(compat::check(graph, context));
    });
    let freshness = monitor.phase("check freshness", || freshness::check(graph, options));
    diagnostics.extend(freshness.diagnostics);
    let mut diagnostics: Vec<Diagnostic> =
        diagnostics.into_iter().filter_map(|found| options.weigh(found)).collect();
    diagnostics.sort();
    diagnostics.dedup();
    Findings { diagnostics, checked: graph.units().len(), unjudged: freshness.unjudged + failed }
}
