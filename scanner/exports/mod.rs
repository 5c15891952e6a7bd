//! What modules export, as C++ that a person would write.
//!
//! `scope` walks an IFC's namespaces, `describe` turns each exported declaration into an [`Export`],
//! and `print` spells its types and expressions. `references` finds the names of declarations that
//! other units own. The exports of other units come as a `listing`, from a compiler or from a `saved` file.
//! `search` and `diff` answer questions about the result.

mod budget;
mod describe;
pub(crate) mod diff;
mod listing;
mod print;
pub(crate) mod reexports;
mod references;
pub(crate) mod saved;
mod scope;
pub(crate) mod search;

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use self::budget::Budget;
use self::describe::Describer;
pub(crate) use self::listing::{Listing, Listings};
pub(crate) use self::references::Unresolved;
use self::references::{Providers, References};
use self::scope::{Member, SourceFiles};
use crate::bmi::ifc::IfcFile;
use crate::bmi::ifc::decl::Access;
use crate::bmi::{self, Depth, ReadResult};
use crate::diagnostic::Failure;
use crate::graph::{Graph, UnitId};
use crate::settings::Format;
use crate::unit::{Kind, Unit};
use crate::util::paths;

/// A constant's value that is longer than this, such as a table, is compared but not shown.
pub(crate) const LONGEST_SHOWN_VALUE: usize = 200;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum ExportKind {
    Class,
    Struct,
    Union,
    Enum,
    Enumerator,
    Alias,
    Concept,
    Function,
    Operator,
    Variable,
    Using,
    Macro,
    Constructor,
    Destructor,
    /// A data member that is not static.
    Field,
    /// Only its name is known, as with GCC.
    Unknown,
}

impl ExportKind {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Class => "class",
            Self::Struct => "struct",
            Self::Union => "union",
            Self::Enum => "enum",
            Self::Enumerator => "enumerator",
            Self::Alias => "alias",
            Self::Concept => "concept",
            Self::Function => "function",
            Self::Operator => "operator",
            Self::Variable => "variable",
            Self::Using => "using",
            Self::Macro => "macro",
            Self::Constructor => "constructor",
            Self::Destructor => "destructor",
            Self::Field => "field",
            Self::Unknown => "unknown",
        }
    }
}

/// One exported declaration, or one member of an exported class or enum.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Export {
    /// The namespace or class that it is declared in, such as `geo::shapes`. Empty if it is global.
    pub(crate) scope: Arc<str>,
    /// Its own name, without qualifiers or template arguments.
    pub(crate) name: String,
    pub(crate) kind: ExportKind,
    pub(crate) is_template: bool,
    /// The declaration without a body or a semicolon, such as `double area(const geo::Shape&)`.
    pub(crate) signature: String,
    /// Whether the signature has a placeholder for a part that could not be spelled.
    pub(crate) has_placeholder: bool,
    /// The path on the machine that built an IFC, or else from the project's root. Empty if it is not known.
    pub(crate) file: Arc<str>,
    pub(crate) line: u32,
    pub(crate) access: Access,
    /// The public and protected members, if they were asked for and the declaration can have any.
    pub(crate) members: Option<Vec<Export>>,
    /// What `diff` needs beyond the signature. It is empty for other commands.
    pub(crate) details: diff::Details,
}

impl Export {
    /// A public declaration of which nothing more is known yet.
    pub(crate) fn new(scope: Arc<str>, name: String, kind: ExportKind) -> Self {
        Self {
            scope,
            name,
            kind,
            is_template: false,
            signature: String::new(),
            has_placeholder: false,
            file: Arc::default(),
            line: 0,
            access: Access::Public,
            members: None,
            details: diff::Details::default(),
        }
    }

    pub(crate) fn qualified_name(&self) -> String {
        qualify(&self.scope, &self.name)
    }
}

pub(crate) fn qualify(scope: &str, name: &str) -> String {
    if scope.is_empty() { name.to_owned() } else { format!("{scope}::{name}") }
}

/// The keywords that apply, each followed by a space.
pub(crate) fn keywords<const N: usize>(candidates: [(&str, bool); N]) -> String {
    candidates.iter().filter(|(_, applies)| *applies).flat_map(|(keyword, _)| [keyword, " "]).collect()
}

/// What to list of a unit.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Options<'a> {
    pub(crate) members: bool,
    pub(crate) macros: bool,
    /// A header unit also lists what it got from the files that it includes.
    pub(crate) included: bool,
    /// Set for `diff`: the details are filled in, and what makes no difference to a user, such as a
    /// parameter's `const`, is left out.
    for_comparison: bool,
    /// The units whose declarations get placeholders even if their names are known.
    withheld: &'a [String],
}

impl Options<'_> {
    pub(crate) fn new(members: bool, macros: bool, included: bool) -> Self {
        Self { members, macros, included, ..Self::default() }
    }

    fn for_comparison() -> Self {
        Self { for_comparison: true, ..Self::new(true, true, false) }
    }
}

/// The exports of one unit, in the order of their namespaces and then of their lines.
pub(crate) struct Interface {
    pub(crate) unit: UnitId,
    pub(crate) exports: Vec<Export>,
    /// The units whose declarations had to be given placeholders.
    pub(crate) unresolved: Vec<Unresolved>,
}

/// Gives the exports of the units in a graph. Threads share it, and so read each IFC's providers once.
pub(crate) struct Catalog<'a> {
    graph: &'a Graph<'a>,
    providers: Providers<'a>,
    /// Those of the units that are no IFCs. Such a unit may have none, as GCC's partitions do.
    listings: Listings,
}

impl<'a> Catalog<'a> {
    pub(crate) fn new(graph: &'a Graph<'a>, listings: Listings) -> Self {
        Self { graph, providers: Providers::new(graph), listings }
    }

    pub(crate) fn listing(&self, id: UnitId) -> Option<&Listing> {
        self.listings.get(&id)
    }

    /// Whether the unit's own exports are known.
    pub(crate) fn has(&self, id: UnitId) -> bool {
        self.graph.unit(id).format == Format::Ifc || self.listings.contains_key(&id)
    }

    /// Lists a unit's exports. An IFC's checksum is verified, since a damaged file could give wrong names.
    pub(crate) fn interface(&self, id: UnitId, options: Options<'_>) -> Result<Interface, Box<Failure>> {
        if self.graph.unit(id).format != Format::Ifc {
            return Ok(self.select_listed(id, options, |_, _| true));
        }
        self.with_file(id, Depth::Verified, |file| self.select(id, file, options, |_, _| true))
    }

    /// The same with the details that `diff` compares, if those can be had.
    pub(crate) fn compared(&self, id: UnitId) -> Option<Interface> {
        let has_details = self.listing(id).is_none_or(|listing| listing.compared.is_some());
        has_details.then(|| self.interface(id, Options::for_comparison()).ok())?
    }

    /// Copies those of a listing's exports for whose namespace and name `is_wanted` holds.
    fn select_listed(
        &self,
        id: UnitId,
        options: Options<'_>,
        is_wanted: impl Fn(&scope::Namespace, &str) -> bool,
    ) -> Interface {
        let mut interface = Interface { unit: id, exports: Vec::new(), unresolved: Vec::new() };
        let Some(listing) = self.listing(id) else { return interface };
        let all = listing.compared.as_ref().filter(|_| options.for_comparison).unwrap_or(&listing.shown);
        let own_file = own_file(self.graph.unit(id), options);

        for group in all.chunk_by(|a, b| a.scope == b.scope) {
            let namespace = scope::Namespace {
                name: group[0].scope.clone(),
                short_name: listing.short_scope(&group[0].scope),
            };
            let is_own = |export: &Export| own_file.is_none_or(|own| is_same_file(own, &export.file));
            let wanted = group.iter().filter(|export| is_wanted(&namespace, &export.name) && is_own(export));
            interface.exports.extend(wanted.cloned());
        }
        if !options.members {
            interface.exports.iter_mut().for_each(|export| export.members = None);
        }
        interface
    }

    fn with_file<T>(
        &self,
        id: UnitId,
        depth: Depth,
        read: impl FnOnce(&IfcFile) -> ReadResult<T>,
    ) -> Result<T, Box<Failure>> {
        let unit = self.graph.unit(id);
        bmi::open_ifc(unit, depth)
            .and_then(|file| read(&file))
            .map_err(|error| bmi::failure(&unit.path, error))
    }

    /// Describes the exports for whose namespace and name `is_wanted` holds.
    fn select(
        &self,
        id: UnitId,
        file: &IfcFile,
        options: Options<'_>,
        is_wanted: impl Fn(&scope::Namespace, &str) -> bool,
    ) -> ReadResult<Interface> {
        let references = References::new(&self.providers, id, options.withheld);
        let exports = list(file, own_file(self.graph.unit(id), options), &references, options, is_wanted)?;
        Ok(Interface { unit: id, exports, unresolved: references.into_unresolved() })
    }
}

/// The file to which a unit's list is limited. A header unit holds all that it includes as well.
fn own_file<'a>(unit: &'a Unit, options: Options<'_>) -> Option<&'a str> {
    unit.source.as_deref().filter(|_| unit.kind == Kind::Header && !options.included)
}

fn list(
    file: &IfcFile,
    own_file: Option<&str>,
    references: &References<'_>,
    options: Options<'_>,
    is_wanted: impl Fn(&scope::Namespace, &str) -> bool,
) -> ReadResult<Vec<Export>> {
    let budget = Budget::new(file);
    let files = SourceFiles::new(file, &budget, own_file);
    let describer = Describer::new(file, references, &budget, &files, options);

    let mut exports = Vec::new();
    scope::visit(file, &budget, &mut |member: Member<'_>| {
        if member.is_exported
            && is_wanted(member.namespace, &member.name)
            && files.admits(member.decl.line)?
        {
            exports.extend(describer.export(&member.namespace.name, member.index)?);
        }
        Ok(())
    })?;
    if options.macros {
        let global = scope::Namespace::default();
        for definition in file.macros()? {
            let name = scope::plain_name(file, &budget, definition.name)?;
            if is_wanted(&global, &name) && files.admits(definition.line)? {
                exports.push(describer.macro_export(&name, &definition)?);
            }
        }
    }

    put_in_order(&mut exports);
    Ok(exports)
}

/// Sorts exports by their namespaces and then by their lines.
pub(crate) fn put_in_order(exports: &mut Vec<Export>) {
    fn order(export: &Export) -> impl Ord {
        (export.kind == ExportKind::Macro, &export.scope, &export.file, export.line)
    }
    exports.sort_by(|a, b| order(a).cmp(&order(b)));

    // A using-declaration is stored once for each overload that it names.
    let mut usings = crate::util::Set::default();
    exports.retain(|export| {
        export.kind != ExportKind::Using || usings.insert((export.qualified_name(), export.signature.clone()))
    });
}

/// Lists an IFC in every way, without any provider.
#[cfg(fuzzing)]
pub(crate) fn list_bytes(bytes: Vec<u8>) {
    let Ok(file) = bmi::open_ifc_bytes(bytes) else {
        return;
    };
    let _ = file.spelled_references();
    for for_comparison in [false, true] {
        let options = Options { for_comparison, ..Options::new(true, true, true) };
        if let Ok(exports) = list(&file, None, &References::none(), options, |_, _| true) {
            assert!(diff::is_unchanged(&exports, &exports));
        }
    }
}

/// How many declarations an IFC has at namespace scope.
#[derive(Debug, Default)]
pub(crate) struct Counts {
    /// The number of each kind that `exports --macros` would list, by overload.
    pub(crate) exported: BTreeMap<ExportKind, usize>,
    pub(crate) not_exported: usize,
    /// A header unit's declarations and macros that come from the files which it includes.
    pub(crate) included: usize,
}

/// Counts what a unit declares. It gives `None` for a unit that is no IFC, or is too old.
pub(crate) fn count(unit: &Unit) -> Result<Option<Counts>, Box<Failure>> {
    let count = |file: IfcFile| {
        let budget = Budget::new(&file);
        let files = SourceFiles::new(&file, &budget, own_file(unit, Options::default()));
        let mut counts = Counts::default();
        let mut add = |kind, is_exported: bool, line| {
            match (is_exported, files.admits(line)?) {
                (false, _) => counts.not_exported += 1,
                (true, true) => *counts.exported.entry(kind).or_default() += 1,
                (true, false) => counts.included += usize::from(!files.is_built_in(line)?),
            }
            Ok(())
        };

        scope::visit(&file, &budget, &mut |member| add(member.kind, member.is_exported, member.decl.line))?;
        file.macros()?.try_for_each(|definition| add(ExportKind::Macro, true, definition.line))?;
        Ok(counts)
    };

    if unit.format != Format::Ifc {
        return Ok(None);
    }
    match bmi::open_ifc(unit, Depth::Imports).and_then(count) {
        Ok(counts) => Ok(Some(counts)),
        Err(bmi::ReadError::Unsupported(_)) => Ok(None),
        Err(error) => Err(bmi::failure(&unit.path, error)),
    }
}

/// What two builds in different folders both call a unit: a module's name, or a header's file name.
fn portable_name(name: &str, is_header: bool) -> String {
    if is_header { paths::last_name(name).to_lowercase() } else { name.to_owned() }
}

/// Whether two recorded paths name one file. Either may be relative.
pub(crate) fn is_same_file(ours: &str, theirs: &str) -> bool {
    let is_tail = |relative: &str, of: &str| {
        !paths::is_rooted(relative)
            && paths::ends_in(&paths::fold(of), paths::fold(relative).trim_start_matches("../"))
    };
    paths::fold(ours) == paths::fold(theirs) || is_tail(ours, theirs) || is_tail(theirs, ours)
}
