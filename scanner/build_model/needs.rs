//! What a caller needs to know of a build, and the scan that this takes.

use crate::bmi::Depth;
use crate::discover::{Implied, ScanOptions};
use crate::source::{self, Headers};

/// Why the model is made.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// To judge the build on disk, or to answer questions about it.
    Judge,
    /// To write a build from the commands. What an earlier build of them left behind counts for nothing, or the
    /// choices of that build would outlive a change of the commands.
    Plan,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Needs {
    pub(crate) purpose: Purpose,
    /// How much to read of each BMI. From [`Depth::Inputs`] on, the model also gathers the files that were read
    /// for each.
    pub(crate) depth: Depth,
    /// The headers of every source.
    pub(crate) headers: bool,
    /// The BMIs that the commands wrote, even if the input is only a compile database.
    pub(crate) outputs: bool,
    /// The objects, with their order and their links.
    pub(crate) links: bool,
    /// The trace of each source.
    pub(crate) traces: bool,
    /// BMIs may be built from the commands, so GCC's are scanned with its modules turned on.
    pub(crate) builds_bmis: bool,
}

impl Needs {
    /// What `check` needs.
    pub(crate) const CHECK: Self = Self { links: true, traces: true, ..Self::new(Depth::Verified) };

    /// What the writer of a build needs.
    pub(crate) const PLAN: Self = Self { purpose: Purpose::Plan, headers: true, ..Self::new(Depth::Imports) };

    pub(crate) const fn new(depth: Depth) -> Self {
        Self {
            purpose: Purpose::Judge,
            depth,
            headers: false,
            outputs: false,
            links: false,
            traces: false,
            builds_bmis: false,
        }
    }

    /// How to scan for such a model.
    pub(crate) fn scan_options(self) -> ScanOptions {
        let headers = if self.headers || self.outputs { Headers::Always } else { Headers::Never };
        ScanOptions {
            depth: self.depth,
            source: source::Options { headers, ..source::Options::default() },
            implied: Implied::Add,
            with_logs: self.purpose == Purpose::Judge,
            with_traces: self.traces,
            with_gcc_modules: self.purpose == Purpose::Plan || self.builds_bmis,
        }
    }
}
