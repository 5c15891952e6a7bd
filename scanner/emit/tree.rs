//! `graph --format tree`.

use super::view::View;
use crate::report::text::escape_controls;
use crate::unit::Import;

/// A tree goes on at the left margin below this depth, so that its size stays linear.
const MAX_DEPTH: usize = 40;

impl<'a> View<'a> {
    pub(crate) fn tree(&self) -> String {
        let mut importers: Vec<Vec<(usize, &'a Import)>> = Vec::new();
        if self.is_inverted {
            importers.resize(self.ids.len(), Vec::new());
            self.all_edges().for_each(|(from, to, import)| importers[to].push((from, import)));
        }
        let children = if self.is_inverted { &importers } else { &self.edges };

        // Units that are nobody's child come first. Any left over after them lie under a cycle.
        let mut is_child = vec![false; self.labels.len()];
        children.iter().flatten().for_each(|&(child, _)| is_child[child] = true);
        let mut roots: Vec<usize> = (0..self.ids.len()).rev().collect();
        roots.sort_by_key(|&node| {
            (!is_child[node], self.levels.as_ref().is_some_and(|levels| levels[node] == 0))
        });

        let mut tree = Tree {
            view: self,
            children,
            roots,
            is_drawn: vec![false; self.labels.len()],
            text: String::new(),
        };
        while let Some(root) = tree.roots.pop() {
            if !std::mem::replace(&mut tree.is_drawn[root], true) {
                tree.text += &format!("{}\n", escape_controls(&self.labels[root]));
                tree.branches(root, "", 1);
            }
        }
        tree.text
    }
}

struct Tree<'t, 'a> {
    view: &'t View<'a>,
    children: &'t [Vec<(usize, &'a Import)>],
    /// The nodes that may still have to start a tree of their own, with the next one last.
    roots: Vec<usize>,
    /// Whether a node has been drawn with its children. That is done once for each.
    is_drawn: Vec<bool>,
    text: String,
}

impl Tree<'_, '_> {
    /// Draws the children of `parent`, which stand at `depth`.
    fn branches(&mut self, parent: usize, indent: &str, depth: usize) {
        let view = self.view;
        let level = |node: usize| view.levels.as_ref().and_then(|levels| levels.get(node).copied());
        let all_children = self.children;
        let is_open =
            |node: usize| !view.is_external(node) && (level(node).is_none() || level(node) < view.depth);
        let children = if is_open(parent) { &all_children[parent][..] } else { &[] };

        for (index, &(child, import)) in children.iter().enumerate() {
            let is_last = index + 1 == children.len();
            let (branch, below) = if is_last { ("└── ", "    ") } else { ("├── ", "│   ") };

            // With `--depth`, a unit's children are drawn where it is nearest to a root, so that
            // no branch is longer than asked for.
            let has_branches = is_open(child) && !self.children[child].is_empty();
            let is_elsewhere =
                self.is_drawn[child] || level(child).is_some_and(|own| Some(own) <= level(parent));
            let is_deep = depth > MAX_DEPTH;
            let marks = [
                (import.reexported, if view.is_inverted { " (re-exports it)" } else { " (re-exported)" }),
                (import.uncertain, " (uncertain)"),
                (view.is_external(child), " (not scanned)"),
                (has_branches && is_elsewhere, " (*)"),
                (has_branches && !is_elsewhere && is_deep, " (continued below)"),
            ];
            self.text += &format!("{indent}{branch}{}", escape_controls(&view.labels[child]));
            self.text.extend(marks.iter().filter(|(holds, _)| *holds).map(|(_, mark)| *mark));
            self.text.push('\n');

            if !has_branches {
                self.is_drawn[child] = true;
            } else if is_deep {
                self.roots.push(child);
            } else if !is_elsewhere {
                self.is_drawn[child] = true;
                self.branches(child, &format!("{indent}{below}"), depth + 1);
            }
        }
    }
}
