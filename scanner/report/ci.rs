//! Diagnostics for CI services: SARIF 2.1.0, and GitHub's workflow commands.

use std::path::Path;

use serde_json::{Value, json};
use xxhash_rust::xxh3::xxh3_64;

use crate::check::Findings;
use crate::diagnostic::{Code, Diagnostic, Severity};
use crate::util::{json, paths};

fn text(diagnostic: &Diagnostic) -> String {
    format!("{}\nhelp: {}", diagnostic.message(), diagnostic.help)
}

/// The file and line to mark. Both services want a path from the root of the checkout, where a CI job runs.
fn place(diagnostic: &Diagnostic, root: &Path) -> (String, Option<u32>) {
    let (path, line) = match &diagnostic.source {
        Some(source) => (&*source.file, Some(source.line)),
        None => (&*diagnostic.path, diagnostic.line),
    };
    (paths::show(paths::shorten(root, path)).into_owned(), line.filter(|&line| line > 0))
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

/// GitHub refuses a rule without these three texts.
fn rule(code: &Code) -> Value {
    let help = super::manual::section(*code);
    json!({
        "id": code.name(),
        "shortDescription": {"text": code.meaning()},
        "fullDescription": {"text": code.meaning()},
        "help": {"text": help, "markdown": help},
    })
}

fn result(diagnostic: &Diagnostic, root: &Path) -> Value {
    // GitHub requires all four numbers. A region that ends at the start of the next line is a whole line.
    let (path, line) = place(diagnostic, root);
    let line = line.unwrap_or(1);
    let region =
        json!({"startLine": line, "startColumn": 1, "endLine": line.saturating_add(1), "endColumn": 1});

    // The fingerprint lets GitHub follow a finding from one commit to the next, so no line goes into it.
    let headline = diagnostic.headline.strip_prefix(&diagnostic.place()).unwrap_or(&diagnostic.headline);
    let fingerprint = xxh3_64([diagnostic.code(), &path, headline].join("\n").as_bytes());

    json!({
        "ruleId": diagnostic.code(),
        "ruleIndex": Code::ALL.iter().position(|&code| code == diagnostic.code),
        "level": diagnostic.severity.name(),
        // Braces would be taken for placeholders (SARIF, 3.11.5).
        "message": {"text": text(diagnostic).replace('{', "{{").replace('}', "}}")},
        "locations": [{"physicalLocation": {"artifactLocation": {"uri": uri(&path)}, "region": region}}],
        "partialFingerprints": {"primaryLocationLineHash": format!("{fingerprint:016x}:1")},
    })
}

pub(super) fn sarif(findings: &Findings) -> String {
    let root = paths::current_dir();
    let result = |diagnostic: &Diagnostic| result(diagnostic, &root);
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
        let (path, line) = place(diagnostic, &root);
        let file = data(&path).replace(':', "%3A").replace(',', "%2C");
        let line = line.map(|line| format!(",line={line}")).unwrap_or_default();
        format!("::{level} file={file}{line},title={}::{}\n", diagnostic.code(), data(&text(diagnostic)))
    };
    findings.diagnostics.iter().map(command).chain([super::text::summary(findings)]).collect()
}
