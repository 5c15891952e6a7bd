//! Scans the sources that were found, and then the providers that turn out to be needed.

use std::sync::Arc;

use super::finder::Finder;
use super::{Implied, gcc_modules, implied};
use crate::bmi::Depth;
use crate::settings::Format;
use crate::source::{self, BareDir, Headers, Job};

impl Finder<'_> {
    pub(super) fn scan_sources(&mut self) {
        let mut jobs = std::mem::take(&mut self.jobs);
        if jobs.is_empty() {
            return;
        }

        for job in &mut jobs {
            if let Job::Command(command) = job {
                implied::locate_source(command, self.context);
            }
        }
        if self.scan_options.with_gcc_modules {
            gcc_modules::enable(&mut jobs, self.context);
        }

        // The headers that a command reads are among the inputs of its BMI.
        let may_have_bmis = self.scan_options.depth >= Depth::Inputs && !self.scanned.bmi_roots.is_empty();
        if may_have_bmis && jobs.iter().any(|job| job.command().is_some()) {
            self.scan_options.source.headers = Headers::Always;
        }

        self.scan(&jobs);
        implied::link_partition_implementations(&mut self.scanned.units);
        self.logged.complete(&mut self.scanned.units);

        if self.scan_options.with_logs {
            self.add_unbuilt_providers();
        }
        if self.scan_options.implied >= Implied::Locate {
            self.add_standard_modules();
        }
    }

    fn scan(&mut self, jobs: &[Job]) {
        let views = self.scan_options.with_traces.then_some(&*self.scanned.views);
        let scan = || source::scan_and_trace(jobs, self.scan_options.source, views, self.context);
        let results = self.context.monitor.phase("scan sources", scan);

        self.scanned.commands.extend(jobs.iter().filter_map(Job::command).cloned());
        self.scanned.units.reserve(results.len());
        results.into_iter().for_each(|result| self.scanned.add(result.map(Some)));
    }

    /// Adds the modules that are newer than MSBuild's logs. Each round adds what the last one imports.
    fn add_unbuilt_providers(&mut self) {
        loop {
            let files = self.logged.unbuilt_providers(&self.scanned);
            if files.is_empty() {
                return;
            }
            let dir = Arc::new(BareDir::default());
            self.scan(&files.into_iter().map(|file| Job::Bare(file, dir.clone())).collect::<Vec<_>>());
        }
    }

    fn add_standard_modules(&mut self) {
        if !self.scanned.units.iter().any(|unit| unit.format == Format::Source) {
            return;
        }
        let mut commands = implied::standard_modules(&mut self.scanned.units, self.context, &self.parser);
        if self.request.with_library {
            commands = implied::whole_library(&self.scanned.units, self.context, &self.parser);
        }
        if self.scan_options.implied == Implied::Add && !commands.is_empty() {
            self.scan(&commands.into_iter().map(Job::Command).collect::<Vec<_>>());
        }
    }
}
