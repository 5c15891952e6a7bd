//! References to the declarations of other units (IFC specification, 8.2.21).

use std::borrow::Cow;

use super::decl::DeclIndex;
use super::expr::ExprIndex;
use super::name::NameIndex;
use super::tables::{IfcFile, Table};
use crate::bmi::reader::ReadResult;

/// A row of `decl.reference`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct ReferenceId(pub(super) u32);

/// A declaration of another unit. The file does not hold its name.
pub(crate) struct Reference<'a> {
    /// The module or partition that declares it, or the path of the header unit that does.
    pub(crate) unit: Cow<'a, str>,
    pub(crate) is_header: bool,
    /// This index is valid in the IFC of that unit, and only in the build of it that was imported.
    pub(crate) decl: DeclIndex,
}

impl IfcFile {
    pub(crate) fn reference_ids(&self) -> impl Iterator<Item = ReferenceId> + use<> {
        (0..self.row_count(Table::DeclReference)).map(ReferenceId)
    }

    pub(crate) fn reference(&self, id: ReferenceId) -> ReadResult<Reference<'_>> {
        let row = self.row(Table::DeclReference, id.0)?;
        let owner = self.text(row.u32(0))?;
        let partition = self.text(row.u32(4))?;

        let is_header = owner.is_empty();
        let unit = match (is_header, partition.is_empty()) {
            (true, _) => partition,
            (false, true) => owner,
            (false, false) => format!("{owner}:{partition}").into(),
        };
        Ok(Reference { unit, is_header, decl: DeclIndex(row.u32(8)) })
    }

    /// The references whose names the file happens to spell: those that a using-declaration
    /// targets, and those that a name in a template was resolved to.
    pub(crate) fn spelled_references(&self) -> ReadResult<Vec<(ReferenceId, NameIndex)>> {
        let mut spelled = Vec::new();
        for row in self.all_rows(Table::DeclUsing)? {
            let name = NameIndex::identifier(row.u32(0));
            spelled.extend(DeclIndex(row.u32(16)).as_reference().map(|id| (id, name)));
        }
        for row in self.all_rows(Table::ExprUnqualifiedId)? {
            let decl = self.named_decl(ExprIndex(row.u32(16)))?;
            spelled.extend(decl.as_reference().map(|id| (id, NameIndex(row.u32(12)))));
        }
        Ok(spelled)
    }
}
