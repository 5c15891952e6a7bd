//! `stale-object`: an object file that is older than a BMI that it was compiled against.
//!
//! Clang's depfile names no BMI, so a Makefile that trusts it leaves the importer alone and links its old code. An
//! object does not say which BMI it read, so only the times can tell.

use std::path::Path;

use rayon::prelude::*;

use super::file_times::FileTimes;
use super::inputs::State;
use crate::build_model::Build;
use crate::build_model::path_map::{BuildLocation, Locator};
use crate::diagnostic::{Code, Diagnostic, Severity};
use crate::graph::UnitId;
use crate::unit::Unit;
use crate::util::{Set, files};

/// The BMIs in `to_rebuild` have been reported, and their importers will be compiled again anyway.
pub(super) fn check(
    build: &Build<'_>,
    states: &[State],
    to_rebuild: &Set<UnitId>,
    times: &FileTimes<'_>,
    locator: &Locator<'_>,
) -> Vec<Diagnostic> {
    let bmis = build.bmis();
    let first_newer = |object: &Path, mut read: Vec<UnitId>| {
        read.retain(|bmi| !to_rebuild.contains(bmi));
        let written = read.first().and_then(|_| files::modified(object))?;
        read.into_iter().find(|&bmi| {
            let in_place = states[bmi.index()].location == BuildLocation::InPlace;
            times.is_newer(bmis.unit(bmi).modified, Some(written), in_place) == Some(true)
        })
    };

    let of_node = |node: UnitId| {
        let files = build.files(node);
        let mut stale = Vec::new();

        // An object that was written with a BMI is judged by that BMI, for which there is better evidence.
        if let Some(object) = files.object.as_ref().filter(|_| build.bmis_of(node).next().is_none()) {
            let imported =
                build.nodes.reached(node).filter_map(|(_, provider)| build.bmis_of(provider).next());
            stale.extend(first_newer(object, imported.collect()).map(|bmi| (object, bmi)));
        }
        for object in &files.objects_of_bmi {
            stale.extend(first_newer(object, build.bmis_of(node).collect()).map(|bmi| (object, bmi)));
        }
        stale
            .into_iter()
            .map(move |(object, bmi)| report(build.nodes.unit(node), object, bmis.unit(bmi), locator))
    };
    build.nodes.par_ids().flat_map_iter(of_node).collect()
}

fn report(unit: &Unit, object: &Path, bmi: &Unit, locator: &Locator<'_>) -> Diagnostic {
    let headline = format!(
        "{} is older than the BMI of `{}`, so it may hold old code of that module",
        locator.show(object),
        bmi.label()
    );
    let diagnostic = match unit.imports.iter().find(|import| Some(import.target()) == bmi.provides()) {
        Some(import) => Diagnostic::at_import(Severity::Warning, Code::StaleObject, unit, import, headline),
        None => Diagnostic::new(Severity::Warning, Code::StaleObject, &unit.path, headline),
    };
    let help = format!(
        "build again; if the build tool sees nothing to do, make the object depend on {}, or run `modscan check --fix`",
        bmi.place()
    );
    diagnostic
        .with_unit(bmi, "was written after it")
        .with_outdated(object)
        .with_cause(bmi.place())
        .with_help(help)
}
