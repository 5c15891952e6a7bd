//! A compile database for clangd and clang-tidy, and the BMIs that it needs.
//!
//! Those tools read only BMIs of their own Clang version. So the project's commands are translated for that
//! Clang (`translate`), scanned, and given BMIs of their own (`classes`, `project`), which are then built (`build`).
//! `preamble` and `preamble_header` help clangd with the sources whose leading headers import modules.

mod build;
mod classes;
mod database;
mod inputs;
mod preamble;
mod preamble_header;
mod project;
mod providers;
mod translate;
mod words;

use std::path::PathBuf;

pub(crate) use self::build::Summary;
pub(crate) use self::database::Database;
pub(crate) use self::inputs::complete;
pub(crate) use self::preamble_header::Treatment;
pub(crate) use self::project::Project;
use crate::error::{Error, Result};
use crate::toolchain::process;
use crate::util::paths;

/// The tools that lead to the editor's Clang, in the order of preference.
const TOOLS: [&str; 3] = ["clangd", "clang-tidy", "clang++"];

/// The Clang that `given` names, or else the one that is installed beside clangd.
pub(crate) fn find_clang(given: Option<&str>) -> Result<PathBuf> {
    let here = paths::current_dir();
    if let Some(name) = given {
        return process::find_program(name, &here)
            .ok_or_else(|| Error::new(format!("--clang: cannot find the program {name}")));
    }

    let Some(tool) =
        TOOLS.iter().find_map(|name| process::find_program(name, &here).or_else(|| newest_version(name)))
    else {
        return Err(Error::new(
            "neither clangd nor Clang is on the path; name your editor's Clang with --clang",
        ));
    };
    // Distributions link `clangd` to a folder that holds all the programs of one version.
    let real = paths::canonical(&tool).unwrap_or_else(|_| tool.clone());
    let beside = |name: &&str| process::find_program(&paths::show(&real.with_file_name(name)), &here);
    ["clang++", "clang"].iter().find_map(beside).ok_or_else(|| {
        Error::in_file(
            &tool,
            "there is no Clang beside this program; name one of the same version with --clang",
        )
    })
}

/// The program on the path that is named like `clangd-22`, with the highest number.
fn newest_version(name: &str) -> Option<PathBuf> {
    let variable = std::env::var_os("PATH")?;
    let entries = std::env::split_paths(&variable).flat_map(std::fs::read_dir).flatten().flatten();
    let with_version = entries.filter_map(|entry| {
        let version: u32 = entry.file_name().to_str()?.strip_prefix(name)?.strip_prefix('-')?.parse().ok()?;
        Some((std::cmp::Reverse(version), entry.path()))
    });
    with_version.min_by_key(|(version, _)| *version).map(|(_, path)| path)
}
