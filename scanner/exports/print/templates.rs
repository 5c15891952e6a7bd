//! Spells template parameters.

use super::Printer;
use crate::bmi::ReadResult;
use crate::bmi::ifc::chart::{ChartIndex, Parameter};
use crate::bmi::ifc::decl::{Decl, DeclKind};
use crate::bmi::ifc::types::{Basis, Type};

#[derive(Default)]
pub(in crate::exports) struct TemplateHead {
    /// `template <typename T> `, with its requires-clause. It is empty if all parameters are invented.
    pub(in crate::exports) text: String,
    pub(in crate::exports) parameter_names: Vec<String>,
    /// The parameters that the compiler invented for `auto`, each with the spelling of its uses.
    invented: Vec<(String, String)>,
}

impl Printer<'_> {
    pub(in crate::exports) fn template_head(
        &self,
        chart: ChartIndex,
        is_function: bool,
    ) -> ReadResult<TemplateHead> {
        let chart = self.file.chart(chart)?;
        let mut head = TemplateHead::default();
        let mut written = Vec::new();
        for index in chart.parameters {
            let decl = self.file.decl(index)?;
            let DeclKind::Parameter(parameter) = &decl.kind else {
                continue;
            };

            // MSVC turns the `auto` parameters of a function into `_T0`, `_T1` and so on.
            let name = self.parameter_name(&decl)?;
            if is_function && name == format!("_T{}", head.invented.len()) {
                let spelling = format!("{} auto", self.expr(parameter.constraint)?);
                head.invented.push((name, spelling.trim_start().to_owned()));
            } else {
                written.push(self.template_parameter(&name, parameter)?);
                head.parameter_names.push(name);
            }
        }

        if !written.is_empty() || head.invented.is_empty() {
            head.text = format!("template <{}> ", written.join(", "));
        }
        if !chart.constraint.is_null() {
            head.text += &format!("requires {} ", self.expr(chart.constraint)?);
        }
        Ok(head)
    }

    /// Spells the declaration that follows a template head.
    pub(in crate::exports) fn with_head<T>(&self, head: &TemplateHead, spell: impl FnOnce() -> T) -> T {
        let outer = self.invented_parameters.replace(head.invented.clone());
        let result = spell();
        self.invented_parameters.replace(outer);
        result
    }

    pub(super) fn parameter_name(&self, decl: &Decl) -> ReadResult<String> {
        let name = self.name(decl.name)?;
        let invented = self.invented_parameters.borrow();
        let position = name.strip_prefix("_T").and_then(|number| number.parse::<usize>().ok());
        Ok(match position.and_then(|position| invented.get(position)) {
            Some((_, spelling)) => spelling.clone(),
            // This is MSVC's name for a parameter that has none.
            None if name == "__formal" => String::new(),
            None => name,
        })
    }

    fn template_parameter(&self, name: &str, parameter: &Parameter) -> ReadResult<String> {
        let (ty, ellipsis) = match self.file.ty(parameter.ty)? {
            Type::Expansion(pattern) => (pattern, "..."),
            _ => (parameter.ty, ""),
        };
        let introduced = |keyword: String| format!("{keyword}{ellipsis} {name}").trim_end().to_owned();

        let declaration = match self.file.ty(ty)? {
            Type::Forall { chart, .. } => {
                introduced(self.nested(|| Ok(self.template_head(chart, false)?.text + "class"))?)
            }
            Type::Fundamental(kind) if kind.basis == Basis::Typename && !parameter.constraint.is_null() => {
                introduced(self.expr(parameter.constraint)?)
            }
            _ => self.declarator(parameter.ty, name)?,
        };
        if !parameter.has_default() {
            return Ok(declaration);
        }

        // A default that an earlier declaration in another unit gave is not in this file, and a
        // redeclaration in the source does not repeat it either.
        Ok(match self.expr(self.file.default_argument(parameter)?)? {
            default if default.is_empty() => declaration,
            default => format!("{declaration} = {default}"),
        })
    }
}
