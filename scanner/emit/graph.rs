//! `graph`: the import graph as a tree, an order, DOT, Mermaid and JSON.

use std::borrow::Cow;

use serde::Serialize;

use super::view::{Structure, View};
use crate::report::text::escape_controls;
use crate::unit::Import;
use crate::util::{counted, json, paths};

/// A tree goes on at the left margin below this depth, so that its size stays linear.
const MAX_TREE_DEPTH: usize = 40;

impl View<'_> {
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
                text += &format!("{}\n", escape_controls(&self.labels[root]));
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
            *text += &format!("{indent}{branch}{}", escape_controls(&self.labels[to]));
            text.extend(marks.iter().filter(|(holds, _)| *holds).map(|(_, mark)| *mark));
            text.push('\n');
            if has_branches && is_deep {
                roots.push(to);
            } else if !std::mem::replace(&mut is_drawn[to], true) && has_branches {
                self.branches(to, &format!("{indent}{below}"), is_drawn, roots, text);
            }
        }
    }

    pub(crate) fn order(&self) -> String {
        let Structure { waves, longest_chain, .. } = self.structure();
        let names = |nodes: &[usize]| {
            nodes.iter().map(|&node| escape_controls(&self.labels[node])).collect::<Vec<_>>()
        };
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
            let label =
                escape_controls(label).replace('\\', r"\\").replace('"', "\\\"").replace('&', "&amp;");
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
            let unit = self.unit(id);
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
