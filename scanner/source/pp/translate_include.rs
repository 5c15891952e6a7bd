//! Includes that are imports: of a header unit under cl.exe's `/translateInclude`, and of a named module by one of
//! Clang's module maps.

use std::path::Path;

use super::Preprocessor;
use super::header_search::HeaderName;
use super::headers::HeaderId;
use super::module_directive::Action;
use crate::command::Command;
use crate::source::error::PpResult;
use crate::util::any_case;
use crate::util::{files, paths};

impl Preprocessor<'_> {
    /// Imports the header `name` and returns true, if the command would. `found` is the file that the name
    /// leads to, which a header of the toolset lacks where cl.exe is not installed.
    pub(crate) fn translate_include(&mut self, name: HeaderName, found: Option<HeaderId>) -> PpResult<bool> {
        let Some(command) = &self.translating_command else { return Ok(false) };
        let path = found.map(|header| &*self.headers[header].file.path);
        if let Some(maps) = &self.config.module_maps {
            self.tu.embedded.extend(maps.files.iter().cloned());
            // A BMI that is given without a name may be a header unit or one of Clang's own modules. With those the
            // header's macros arrive, just as if it were read.
            let is_named = |module: &&str| {
                command.modules.unnamed.is_empty() || command.modules.reference(module).is_some()
            };
            let Some(module) = path.and_then(|path| maps.module_of(path)).filter(is_named) else {
                return Ok(false);
            };
            let module = self.symbols.intern(module.as_bytes());
            self.add_module_directive(Action::Import, module, false);
            return Ok(true);
        }
        if !is_named_by_switch(command, &self.symbols.show(name.name), path)
            && !path.is_some_and(is_listed_beside)
        {
            return Ok(false);
        }

        self.add_module_directive(Action::ImportHeader(name.lookup(), found), name.name, false);
        match found {
            Some(header) => self.import_macros(header)?,
            None => self.missing_header(name)?,
        }
        Ok(true)
    }
}

/// Whether a `/headerUnit` switch names the header: as the `#include` spells it, or by its path.
fn is_named_by_switch(command: &Command, name: &str, path: Option<&Path>) -> bool {
    command.modules.header_units.iter().any(|(header, _)| {
        let is_same_file = |path: &Path| path == any_case::as_on_windows(&command.flags.directory, header);
        // The absolute path of a header that is not here can only be compared by its end.
        paths::fold(header) == paths::fold(name)
            || path.map_or_else(|| paths::ends_in(&paths::fold(header), &paths::fold(name)), is_same_file)
    })
}

/// Whether a `header-units.json` in the header's directory lists it. That file may have comments, so it is
/// read as lines.
fn is_listed_beside(header: &Path) -> bool {
    let Ok(text) = files::read_text(&header.with_file_name("header-units.json")) else { return false };
    let name = header.file_name().unwrap_or_default();
    let lines = text.lines().map(|line| line.split("//").next().unwrap_or_default());
    lines.flat_map(|line| line.split('"').skip(1).step_by(2)).any(|listed| name.eq_ignore_ascii_case(listed))
}
