//! Diagnostics for CI services: SARIF 2.1.0, and GitHub's workflow commands.

use std::path::Path;

use serde_json::{Value, json};

use crate::check::Findings;
use crate::diagnostic::{Code, Diagnostic, Severity};
use crate::util::{json, paths};

fn text(diagnostic: &Diagnostic) -> String {
    format!("{}\nhelp: {}", diagnostic.message(), diagnostic.help)
}

/// Both services want a path from the root of the checkout, where a CI job runs.
fn from_root(path: &Path, root: &Path) -> String {
    paths::show(paths::shorten(root, path)).into_owned()
}

fn uri(path: &str) -> String {
    let is_rooted = paths::is_rooted(path);
    let encode = |byte: u8| match byte {
        b':' if is_rooted => ":".to_owned(),
        byte if byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) => char::from(byte).to_string(),
        byte => format!("%{byte:02X}"),
    };
    let encoded: String = path.bytes().map(encode).collect();
    if is_rooted { format!("file:///{}", encoded.trim_start_matches('/')) } else { encoded }
}

pub(super) fn sarif(findings: &Findings) -> String {
    let root = paths::current_dir();
    let rule = |code: &Code| json!({"id": code.name(), "shortDescription": {"text": code.meaning()}});
    let result = |diagnostic: &Diagnostic| {
        let mut location = json!({"artifactLocation": {"uri": uri(&from_root(&diagnostic.path, &root))}});
        if let Some(line) = diagnostic.line.filter(|&line| line > 0) {
            location["region"] = json!({"startLine": line});
        }
        json!({
            "ruleId": diagnostic.code(),
            "ruleIndex": Code::ALL.iter().position(|&code| code == diagnostic.code),
            "level": diagnostic.severity.name(),
            // Braces would be taken for placeholders (SARIF, 3.11.5).
            "message": {"text": text(diagnostic).replace('{', "{{").replace('}', "}}")},
            "locations": [{"physicalLocation": location}],
        })
    };
    let driver = json!({"name": "modscan", "version": env!("CARGO_PKG_VERSION"), "rules": Value::from_iter(Code::ALL.iter().map(rule))});
    json::pretty(&json!({
        "$schema": "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json",
        "version": "2.1.0",
        "runs": [{"tool": {"driver": driver}, "results": Value::from_iter(findings.diagnostics.iter().map(result))}],
    }))
}

pub(super) fn github(findings: &Findings) -> String {
    let root = paths::current_dir();
    let data = |text: &str| text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A");
    let command = |diagnostic: &Diagnostic| {
        let level = if diagnostic.severity == Severity::Note { "notice" } else { diagnostic.severity.name() };
        let file = data(&from_root(&diagnostic.path, &root)).replace(':', "%3A").replace(',', "%2C");
        let line = diagnostic.line.map(|line| format!(",line={line}")).unwrap_or_default();
        format!("::{level} file={file}{line},title={}::{}\n", diagnostic.code(), data(&text(diagnostic)))
    };
    findings.diagnostics.iter().map(command).chain([super::text::summary(findings)]).collect()
}
