//! `check`.

use super::model::gather_build;
use super::{Outcome, args, console};
use crate::build_model::path_map::Locator;
use crate::build_model::{Build, Needs};
use crate::check::freshness::snapshot::Snapshot;
use crate::check::{self, Findings};
use crate::context::Context;
use crate::diagnostic::Severity;
use crate::discover::Request;
use crate::error::{Error, Result};
use crate::report;
use crate::util::counted;

pub(super) fn run(args: args::Check, context: &Context<'_>) -> Result<Outcome> {
    let locator = args.sources.locator()?;
    let output = args.output.output.as_deref();
    let format = args.output.format(args.format);
    let options = check::Options {
        allow: args.allow,
        deny: args.deny,
        exceptions: args.exceptions,
        is_portable: args.portable,
        expect_arch: args.expect_arch,
        expect_dialect: args.expect_dialect,
        snapshot: args.snapshot.as_deref().map(Snapshot::read).transpose()?,
    };

    let request: Request = args.input.into();
    let needs = Needs { outputs: options.snapshot.is_some() || args.fix, ..Needs::CHECK };
    let mut build = gather_build(&request, needs, &locator, context)?;
    if build.unread_outputs > 0 && !args.fix {
        console::eprint_note(&format!(
            "only the commands were judged, and not the {} that they have built; give the build folder as an input too",
            counted(build.unread_outputs, "BMI")
        ));
    }
    let mut findings = check::check(&build, &options, &locator, context);

    // What the deletions have not cured is found by a second look. A folder that has lost all its BMIs has nothing left.
    if args.fix && delete_outdated(&build, &findings, &locator)? {
        let has_bmis_left = build.scanned.units.iter().any(|unit| unit.format.is_bmi() && unit.path.exists());
        if has_bmis_left || !build.scanned.commands.is_empty() {
            let locator = args.sources.locator()?;
            build = gather_build(&request, needs, &locator, context)?;
            findings = check::check(&build, &options, &locator, context);
        } else {
            findings.diagnostics.retain(|found| found.path.exists());
        }
    }

    if matches!(format, report::Format::Sarif | report::Format::Github) {
        check::locate::in_sources(&mut findings.diagnostics, &build, &locator);
    }
    let emit = if format == report::Format::Text { console::emit_styled } else { console::emit };
    context.monitor.phase("write", || emit(output, &report::render(&findings, format)))?;
    Ok(Outcome::unless(findings.count(Severity::Error) > 0))
}

/// Deletes and names the files that `--fix` is for, and returns whether there were any.
fn delete_outdated(build: &Build<'_>, findings: &Findings, locator: &Locator<'_>) -> Result<bool> {
    let files = check::fix::files_to_delete(build, &findings.diagnostics, locator);
    for file in &files {
        std::fs::remove_file(file).map_err(|error| Error::io("delete", file, &error))?;
        console::eprint(&format!("deleted {}\n", report::text::escape_controls(&locator.show(file))));
    }
    if !files.is_empty() {
        console::eprint_note(&format!("deleted {}; build again", counted(files.len(), "file")));
    }
    Ok(!files.is_empty())
}
