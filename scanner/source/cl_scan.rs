//! Lets cl.exe scan its own units where it is installed, since it can't be asked for its macros.

use std::path::Path;
use std::sync::Arc;

use super::{Headers, Job};
use crate::command::Command;
use crate::command::flags::{Driver, Role};
use crate::monitor::Monitor;
use crate::p1689::read;
use crate::toolchain::{msvc, process};
use crate::unit::{Kind, Unit};
use crate::util::any_case::true_case;
use crate::util::{Map, paths};

/// What cl.exe has said of each unit, by the address of its command.
pub(crate) struct ClScans(Map<usize, Result<msvc::Report, String>>);

impl ClScans {
    /// Scans all the jobs that are cl.exe's at once, so that they can share launches.
    pub(crate) fn run(jobs: &[Job], headers: Headers, monitor: &Monitor) -> Self {
        let mut is_installed: Map<usize, bool> = Map::default();
        let mut is_for_cl = |command: &Command| {
            let flags = &command.flags;
            flags.driver == Driver::Msvc
                && flags.role != Role::Other
                && *is_installed
                    .entry(Arc::as_ptr(flags).addr())
                    .or_insert_with(|| process::find_compiler(flags).is_ok())
        };
        let commands: Vec<&Command> = jobs
            .iter()
            .filter_map(Job::command)
            .map(|command| &**command)
            .filter(|command| is_for_cl(command))
            .collect();
        if commands.is_empty() {
            return Self(Map::default());
        }

        // cl.exe has no flag for a depfile, so `Headers::ForDepfiles` never applies.
        let reports = msvc::scan(&commands, headers == Headers::Always, monitor);
        Self(commands.into_iter().map(|command| std::ptr::from_ref(command).addr()).zip(reports).collect())
    }

    /// Fills in `unit`, if cl.exe has scanned it. `here` is the working folder.
    pub(crate) fn describe(
        &self,
        command: &Command,
        here: &Path,
        unit: &mut Unit,
    ) -> Option<Result<(), String>> {
        let report = self.0.get(&std::ptr::from_ref(command).addr())?;
        Some(report.as_ref().map_err(String::clone).and_then(|report| describe(report, here, unit)))
    }
}

fn describe(report: &msvc::Report, here: &Path, unit: &mut Unit) -> Result<(), String> {
    let mut rules = read::parse(&unit.path, &report.p1689)?;
    let scanned =
        rules.pop().filter(|_| rules.is_empty()).ok_or("/scanDependencies did not give exactly one rule")?;

    unit.kind = scanned.kind;
    unit.name = scanned.name;
    unit.is_interface = scanned.is_interface;
    unit.imports = scanned.imports;
    unit.headers = report.headers.iter().map(|header| header.as_path().into()).collect();

    // cl.exe writes its paths in lower case, and builds compare them as text.
    for header in unit.imports.iter_mut().filter_map(|import| import.header.as_mut()) {
        *header = paths::show(&true_case(Path::new(header))).into_owned();
    }
    if let Some(header) = scanned.source.filter(|_| unit.kind == Kind::Header) {
        let header = true_case(Path::new(&header));
        unit.path = paths::shorten(here, &header).to_owned();
        unit.name = Some(paths::show(&header).into_owned());
        unit.source = unit.name.clone();
    }
    Ok(())
}
