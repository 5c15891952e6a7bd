//! Turns the module directives that were reached into what a [`Unit`] provides and imports.

use super::error::scan_failed;
use super::pp::Preprocessor;
use super::pp::module_directive::{Action, ModuleDirective};
use crate::command::flags::Driver;
use crate::compiler::gcc;
use crate::diagnostic::{Code, Diagnostic, Failure, Severity};
use crate::settings::Compiler;
use crate::unit::{Import, Kind, Unit, merge_imports};
use crate::util::paths;

impl Preprocessor<'_> {
    /// Fills in `unit` from the translation unit that has just been evaluated.
    pub(crate) fn fill_unit(&self, unit: &mut Unit) -> Result<(), Box<Failure>> {
        unit.dialect_has_modules = self.config.has_modules;
        let mut imports = Vec::with_capacity(self.tu.module_directives.len());
        let mut declaration: Option<&ModuleDirective> = None;
        for directive in &self.tu.module_directives {
            let name = self.symbols.show(directive.name).into_owned();
            let location = self.location(directive.header, directive.line);
            let refuse = |cause: &str, help: &str| {
                Err(scan_failed(&location.file, Some(location.line), cause, help).into())
            };

            let module = declaration.and(unit.module());
            let import = match (directive.action, module) {
                (Action::Ignored, _) => {
                    unit.ignored_directive.get_or_insert(location);
                    continue;
                }
                // The branches of an undecided conditional may each declare a module. The first stands.
                (Action::Declare, Some(_))
                    if directive.is_uncertain || declaration.is_some_and(|first| first.is_uncertain) =>
                {
                    continue;
                }
                (Action::Declare, Some(_)) => {
                    return refuse("a unit can declare only one module", "remove one of the declarations");
                }
                (Action::Declare, None) => {
                    declaration = Some(directive);
                    let is_implementation = !directive.is_exported && !name.contains(':');
                    unit.kind = if is_implementation { Kind::Implementation } else { Kind::providing(&name) };
                    unit.is_interface = directive.is_exported;
                    unit.name = Some(name.clone());
                    if !is_implementation {
                        continue;
                    }
                    // An implementation unit imports its own module ([module.unit]).
                    Import::module(name)
                }
                (Action::Import, Some(module)) if name.starts_with(':') => {
                    Import::module(format!("{module}{name}"))
                }
                (Action::Import, None) if name.starts_with(':') && directive.is_uncertain => continue,
                (Action::Import, None) if name.starts_with(':') => {
                    return refuse(
                        "only a module unit can import a partition",
                        "declare the module before this line",
                    );
                }
                (Action::Import, _) => Import::module(name),
                (Action::ImportHeader(lookup, header), _) => Import {
                    lookup,
                    header: header.map(|header| paths::show(&self.headers[header].file.path).into_owned()),
                    ..Import::module(name)
                },
            };

            imports.push(Import {
                reexported: directive.is_exported,
                uncertain: directive.is_uncertain,
                location: Some(location),
                ..import
            });
        }
        unit.imports = merge_imports(imports);
        unit.importing_include = self.tu.importing_include.filter(|_| !unit.imports.is_empty());
        Ok(())
    }
}

/// The error for a source whose module directives don't count in the dialect of its command. The scan itself
/// succeeds, as clang-scan-deps's does, so this is for `check` to report.
pub(crate) fn dialect_lacks_modules(unit: &Unit) -> Option<Diagnostic> {
    let location = unit.ignored_directive.as_ref()?;
    let flags = match unit.command.as_ref()?.flags.driver {
        Driver::Gnu if unit.compiler() == Some(Compiler::Gcc) => format!("-std=c++20 {}", gcc::ENABLE),
        Driver::Gnu => "-std=c++20".to_owned(),
        Driver::ClangCl | Driver::Msvc => "/std:c++20".to_owned(),
    };

    let headline =
        format!("{location}: this module directive is ignored, because the command's dialect has no modules");
    Some(
        Diagnostic::at(Severity::Error, Code::DialectMismatch, location, headline)
            .with_help(format!("add {flags} to the command, or a later standard")),
    )
}
