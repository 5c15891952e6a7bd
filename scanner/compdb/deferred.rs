//! Keeps imports out of clangd's preamble.
//!
//! clangd parses a file in two passes. It precompiles the preamble, and then parses the rest on top of that.
//! If a header in the preamble imports a module, version 22 crashes, and earlier ones lose the import. For such
//! a source we *defer* the preamble: a generated header stops the first pass before it starts, and gives the
//! second pass a copy of the preamble. Tools that parse a file in one pass see no change.
//!
//! This rests on three habits of Clang, so it is done only for the versions that are known to have them:
//!
//! - The second pass leaves out `-include`, but repeats `-U`, whose text may go on with further lines.
//! - The first pass sees the source cut off after its preamble, which `__has_embed` can tell.
//! - The parser gives up on brackets that nest too deeply, and clangd hides errors in text that the source
//!   did not include.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::plan::{Plan, Step, tag};
use super::preamble::Preamble;
use crate::util::{files, json, paths};

/// Version 19 is the first with `__has_embed`. Later ones than 22 have `--skip-preamble-build`.
const VERSIONS: RangeInclusive<u32> = 19..=22;

/// The greatest default of `-fbracket-depth` among those versions.
const DEFAULT_BRACKET_DEPTH: usize = 2048;

/// The generated header for one source.
pub(super) struct DeferredPreamble {
    /// The name by which Clang knows the header. It lies beside the source, so that a quoted `#include` finds
    /// the same file as there. An overlay provides it, since nothing is to be written among the sources.
    virtual_path: String,
    real_path: PathBuf,
    text: Vec<u8>,
}

impl DeferredPreamble {
    /// Returns nothing if the preamble can't be deferred. `source` is all of the step's source.
    fn new(step: &Step, source: &[u8], preamble: &Preamble<'_>, dir: &Path) -> Option<Self> {
        let path = paths::show(&step.command.source_path()).into_owned();
        // Only the first pass can tell the second which conditionals are open.
        if preamble.ends_in_conditional || path.contains(['"', '\\', '\n', '\r']) {
            return None;
        }

        // The middle leaves room for edits to both the preamble and the rest.
        let middle = preamble.text.len().midpoint(source.len());
        let second_pass =
            format!("#if defined MODSCAN_DEFERS_PREAMBLE\n{}#line 1 \"{path}\"\n", forced_includes(step));
        let first_pass = format!(
            "\n#elif __has_embed(\"{path}\" clang::offset({middle})) == __STDC_EMBED_EMPTY__\n\
             #define MODSCAN_DEFERS_PREAMBLE\n{}\n#endif\n",
            "extern \"C++\" {".repeat(bracket_depth(step) + 1)
        );

        let name = tag(&[step.flags.words(), vec![path.clone()]].concat());
        Some(Self {
            virtual_path: format!("{path}.preamble"),
            real_path: dir.join(format!("{name}.preamble")),
            text: [second_pass.as_bytes(), preamble.text, first_pass.as_bytes()].concat(),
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
        options.into_iter().flat_map(|option| ["-Xclang".to_owned(), option])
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
    let given = step.flags.dialect.iter().rev().find_map(|word| word.strip_prefix("-fbracket-depth="));
    given.and_then(|depth| depth.parse::<u16>().ok()).map_or(DEFAULT_BRACKET_DEPTH, usize::from)
}

impl Plan {
    /// Defers each preamble that leads to an import, and lists the sources in which that can't be done.
    pub(super) fn defer_preambles(&mut self) {
        for step in self.steps.iter_mut().filter(|step| step.is_listed) {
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
                step.deferred = DeferredPreamble::new(step, &source, &preamble, &self.dir);
            }
            if step.deferred.is_none() {
                self.unreadable.push(unit.path.clone());
            }
        }
    }

    /// The sources whose preambles are deferred.
    pub(crate) fn deferred_sources(&self) -> impl Iterator<Item = &Path> {
        let steps = self.steps.iter().filter(|step| step.deferred.is_some());
        steps.filter_map(|step| Some(step.unit.as_ref()?.path()))
    }
}
