//! `scan --format json` and `inspect --format json`.

use std::borrow::Cow;

use serde::Serialize;

use crate::unit::{Import, Kind, Unit};
use crate::util::{json, paths};

#[derive(Serialize)]
pub(super) struct Entry<'a> {
    path: Cow<'a, str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    member: Option<&'a str>,
    format: &'static str,
    format_version: Option<&'a str>,
    kind: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    is_interface: Option<bool>,
    name: Option<&'a str>,
    source: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    output: Option<&'a str>,
    arch: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    target: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    abi: Option<u8>,
    dialect: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    compiler: Option<String>,
    options: Vec<&'a str>,
    imports: Vec<&'a str>,
    reexports: Vec<&'a str>,
    /// Those of the imports and re-exports that are header units, since `<vector>` and `vector` read alike.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    header_units: Vec<&'a str>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    uncertain: Vec<&'a str>,
    #[serde(skip_serializing_if = "<[String]>::is_empty")]
    tools: &'a [String],
    #[serde(skip_serializing_if = "Vec::is_empty")]
    inputs: Vec<Input<'a>>,
    #[serde(skip_serializing_if = "<[String]>::is_empty")]
    unread: &'a [String],
}

#[derive(Serialize)]
struct Input<'a> {
    path: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    hash: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    size: Option<u64>,
}

/// Gives the files that each BMI was built from only `with_inputs`.
pub(crate) fn render(units: &[Unit], with_inputs: bool) -> String {
    json::with_array(r#""version": 1"#, "units", units.len(), |index| entry(&units[index], with_inputs))
}

pub(super) fn entry(unit: &Unit, with_inputs: bool) -> Entry<'_> {
    let targets = |wanted: fn(&Import) -> bool| {
        unit.imports.iter().filter(|import| wanted(import)).map(Import::target).collect()
    };
    let inputs = unit.inputs.iter().filter(|_| with_inputs).map(|input| Input {
        path: &input.path,
        hash: input.hash.map(|hash| hash.to_string()),
        size: input.size,
    });
    let settings = &unit.settings;
    Entry {
        path: paths::show(&unit.path),
        member: unit.member.as_deref(),
        format: unit.format.name(),
        format_version: settings.format_version.as_deref(),
        kind: unit.kind.name(),
        is_interface: (unit.kind == Kind::Partition).then_some(unit.is_interface),
        name: unit.name.as_deref(),
        source: unit.source.as_deref(),
        output: unit.output.as_deref(),
        arch: settings.arch.name(),
        target: settings.target.as_deref(),
        abi: settings.abi,
        dialect: settings.dialect.map(|dialect| dialect.0),
        compiler: settings.compiler_name(),
        options: settings.worded().collect(),
        imports: targets(|import| !import.reexported),
        reexports: targets(|import| import.reexported),
        header_units: targets(Import::is_header),
        uncertain: targets(|import| import.uncertain),
        tools: &settings.tools,
        inputs: inputs.collect(),
        unread: &unit.unread,
    }
}
