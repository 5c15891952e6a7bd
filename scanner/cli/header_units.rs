//! `header-units`: two compiler launchers that builds run. Users do not call them.

use std::path::PathBuf;

use super::{Outcome, console};
use crate::context::Context;
use crate::error::Result;
use crate::header_units;

#[derive(Debug, clap::Subcommand)]
pub(super) enum Launcher {
    /// Build the header units that a command's source imports
    Build {
        /// The response file that the build will copy the command's output to
        #[arg(long, value_name = "FILE")]
        response_file: PathBuf,
        /// A word to put before each compiler
        #[arg(long, value_name = "WORD", allow_hyphen_values = true)]
        launcher: Vec<String>,
        #[arg(last = true, required = true)]
        command: Vec<String>,
    },
    /// Run GCC with its header units added to its mapper
    Map {
        #[arg(last = true, required = true)]
        command: Vec<String>,
    },
}

pub(super) fn run(launcher: Launcher, context: &Context<'_>) -> Result<Outcome> {
    let has_succeeded = match launcher {
        Launcher::Build { response_file, launcher, command } => {
            let report = header_units::build(&response_file, &launcher, &command, context)?;
            console::eprint_diagnostics(report.failures.iter().map(|failure| &failure.diagnostic));
            console::eprint(&report.messages);
            report.has_succeeded
        }
        Launcher::Map { command } => header_units::map(command, context)?,
    };
    Ok(Outcome::unless(!has_succeeded))
}
