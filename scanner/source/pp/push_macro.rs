//! `#pragma push_macro` and `#pragma pop_macro`.
//!
//! The stack of a macro is the definition of a hidden macro. Its text is two numbers: the saved
//! definition, and the stack below it.

use super::Preprocessor;
use super::macro_def::DefinitionId;
use crate::source::error::{PpError, PpResult};
use crate::source::lex::intern::{Symbol, sym};
use crate::source::lex::token::TokenKind;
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

    /// Notes that `name`, or any macro if that is empty, may be pushed and popped where we don't look.
    ///
    /// The macros of a system header, such as libc++'s `_LIBCPP_PUSH_MACROS`, are for its own use, and it only
    /// undefines what it has pushed. So only the user's pushes make a `#define` suspect too.
    pub(crate) fn note_hidden_push(&mut self, name: &[u8]) {
        let is_system = self.current_header().is_system;
        for list in [sym::HIDDEN_PUSHES].into_iter().chain((!is_system).then_some(sym::HIDDEN_USER_PUSHES)) {
            let known = self.macros.get(list);
            if !self.listed_names(known).any(|listed| listed == name) {
                let names =
                    self.definitions.intern([self.definitions.text(known), name, b" "].concat().into());
                self.macros.set(list, names);
            }
        }
    }

    /// The names in the definition of [`sym::HIDDEN_PUSHES`], each of which is followed by a space.
    pub(crate) fn listed_names(&self, list: DefinitionId) -> impl Iterator<Item = &[u8]> {
        self.definitions.text(list).split_inclusive(|&byte| byte == b' ').map(<[u8]>::trim_ascii_end)
    }

    /// Gives `name` a new value, as `#define` and `#undef` do, unless a pragma that we don't see may restore
    /// the old one.
    #[inline]
    pub(crate) fn change_macro(&mut self, name: Symbol, value: DefinitionId) -> PpResult<()> {
        let is_undef = value == DefinitionId::UNDEFINED;
        let pushed = self.macros.get(if is_undef { sym::HIDDEN_PUSHES } else { sym::HIDDEN_USER_PUSHES });
        let may_be_restored = pushed != DefinitionId::UNDEFINED && self.may_be_restored(pushed, name, value);
        if may_be_restored && self.config.bare.is_none() {
            let directive = if is_undef { "#undef" } else { "#define" };
            let name = self.symbols.show(name);
            return Err(PpError::inexact(format!("{directive} of `{name}`, which a _Pragma may restore")));
        }

        self.set_macro(name, value);
        if may_be_restored {
            self.mark_macro_uncertain(name);
        }
        Ok(())
    }

    fn may_be_restored(&mut self, pushed: DefinitionId, name: Symbol, value: DefinitionId) -> bool {
        let is_named = self.listed_names(pushed).any(|listed| listed == self.symbols.text(name));
        let is_any = self.listed_names(pushed).any(<[u8]>::is_empty);
        if !is_named && !is_any {
            return false;
        }

        // Where the name is not known, a first definition is let pass, or every include guard would count. An
        // `#undef` always counts, since one stands between a push and a new definition.
        let old = self.macros.get(name);
        if is_named {
            old != value
        } else {
            old != DefinitionId::UNDEFINED || value == DefinitionId::UNDEFINED
        }
    }
}
