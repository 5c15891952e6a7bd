//! From a command's arguments to the model of its build.

use std::mem::ManuallyDrop;

use super::load::{gather, scan_options};
use super::{args, console};
use crate::bmi::Depth;
use crate::build_model::path_map::Locator;
use crate::build_model::{Build, Settings};
use crate::context::Context;
use crate::discover::{Implied, Request, ScanOptions, ScanResults};
use crate::error::Result;
use crate::source::Headers;
use crate::unit::Unit;
use crate::util::{Set, counted, paths};

/// What a command needs of the build.
#[derive(Debug, Clone, Copy)]
pub(super) struct Needs {
    pub(super) depth: Depth,
    /// The headers of every source.
    pub(super) headers: bool,
    /// The BMIs that the commands wrote, even if the input is only a compile database.
    pub(super) outputs: bool,
}

impl Needs {
    pub(super) fn new(depth: Depth) -> Self {
        Self { depth, headers: false, outputs: false }
    }
}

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
    let mut options = ScanOptions { depth: needs.depth, with_logs: true, ..scan_options(Implied::Add) };
    if needs.headers || needs.outputs {
        options.source.headers = Headers::Always;
    }
    let scanned = Box::leak(Box::new(ManuallyDrop::into_inner(gather(request, options, context)?)));
    tell_of_passed_over_sources(scanned);

    let settings =
        Settings { depth: needs.depth, reads_outputs: needs.outputs || !scanned.bmi_roots.is_empty() };
    Ok(ManuallyDrop::new(context.monitor.phase("build graph", || Build::new(scanned, settings, locator))))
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
