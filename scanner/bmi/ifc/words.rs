//! MSVC's own tokens, which the IFC specification calls words (chapter 20). The condition of a
//! dependent `noexcept` is kept as a sentence of them.

use std::borrow::Cow;

use super::expr::{ExprIndex, StringLiteral};
use super::tables::{IfcFile, Row, Table};
use super::types::TypeIndex;
use crate::bmi::reader::ReadResult;

/// A one-based row of `src.sentence`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SentenceIndex(pub(super) u32);

pub(crate) enum Word<'a> {
    /// An identifier, a keyword, an operator or a punctuator.
    Text(Cow<'a, str>),
    /// A literal, or a name that has been looked up.
    Expr(ExprIndex),
    Type(TypeIndex),
    String(StringLiteral<'a>),
    /// A marker of the compiler's, which the source does not show.
    Marker,
    Other,
}

// Each list is in the order of the codes, which start at 1.
const PUNCTUATORS: &str = "( ) [ ] { } : ? ; ::";
const OPERATORS: &str = "= , ! + - * / % << >> ~ ^ | & ++ -- < <= > >= == != <=> += -= *= /= %= &= |= ^= \
    <<= >>= && || ... . -> .* ->*";
const KEYWORDS: &str = "alignas alignof asm auto bool break case catch char char8_t char16_t char32_t class \
    concept const consteval constexpr constinit const_cast continue co_await co_return co_yield decltype \
    default delete do double dynamic_cast else enum explicit export extern false float for friend _Generic \
    goto if inline int long mutable namespace new noexcept nullptr operator _Pragma private protected public \
    register reinterpret_cast requires restrict return short signed sizeof static static_assert static_cast \
    struct switch template this thread_local throw true try typedef typeid typename union unsigned using \
    virtual void volatile wchar_t while";

/// Codes above this one are MSVC's extensions.
const LAST_STANDARD_CODE: u16 = 0x1FFF;

impl IfcFile {
    pub(crate) fn sentence(
        &self,
        index: SentenceIndex,
    ) -> ReadResult<impl Iterator<Item = ReadResult<Word<'_>>>> {
        let (start, count) = match index.0.checked_sub(1) {
            Some(index) => self.row(Table::SrcSentence, index).map(|row| (row.u32(0), row.u32(4)))?,
            None => (0, 0),
        };
        Ok(self.rows(Table::SrcWord, start, count)?.map(|row| self.word(row)))
    }

    fn word(&self, row: Row<'_>) -> ReadResult<Word<'_>> {
        const DIRECTIVE: u8 = 1;
        const PUNCTUATOR: u8 = 2;
        const LITERAL: u8 = 3;
        const OPERATOR: u8 = 4;
        const KEYWORD: u8 = 5;
        const IDENTIFIER: u8 = 6;

        let index = row.u32(8);
        let code = row.u16(12);
        let listed = |list: &'static str| {
            let text = code.checked_sub(1).and_then(|position| list.split(' ').nth(position.into()));
            text.map_or(Word::Other, |text| Word::Text(text.into()))
        };
        Ok(match (row.u8(14), code) {
            (DIRECTIVE, _) => Word::Marker,
            (PUNCTUATOR, code) if code > LAST_STANDARD_CODE => Word::Marker,
            (PUNCTUATOR, _) => listed(PUNCTUATORS),
            // A scalar, and a name that is bound to a declaration.
            (LITERAL, 0x01 | 0x2002) => Word::Expr(ExprIndex(index)),
            (LITERAL, 0x02) => Word::String(self.string_literal(index)?),
            // A resolved type, and the target of a functional cast.
            (LITERAL, 0x2003 | 0x2005) => Word::Type(TypeIndex(index)),
            (OPERATOR, _) => listed(OPERATORS),
            (KEYWORD, _) => listed(KEYWORDS),
            (IDENTIFIER, 0) => Word::Text(self.text(index)?),
            _ => Word::Other,
        })
    }
}
