//! A difference across an import, and its wording.

use crate::diagnostic::{Code, Diagnostic, Severity};
use crate::unit::{Import, Unit};

/// One way in which a provider does not fit its importer.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Mismatch {
    pub(super) severity: Severity,
    pub(super) code: Code,
    /// The importer's value, as the user would spell it.
    pub(super) ours: String,
    pub(super) theirs: String,
    /// Completes "rebuild `provider` …".
    pub(super) cure: String,
}

impl Mismatch {
    /// A mismatch that is cured by building the provider with `ours`.
    pub(super) fn new(severity: Severity, code: Code, ours: impl ToString, theirs: impl ToString) -> Self {
        let (ours, theirs) = (ours.to_string(), theirs.to_string());
        let cure = format!("with {ours}");
        Self { severity, code, ours, theirs, cure }
    }

    /// A mismatch between the flags that each side alone has, if there are any.
    pub(super) fn of_flags(severity: Severity, ours: &[String], theirs: &[String]) -> Option<Self> {
        let phrase =
            |word: &str, flags: &[String]| (!flags.is_empty()).then(|| format!("{word}{}", flags.join(" ")));
        let join = |phrases: [Option<String>; 2], separator| {
            phrases.into_iter().flatten().collect::<Vec<_>>().join(separator)
        };
        let side = |own, other| join([phrase("", own), phrase("without ", other)], ", ");
        let cure = join([phrase("with ", ours), phrase("without ", theirs)], " and ");
        (!cure.is_empty()).then(|| {
            Self::new(severity, Code::OptionMismatch, side(ours, theirs), side(theirs, ours)).cured(cure)
        })
    }

    pub(super) fn cured(self, cure: impl Into<String>) -> Self {
        Self { cure: cure.into(), ..self }
    }

    pub(super) fn report(&self, importer: &Unit, import: &Import, provider: &Unit) -> Diagnostic {
        let how = match self.code {
            Code::ArchMismatch => "was built for another architecture",
            Code::AbiMismatch => "was built for another ABI",
            Code::DialectMismatch => "was built for another C++ standard",
            Code::RuntimeMismatch => "was built for another C runtime",
            Code::FormatMismatch => "was written by another compiler version",
            Code::Unverified => "was built with other options, which could not be judged",
            _ => "was built with other options",
        };
        let name = provider.label();
        let headline = format!("`{}` imports `{name}`, which {how}", importer.label());
        Diagnostic::at_import(self.severity, self.code, importer, import, headline)
            .with_import(importer, import, &self.ours)
            .with_unit(provider, &self.theirs)
            .with_help(format!("rebuild `{name}` {}", self.cure))
    }
}
