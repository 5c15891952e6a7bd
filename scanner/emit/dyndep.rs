//! Ninja's dyndep files, and its syntax for paths and values.

use std::path::Path;

use super::module_map::{Bmis, is_prebuilt, object_of};
use crate::error::{Error, Result};
use crate::graph::{Graph, UnitId};

/// Text for the right of `name =`.
pub(super) fn value(text: &str) -> Result<String> {
    if text.contains(['\n', '\r', '\0']) {
        return Err(Error::new(format!("Ninja can't hold the line break in {text:?}")));
    }
    Ok(text.replace('$', "$$"))
}

/// A path in a `build` line.
pub(super) fn path(text: &str) -> Result<String> {
    if text.contains('|') {
        return Err(Error::in_file(Path::new(text), "Ninja can't name a file that has `|` in its name"));
    }
    Ok(value(text)?.replace(' ', "$ ").replace(':', "$:"))
}

/// ` | a b`, or nothing for no paths.
pub(super) fn list<S: AsRef<str>>(separator: &str, paths: impl IntoIterator<Item = S>) -> Result<String> {
    let escaped: Vec<String> = paths.into_iter().map(|each| path(each.as_ref())).collect::<Result<_>>()?;
    Ok(if escaped.is_empty() { String::new() } else { format!("{separator} {}", escaped.join(" ")) })
}

/// A statement for each of `ids`: the BMI that its edge also makes, and those that it needs.
pub(crate) fn render(graph: &Graph<'_>, bmis: &Bmis<'_>, ids: &[UnitId]) -> Result<String> {
    let mut text = "ninja_dyndep_version = 1\n".to_owned();
    for &id in ids {
        let object = object_of(graph.unit(id));

        // A change reaches importers through the BMIs that are built, but not through prebuilt ones.
        let (prebuilt, mut needed): (Vec<UnitId>, Vec<UnitId>) =
            graph.imported(id).partition(|&id| is_prebuilt(graph.unit(id)));
        needed.extend(graph.with_imported(&prebuilt));

        let made = list(" |", bmis.of(id).filter(|&bmi| bmi != object))?;
        let needed = list(" |", needed.iter().filter_map(|&id| bmis.of(id)))?;
        text += &format!("build {}{made}: dyndep{needed}\n", path(&object)?);
    }
    Ok(text)
}
