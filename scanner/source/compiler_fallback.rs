//! Letting the compiler preprocess a unit that we can't evaluate exactly, or scan it if it is cl.exe.

use std::path::Path;
use std::sync::Arc;

use super::lex::directive_list::Kind;
use super::lex::directive_scanner::extract;
use super::pp::{Step, Stop, Worker};
use crate::command::Command;
use crate::p1689::read;
use crate::toolchain::process;
use crate::unit::Unit;
use crate::util::{Set, files, paths};

impl Worker<'_> {
    /// Takes the module directives from the compiler's `-E` output, and gives the headers that it read.
    pub(super) fn preprocess_by_compiler(&mut self, command: &Command, main: usize) -> Step<Vec<Arc<Path>>> {
        let output = process::preprocess(command).map_err(Stop::error)?;
        let list = extract(output);
        self.enter(main)?;
        let (mut seen, mut headers) = (Set::from_iter([self.headers[main].file.id]), Vec::new());
        let (mut header, mut shift) = (main, 0u32);
        for (index, directive) in (0..list.len()).map(|index| (index, list.get(index))) {
            if directive.kind == Kind::Line
                && let Some((line, name)) = process::line_marker(list.text(index))
            {
                shift = line.wrapping_sub(directive.line + 1);
                let path = paths::resolve(&command.flags.directory, &paths::from_bytes(&name));
                if let Some(file) = self.store.file(&path, true, &mut self.extractor) {
                    header = self.header(file, None);
                    headers.extend(seen.insert(file.id).then(|| file.path.clone()));
                }
            } else if directive.kind == Kind::Module && self.setup.has_modules {
                self.unit.frames[0].header = header;
                self.unit.frames[0].line = directive.line.wrapping_add(shift);
                self.module_line(list.text(index), false)?;
            }
        }
        Ok(headers)
    }
}

/// Fills in `unit` from cl.exe's own `/scanDependencies`.
pub(super) fn scan_by_msvc(command: &Command, unit: &mut Unit) -> Result<(), String> {
    let dir = tempfile::tempdir().map_err(|error| format!("cannot make a temporary folder: {error}"))?;
    let result = dir.path().join("scan.json");
    let notes = process::scan_dependencies(command, &result)?;
    let text = files::read_text(&result)
        .map_err(|_| format!("{} wrote no result for /scanDependencies", command.flags.compiler))?;
    let mut rules = read::parse(&unit.path, &text)?;
    let scanned =
        rules.pop().filter(|_| rules.is_empty()).ok_or("/scanDependencies did not give exactly one rule")?;
    (unit.kind, unit.name, unit.is_interface, unit.imports) =
        (scanned.kind, scanned.name, scanned.is_interface, scanned.imports);
    let mut seen = Set::default();
    let included = notes.lines().filter_map(|line| line.strip_prefix("Note: including file:")).map(str::trim);
    let included = included.filter(|&path| seen.insert(path));
    unit.headers =
        included.map(|path| paths::resolve(&command.flags.directory, Path::new(path)).into()).collect();
    Ok(())
}
