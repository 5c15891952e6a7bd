//! Finds the header behind a precompiled header, through the entry that compiles it.
//!
//! Meson compiles `pch/p.h` to `t.p/p.h.gch`, and gives its users `-It.p -include p.h`. No `p.h` is on
//! their search path, and before the build not even the `.gch` exists.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::command::Command;
use crate::command::flags::Flags;
use crate::util::{Map, paths};

/// Has each command that uses a precompiled header scanned with that header's source in its place.
pub(super) fn link_to_headers(commands: Vec<&mut Arc<Command>>) {
    let header_of = |command: &Command| {
        let output =
            command.output.as_ref().filter(|output| output.ends_with(".gch") || output.ends_with(".pch"))?;
        Some((paths::resolve(&command.flags.directory, Path::new(output)), command.source_path()))
    };
    let headers: Map<PathBuf, PathBuf> = commands.iter().filter_map(|command| header_of(command)).collect();
    if headers.is_empty() {
        return;
    }

    // Commands that shared their flags go on sharing them. The key is the address of the old ones.
    let mut linked: Map<usize, Option<Arc<Flags>>> = Map::default();
    for command in commands {
        let flags = linked.entry(Arc::as_ptr(&command.flags).addr());
        if let Some(flags) = flags.or_insert_with(|| with_header(&command.flags, &headers).map(Arc::new)) {
            Arc::make_mut(command).flags = flags.clone();
        }
    }
}

/// `flags` with the source of their precompiled header as the first forced include, if they use one.
fn with_header(flags: &Flags, headers: &Map<PathBuf, PathBuf>) -> Option<Flags> {
    let source_of =
        |pch: &Path| Some(paths::show(headers.get(&paths::resolve(&flags.directory, pch))?).into_owned());
    let mut forced = flags.forced.clone();

    if let Some(pch) = &flags.opaque_pch {
        forced.includes.insert(0, source_of(Path::new(pch))?);
    } else {
        // Only the first forced include can be precompiled. The first folder that has either form wins.
        let name = forced.includes.first_mut()?;
        let dirs = [""].into_iter().chain(flags.quote.iter().chain(&flags.angled).map(String::as_str));
        let in_dir = |dir: &str| {
            let precompiled = ["gch", "pch"]
                .iter()
                .find_map(|suffix| source_of(&Path::new(dir).join(format!("{name}.{suffix}"))));
            let is_plain = flags.directory.join(dir).join(&*name).is_file();
            if is_plain { Some(None) } else { precompiled.map(Some) }
        };
        *name = dirs.into_iter().find_map(in_dir)??;
    }

    let mut flags = Flags { opaque_pch: None, ..flags.clone() };
    flags.set_forced(forced);
    Some(flags)
}
