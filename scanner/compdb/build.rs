//! Builds the BMIs of a plan side by side, and only those that are out of date.
//!
//! Beside each BMI lies a `.key` file with a hash of all that it was built from: its command, its compiler,
//! and the state of its source, its headers and the BMIs that it imports.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::ScopeFifo;
use xxhash_rust::xxh3::xxh3_128;

use super::plan::{Plan, StepId};
use crate::cache::Stamp;
use crate::command::quoting::Quoting;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::toolchain::process;
use crate::util::memo::Memo;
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
}

enum Outcome {
    Built,
    UpToDate,
    Skipped,
    Failed(String),
}

impl Plan {
    /// Makes the folder of the BMIs, and writes the other files that the database names.
    pub(crate) fn write_generated_files(&self) -> Result<()> {
        std::fs::create_dir_all(&self.dir).map_err(|error| Error::io("create", &self.dir, &error))?;
        self.generated_files().try_for_each(|(path, content)| files::write_if_changed(&path, &content))
    }

    /// Deletes the BMIs that the plan no longer has, so that an import of a module that is gone fails.
    fn remove_leftovers(&self) {
        let bmis = self.ids().filter_map(|id| self[id].bmi.as_ref());
        let wanted: Set<PathBuf> = bmis
            .flat_map(|bmi| [bmi.clone(), bmi.with_extension("key")])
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

/// Brings every BMI up to date that can be built. `progress` counts the BMIs.
pub(crate) fn build(plan: &Plan, progress: &Monitor, context: &Context<'_>) -> Summary {
    plan.remove_leftovers();

    let ids: Vec<StepId> = plan.ids().filter(|&id| plan[id].bmi.is_some()).collect();
    let mut importers: Vec<Vec<StepId>> = plan.ids().map(|_| Vec::new()).collect();
    for &id in &ids {
        for import in &plan[id].imports {
            importers[import.0].push(id);
        }
    }
    // A step that was expected to provide a module may not do so with another class's flags.
    let awaited = |id: StepId| plan[id].imports.iter().filter(|&&import| plan[import].bmi.is_some()).count();
    let builder = Builder {
        plan,
        context,
        progress,
        importers,
        waiting: plan.ids().map(|id| AtomicUsize::new(awaited(id))).collect(),
        outcomes: plan.ids().map(|_| OnceLock::new()).collect(),
        stamps: Memo::default(),
    };

    progress.expect(ids.len());
    rayon::scope_fifo(|scope| {
        ids.iter().filter(|&&id| awaited(id) == 0).for_each(|&id| builder.start(id, scope))
    });

    let mut summary = Summary::default();
    let mut stuck = Vec::new();
    for id in ids {
        match builder.outcomes[id.0].get() {
            Some(Outcome::Built) => summary.built += 1,
            Some(Outcome::UpToDate) => summary.up_to_date += 1,
            Some(Outcome::Skipped) => summary.skipped += 1,
            Some(Outcome::Failed(message)) => summary.errors.push(message.clone()),
            None => stuck.extend(plan[id].provides.as_deref()),
        }
    }
    if let Some(name) = stuck.first() {
        summary.skipped += stuck.len();
        summary.errors.push(format!(
            "`{name}` can't be built, because of a cycle among its imports; `modscan check` shows it"
        ));
    }
    summary
}

struct Builder<'a> {
    plan: &'a Plan,
    context: &'a Context<'a>,
    progress: &'a Monitor,
    /// By step: the steps with a BMI that import it, how many of its imports are not done, and its result.
    importers: Vec<Vec<StepId>>,
    waiting: Vec<AtomicUsize>,
    outcomes: Vec<OnceLock<Outcome>>,
    /// Sources and headers, each as it was before the first step that reads it.
    stamps: Memo<PathBuf, Option<Stamp>>,
}

impl Builder<'_> {
    /// Runs a step whose imports are done, and then those that waited only for it.
    fn start<'s>(&'s self, id: StepId, scope: &ScopeFifo<'s>) {
        scope.spawn_fifo(move |scope| {
            self.outcomes[id.0]
                .get_or_init(|| self.update(id).unwrap_or_else(|error| Outcome::Failed(error.to_string())));
            self.progress.advance();
            for &importer in &self.importers[id.0] {
                if self.waiting[importer.0].fetch_sub(1, Ordering::AcqRel) == 1 {
                    self.start(importer, scope);
                }
            }
        });
    }

    fn update(&self, id: StepId) -> Result<Outcome> {
        let step = &self.plan[id];
        let is_missing = |import: &StepId| {
            matches!(self.outcomes[import.0].get(), Some(Outcome::Skipped | Outcome::Failed(_)))
        };
        let Some(bmi) =
            step.bmi.as_ref().filter(|_| step.unit.is_some() && !step.imports.iter().any(is_missing))
        else {
            return Ok(Outcome::Skipped);
        };

        // The key ends in the BMI's own state, so a file that was damaged or half replaced is built again.
        let words = self.plan.build_words(id, bmi);
        let inputs = self.hash_of_inputs(id, &words);
        let key = || format!("{inputs:032x} {:?}\n", Stamp::of(bmi));
        let key_file = bmi.with_extension("key");
        if files::holds(&key_file, key().as_bytes()) {
            return Ok(Outcome::UpToDate);
        }

        let dir = paths::dir_of(bmi);
        std::fs::create_dir_all(dir).map_err(|error| Error::io("create", dir, &error))?;
        self.context.monitor.remark(format!("running {}", Quoting::HOST.join(&words)));
        let mut clang = process::compiler(Path::new(&words[0]), &step.command.flags.directory);
        let output = process::run(clang.args(&words[1..]), "").map_err(Error::new)?;

        if !output.status.success() {
            let here = paths::current_dir();
            let source = step.command.source_path();
            let messages = String::from_utf8_lossy(&output.stderr);
            let quoted: String =
                messages.lines().take(MAX_LINES_QUOTED).map(|line| format!("\n  {line}")).collect();
            return Err(Error::in_file(
                paths::shorten(&here, &source),
                format!("Clang cannot compile it ({}){quoted}", output.status),
            ));
        }
        files::write(&key_file, key().as_bytes())?;
        Ok(Outcome::Built)
    }

    fn hash_of_inputs(&self, id: StepId, words: &[String]) -> u128 {
        let step = &self.plan[id];
        let compiler =
            self.context.toolchains.get(&step.command.flags).map_or("", |toolchain| &toolchain.key);
        let mut text = format!("{words:?} {compiler}");

        let source = step.command.source_path();
        let headers = step.unit.iter().flat_map(|unit| &unit.headers).map(|header| &**header);
        for path in headers.chain([&*source]) {
            text += &format!(" {:?}", self.stamps.get(path, |_| Stamp::of(path)));
        }
        for bmi in step.imports.iter().filter_map(|&import| self.plan[import].bmi.as_ref()) {
            text += &format!(" {:?}", Stamp::of(bmi));
        }
        xxh3_128(text.as_bytes())
    }
}
