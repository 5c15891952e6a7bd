//! The depfiles that compile commands, or `--depfile`, ask for.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::console;
use crate::discover::ScanResults;
use crate::emit::depfile;
use crate::error::Result;
use crate::outputs::Outputs;
use crate::report::text::escape_controls;
use crate::unit::Unit;
use crate::util::{files, paths};

/// A unit's rule, with the targets and options of its command.
pub(super) fn rule(unit: &Unit, target: Option<&str>) -> Result<String> {
    let options = unit.command.as_ref().map(|command| command.depfile.clone()).unwrap_or_default();
    depfile::render(unit, &options, target.unwrap_or(&unit.primary_output()))
}

/// Writes each unit's rule to `path`, or else to the depfile that its command asks for. A rule's
/// target is that of `-MT`, or else `target`, or else the object file.
pub(super) fn write(scanned: &ScanResults, path: Option<&Path>, target: Option<&str>) -> Result<()> {
    let units = &scanned.units;
    let mut rules: BTreeMap<PathBuf, String> = BTreeMap::new();
    for unit in units {
        let asked = || unit.command.as_ref()?.depfile_path();
        if let Some(path) = path.map(Path::to_owned).or_else(asked) {
            *rules.entry(path).or_default() += &rule(unit, target)?;
        }
    }

    if path.is_some() {
        warn_of_untracked_files(units);
    } else {
        // The commands name these files, so the run has not yet compared them with its inputs.
        scanned.refuse_outputs(&Outputs::new(rules.keys().cloned()))?;
    }
    rules.iter().try_for_each(|(path, text)| files::write(path, text.as_bytes()))
}

/// Ninja shows what a command prints, so its user learns why a unit is built on every run.
fn warn_of_untracked_files(units: &[Unit]) {
    for unit in units {
        let source = paths::absolute(&unit.path);
        let mut read = [&*source].into_iter().chain(unit.headers.iter().map(|header| &**header));
        if let Some((file, cause)) = read.find_map(|file| Some((file, depfile::ninja_refusal(file)?))) {
            let file = escape_controls(&paths::show(file)).into_owned();
            console::eprint(&format!("warning: {file}: {cause}, and will build its unit on every run\n"));
        }
    }
}
