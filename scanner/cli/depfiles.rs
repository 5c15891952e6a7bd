//! The depfiles that compile commands, or `--depfile`, ask for.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::emit::depfile;
use crate::error::Result;
use crate::unit::Unit;
use crate::util::files;

pub(super) fn rule(unit: &Unit, target: Option<&str>) -> Result<String> {
    let options = unit.command.as_ref().map(|command| command.depfile.clone()).unwrap_or_default();
    depfile::render(unit, &options, target.unwrap_or(&unit.primary_output()))
}

/// Writes each unit's rule to `path`, or else to the depfile that its command asks for. A rule's
/// target is that of `-MT`, or else `target`, or else the object file.
pub(super) fn write(units: &[Unit], path: Option<&Path>, target: Option<&str>) -> Result<()> {
    let mut rules: BTreeMap<PathBuf, String> = BTreeMap::new();
    for unit in units {
        let asked = || unit.command.as_ref()?.depfile_path();
        if let Some(path) = path.map(Path::to_owned).or_else(asked) {
            *rules.entry(path).or_default() += &rule(unit, target)?;
        }
    }
    rules.iter().try_for_each(|(path, text)| files::write(path, text.as_bytes()))
}
