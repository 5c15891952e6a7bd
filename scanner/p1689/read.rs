//! Reads P1689 files from any scanner, and the two forms of MSVC's `/sourceDependencies`.

use std::path::Path;

use serde::Deserialize;

use super::source_dependencies::{Imported, SourceDependencies};
use crate::compiler::Lookup;
use crate::settings::Format;
use crate::unit::{Import, Kind, Unit, is_header_name, merge_imports};

#[derive(Deserialize)]
struct File {
    version: Option<u32>,
    rules: Option<Vec<Rule>>,
    #[serde(rename = "Data")]
    data: Option<SourceDependencies>,
}

#[derive(Deserialize, Default)]
#[serde(rename_all = "kebab-case", default)]
struct Rule {
    work_directory: Option<String>,
    primary_output: Option<String>,
    provides: Vec<Module>,
    requires: Vec<Module>,
    /// Only `/sourceDependencies` tells these.
    #[serde(skip)]
    source: Option<String>,
    #[serde(skip)]
    includes: Vec<String>,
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

impl Module {
    /// How the module is imported. cl.exe marks a header unit that it provides by its lookup method alone.
    fn lookup(&self) -> Lookup {
        match self.lookup_method {
            Some(Method::IncludeAngle) => Lookup::Angle,
            Some(Method::IncludeQuote | Method::Absolute) => Lookup::Quote,
            _ if self.unique_on_source_path || is_header_name(&self.logical_name) => Lookup::Quote,
            Some(Method::ByName) | None => Lookup::ByName,
        }
    }
}

#[derive(Deserialize, Clone, Copy)]
#[serde(rename_all = "kebab-case")]
enum Method {
    ByName,
    IncludeAngle,
    IncludeQuote,
    /// P1689 lacks this one. cl.exe writes it for a header unit that is named by its path.
    Absolute,
}

impl From<Imported> for Module {
    fn from(imported: Imported) -> Self {
        let (logical_name, compiled_module_path) = imported.into_parts();
        Self { logical_name, compiled_module_path, ..Self::default() }
    }
}

impl From<SourceDependencies> for Rule {
    fn from(data: SourceDependencies) -> Self {
        let provided = Module {
            logical_name: data.provided_module,
            source_path: data.source.clone(),
            ..Module::default()
        };
        let modules = data.imported_modules.into_iter().map(Module::from);
        let headers = data
            .imported_header_units
            .into_iter()
            .map(|header| Module { unique_on_source_path: true, ..header.into() });
        Self {
            provides: [provided].into_iter().filter(|module| !module.logical_name.is_empty()).collect(),
            requires: modules.chain(headers).collect(),
            source: data.source,
            includes: data.includes.unwrap_or_default(),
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
        (_, _, Some(data)) if data.source.is_some() => vec![data.into()],
        (_, _, Some(_)) => {
            return Err("not a valid `/sourceDependencies` file: `Source` is missing".to_owned());
        }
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
    unit.directory = rule.work_directory;
    unit.output = rule.primary_output;
    unit.source = rule.source;
    unit.headers = rule.includes.iter().map(|header| Path::new(header).into()).collect();
    unit.imports = merge_imports(rule.requires.into_iter().map(import));

    if let Some(module) = rule.provides.pop() {
        let is_header = module.lookup() != Lookup::ByName;
        // A header unit goes by its path, whatever spelling it was looked up with.
        let header_path = module.source_path.clone().filter(|_| is_header && module.lookup_method.is_some());
        unit.kind = if is_header { Kind::Header } else { Kind::providing(&module.logical_name) };
        unit.is_interface = module.is_interface.unwrap_or(true);
        unit.name = header_path.or(Some(module.logical_name));
        unit.source = module.source_path;
        unit.bmi_output = module.compiled_module_path;
    }
    Ok(unit)
}

fn import(module: Module) -> Import {
    let lookup = module.lookup();
    Import {
        lookup,
        header: module.source_path.filter(|_| lookup != Lookup::ByName),
        named_bmi: module.compiled_module_path,
        uncertain: module.uncertain,
        ..Import::module(module.logical_name)
    }
}
