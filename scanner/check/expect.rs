//! `--expect-arch` and `--expect-dialect`.

use std::str::FromStr;

use super::Options;
use super::compat::msvc;
use crate::diagnostic::{Code, Diagnostic, Severity};
use crate::settings::Dialect;
use crate::settings::Format;
use crate::unit::Unit;

/// The dialect that a user asks for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wanted {
    Exactly(Dialect),
    /// A standard, or a draft of it.
    Standard(Dialect),
    /// Anything after C++20, as `/std:c++latest` has meant in one toolset or another.
    Latest,
}

impl FromStr for Wanted {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let lower = text.to_ascii_lowercase();
        let year = lower.rsplit(['+', ':', '=']).next().unwrap_or_default();
        if let Some(dialect) = Dialect::of_year(year) {
            return Ok(Self::Standard(dialect));
        }
        match year.trim_end_matches('l').parse() {
            Ok(value @ 100_000..=999_999) => Ok(Self::Exactly(Dialect(value))),
            _ if year == "latest" => Ok(Self::Latest),
            _ => Err("expected c++20, c++23, c++26, c++latest, or a value such as 202002".into()),
        }
    }
}

impl Wanted {
    fn admits(self, dialect: Dialect) -> bool {
        match self {
            Self::Exactly(wanted) => dialect == wanted,
            Self::Standard(wanted) => dialect.year() == wanted.year(),
            Self::Latest => dialect > Dialect::CXX20,
        }
    }

    fn dialect(self) -> Dialect {
        match self {
            Self::Exactly(dialect) | Self::Standard(dialect) => dialect,
            Self::Latest => Dialect::CXX26,
        }
    }
}

pub(super) fn check(unit: &Unit, options: &Options) -> Vec<Diagnostic> {
    let is_msvc = unit.settings.bmi_format() == Some(Format::Ifc);
    let name = unit.label();
    let report = |code, expected: &str, found: &str, fix: String| {
        Diagnostic::new(Severity::Error, code, &unit.path, format!("`{name}` was not built for {expected}"))
            .with_unit(unit, found)
            .with_help(format!("rebuild `{name}` {fix}"))
    };

    let mut diagnostics = Vec::new();
    let arch = unit.settings.arch;
    if let Some(wanted) = options.expect_arch.filter(|wanted| !wanted.accepts(arch)) {
        let fix = if is_msvc {
            msvc::arch_fix(wanted)
        } else {
            format!("for {} (--target, -m32 or -m64)", wanted.name())
        };
        diagnostics.push(report(Code::ArchMismatch, wanted.name(), arch.name(), fix));
    }
    if let Some((wanted, dialect)) = options.expect_dialect.zip(unit.settings.dialect)
        && !wanted.admits(dialect)
    {
        let spell = |dialect: Dialect| match is_msvc {
            true => msvc::dialect(dialect),
            false => format!("-std=c++{} ({dialect})", dialect.year()),
        };
        let expected = spell(wanted.dialect());
        diagnostics.push(report(
            Code::DialectMismatch,
            &expected,
            &spell(dialect),
            format!("with {expected}"),
        ));
    }
    diagnostics
}
