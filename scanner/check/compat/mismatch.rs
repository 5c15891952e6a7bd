//! A difference across an import, and its wording.

use crate::diagnostic::{Code, Diagnostic, Severity};
use crate::unit::{Import, Unit};

/// One way in which a provider does not fit its importer.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Mismatch {
    pub(super) severity: Severity,
    pub(super) code: Code,
    /// The importer's value, as the user would spell it.
    pub(super) importer_value: String,
    pub(super) provider_value: String,
    /// Completes "rebuild `provider` …".
    pub(super) fix: String,
}

impl Mismatch {
    /// A mismatch that is cured by building the provider with `importer_value`.
    pub(super) fn new(
        severity: Severity,
        code: Code,
        importer_value: impl ToString,
        provider_value: impl ToString,
    ) -> Self {
        let (importer_value, provider_value) = (importer_value.to_string(), provider_value.to_string());
        let fix = format!("with {importer_value}");
        Self { severity, code, importer_value, provider_value, fix }
    }

    /// A mismatch between the flags that each side alone has, if there are any.
    pub(super) fn of_flags(
        severity: Severity,
        importer_value: &[String],
        provider_value: &[String],
    ) -> Option<Self> {
        let phrase =
            |word: &str, flags: &[String]| (!flags.is_empty()).then(|| format!("{word}{}", flags.join(" ")));
        let join = |phrases: [Option<String>; 2], separator| {
            phrases.into_iter().flatten().collect::<Vec<_>>().join(separator)
        };

        // Each side reads like `-fwrapv, without -fno-rtti`.
        let side = |own, other| join([phrase("", own), phrase("without ", other)], ", ");
        let fix = join([phrase("with ", importer_value), phrase("without ", provider_value)], " and ");
        (!fix.is_empty()).then(|| {
            Self::new(
                severity,
                Code::OptionMismatch,
                side(importer_value, provider_value),
                side(provider_value, importer_value),
            )
            .with_fix(fix)
        })
    }

    pub(super) fn with_fix(self, fix: impl Into<String>) -> Self {
        Self { fix: fix.into(), ..self }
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
            .with_import(importer, import, &self.importer_value)
            .with_unit(provider, &self.provider_value)
            .with_help(format!("rebuild `{name}` {}", self.fix))
    }
}
