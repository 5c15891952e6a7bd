//! The JSON that cl.exe writes for `/sourceDependencies` (version 1.2) and `/sourceDependencies:directives`
//! (version 1.1). MSBuild leaves one beside each IFC, as `NAME.ifc.d.json`.

use std::path::Path;

use serde::Deserialize;

use crate::util::files;

/// The file's `Data` object.
#[derive(Deserialize, Default)]
#[serde(rename_all = "PascalCase", default)]
pub(crate) struct SourceDependencies {
    pub(super) source: Option<String>,
    pub(super) provided_module: String,
    /// The directives form has no such list, which does not mean that the source includes nothing.
    pub(crate) includes: Option<Vec<String>>,
    pub(crate) imported_modules: Vec<Imported>,
    pub(super) imported_header_units: Vec<Imported>,
}

/// A module or a header unit. The directives form gives only its name.
#[derive(Deserialize)]
#[serde(untagged)]
pub(crate) enum Imported {
    Bare(String),
    WithBmi {
        #[serde(rename = "Name", alias = "Header")]
        name: String,
        #[serde(rename = "BMI")]
        bmi: Option<String>,
    },
}

impl Imported {
    /// The name, and the BMI if the file gives one.
    pub(crate) fn into_parts(self) -> (String, Option<String>) {
        match self {
            Self::Bare(name) => (name, None),
            Self::WithBmi { name, bmi } => (name, bmi),
        }
    }
}

impl SourceDependencies {
    /// Reads a file that a build left behind. Such a file is only evidence, so a damaged one counts as absent.
    pub(crate) fn read(path: &Path) -> Option<Self> {
        #[derive(Deserialize)]
        #[serde(rename_all = "PascalCase")]
        struct File {
            data: SourceDependencies,
        }
        let file: File = serde_json::from_str(&files::read_text(path).ok()?).ok()?;
        Some(file.data)
    }
}
