//! `#pragma push_macro` and `pop_macro`.

use memchr::memmem;

use super::macro_def::DefinitionId;
use super::{Step, Stop, Worker};
use crate::source::lex::intern::{Symbol, sym};
use crate::source::lex::token;
use crate::source::lex::token::Class;
use crate::util::u32_at;

impl Worker<'_> {
    /// A macro's stack is itself kept as a definition: the saved value, and the stack below it.
    pub(in crate::source) fn push_or_pop(&mut self, text: &[u8], is_push: bool) -> Step<()> {
        self.start_line(text);
        let [open, string, close] = [(); 3].map(|()| self.expansion.take());
        let name = match self.symbols.text(string.symbol) {
            [b'"', name @ .., b'"']
                if open.is(sym::OPEN) && string.class == Class::String && close.is(sym::CLOSE) =>
            {
                name.to_owned()
            }
            _ => return Err(Stop::inexact("a push_macro or pop_macro without a name in quotes")),
        };
        let (stack, name) = (self.hidden_symbol("saved", &name), self.symbols.intern(&name));
        let below = self.macros.get(stack);
        if is_push {
            let entry = [self.macros.get(name).0, below.0].map(u32::to_le_bytes).concat();
            let entry = self.definitions.intern(entry.into());
            self.macros.set(stack, entry);
        } else if below != DefinitionId::UNDEFINED {
            let [saved, rest] =
                [0, 4].map(|offset| DefinitionId(u32_at(self.definitions.text(below), offset)));
            self.macros.set(stack, rest);
            self.change(name, saved);
        }
        Ok(())
    }

    /// A macro whose body has `_Pragma("push_macro(\"min\")")`, as libc++ has, is used in ordinary
    /// text, where we don't look. The names that it saves are noted for [`Self::undefine`].
    pub(in crate::source) fn note_unseen_saves(&mut self, body: &[u8]) {
        const OPENING: &[u8] = br#"push_macro(\""#;
        let known = self.macros.get(sym::SAVED_UNSEEN);
        let mut names = self.definitions.text(known).to_owned();
        for at in memmem::find_iter(body, OPENING) {
            names.extend([b" ", &*token::identifier(&body[at + OPENING.len()..]).0].concat());
        }
        let names = self.definitions.intern(names.into());
        self.macros.set(sym::SAVED_UNSEEN, names);
    }

    pub(in crate::source) fn undefine(&mut self, name: Symbol) -> Step<()> {
        let unseen = self.macros.get(sym::SAVED_UNSEEN);
        let is_saved = || {
            self.definitions
                .text(unseen)
                .split(|&byte| byte == b' ')
                .any(|saved| saved == self.symbols.text(name))
        };
        if unseen != DefinitionId::UNDEFINED
            && is_saved()
            && self.macros.is_set(name)
            && self.setup.bare.is_none()
        {
            return Err(Stop::inexact(format!(
                "#undef of `{}`, which a _Pragma may restore",
                self.symbols.show(name)
            )));
        }
        self.change(name, DefinitionId::UNDEFINED);
        Ok(())
    }
}
