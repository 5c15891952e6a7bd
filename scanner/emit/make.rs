//! `scan --format make`: a fragment with which GNU Make builds modules in order.

use std::path::Path;

use super::module_map::{Bmis, object_of};
use crate::command::quoting::Quoting;
use crate::error::{Error, Result};
use crate::graph::{Graph, UnitId};
use crate::settings::Compiler;
use crate::settings::Format;
use crate::util::{Set, paths};

/// A file's name in a rule.
fn name(path: &str) -> Result<String> {
    let mut escaped = String::new();
    for c in path.chars() {
        match c {
            ';' | '=' | '|' | '%' | '\\' | '\t' | '\n' | '\r' => {
                return Err(Error::in_file(
                    Path::new(path),
                    format!("Make can't name a file that has {c:?} in its name"),
                ));
            }
            ' ' | '#' | '*' | '?' | '[' => escaped.push('\\'),
            // A colon after a drive letter is no separator.
            ':' if !(cfg!(windows) && escaped.len() == 1) => escaped.push('\\'),
            '$' => escaped.push('$'),
            _ => {}
        }
        escaped.push(c);
    }
    Ok(escaped)
}

/// `own_path` is where the fragment goes, so that it can be made again when a source changes.
pub(crate) fn render(graph: &Graph<'_>, own_path: Option<&Path>) -> Result<String> {
    let (bmis, here) = (Bmis::new(graph, Compiler::Clang, None), paths::current_dir());
    let object = |id: UnitId| object_of(graph.unit(id));
    let objects: Vec<String> = graph.ids().map(|id| name(&object(id))).collect::<Result<_>>()?;
    let mut text = "# Written by modscan.\nMODSCAN_GOAL := $(.DEFAULT_GOAL)\n".to_owned();
    for (variable, of_library) in [("MODSCAN_OBJECTS", false), ("MODSCAN_STD_OBJECTS", true)] {
        let listed = graph
            .units()
            .iter()
            .zip(&objects)
            .filter(|(unit, _)| !unit.format.is_bmi() && unit.is_library() == of_library);
        text +=
            &format!("{variable} :={}\n", listed.map(|(_, object)| format!(" {object}")).collect::<String>());
    }
    let (mut seen, mut read) = (Set::default(), Vec::new());
    for id in graph.ids() {
        let (unit, target) = (graph.unit(id), &objects[id.index()]);
        if let Some(import) = unit.imports.iter().find(|import| import.is_header() && !unit.format.is_bmi()) {
            return Err(Error::in_file(
                &unit.path,
                format!(
                    "imports the header unit {}, which `modscan ninja` can build and Make can't",
                    import.name
                ),
            ));
        }
        let source = (unit.format == Format::Source).then_some(&*unit.path);
        let files = source.into_iter().chain(unit.headers.iter().map(|header| paths::shorten(&here, header)));
        let files: Vec<String> = files.map(|file| name(&paths::show(file))).collect::<Result<_>>()?;
        let needed = files.iter().chain(graph.imported(id).map(|provider| &objects[provider.index()]));
        text += &format!("\n{target}:{}\n", needed.map(|file| format!(" \\\n  {file}")).collect::<String>());
        read.extend(files.into_iter().filter(|file| seen.insert(file.clone())));
        let flags = Quoting::Shell.join(bmis.flags(id).concat());
        // No pattern rule of the user's knows of the standard library's sources.
        if let Some(command) = unit.command.as_ref().filter(|command| command.is_library) {
            let is_clang = unit.settings.bmi_format() == Some(Format::Pcm);
            let dir = paths::show(paths::dir_of(Path::new(&object(id)))).into_owned();
            let start = Quoting::Shell.join(command.flags.line());
            let end = Quoting::Shell.join(["-c", &command.source, "-o", &object(id)]);
            let recipe = format!(
                "mkdir -p {} && {start} {} {end}",
                Quoting::Shell.quote(&dir),
                if is_clang { &flags } else { "-fmodules-ts" }
            );
            text += &format!("\t{}\n", recipe.replace('$', "$$"));
        } else if !flags.is_empty() && !unit.format.is_bmi() {
            text += &format!(
                "{target}: private MODSCAN_CLANG_FLAGS := {}\n",
                flags.replace('$', "$$").replace('#', "\\#")
            );
        }
    }
    if !read.is_empty() {
        text += "\n# A file that has been deleted counts as changed.\n";
        text.extend(read.iter().map(|file| format!("{file}:\n")));
        text += "\n# Make must not try to link a source from its own object.\n";
        text.extend(
            "cppm ccm cxxm c++m ixx mpp mxx cxx c++".split(' ').map(|extension| format!("%.{extension}:\n")),
        );
        if let Some(own_path) = own_path {
            text += &format!("\n{}: {}\n", name(&paths::show(own_path))?, read.join(" \\\n  "));
        }
    }
    Ok(text + "\n.DEFAULT_GOAL := $(MODSCAN_GOAL)\n")
}
