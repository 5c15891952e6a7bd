//! Diagnostics for people. The colours are dropped on the way out unless a terminal wants them.

use std::borrow::Cow;

use anstyle::{AnsiColor, Style};

use super::group::{self, Group};
use crate::check::Findings;
use crate::diagnostic::{Diagnostic, Severity};
use crate::util::counted;

const BOLD: Style = Style::new().bold();
const MAX_COLUMN_WIDTH: usize = 60;

/// Text from a file, with control characters spelled out so that they can't drive a terminal.
pub(crate) fn escape_controls(text: &str) -> Cow<'_, str> {
    if !text.contains(char::is_control) {
        return text.into();
    }
    let spell = |c: char| if c.is_control() { c.escape_default().to_string() } else { c.to_string() };
    text.chars().map(spell).collect::<String>().into()
}

pub(crate) fn style(severity: Severity) -> Style {
    let colour = match severity {
        Severity::Error => AnsiColor::Red,
        Severity::Warning => AnsiColor::Yellow,
        Severity::Note => AnsiColor::Cyan,
    };
    colour.on_default().bold()
}

/// One paragraph for each cause among `diagnostics`.
pub(crate) fn paragraphs<'a>(diagnostics: impl IntoIterator<Item = &'a Diagnostic>) -> Vec<String> {
    group::by_cause(diagnostics).iter().map(paragraph).collect()
}

fn paragraph(group: &Group<'_>) -> String {
    let diagnostic = group.first;
    let colour = style(diagnostic.severity);
    let severity = diagnostic.severity.name();
    let code = diagnostic.code();
    let headline = escape_controls(&diagnostic.headline);
    let mut text = format!("{colour}{severity}[{code}]{colour:#}{BOLD}: {headline}{BOLD:#}\n");

    let place = diagnostic.place();
    let is_named =
        diagnostic.headline.contains(&place) || diagnostic.details.iter().any(|detail| detail.place == place);
    if !is_named {
        text += &format!("  at {}\n", escape_controls(&place));
    }

    // The details are a table of three columns.
    let rows: Vec<[Cow<'_, str>; 3]> = diagnostic
        .details
        .iter()
        .map(|detail| [&detail.label, &detail.place, &detail.value].map(|cell| escape_controls(cell)))
        .collect();
    let width = |column: usize| {
        rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(MAX_COLUMN_WIDTH)
    };
    let label_width = width(0);
    let place_width = width(1);
    let gap = if label_width == 0 { "" } else { "  " };
    for [label, place, value] in &rows {
        text += format!("  {label:label_width$}{gap}{place:place_width$}  {value}").trim_end();
        text.push('\n');
    }

    if let Some(extent) = group.extent() {
        text += &format!("  {}\n", escape_controls(&extent));
    }
    if !diagnostic.help.is_empty() {
        text += &format!("  {BOLD}help{BOLD:#}: {}\n", escape_controls(&group.help()));
    }
    text
}

pub(super) fn summary(findings: &Findings) -> String {
    format!(
        "checked {}: {}, {}; {} could not be judged\n",
        counted(findings.checked, "unit"),
        counted(findings.count(Severity::Error), "error"),
        counted(findings.count(Severity::Warning), "warning"),
        findings.unjudged,
    )
}

pub(super) fn findings(findings: &Findings) -> String {
    let each = paragraphs(&findings.diagnostics).into_iter().map(|paragraph| paragraph + "\n");
    each.chain([summary(findings)]).collect()
}
