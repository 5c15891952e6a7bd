//! A unit asks for a checked standard library, but gets its containers from a module that was compiled without checks.
//!
//! CMake gives the BMIs that it builds for a target that target's options, but not its definitions. So this is what
//! `target_compile_definitions` does to `import std`.

use rayon::prelude::*;

use super::Mentions;
use crate::check::program::traced_unit::TracedUnit;
use crate::check::program::{Program, container_header, first_of_each, show};
use crate::diagnostic::{Code, Diagnostic, Severity, Subject};
use crate::source::trace::{Origin, View};
use crate::util::Set;

pub(super) const MACROS: [&[u8]; 4] =
    [b"_GLIBCXX_ASSERTIONS", b"_LIBCPP_HARDENING_MODE", b"_LIBCPP_ENABLE_ASSERTIONS", b"_MSVC_STL_HARDENING"];

pub(super) fn check<'a>(program: &Program<'a>, importers: &[&TracedUnit<'a>]) -> Vec<Diagnostic> {
    let is_setting = |(_, view): &(_, &View)| view.origin != Origin::Toolchain;
    let settings = program.views.all().filter(is_setting).flat_map(|(_, view)| view.definitions());
    let wanted: Set<&[u8]> = settings.map(|(name, ..)| name).filter(|name| MACROS.contains(name)).collect();
    let (definitions, tests) =
        (Mentions::in_definitions(program, &wanted), Mentions::in_conditions(program, &wanted));

    let is_unchecked = |name: &[u8], module: &TracedUnit<'_>| {
        // libc++ always defines its mode. libstdc++ defines its macro only to turn the checks on.
        let turns_on =
            |read: usize| name.starts_with(b"_GLIBCXX") || module.view(read).origin != Origin::Toolchain;
        tests.is_read_by(name, module) && !definitions.places(name, module).any(|place| turns_on(place.read))
    };
    let judge = |traced: &TracedUnit<'a>, name: &'static [u8]| {
        definitions.is_read_by(name, traced).then_some(())?;
        let asked = *traced
            .library_settings()
            .get(name)
            .filter(|asked| asked.value() != b"0" && !asked.value().ends_with(b"_NONE"))?;
        let own: Set<&str> =
            (0..traced.reads.len()).filter_map(|read| container_header(traced.view(read))).collect();

        traced.imports.iter().find_map(|&(_, import, imported)| {
            let modules = program.visible_through(imported).into_iter().filter_map(|module| program.traced(module));
            modules.filter(|module| is_unchecked(name, module)).find_map(|module| {
                let containers = (0..module.reads.len()).filter_map(|read| Some((read, container_header(module.view(read))?)));
                // The header that the module names itself says most to its user.
                let (read, header) = containers.filter(|(_, header)| !own.contains(header)).min_by_key(|&(read, header)| {
                    (header != "vector", module.include_chain(read).len())
                })?;

                let (name, label) = (show(name), module.unit.label());
                let headline = format!("`{name}` does not reach <{header}>, which {} gets from `{label}`, so it is not checked", traced.unit.place());
                let diagnostic = Diagnostic::at_import(Severity::Warning, Code::LostMacro, traced.unit, import, headline)
                    .with_line(traced.unit, &traced.definition_site(&asked), traced.describe(&name, Some(&asked)))
                    .with_line(module.unit, &module.origin_of(read), format!("reads <{header}> without it"))
                    .with_help(format!("define `{name}` for `{label}` too; in CMake, put it in CMAKE_CXX_FLAGS or among the target's compile options"))
                    .with_cause(&*name)
                    .about(Subject::Macro(name.to_string()));
                Some(((name, module.node), diagnostic))
            })
        })
    };

    let names: Vec<&'static [u8]> = MACROS.into_iter().filter(|name| wanted.contains(name)).collect();
    first_of_each(
        importers
            .par_iter()
            .flat_map_iter(|traced| names.iter().filter_map(|name| judge(traced, name)))
            .collect(),
    )
}
