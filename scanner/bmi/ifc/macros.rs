//! The macros of a header unit (IFC specification, chapter 19).

use std::borrow::Cow;

use super::name::{LineIndex, NameIndex};
use super::tables::{IfcFile, Row, Table, abstract_reference};
use crate::bmi::reader::ReadResult;

abstract_reference!(
    /// Refers to a preprocessing form: a token, or a group of them.
    FormIndex, 4
);

/// A macro as it stands at the end of the header.
pub(crate) struct Macro {
    pub(crate) name: NameIndex,
    pub(crate) line: LineIndex,
    /// This is `None` for an object-like macro. The last of a variadic macro's is `__VA_ARGS__`.
    pub(crate) parameters: Option<FormIndex>,
    pub(crate) is_variadic: bool,
    pub(crate) body: FormIndex,
}

pub(crate) enum Form<'a> {
    /// Spaces are not stored, but the columns show where the source had them.
    Token {
        spelling: Cow<'a, str>,
        line: LineIndex,
        column: u32,
    },
    Stringize(FormIndex),
    Concatenate(FormIndex, FormIndex),
    /// `_Pragma("…")`, or MSVC's `__pragma(…)`.
    Pragma {
        keyword: &'static str,
        operand: FormIndex,
    },
    Parenthesized(FormIndex),
    Tuple(Vec<FormIndex>),
}

const STRING_SORT: u32 = 0x3;

impl IfcFile {
    pub(crate) fn macros(&self) -> ReadResult<impl Iterator<Item = Macro>> {
        let object_like = |row: Row<'_>| Macro {
            name: NameIndex::identifier(row.u32(8)),
            line: LineIndex(row.u32(0)),
            parameters: None,
            is_variadic: false,
            body: FormIndex(row.u32(12)),
        };
        let function_like = move |row: Row<'_>| Macro {
            parameters: Some(FormIndex(row.u32(12))),
            is_variadic: row.u32(20) >> 31 != 0,
            body: FormIndex(row.u32(16)),
            ..object_like(row)
        };

        let objects = self.all_rows(Table::MacroObjectLike)?.map(object_like);
        Ok(objects.chain(self.all_rows(Table::MacroFunctionLike)?.map(function_like)))
    }

    pub(crate) fn form(&self, index: FormIndex) -> ReadResult<Form<'_>> {
        let row = |table| self.row(table, index.row());
        let operand = |table| row(table).map(|row| FormIndex(row.u32(8)));
        let token = |table| {
            let row = row(table)?;
            Ok(Form::Token {
                spelling: self.text(row.u32(8))?,
                line: LineIndex(row.u32(0)),
                column: row.u32(4),
            })
        };
        match index.sort() {
            // Here zero is the first identifier, and refers to nothing only if there is none.
            _ if index.is_null() && self.row_count(Table::PpIdentifier) == 0 => Ok(Form::Tuple(Vec::new())),
            0x0 => token(Table::PpIdentifier),
            0x1 => token(Table::PpNumber),
            0x2 => token(Table::PpCharacter),
            STRING_SORT => token(Table::PpString),
            0x4 => token(Table::PpOperator),
            0x5 => token(Table::PpKeyword),
            0x7 => token(Table::PpParameter),
            0x8 => operand(Table::PpStringize).map(Form::Stringize),
            0x9 => row(Table::PpCatenate)
                .map(|row| Form::Concatenate(FormIndex(row.u32(8)), FormIndex(row.u32(12)))),
            0xA => operand(Table::PpPragma).map(|operand| {
                let keyword = if operand.sort() == STRING_SORT { "_Pragma" } else { "__pragma" };
                Form::Pragma { keyword, operand }
            }),
            0xB => token(Table::PpHeader),
            0xC => operand(Table::PpParenthesized).map(Form::Parenthesized),
            // The specification calls this heap `heap.form`.
            0xD => self.heap(Table::HeapPp, row(Table::PpTuple)?, 0, FormIndex).map(Form::Tuple),
            0xE => token(Table::PpJunk),
            _ => Ok(Form::Tuple(Vec::new())),
        }
    }
}
