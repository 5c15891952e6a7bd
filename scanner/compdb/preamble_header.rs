//! Keeps imports out of clangd's preamble.
//!
//! clangd parses a file in two passes. It precompiles the preamble, and then parses the rest on top of that.
//! If a header in the preamble imports a module, version 22 crashes, and earlier ones lose the import. Such
//! a source gets a generated header that stops the first pass before it starts. Tools that parse a file in one
//! pass see no change.
//!
//! This rests on habits of Clang, so it is done only for the versions that are known to have them:
//!
//! - The second pass leaves out `-include`, but repeats `-U`, whose text may go on with further lines.
//! - The first pass sees the source cut off after its preamble, which `__has_embed` can tell.
//! - The parser gives up on brackets that nest too deeply, and clangd hides errors in text that the source
//!   did not include.
//! - A BMI that can't be read fails the first pass, and clangd then parses the file in one piece.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::preamble::Preamble;
use super::project::{Project, Step, tag};
use crate::compiler::clang;
use crate::util::{files, json, paths};

/// Version 19 is the first with `__has_embed`. Later ones than 22 have `--skip-preamble-build`.
const VERSIONS: RangeInclusive<u32> = 19..=22;

/// The greatest default of `-fbracket-depth` among those versions.
const DEFAULT_BRACKET_DEPTH: usize = 2048;

/// The module whose import fails the first pass. Its BMI is said to be the generated header, which is text.
const UNREADABLE_MODULE: &str = "modscan_no_preamble";

/// What becomes of a preamble that leads to an import.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Treatment {
    /// The first pass ends at once, and the second reads a copy of the preamble.
    Deferred,
    /// The first pass fails, which costs clangd its completion of members. This is for a preamble that ends
    /// inside an `#if`: only the first pass could tell the second which conditionals are open.
    Dropped,
}

/// The generated header for one source.
pub(super) struct PreambleHeader {
    treatment: Treatment,
    /// The name by which Clang knows the header. It lies beside the source, so that a quoted `#include` finds
    /// the same file as there. An overlay provides it, since nothing is to be written among the sources.
    virtual_path: String,
    real_path: PathBuf,
    text: Vec<u8>,
}

impl PreambleHeader {
    /// Returns nothing if no directive can spell the source's path. `source` is all of the step's source.
    fn new(step: &Step, source: &[u8], preamble: &Preamble<'_>, dir: &Path) -> Option<Self> {
        let path = paths::show(&step.command.source_path()).into_owned();
        if path.contains(['"', '\\', '\n', '\r']) {
            return None;
        }

        // The middle leaves room for edits to both the preamble and the rest.
        let middle = preamble.text.len().midpoint(source.len());
        let is_first_pass =
            format!("__has_embed(\"{path}\" clang::offset({middle})) == __STDC_EMBED_EMPTY__");

        let treatment = if preamble.ends_in_conditional { Treatment::Dropped } else { Treatment::Deferred };
        let text = match treatment {
            Treatment::Dropped => {
                format!("#if {is_first_pass}\nimport {UNREADABLE_MODULE};\n#endif\n").into()
            }
            Treatment::Deferred => {
                let second_pass = format!(
                    "#if defined MODSCAN_DEFERS_PREAMBLE\n{}#line 1 \"{path}\"\n",
                    forced_includes(step)
                );
                let first_pass = format!(
                    "\n#elif {is_first_pass}\n#define MODSCAN_DEFERS_PREAMBLE\n{}\n#endif\n",
                    "extern \"C++\" {".repeat(bracket_depth(step) + 1)
                );
                [second_pass.as_bytes(), preamble.text, first_pass.as_bytes()].concat()
            }
        };

        let name = tag(&[step.details.flags.words(), vec![path.clone()]].concat());
        Some(Self {
            treatment,
            virtual_path: format!("{path}.preamble"),
            real_path: dir.join(format!("{name}.preamble")),
            text,
        })
    }

    fn overlay_path(&self) -> PathBuf {
        self.real_path.with_extension("overlay")
    }

    /// The header and its overlay, each with its content.
    pub(super) fn files(&self) -> [(PathBuf, Vec<u8>); 2] {
        let root = json!({
            "type": "file",
            "name": self.virtual_path,
            "external-contents": paths::show(&self.real_path),
        });
        let overlay = json::pretty(&json!({"version": 0, "use-external-names": false, "roots": [root]}));
        [(self.real_path.clone(), self.text.clone()), (self.overlay_path(), overlay.into_bytes())]
    }

    /// The arguments that have both passes read the header. clang-tidy ignores overlays, and so finds none.
    pub(super) fn words(&self) -> impl Iterator<Item = String> {
        let header = &self.virtual_path;
        let options = [
            "-ivfsoverlay".to_owned(),
            paths::show(&self.overlay_path()).into_owned(),
            format!("-UMODSCAN_UNUSED\n#if __has_include(\"{header}\")\n#include \"{header}\"\n#endif"),
        ];
        let bmi = (self.treatment == Treatment::Dropped)
            .then(|| clang::module_flag(UNREADABLE_MODULE, &paths::show(&self.real_path)));
        options.into_iter().chain(bmi).flat_map(|option| ["-Xclang".to_owned(), option])
    }
}

/// The step's forced includes as directives. The first pass stops before them, so they are deferred too.
fn forced_includes(step: &Step) -> String {
    let flags = &step.command.flags;
    let directive = |name: &String| match flags.directory.join(name) {
        // Clang looks in the command's folder first, and then along the search path.
        path if path.is_file() => format!("#include \"{}\"\n", paths::show(&path)),
        _ => format!("#include \"{name}\"\n"),
    };
    flags.forced.files().map(directive).collect()
}

/// How deeply brackets may nest in the step's source.
fn bracket_depth(step: &Step) -> usize {
    let given =
        step.details.flags.dialect.iter().rev().find_map(|word| word.strip_prefix("-fbracket-depth="));
    given.and_then(|depth| depth.parse::<u16>().ok()).map_or(DEFAULT_BRACKET_DEPTH, usize::from)
}

impl Project {
    /// Makes a header for each preamble that leads to an import, and lists the sources that can't have one.
    pub(super) fn add_preamble_headers(&mut self) {
        for step in self.plan.steps.iter_mut().filter(|step| step.details.is_listed) {
            let Some(unit) = &step.unit else { continue };
            let (Some(line), Some(version)) = (unit.importing_include, unit.settings.compiler_major()) else {
                continue;
            };
            let Ok(source) = files::read(&step.command.source_path()) else { continue };
            let preamble = Preamble::of(&source);
            if line > preamble.line_count() || version > *VERSIONS.end() {
                continue;
            }

            if VERSIONS.contains(&version) {
                step.details.preamble_header = PreambleHeader::new(step, &source, &preamble, &self.dir);
            }
            if step.details.preamble_header.is_none() {
                self.unreadable.push(unit.path.clone());
            }
        }
    }

    /// The sources whose preambles get `treatment`.
    pub(crate) fn sources_with(&self, treatment: Treatment) -> Vec<&Path> {
        let gets_it = |step: &&Step| {
            step.details.preamble_header.as_ref().is_some_and(|header| header.treatment == treatment)
        };
        self.plan.steps.iter().filter(gets_it).filter_map(|step| Some(step.unit.as_ref()?.path())).collect()
    }
}
