//! P1689R5, the dependency format that build systems read.

use std::borrow::Cow;

use serde::Serialize;

use crate::graph::{Graph, UnitId};
use crate::unit::{Import, Kind, Lookup, Unit};
use crate::util::{json, paths};

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
struct Rule<'a> {
    primary_output: Cow<'a, str>,
    provides: Vec<Module<'a>>,
    requires: Vec<Module<'a>>,
}

#[derive(Serialize, Default)]
#[serde(rename_all = "kebab-case")]
struct Module<'a> {
    logical_name: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    source_path: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    compiled_module_path: Option<Cow<'a, str>>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    unique_on_source_path: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    is_interface: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lookup_method: Option<&'static str>,
    /// P1689 leaves keys that start with an underscore to vendors.
    #[serde(rename = "_modscan_uncertain", skip_serializing_if = "std::ops::Not::not")]
    uncertain: bool,
}

pub(crate) fn render(graph: &Graph<'_>) -> String {
    let rule = |index| rule(graph, UnitId::new(index));
    json::with_array(r#""version": 1, "revision": 0"#, "rules", graph.units().len(), rule)
}

fn rule<'a>(graph: &Graph<'a>, id: UnitId) -> Rule<'a> {
    let unit = graph.unit(id);
    let provided = unit.provides().map(|logical_name| Module {
        logical_name,
        source_path: unit.source.as_deref(),
        compiled_module_path: compiled_path(unit),
        unique_on_source_path: unit.kind == Kind::Header,
        is_interface: Some(unit.is_interface),
        ..Module::default()
    });
    let imports = graph.imports(id);
    let requires = imports.map(|(import, found)| required(import, found.provider().map(|id| graph.unit(id))));
    Rule {
        primary_output: unit.primary_output(),
        provides: provided.into_iter().collect(),
        requires: requires.collect(),
    }
}

fn required<'a>(import: &'a Import, provider: Option<&'a Unit>) -> Module<'a> {
    Module {
        logical_name: &import.name,
        // Consumers match header units by this path, so it is spelled as the provider spells it.
        source_path: provider.and_then(|provider| provider.source.as_deref()).or(import.header.as_deref()),
        compiled_module_path: provider.and_then(compiled_path),
        unique_on_source_path: import.is_header(),
        lookup_method: match import.lookup {
            Lookup::ByName => None,
            Lookup::Angle => Some("include-angle"),
            Lookup::Quote => Some("include-quote"),
        },
        uncertain: import.uncertain,
        ..Module::default()
    }
}

fn compiled_path(unit: &Unit) -> Option<Cow<'_, str>> {
    unit.format.is_bmi().then(|| paths::show(&unit.path))
}
