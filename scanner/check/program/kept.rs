//! Which definitions of its global module fragment GCC keeps in a module's BMI.
//!
//! It discards those that the module does not use ([module.global.frag]). We go by names: a definition is kept if the
//! interface names it, or if another one that is kept does.

use std::ffi::OsStr;

use super::container_header;
use super::declarations::{self, Kind};
use super::traced_unit::TracedUnit;
use crate::graph::UnitId;
use crate::source::trace::{CodeToken, Origin, View};
use crate::unit::{ViewId, is_standard_module};
use crate::util::Set;
use crate::util::memo::Memo;

/// The header that every header of libstdc++ reads. GCC merges it up to version 15.
const LIBRARY_CONFIG: &str = "c++config.h";

/// The header on which nearly every template of the library rests.
const LIBRARY_BASE: &str = "type_traits";

/// A declaration of a header.
struct Named {
    /// Without its namespaces.
    name: Box<str>,
    /// It is a type, or a function with its body.
    can_clash: bool,
    /// It is a variable, a concept or a function with a default argument. GCC merges those unless the module names them.
    can_clash_by_name: bool,
    /// If it is of the C++ library, a module that names it keeps a class or a template. `string` and `cout` are such.
    leads_to_class: bool,
    /// The identifiers on its lines, and those of them that may be the library's.
    uses: Set<Box<str>>,
    library_uses: Vec<Box<str>>,
}

/// The names that a module uses.
#[derive(Default)]
struct Used {
    /// In what its importers need, and in the project's declarations that this leads to.
    by_interface: Set<Box<str>>,
    /// Those of them that may be the C++ library's.
    of_library: Set<Box<str>>,
    /// In a using-declaration.
    by_name: Set<Box<str>>,
}

#[derive(Default)]
pub(super) struct Kept {
    declared: Memo<ViewId, Vec<Named>>,
    used: Memo<UnitId, Used>,
    keeps_library: Memo<UnitId, bool>,
}

impl Kept {
    /// Whether the BMI of `module` holds a definition from its read `theirs` that `importer` makes again in `ours`.
    pub(super) fn has_definition(
        &self,
        module: &TracedUnit<'_>,
        theirs: usize,
        importer: &TracedUnit<'_>,
        ours: usize,
    ) -> bool {
        let view = module.view(theirs);
        let major = module.unit.settings.compiler_major().unwrap_or(0);
        if is_of_library(view) {
            return match view.file.path.file_name().and_then(OsStr::to_str) {
                Some(LIBRARY_CONFIG) => major >= 16 && self.keeps_library(module),
                Some(LIBRARY_BASE) => self.keeps_library(module),
                _ => {
                    keeps_unused(module, view)
                        || (view.file.is_guarded() && self.keeps_of_library(module, theirs))
                }
            };
        }
        // A header of the toolchain that has no guard is meant to give other code each time.
        if view.origin == Origin::Toolchain && !view.file.is_guarded() {
            return false;
        }

        let repeated: Set<&str> = self.declared_in(importer, ours).iter().map(|named| &*named.name).collect();
        let mut declared =
            self.declared_in(module, theirs).iter().filter(|named| repeated.contains(&*named.name));
        declared.any(|named| match named.can_clash {
            true => is_std(module) || self.used(module).by_interface.contains(&named.name),
            false => named.can_clash_by_name && self.used(module).by_name.contains(&named.name),
        })
    }

    /// Whether a BMI holds any class or template of the C++ library.
    fn keeps_library(&self, module: &TracedUnit<'_>) -> bool {
        *self.keeps_library.get(&module.node, |_| {
            let mut reads = module.global_fragment().filter(|&read| is_of_library(module.view(read)));
            reads.any(|read| keeps_unused(module, module.view(read)) || self.keeps_of_library(module, read))
        })
    }

    /// The same for those of one header of the library.
    fn keeps_of_library(&self, module: &TracedUnit<'_>, read: usize) -> bool {
        let mut declared = self.declared_in(module, read).iter();
        if is_std(module) {
            return declared.any(|named| named.can_clash);
        }
        let used = &self.used(module).of_library;
        declared.any(|named| named.leads_to_class && used.contains(&named.name))
    }

    fn used(&self, module: &TracedUnit<'_>) -> &Used {
        self.used.get(&module.node, |_| self.used_by(module))
    }

    fn declared_in(&self, traced: &TracedUnit<'_>, read: usize) -> &[Named] {
        self.declared.get(&traced.reads[read].view, |_| declared_in(traced.view(read)))
    }

    fn used_by(&self, module: &TracedUnit<'_>) -> Used {
        let mut used = Used::default();
        for read in module.included_in(module.purview_start()..module.reads.len()).chain([module.source]) {
            let view = module.view(read);
            let code = CodeToken::as_written(&view.file.text(), view);
            let mut is_private = vec![false; code.len()];
            let mut needed: Vec<CodeToken> = Vec::new();
            for function in declarations::split(&code).iter().filter(|declared| declared.has_private_body) {
                is_private[on_lines(&code, function.line, function.last_line)].fill(true);
                needed.extend(function.tokens.iter().copied().cloned());
            }
            needed.extend(
                code.iter()
                    .zip(is_private)
                    .filter(|(_, is_private)| !is_private)
                    .map(|(token, _)| token.clone()),
            );

            used.by_name.extend(named_by_using(&needed));
            used.of_library.extend(library_names(&needed));
            used.by_interface.extend(needed.into_iter().map(|token| token.text));
        }

        // A header mostly uses what the headers before it declare, so going backwards takes few rounds.
        let headers = module.global_fragment().filter(|&read| module.view(read).origin == Origin::Project);
        let mut unused: Vec<&Named> = headers.flat_map(|read| self.declared_in(module, read)).collect();
        unused.reverse();
        loop {
            let count = unused.len();
            unused.retain(|named| {
                let is_used = used.by_interface.contains(&named.name);
                if is_used {
                    used.by_interface.extend(named.uses.iter().cloned());
                    used.of_library.extend(named.library_uses.iter().cloned());
                }
                !is_used
            });
            if unused.len() == count {
                return used;
            }
        }
    }
}

fn declared_in(view: &View) -> Vec<Named> {
    let code = CodeToken::as_written(&view.file.text(), view);
    let declared = declarations::split(&code).into_iter().filter(|declared| !declared.is_internal);
    let named = declared.map(|declared| {
        let has_token = |text: &str| declared.tokens.iter().any(|token| *token.text == *text);
        let lines = on_lines(&code, declared.line, declared.last_line);
        let uses = if view.origin == Origin::Project { &code[lines] } else { &[] };
        Named {
            name: declared.name.rsplit(':').next().unwrap_or_default().into(),
            can_clash: declared.is_definition && matches!(declared.kind, Kind::Type | Kind::Function),
            can_clash_by_name: match declared.kind {
                Kind::Function => has_token("="),
                kind => kind == Kind::Variable && declared.is_definition,
            },
            leads_to_class: match declared.kind {
                Kind::Alias => has_token("<"),
                Kind::Type => !has_token("enum"),
                Kind::Function => declared.is_definition,
                kind => kind == Kind::Variable,
            },
            uses: uses.iter().map(|token| token.text.clone()).collect(),
            library_uses: library_names(uses),
        }
    });
    named.filter(|named| &*named.name != "operator").collect()
}

/// GCC 14 keeps parts of a container or of a stream that nothing uses.
fn keeps_unused(module: &TracedUnit<'_>, header: &View) -> bool {
    module.unit.settings.compiler_major() == Some(14)
        && (container_header(header).is_some() || header.file.path.ends_with("ostream"))
}

fn is_std(module: &TracedUnit<'_>) -> bool {
    module.unit.provides().is_some_and(is_standard_module)
}

fn is_of_library(view: &View) -> bool {
    view.origin == Origin::Toolchain && view.file.path.iter().any(|name| name == "c++")
}

/// The names in `code` that follow `std::`, or all of them if it has `using namespace std`. The library has too many
/// names such as `size` and `data` for a bare one to mean anything.
fn library_names(code: &[CodeToken]) -> Vec<Box<str>> {
    let is_open = code.windows(2).any(|pair| &*pair[0].text == "namespace" && &*pair[1].text == "std");
    let qualified_names = code.chunk_by(|token, next| &*token.text == "::" || &*next.text == "::");
    let of_library = qualified_names.filter(|name| is_open || name.iter().any(|token| &*token.text == "std"));
    of_library.flatten().map(|token| token.text.clone()).collect()
}

/// The last name of each using-declaration in `code`.
fn named_by_using(code: &[CodeToken]) -> impl Iterator<Item = Box<str>> {
    let has = |statement: &[CodeToken], word: &str| statement.iter().any(|token| *token.text == *word);
    let statements = code.split(|token| &*token.text == ";");
    let declarations = statements.filter(move |statement| has(statement, "using") && !has(statement, "="));
    declarations.filter_map(|statement| Some(statement.last()?.text.clone()))
}

/// The indices of the tokens from the line `first` to the line `last`.
fn on_lines(code: &[CodeToken], first: u32, last: u32) -> std::ops::Range<usize> {
    code.partition_point(|token| token.line < first)
        ..code.partition_point(|token| token.line <= last.max(first))
}
