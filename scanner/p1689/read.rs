//! Reading P1689 files from any scanner, and MSVC's `/sourceDependencies:directives` form.

use std::path::Path;

use serde::Deserialize;

use crate::command::flags::Lookup;
use crate::settings::Format;
use crate::unit::{Import, Kind, Unit, is_header_name, merge_imports};

#[derive(Deserialize)]
struct File {
    version: Option<u32>,
    rules: Option<Vec<Rule>>,
    #[serde(rename = "Data")]
    data: Option<MsvcData>,
}

#[derive(Deserialize, Default)]
#[serde(rename_all = "kebab-case", default)]
struct Rule {
    work_directory: Option<String>,
    primary_output: Option<String>,
    provides: Vec<Module>,
    requires: Vec<Module>,
}

#[derive(Deserialize, Default)]
#[serde(rename_all = "kebab-case")]
struct Module {
    logical_name: String,
    source_path: Option<String>,
    compiled_module_path: Option<String>,
    #[serde(default)]
    unique_on_source_path: bool,
    is_interface: Option<bool>,
    lookup_method: Option<Method>,
    #[serde(default, rename = "_modscan_uncertain")]
    uncertain: bool,
}

#[derive(Deserialize, Clone, Copy)]
#[serde(rename_all = "kebab-case")]
enum Method {
    ByName,
    IncludeAngle,
    IncludeQuote,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct MsvcData {
    source: String,
    #[serde(default)]
    provided_module: String,
    #[serde(default)]
    imported_modules: Vec<String>,
    #[serde(default)]
    imported_header_units: Vec<String>,
}

impl From<MsvcData> for Rule {
    fn from(data: MsvcData) -> Self {
        let named = |logical_name| Module { logical_name, ..Module::default() };
        let header = |path| Module { unique_on_source_path: true, ..named(path) };
        let provided = Module { source_path: Some(data.source), ..named(data.provided_module) };
        let headers = data.imported_header_units.into_iter().map(header);
        Self {
            provides: [provided].into_iter().filter(|module| !module.logical_name.is_empty()).collect(),
            requires: data.imported_modules.into_iter().map(named).chain(headers).collect(),
            ..Self::default()
        }
    }
}

/// A unit for each rule. The error is the cause, without the path.
pub(crate) fn parse(path: &Path, text: &str) -> Result<Vec<Unit>, String> {
    let file: File = serde_json::from_str(text).map_err(|error| format!("not valid P1689: {error}"))?;
    let rules = match (file.version, file.rules, file.data) {
        // GCC 14 writes version 0.
        (Some(0 | 1), Some(rules), _) => rules,
        (Some(version), Some(_), _) => {
            return Err(format!("it has P1689 version {version}, and modscan reads version 1"));
        }
        (_, _, Some(data)) => vec![data.into()],
        _ => return Err("not valid P1689: `version` or `rules` is missing".to_owned()),
    };
    let has_several = rules.len() > 1;
    rules.into_iter().map(|rule| unit(path, rule, has_several)).collect()
}

fn unit(path: &Path, mut rule: Rule, has_several: bool) -> Result<Unit, String> {
    if rule.provides.len() > 1 {
        return Err("a rule provides more than one module, which no C++ unit can".to_owned());
    }
    if rule.provides.iter().chain(&rule.requires).any(|module| module.logical_name.is_empty()) {
        return Err("a module has an empty `logical-name`".to_owned());
    }
    let mut unit = Unit::new(path.to_owned(), Format::P1689, Kind::Source);
    unit.member = rule.primary_output.clone().filter(|_| has_several);
    (unit.directory, unit.output) = (rule.work_directory, rule.primary_output);
    if let Some(module) = rule.provides.pop() {
        let is_header = module.unique_on_source_path || is_header_name(&module.logical_name);
        unit.kind = if is_header { Kind::Header } else { Kind::providing(&module.logical_name) };
        unit.is_interface = module.is_interface.unwrap_or(true);
        (unit.name, unit.source, unit.bmi_output) =
            (Some(module.logical_name), module.source_path, module.compiled_module_path);
    }
    unit.imports = merge_imports(rule.requires.into_iter().map(import));
    Ok(unit)
}

fn import(module: Module) -> Import {
    let lookup = match module.lookup_method {
        Some(Method::IncludeAngle) => Lookup::Angle,
        Some(Method::IncludeQuote) => Lookup::Quote,
        _ if module.unique_on_source_path || is_header_name(&module.logical_name) => Lookup::Quote,
        Some(Method::ByName) | None => Lookup::ByName,
    };
    Import {
        lookup,
        header: module.source_path.filter(|_| lookup != Lookup::ByName),
        named_bmi: module.compiled_module_path,
        uncertain: module.uncertain,
        ..Import::module(module.logical_name)
    }
}
