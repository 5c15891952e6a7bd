//! `include-after-import`: a header is included after an import of a module that read it too.
//!
//! That is valid C++. But GCC merges a module's definitions only into those that it has already read, so it takes the
//! header's for redefinitions. The other order works, and so does any order with Clang.

use rayon::prelude::*;

use super::kept::Kept;
use super::refusal::RefusedBy;
use super::traced_unit::TracedUnit;
use super::{Program, header_name};
use crate::diagnostic::{Code, Diagnostic, Severity, Subject};
use crate::graph::UnitId;
use crate::source::trace::{Origin, TracedFileId, View};
use crate::unit::{Import, ViewId};
use crate::util::Map;
use crate::util::memo::Memo;

struct Rule<'p> {
    program: &'p Program<'p>,
    /// For each file that some unit includes after an import, the modules that read it in their global module fragment.
    readers: Map<TracedFileId, Vec<(UnitId, usize)>>,
    /// For the view of such a file, each unit that is or imports a module whose BMI clashes with it, and that module.
    clashes: Memo<ViewId, Map<UnitId, UnitId>>,
    kept: Kept,
}

pub(super) fn check(program: &Program<'_>) -> Vec<Diagnostic> {
    let is_judged = |traced: &&TracedUnit<'_>| {
        RefusedBy::Gcc.applies_to(traced.unit, program.is_portable) && late_reads(traced).next().is_some()
    };
    let units: Vec<&TracedUnit<'_>> = program.own_units().filter(is_judged).collect();

    let files = units.iter().flat_map(|traced| late_reads(traced).map(|read| traced.view(read).file.id));
    let mut readers: Map<TracedFileId, Vec<(UnitId, usize)>> = files.map(|file| (file, Vec::new())).collect();
    let is_module = |traced: &&TracedUnit<'_>| traced.unit.provides().is_some() && !traced.unit.is_header();
    for module in program.traced.iter().flatten().filter(|_| !units.is_empty()).filter(is_module) {
        for read in module.global_fragment() {
            readers.entry(module.view(read).file.id).and_modify(|all| all.push((module.node, read)));
        }
    }

    let rule = Rule { program, readers, clashes: Memo::default(), kept: Kept::default() };
    units.par_iter().filter_map(|traced| rule.judge(traced)).collect()
}

/// The headers that a unit includes after its first import of a named module.
fn late_reads(traced: &TracedUnit<'_>) -> impl Iterator<Item = usize> {
    let first = traced.imports.iter().find(|(_, import, _)| !import.is_header());
    let start = first.map_or(traced.reads.len(), |(line, ..)| line.next_read);
    traced.included_in(start..traced.reads.len()).filter(|&read| read != traced.source)
}

impl Rule<'_> {
    /// Reports the first such header of a unit, since one move of its imports cures them all.
    fn judge(&self, traced: &TracedUnit<'_>) -> Option<Diagnostic> {
        late_reads(traced).find_map(|read| {
            let clashes = self.clashes.get(&traced.reads[read].view, |_| self.clashes_with(traced, read));
            let earlier = traced
                .imports
                .iter()
                .filter(|(line, import, _)| line.next_read <= read && !import.is_header());
            let (import, module) = earlier.into_iter().find_map(|&(_, import, imported)| {
                let module = self.program.traced(*clashes.get(&imported)?)?;
                self.is_loaded(module, imported, traced.view(read)).then_some((import, module))
            })?;

            // A header whose declarations are attached to the importer has another fault.
            let file = traced.view(read).file.id;
            let &(_, theirs) = self.readers[&file].iter().find(|(node, _)| *node == module.node)?;
            (!traced.is_attached(read)).then(|| report(traced, read, import, module, theirs))
        })
    }

    fn clashes_with(&self, traced: &TracedUnit<'_>, read: usize) -> Map<UnitId, UnitId> {
        let clashes = |&&(node, theirs): &&(UnitId, usize)| {
            self.program
                .traced(node)
                .is_some_and(|module| self.kept.has_definition(module, theirs, traced, read))
        };
        let readers = &self.readers[&traced.view(read).file.id];
        let modules: Vec<UnitId> = readers.iter().filter(clashes).map(|&(node, _)| node).collect();
        self.program.spread_to_importers(&modules)
    }

    /// Whether an import of `imported` has GCC load what `module` kept of `header`. Up to version 14, it loads the
    /// project's own declarations only from the modules that are visible.
    fn is_loaded(&self, module: &TracedUnit<'_>, imported: UnitId, header: &View) -> bool {
        self.program.is_portable
            || header.origin == Origin::Toolchain
            || module.unit.settings.compiler_major() > Some(14)
            || self.program.visible_through(imported).contains(&module.node)
    }
}

fn report(
    traced: &TracedUnit<'_>,
    read: usize,
    import: &Import,
    provider: &TracedUnit<'_>,
    theirs: usize,
) -> Diagnostic {
    // The header that the user wrote is the outermost one that begins after the import.
    let chain = traced.include_chain(read);
    let included = chain.iter().skip(1).map(|place| place.read).chain([read]);
    let first_late = traced
        .imports
        .iter()
        .find(|(_, other, _)| other.name == import.name)
        .map_or(read, |(line, ..)| line.next_read);
    let outermost = chain.iter().zip(included).find(|&(_, included)| included >= first_late);
    let (location, written) = match outermost {
        Some((&place, included)) => (traced.location(place), traced.view(included)),
        None => (traced.origin_of(read), traced.view(read)),
    };

    let (header, shared) = (header_name(written), header_name(traced.view(read)));
    let headline = format!(
        "{} includes {header} after it imports `{}`, and GCC can't merge the header with the module's copy",
        traced.unit.place(),
        import.name
    );
    Diagnostic {
        import: Some(import.name.clone()),
        ..Diagnostic::at(Severity::Warning, Code::IncludeAfterImport, &location, headline)
    }
    .with_import(traced.unit, import, format!("imports `{}`", import.name))
    .with_line(provider.unit, &provider.origin_of(theirs), format!("reads {shared} too"))
    .about(Subject::Unit(traced.unit.path.clone()))
    .about(Subject::Header(written.file.path.to_path_buf()))
    .about(Subject::Header(traced.view(read).file.path.to_path_buf()))
    .with_cause(format!("{header} {}", import.name))
    .with_help(match read < traced.purview_start() {
        true => "move the includes above the imports",
        false => "include it between `module;` and the module declaration too",
    })
}
