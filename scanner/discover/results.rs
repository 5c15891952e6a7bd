//! What a scan has gathered.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::packages::Installed;
use crate::bmi;
use crate::command::Command;
use crate::command::link::Link;
use crate::diagnostic::{Diagnostic, Failure, Severity};
use crate::error::Result;
use crate::outputs::Outputs;
use crate::source::trace::Views;
use crate::unit::Unit;
use crate::util::Set;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum LoggedBmi {
    /// The build makes it, from a source outside the tree such as the toolset's `std.ixx`.
    Current,
    SourceGone,
    /// The build now makes another BMI of its source.
    Superseded,
}

/// The units that were read, and the files that gave none.
#[derive(Debug, Default, Clone)]
pub(crate) struct ScanResults {
    pub(crate) units: Vec<Unit>,
    pub(crate) failures: Vec<Failure>,
    /// The command of every source, whether or not it could be scanned.
    pub(crate) commands: Vec<Arc<Command>>,
    /// The commands that compile a `.pcm` to an object. They have no source, so they are no units.
    pub(crate) bmi_compiles: Vec<Arc<Command>>,
    /// What the `reads` of the units refer to.
    pub(crate) views: Arc<Views>,
    /// The links among the entries of the databases.
    pub(crate) links: Vec<Link>,
    /// What the packages among the inputs add to a build.
    pub(crate) installed: Installed,
    /// The commands come from one that was given for whole folders, and from no build.
    pub(crate) has_template: bool,
    /// `--include` or `--exclude` may have left out part of the build.
    pub(crate) is_filtered: bool,
    /// The folders that were searched for BMIs, and those of the BMIs that were named.
    pub(crate) bmi_roots: Vec<PathBuf>,
    /// The files in those folders in which a build may have recorded what it read and wrote.
    pub(crate) evidence: Vec<PathBuf>,
    /// The sources that were passed over, because their folder also holds BMIs.
    pub(crate) passed_over: Vec<PathBuf>,
    /// The BMIs that MSBuild's logs name as outputs, and whose sources were not scanned.
    pub(crate) logged_bmis: Vec<(PathBuf, LoggedBmi)>,
    /// The intermediate folder of each logged project, with the version of the toolset that last built it.
    pub(crate) logged_toolsets: Vec<(PathBuf, String)>,
}

impl ScanResults {
    pub(super) fn add(&mut self, result: Result<impl IntoIterator<Item = Unit>, Box<Failure>>) {
        match result {
            Ok(units) => {
                for unit in units {
                    self.failures.extend(bmi::unread_imports(&unit));
                    self.units.push(unit);
                }
            }
            Err(failure) => self.failures.push(*failure),
        }
    }

    pub(super) fn fail(&mut self, diagnostic: Diagnostic) {
        self.failures.push(Failure { diagnostic, provides: None });
    }

    pub(super) fn absorb(&mut self, mut other: Self) {
        if self.units.is_empty() {
            self.units = other.units;
        } else {
            self.units.append(&mut other.units);
        }
        self.failures.append(&mut other.failures);
    }

    /// What is wrong with each file that gave no unit.
    pub(crate) fn diagnostics(&self) -> impl Iterator<Item = &Diagnostic> {
        self.failures.iter().map(|failure| &failure.diagnostic)
    }

    pub(crate) fn has_errors(&self) -> bool {
        self.diagnostics().any(|diagnostic| diagnostic.severity == Severity::Error)
    }

    /// Whether some input gave no command at all, as an entry whose response file is gone does.
    pub(crate) fn has_failure_without_command(&self) -> bool {
        let errors = self.diagnostics().filter(|diagnostic| diagnostic.severity == Severity::Error).count();
        let scanned_commands = self.units.iter().filter(|unit| unit.command.is_some()).count();
        errors > self.commands.len().saturating_sub(scanned_commands)
    }

    /// Fails if one of the files that were read is among the `outputs`.
    pub(crate) fn refuse_outputs(&self, outputs: &Outputs) -> Result<()> {
        if outputs.is_empty() {
            return Ok(());
        }
        outputs.refuse_inputs(self.units.iter().filter(|unit| unit.command.is_none()).map(Unit::path))?;
        outputs.refuse_inputs(self.commands.iter().flat_map(|command| command.named_inputs()))?;
        outputs.refuse_inputs(self.diagnostics().map(Diagnostic::path))?;
        outputs.refuse_inputs(
            self.passed_over.iter().chain(&self.installed.files).chain(&self.installed.libraries),
        )?;

        if outputs.may_be_header() {
            let headers = self.units.iter().flat_map(|unit| &unit.headers);
            outputs.refuse_inputs(headers.map(|header| &**header).collect::<Set<&Path>>())?;
        }
        Ok(())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.units.is_empty() && !self.has_errors()
    }
}
