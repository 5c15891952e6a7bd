//! Introspection: which capabilities a tool has, in which versions (C++ Ecosystem draft, clause 6).
//!
//! ```
//! use modscan::introspect::StdInfo;
//!
//! let tool: StdInfo = r#"{"std.info": "[1,2)", "acme.lint": ["1.2", "[2,3]"]}"#.parse()?;
//! assert!(tool.supports("acme.lint", "2.5".parse()?));
//! assert!(!tool.supports("acme.lint", "1.3".parse()?));
//! # Ok::<(), modscan::Error>(())
//! ```

mod version;

use std::collections::BTreeMap;
use std::path::Path;
use std::str::FromStr;

use serde_json::{Map, Value};

pub use self::version::{Version, VersionRange};
use crate::error::{Error, Result};
use crate::util::{files, json};

const SCHEMA: &str =
    "https://raw.githubusercontent.com/cplusplus/ecosystem-is/release/schema/std_info-1.0.0.json";

/// Each is at version 1.0.0. A name may hold no digit, so P1689 is `module_dependencies`.
const CAPABILITIES: &[&str] = &[
    "std.info",
    "modscan.compile.cache",
    "modscan.format.depfile",
    "modscan.format.diagnostics",
    "modscan.format.dot",
    "modscan.format.dyndep",
    "modscan.format.github",
    "modscan.format.graph",
    "modscan.format.html",
    "modscan.format.make",
    "modscan.format.mermaid",
    "modscan.format.module_dependencies",
    "modscan.format.module_map",
    "modscan.format.ninja",
    "modscan.format.sarif",
    "modscan.format.snapshot",
    "modscan.format.units",
    "modscan.read.gcm",
    "modscan.read.ifc",
    "modscan.read.pcm",
    "modscan.read.sources",
];

/// The capabilities of one tool.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct StdInfo {
    capabilities: BTreeMap<String, Vec<VersionRange>>,
}

impl StdInfo {
    /// Reads a `.stdinfo` file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let text = files::read_text(path).map_err(|error| Error::io("read", path, &error))?;
        text.parse().map_err(|error| Error::in_file(path, error))
    }

    /// The names of the capabilities, sorted.
    pub fn capabilities(&self) -> impl Iterator<Item = &str> {
        self.capabilities.keys().map(String::as_str)
    }

    /// The ranges whose union is supported. There are none for an unknown capability.
    pub fn versions(&self, capability: &str) -> &[VersionRange] {
        self.capabilities.get(current_name(capability)).map_or(&[], Vec::as_slice)
    }

    /// Whether the tool has this version of the capability.
    pub fn supports(&self, capability: &str, version: Version) -> bool {
        self.versions(capability).iter().any(|range| range.contains(version))
    }
}

impl FromStr for StdInfo {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let object: Map<String, Value> =
            serde_json::from_str(text).map_err(|error| Error::new(error.to_string()))?;
        let mut capabilities: BTreeMap<String, Vec<VersionRange>> = BTreeMap::new();
        for (name, value) in object.iter().filter(|(name, _)| *name != "$schema") {
            let name = current_name(name);
            check_name(name)?;
            let not_text =
                || Error::new(format!("`{name}` must have a version, a range, or an array of them"));
            for item in value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice) {
                let range = item.as_str().ok_or_else(not_text)?.parse()?;
                capabilities.entry(name.to_owned()).or_default().push(range);
            }
        }
        if !capabilities.contains_key("std.info") {
            return Err(Error::new("the capability `std.info` is missing"));
        }
        Ok(Self { capabilities })
    }
}

/// A later draft spells `std.info` as `std_info`.
fn current_name(name: &str) -> &str {
    if name == "std_info" { "std.info" } else { name }
}

fn check_name(name: &str) -> Result<()> {
    let is_word =
        |word: &str| !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'_');
    if name.contains('.') && name.split('.').all(is_word) {
        return Ok(());
    }
    Err(Error::new(format!(
        "`{name}` is not a capability: expected two or more names of a-z and _, joined by dots"
    )))
}

/// modscan's own introspection object. Giving ranges announces the full level (6.10).
pub(crate) fn own_json() -> String {
    let capabilities = CAPABILITIES.iter().map(|&name| (name, "[1.0.0]"));
    json::pretty(&capabilities.chain([("$schema", SCHEMA)]).collect::<BTreeMap<_, _>>())
}

/// Checks a consumer's `CAPABILITY=VERSION` (6.12).
pub(crate) fn declare(declaration: &str) -> Result<()> {
    let Some((name, version)) = declaration.split_once('=') else {
        return Err(Error::new(format!("`{declaration}` is not a declaration: expected CAPABILITY=VERSION")));
    };
    check_name(current_name(name))?;

    let own: StdInfo = own_json().parse()?;
    let version: Version = version.parse()?;
    match own.versions(name).first() {
        _ if own.supports(name, version) => Ok(()),
        Some(range) => Err(Error::new(format!("modscan supports `{name}` in {range}, not {version}"))),
        None => {
            Err(Error::new(format!("modscan has no capability `{name}`; --std-info lists those that it has")))
        }
    }
}
