//! Writes the files that the database names, and has the BMIs built.

use std::path::PathBuf;

use super::Project;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::plan::StepId;
use crate::plan::run::{self, Outcome, Recipe};
use crate::util::{Set, files, paths};

/// How many lines of Clang's messages are shown for one module.
const MAX_LINES_QUOTED: usize = 20;

/// What became of the BMIs.
#[derive(Debug, Default)]
pub(crate) struct Summary {
    pub(crate) built: usize,
    pub(crate) up_to_date: usize,
    /// Those whose source could not be scanned, or that import one which failed.
    pub(crate) skipped: usize,
    /// A message for each one that does not compile.
    pub(crate) errors: Vec<String>,
    /// The steps whose BMIs were built or are up to date.
    pub(crate) usable: Set<StepId>,
}

impl Project {
    /// Makes the folder of the BMIs, and writes the other files that the database names.
    pub(crate) fn write_generated_files(&self) -> Result<()> {
        std::fs::create_dir_all(&self.dir).map_err(|error| Error::io("create", &self.dir, &error))?;
        self.generated_files().try_for_each(|(path, content)| files::write_if_changed(&path, &content))
    }

    /// Brings every BMI up to date that can be built. `progress` counts the BMIs.
    pub(crate) fn build(&self, progress: &Monitor, context: &Context<'_>) -> Summary {
        self.remove_leftovers();
        self.update(progress, context)
    }

    /// The same, but the BMIs of other plans in the folder stay.
    pub(crate) fn update(&self, progress: &Monitor, context: &Context<'_>) -> Summary {
        let recipe_of =
            |id| Ok(Recipe { launcher: Vec::new(), words: self.build_words(id), module_map: None });

        let mut summary = Summary::default();
        let mut stuck = None;
        for (id, outcome) in run::run(&self.plan, recipe_of, progress, context) {
            let step = &self.plan[id];
            summary.usable.extend(matches!(outcome, Outcome::Built { .. } | Outcome::UpToDate).then_some(id));
            match outcome {
                Outcome::Built { .. } => summary.built += 1,
                Outcome::UpToDate => summary.up_to_date += 1,
                Outcome::Skipped => summary.skipped += 1,
                Outcome::InCycle => {
                    summary.skipped += 1;
                    stuck = stuck.or(step.provides.as_ref());
                }
                Outcome::Refused { status, messages } => {
                    let quoted: String =
                        messages.lines().take(MAX_LINES_QUOTED).map(|line| format!("\n  {line}")).collect();
                    let source = step.command.source_path();
                    let cause = format!("Clang cannot compile it ({status}){quoted}");
                    summary.errors.push(
                        Error::in_file(paths::shorten(&paths::current_dir(), &source), cause).to_string(),
                    );
                }
                Outcome::Failed(error) => summary.errors.push(error.to_string()),
            }
        }

        summary.errors.extend(stuck.map(|name| {
            format!("`{name}` can't be built, because of a cycle among its imports; `modscan check` shows it")
        }));
        summary
    }

    /// Deletes the BMIs that the plan no longer has, so that an import of a module that is gone fails.
    fn remove_leftovers(&self) {
        let bmis = self.plan.steps.iter().filter(|step| step.makes_only_bmi()).map(|step| &step.output);
        let wanted: Set<PathBuf> = bmis
            .flat_map(|bmi| [bmi.clone(), run::key_file(bmi)])
            .chain(self.generated_files().map(|(path, _)| path))
            .collect();

        for entry in walkdir::WalkDir::new(&self.dir).min_depth(1).contents_first(true).into_iter().flatten()
        {
            let path = entry.path();
            let is_ours =
                matches!(&*paths::extension(path), "pcm" | "key" | "modulemap" | "preamble" | "overlay");
            // A file that stays does little harm, and a folder goes only if it is empty.
            if entry.file_type().is_dir() {
                let _ = std::fs::remove_dir(path);
            } else if is_ours && !wanted.contains(path) {
                let _ = std::fs::remove_file(path);
            }
        }
    }
}
