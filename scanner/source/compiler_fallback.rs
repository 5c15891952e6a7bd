//! Lets the compiler preprocess a unit that we can't evaluate exactly.

use std::path::Path;
use std::sync::Arc;

use super::error::{PpError, PpResult};
use super::fs::file_cache::FileRole;
use super::lex::directive_list::DirectiveKind;
use super::lex::directive_scanner::extract;
use super::lex::intern::sym;
use super::pp::Preprocessor;
use super::pp::headers::HeaderId;
use super::pp::macro_def::DefinitionId;
use crate::command::Command;
use crate::toolchain::process;
use crate::util::{Set, paths};

impl Preprocessor<'_> {
    /// Takes the module directives from the compiler's `-E` output, and returns the headers that it read.
    pub(crate) fn preprocess_by_compiler(
        &mut self,
        command: &Command,
        main: HeaderId,
    ) -> PpResult<Vec<Arc<Path>>> {
        let list = extract(process::preprocess(command).map_err(PpError::invalid)?);
        self.enter(main)?;
        self.macros.set(
            sym::IS_CXX,
            if self.config.is_cxx { DefinitionId::BUILT_IN } else { DefinitionId::UNDEFINED },
        );

        let mut seen = Set::from_iter([self.headers[main].file.id]);
        let mut headers = Vec::new();
        // The line markers say which file and line each line of the output came from.
        let mut header = main;
        let mut line_shift = 0u32;
        for index in 0..list.len() {
            let directive = list.get(index);
            if directive.kind == DirectiveKind::Line
                && let Some((line, name)) = process::line_marker(list.text(index))
            {
                line_shift = line.wrapping_sub(directive.line + 1);
                let path = paths::resolve(&command.flags.directory, &paths::from_bytes(&name));
                if let Some(file) = self.files.file(&path, FileRole::Header, &mut self.scanner) {
                    header = self.headers.intern_by_path(file);
                    let is_listed = !command.depfile.omits_system || enters_user_header(list.text(index));
                    headers.extend((is_listed && seen.insert(file.id)).then(|| file.path.clone()));
                }
            } else if directive.kind == DirectiveKind::Module {
                self.tu.frames[0].header = header;
                self.tu.frames[0].line = directive.line.wrapping_add(line_shift);
                if self.config.has_modules {
                    self.module_directive(list.text(index))?;
                } else {
                    self.ignore_module_directive(list.text(index));
                }
            }
        }
        Ok(headers)
    }
}

/// Whether the flags at the end of a line marker say that a file is entered (1) that is no system header (3).
fn enters_user_header(marker: &[u8]) -> bool {
    let flags = marker.rsplit(|&byte| byte == b'"').next().unwrap_or_default();
    flags.contains(&b'1') && !flags.contains(&b'3')
}
