//! The introspection options, whose spellings are the Ecosystem draft's rather than clap's.

use std::ffi::OsString;
use std::path::PathBuf;

use super::console;
use crate::error::{Error, Result};
use crate::introspect;
use crate::outputs::foreign;
use crate::util::paths;

/// Carries out the introspection options and takes them out of `args`. Gives false if they were all
/// that was asked for.
pub(super) fn handle(args: &mut Vec<OsString>) -> Result<bool> {
    let mut asked = false;
    let mut declared = false;
    let mut output: Option<PathBuf> = None;

    // The words after `--` are a compiler's.
    let mut index = 1;
    while let Some(arg) = args.get(index).filter(|&arg| arg != "--") {
        let arg = arg.as_encoded_bytes();
        let value = |long: &str, short: &str| {
            arg.strip_prefix(long.as_bytes()).or(arg.strip_prefix(short.as_bytes()))
        };
        if arg == b"--std-info" || arg == b"-std-info" {
            if std::mem::replace(&mut asked, true) {
                return Err(Error::new("--std-info may be given only once without a declaration"));
            }
        } else if let Some(declaration) = value("--std-info=", "-std-info:") {
            introspect::declare(&String::from_utf8_lossy(declaration))?;
            declared = true;
        } else if let Some(file) = value("--std-info-out=", "-std-info-out:") {
            if file.is_empty() || output.replace(paths::from_bytes(file).into_owned()).is_some() {
                return Err(Error::new("--std-info-out takes one file name, or `-` for standard output"));
            }
        } else {
            index += 1;
            continue;
        }
        args.remove(index);
    }

    let has_command = args.len() > 1;
    if asked || output.is_some() || (declared && !has_command) {
        output.as_deref().map_or(Ok(()), foreign::refuse_by_name)?;
        console::emit(output.as_deref(), &introspect::own_json())?;
        return Ok(has_command);
    }
    Ok(true)
}
