//! What IFC files export, as C++ that a person would write.
//!
//! `scope` walks an IFC's namespaces, `describe` turns each exported declaration into an [`Export`],
//! and `print` spells its types and expressions. `references` finds the names of declarations that
//! other units own. `search` and `diff` answer questions about the result.

mod budget;
mod describe;
pub(crate) mod diff;
mod print;
pub(crate) mod reexports;
mod references;
mod scope;
pub(crate) mod search;

use std::collections::BTreeMap;
use std::sync::Arc;

use self::budget::Budget;
use self::describe::Describer;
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

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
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
        }
    }
}

/// One exported declaration, or one member of an exported class or enum.
#[derive(Debug, Clone)]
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
    /// The path on the machine that built the IFC. Empty for a built-in declaration.
    pub(crate) file: Arc<str>,
    pub(crate) line: u32,
    pub(crate) access: Access,
    /// The public and protected members, if they were asked for and the declaration can have any.
    pub(crate) members: Option<Vec<Export>>,
    /// What `diff` needs beyond the signature. It is empty for other commands.
    details: diff::Details,
}

impl Export {
    pub(crate) fn qualified_name(&self) -> String {
        qualify(&self.scope, &self.name)
    }
}

fn qualify(scope: &str, name: &str) -> String {
    if scope.is_empty() { name.to_owned() } else { format!("{scope}::{name}") }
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
}

/// The exports of one unit, in the order of their namespaces and then of their lines.
pub(crate) struct Interface {
    pub(crate) unit: UnitId,
    pub(crate) exports: Vec<Export>,
    /// The units whose declarations had to be given placeholders.
    pub(crate) unresolved: Vec<Unresolved>,
}

/// Reads the exports of the IFCs in a graph. Threads share it, and so read each provider once.
pub(crate) struct Catalog<'a> {
    graph: &'a Graph<'a>,
    providers: Providers<'a>,
}

impl<'a> Catalog<'a> {
    pub(crate) fn new(graph: &'a Graph<'a>) -> Self {
        Self { graph, providers: Providers::new(graph) }
    }

    /// Lists a unit's exports. Its checksum is verified, since a damaged file could give wrong names.
    pub(crate) fn interface(&self, id: UnitId, options: Options<'_>) -> Result<Interface, Box<Failure>> {
        self.with_file(id, Depth::Verified, |file| self.select(id, file, options, |_, _| true))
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

    // A using-declaration is stored once for each overload that it names.
    fn order(export: &Export) -> impl Ord {
        (export.kind == ExportKind::Macro, &export.scope, &export.file, export.line)
    }
    exports.sort_by(|a, b| order(a).cmp(&order(b)));
    let mut usings = crate::util::Set::default();
    exports.retain(|export| {
        export.kind != ExportKind::Using || usings.insert((export.qualified_name(), export.signature.clone()))
    });
    Ok(exports)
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
