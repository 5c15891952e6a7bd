//! The `compile_commands.json` that the editor reads.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::Project;
use super::translate::CLANGD_OPTION;
use crate::discover::{Request, compile_db};
use crate::error::{Error, Result};
use crate::outputs::foreign;
use crate::util::{files, json, paths};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    directory: String,
    file: String,
    arguments: Vec<String>,
}

/// The database that is to be written.
pub(crate) struct Database {
    pub(crate) path: PathBuf,
    /// Something lies at the path that modscan did not write.
    is_foreign: bool,
}

impl Database {
    /// The database in the folder `dir`.
    pub(crate) fn in_dir(dir: &Path) -> Self {
        let path = paths::absolute(dir).join("compile_commands.json");
        let is_foreign = path.symlink_metadata().is_ok() && !is_ours(&path);
        Self { path, is_foreign }
    }

    /// Whether `input`, which is a file or a folder, leads to this database.
    pub(super) fn is_named_by(&self, input: &Path) -> bool {
        // A foreign link is replaced itself, so the file behind it may well be the input.
        let names = |path: &Path| -> Vec<PathBuf> {
            let in_real_dir =
                |link: PathBuf| Some(paths::canonical(paths::dir_of(&link)).ok()?.join(link.file_name()?));
            paths::link_chain(path).filter_map(in_real_dir).collect()
        };
        let mut replaced = names(&self.path);
        if self.is_foreign {
            replaced.truncate(1);
        }
        self.path.exists() && names(&compile_db::locate(input)).iter().any(|name| replaced.contains(name))
    }

    /// Fails if writing the database would lose the project's own, or without `force` any that is not ours.
    pub(crate) fn refuse_loss(&self, request: &Request, force: bool) -> Result<()> {
        let is_input = request.databases.iter().any(|input| self.is_named_by(input));
        let is_in_input = self.is_foreign && request.paths.iter().any(|input| self.is_named_by(input));
        if is_input || (is_in_input && !force) {
            let cause = "this is the project's own compile database; give -o another folder";
            return Err(Error::in_file(&self.path, cause));
        }
        if self.is_foreign && !force { Err(foreign::refusal(&self.path)) } else { Ok(()) }
    }

    /// Writes the entries of `project`. clangd parses every open file again when the database changes, so one that
    /// is already right stays untouched.
    pub(crate) fn write(&self, project: &Project) -> Result<()> {
        let text = render(project);
        if self.is_foreign {
            files::write_over_link(&self.path, text.as_bytes())
        } else {
            files::write_if_changed(&self.path, text.as_bytes())
        }
    }
}

/// Whether any release of modscan wrote the database at `path`, or it has no entry to lose.
///
/// clangd refuses an entry with an unknown key, so there is no room for a mark. But every entry of ours has an
/// option that no build has a use for.
fn is_ours(path: &Path) -> bool {
    let Ok(text) = files::read_text(path) else { return false };
    let has_our_option = |entry: &Entry| entry.arguments.iter().any(|word| word == CLANGD_OPTION);
    text.trim().is_empty()
        || serde_json::from_str::<Vec<Entry>>(&text).is_ok_and(|entries| entries.iter().all(has_our_option))
}

/// The text of `compile_commands.json`.
fn render(project: &Project) -> String {
    let show = |path: &Path| paths::show(path).into_owned();
    let plan = &project.plan;
    let entries = plan.ids().filter(|&id| plan[id].details.is_listed).map(|id| {
        let command = &plan[id].command;
        Entry {
            directory: show(&command.flags.directory),
            file: show(&command.source_path()),
            arguments: project.editor_words(id),
        }
    });
    json::pretty(&entries.collect::<Vec<_>>())
}
