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
use crate::source::trace::TracedFileId;
use crate::unit::Import;
use crate::util::Map;
use crate::util::memo::Memo;

struct Rule<'p> {
    program: &'p Program<'p>,
    /// For each provider, the read of each file in its global module fragment.
    fragments: Memo<UnitId, Map<TracedFileId, usize>>,
    kept: Kept,
}

pub(super) fn check(program: &Program<'_>) -> Vec<Diagnostic> {
    let rule = Rule { program, fragments: Memo::default(), kept: Kept::default() };
    let units =
        program.own_units().filter(|traced| RefusedBy::Gcc.applies_to(traced.unit, program.is_portable));
    units.filter_map(|traced| rule.judge(traced)).collect()
}

impl Rule<'_> {
    /// Reports the first such header of a unit, since one move of its imports cures them all.
    fn judge(&self, traced: &TracedUnit<'_>) -> Option<Diagnostic> {
        let end = traced.purview_start();
        let mut imports =
            traced.imports.iter().filter(|(line, import, _)| line.next_read < end && !import.is_header());
        imports.find_map(|&(line, import, imported)| {
            self.program.visible_through(imported).into_iter().find_map(|provider| {
                let provider = self.program.traced(provider)?;
                let fragment = self.fragments.get(&provider.node, |_| {
                    provider.global_fragment().map(|read| (provider.view(read).file.id, read)).collect()
                });
                traced.included_in(line.next_read..end).filter(|&read| read != traced.source).find_map(
                    |read| {
                        let theirs = *fragment.get(&traced.view(read).file.id)?;
                        self.kept
                            .has_definition(provider, theirs, traced, read)
                            .then(|| report(traced, read, import, provider, theirs))
                    },
                )
            })
        })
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
    let import_line =
        traced.imports.iter().find(|(_, other, _)| other.name == import.name).map(|(line, ..)| line);
    let position =
        chain.iter().position(|&place| import_line.is_some_and(|line| traced.is_before(line, place)));
    let position = position.unwrap_or(chain.len().saturating_sub(1));
    let written = traced.view(chain.get(position + 1).map_or(read, |place| place.read));
    let location =
        chain.get(position).map_or_else(|| traced.origin_of(read), |&place| traced.location(place));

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
    .with_help("move the includes above the imports")
}
