//! What Clang says that its modules export.
//!
//! An importer is compiled with `-ast-dump-all`, which prints each declaration of each BMI that it loads, those of
//! `export` included. `reader` makes a tree of that, and `describe` spells the exported part.

mod classes;
mod describe;
mod dump;
mod expression;
mod functions;
mod position;
mod reader;
mod scopes;
mod sources;
mod types;

use std::path::Path;
use std::sync::Arc;

use self::describe::{Context as Place, Describer};
use self::dump::{Dump, Node};
use self::reader::Reader;
use self::scopes::Scopes;
use super::importer::Importer;
use crate::compiler::clang;
use crate::exports::{self, Export, Listing};
use crate::unit::Unit;
use crate::util::{Map, Set, paths};

/// The importer's own export. A dump in which it is not found has a form that we don't know, or was cut short.
const LAST_NAME: &str = "modscan_end";

/// A unit to be listed.
pub(super) struct Wanted<'a> {
    pub(super) unit: &'a Unit,
    pub(super) bmi: &'a Path,
    /// The modules that the importer loads only for the sake of other units.
    pub(super) strangers: &'a Set<&'a str>,
}

fn unknown(cause: String) -> String {
    format!("Clang's dump of the declarations has a form that modscan does not know: {cause}")
}

/// Lists each of `units`, which are those that `importer` imports and the parts of those.
pub(super) fn list(importer: &Importer<'_>, units: &[Wanted<'_>]) -> Result<Vec<Listing>, String> {
    let text =
        format!("export module modscan.importer;\n{}export int {LAST_NAME};\n", importer.import_lines());
    let options = ["-Xclang", "-ast-dump-all", "-x", clang::MODULE_LANGUAGE];
    let dump = read(importer, &importer.flags.trial_words(), &options, &text)?;
    let scopes = Scopes::new(&dump);

    let mut exported: Map<&str, Vec<Node<'_>>> = Map::default();
    let is_header = |owner: &str| units.iter().any(|unit| unit.unit.is_header() && is_owner(owner, unit));
    let header_owners: Set<&str> = dump.words().filter(|owner| is_header(owner)).collect();
    visit(dump.root(), None, &mut |node, export| {
        let owner = export.map_or(node.owner().filter(|owner| header_owners.contains(owner)), Node::owner);
        if let Some(owner) = owner {
            exported.entry(unit_name(owner)).or_default().push(node);
        }
    });
    let own = exported.get("modscan.importer").into_iter().flatten();
    if !own.map(|node| node.name()).eq([LAST_NAME]) {
        return Err(unknown("it lacks the importer's own export".to_owned()));
    }
    if dump.nodes().any(|node| node.kind() == "ExportDecl" && node.owner().is_none()) {
        return Err(unknown("an export belongs to no module".to_owned()));
    }

    let inline_namespaces = scopes.inline_namespaces();
    let list_unit = |unit: &Wanted<'_>| {
        let nodes =
            exported.iter().find(|(owner, _)| is_owner(owner, unit)).map_or(&[][..], |(_, nodes)| nodes);
        // Clang keeps one definition of a class that several modules have, and theirs may differ.
        let is_of_stranger = |&node: &Node<'_>| {
            let definition = scopes
                .definition(scopes.target(node).filter(|_| node.kind() == "UsingShadowDecl").unwrap_or(node));
            definition.owner().is_some_and(|owner| unit.strangers.contains(unit_name(owner)))
        };
        if nodes.iter().any(is_of_stranger) {
            return Err("another module has declared one of its names".to_owned());
        }
        let describe = |for_comparison| {
            describe_all(
                nodes,
                &Describer { scopes: &scopes, directory: &importer.flags.directory, for_comparison },
            )
        };
        Ok(Listing::new(describe(false)?, Some(describe(true)?), inline_namespaces.clone()))
    };
    units.iter().map(list_unit).collect::<Result<_, _>>().map_err(unknown)
}

/// Lists all that `includes` declare at namespace scope, but for what has internal linkage by its own wish.
pub(super) fn list_headers(importer: &Importer<'_>, includes: &str) -> Result<Listing, String> {
    let words = importer.flags.preprocessor_words();
    let words: Vec<&str> = words.iter().map(String::as_str).collect();
    let dump = read(
        importer,
        &words,
        &["-Xclang", "-ast-dump", "-x", "c++"],
        &format!("{includes}int {LAST_NAME};\n"),
    )?;
    let scopes = Scopes::new(&dump);

    let mut nodes = Vec::new();
    visit(dump.root(), None, &mut |node, _| {
        nodes.extend((!node.pattern().has_word("static")).then_some(node))
    });
    if nodes.pop().is_none_or(|last| last.name() != LAST_NAME) {
        return Err(unknown("it lacks its end".to_owned()));
    }
    let describer =
        Describer { scopes: &scopes, directory: &importer.flags.directory, for_comparison: false };
    Ok(Listing::new(describe_all(&nodes, &describer).map_err(unknown)?, None, scopes.inline_namespaces()))
}

fn read(importer: &Importer<'_>, words: &[&str], options: &[&str], text: &str) -> Result<Dump, String> {
    let header_units = importer.header_units();
    let mut reader = Reader::new(&importer.flags.directory, &header_units);
    let options = [&["-fno-color-diagnostics"], options].concat();
    importer.run(words, &options, text, &mut |line| reader.add(line).map_err(unknown))?.require_success()?;
    reader.finish().map_err(unknown)
}

/// `geo` for `geo.<global>`.
fn unit_name(owner: &str) -> &str {
    owner.split_once(".<").map_or(owner, |(unit, _)| unit)
}

/// Whether Clang means this unit by `owner`. It calls a header unit by its path, or by the name that it was given.
fn is_owner(owner: &str, Wanted { unit, bmi, .. }: &Wanted<'_>) -> bool {
    let name = unit.provides().unwrap_or_default();
    let is_same_file = || {
        paths::canonical(owner.as_ref()).is_ok_and(|real| Some(real) == paths::canonical(name.as_ref()).ok())
    };
    owner == name
        || (unit.is_header() && (bmi.file_stem().is_some_and(|stem| stem == owner) || is_same_file()))
}

/// Calls `visitor` for each declaration at namespace scope, with the `export` that it stands in.
fn visit<'d>(
    scope: Node<'d>,
    export: Option<Node<'d>>,
    visitor: &mut impl FnMut(Node<'d>, Option<Node<'d>>),
) {
    for node in scope.children().filter(|node| node.kind().ends_with("Decl")) {
        match node.kind() {
            "ExportDecl" => visit(node, Some(node), visitor),
            "NamespaceDecl" if node.name().is_empty() => {}
            "NamespaceDecl" | "LinkageSpecDecl" => visit(node, export, visitor),
            _ if node.line().is_out_of_line || node.pattern().line().is_out_of_line => {}
            _ => visitor(node, export),
        }
    }
}

/// Describes each entity once in each of its namespaces, however often it is declared there.
fn describe_all<'d>(nodes: &[Node<'d>], describer: &Describer<'_, 'd>) -> Result<Vec<Export>, String> {
    let mut exports = Vec::new();
    let mut seen = Set::default();
    for &node in nodes {
        let scope: Arc<str> = describer.scopes.scope(node).into();
        if seen.insert((scope.clone(), node.entity())) {
            describer.add(node, Place { scope: &scope, class: None }, &mut exports)?;
        }
    }
    exports::put_in_order(&mut exports);
    Ok(exports)
}
