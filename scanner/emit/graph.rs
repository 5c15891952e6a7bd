//! `graph`: the import graph as an order of building, DOT, Mermaid and JSON.

use std::borrow::Cow;

use serde::Serialize;

use super::view::{Structure, View};
use crate::report::text::escape_controls;
use crate::unit::Import;
use crate::util::{counted, json, paths};

/// A list in `--format order` that is wider than this goes on several lines.
const LINE_WIDTH: usize = 100;

impl View<'_> {
    pub(crate) fn order(&self) -> String {
        let Structure { waves, longest_chain, .. } = self.structure();
        let names = |nodes: &[usize]| -> Vec<Cow<'_, str>> {
            nodes.iter().map(|&node| escape_controls(&self.labels[node])).collect()
        };

        let mut text = String::new();
        for (wave, number) in waves.iter().zip(1..) {
            let mut names = names(wave);
            let line = format!("wave {number}: {}", names.join(", "));
            if line.chars().count() <= LINE_WIDTH || names.len() == 1 {
                text += &format!("{line}\n");
            } else {
                names.sort();
                text += &format!("wave {number}: {}\n{}", counted(names.len(), "unit"), wrapped(&names, ","));
            }
        }

        let heading = format!("longest chain ({}):", counted(longest_chain.len(), "unit"));
        let names = names(&longest_chain);
        let line = format!("{heading} {}", names.join(" -> "));
        text + &if line.chars().count() <= LINE_WIDTH {
            format!("{line}\n")
        } else {
            format!("{heading}\n{}", wrapped(&names, " ->"))
        }
    }

    pub(crate) fn dot(&self) -> String {
        let mut text = "digraph modules {\n  node [shape=box];\n".to_owned();
        for (node, label) in self.labels.iter().enumerate() {
            // Graphviz reads escapes and HTML entities within a quoted label.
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
        // Mermaid gives most punctuation a meaning even within quotes, so that goes by its number.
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

/// The names on indented lines of at most [`LINE_WIDTH`], with `separator` after each but the last.
fn wrapped(names: &[Cow<'_, str>], separator: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for (index, name) in names.iter().enumerate() {
        let item = format!("{name}{}", if index + 1 < names.len() { separator } else { "" });
        match lines.last_mut().filter(|line| line.chars().count() + 1 + item.chars().count() <= LINE_WIDTH) {
            Some(line) => *line += &format!(" {item}"),
            None => lines.push(format!("    {item}")),
        }
    }
    lines.join("\n") + "\n"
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
