//! The files that each command writes, and those that it reads without scanning them.

use std::path::{Path, PathBuf};

use super::args::{Command, Output, ScanFormat};
use super::console;
use crate::error::Result;
use crate::outputs::foreign;
use crate::util::paths;

impl Command {
    /// The files that the arguments name for writing.
    pub(super) fn outputs(&self) -> Vec<PathBuf> {
        let mut outputs = Vec::from_iter(self.output().and_then(|output| output.output.clone()));
        match self {
            Self::Scan(scan) => outputs.extend(scan.depfile.clone()),
            Self::Snapshot(snapshot) => outputs.push(snapshot.output.clone()),
            Self::Collate(collate) => outputs.push(collate.dyndep.clone()),
            Self::Ninja(ninja) => {
                outputs.push(ninja.output.clone());
                outputs.extend(ninja.link.as_ref().map(|program| paths::dir_of(&ninja.output).join(program)));
            }
            _ => {}
        }
        outputs.retain(|path| console::file(Some(path)).is_some());
        outputs
    }

    /// Fails if an output exists that a person or another tool may have written, unless `--force` is given.
    pub(super) fn refuse_foreign_outputs(&self) -> Result<()> {
        if self.is_forced() {
            return Ok(());
        }
        self.outputs().iter().try_for_each(|path| foreign::refuse_by_name(path))?;

        // People write Ninja files and Make fragments under any name, and ours are marked.
        match self {
            Self::Ninja(ninja) => foreign::refuse_unmarked(&ninja.output),
            Self::Scan(scan) if scan.output.format(scan.format) == ScanFormat::Make => {
                console::file(scan.output.output.as_deref()).map_or(Ok(()), foreign::refuse_unmarked)
            }
            _ => Ok(()),
        }
    }

    /// The files that the arguments name for reading, besides INPUT.
    pub(super) fn side_inputs(&self) -> Vec<&Path> {
        match self {
            Self::Check(check) => Vec::from_iter(check.snapshot.as_deref()),
            Self::Hotspots(hotspots) => Vec::from_iter(hotspots.ninja_log.as_deref()),
            Self::Collate(collate) => {
                collate.list.iter().chain(&collate.providers).map(PathBuf::as_path).collect()
            }
            Self::Affected(affected) => {
                affected.changed.iter().chain(&affected.base).map(PathBuf::as_path).collect()
            }
            Self::Exports(exports) => exports.against.iter().map(PathBuf::as_path).collect(),
            Self::Diff(diff) => vec![&diff.old, &diff.new],
            _ => Vec::new(),
        }
    }

    fn is_forced(&self) -> bool {
        match self {
            Self::Snapshot(args) => args.force,
            Self::Collate(args) => args.force,
            Self::Ninja(args) => args.force,
            _ => self.output().is_some_and(|output| output.force),
        }
    }

    fn output(&self) -> Option<&Output> {
        match self {
            Self::Scan(args) => Some(&args.output),
            Self::Check(args) => Some(&args.output),
            Self::Graph(args) => Some(&args.output),
            Self::Why(args) => Some(&args.output),
            Self::Affected(args) => Some(&args.output),
            Self::Hotspots(args) => Some(&args.output),
            Self::Inspect(args) => Some(&args.output),
            Self::Exports(args) => Some(&args.output),
            Self::WhoExports(args) => Some(&args.output),
            Self::Diff(args) => Some(&args.output),
            _ => None,
        }
    }
}
