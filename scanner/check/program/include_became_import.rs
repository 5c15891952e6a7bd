//! `include-became-import`: GCC turns an `#include` into an import wherever it finds a header unit of that header.
//!
//! A header unit sees none of its importer's macros. So a `#define` that was meant for the header is lost, as soon as
//! any other source has had the header unit built.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::traced_unit::TracedUnit;
use super::{Program, header_name, show};
use crate::build_model::path_map::Locator;
use crate::compiler::gcc;
use crate::diagnostic::{Code, Diagnostic, Severity, Subject};
use crate::settings::Compiler;
use crate::source::trace::{Origin, Place, Scope, words};
use crate::unit::is_header_name;
use crate::util::memo::Memo;
use crate::util::{Set, paths};

pub(super) fn check(program: &Program<'_>, locator: &Locator<'_>) -> Vec<Diagnostic> {
    let in_caches: Memo<PathBuf, Set<PathBuf>> = Memo::default();
    let of_unit = |traced: &TracedUnit<'_>| {
        let command = traced.unit.command.as_ref().filter(|command| command.flags.enables_modules)?;
        let dir = &command.flags.directory;
        let mapped: Set<PathBuf>;
        let header_units = if gcc::uses_cache_dir(&command.with_modules(&command.modules)) {
            in_caches.get(dir, |_| header_units_in_cache(program, dir, locator))
        } else {
            let headers = command
                .modules
                .references
                .iter()
                .filter(|(name, bmi)| is_header_name(name) && dir.join(bmi).exists());
            mapped = headers.map(|(name, _)| paths::resolve(dir, Path::new(name))).collect();
            &mapped
        };
        if header_units.is_empty() {
            return None;
        }

        let mut included = traced.included_in(traced.source + 1..traced.reads.len());
        included.find_map(|read| {
            judge(
                program,
                traced,
                Some(read).filter(|&read| header_units.contains(&*traced.view(read).file.path))?,
            )
        })
    };
    program
        .own_units()
        .filter(|traced| traced.unit.compiler() == Some(Compiler::Gcc))
        .filter_map(of_unit)
        .collect()
}

/// The headers whose header units lie in the `gcm.cache` of `dir`, or will when the build has run.
fn header_units_in_cache(program: &Program<'_>, dir: &Path, locator: &Locator<'_>) -> Set<PathBuf> {
    let cache = dir.join(gcc::CACHE_DIR);
    let files = walkdir::WalkDir::new(&cache).min_depth(2).into_iter().flatten();
    let built = files.filter_map(|file| gcc::header_of_cached(file.path().strip_prefix(&cache).ok()?));

    let planned = program.traced.iter().flatten().filter(|traced| {
        traced.unit.is_header()
            && traced.unit.command.as_ref().is_some_and(|command| {
                gcc::uses_cache_dir(&command.with_modules(&command.modules))
                    && locator.real_dir(&command.flags.directory) == locator.real_dir(dir)
            })
    });
    let planned = planned.map(|traced| traced.view(traced.source).file.path.to_path_buf());
    built.map(|header| paths::resolve(dir, &header)).chain(planned).collect()
}

/// Reports the include of `read` if the header tests a macro that the source or its command has, and the header unit lacks.
fn judge(program: &Program<'_>, traced: &TracedUnit<'_>, read: usize) -> Option<Diagnostic> {
    let is_its_unit = |other: &&TracedUnit<'_>| {
        other.unit.is_header() && other.view(other.source).file.id == traced.view(read).file.id
    };
    let header_unit = program.traced.iter().flatten().find(is_its_unit);
    let theirs = header_unit.map(|other| program.views.macros_at(other.reads, Scope::Project, None));
    let macros = traced.views.macros_at(traced.reads, Scope::Project, Some(Place { read, line: 0 }));
    let (name, definition, test) = traced.with_nested(read).find_map(|inner| {
        traced.view(inner).conditions().find_map(|(line, condition)| {
            words(condition.text).find_map(|name| {
                let definition = macros.get(name)?;
                // Without the header unit's command, only a macro of the source is surely not in it.
                let is_own = match &theirs {
                    Some(theirs) => {
                        traced.view(definition.place.read).origin != Origin::Predefined
                            && theirs.get(name).is_none_or(|theirs| theirs.value() != definition.value())
                    }
                    None => definition.place.read == traced.source,
                };
                is_own.then_some((show(name), definition, Place { read: inner, line }))
            })
        })
    })?;

    let header = header_name(traced.view(read));
    let headline = format!(
        "GCC turns the #include of {header} in {} into an import, since it finds a header unit of it, so `{name}` has no effect",
        traced.unit.place()
    );
    Some(
        Diagnostic::at(Severity::Warning, Code::IncludeBecameImport, &traced.origin_of(read), headline)
            .with_line(traced.unit, &traced.definition_site(definition), traced.describe(&name, Some(definition)))
            .with_line(traced.unit, &traced.location(test), "tests it")
            .about(Subject::Header(traced.view(read).file.path.to_path_buf()))
            .about(Subject::Macro(name.into_owned()))
            .with_help(format!("compile this source without {}, or stop building the header as a header unit and delete its .gcm", gcc::ENABLE)),
    )
}
