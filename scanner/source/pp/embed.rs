//! `#embed` ([cpp.embed]). It changes no import, but the unit must be built again when its file changes.

use super::Preprocessor;
use crate::source::error::{PpError, PpResult};
use crate::source::lex::phases;
use crate::util::paths;

impl Preprocessor<'_> {
    /// Notes the embedded file. A name that is malformed, or leads to no file, is the compiler's to report.
    pub(crate) fn embed_directive(&mut self, text: &[u8]) -> PpResult<()> {
        // No recording holds the files that were embedded.
        self.forbid_memoizing();
        let name = match phases::header_name_end(text, 0) {
            Some(end) => self.strip_delimiters(&text[..end]),
            None => {
                self.start_line(text);
                self.next_token().and_then(|first| self.parse_header_name(first))
            }
        };
        let name = match name {
            Ok(name) => name,
            Err(error) if matches!(*error, PpError::Limit(_)) => return Err(error),
            Err(_) => return Ok(()),
        };

        let relative = paths::from_bytes(self.symbols.text(name.name));
        let includer_dir = &self.files.dir_by_id(self.current_header().file.dir).path;
        let includer_dir = (!name.is_angled || relative.has_root()).then_some(includer_dir);
        let mut candidates =
            includer_dir.into_iter().chain(&self.config.embed).map(|dir| paths::resolve(dir, &relative));
        if let Some(file) = candidates.find(|path| path.is_file()) {
            self.tu.embedded.insert(file);
        }
        Ok(())
    }
}
