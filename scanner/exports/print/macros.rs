//! Spells the macros of a header unit.

use super::Printer;
use crate::bmi::ReadResult;
use crate::bmi::ifc::macros::{Form, FormIndex, Macro};
use crate::bmi::ifc::name::LineIndex;

/// A macro's replacement list, as far as it has been spelled.
#[derive(Default)]
struct Tokens {
    text: String,
    keeps_spacing: bool,
    /// Where the last token ended in the source. A token that starts there follows it without a space.
    end: Option<(LineIndex, u32)>,
    /// The next token follows without a space wherever it stood, as the operand of `#` does.
    is_tight: bool,
}

impl Tokens {
    fn push(&mut self, spelling: &str, start: Option<(LineIndex, u32)>) {
        let is_adjacent = self.is_tight || (self.keeps_spacing && start.is_some() && start == self.end);
        if !self.text.is_empty() && !is_adjacent {
            self.text.push(' ');
        }
        self.text += spelling;
        self.end = start.map(|(line, column)| (line, column.saturating_add(spelling.len() as u32)));
        self.is_tight = false;
    }

    fn open(&mut self, spelling: &str) {
        self.push(spelling, None);
        self.is_tight = true;
    }

    fn close(&mut self) {
        self.is_tight = true;
        self.push(")", None);
    }
}

impl Printer<'_> {
    /// Spells a `#define`. Unless it `keeps_spacing`, there is a space between any two tokens.
    pub(in crate::exports) fn macro_definition(
        &self,
        name: &str,
        definition: &Macro,
        keeps_spacing: bool,
    ) -> ReadResult<String> {
        let mut text = format!("#define {name}");
        if let Some(parameters) = definition.parameters {
            let listed = self.tokens(parameters, false)?;
            let mut names: Vec<&str> = listed.split([' ', ',']).filter(|name| !name.is_empty()).collect();
            if definition.is_variadic {
                names.pop_if(|last| matches!(*last, "__VA_ARGS__" | "..."));
                names.push("...");
            }
            text += &format!("({})", names.join(", "));
        }
        Ok(format!("{text} {}", self.tokens(definition.body, keeps_spacing)?).trim_end().to_owned())
    }

    fn tokens(&self, index: FormIndex, keeps_spacing: bool) -> ReadResult<String> {
        let mut tokens = Tokens { keeps_spacing, ..Tokens::default() };
        self.add_form(index, &mut tokens)?;
        Ok(tokens.text)
    }

    fn add_form(&self, index: FormIndex, tokens: &mut Tokens) -> ReadResult<()> {
        self.budget.nested(|| {
            match self.file.form(index)? {
                Form::Token { spelling, line, column } => {
                    self.budget.spend(spelling.len())?;
                    tokens.push(&spelling, Some((line, column)));
                }
                Form::Stringize(operand) => {
                    tokens.open("#");
                    self.add_form(operand, tokens)?;
                }
                Form::Concatenate(first, second) => {
                    self.add_form(first, tokens)?;
                    tokens.push("##", None);
                    self.add_form(second, tokens)?;
                }
                Form::Pragma { keyword, operand } => {
                    tokens.open(&format!("{keyword}("));
                    self.add_form(operand, tokens)?;
                    tokens.close();
                }
                Form::Parenthesized(operand) => {
                    tokens.open("(");
                    self.add_form(operand, tokens)?;
                    tokens.close();
                }
                Form::Tuple(members) => {
                    members.into_iter().try_for_each(|member| self.add_form(member, tokens))?
                }
            }
            Ok(())
        })
    }
}
