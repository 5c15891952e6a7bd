//! Which compilers refuse a construct, and what that means for a unit.

use crate::diagnostic::Severity;
use crate::settings::Compiler;
use crate::unit::Unit;
use crate::util::paths;

/// As seen with Clang 16, 19 and 22, and with GCC 14 and 16.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum RefusedBy {
    Both,
    Gcc,
    Clang,
    /// Clang from version 22 on.
    NewClang,
}

impl RefusedBy {
    /// Whether the unit's own compiler refuses it, or, for a `portable` check, any compiler does.
    pub(super) fn applies_to(self, unit: &Unit, is_portable: bool) -> bool {
        is_portable
            || match (self, unit.compiler()) {
                (Self::Both, _) | (Self::Gcc, Some(Compiler::Gcc)) | (Self::Clang, Some(Compiler::Clang)) => {
                    true
                }
                (Self::NewClang, Some(Compiler::Clang)) => {
                    unit.settings.compiler_major().is_some_and(|major| major >= 22)
                }
                _ => false,
            }
    }

    /// Ends a sentence about the construct.
    pub(super) fn clause(self) -> &'static str {
        match self {
            Self::Both => "which GCC and Clang refuse",
            Self::Gcc => "which GCC refuses",
            Self::Clang => "which Clang refuses",
            Self::NewClang => "which Clang refuses from version 22 on",
        }
    }
}

/// The severity of something that applies to the unit. What cl.exe makes of it has not been seen.
pub(super) fn severity(unit: &Unit, is_portable: bool) -> Severity {
    let is_for_cl =
        unit.compiler().map_or_else(|| paths::extension(&unit.path) == "ixx", |own| own == Compiler::Msvc);
    if is_for_cl && !is_portable { Severity::Warning } else { Severity::Error }
}
