//! The macros of header units ([cpp.import]). A header unit sees none of its importer's macros, and
//! each of its definitions reaches an importer once, by whichever import comes first.

use std::rc::Rc;

use super::macro_def::DefinitionId;
use super::{Step, Stop, Worker};
use crate::source::lex::intern::Symbol;
use crate::util::{Map, paths};

/// A definition, known by its name and the file of the header unit that made it.
type Origin = (Symbol, u32);

struct Export {
    origin: Origin,
    definition: DefinitionId,
    /// Otherwise the header unit imported it and then undefined it.
    is_active: bool,
}

#[derive(Default)]
pub(in crate::source) struct HeaderUnits {
    /// By file. One that is still being evaluated has no exports yet.
    exports: Map<u32, Option<Rc<[Export]>>>,
    /// The definitions that have reached the translation unit that is being evaluated.
    imported: Map<Origin, DefinitionId>,
}

impl Worker<'_> {
    pub(in crate::source) fn import_macros(&mut self, header: usize) -> Step<()> {
        // The outcome depends on the command line, which no recording holds.
        self.taint();
        let file = self.headers[header].file;
        let exports = match self.unit.header_units.exports.get(&file.id) {
            Some(Some(exports)) => exports.clone(),
            Some(None) => {
                return Err(Stop::error(format!(
                    "the header unit {} imports itself",
                    paths::show(&self.store.shown(file))
                )));
            }
            None => {
                self.unit.header_units.exports.insert(file.id, None);
                let exports = self.evaluate_apart(header)?;
                self.unit.header_units.exports.insert(file.id, Some(exports.clone()));
                exports
            }
        };
        for &Export { origin, definition, is_active } in exports.iter() {
            let is_new = self.unit.header_units.imported.insert(origin, definition).is_none();
            if is_active && is_new {
                self.change(origin.0, definition);
            } else if !is_active && !is_new && self.macros.peek(origin.0) == definition {
                self.change(origin.0, DefinitionId::UNDEFINED);
            }
        }
        Ok(())
    }

    fn evaluate_apart(&mut self, header: usize) -> Step<Rc<[Export]>> {
        let (importer, events) = (self.macros.all(), self.unit.events.len());
        let importer_imported = std::mem::take(&mut self.unit.header_units.imported);
        self.macros.clear();
        let result = self.prelude().and_then(|()| {
            let before: Map<Symbol, DefinitionId> = self.macros.all().into_iter().collect();
            self.read(header).map(|()| before)
        });
        let imported = std::mem::replace(&mut self.unit.header_units.imported, importer_imported);
        let mut exports: Vec<Export> = imported
            .into_iter()
            .map(|(origin, definition)| Export {
                origin,
                definition,
                is_active: self.macros.peek(origin.0) == definition,
            })
            .collect();
        let after = self.macros.all();
        self.macros.clear();
        importer.into_iter().for_each(|(name, definition)| self.macros.set(name, definition));
        self.unit.events.truncate(events);

        let mut inherited = result?;
        inherited.extend(
            exports
                .iter()
                .filter(|export| export.is_active)
                .map(|export| (export.origin.0, export.definition)),
        );
        let is_own = |&(name, definition): &(Symbol, DefinitionId)| {
            inherited.get(&name) != Some(&definition) && !self.symbols.text(name).starts_with(b"\0")
        };
        let file = self.headers[header].file.id;
        exports.extend(after.into_iter().filter(is_own).map(|(name, definition)| Export {
            origin: (name, file),
            definition,
            is_active: true,
        }));
        // What is taken away goes first, so that a new definition of the same name stays.
        exports.sort_by_key(|export| export.is_active);
        Ok(exports.into())
    }
}
