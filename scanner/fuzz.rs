//! The entry points of the fuzz targets. Each must return, whatever its input.

use std::path::Path;

use crate::bmi;
use crate::bmi::Depth;
use crate::command::Parser;
use crate::introspect::{StdInfo, VersionRange};
pub use crate::source::fuzz::{directives, evaluate};
use crate::util::quoting::Quoting;

/// Reads `data` as a BMI that starts with `signature`.
pub fn bmi(signature: &[u8], data: &[u8]) {
    for depth in [Depth::Inputs, Depth::Verified] {
        bmi::read_bytes([signature, data].concat(), depth);
    }
}

/// Lists and compares the declarations of `data`, taken as an IFC without its signature.
pub fn declarations(data: &[u8]) {
    crate::exports::list_bytes([b"TQE\x1A", data].concat());
}

/// Splits and sorts a command line in every style of quoting.
pub fn command_line(line: &str) {
    for quoting in [Quoting::Shell, Quoting::Response, Quoting::Windows] {
        let mut words = quoting.split(line);
        assert_eq!(quoting.split(&quoting.join(&words)), words);
        // These would open files.
        words.retain(|word| !word.starts_with('@') && !word.contains("module-mapper"));
        if let Ok(command) = Parser::default().parse(Path::new("/absent"), words, None) {
            crate::toolchain::msvc::settings(&command.flags);
            command.flags.words_without_forced_includes();
            command.depfile_path();
        }
    }
}

/// Parses a version range, and a `.stdinfo` file.
pub fn version_range(text: &str) {
    let _ = text.parse::<StdInfo>();
    if let Ok(range) = text.parse::<VersionRange>() {
        assert_eq!(range.to_string().parse::<VersionRange>().ok(), Some(range));
        assert_eq!(range.overlap(&range), Some(range));
    }
}

/// Reads `text` as a Ninja manifest, and as each file that it names.
pub fn ninja_manifest(text: &str) {
    crate::build_model::ninja_reader::read_text(text);
}

/// Reads `data` as each kind of MSBuild's tracking logs.
pub fn tracking_log(data: &[u8]) {
    crate::discover::msbuild::read_bytes(data);
}
