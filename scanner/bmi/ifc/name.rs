//! Names, source files and lines (IFC specification, chapters 13 and 17).

use std::borrow::Cow;

use super::expr::ExprIndex;
use super::tables::{IfcFile, Table, abstract_reference};
use super::types::TypeIndex;
use crate::bmi::reader::ReadResult;

abstract_reference!(
    /// Refers to a name.
    NameIndex, 3
);

/// The sort of a [`NameIndex`] that points into `name.source-file`.
pub(super) const SOURCE_FILE_SORT: u32 = 6;

impl NameIndex {
    /// The name that is the string at a `TextOffset`. One that is too large stays out of range.
    pub(super) fn identifier(offset: u32) -> Self {
        Self(offset.min(u32::MAX >> 3) << 3)
    }
}

/// A row of `src.line`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct LineIndex(pub(super) u32);

/// A source file's name, by which the lines of one file can be told from those of another.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct FileIndex(NameIndex);

pub(crate) enum Name<'a> {
    /// An identifier, or a name that the compiler made up, such as `{ctor}`. It is empty for no name.
    Identifier(Cow<'a, str>),
    /// What follows `operator`: a symbol such as `+=` or `new[]`, or a literal's suffix such as `""sv`.
    Operator(Cow<'a, str>),
    Conversion(TypeIndex),
    /// A dependent name that follows the keyword `template`.
    Template(NameIndex),
    /// A name with template arguments.
    Specialization(NameIndex, ExprIndex),
    Other,
}

impl IfcFile {
    pub(crate) fn name(&self, index: NameIndex) -> ReadResult<Name<'_>> {
        let row = |table| self.row(table, index.row());
        Ok(match index.sort() {
            0 => Name::Identifier(self.text(index.row())?),
            1 => Name::Operator(self.text(row(Table::NameOperator)?.u32(0))?),
            2 => Name::Conversion(TypeIndex(row(Table::NameConversion)?.u32(0))),
            3 => Name::Operator(self.text(row(Table::NameLiteral)?.u32(0))?),
            4 => Name::Template(NameIndex(row(Table::NameTemplate)?.u32(0))),
            5 => {
                let row = row(Table::NameSpecialization)?;
                Name::Specialization(NameIndex(row.u32(0)), ExprIndex(row.u32(4)))
            }
            _ => Name::Other,
        })
    }

    /// The file and the line, which counts from 1. Built-in declarations have line 0.
    pub(crate) fn line(&self, index: LineIndex) -> ReadResult<(FileIndex, u32)> {
        if self.row_count(Table::SrcLine) == 0 {
            return Ok((FileIndex::default(), 0));
        }
        let row = self.row(Table::SrcLine, index.0)?;
        Ok((FileIndex(NameIndex(row.u32(0))), row.u32(4)))
    }

    /// The path that a file had on the machine that built. It is empty if there is no file.
    pub(crate) fn path(&self, file: FileIndex) -> ReadResult<Cow<'_, str>> {
        match file.0.sort() {
            SOURCE_FILE_SORT => self.text(self.row(Table::NameSourceFile, file.0.row())?.u32(0)),
            0 => self.text(file.0.row()),
            _ => Ok("".into()),
        }
    }

    /// The files whose content the compiler hashed, each with the bytes and the algorithm of its hash.
    ///
    /// They include some of the files that imported declarations came from.
    pub(crate) fn file_hashes(&self) -> ReadResult<impl Iterator<Item = (FileIndex, &[u8])>> {
        Ok(self.all_rows(Table::FileHash)?.map(|row| (FileIndex(NameIndex(row.u32(0))), &row.0[4..37])))
    }
}
