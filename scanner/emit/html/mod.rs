//! `graph --format html`: one page that needs no network.
//!
//! The page gets every unit as data. Its scripts group the units, lay them out and draw them, since
//! what is shown changes as the reader opens modules and folders.

use petgraph::unionfind::UnionFind;
use serde::Serialize;

use super::view::View;
use crate::diagnostic::Diagnostic;
use crate::graph::Order;
use crate::hotspots::{Hotspot, Hotspots};
use crate::report::group;
use crate::report::json::Entry;
use crate::unit::{Kind, Unit};
use crate::util::Map;

/// A unit, or an import that has no provider.
#[derive(Serialize)]
struct Node {
    /// The module's name, or else a path.
    name: String,
    kind: &'static str,
    path: String,
    /// The path by whose folders it is grouped. For a BMI this is its source, since a build puts all
    /// BMIs together.
    source: String,
    /// The node that stands for its module, if it belongs to a named module.
    module: Option<usize>,
    imports: Vec<usize>,
    /// Counts from 1 for the units that import nothing. An import without a provider has 0.
    wave: usize,
    seconds: Option<f64>,
}

/// A diagnostic, with the node that it belongs to.
#[derive(Serialize)]
struct Finding<'a> {
    #[serde(flatten)]
    entry: Entry<'a>,
    node: Option<usize>,
}

#[derive(Serialize)]
struct Ranked {
    path: String,
    /// There is none for a header that is only included.
    node: Option<usize>,
    /// An index into the page's `reader_lists`.
    readers: usize,
    headers: Vec<String>,
    rebuilds: u32,
    seconds: f64,
}

#[derive(Serialize)]
struct Page<'a> {
    nodes: Vec<Node>,
    cycles: Vec<Vec<usize>>,
    hotspots: Vec<Ranked>,
    /// Many headers have the same readers, so each list stands once.
    reader_lists: Vec<Vec<usize>>,
    critical_path: Vec<usize>,
    /// This is present if the build's times are known.
    parallelism: Option<f64>,
    /// Whether `--focus` or `--depth` has left units out.
    is_partial: bool,
    /// A list for each cause.
    findings: Vec<Vec<Finding<'a>>>,
}

pub(crate) fn render(view: &View<'_>, hotspots: &Hotspots, diagnostics: &[Diagnostic]) -> String {
    let by_path: Map<_, usize> = view.ids.iter().map(|&id| &*view.graph.unit(id).path).zip(0..).collect();
    let finding =
        |diagnostic| Finding { entry: Entry::new(diagnostic), node: by_path.get(diagnostic.path()).copied() };
    let (ranked, reader_lists) = ranked(view, hotspots);
    let page = Page {
        nodes: nodes(view, hotspots),
        cycles: view.cycles(),
        hotspots: ranked,
        reader_lists,
        critical_path: view.to_nodes(&hotspots.critical_path),
        parallelism: hotspots.parallelism(),
        is_partial: view.ids.len() < view.graph.units().len(),
        findings: group::by_cause(diagnostics)
            .iter()
            .map(|group| group.all().map(finding).collect())
            .collect(),
    };

    // No name can end the script element, or open a comment in it.
    let data = serde_json::to_string(&page).unwrap_or_default().replace('<', "\\u003c");
    let style = include_str!("page.css");
    let scripts = [
        include_str!("groups.js"),
        include_str!("arrows.js"),
        include_str!("layout.js"),
        include_str!("drawing.js"),
        include_str!("address.js"),
        include_str!("graph.js"),
        include_str!("panel.js"),
        include_str!("tables.js"),
        include_str!("input.js"),
    ]
    .join("\n");
    format!(
        "{}<style>\n{style}</style>\n<script type=\"application/json\" id=\"data\">{data}</script>\n<script>\n\"use strict\";\n{scripts}</script>\n",
        include_str!("page.html")
    )
}

fn nodes(view: &View<'_>, hotspots: &Hotspots) -> Vec<Node> {
    let order = Order::new(view.graph);
    let node = |(node, module): (usize, Option<usize>)| {
        let unit = view.unit(node);
        let id = view.ids.get(node).copied();
        let path = unit.map(|unit| hotspots.place(unit)).unwrap_or_default();
        Node {
            name: unit.map_or_else(|| view.labels[node].to_string(), |unit| hotspots.label(unit)),
            kind: unit.map_or("external", |unit| unit.kind.name()),
            source: unit.and_then(Unit::recorded_source).unwrap_or(&path).to_owned(),
            path,
            module,
            imports: view.edges.get(node).into_iter().flatten().map(|&(to, _)| to).collect(),
            wave: id.map_or(0, |id| order.wave(id) + 1),
            seconds: id.and_then(|id| hotspots.time_of(id)).map(|time| time.as_secs_f64()),
        }
    };
    modules(view).into_iter().enumerate().map(node).collect()
}

/// The hot spots that have a reader on the page, and the distinct lists of those readers.
fn ranked(view: &View<'_>, hotspots: &Hotspots) -> (Vec<Ranked>, Vec<Vec<usize>>) {
    let mut indices: Map<Vec<usize>, usize> = Map::default();
    let mut lists = Vec::new();
    let on_page = |hotspot: &Hotspot| {
        let readers = Some(view.to_nodes(&hotspot.file.readers)).filter(|readers| !readers.is_empty())?;
        let readers = *indices.entry(readers).or_insert_with_key(|readers| {
            lists.push(readers.clone());
            lists.len() - 1
        });
        Some(Ranked {
            path: hotspots.show(&hotspot.file.source),
            node: hotspot.file.unit.and_then(|id| view.node(id)),
            readers,
            headers: hotspot.file.headers.iter().map(|header| hotspots.show(header)).collect(),
            rebuilds: hotspot.rebuilds,
            seconds: hotspot.rebuild_time.as_secs_f64(),
        })
    };
    (hotspots.ranking.iter().filter_map(on_page).collect(), lists)
}

/// For each node of a named module, the node that stands for that module: its primary interface, if
/// that is there. A tree may hold several builds of one module, so the imports decide, and the name
/// only where there are none.
fn modules(view: &View<'_>) -> Vec<Option<usize>> {
    let name = |node: usize| view.unit(node).and_then(Unit::module);
    let mut groups = UnionFind::new(view.labels.len());
    for (from, to, _) in
        view.all_edges().filter(|&(from, to, _)| name(from).is_some() && name(from) == name(to))
    {
        groups.union(from, to);
    }

    let is_primary = |node: usize| view.unit(node).is_some_and(|unit| unit.kind == Kind::Primary);
    let all = 0..view.labels.len();
    let mut heads: Map<usize, usize> = Map::default();
    let mut by_name: Map<&str, usize> = Map::default();
    for node in all.clone().filter(|&node| is_primary(node)).chain(all.clone()) {
        if let Some(name) = name(node) {
            let first = *by_name.entry(name).or_insert(node);
            heads.entry(groups.find(node)).or_insert(if is_primary(node) { node } else { first });
        }
    }
    all.map(|node| heads.get(&groups.find(node)).copied()).collect()
}
