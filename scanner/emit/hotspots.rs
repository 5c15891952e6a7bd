//! The output of `hotspots`, as text and as JSON.

use std::collections::BTreeSet;
use std::time::Duration;

use serde::Serialize;

use crate::graph::{Graph, UnitId};
use crate::hotspots::{Copies, Hotspot, Hotspots, Redundancies};
use crate::report::text::escape_controls;
use crate::util::{counted, json, paths};

/// How many files the text ranks, and how many redundant imports it lists, unless `--top` says.
const DEFAULT_TOP: usize = 20;

/// All that `hotspots` has found out.
pub(crate) struct Findings<'a> {
    pub(crate) graph: &'a Graph<'a>,
    pub(crate) hotspots: &'a Hotspots,
    pub(crate) copies: &'a [Copies],
    pub(crate) redundancies: &'a Redundancies<'a>,
    pub(crate) top: Option<usize>,
}

impl Findings<'_> {
    pub(crate) fn text(&self) -> String {
        let sections = [self.ranking(), self.critical_path(), self.copies(), self.redundant_imports()];
        let lines = sections
            .iter()
            .filter(|lines| !lines.is_empty())
            .map(|lines| lines.iter().map(|line| format!("{}\n", escape_controls(line.trim_end()))));
        lines.map(String::from_iter).collect::<Vec<_>>().join("\n")
    }

    fn name(&self, hotspot: &Hotspot) -> Option<&str> {
        self.graph.unit(hotspot.file.unit?).provides()
    }

    fn path(&self, hotspot: &Hotspot) -> String {
        let of_unit = hotspot.file.unit.map(|id| self.hotspots.place(self.graph.unit(id)));
        of_unit.unwrap_or_else(|| self.hotspots.show(&hotspot.file.source))
    }

    fn ranking(&self) -> Vec<String> {
        let Hotspots { ranking, times, .. } = self.hotspots;
        let shown = &ranking[..ranking.len().min(self.top.unwrap_or(DEFAULT_TOP))];
        let has_edits = ranking.first().is_some_and(|hotspot| hotspot.edits.is_some());
        let row = |[total, edits, time, units]: [String; 4], file: &str| {
            let of_edits = if has_edits { format!("{total:>9}{edits:>8}") } else { String::new() };
            let time = if times.is_some() { format!("{time:>9}") } else { String::new() };
            format!("{of_edits}{time}{units:>8}  {file}")
        };

        let all = counted(self.graph.units().len(), "unit");
        let mut lines = vec![match (has_edits, times) {
            (false, _) => format!("An edit of each file rebuilds this many of the {all}:"),
            (true, Some(_)) => format!(
                "The edits of each file have cost this many seconds in total, and each rebuilds this many of the {all}:"
            ),
            (true, None) => format!(
                "The edits of each file have cost this many compiles in total, and each rebuilds this many of the {all}:"
            ),
        }];
        lines.push(row(["total", "edits", "seconds", "units"].map(str::to_owned), "file"));
        for hotspot in shown {
            let is_header = hotspot.file.unit.is_some_and(|id| self.graph.unit(id).is_header());
            let name = if is_header { Some("header unit") } else { self.name(hotspot) };
            let headers = match &hotspot.file.headers[..] {
                [] => String::new(),
                [only] => format!("  with {}", self.hotspots.show(only)),
                several => format!("  with {} headers", several.len()),
            };
            let file =
                self.path(hotspot) + &name.map(|name| format!("  ({name})")).unwrap_or_default() + &headers;

            let edits = hotspot.edits.unwrap_or_default();
            let total = if times.is_some() {
                seconds(hotspot.rebuild_time * edits)
            } else {
                (u64::from(hotspot.rebuilds) * u64::from(edits)).to_string()
            };
            lines.push(row(
                [total, edits.to_string(), seconds(hotspot.rebuild_time), hotspot.rebuilds.to_string()],
                &file,
            ));
        }
        lines.extend(left_out(ranking.len(), shown.len()));
        lines
    }

    fn copies(&self) -> Vec<String> {
        const NAMED: usize = 5;
        let cost = |time: Duration| {
            self.hotspots.times.as_ref().map(|_| format!(" ({} s)", seconds(time))).unwrap_or_default()
        };
        let count: usize = self.copies.iter().map(|copies| copies.nodes.len()).sum();
        let total = cost(self.copies.iter().map(|copies| copies.time).sum());
        let mut lines = Vec::from_iter((count > 0).then(|| {
            format!("Some modules are built more than once, in {}{total}:", counted(count, "further compile"))
        }));

        let shown = &self.copies[..self.copies.len().min(self.top.unwrap_or(DEFAULT_TOP))];
        for Copies { cause, nodes, time } in shown {
            let mut names: Vec<String> =
                nodes.iter().take(NAMED).map(|&id| self.graph.unit(id).label().into_owned()).collect();
            names.extend((nodes.len() > NAMED).then(|| format!("and {} more", nodes.len() - NAMED)));
            let targets: Vec<String> = cause.targets.iter().map(|target| format!("`{target}`")).collect();
            let differences = [("with", &cause.added), ("without", &cause.removed)]
                .into_iter()
                .filter(|(_, flags)| !flags.is_empty());
            let differences: Vec<String> =
                differences.map(|(word, flags)| format!("{word} {}", flags.join(" "))).collect();

            let flags = if differences.is_empty() {
                "with the same flags".to_owned()
            } else {
                differences.join(" and ")
            };
            let targets =
                if targets.is_empty() { String::new() } else { format!("for {}, ", targets.join(", ")) };
            lines.push(format!("  {targets}{flags}{}: {}", cost(*time), names.join(", ")));
        }
        lines.extend(left_out(self.copies.len(), shown.len()));
        lines
    }

    fn critical_path(&self) -> Vec<String> {
        let path = &self.hotspots.critical_path;
        let length = counted(path.len(), "unit");
        let Some(times) = &self.hotspots.times else {
            let shown = &path[..path.len().min(self.top.unwrap_or(DEFAULT_TOP).max(100))];
            let mut lines = vec![format!(
                "The longest chain of imports has {length}, which must be built one after another:"
            )];
            lines.extend(shown.iter().map(|&id| format!("  {}", self.hotspots.label(self.graph.unit(id)))));
            lines.extend(left_out(path.len(), shown.len()));
            lines.push("No .ninja_log with times was found. Name one with --ninja-log.".to_owned());
            return lines;
        };

        let (critical, total) = (seconds(self.hotspots.critical_time), seconds(times.total()));
        let mut lines = vec![
            format!(
                "The critical path has {length}, and takes {critical} s of the {total} s of all compiles:"
            ),
            format!("{:>9}{:>8}  unit", "seconds", "share"),
        ];
        for &id in path {
            let time = self.hotspots.time_of(id).map_or("?".to_owned(), seconds);
            lines.push(format!(
                "{time:>9}{:>7.0}%  {}",
                100.0 * self.share(id).unwrap_or(0.0),
                self.hotspots.label(self.graph.unit(id))
            ));
        }

        lines.extend(
            self.hotspots
                .parallelism()
                .map(|cores| format!("At best, a full build keeps {cores:.1} cores busy.")),
        );
        let logs: Vec<_> = times.logs.iter().map(|log| paths::show(log)).collect();
        let unknown = (times.unknown() > 0)
            .then(|| format!(", which has none for {}", counted(times.unknown(), "unit")));
        lines.push(format!("The times are from {}{}.", logs.join(", "), unknown.unwrap_or_default()));
        lines
    }

    /// A unit's part of the critical path's time.
    fn share(&self, id: UnitId) -> Option<f64> {
        Some(self.hotspots.time_of(id)?.div_duration_f64(self.hotspots.critical_time))
            .filter(|share| share.is_finite())
    }

    fn redundant_imports(&self) -> Vec<String> {
        let Redundancies { imports, is_complete } = self.redundancies;
        let shown = &imports[..imports.len().min(self.top.unwrap_or(DEFAULT_TOP))];

        let mut lines = Vec::new();
        if !imports.is_empty() {
            lines.push(format!("Re-exports make {} redundant:", counted(imports.len(), "import")));
        }
        for redundant in shown {
            let importer = self.graph.unit(redundant.importer);
            let place = redundant.import.location.as_ref().map_or_else(
                || self.hotspots.place(importer),
                |at| format!("{}:{}", self.hotspots.show(&at.file), at.line),
            );
            lines.push(format!(
                "  {place}: `{}` comes with `{}`",
                redundant.import.name, redundant.through.name
            ));
        }
        lines.extend(left_out(imports.len(), shown.len()));
        if !is_complete {
            lines.push(
                "Some chains of re-exports were too long to follow, so more imports may be redundant."
                    .to_owned(),
            );
        }
        lines
    }

    pub(crate) fn json<'s>(&'s self) -> String {
        let (graph, hotspots) = (self.graph, self.hotspots);
        let times = hotspots.times.as_ref();
        let step = |&id: &UnitId| StepEntry {
            path: hotspots.place(graph.unit(id)),
            name: graph.unit(id).provides(),
            seconds: hotspots.time_of(id).map(|time| time.as_secs_f64()),
            share: self.share(id),
        };
        let redundant_imports = self.redundancies.imports.iter().map(|redundant| RedundantEntry {
            path: hotspots.place(graph.unit(redundant.importer)),
            line: redundant.import.location.as_ref().map(|location| location.line),
            import: &redundant.import.name,
            through: &redundant.through.name,
        });
        let copies_entry = |copies: &'s Copies| CopiesEntry {
            modules: copies.nodes.iter().filter_map(|&id| graph.unit(id).provides()).collect(),
            targets: &copies.cause.targets,
            added_flags: &copies.cause.added,
            removed_flags: &copies.cause.removed,
            seconds: times.map(|_| copies.time.as_secs_f64()),
        };
        let summary = Summary {
            version: 1,
            unit_count: graph.units().len(),
            total_seconds: times.map(|times| times.total().as_secs_f64()),
            critical_path_seconds: times.map(|_| self.hotspots.critical_time.as_secs_f64()),
            parallelism: hotspots.parallelism(),
            critical_path: hotspots.critical_path.iter().map(step).collect(),
            built_again: self.copies.iter().map(copies_entry).collect(),
            redundant_imports: redundant_imports.collect(),
            has_all_redundant_imports: self.redundancies.is_complete,
        };

        // The summary's fields go before the long array, without the braces around them.
        let summary = serde_json::to_string(&summary).unwrap_or_default();
        let fields = summary.strip_prefix('{').and_then(|rest| rest.strip_suffix('}')).unwrap_or_default();
        let count = hotspots.ranking.len().min(self.top.unwrap_or(usize::MAX));
        json::with_array(fields, "units", count, |index| {
            let hotspot = &hotspots.ranking[index];
            FileEntry {
                path: self.path(hotspot),
                name: self.name(hotspot),
                kind: hotspot.file.unit.map_or("included-header", |id| graph.unit(id).kind.name()),
                rebuilds: hotspot.rebuilds,
                rebuild_seconds: times.map(|_| hotspot.rebuild_time.as_secs_f64()),
                headers: hotspot.file.headers.iter().map(|header| hotspots.show(header)).collect(),
                edits: hotspot.edits,
                total_seconds: times
                    .and(hotspot.edits)
                    .map(|edits| (hotspot.rebuild_time * edits).as_secs_f64()),
            }
        })
    }
}

fn seconds(time: Duration) -> String {
    format!("{:.1$}", time.as_secs_f64(), if time.as_secs() < 10 { 2 } else { 1 })
}

fn left_out(all: usize, shown: usize) -> Option<String> {
    (all > shown).then(|| format!("  and {} more; --top shows them", all - shown))
}

#[derive(Serialize)]
struct Summary<'a> {
    version: u32,
    unit_count: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    total_seconds: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    critical_path_seconds: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    parallelism: Option<f64>,
    critical_path: Vec<StepEntry<'a>>,
    built_again: Vec<CopiesEntry<'a>>,
    redundant_imports: Vec<RedundantEntry<'a>>,
    has_all_redundant_imports: bool,
}

#[derive(Serialize)]
struct StepEntry<'a> {
    path: String,
    name: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    seconds: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    share: Option<f64>,
}

#[derive(Serialize)]
struct RedundantEntry<'a> {
    path: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<u32>,
    import: &'a str,
    through: &'a str,
}

#[derive(Serialize)]
struct CopiesEntry<'a> {
    modules: Vec<&'a str>,
    targets: &'a BTreeSet<String>,
    added_flags: &'a [String],
    removed_flags: &'a [String],
    #[serde(skip_serializing_if = "Option::is_none")]
    seconds: Option<f64>,
}

#[derive(Serialize)]
struct FileEntry<'a> {
    path: String,
    name: Option<&'a str>,
    kind: &'static str,
    rebuilds: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    rebuild_seconds: Option<f64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    headers: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    edits: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    total_seconds: Option<f64>,
}
