//! A Ninja manifest as Ninja sees it: a graph of files and of the edges that make them.

use std::borrow::Cow;
use std::cell::Cell;
use std::path::PathBuf;
use std::time::SystemTime;

use super::ninja_syntax::{Piece, Refusal, Text};
use crate::util::Map;
use crate::util::quoting::Quoting;

/// The most that the variables of one edge's command may expand to.
const MAX_COMMAND_BYTES: usize = 64 << 20;

/// How deeply the variables of a rule may refer to each other. Ninja allows no cycle among them.
const MAX_RULE_DEPTH: usize = 32;

/// A file that the manifest names.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct FileId(pub(super) usize);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct EdgeId(pub(crate) usize);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct ScopeId(pub(super) usize);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct RuleId(pub(super) usize);

/// The variables and rules of one file and of those that it includes. A `subninja` has a scope of its own.
#[derive(Default)]
pub(super) struct Scope {
    pub(super) parent: Option<ScopeId>,
    pub(super) variables: Map<String, String>,
    pub(super) rules: Map<String, RuleId>,
}

/// One `build` statement.
pub(crate) struct Edge {
    /// A phony edge has none.
    pub(super) rule: Option<RuleId>,
    pub(super) scope: ScopeId,
    /// Its own variables, already expanded.
    pub(super) bindings: Vec<(Box<str>, Box<str>)>,
    /// The explicit ones come first, both here and among the inputs.
    pub(crate) outputs: Vec<FileId>,
    pub(super) explicit_outputs: usize,
    /// The files whose change makes it run again.
    pub(crate) inputs: Vec<FileId>,
    pub(super) explicit_inputs: usize,
    pub(crate) order_only: Vec<FileId>,
    pub(crate) dyndep: Option<FileId>,
    /// When its dyndep file was written, if that has been read and speaks of this edge.
    pub(crate) dyndep_written: Option<SystemTime>,
}

impl Edge {
    pub(crate) fn is_phony(&self) -> bool {
        self.rule.is_none()
    }

    pub(crate) fn explicit_inputs(&self) -> &[FileId] {
        &self.inputs[..self.explicit_inputs]
    }

    /// Whether a dyndep file may give it inputs and outputs of which nothing is known.
    pub(crate) fn has_unread_dyndep(&self) -> bool {
        self.dyndep.is_some() && self.dyndep_written.is_none()
    }
}

#[derive(Default)]
pub(crate) struct Manifest {
    /// The files that it was read from, its own first.
    pub(crate) sources: Vec<PathBuf>,
    /// One of those is empty, as a file that could not be written whole may be.
    pub(super) has_empty_source: bool,
    pub(super) scopes: Vec<Scope>,
    /// The variables of each rule, which are expanded anew for each edge.
    pub(super) rules: Vec<Map<String, String>>,
    pub(crate) edges: Vec<Edge>,
    pub(super) paths: Vec<Box<str>>,
    pub(super) by_path: Map<Box<str>, FileId>,
    /// For each file, the edge that makes it.
    pub(super) makers: Vec<Option<EdgeId>>,
}

impl Manifest {
    pub(crate) fn edge(&self, id: EdgeId) -> &Edge {
        &self.edges[id.0]
    }

    pub(crate) fn edge_ids(&self) -> impl Iterator<Item = EdgeId> + use<> {
        (0..self.edges.len()).map(EdgeId)
    }

    /// A file's path from the folder in which Ninja runs.
    pub(crate) fn path(&self, file: FileId) -> &str {
        &self.paths[file.0]
    }

    pub(crate) fn maker(&self, file: FileId) -> Option<EdgeId> {
        self.makers[file.0]
    }

    /// The edge that makes the file which is spelled `path`.
    pub(crate) fn maker_of(&self, path: &str) -> Option<EdgeId> {
        self.maker(*self.by_path.get(&*normalize(path))?)
    }

    /// The folder of the logs, from the one in which Ninja runs.
    pub(super) fn builddir(&self) -> &str {
        self.variable(ScopeId(0), "builddir").unwrap_or_default()
    }

    /// The value of a variable such as `command` for an edge. There is none past the limits.
    pub(crate) fn binding(&self, edge: &Edge, name: &str) -> Option<String> {
        let mut value = String::new();
        self.add_binding(
            edge,
            name,
            name == "command" || name == "rspfile_content",
            0,
            &Cell::new(MAX_COMMAND_BYTES),
            &mut value,
        )
        .ok()?;
        Some(value)
    }

    /// Adds a variable to `value`, as Ninja looks it up when it runs the edge. By then each file's variables have
    /// their last values.
    pub(super) fn add_binding(
        &self,
        edge: &Edge,
        name: &str,
        is_for_shell: bool,
        depth: usize,
        budget: &Cell<usize>,
        value: &mut String,
    ) -> Result<(), Refusal> {
        let files = |files: &[FileId], separator: &str| {
            let spell = |&file: &FileId| {
                if is_for_shell { Quoting::HOST.quote(self.path(file)) } else { self.path(file).into() }
            };
            files.iter().map(spell).collect::<Vec<_>>().join(separator)
        };
        // An edge without variables of its own has its file's in their place, and so those outrank the rule's.
        let own = match edge.bindings.is_empty() {
            true => self.scopes[edge.scope.0].variables.get(name).map(String::as_str),
            false => own_binding(&edge.bindings, name),
        };
        let of_rule = edge.rule.and_then(|rule| self.rules[rule.0].get(name));

        let text: Cow<'_, str> = match (name, own, of_rule) {
            ("in", ..) => files(edge.explicit_inputs(), " ").into(),
            ("in_newline", ..) => files(edge.explicit_inputs(), "\n").into(),
            ("out", ..) => files(&edge.outputs[..edge.explicit_outputs], " ").into(),
            (_, Some(own), _) => own.into(),
            (_, None, Some(_)) if depth == MAX_RULE_DEPTH => {
                return Err("the variables of a rule refer to each other");
            }
            (_, None, Some(text)) => {
                return Text(text).pieces().try_for_each(|piece| match piece {
                    Piece::Literal(literal) => append(value, literal, budget),
                    Piece::Variable(name) => {
                        append(value, "", budget)?;
                        self.add_binding(edge, name, is_for_shell, depth + 1, budget, value)
                    }
                });
            }
            (_, None, None) => self.variable(edge.scope, name).unwrap_or_default().into(),
        };
        append(value, &text, budget)
    }

    pub(super) fn variable(&self, scope: ScopeId, name: &str) -> Option<&str> {
        self.scopes_from(scope).find_map(|scope| scope.variables.get(name)).map(String::as_str)
    }

    /// `scope`, and then those around it.
    pub(super) fn scopes_from(&self, scope: ScopeId) -> impl Iterator<Item = &Scope> {
        std::iter::successors(self.scopes.get(scope.0), |scope| Some(&self.scopes[scope.parent?.0]))
    }

    pub(super) fn file(&mut self, path: &str) -> FileId {
        let path = normalize(path);
        if let Some(&known) = self.by_path.get(&*path) {
            return known;
        }
        let id = FileId(self.paths.len());
        self.by_path.insert((*path).into(), id);
        self.paths.push(path.into());
        self.makers.push(None);
        id
    }
}

/// Of two bindings of one name, the later counts.
pub(super) fn own_binding<'b>(bindings: &'b [(Box<str>, Box<str>)], name: &str) -> Option<&'b str> {
    bindings.iter().rfind(|(known, _)| **known == *name).map(|(_, value)| &**value)
}

/// Adds `text` to `value`, if the `budget` allows it. A few lines can double a variable a hundred times, and even an
/// empty one takes time.
pub(super) fn append(value: &mut String, text: &str, budget: &Cell<usize>) -> Result<(), Refusal> {
    const COST_OF_A_LOOKUP: usize = 8;
    let left = budget.get().checked_sub(text.len() + COST_OF_A_LOOKUP);
    budget.set(left.ok_or("its variables expand past the limit")?);
    value.push_str(text);
    Ok(())
}

/// A path as Ninja stores it, without `.` and `..`. Ninja goes by the text alone, and follows no link.
pub(crate) fn normalize(path: &str) -> Cow<'_, str> {
    let is_separator = |c: char| c == '/' || (cfg!(windows) && c == '\\');
    let relative = path.strip_prefix('/').unwrap_or(path);
    let has_dots = relative.split(is_separator).any(|name| matches!(name, "" | "." | ".."));
    let has_backslash = cfg!(windows) && path.contains('\\');
    if !has_dots && !has_backslash {
        return path.into();
    }

    let mut names: Vec<&str> = Vec::new();
    for name in path.split(is_separator) {
        match name {
            "" | "." => {}
            ".." if names.last().is_some_and(|&last| last != "..") => drop(names.pop()),
            name => names.push(name),
        }
    }
    match (path.starts_with(is_separator), names.join("/")) {
        (true, joined) => format!("/{joined}").into(),
        (false, joined) if joined.is_empty() => ".".into(),
        (false, joined) => joined.into(),
    }
}
