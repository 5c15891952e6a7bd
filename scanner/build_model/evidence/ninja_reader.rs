//! Reads a manifest with the files that it includes, and then its dyndep files.

use std::cell::Cell;
use std::path::{Path, PathBuf};

use super::ninja_manifest::{Edge, EdgeId, FileId, Manifest, RuleId, Scope, ScopeId, append, own_binding};
use super::ninja_syntax::{BuildLine, Parser, Piece, Refusal, Statement, Text};
use crate::util::{Map, Set, files, paths};

/// The most that a manifest's files and expanded variables may come to.
const MAX_BYTES: usize = 1 << 30;

/// Each byte of a manifest may expand to this many, beyond [`FREE_BYTES`]. So a small file is refused quickly.
const MAX_GROWTH: usize = 100;
const FREE_BYTES: usize = 16 << 20;

const MAX_INCLUDE_DEPTH: usize = 64;

/// What opening a file counts as, so that a file can't include another without end.
const COST_OF_A_FILE: usize = 1 << 10;

/// Gives the text of a file, if it can be read.
pub(crate) type Open<'a> = &'a dyn Fn(&Path) -> Option<String>;

/// Reads the manifest at `path`, for a Ninja that runs in `dir`.
pub(crate) fn read(path: &Path, dir: &Path, open: Open<'_>) -> Result<Manifest, Refusal> {
    let manifest = Manifest { scopes: vec![Scope::default()], ..Manifest::default() };
    let mut reader =
        Reader { manifest, dir, open, budget: Cell::new(FREE_BYTES), granted: 0, seen: Set::default() };
    reader.read_file(path, ScopeId(0), 0)?;
    reader.read_dyndep_files();
    Ok(reader.manifest)
}

struct Reader<'a> {
    manifest: Manifest,
    dir: &'a Path,
    open: Open<'a>,
    /// How many more bytes may be read or expanded, and how many have been allowed so far.
    budget: Cell<usize>,
    granted: usize,
    seen: Set<PathBuf>,
}

impl Reader<'_> {
    fn read_file(&mut self, path: &Path, scope: ScopeId, depth: usize) -> Result<(), Refusal> {
        if depth > MAX_INCLUDE_DEPTH {
            return Err("its includes nest too deeply");
        }
        let text = self.open_within_budget(path)?;
        self.manifest.has_empty_source |= text.is_empty();
        self.manifest.sources.push(path.to_owned());

        let mut parser = Parser::new(&text);
        while let Some(statement) = parser.next_statement()? {
            match statement {
                Statement::Variable((name, text)) => {
                    let value = self.expand(text, &[], scope)?;
                    self.manifest.scopes[scope.0].variables.insert(name.to_owned(), value);
                }
                Statement::Rule(name, bindings) => {
                    let id = RuleId(self.manifest.rules.len());
                    self.manifest.rules.push(
                        bindings.iter().map(|(name, text)| ((*name).to_owned(), text.0.to_owned())).collect(),
                    );
                    self.manifest.scopes[scope.0].rules.insert(name.to_owned(), id);
                }
                Statement::Build(line) => self.add_edge(&line, scope)?,
                Statement::Include(file) | Statement::Subninja(file) => {
                    let file = paths::resolve(self.dir, Path::new(&self.expand(file, &[], scope)?));
                    let inner = if matches!(statement, Statement::Subninja(_)) {
                        self.add_scope(scope)
                    } else {
                        scope
                    };
                    self.read_file(&file, inner, depth + 1)?;
                }
                Statement::Other => {}
            }
        }
        Ok(())
    }

    fn open_within_budget(&mut self, path: &Path) -> Result<String, Refusal> {
        let text = (self.open)(path).ok_or("a file can't be read")?;
        if self.seen.insert(path.to_owned()) {
            let grant = (text.len() * MAX_GROWTH + COST_OF_A_FILE).min(MAX_BYTES - self.granted);
            self.granted += grant;
            self.budget.set(self.budget.get() + grant);
        }
        let left = self.budget.get().checked_sub(text.len() + COST_OF_A_FILE);
        self.budget.set(left.ok_or("its files are past the limit")?);
        Ok(text)
    }

    fn add_scope(&mut self, parent: ScopeId) -> ScopeId {
        self.manifest.scopes.push(Scope { parent: Some(parent), ..Scope::default() });
        ScopeId(self.manifest.scopes.len() - 1)
    }

    /// Expands `text` with the values that an edge's `own` variables and those of `scope` have now.
    fn expand(
        &self,
        text: Text<'_>,
        own: &[(Box<str>, Box<str>)],
        scope: ScopeId,
    ) -> Result<String, Refusal> {
        let mut value = String::with_capacity(text.0.len());
        for piece in text.pieces() {
            let text = match piece {
                Piece::Literal(literal) => literal,
                Piece::Variable(name) => {
                    own_binding(own, name).or_else(|| self.manifest.variable(scope, name)).unwrap_or_default()
                }
            };
            append(&mut value, text, &self.budget)?;
        }
        Ok(value)
    }

    fn files(
        &mut self,
        paths: &[Text<'_>],
        own: &[(Box<str>, Box<str>)],
        scope: ScopeId,
    ) -> Result<Vec<FileId>, Refusal> {
        let file = |&path: &Text<'_>| match &*self.expand(path, own, scope)? {
            "" => Err("a path is empty"),
            path => Ok(self.manifest.file(path)),
        };
        paths.iter().map(file).collect()
    }

    fn add_edge(&mut self, line: &BuildLine<'_>, scope: ScopeId) -> Result<(), Refusal> {
        let rule = self.manifest.scopes_from(scope).find_map(|scope| scope.rules.get(line.rule)).copied();
        if rule.is_none() && line.rule != "phony" {
            return Err("an edge has an unknown rule");
        }

        // An edge's variables can't see each other, but its paths see them.
        let binding =
            |&(name, text): &(&str, Text<'_>)| Ok((name.into(), self.expand(text, &[], scope)?.into()));
        let bindings: Vec<_> = line.bindings.iter().map(binding).collect::<Result<_, Refusal>>()?;
        let mut edge = Edge {
            rule,
            scope,
            outputs: self.files(&[&line.outputs[..], &line.implicit_outputs].concat(), &bindings, scope)?,
            explicit_outputs: line.outputs.len(),
            inputs: self.files(&[&line.inputs[..], &line.implicit_inputs].concat(), &bindings, scope)?,
            explicit_inputs: line.inputs.len(),
            order_only: self.files(&line.order_only, &bindings, scope)?,
            bindings,
            dyndep: None,
            dyndep_written: None,
        };

        let mut dyndep = String::new();
        self.manifest.add_binding(&edge, "dyndep", false, 0, &self.budget, &mut dyndep)?;
        edge.dyndep = (!dyndep.is_empty()).then(|| self.manifest.file(&dyndep));

        let id = EdgeId(self.manifest.edges.len());
        for output in &edge.outputs {
            if self.manifest.makers[output.0].replace(id).is_some() {
                return Err("two edges make one file");
            }
        }
        self.manifest.edges.push(edge);
        Ok(())
    }

    /// A dyndep file does not exist before its first build, and may name edges that are gone.
    fn read_dyndep_files(&mut self) {
        let mut files: Vec<FileId> = self.manifest.edges.iter().filter_map(|edge| edge.dyndep).collect();
        files.sort();
        files.dedup();

        for file in files {
            let path = self.dir.join(self.manifest.path(file));
            let Ok(text) = self.open_within_budget(&path) else { continue };
            let Ok(additions) = self.parse_dyndep(&text, file) else { continue };
            let written = files::modified(&path).unwrap_or(std::time::UNIX_EPOCH);

            for (id, Addition { outputs, inputs }) in additions {
                for output in &outputs {
                    self.manifest.makers[output.0].get_or_insert(id);
                }
                let edge = &mut self.manifest.edges[id.0];
                edge.outputs.extend(outputs);
                edge.inputs.extend(inputs);
                edge.dyndep_written = Some(written);
            }
        }
    }

    fn parse_dyndep(&mut self, text: &str, file: FileId) -> Result<Map<EdgeId, Addition>, Refusal> {
        // A dyndep file sees none of the manifest's variables.
        let scope = ScopeId(self.manifest.scopes.len());
        let mut additions = Map::default();
        let mut parser = Parser::new(text);
        while let Some(statement) = parser.next_statement()? {
            let Statement::Build(line) = statement else { continue };
            let named = self
                .files(&line.outputs, &[], scope)?
                .first()
                .and_then(|&output| self.manifest.maker(output));
            if let Some(id) = named.filter(|&id| self.manifest.edge(id).dyndep == Some(file)) {
                let outputs = self.files(&line.implicit_outputs, &[], scope)?;
                additions
                    .insert(id, Addition { outputs, inputs: self.files(&line.implicit_inputs, &[], scope)? });
            }
        }
        Ok(additions)
    }
}

/// What a dyndep file adds to one edge.
struct Addition {
    outputs: Vec<FileId>,
    inputs: Vec<FileId>,
}

/// Reads `text` as a manifest that every include and dyndep file repeats, and expands each command.
#[cfg(any(test, fuzzing))]
pub(crate) fn read_text(text: &str) -> Option<Vec<String>> {
    let manifest = read(Path::new("build.ninja"), Path::new("/absent"), &|_| Some(text.to_owned())).ok()?;
    manifest.edges.iter().take(16).map(|edge| manifest.binding(edge, "command")).collect()
}

#[cfg(test)]
mod tests;
