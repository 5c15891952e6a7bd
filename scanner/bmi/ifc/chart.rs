//! Lists of template and function parameters, which the IFC specification calls charts (chapter 14).

use super::decl::{DeclIndex, sort};
use super::expr::ExprIndex;
use super::tables::{IfcFile, Table, abstract_reference};
use super::types::TypeIndex;
use crate::bmi::reader::ReadResult;

abstract_reference!(
    /// Refers to a list of template or function parameters.
    ChartIndex, 2
);

pub(crate) struct Parameter {
    /// For a type parameter this is `typename`, and for a template parameter a [`Type::Forall`].
    pub(crate) ty: TypeIndex,
    pub(crate) constraint: ExprIndex,
    pub(super) default: u32,
}

impl Parameter {
    pub(crate) fn has_default(&self) -> bool {
        self.default != 0
    }
}

/// A list of parameters, with the requires-clause that follows it.
#[derive(Default)]
pub(crate) struct Chart {
    pub(crate) parameters: Vec<DeclIndex>,
    pub(crate) constraint: ExprIndex,
}

impl IfcFile {
    /// The parameters of a chart. Of several levels, the innermost is the declaration's own.
    pub(crate) fn chart(&self, mut index: ChartIndex) -> ReadResult<Chart> {
        const UNILEVEL: u32 = 1;
        const MULTILEVEL: u32 = 2;

        if index.sort() == MULTILEVEL {
            let row = self.row(Table::ChartMultilevel, index.row())?;
            let levels = self.rows(Table::HeapChart, row.u32(0), row.u32(4))?;
            index = ChartIndex(levels.last().map_or(0, |level| level.u32(0)));
        }
        if index.is_null() || index.sort() != UNILEVEL {
            return Ok(Chart::default());
        }

        let row = self.row(Table::ChartUnilevel, index.row())?;
        let parameters = self.run(Table::DeclParameter, sort::PARAMETER, row.u32(0), row.u32(4))?;
        Ok(Chart { parameters, constraint: ExprIndex(row.u32(8)) })
    }

    /// A parameter's default argument. It is null if there is none, or if another unit holds it.
    pub(crate) fn default_argument(&self, parameter: &Parameter) -> ReadResult<ExprIndex> {
        // Up to version 0.40 the field is the expression. Later it is a one-based row of
        // `expr.decl`, which names a `decl.default-arg`.
        let is_row =
            self.minor_version > 40 && (1..=self.row_count(Table::ExprDecl)).contains(&parameter.default);
        if is_row {
            let decl = DeclIndex(self.row(Table::ExprDecl, parameter.default - 1)?.u32(12));
            match decl.sort() {
                sort::DEFAULT_ARGUMENT => {
                    return Ok(ExprIndex(self.row(Table::DeclDefaultArg, decl.row())?.u32(16)));
                }
                sort::REFERENCE => return Ok(ExprIndex::default()),
                _ => {}
            }
        }
        Ok(ExprIndex(parameter.default))
    }
}
