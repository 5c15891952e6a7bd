//! The outputs of `exports`, `who-exports` and `diff`. The JSON of `exports` is read back, and so has its home in `exports::saved`.

use std::borrow::Cow;

use serde::Serialize;

use crate::bmi::ifc::decl::Access;
use crate::exports::diff::{Change, Report, Verb};
use crate::exports::saved::ExportEntry;
use crate::exports::search::Hit;
use crate::exports::{Export, ExportKind, Interface, is_same_file};
use crate::graph::Graph;
use crate::report::text::escape_controls;
use crate::unit::{Kind, Unit};
use crate::util::{Set, counted, json, paths};

/// The comments that give locations are aligned to the longest line, up to this width.
const WIDEST_ALIGNED: usize = 72;

/// Each unit's exports as C++, with the location of each in a comment.
pub(crate) fn text(graph: &Graph<'_>, interfaces: &[Interface]) -> String {
    let listings =
        interfaces.iter().map(|interface| Listing::of(graph.unit(interface.unit), &interface.exports));
    listings.collect::<Vec<_>>().join("\n")
}

/// The declarations that a wrapper module lacks, each as the using-declaration that would export it.
pub(crate) fn missing_text(unit: &Unit, missing: &[Export]) -> String {
    let mut listing = Listing { unit, lines: Vec::new() };
    let mut seen = Set::default();
    let first_of_each: Vec<&Export> =
        missing.iter().filter(|export| seen.insert(export.qualified_name())).collect();
    for group in first_of_each.chunk_by(|a, b| a.scope == b.scope) {
        let namespace = &group[0].scope;
        let start = if namespace.is_empty() { "export using " } else { "  using " };
        listing.lines.extend(
            (!namespace.is_empty()).then(|| (format!("export namespace {namespace} {{"), String::new())),
        );
        for export in group {
            listing
                .lines
                .push((format!("{start}{namespace}::{};", export.name), location(&export.file, export.line)));
        }
        listing.lines.extend((!namespace.is_empty()).then(|| ("}".to_owned(), String::new())));
    }
    listing.aligned()
}

/// The lines for one unit, each as its code and its comment.
struct Listing<'a> {
    unit: &'a Unit,
    lines: Vec<(String, String)>,
}

impl<'a> Listing<'a> {
    fn of(unit: &'a Unit, exports: &[Export]) -> String {
        let mut listing = Self { unit, lines: Vec::new() };
        for import in unit.imports.iter().filter(|import| import.reexported) {
            listing.add(0, format!("export {}", import_statement(import.target(), import.is_header())));
        }
        for group in exports.chunk_by(|a, b| a.scope == b.scope) {
            let namespace = &group[0].scope;
            if namespace.is_empty() {
                group.iter().for_each(|export| listing.declaration(0, export));
            } else {
                listing.add(0, format!("namespace {namespace} {{"));
                group.iter().for_each(|export| listing.declaration(1, export));
                listing.add(0, "}".to_owned());
            }
        }
        if listing.lines.is_empty() {
            listing.add(0, "// It exports nothing.".to_owned());
        }
        listing.finish()
    }

    fn add(&mut self, depth: usize, code: String) {
        self.lines.push((format!("{:1$}{code}", "", 2 * depth), String::new()));
    }

    fn declaration(&mut self, depth: usize, export: &Export) {
        let ending = match (export.kind, &export.members) {
            (_, Some(members)) if members.is_empty() => " {};",
            (_, Some(_)) => " {",
            (ExportKind::Macro, _) => "",
            (ExportKind::Enumerator, _) => ",",
            _ => ";",
        };
        // The heading has the path of the unit's own source, so its file name is enough here.
        let is_own = self.unit.source.as_ref().is_some_and(|source| is_same_file(source, &export.file));
        let file = if is_own { paths::last_name(&export.file) } else { &export.file };
        self.lines
            .push((format!("{:2$}{}{ending}", "", export.signature, 2 * depth), location(file, export.line)));

        let Some(members) = export.members.as_ref().filter(|members| !members.is_empty()) else {
            return;
        };
        let mut access = if export.kind == ExportKind::Class { Access::Private } else { Access::Public };
        for member in members {
            if member.access != access {
                access = member.access;
                self.add(depth, format!("{}:", access.keyword()));
            }
            self.declaration(depth + 1, member);
        }
        self.add(depth, "};".to_owned());
    }

    fn finish(self) -> String {
        let unit = self.unit;
        let source = unit.source.as_ref().filter(|_| unit.kind != Kind::Header);
        let source = source.map(|source| format!(", built from {source}")).unwrap_or_default();
        let heading = format!("// {}: {}{source}", unit.label(), unit.place());
        format!("{}\n{}", escape_controls(&heading), self.aligned())
    }

    fn aligned(&self) -> String {
        let commented = self.lines.iter().filter(|(_, comment)| !comment.is_empty());
        let width = commented
            .map(|(code, _)| code.chars().count())
            .filter(|&width| width <= WIDEST_ALIGNED)
            .max()
            .unwrap_or(0);
        let mut text = String::new();
        for (code, comment) in &self.lines {
            let line = if comment.is_empty() {
                code.into()
            } else {
                Cow::from(format!("{code:width$}  // {comment}"))
            };
            text += &escape_controls(&line);
            text.push('\n');
        }
        text
    }
}

fn location(file: &str, line: u32) -> String {
    if line == 0 { file.to_owned() } else { format!("{file}:{line}") }
}

fn import_statement(name: &str, is_header: bool) -> String {
    match name.split_once(':') {
        _ if is_header => format!("import \"{name}\";"),
        Some((_, partition)) => format!("import :{partition};"),
        None => format!("import {name};"),
    }
}

/// What to import for a unit's exports: its module, or the header unit itself.
fn importable(unit: &Unit) -> &str {
    unit.module().or(unit.provides()).unwrap_or_default()
}

/// The import statement for each hit, and beneath it the declarations that it gives.
pub(crate) fn hits_text(graph: &Graph<'_>, hits: &[Hit<'_>]) -> String {
    let key = |hit: &&Hit<'_>| (graph.unit(hit.unit).kind == Kind::Header, importable(graph.unit(hit.unit)));
    let mut hits: Vec<&Hit<'_>> = hits.iter().collect();
    hits.sort_by_key(key);

    let mut lines = Vec::new();
    for group in hits.chunk_by(|a, b| key(a) == key(b)) {
        let (is_header, name) = key(&group[0]);
        lines.push(import_statement(name, is_header));

        // Debug and Release builds of one module say the same.
        let mut seen = Set::default();
        for hit in group {
            let unit = graph.unit(hit.unit);
            let partition =
                if unit.kind == Kind::Partition { format!("{}, ", unit.label()) } else { String::new() };
            for export in hit
                .exports
                .iter()
                .filter(|export| seen.insert((&export.scope, &export.signature, export.line)))
            {
                if export.kind == ExportKind::Unknown {
                    lines.push(format!("  {}", export.qualified_name()));
                    continue;
                }
                lines.push(format!(
                    "  {}  ({partition}{})",
                    export.qualified_name(),
                    location(&export.file, export.line)
                ));
                lines.push(format!("    {}", export.signature));
            }
        }

        // A module is named only if it gives all of the above.
        let gives_all = |name: &&str| group.iter().all(|hit| hit.reexporters.contains(name));
        let others: Vec<&str> = group[0].reexporters.iter().copied().filter(gives_all).collect();
        if !others.is_empty() {
            lines.push(format!("  also through {}", others.join(", ")));
        }
    }
    lines.iter().map(|line| format!("{}\n", escape_controls(line))).collect()
}

pub(crate) fn hits_json(graph: &Graph<'_>, hits: &[Hit<'_>]) -> String {
    #[derive(Serialize)]
    struct MatchEntry<'a> {
        module: &'a str,
        partition: Option<&'a str>,
        is_header_unit: bool,
        path: Cow<'a, str>,
        reexported_by: &'a [&'a str],
        #[serde(flatten)]
        export: ExportEntry,
    }

    let matches: Vec<(&Hit<'_>, &Export)> =
        hits.iter().flat_map(|hit| hit.exports.iter().map(move |export| (hit, export))).collect();
    json::with_array(r#""version": 1"#, "matches", matches.len(), |index| {
        let (hit, export) = matches[index];
        let unit = graph.unit(hit.unit);
        MatchEntry {
            module: importable(unit),
            partition: unit.provides().filter(|_| unit.kind == Kind::Partition),
            is_header_unit: unit.kind == Kind::Header,
            path: paths::show(&unit.path),
            reexported_by: &hit.reexporters,
            export: ExportEntry::new(export),
        }
    })
}

/// The changes under the name of each module, and a line that counts them.
pub(crate) fn diff_text(report: &Report) -> String {
    let mut lines = Vec::new();
    for module in &report.modules {
        lines.push(module.label.clone());
        module.changes.iter().for_each(|change| change_lines(change, &mut lines));
        lines.push(String::new());
    }

    let count = |verb| {
        format!("{} {}", report.changes().filter(|change| change.verb == verb).count(), Verb::name(verb))
    };
    let summary = match report.modules.is_empty() {
        true if report.failures.is_empty() && !report.gaps.is_empty() => {
            "no differences in what could be compared".to_owned()
        }
        true if report.failures.is_empty() => "no differences".to_owned(),
        _ => [Verb::Removed, Verb::Changed, Verb::Added].map(count).join(", "),
    };
    lines.push(format!("compared {}: {summary}", counted(report.compared - report.failures.len(), "module")));
    lines.iter().map(|line| format!("{}\n", escape_controls(line))).collect()
}

fn change_lines(change: &Change, lines: &mut Vec<String>) {
    let property = change.property.as_ref().map(|property| format!(": {property}")).unwrap_or_default();
    let remark = if change.verb != Verb::Added && !change.is_breaking { " (compatible)" } else { "" };
    lines.push(format!("  {} {} {}{property}{remark}", change.verb.name(), change.kind, change.name));

    // The heading says all that there is to say of a whole module or a re-export.
    if change.verb == Verb::Changed || !matches!(change.kind, "module" | "reexport") {
        for (sign, text) in [('-', &change.old), ('+', &change.new)] {
            lines.extend(
                text.as_ref()
                    .map(|text| format!("    {sign} {}", if text.is_empty() { "(none)" } else { text })),
            );
        }
    }
}

pub(crate) fn diff_json(report: &Report) -> String {
    #[derive(Serialize)]
    struct ChangeEntry<'a> {
        module: &'a str,
        change: &'static str,
        kind: &'static str,
        name: &'a str,
        #[serde(skip_serializing_if = "Option::is_none")]
        property: Option<&'a str>,
        old: Option<&'a str>,
        new: Option<&'a str>,
        is_breaking: bool,
    }

    let changes =
        report.modules.iter().flat_map(|module| module.changes.iter().map(|change| (&*module.label, change)));
    let changes: Vec<(&str, &Change)> = changes.collect();
    json::with_array(r#""version": 1"#, "changes", changes.len(), |index| {
        let (module, change) = changes[index];
        ChangeEntry {
            module,
            change: change.verb.name(),
            kind: change.kind,
            name: &change.name,
            property: change.property.as_deref(),
            old: change.old.as_deref(),
            new: change.new.as_deref(),
            is_breaking: change.is_breaking,
        }
    })
}
