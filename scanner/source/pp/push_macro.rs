//! `#pragma push_macro` and `#pragma pop_macro`.
//!
//! The stack of a macro is the definition of a hidden macro. Its text is two numbers: the saved
//! definition, and the stack below it.

use memchr::memmem;

use super::Preprocessor;
use super::macro_def::DefinitionId;
use crate::source::error::{PpError, PpResult};
use crate::source::lex::intern::{Symbol, sym};
use crate::source::lex::token::{self, TokenKind};
use crate::util::u32_at;

/// The macro that a pragma names, and the hidden macro that holds its stack.
struct Operand {
    name: Symbol,
    stack: Symbol,
}

impl Preprocessor<'_> {
    pub(crate) fn push_macro(&mut self, text: &[u8]) -> PpResult<()> {
        let Operand { name, stack } = self.pragma_operand(text)?;
        let below = self.macros.get(stack);
        let saved = self.macros.get(name);
        let top = self.definitions.intern([saved.0, below.0].map(u32::to_le_bytes).concat().into());
        self.macros.set(stack, top);
        self.copy_uncertainty(name, stack);
        Ok(())
    }

    pub(crate) fn pop_macro(&mut self, text: &[u8]) -> PpResult<()> {
        let Operand { name, stack } = self.pragma_operand(text)?;
        let top = self.macros.get(stack);
        // Popping an empty stack does nothing.
        if top != DefinitionId::UNDEFINED {
            let [saved, below] =
                [0, 4].map(|offset| DefinitionId(u32_at(self.definitions.text(top), offset)));
            self.macros.set(stack, below);
            self.set_macro(name, saved);
            self.copy_uncertainty(stack, name);
        }
        Ok(())
    }

    /// Reads `("NAME")`.
    fn pragma_operand(&mut self, text: &[u8]) -> PpResult<Operand> {
        self.start_line(text);
        let [open, string, close] = [(); 3].map(|()| self.expansion.take());
        let is_call = open.is(sym::OPEN) && string.kind == TokenKind::String && close.is(sym::CLOSE);
        let name = match self.symbols.text(string.symbol) {
            [b'"', name @ .., b'"'] if is_call => name.to_owned(),
            _ => return Err(PpError::inexact("a push_macro or pop_macro without a name in quotes")),
        };
        Ok(Operand { stack: self.hidden_symbol("saved", &name), name: self.symbols.intern(&name) })
    }

    /// Notes the names that a macro's `body` saves with `_Pragma("push_macro(\"min\")")`, as one of libc++
    /// does. Such a macro is used in ordinary text, where we don't look.
    pub(crate) fn note_hidden_pushes(&mut self, body: &[u8]) {
        const OPENING: &[u8] = br#"push_macro(\""#;
        let known = self.macros.get(sym::HIDDEN_PUSHES);
        let mut names = self.definitions.text(known).to_owned();
        for at in memmem::find_iter(body, OPENING) {
            names.extend([b" ", &*token::identifier(&body[at + OPENING.len()..]).0].concat());
        }
        let names = self.definitions.intern(names.into());
        self.macros.set(sym::HIDDEN_PUSHES, names);
    }

    /// Fails if `name` is about to be undefined, and a pragma that we don't see may restore it.
    pub(crate) fn check_hidden_pushes(&mut self, name: Symbol) -> PpResult<()> {
        let pushed = self.macros.get(sym::HIDDEN_PUSHES);
        if pushed == DefinitionId::UNDEFINED || self.config.bare.is_some() {
            return Ok(());
        }

        let mut names = self.definitions.text(pushed).split(|&byte| byte == b' ');
        if names.any(|pushed| pushed == self.symbols.text(name)) && self.macros.is_set(name) {
            let name = self.symbols.show(name);
            return Err(PpError::inexact(format!("#undef of `{name}`, which a _Pragma may restore")));
        }
        Ok(())
    }
}
