//! Judges a build: whether every import can be met, whether its units fit together and make the program that
//! was meant, and whether its BMIs are fresh.

pub(crate) mod accept;
mod compat;
pub(crate) mod expect;
pub(crate) mod fix;
pub(crate) mod freshness;
pub(crate) mod imports;
mod links;
pub(crate) mod locate;
mod lookup;
mod order;
mod program;
mod providers;
pub(crate) mod unsafe_cache;

use std::str::FromStr;

use self::freshness::snapshot;
use crate::build_model::Build;
use crate::build_model::path_map::Locator;
use crate::context::Context;
use crate::diagnostic::{Code, Diagnostic, Severity};
use crate::settings::Arch;
use crate::util::Set;

/// What `--allow` and `--deny` name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Selector {
    Code(Code),
    Warnings,
}

impl FromStr for Selector {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text {
            "warnings" => Ok(Self::Warnings),
            code => code.parse().map(Self::Code),
        }
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Options {
    pub(crate) allow: Vec<Selector>,
    pub(crate) deny: Vec<Selector>,
    pub(crate) exceptions: accept::Exceptions,
    /// Report what GCC or Clang would refuse, whichever of them a command names.
    pub(crate) is_portable: bool,
    pub(crate) expect_arch: Option<Arch>,
    pub(crate) expect_dialect: Option<expect::Wanted>,
    pub(crate) snapshot: Option<snapshot::Snapshot>,
}

impl Options {
    /// A code that is named outranks `warnings`, and `--deny` outranks `--allow`.
    fn weigh(&self, diagnostic: Diagnostic) -> Option<Diagnostic> {
        let warning = (diagnostic.severity == Severity::Warning).then_some(Selector::Warnings);
        for selector in [Selector::Code(diagnostic.code)].into_iter().chain(warning) {
            if self.deny.contains(&selector) {
                return Some(Diagnostic { severity: Severity::Error, ..diagnostic });
            }
            if self.allow.contains(&selector) {
                return None;
            }
        }
        Some(diagnostic)
    }
}

/// The outcome of a check.
#[derive(Debug)]
pub(crate) struct Findings {
    /// Errors first, then warnings, then notes.
    pub(crate) diagnostics: Vec<Diagnostic>,
    pub(crate) checked: usize,
    /// The units whose freshness could not be judged, and the files that gave no unit.
    pub(crate) unjudged: usize,
}

impl Findings {
    pub(crate) fn count(&self, severity: Severity) -> usize {
        self.diagnostics.iter().filter(|diagnostic| diagnostic.severity == severity).count()
    }
}

pub(crate) fn check(
    build: &Build<'_>,
    options: &Options,
    locator: &Locator<'_>,
    context: &Context<'_>,
) -> Findings {
    let monitor = context.monitor;
    let mut diagnostics: Vec<Diagnostic> =
        build.failures.iter().map(|failure| failure.diagnostic.clone()).collect();
    let failed = diagnostics.iter().filter(|diagnostic| diagnostic.severity == Severity::Error).count();

    monitor.phase("check imports", || {
        diagnostics.extend(imports::check_nodes(build));
        diagnostics.extend(lookup::check(build, locator));
        providers::check(build, locator, &mut diagnostics);
    });
    let (note, unflagged) = providers::without_module_flags(build).unzip();
    diagnostics.extend(note);
    monitor.phase("check links", || {
        diagnostics.extend(order::check(build, locator));
        diagnostics.extend(links::check(build, locator));
    });
    monitor.phase("check program", || program::check(build, options.is_portable, locator, &mut diagnostics));
    monitor.phase("check settings", || {
        diagnostics.extend(build.nodes.units().iter().flat_map(|unit| expect::check(unit, options)));
        diagnostics.extend(build.nodes.units().iter().filter_map(crate::source::dialect_lacks_modules));
        diagnostics.extend(compat::check_nodes(build, context));
        diagnostics.extend(unsafe_cache::check(build, context));
        add_faults_of_outputs(&mut diagnostics, build, options, context);
    });
    diagnostics.extend(missing_verdicts(build, context));
    let freshness =
        monitor.phase("check freshness", || freshness::check(build, options.snapshot.as_ref(), locator));
    diagnostics.extend(freshness.diagnostics);

    options.exceptions.apply(&mut diagnostics, build);
    let mut diagnostics: Vec<Diagnostic> =
        diagnostics.into_iter().filter_map(|found| options.weigh(found)).collect();
    diagnostics.extend(nothing_judged(build));
    diagnostics.sort();
    diagnostics.dedup();
    Findings {
        diagnostics,
        checked: build.nodes.units().len(),
        unjudged: freshness.unjudged + failed + unflagged.unwrap_or(0),
    }
}

/// A compiler that broke down in a trial has neither accepted nor refused an import.
fn missing_verdicts(build: &Build<'_>, context: &Context<'_>) -> Option<Diagnostic> {
    let cause = context.toolchains.missing_verdicts().into_iter().next()?;
    let headline = format!("something could not be judged, because {cause}");
    Some(
        Diagnostic::new(Severity::Warning, Code::Unverified, &build.nodes.units().first()?.path, headline)
            .with_help("check again; the machine may have been short of memory"),
    )
}

/// A gate must not pass on a folder in which every BMI has been set aside, whichever codes it allows.
fn nothing_judged(build: &Build<'_>) -> Option<Diagnostic> {
    let (first, _) = build.leftovers.first().filter(|_| build.nodes.units().is_empty())?;
    let headline = "no unit was judged, since every BMI among the inputs is left over";
    Some(
        Diagnostic::new(Severity::Error, Code::Unverified, &first.path, headline)
            .with_help("build first, or give the folder of today's build"),
    )
}

/// Judges the BMIs that steps wrote. A source and its BMI are one node, so a fault that has been found
/// in the one is not reported again for the other.
fn add_faults_of_outputs(
    diagnostics: &mut Vec<Diagnostic>,
    build: &Build<'_>,
    options: &Options,
    context: &Context<'_>,
) {
    let mut faults = imports::check_outputs(build);
    faults.extend(compat::check_outputs(build, context));
    faults.extend(build.outputs().flat_map(|(bmi, _)| expect::check(build.bmis().unit(bmi), options)));

    let known: Set<&str> = diagnostics.iter().map(|diagnostic| &*diagnostic.headline).collect();
    faults.retain(|fault| !known.contains(&*fault.headline));
    diagnostics.append(&mut faults);
}
