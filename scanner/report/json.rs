//! `check --format json`.

use std::borrow::Cow;

use serde::Serialize;

use crate::check::Findings;
use crate::diagnostic::{Diagnostic, Severity};
use crate::util::{json, paths};

#[derive(Serialize)]
struct Report<'a> {
    version: u32,
    diagnostics: Vec<Entry<'a>>,
    summary: Summary,
}

#[derive(Serialize)]
struct Summary {
    checked: usize,
    unjudged: usize,
    errors: usize,
    warnings: usize,
    notes: usize,
}

/// One diagnostic. Programs rely on these keys, so they may be added to but never renamed.
#[derive(Serialize)]
pub(crate) struct Entry<'a> {
    code: &'static str,
    severity: &'static str,
    path: Cow<'a, str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<u32>,
    message: String,
    help: &'a str,
    #[serde(skip_serializing_if = "<[String]>::is_empty")]
    rebuild: &'a [String],
}

impl<'a> Entry<'a> {
    pub(crate) fn new(diagnostic: &'a Diagnostic) -> Self {
        Self {
            code: diagnostic.code(),
            severity: diagnostic.severity.name(),
            path: paths::show(&diagnostic.path),
            line: diagnostic.line,
            message: diagnostic.message(),
            help: &diagnostic.help,
            rebuild: &diagnostic.rebuild,
        }
    }
}

pub(super) fn findings(findings: &Findings) -> String {
    json::pretty(&Report {
        version: 1,
        diagnostics: findings.diagnostics.iter().map(Entry::new).collect(),
        summary: Summary {
            checked: findings.checked,
            unjudged: findings.unjudged,
            errors: findings.count(Severity::Error),
            warnings: findings.count(Severity::Warning),
            notes: findings.count(Severity::Note),
        },
    })
}
