//! Whether a source's imports are provably not those of its BMI, which shows an edit without any hash.

use std::path::Path;

use super::file_state::{Evidence, Verdict};
use crate::source::{ImportMatch, Outline};
use crate::unit::{Kind, Unit};
use crate::util::Set;

fn named_imports(unit: &Unit) -> Set<String> {
    unit.imports.iter().filter(|import| !import.is_header()).map(|import| import.name.clone()).collect()
}

/// `scanned` is the source as its command reads it, if that is known. `by_time` is the verdict of the file
/// times, and `is_module` says whether a name is that of a module in the build.
pub(super) fn imports_differ(
    bmi: &Unit,
    source: &Path,
    scanned: Option<&Unit>,
    by_time: Verdict,
    is_module: impl Fn(&str) -> bool,
) -> bool {
    if !bmi.unread.is_empty() || !matches!(bmi.kind, Kind::Primary | Kind::Partition) {
        return false;
    }
    let built = named_imports(bmi);
    if let Some(scanned) = scanned.filter(|scanned| scanned.imports.iter().all(|import| !import.uncertain)) {
        return named_imports(scanned) != built;
    }

    let Some(outline) = Outline::read(source).filter(|outline| outline.provides == bmi.name) else {
        return false;
    };
    match outline.compare_imports(bmi.module().unwrap_or_default(), &built) {
        ImportMatch::Same => false,
        ImportMatch::Differ => true,
        // With -Dbackend=posix, `import backend;` imports `posix`. That is too far-fetched only if the file
        // may have been edited, and it would take two imports of one module, or a macro with a module's name.
        ImportMatch::DifferUnlessMacros => {
            let written: Set<&String> = outline.always.iter().collect();
            let names_other_module = || written.iter().any(|&name| !built.contains(name) && is_module(name));
            (by_time != Verdict::Likely && written.len() > built.len())
                || (by_time == Verdict::Changed(Evidence::Time) && names_other_module())
        }
    }
}
