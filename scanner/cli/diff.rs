//! `diff`: compares the exports of two builds, or of a build and a saved list.

use std::path::PathBuf;

use clap::Args;

use super::args::{Output, TextOrJson};
use super::interfaces::{Interfaces, Origin, note_unresolved, report_failures};
use super::{Outcome, console};
use crate::context::Context;
use crate::discover::{InputKind, Request};
use crate::emit;
use crate::error::{Error, Result};
use crate::exports::diff::{self, Side};
use crate::util::{counted, paths};

#[derive(Debug, Args)]
pub(super) struct Diff {
    /// The earlier side: a build folder, an IFC, or a file from `exports --format json`
    pub(super) old: PathBuf,
    /// The later side
    pub(super) new: PathBuf,
    /// What to write [default: by the extension of -o, else text]
    #[arg(long, value_enum)]
    pub(super) format: Option<TextOrJson>,
    /// In the folders, take only the files that match
    #[arg(long, value_name = "GLOB")]
    pub(super) include: Vec<String>,
    /// In the folders, leave out the files and folders that match
    #[arg(long, value_name = "GLOB")]
    pub(super) exclude: Vec<String>,
    #[command(flatten)]
    pub(super) output: Output,
}

pub(super) fn run(args: Diff, context: &Context<'_>) -> Result<Outcome> {
    let load = |path: &PathBuf| {
        let is_json =
            path.is_file() && matches!(InputKind::of(path), Ok(InputKind::P1689 | InputKind::SavedExports));
        if is_json {
            return Interfaces::saved(path);
        }
        let (include, exclude) = (args.include.clone(), args.exclude.clone());
        Interfaces::load(
            Request { paths: vec![path.clone()], include, exclude, ..Request::default() },
            context,
        )
    };
    let (mut old, mut new) = (load(&args.old)?, load(&args.new)?);
    let are_ifcs = [&old, &new].iter().all(|side| matches!(side.origin, Origin::Ifcs(_)));
    if are_ifcs && args.old.is_dir() != args.new.is_dir() {
        return Err(Error::new("give two IFC files or two folders, not one of each"));
    }
    refuse_shared_sources(&args, &old, &new)?;

    let (old_catalog, new_catalog) = (old.whole_catalog(context)?, new.whole_catalog(context)?);
    // A module that could not be read would seem to have been added or removed.
    if old.has_failures || new.has_failures {
        console::eprint_error(
            "nothing was compared; build the files above again, or leave them out with --exclude",
        );
        return Ok(Outcome::Errors);
    }
    if old.ids.is_empty() && old.leftovers.is_empty() {
        return Err(Error::in_file(&args.old, "it has no module, so there is nothing to compare with"));
    }

    let old_side = Side { catalog: old_catalog, root: &args.old, units: &old.ids };
    let new_side = Side { catalog: new_catalog, root: &args.new, units: &new.ids };
    let report = context
        .monitor
        .phase("compare", || diff::compare(&old_side, &new_side, are_ifcs && !args.old.is_dir()));
    report_failures(&report.failures);
    old.note_leftovers("passed over");
    new.note_leftovers("passed over");
    note_unresolved(&report.unresolved, "were not compared");
    for (gap, modules) in &report.gaps {
        let which =
            if modules.len() == 1 { format!("`{}`", modules[0]) } else { counted(modules.len(), "module") };
        console::eprint_note(&format!("in {which}, {}", gap.explanation()));
    }

    let text = match args.output.format(args.format) {
        TextOrJson::Text => emit::exports::diff_text(&report),
        TextOrJson::Json => emit::exports::diff_json(&report),
    };
    console::emit(args.output.output.as_deref(), &text)?;
    Ok(Outcome::unless(!report.failures.is_empty() || report.changes().any(|change| change.is_breaking)))
}

/// Clang and GCC are given the sources as they are now. An old build folder of the same sources would show no difference.
fn refuse_shared_sources(args: &Diff, old: &Interfaces, new: &Interfaces) -> Result<()> {
    let is_same_input = paths::canonical(&args.old).ok() == paths::canonical(&args.new).ok();
    let both = old.modules().zip(new.modules()).filter(|_| !is_same_input);
    match both.and_then(|(old, new)| old.outdated_source_shared_with(new)) {
        Some(source) => Err(Error::in_file(
            &args.old,
            format!(
                "its commands compile {} as it is now, and so can't show an earlier interface\n\
                 give the build of another checkout, or a file that `modscan exports -o released.json` wrote at the release",
                paths::show(paths::shorten(&paths::current_dir(), &source))
            ),
        )),
        None => Ok(()),
    }
}
