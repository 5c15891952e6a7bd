//! Each code's part of the manual, for `explain` and for SARIF. `docs/diagnostics.md` is its one source.

use crate::diagnostic::Code;

const MANUAL: &str = include_str!("../../docs/diagnostics.md");

/// The Markdown under a code's heading. Links lead nowhere outside the manual, so they become plain text.
pub(crate) fn section(code: Code) -> String {
    let heading = format!("## {}", code.name());
    let lines = MANUAL.lines().skip_while(|&line| line != heading).skip(1);
    let lines: Vec<&str> = lines.take_while(|line| !line.starts_with("## ")).collect();
    without_links(lines.join("\n").trim())
}

/// Turns `[limit](formats.md#limits)` into `limit (docs/formats.md#limits)`. A link to another code
/// needs no path, since `explain` takes that code.
fn without_links(markdown: &str) -> String {
    let mut text = String::new();
    let mut rest = markdown;
    while let Some((before, after)) = rest.split_once("](")
        && let Some((lead, label)) = before.rsplit_once('[')
        && let Some((target, tail)) = after.split_once(')')
    {
        text += &format!("{lead}{label}");
        if !target.starts_with('#') {
            text += &format!(" ({}{target})", if target.contains("://") { "" } else { "docs/" });
        }
        rest = tail;
    }
    text + rest
}
