//! What modscan has to say about a file: what is wrong, where, and what to do.

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use crate::unit::{Import, Location, Unit};
use crate::util::{paths, suggest};

/// How much a diagnostic matters. Only errors fail a check.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Severity {
    /// The build is broken or out of date.
    Error,
    /// The build may be wrong.
    Warning,
    /// Something was passed over or could not be judged.
    Note,
}

impl Severity {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Warning => "warning",
            Self::Note => "note",
        }
    }
}

macro_rules! codes {
    ($($variant:ident $name:literal $meaning:literal,)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) enum Code { $($variant,)* }

        impl Code {
            pub(crate) const ALL: &[Self] = &[$(Self::$variant,)*];

            pub(crate) fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            pub(crate) fn meaning(self) -> &'static str {
                match self { $(Self::$variant => $meaning,)* }
            }
        }
    };
}

codes! {
    Corrupt "corrupt" "The file is empty, cut short or damaged.",
    ChecksumMismatch "checksum-mismatch" "The stored checksum is not that of the content.",
    UnsupportedVersion "unsupported-version" "The file has a layout that modscan can't read.",
    Unreadable "unreadable" "The file or folder can't be opened.",
    ScanFailed "scan-failed" "A source file could not be preprocessed.",
    MissingImport "missing-import" "No unit provides an imported module.",
    AmbiguousImport "ambiguous-import" "Several different units could provide an imported module.",
    Cycle "cycle" "Modules import each other.",
    ArchMismatch "arch-mismatch" "An interface was built for another architecture.",
    AbiMismatch "abi-mismatch" "An interface was built for another ABI.",
    DialectMismatch "dialect-mismatch" "An interface was built for another C++ standard.",
    RuntimeMismatch "runtime-mismatch" "An interface was built for another C runtime.",
    OptionMismatch "option-mismatch" "An interface was built with other options.",
    FormatMismatch "format-mismatch" "An interface was written by another compiler or format version.",
    StaleSource "stale-source" "A source changed after its interface was built.",
    StaleImport "stale-import" "An interface changed after its importer was built.",
    Unverified "unverified" "Something could not be judged.",
    NotABmi "not-a-bmi" "The file has a BMI's extension but is something else.",
    UnreachableImport "unreachable-import" "A module exists, but its importer's command leads to no BMI of it.",
    MissingBmi "missing-bmi" "A step's object file is there, but the BMI that it wrote is gone.",
    Leftover "leftover" "The build no longer makes or reads this BMI.",
    UnusableProvider "unusable-provider" "The command or file set of a module gives no BMI that an importer can read.",
    UnorderedImport "unordered-import" "Nothing in the build's manifest makes a provider before its importer.",
    UnlinkedModule "unlinked-module" "A program has an importer's object but not the provider's.",
    DuplicateModule "duplicate-module" "One module or partition is provided twice in a program.",
    StaleObject "stale-object" "An object file is older than a BMI that it imports.",
    UnsafeCache "unsafe-cache" "A compile cache in front of the compiler does not see the BMIs that a unit reads or writes.",
    MisplacedDirective "misplaced-directive" "A module directive stands where the compiler refuses it.",
    UnexportedPartition "unexported-partition" "The primary interface does not export an interface partition.",
    InternalPartition "internal-partition" "An interface imports an internal partition.",
    IncludeAfterImport "include-after-import" "A header is included after an import that read it, and GCC can't merge the two.",
    IncludeInPurview "include-in-purview" "A header's declarations are attached to a module, and exist outside it too.",
    IncludeBecameImport "include-became-import" "GCC turns an #include into an import, and so ignores the macros before it.",
    LostMacro "lost-macro" "A macro was meant to cross an import, and does not.",
    OdrMismatch "odr-mismatch" "Two units that share a header's types see different definitions of them.",
}

impl Code {
    /// Whether it says that the two sides of an import were built in different ways.
    pub(crate) fn is_mismatch(self) -> bool {
        use Code::*;
        matches!(
            self,
            ArchMismatch | AbiMismatch | DialectMismatch | RuntimeMismatch | OptionMismatch | FormatMismatch
        )
    }
}

impl FromStr for Code {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let found = Self::ALL.iter().find(|code| code.name() == text);
        found.copied().ok_or_else(|| {
            let names = || Self::ALL.iter().map(|code| code.name());
            match suggest::nearest(text, names()) {
                Some(near) => format!("no such code; did you mean `{near}`?"),
                None => format!("the codes are {}", names().collect::<Vec<_>>().join(", ")),
            }
        })
    }
}

/// A row under a diagnostic's first line: one of the units that it is about.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Detail {
    pub(crate) label: String,
    pub(crate) place: String,
    pub(crate) value: String,
}

/// Something that a finding is about.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Subject {
    /// A unit, by its path.
    Unit(PathBuf),
    Header(PathBuf),
    Macro(String),
}

/// One finding.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Diagnostic {
    pub(crate) severity: Severity,
    pub(crate) code: Code,
    pub(crate) path: PathBuf,
    pub(crate) line: Option<u32>,
    pub(crate) headline: String,
    pub(crate) details: Vec<Detail>,
    /// The units to build again, each after those that it imports.
    pub(crate) rebuild: Vec<String>,
    pub(crate) help: String,
    /// The name of the import that it is about.
    pub(crate) import: Option<String>,
    /// Findings of one code with equal causes are shown to people as one. A mismatch needs none, since
    /// the values in its details are its cause.
    pub(crate) cause: Option<String>,
    /// The source that CI services should mark, where `path` is a BMI, which is in no repository.
    pub(crate) source: Option<Location>,
    /// The BMIs and objects whose deletion is the cure. `--fix` deletes them if the build is known to write them.
    pub(crate) outdated: Vec<PathBuf>,
    /// What else it is about, by which `[[accept]]` can name it.
    pub(crate) subjects: Vec<Subject>,
}

impl Diagnostic {
    pub(crate) fn new(severity: Severity, code: Code, path: &Path, headline: impl Into<String>) -> Self {
        Self {
            severity,
            code,
            path: path.to_owned(),
            line: None,
            headline: headline.into(),
            details: Vec::new(),
            rebuild: Vec::new(),
            help: String::new(),
            import: None,
            cause: None,
            source: None,
            outdated: Vec::new(),
            subjects: Vec::new(),
        }
    }

    pub(crate) fn at(
        severity: Severity,
        code: Code,
        location: &Location,
        headline: impl Into<String>,
    ) -> Self {
        Self { line: Some(location.line), ..Self::new(severity, code, &location.file, headline) }
    }

    pub(crate) fn unreadable(path: &Path, cause: &str) -> Self {
        let headline = format!("{} can't be read: {cause}", paths::show(path));
        Self::new(Severity::Error, Code::Unreadable, path, headline)
            .with_help("make it readable, or leave it out with --exclude")
    }

    /// A diagnostic placed at the line of an import, or at its importer where the line is unknown.
    pub(crate) fn at_import(
        severity: Severity,
        code: Code,
        importer: &Unit,
        import: &Import,
        headline: String,
    ) -> Self {
        let location = import.location.as_ref();
        let path = location.map_or(&*importer.path, |location| &location.file);
        Self {
            line: location.map(|location| location.line),
            import: Some(import.name.clone()),
            ..Self::new(severity, code, path, headline)
        }
    }

    pub(crate) fn with_help(mut self, help: impl Into<String>) -> Self {
        self.help = help.into();
        self
    }

    pub(crate) fn with_outdated(mut self, file: &Path) -> Self {
        self.outdated.push(file.to_owned());
        self
    }

    pub(crate) fn with_cause(mut self, cause: impl Into<String>) -> Self {
        self.cause = Some(cause.into());
        self
    }

    pub(crate) fn with_unit(mut self, unit: &Unit, value: impl Into<String>) -> Self {
        self.details.push(Detail {
            label: unit.provides().unwrap_or_default().to_owned(),
            place: unit.place().into_owned(),
            value: value.into(),
        });
        self
    }

    pub(crate) fn about(mut self, subject: Subject) -> Self {
        self.subjects.push(subject);
        self
    }

    /// Like [`Self::with_unit`], but points at a line that the unit reads, which may be a header's.
    pub(crate) fn with_line(mut self, unit: &Unit, location: &Location, value: impl Into<String>) -> Self {
        self.details.push(Detail {
            label: unit.provides().unwrap_or_default().to_owned(),
            place: location.to_string(),
            value: value.into(),
        });
        self.about(Subject::Unit(unit.path.clone()))
    }

    /// Like [`Self::with_unit`], but points at the line of the import where that is known.
    pub(crate) fn with_import(self, importer: &Unit, import: &Import, value: impl Into<String>) -> Self {
        let mut diagnostic = self.with_unit(importer, value);
        if let (Some(detail), Some(location)) = (diagnostic.details.last_mut(), &import.location) {
            detail.place = location.to_string();
        }
        diagnostic
    }

    /// The stable name of this kind of finding, such as `cycle`.
    pub fn code(&self) -> &'static str {
        self.code.name()
    }

    /// How much it matters.
    pub fn severity(&self) -> Severity {
        self.severity
    }

    /// The file that it is about.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What is wrong, on one line, with the value on each side of a mismatch.
    pub fn message(&self) -> String {
        let sides: Vec<String> = self
            .details
            .iter()
            .map(|detail| match detail.value.as_str() {
                "" => detail.place.clone(),
                value => format!("{}: {value}", detail.place),
            })
            .collect();
        let mut message = self.headline.clone();
        if !sides.is_empty() {
            message += &format!(" ({})", sides.join("; "));
        }
        message
    }

    /// What to do about it.
    pub fn help(&self) -> &str {
        &self.help
    }

    /// `path` or `path:line`.
    pub(crate) fn place(&self) -> String {
        let path = paths::show(&self.path);
        match self.line {
            Some(line) => format!("{path}:{line}"),
            None => path.into_owned(),
        }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (place, severity) = (self.place(), self.severity.name());
        write!(f, "{place}: {severity}[{}]: {}", self.code(), self.message())
    }
}

/// A file that gave no unit.
#[derive(Debug, Clone)]
pub(crate) struct Failure {
    pub(crate) diagnostic: Diagnostic,
    /// The module that the file is meant to provide, so that its importers aren't blamed too.
    pub(crate) provides: Option<String>,
}

impl From<Diagnostic> for Box<Failure> {
    fn from(diagnostic: Diagnostic) -> Self {
        Box::new(Failure { diagnostic, provides: None })
    }
}
