//! `graph`: the import graph as a tree, an order, DOT, Mermaid and JSON.

use std::borrow::Cow;

use serde::Serialize;

use crate::graph::{Graph, Order, UnitId};
use crate::report::text::printable;
use crate::unit::Import;
use crate::util::{Map, counted, json, paths};

/// A tree goes on at the left margin below this depth, so that its size stays linear.
const MAX_TREE_DEPTH: usize = 40;

/// The part of a graph to show. Nodes are the chosen units, then the imports that have no provider.
pub(crate) struct View<'a> {
    pub(super) graph: &'a Graph<'a>,
    pub(super) ids: Vec<UnitId>,
    /// Each node's name. One that several units have is followed by the unit's path.
    pub(super) labels: Vec<Cow<'a, str>>,
    /// For each unit, the node that each import leads to.
    pub(super) edges: Vec<Vec<(usize, &'a Import)>>,
    nodes: Map<UnitId, usize>,
}

impl<'a> View<'a> {
    /// The whole graph, or the units of `focus` with all that they import and all that import them.
    pub(crate) fn new(graph: &'a Graph<'a>, focus: Option<&[UnitId]>) -> Self {
        let mut ids: Vec<UnitId> = match focus {
            Some(focus) => graph.with_importers(focus).chain(graph.with_imported(focus)).collect(),
            None => graph.ids().collect(),
        };
        ids.sort();
        ids.dedup();
        let nodes: Map<UnitId, usize> = ids.iter().copied().zip(0..).collect();
        let mut uses: Map<Cow<'_, str>, usize> = Map::default();
        for &id in &ids {
            *uses.entry(graph.unit(id).label()).or_default() += 1;
        }
        let label = |&id: &UnitId| {
            let unit = graph.unit(id);
            match unit.label() {
                label if uses[&label] == 1 => label,
                label => {
                    format!("{label} ({})", unit.output.as_deref().map_or(unit.place(), Cow::from)).into()
                }
            }
        };
        let mut labels: Vec<Cow<'a, str>> = ids.iter().map(label).collect();
        let mut external: Map<&str, usize> = Map::default();
        let mut edges = Vec::with_capacity(ids.len());
        for &id in &ids {
            let targets = graph.imports(id).filter_map(|(import, resolution)| match resolution.provider() {
                Some(provider) => Some((*nodes.get(&provider)?, import)),
                None => {
                    let node = external.entry(import.target()).or_insert_with(|| {
                        labels.push(import.target().into());
                        labels.len() - 1
                    });
                    Some((*node, import))
                }
            });
            edges.push(targets.collect());
        }
        Self { graph, ids, labels, edges, nodes }
    }

    pub(super) fn node(&self, id: UnitId) -> Option<usize> {
        self.nodes.get(&id).copied()
    }

    fn is_external(&self, node: usize) -> bool {
        node >= self.ids.len()
    }

    fn all_edges(&self) -> impl Iterator<Item = (usize, usize, &'a Import)> {
        let each = self.edges.iter().enumerate();
        each.flat_map(|(from, edges)| edges.iter().map(move |&(to, import)| (from, to, import)))
    }

    pub(crate) fn tree(&self) -> String {
        let mut is_imported = vec![false; self.labels.len()];
        self.all_edges().for_each(|(_, to, _)| is_imported[to] = true);
        // Units that nothing imports come first. Any left over after them lie under a cycle.
        let mut roots: Vec<usize> = (0..self.ids.len()).rev().collect();
        roots.sort_by_key(|&node| !is_imported[node]);
        let mut is_drawn = vec![false; self.labels.len()];
        let mut text = String::new();
        while let Some(root) = roots.pop() {
            if !std::mem::replace(&mut is_drawn[root], true) {
                text += &format!("{}\n", printable(&self.labels[root]));
                self.branches(root, "", &mut is_drawn, &mut roots, &mut text);
            }
        }
        text
    }

    fn branches(
        &self,
        node: usize,
        indent: &str,
        is_drawn: &mut [bool],
        roots: &mut Vec<usize>,
        text: &mut String,
    ) {
        for (index, &(to, import)) in self.edges[node].iter().enumerate() {
            let is_last = index + 1 == self.edges[node].len();
            let (branch, below) = if is_last { ("└── ", "    ") } else { ("├── ", "│   ") };
            let has_branches = self.edges.get(to).is_some_and(|edges| !edges.is_empty());
            let is_deep = indent.chars().count() >= 4 * MAX_TREE_DEPTH;
            let marks = [
                (import.reexported, " (re-exported)"),
                (import.uncertain, " (uncertain)"),
                (self.is_external(to), " (not scanned)"),
                (has_branches && is_drawn[to], " (*)"),
                (has_branches && !is_drawn[to] && is_deep, " (continued below)"),
            ];
            *text += &format!("{indent}{branch}{}", printable(&self.labels[to]));
            text.extend(marks.iter().filter(|(holds, _)| *holds).map(|(_, mark)| *mark));
            text.push('\n');
            if has_branches && is_deep {
                roots.push(to);
            } else if !std::mem::replace(&mut is_drawn[to], true) && has_branches {
                self.branches(to, &format!("{indent}{below}"), is_drawn, roots, text);
            }
        }
    }

    fn to_nodes(&self, ids: &[UnitId]) -> Vec<usize> {
        ids.iter().filter_map(|&id| self.node(id)).collect()
    }

    /// The waves, the longest chain and the shortest cycle of each knot, as nodes.
    pub(super) fn structure(&self) -> Structure {
        let order = Order::new(self.graph);
        let knots = self.graph.knots();
        let cycles = knots.iter().map(|knot| self.to_nodes(&self.graph.shortest_cycle(knot)));
        Structure {
            waves: order.waves(&self.ids).iter().map(|wave| self.to_nodes(wave)).collect(),
            longest_chain: self.to_nodes(&order.longest_chain(self.graph, &self.ids)),
            cycles: cycles.filter(|cycle| !cycle.is_empty()).collect(),
        }
    }

    pub(crate) fn order(&self) -> String {
        let Structure { waves, longest_chain, .. } = self.structure();
        let names =
            |nodes: &[usize]| nodes.iter().map(|&node| printable(&self.labels[node])).collect::<Vec<_>>();
        let waves = waves
            .iter()
            .zip(1..)
            .map(|(wave, number)| format!("wave {number}: {}\n", names(wave).join(", ")));
        let length = counted(longest_chain.len(), "unit");
        waves.chain([format!("longest chain ({length}): {}\n", names(&longest_chain).join(" -> "))]).collect()
    }

    pub(crate) fn dot(&self) -> String {
        let mut text = "digraph modules {\n  node [shape=box];\n".to_owned();
        for (node, label) in self.labels.iter().enumerate() {
            let label = printable(label).replace('\\', r"\\").replace('"', "\\\"").replace('&', "&amp;");
            let style = if self.is_external(node) { ", style=dashed" } else { "" };
            text += &format!("  n{node} [label=\"{label}\"{style}];\n");
        }
        for (from, to, import) in self.all_edges() {
            let style = match (import.uncertain, import.reexported) {
                (true, _) => " [style=dotted]",
                (_, true) => " [style=bold]",
                _ => "",
            };
            text += &format!("  n{from} -> n{to}{style};\n");
        }
        text + "}\n"
    }

    pub(crate) fn mermaid(&self) -> String {
        let escape = |c: char| match c {
            c if c.is_alphanumeric() || "_.:/- ".contains(c) => c.to_string(),
            c => format!("#{};", u32::from(c)),
        };
        let mut text = "flowchart TD\n".to_owned();
        for (node, label) in self.labels.iter().enumerate() {
            let label: String = label.chars().map(escape).collect();
            let (open, close) = if self.is_external(node) { ("([", "])") } else { ("[", "]") };
            text += &format!("  n{node}{open}\"{label}\"{close}\n");
        }
        for (from, to, import) in self.all_edges() {
            let arrow = match (import.uncertain, import.reexported) {
                (true, _) => "-.->",
                (_, true) => "==>",
                _ => "-->",
            };
            text += &format!("  n{from} {arrow} n{to}\n");
        }
        text
    }

    fn document(&self) -> Document<'_> {
        let node = |id: usize| {
            let unit = self.ids.get(id).map(|&id| self.graph.unit(id));
            Node {
                id,
                name: unit.map_or(Some(&*self.labels[id]), |unit| unit.name.as_deref()),
                kind: unit.map_or("external", |unit| unit.kind.name()),
                path: unit.map(|unit| paths::show(&unit.path)),
            }
        };
        let edge = |(from, to, import): (usize, usize, &Import)| Edge {
            from,
            to,
            reexport: import.reexported,
            uncertain: import.uncertain,
        };
        Document {
            version: 1,
            nodes: (0..self.labels.len()).map(node).collect(),
            edges: self.all_edges().map(edge).collect(),
            structure: self.structure(),
        }
    }

    pub(crate) fn json(&self) -> String {
        json::pretty(&self.document())
    }
}

#[derive(Serialize)]
pub(super) struct Structure {
    waves: Vec<Vec<usize>>,
    pub(super) longest_chain: Vec<usize>,
    pub(super) cycles: Vec<Vec<usize>>,
}

#[derive(Serialize)]
struct Document<'a> {
    version: u32,
    nodes: Vec<Node<'a>>,
    edges: Vec<Edge>,
    #[serde(flatten)]
    structure: Structure,
}

#[derive(Serialize)]
struct Node<'a> {
    id: usize,
    name: Option<&'a str>,
    kind: &'static str,
    path: Option<Cow<'a, str>>,
}

#[derive(Serialize)]
struct Edge {
    from: usize,
    to: usize,
    reexport: bool,
    uncertain: bool,
}
