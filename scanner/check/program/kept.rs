//! Which definitions of its global module fragment GCC keeps in a module's BMI.
//!
//! It discards those that the module does not use ([module.global.frag]). We go by names: a definition is kept if the
//! interface names it, or if another one that is kept does.

use super::container_header;
use super::declarations::{self, Kind};
use super::traced_unit::TracedUnit;
use crate::graph::UnitId;
use crate::source::trace::{CodeToken, Origin, View};
use crate::unit::{ViewId, is_standard_module};
use crate::util::Set;
use crate::util::memo::Memo;

/// The header that every header of libstdc++ reads. GCC merges it, except that GCC 16 does not after `import std`.
const LIBRARY_CONFIG: &str = "c++config.h";

/// A declaration of a header.
struct Named {
    /// Without its namespaces.
    name: Box<str>,
    /// It is a type or a function with its body. GCC merges any other.
    can_clash: bool,
    /// The identifiers on its lines.
    uses: Set<Box<str>>,
}

/// The names that a module uses.
struct Used {
    /// In what its importers need, and in the project's declarations that this leads to.
    by_interface: Set<Box<str>>,
    /// Anywhere. A template of the C++ library that a function's body instantiates is kept too.
    anywhere: Set<Box<str>>,
}

#[derive(Default)]
pub(super) struct Kept {
    declared: Memo<ViewId, Vec<Named>>,
    used: Memo<UnitId, Used>,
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
        let is_std = module.unit.provides().is_some_and(is_standard_module);
        let major = module.unit.settings.compiler_major().unwrap_or(0);
        if view.file.path.ends_with(LIBRARY_CONFIG) {
            return is_std && major >= 16;
        }
        // A file without a guard is meant to give other code each time.
        if !view.file.is_guarded() {
            return false;
        }
        // GCC 14 keeps parts of a container that nothing uses.
        if major == 14 && container_header(view).is_some() {
            return true;
        }

        let repeated: Set<&str> = self.declared_in(importer, ours).iter().map(|named| &*named.name).collect();
        let mut declared =
            self.declared_in(module, theirs).iter().filter(|named| repeated.contains(&*named.name));
        if is_std {
            return declared.any(|named| named.can_clash);
        }
        let used = self.used.get(&module.node, |_| self.used_by(module));
        let is_of_library =
            view.origin == Origin::Toolchain && view.file.path.iter().any(|name| name == "c++");
        declared.any(|named| match is_of_library {
            true => used.anywhere.contains(&named.name),
            false => named.can_clash && used.by_interface.contains(&named.name),
        })
    }

    fn declared_in(&self, traced: &TracedUnit<'_>, read: usize) -> &[Named] {
        self.declared.get(&traced.reads[read].view, |_| declared_in(traced.view(read)))
    }

    fn used_by(&self, module: &TracedUnit<'_>) -> Used {
        let mut used = Used { by_interface: Set::default(), anywhere: Set::default() };
        for read in module.included_in(module.purview_start()..module.reads.len()).chain([module.source]) {
            let view = module.view(read);
            let code = CodeToken::as_written(&view.file.text(), view);
            let mut is_private = vec![false; code.len()];
            for function in declarations::split(&code).iter().filter(|declared| declared.has_private_body) {
                is_private[on_lines(&code, function.line, function.last_line)].fill(true);
                used.by_interface.extend(function.tokens.iter().map(|token| token.text.clone()));
            }
            used.by_interface.extend(
                code.iter()
                    .zip(is_private)
                    .filter(|(_, is_private)| !is_private)
                    .map(|(token, _)| token.text.clone()),
            );
            used.anywhere.extend(code.into_iter().map(|token| token.text));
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
                    used.anywhere.extend(named.uses.iter().cloned());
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
        let uses = code[on_lines(&code, declared.line, declared.last_line)]
            .iter()
            .filter(|_| view.origin == Origin::Project);
        Named {
            name: declared.name.rsplit(':').next().unwrap_or_default().into(),
            can_clash: declared.is_definition && matches!(declared.kind, Kind::Type | Kind::Function),
            uses: uses.map(|token| token.text.clone()).collect(),
        }
    });
    named.filter(|named| &*named.name != "operator").collect()
}

/// The indices of the tokens from the line `first` to the line `last`.
fn on_lines(code: &[CodeToken], first: u32, last: u32) -> std::ops::Range<usize> {
    code.partition_point(|token| token.line < first)
        ..code.partition_point(|token| token.line <= last.max(first))
}
