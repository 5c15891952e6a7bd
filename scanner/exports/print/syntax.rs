//! Spells what MSVC keeps as it was written: parse trees, and sentences of tokens. The names in them
//! are not qualified, since the source did not qualify them.

use super::Printer;
use super::expr::string_literal;
use super::types::qualifier_keywords;
use crate::bmi::ReadResult;
use crate::bmi::ifc::syntax::{Syntax, SyntaxIndex};
use crate::bmi::ifc::words::{SentenceIndex, Word};

impl Printer<'_> {
    pub(in crate::exports) fn syntax(&self, index: SyntaxIndex) -> ReadResult<String> {
        self.nested(|| self.spell_syntax(index))
    }

    fn spell_syntax(&self, index: SyntaxIndex) -> ReadResult<String> {
        let ellipsis = |is_pack: bool| if is_pack { "..." } else { "" };
        Ok(match self.file.syntax(index)? {
            Syntax::Empty => String::new(),
            Syntax::Expr(expr) => self.expr(expr)?,
            Syntax::Type(ty) => self.ty(ty)?,
            Syntax::Decltype(operand) => format!("decltype({})", self.expr(operand)?),
            Syntax::Specifiers { written, resolved, qualifiers } => {
                let name = if written.is_null() { self.ty(resolved)? } else { self.syntax(written)? };
                spaced(&qualifier_keywords(qualifiers), &name)
            }
            Syntax::Declaration { specifiers, declarator } => {
                adjoined(self.syntax(specifiers)?, &self.syntax(declarator)?)
            }
            Syntax::Declarator { pointer, inner, name, suffix, is_pack } => {
                let inner =
                    if inner.is_null() { self.expr(name)? } else { format!("({})", self.syntax(inner)?) };
                adjoined(self.syntax(pointer)? + ellipsis(is_pack), &inner) + &self.syntax(suffix)?
            }
            Syntax::Pointer { class, symbol, qualifiers, next } => {
                let class = if class.is_null() { String::new() } else { format!("{}::", self.expr(class)?) };
                spaced(&format!("{class}{symbol}"), &qualifier_keywords(qualifiers)) + &self.syntax(next)?
            }
            Syntax::ArrayBound(bound) => format!("[{}]", self.expr(bound)?),
            Syntax::Parameters(parameters) => format!("({})", self.syntax(parameters)?),
            Syntax::Suffixes(first, next) => self.syntax(first)? + &self.syntax(next)?,
            Syntax::TemplateId { name, symbol, arguments } => {
                let name = if name.is_null() { self.expr(symbol)? } else { self.syntax(name)? };
                format!("{name}<{}>", self.syntax(arguments)?)
            }
            Syntax::TypeArgument { argument, is_pack } => self.syntax(argument)? + ellipsis(is_pack),
            Syntax::ValueArgument { argument, is_pack } => self.expr(argument)? + ellipsis(is_pack),
            Syntax::TypeTrait { keyword, arguments } => format!("{keyword}({})", self.syntax(arguments)?),
            Syntax::Subscript(array, position) => format!("{}[{}]", self.expr(array)?, self.expr(position)?),
            Syntax::Fold(operator, left, right) => {
                let mut parts = vec![self.expr(left)?, "...".to_owned(), self.expr(right)?];
                parts.retain(|part| !part.is_empty());
                format!("({})", parts.join(&format!(" {} ", operator.symbol)))
            }
            Syntax::TypeRequirement(name) => {
                format!("typename {}", self.expr(name)?.trim_start_matches("typename "))
            }
            Syntax::NestedRequirement(condition) => format!("requires {}", self.expr(condition)?),
            Syntax::CompoundRequirement { expr, is_noexcept, constraint } => {
                let result = if constraint.is_null() {
                    String::new()
                } else {
                    format!(" -> {}", self.expr(constraint)?)
                };
                format!("{{ {} }}{}{result}", self.expr(expr)?, if is_noexcept { " noexcept" } else { "" })
            }
            Syntax::List(_) => self.syntax_list(index)?.join(", "),
            Syntax::Other => self.unknown(),
        })
    }

    fn syntax_list(&self, index: SyntaxIndex) -> ReadResult<Vec<String>> {
        self.budget.nested(|| match self.file.syntax(index)? {
            Syntax::Empty => Ok(Vec::new()),
            Syntax::List(members) => {
                let mut items = Vec::new();
                for member in members {
                    let more = self.syntax_list(member)?;
                    self.budget.spend(more.len() * size_of::<String>())?;
                    items.extend(more);
                }
                Ok(items)
            }
            _ => Ok(vec![self.syntax(index)?]),
        })
    }

    pub(super) fn requires_expression(
        &self,
        parameters: SyntaxIndex,
        body: SyntaxIndex,
    ) -> ReadResult<String> {
        let requirements: String =
            self.syntax_list(body)?.iter().map(|requirement| format!("{requirement}; ")).collect();
        Ok(format!("{} {{ {requirements}}}", spaced("requires", &self.syntax(parameters)?)))
    }

    /// Spells a sentence. Its spaces are not kept, so they are put where C++ usually has them.
    pub(super) fn sentence(&self, index: SentenceIndex) -> ReadResult<String> {
        let is_word_part = |c: char| c.is_alphanumeric() || c == '_';
        let mut text = String::new();
        let mut previous_wants_space = false;
        for word in self.file.sentence(index)? {
            let word = match word? {
                Word::Text(word) => word.into_owned(),
                Word::Expr(expr) => self.member_name(expr)?,
                Word::Type(ty) => self.ty(ty)?,
                Word::String(literal) => string_literal(&literal),
                Word::Marker => String::new(),
                Word::Other => self.unknown(),
            };
            self.budget.spend(word.len())?;
            if word.is_empty() {
                continue;
            }

            // `<`, `>`, `*` and `&` are more often part of a type than an operator here.
            let is_binary =
                matches!(&*word, "||" | "==" | "!=" | "<=" | ">=" | "<=>" | "=" | "+=" | "-=" | "?" | ":")
                    || (word == "&&" && text.ends_with([')', '>']));
            if previous_wants_space
                || is_binary
                || (text.ends_with(is_word_part) && word.starts_with(is_word_part))
            {
                text.push(' ');
            }
            text += &word;
            previous_wants_space = is_binary || word == ",";
        }
        Ok(text)
    }
}

/// Two texts with a space between them, unless either is empty.
fn spaced(first: &str, second: &str) -> String {
    format!("{first} {second}").trim().to_owned()
}

/// A type and what follows it in a declarator: `int*`, but `int count`.
fn adjoined(first: String, second: &str) -> String {
    if second.starts_with(['*', '&', '[', '(', '.']) { first + second } else { spaced(&first, second) }
}
