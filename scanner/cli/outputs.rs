//! The files that each command writes, and those that it reads without scanning them.

use std::path::{Path, PathBuf};

use super::args::{Command, Output};
use super::console;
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

    /// The files that the arguments name for reading, besides INPUT.
    pub(super) fn side_inputs(&self) -> Vec<&Path> {
        match self {
            Self::Check(check) => Vec::from_iter(check.snapshot.as_deref()),
            Self::Hotspots(hotspots) => Vec::from_iter(hotspots.ninja_log.as_deref()),
            Self::Collate(collate) => Vec::from_iter(collate.list.as_deref()),
            Self::Affected(affected) => affected.changed.iter().map(PathBuf::as_path).collect(),
            _ => Vec::new(),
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
