//! `#embed` ([cpp.embed]). It changes no import, but the unit must be built again when its file changes.

use super::{Step, Stop, Worker};
use crate::source::lex::phases;
use crate::util::paths;

impl Worker<'_> {
    /// A name that is malformed, or that leads to no file, is the compiler's to report.
    pub(in crate::source) fn embed(&mut self, text: &[u8]) -> Step<()> {
        // No recording holds the files that were embedded.
        self.taint();
        let name = match phases::header_name_end(text, 0) {
            Some(end) => self.delimited(&text[..end]),
            None => {
                self.start_line(text);
                self.next_token().and_then(|first| self.header_name(first))
            }
        };
        let name = match name {
            Ok(name) => name,
            Err(stop) if matches!(*stop, Stop::Limit(_)) => return Err(stop),
            Err(_) => return Ok(()),
        };
        let relative = paths::from_bytes(self.symbols.text(name.name));
        let beside = &self.store.numbered(self.headers[self.unit.frame().header].file.dir).path;
        let beside = (!name.is_angled || relative.has_root()).then_some(beside);
        let mut places =
            beside.into_iter().chain(&self.setup.embed).map(|dir| paths::resolve(dir, &relative));
        if let Some(file) = places.find(|path| path.is_file()) {
            self.unit.embedded.insert(file);
        }
        Ok(())
    }
}
