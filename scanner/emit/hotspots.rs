//! The output of `hotspots`, as text and as JSON.

use std::borrow::Cow;
use std::time::Duration;

use serde::Serialize;

use crate::graph::{Graph, UnitId};
use crate::hotspots::{Hotspot, Hotspots, Redundancies};
use crate::report::text::escape_controls;
use crate::util::{counted, json, paths};

/// How many files the text ranks, and how many redundant imports it lists, unless `--top` says.
const DEFAULT_TOP: usize = 20;

/// All that `hotspots` has found out.
pub(crate) struct Findings<'a> {
    pub(crate) graph: &'a Graph<'a>,
    pub(crate) hotspots: &'a Hotspots<'a>,
    pub(crate) redundancies: &'a Redundancies<'a>,
    pub(crate) top: Option<usize>,
}

impl Findings<'_> {
    pub(crate) fn text(&self) -> String {
        let sections = [self.ranking(), self.critical_path(), self.redundant_imports()];
        let lines = sections
            .iter()
            .filter(|lines| !lines.is_empty())
            .map(|lines| lines.iter().map(|line| format!("{}\n", escape_controls(line.trim_end()))));
        lines.map(String::from_iter).collect::<Vec<_>>().join("\n")
    }

    fn name(&self, hotspot: &Hotspot<'_>) -> Option<&str> {
        self.graph.unit(hotspot.file.unit?).provides()
    }

    fn ranking(&self) -> Vec<String> {
        let Hotspots { ranking, times, .. } = self.hotspots;
        let shown = &ranking[..ranking.len().min(self.top.unwrap_or(DEFAULT_TOP))];
        let time_column = |text: String| if times.is_some() { format!("{text:>9}") } else { String::new() };

        let mut lines = vec![
            format!(
                "An edit of each file rebuilds this many of the {}:",
                counted(self.graph.units().len(), "unit")
            ),
            format!("{}{:>8}  file", time_column("seconds".to_owned()), "units"),
        ];
        for hotspot in shown {
            let is_header = hotspot.file.unit.is_some_and(|id| self.graph.unit(id).is_header());
            let what = match self.name(hotspot) {
                _ if is_header => "  (header unit)".to_owned(),
                Some(name) => format!("  ({name})"),
                None => String::new(),
            };
            lines.push(format!(
                "{}{:>8}  {}{what}",
                time_column(seconds(hotspot.rebuild_time)),
                hotspot.rebuilds,
                hotspot.file.path
            ));
        }
        lines.extend(left_out(ranking.len(), shown.len()));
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
            lines.extend(shown.iter().map(|&id| format!("  {}", self.graph.unit(id).label())));
            lines.extend(left_out(path.len(), shown.len()));
            lines.push(
                "No .ninja_log was found, so there are no times. Name one with --ninja-log.".to_owned(),
            );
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
                self.graph.unit(id).label()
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
            let place = redundant
                .import
                .location
                .as_ref()
                .map_or_else(|| importer.place().into_owned(), ToString::to_string);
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

    pub(crate) fn json(&self) -> String {
        let (graph, hotspots) = (self.graph, self.hotspots);
        let times = hotspots.times.as_ref();
        let step = |&id: &UnitId| StepEntry {
            path: graph.unit(id).place(),
            name: graph.unit(id).provides(),
            seconds: hotspots.time_of(id).map(|time| time.as_secs_f64()),
            share: self.share(id),
        };
        let redundant_imports = self.redundancies.imports.iter().map(|redundant| RedundantEntry {
            path: graph.unit(redundant.importer).place(),
            line: redundant.import.location.as_ref().map(|location| location.line),
            import: &redundant.import.name,
            through: &redundant.through.name,
        });
        let summary = Summary {
            version: 1,
            unit_count: graph.units().len(),
            total_seconds: times.map(|times| times.total().as_secs_f64()),
            critical_path_seconds: times.map(|_| self.hotspots.critical_time.as_secs_f64()),
            parallelism: hotspots.parallelism(),
            critical_path: hotspots.critical_path.iter().map(step).collect(),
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
                path: &hotspot.file.path,
                name: self.name(hotspot),
                kind: hotspot.file.unit.map_or("included-header", |id| graph.unit(id).kind.name()),
                rebuilds: hotspot.rebuilds,
                rebuild_seconds: times.map(|_| hotspot.rebuild_time.as_secs_f64()),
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
    redundant_imports: Vec<RedundantEntry<'a>>,
    has_all_redundant_imports: bool,
}

#[derive(Serialize)]
struct StepEntry<'a> {
    path: Cow<'a, str>,
    name: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    seconds: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    share: Option<f64>,
}

#[derive(Serialize)]
struct RedundantEntry<'a> {
    path: Cow<'a, str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<u32>,
    import: &'a str,
    through: &'a str,
}

#[derive(Serialize)]
struct FileEntry<'a> {
    path: &'a str,
    name: Option<&'a str>,
    kind: &'static str,
    rebuilds: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    rebuild_seconds: Option<f64>,
}
