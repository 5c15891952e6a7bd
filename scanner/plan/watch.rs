//! The files and folders whose change can alter a plan, so that a build knows when to make it again.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use super::Plan;
use crate::build_model::Build;
use crate::discover::{Filter, Request, compile_db};
use crate::error::Result;
use crate::util::{Set, paths};

/// The existing files that the plan was made from: databases, response files, sources, headers and
/// prebuilt BMIs. The build's own outputs are left out.
pub(crate) fn files(request: &Request, build: &Build<'_>, plan: &Plan) -> BTreeSet<PathBuf> {
    let databases = request.databases.iter().map(|path| compile_db::locate(path));
    let named = request.paths.iter().chain(&build.scanned.installed.files).cloned();
    let prebuilt =
        build.nodes.units().iter().filter(|unit| unit.format.is_bmi()).map(|unit| unit.path.clone());
    let mut files: BTreeSet<PathBuf> =
        databases.chain(named).chain(prebuilt).map(|path| paths::absolute(&path)).collect();

    let headers: Set<&Path> = plan
        .steps
        .iter()
        .flat_map(|step| &step.unit)
        .flat_map(|unit| &unit.headers)
        .map(|header| &**header)
        .collect();
    files.extend(headers.into_iter().map(Path::to_owned));
    for step in &plan.steps {
        files.insert(step.input());
        // A module map is written by the build.
        let response_files =
            step.command.response_files.iter().filter(|file| paths::extension(file) != "modmap");
        files.extend(response_files.map(|file| paths::absolute(file)));
    }

    for step in &plan.steps {
        files.remove(&step.output);
    }
    files.retain(|file| file.is_file());
    files
}

/// The folders in which a new source would be found.
///
/// A folder that a build writes into is left out, because every build would change it. `outputs` are
/// the files that this build writes, besides those of the plan.
pub(crate) fn folders(request: &Request, plan: &Plan, outputs: &[&Path]) -> Result<BTreeSet<PathBuf>> {
    let filter = Filter::new(&[], &request.exclude)?;
    let outputs = plan.steps.iter().map(|step| &*step.output).chain(outputs.iter().copied());
    let written: Set<&Path> = outputs.map(paths::dir_of).collect();
    let is_written = |dir: &Path| written.contains(dir) || is_written_by_a_tool(dir);

    let sources: Vec<PathBuf> = plan.steps.iter().map(|step| step.command.source_path()).collect();
    let with_sources: Set<&Path> = sources.iter().flat_map(|source| source.ancestors().skip(1)).collect();

    let mut folders = BTreeSet::new();
    for given in request.paths.iter().filter(|path| path.is_dir()) {
        let root = paths::absolute(given);
        let given = paths::shorten(Path::new("."), given);
        let is_admitted = |dir: &Path| filter.admits(given, &given.join(paths::shorten(&root, dir)));

        // A link is followed only if sources were found through it, so the walk ends.
        let mut walk = WalkDir::new(&root).follow_links(true).into_iter();
        while let Some(entry) = walk.next() {
            let Some(entry) = entry.ok().filter(|entry| entry.file_type().is_dir()) else { continue };
            let dir = entry.path();
            let is_watched = !is_written(dir);
            let may_gain_sources =
                is_watched && !entry.path_is_symlink() && entry.file_name() != ".git" && is_admitted(dir);

            if !(may_gain_sources || dir == root || with_sources.contains(dir)) {
                walk.skip_current_dir();
            } else if is_watched {
                folders.insert(dir.to_owned());
            }
        }
    }
    Ok(folders)
}

/// Whether Ninja runs in `dir`, or modscan keeps its cache or the files of some build there.
fn is_written_by_a_tool(dir: &Path) -> bool {
    let is_mark = |name: &Path| name == ".ninja_log" || paths::extension(name) == "modscan";
    is_mark(dir)
        || dir.read_dir().into_iter().flatten().flatten().any(|entry| is_mark(Path::new(&entry.file_name())))
}
