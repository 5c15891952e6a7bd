//! The expressions in `#if` that only the compiler can evaluate, such as `__has_builtin(x)`.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

/// One expression for the compiler to evaluate.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) enum CompilerQuery {
    /// `defined(NAME)`, for a name that the compiler may define without listing it.
    Defined(String),
    /// `OPERATOR(OPERAND)`.
    Call(String, String),
    /// `OPERATOR(OPERAND)` where the operand is a macro. Whether it is expanded depends on the
    /// compiler and on the operator, so the compiler is given the macro too.
    CallOnMacro { operator: String, name: String, replacement: String },
}

impl CompilerQuery {
    /// Whether the operand is a name such as `gnu::cold`, which is an error in strict C.
    pub(super) fn is_scoped(&self) -> bool {
        matches!(self, Self::Call(_, operand) if operand.contains("::"))
    }

    /// Source text that preprocesses to `label` and the query's value, or to nothing if the compiler
    /// lacks the operator.
    pub(super) fn source(&self, label: &str) -> String {
        match self {
            Self::Defined(_) => format!("#if {self}\n{label} 1\n#else\n{label} 0\n#endif\n"),
            Self::Call(operator, _) => format!("#ifdef {operator}\n{label} {self}\n#endif\n"),
            Self::CallOnMacro { operator, name, replacement } => format!(
                "#ifdef {operator}\n#pragma push_macro(\"{name}\")\n#undef {name}\n\
                 #define {name} {replacement}\n{label} {self}\n#pragma pop_macro(\"{name}\")\n#endif\n"
            ),
        }
    }
}

impl fmt::Display for CompilerQuery {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Defined(name) => write!(formatter, "defined({name})"),
            Self::Call(operator, operand) | Self::CallOnMacro { operator, name: operand, .. } => {
                write!(formatter, "{operator}({operand})")
            }
        }
    }
}

/// The value that a compiler gave for each query.
pub(super) type Answers = BTreeMap<CompilerQuery, u32>;
