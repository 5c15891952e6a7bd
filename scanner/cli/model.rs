//! From a command's arguments to the model of its build.

use std::mem::ManuallyDrop;

use super::load::gather;
use super::{args, console};

use crate::build_model::path_map::Locator;
use crate::build_model::{Build, Needs, Purpose};
use crate::context::Context;
use crate::discover::{Request, ScanResults};
use crate::error::Result;

use crate::unit::Unit;
use crate::util::{Set, counted, paths};

impl args::Sources {
    pub(super) fn locator(&self) -> Result<Locator<'_>> {
        self.verify()?;
        Ok(Locator::new(self.source_root.as_deref(), &self.map_path))
    }
}

/// The model is never freed: the process is about to end, and freeing it takes time.
pub(super) fn gather_build(
    request: &Request,
    needs: Needs,
    locator: &Locator<'_>,
    context: &Context<'_>,
) -> Result<ManuallyDrop<Build<'static>>> {
    let mut options = needs.scan_options();
    options.source.leaks = true;
    let scanned = Box::leak(Box::new(ManuallyDrop::into_inner(gather(request, options, context)?)));
    if needs.purpose == Purpose::Judge {
        tell_of_passed_over_sources(scanned);
    }

    let build = context.monitor.phase("build graph", || Build::new(scanned, needs, locator));
    // The model has read the BMIs that the commands lead to.
    context
        .outputs
        .refuse_inputs(build.bmis().units().iter().filter(|unit| unit.format.is_bmi()).map(Unit::path))?;
    Ok(ManuallyDrop::new(build))
}

/// Like [`gather_build`], and tells of the files that gave no unit.
pub(super) fn load_build(
    request: &Request,
    needs: Needs,
    locator: &Locator<'_>,
    context: &Context<'_>,
) -> Result<ManuallyDrop<Build<'static>>> {
    let build = gather_build(request, needs, locator, context)?;
    console::eprint_diagnostics(build.failures.iter().map(|failure| &failure.diagnostic));
    Ok(build)
}

/// A folder with BMIs yields no sources. Without this note, a check of it would seem to cover `main.cpp`.
fn tell_of_passed_over_sources(scanned: &ScanResults) {
    if scanned.passed_over.is_empty() || !scanned.units.iter().all(|unit| unit.format.is_bmi()) {
        return;
    }

    let built: Set<&str> =
        scanned.units.iter().filter_map(Unit::recorded_source).map(paths::last_name).collect();
    let has_bmi = |name: &str| built.contains(name) || built.contains(&*name.to_lowercase());
    let left_out =
        scanned.passed_over.iter().filter(|source| !has_bmi(paths::last_name(&paths::show(source))));

    if let Some(first) = left_out.clone().min() {
        console::eprint_note(&format!(
            "the input has BMIs, so it yields no sources, and {} without a BMI went unread, such as {}; \
             add them with -p and a compile database, or take only sources with --sources",
            counted(left_out.count(), "source"),
            paths::show(first),
        ));
    }
}
