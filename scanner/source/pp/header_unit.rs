//! The macros of header units ([cpp.import]). A header unit sees none of its importer's macros, and
//! each of its definitions reaches an importer once, by whichever import comes first.

use std::rc::Rc;

use super::Preprocessor;
use super::headers::HeaderId;
use super::macro_def::DefinitionId;
use crate::source::error::{PpError, PpResult};
use crate::source::fs::file_cache::FileId;
use crate::source::lex::intern::Symbol;
use crate::util::{Map, paths};

/// Identifies a definition by its name and by the header unit that made it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct MacroOrigin {
    name: Symbol,
    header_unit: FileId,
}

/// What importing a header unit does to one macro.
#[derive(Clone, Copy)]
struct Export {
    origin: MacroOrigin,
    definition: DefinitionId,
    /// False if the header unit imported the definition and then undefined it.
    is_active: bool,
}

/// The header units that the current translation unit has imported.
#[derive(Default)]
pub(crate) struct HeaderUnits {
    /// The exports of each. One that is still being evaluated has none yet.
    exports: Map<FileId, Option<Rc<[Export]>>>,
    /// The definitions that have reached the unit, or the header unit that is being evaluated.
    imported: Map<MacroOrigin, DefinitionId>,
}

impl Preprocessor<'_> {
    /// Makes the macros of the header unit `header` visible.
    pub(crate) fn import_macros(&mut self, header: HeaderId) -> PpResult<()> {
        // The outcome depends on the command line, which no recording holds.
        self.forbid_memoizing();
        for &Export { origin, definition, is_active } in self.exports_of(header)?.iter() {
            let is_new = self.tu.header_units.imported.insert(origin, definition).is_none();
            if is_active && is_new {
                self.set_macro(origin.name, definition);
            } else if !is_active && !is_new && self.macros.peek(origin.name) == definition {
                self.set_macro(origin.name, DefinitionId::UNDEFINED);
            }
        }
        Ok(())
    }

    fn exports_of(&mut self, header: HeaderId) -> PpResult<Rc<[Export]>> {
        let file = self.headers[header].file;
        match self.tu.header_units.exports.get(&file.id) {
            Some(Some(exports)) => Ok(exports.clone()),
            Some(None) => {
                let path = self.files.display_path(file);
                Err(PpError::BadHeader(format!("the header unit {} imports itself", paths::show(&path)))
                    .into())
            }
            None => {
                self.tu.header_units.exports.insert(file.id, None);
                let exports = self.evaluate_header_unit(header)?;
                self.tu.header_units.exports.insert(file.id, Some(exports.clone()));
                Ok(exports)
            }
        }
    }

    /// Evaluates `header` as a translation unit of its own, and then restores the importer's state.
    fn evaluate_header_unit(&mut self, header: HeaderId) -> PpResult<Rc<[Export]>> {
        let importer_macros = self.macros.all();
        let importer_directives = self.tu.module_directives.len();
        let importer_imported = std::mem::take(&mut self.tu.header_units.imported);

        self.macros.clear();
        let before = self.trace_mark();
        let result = self.read_predefines().and_then(|()| {
            // The header is traced as if it were included, since that is how its macros reach the importer.
            self.rewind_trace(before);
            let predefined = Map::from_iter(self.macros.all());
            self.read(header)?;
            Ok(self.collect_exports(self.headers[header].file.id, predefined))
        });

        self.macros.clear();
        for (name, definition) in importer_macros {
            self.macros.set(name, definition);
        }
        self.tu.module_directives.truncate(importer_directives);
        self.tu.header_units.imported = importer_imported;
        result
    }

    /// The exports of the header unit that has just been read: what it imported, and its own macros.
    fn collect_exports(&self, header_unit: FileId, predefined: Map<Symbol, DefinitionId>) -> Rc<[Export]> {
        let mut exports = Vec::new();
        let mut inherited = predefined;
        for (&origin, &definition) in &self.tu.header_units.imported {
            let is_active = self.macros.peek(origin.name) == definition;
            if is_active {
                inherited.insert(origin.name, definition);
            }
            exports.push(Export { origin, definition, is_active });
        }

        for (name, definition) in self.macros.all() {
            let is_hidden = self.symbols.text(name).starts_with(b"\0");
            if !is_hidden && inherited.get(&name) != Some(&definition) {
                exports.push(Export {
                    origin: MacroOrigin { name, header_unit },
                    definition,
                    is_active: true,
                });
            }
        }

        // What is taken away goes first, so that a new definition of the same name stays.
        exports.sort_by_key(|export| export.is_active);
        exports.into()
    }
}
