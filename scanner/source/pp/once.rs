//! `#pragma once`. Each file has a hidden macro that says whether it is to be skipped.

use super::Preprocessor;
use super::headers::HeaderId;
use super::macro_def::DefinitionId;
use crate::source::error::{PpError, PpResult};
use crate::source::fs::file_cache::SourceFile;
use crate::source::lex::directive_list::{DirectiveKind, DirectiveList};
use crate::source::lex::intern::{Symbol, sym};

/// The value of a file's hidden macro after its `#pragma once`.
const SKIP: DefinitionId = DefinitionId::BUILT_IN;
/// Its value after the file was read, if the pragma may have come from a macro.
const PERHAPS_SKIP: DefinitionId = DefinitionId::QUERY;

/// The hidden macros of one file, for each way of telling that two files are the same.
#[derive(Clone, Copy)]
pub(crate) struct OnceFlags {
    /// Clang asks the file system.
    by_identity: Symbol,
    /// GCC also takes a copy for the same file, if it has the same time in whole seconds.
    by_content: Symbol,
}

impl Preprocessor<'_> {
    /// The hidden macros for a file that has the pragma, or may have it in its ordinary text.
    pub(crate) fn once_flags(&mut self, file: &SourceFile, list: &DirectiveList) -> Option<OnceFlags> {
        if !list.has_once() {
            let last = list.len().checked_sub(1).map(|last| list.get(last).kind);
            let flag = (last == Some(DirectiveKind::HiddenOnce)).then(|| self.flag_by_identity(file))?;
            return Some(OnceFlags { by_identity: flag, by_content: flag });
        }

        let content =
            [file.stamp.size(), file.stamp.mtime_seconds(), list.content_hash()].map(u64::to_le_bytes);
        Some(OnceFlags {
            by_identity: self.flag_by_identity(file),
            by_content: self.hidden_symbol("once by content", content.as_flattened()),
        })
    }

    fn flag_by_identity(&mut self, file: &SourceFile) -> Symbol {
        self.hidden_symbol("once", file.identity().as_bytes())
    }

    /// The hidden macro of `header`, if anything could set it.
    #[inline]
    fn once_flag(&mut self, header: HeaderId) -> Option<Symbol> {
        match self.headers[header].prepared?.once {
            Some(flags) if self.config.bare.is_some() || self.macros.is_set(sym::IS_CLANG) => {
                Some(flags.by_identity)
            }
            Some(flags) => Some(flags.by_content),
            None if self.macros.is_set(sym::HAS_ONCE_MACRO) => {
                Some(self.flag_by_identity(self.headers[header].file))
            }
            None => None,
        }
    }

    /// Handles `#pragma once`.
    pub(crate) fn once_pragma(&mut self) {
        if let Some(flag) = self.once_flag(self.tu.frame().header) {
            self.set_macro(flag, SKIP);
        }
    }

    /// Notes that `header` has been read, and that a macro may have put the pragma into it.
    pub(crate) fn note_hidden_once(&mut self, header: HeaderId) {
        if let Some(flag) = self.once_flag(header)
            && !self.macros.is_set(flag)
        {
            self.macros.set(flag, PERHAPS_SKIP);
        }
    }

    /// Whether an include of `header` does nothing because of the pragma.
    #[inline]
    pub(crate) fn is_skipped_as_once(&mut self, header: HeaderId) -> PpResult<bool> {
        match self.once_flag(header).map(|flag| self.macros.get(flag)) {
            Some(SKIP) => Ok(true),
            Some(PERHAPS_SKIP) => Err(PpError::inexact("a header in which a macro may write `#pragma once`")),
            _ => Ok(false),
        }
    }
}
