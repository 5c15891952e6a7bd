//! P1689R5, the dependency format that build systems read.

use std::borrow::Cow;

use rayon::prelude::*;
use serde::Serialize;

use crate::compiler::Lookup;
use crate::graph::{Graph, UnitId};
use crate::settings::Format;
use crate::unit::{Import, Kind, Unit};
use crate::util::{json, paths};

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
struct Rule<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    work_directory: Option<&'a str>,
    primary_output: Cow<'a, str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    provides: Option<Vec<Module<'a>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    requires: Option<Vec<Module<'a>>>,
}

/// The fields are in the order in which clang-scan-deps writes them.
#[derive(Serialize, Default)]
#[serde(rename_all = "kebab-case")]
struct Module<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    compiled_module_path: Option<Cow<'a, str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    is_interface: Option<bool>,
    logical_name: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    lookup_method: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    source_path: Option<&'a str>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    unique_on_source_path: bool,
    /// P1689 leaves keys that start with an underscore to vendors.
    #[serde(rename = "_modscan_uncertain", skip_serializing_if = "std::ops::Not::not")]
    uncertain: bool,
}

/// One rule for each unit, a line each.
pub(crate) fn render(graph: &Graph<'_>) -> String {
    let here = paths::current_dir();
    let here = paths::show(&here);
    let rule = |index: usize| {
        let unit = &graph.units()[index];
        // A collator needs the folder for paths that start elsewhere, and to name things to GCC. With a
        // relative output it runs in that folder itself, and CMake's refuses the key.
        let is_needed = |&directory: &&str| {
            let has_header_unit = unit.kind == Kind::Header || unit.imports.iter().any(Import::is_header);
            directory != here
                || (paths::is_rooted(&unit.primary_output()) && (has_header_unit || !directory.is_ascii()))
        };
        let work_directory = unit.directory.as_deref().filter(|_| !unit.format.is_bmi()).filter(is_needed);
        Rule { work_directory, ..rule(graph, UnitId::new(index)) }
    };
    json::with_array(r#""version": 1, "revision": 0"#, "rules", graph.units().len(), rule)
}

/// The layout of clang-scan-deps: sorted by output, indented, and without empty lists.
pub(crate) fn render_as_clang(graph: &Graph<'_>) -> String {
    const CHUNK: usize = 256;
    #[derive(Serialize)]
    struct File<'a> {
        revision: u32,
        rules: &'a [Rule<'a>],
        version: u32,
    }

    let named_as_listed = |id: UnitId| {
        let listed = graph.unit(id).command.as_ref().and_then(|command| command.listed_output.as_deref());
        let rule = rule(graph, id);
        Rule { primary_output: listed.map_or(rule.primary_output, Cow::from), ..rule }
    };
    let mut rules: Vec<Rule<'_>> = graph.ids().map(named_as_listed).collect();
    rules.sort_by(|a, b| a.primary_output.cmp(&b.primary_output));
    for list in rules.iter_mut().flat_map(|rule| [&mut rule.provides, &mut rule.requires]) {
        list.take_if(|modules| modules.is_empty());
    }

    let text = |rules| json::pretty(&File { revision: 0, rules, version: 1 });
    if rules.len() <= CHUNK {
        return text(&rules);
    }

    // Writing is done in parallel: each chunk becomes a file of its own, and the rules are cut out of those.
    let files: Vec<String> = rules.par_chunks(CHUNK).map(text).collect();
    let start = files[0].find('[').map_or(0, |at| at + 1);
    let end = files[0].len() - files[0].rfind("\n  ]").unwrap_or(0);
    let mut parts: Vec<&str> = files.iter().flat_map(|file| [",", &file[start..file.len() - end]]).collect();
    parts[0] = &files[0][..start];
    parts.push(&files[0][files[0].len() - end..]);
    parts.concat()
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
        work_directory: None,
        primary_output: unit.primary_output(),
        provides: Some(provided.into_iter().collect()),
        requires: Some(requires.collect()),
    }
}

fn required<'a>(import: &'a Import, provider: Option<&'a Unit>) -> Module<'a> {
    Module {
        logical_name: &import.name,
        // Consumers match header units by this path, so it is spelled as the provider spells it.
        source_path: provider
            .and_then(|provider| provider.source.as_deref())
            .or(import.header.as_deref())
            .or(import.source.as_deref()),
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
    match unit.format {
        Format::Source => None,
        Format::P1689 => unit.bmi_output.as_deref().map(Cow::from),
        _ => Some(paths::show(&unit.path)),
    }
}
