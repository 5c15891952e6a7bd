//! Which BMIs a Ninja build folder makes today, and which it only made in the past.
//!
//! This is what `ninja -t cleandead` works out: a file is dead if `.ninja_log` says that Ninja built it,
//! and neither a manifest nor one of its dyndep files has it as an output.

use std::path::{Path, PathBuf};

use super::ninja_log;
use super::ninja_syntax::{self, Statement, Variables};
use crate::bmi;
use crate::build_model::path_map::Locator;
use crate::util::{Map, Set, files, paths};

/// The BMIs of one build folder, by their real paths.
pub(in crate::build_model) struct NinjaDir {
    pub(in crate::build_model) dir: PathBuf,
    /// Each BMI that is made today, with the first output of its edge as the manifest spells it.
    pub(in crate::build_model) made: Map<PathBuf, String>,
    pub(in crate::build_model) dead: Set<PathBuf>,
}

impl NinjaDir {
    /// Reads the folder that holds a `.ninja_log`.
    pub(in crate::build_model) fn read(dir: &Path, locator: &Locator<'_>) -> Self {
        let mut found = Self { dir: dir.to_owned(), made: Map::default(), dead: Set::default() };
        let log = files::read_text(&dir.join(ninja_log::FILE_NAME)).unwrap_or_default();
        let logged: Vec<&str> = ninja_log::entries(&log).map(|(output, _)| output).collect();

        let manifests = Manifests::read(dir);
        for (bmi, first_output) in &manifests.bmis {
            found.made.insert(locator.real(&dir.join(bmi)), first_output.clone());
        }

        // With `ninja -f`, the log may be that of a manifest which lies elsewhere.
        let is_their_log = logged.iter().any(|&output| manifests.outputs.contains(&normalize(output)));
        if is_their_log && manifests.is_whole {
            let built = logged.iter().filter(|output| is_bmi(output)).map(|bmi| locator.real(&dir.join(bmi)));
            found.dead = built.filter(|bmi| !found.made.contains_key(bmi)).collect();
        }
        found
    }
}

/// All the manifests of a folder. CMake writes one for each configuration.
struct Manifests {
    outputs: Set<String>,
    /// The outputs that are BMIs, each with the first output of its edge.
    bmis: Vec<(String, String)>,
    /// Every file that they name could be found.
    is_whole: bool,
}

impl Manifests {
    fn read(dir: &Path) -> Self {
        let mut found = Self { outputs: Set::default(), bmis: Vec::new(), is_whole: true };
        let entries = dir.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
        let mut pending: Vec<PathBuf> = entries.filter(|path| paths::extension(path) == "ninja").collect();
        pending.sort();

        let mut seen = Set::default();
        let mut dyndep_files = Set::default();
        let mut variables = Variables::default();
        while let Some(manifest) = pending.pop() {
            if !seen.insert(manifest.clone()) {
                continue;
            }
            let text = files::read_text(&manifest);
            found.is_whole &= text.is_ok();

            for statement in ninja_syntax::parse(&text.unwrap_or_default(), &mut variables) {
                match statement {
                    Statement::Build(outputs) => found.add_edge(&outputs),
                    Statement::Dyndep(Some(file)) => drop(dyndep_files.insert(file)),
                    Statement::Dyndep(None) => found.is_whole = false,
                    Statement::Include(file) => pending.push(paths::resolve(dir, Path::new(&file))),
                }
            }
        }

        // A dyndep file does not exist before its first build, and may name edges that are gone.
        for file in dyndep_files {
            let text = files::read_text(&dir.join(file)).unwrap_or_default();
            for statement in ninja_syntax::parse(&text, &mut Variables::default()) {
                if let Statement::Build(outputs) = statement
                    && outputs.first().is_some_and(|object| found.outputs.contains(&normalize(object)))
                {
                    found.add_edge(&outputs);
                }
            }
        }
        found
    }

    fn add_edge(&mut self, outputs: &[String]) {
        for output in outputs {
            self.outputs.insert(normalize(output));
            if is_bmi(output) {
                self.bmis.push((output.clone(), normalize(&outputs[0])));
            }
        }
    }
}

/// A path as Ninja stores it, without `.` and `..`.
pub(in crate::build_model) fn normalize(path: &str) -> String {
    paths::join_recorded("", path)
}

fn is_bmi(path: &str) -> bool {
    bmi::is_interface(&paths::extension(Path::new(path)))
}
