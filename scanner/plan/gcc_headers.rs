//! The names by which GCC asks its mapper for a header unit.

use std::collections::BTreeSet;
use std::path::Path;

use crate::command::Command;
use crate::command::flags::Role;
use crate::compiler::Lookup;
use crate::compiler::gcc::plain_header_names;
use crate::unit::{Kind, Unit};
use crate::util::paths;

/// Each header unit that a scanned unit is or imports, with a name by which GCC may ask for it.
///
/// GCC's name is the folder in which it found the header, as the command or an include spelled it,
/// and then the name in the import. It never tidies that, so `import "../h.hpp";` in `src/sub/a.cpp`
/// asks for `./src/sub/../h.hpp`.
pub(crate) fn header_names(unit: &Unit) -> BTreeSet<(&str, String)> {
    let mut names = BTreeSet::new();
    let Some(command) = unit.command.as_deref() else { return names };
    let mut add = |header, name: &str, dirs: Vec<String>| {
        let is_header =
            |path: &String| paths::resolve(&command.flags.directory, Path::new(path)) == Path::new(header);
        let found = dirs.iter().map(|dir| join(dir, name)).filter(is_header);
        names.extend(found.map(|path| (header, as_header_name(path))));
    };

    if let Some(header) = unit.provides().filter(|_| unit.kind == Kind::Header) {
        let is_searched_for = matches!(command.flags.role, Role::HeaderUnit(Some(_)));
        add(
            header,
            &command.source,
            if is_searched_for { search_dirs(command) } else { vec![String::new()] },
        );
    }
    for import in unit.imports.iter().filter(|import| import.is_header()) {
        let mut dirs = search_dirs(command);
        if let Some(location) = import.location.as_ref().filter(|_| import.lookup == Lookup::Quote) {
            dirs.extend(includer_dirs(command, &paths::absolute(&location.file)));
        }
        add(import.target(), import.name(), dirs);
    }
    names
}

/// Whether GCC may ask for one of a unit's header units by other than its [`plain_header_names`].
pub(crate) fn has_odd_header_names(unit: &Unit) -> bool {
    let Some(command) = &unit.command else { return false };
    let is_plain =
        |(header, name): &(&str, String)| plain_header_names(&command.flags.directory, header).contains(name);
    !header_names(unit).iter().all(is_plain)
}

fn search_dirs(command: &Command) -> Vec<String> {
    let flags = &command.flags;
    [&flags.quote[..], &flags.angled, &flags.system, &flags.after].concat()
}

/// The ways in which GCC may spell the folder of `includer`, a file in which an import stands. A
/// header is taken to be reached by the shortest way from the source's folder or from a searched one.
fn includer_dirs(command: &Command, includer: &Path) -> Vec<String> {
    let source_dir = &command.source[..command.source.len() - paths::last_name(&command.source).len()];
    if includer == command.source_path() {
        return vec![source_dir.to_owned()];
    }

    let way_from = |dir: &str| {
        let start = paths::resolve(&command.flags.directory, Path::new(dir));
        paths::show(&paths::relative(&start, paths::dir_of(includer))).into_owned()
    };
    let searched = search_dirs(command).into_iter().filter(|dir| !way_from(dir).starts_with(".."));
    searched.chain([source_dir.to_owned()]).map(|dir| join(&dir, &way_from(&dir))).collect()
}

/// Joins a folder and a name as GCC does.
fn join(dir: &str, name: &str) -> String {
    if dir.is_empty() || paths::is_rooted(name) {
        return name.to_owned();
    }
    format!("{dir}{}{name}", if dir.ends_with('/') { "" } else { "/" })
}

/// GCC tells a header's name from a module's by its start.
fn as_header_name(path: String) -> String {
    if paths::is_rooted(&path) || path.starts_with("./") { path } else { format!("./{path}") }
}
