//! Builds the BMIs of a plan side by side, and only those that are out of date.
//!
//! Beside each BMI lies a `.key` file with a hash of all that it was built from: its compiler, its command, and
//! the name, state and content of its source and headers, and the state of the BMIs that it imports.

use std::path::{Path, PathBuf};
use std::process::ExitStatus;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::ScopeFifo;
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use super::{Plan, StepId};
use crate::cache::Stamp;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::toolchain::{long_command, process};
use crate::util::memo::Memo;
use crate::util::quoting::Quoting;
use crate::util::{files, paths};

/// How to build one BMI.
pub(crate) struct Recipe {
    /// The words of a compile cache, to go before the compiler.
    pub(crate) launcher: Vec<String>,
    pub(crate) words: Vec<String>,
    /// The module map that the words name, with its text.
    pub(crate) module_map: Option<(PathBuf, String)>,
}

/// What became of one BMI.
#[derive(Debug)]
pub(crate) enum Outcome {
    /// The compiler may have had `messages` all the same.
    Built {
        messages: String,
    },
    UpToDate,
    /// Its source could not be scanned, or it imports a BMI that was not built.
    Skipped,
    /// It imports itself, or waits for a BMI that does.
    InCycle,
    Refused {
        status: ExitStatus,
        messages: String,
    },
    /// The compiler could not be run or broke down, or a file could not be written.
    Failed(Error),
}

/// The file that says what `bmi` was built from.
pub(crate) fn key_file(bmi: &Path) -> PathBuf {
    bmi.with_extension("key")
}

/// Brings the steps up to date whose output is a BMI, and returns the outcome of each. `progress` counts them.
pub(crate) fn run<Details: Sync>(
    plan: &Plan<Details>,
    recipe_of: impl Fn(StepId) -> Result<Recipe> + Sync,
    progress: &Monitor,
    context: &Context<'_>,
) -> Vec<(StepId, Outcome)> {
    let ids: Vec<StepId> = plan.ids().filter(|&id| plan[id].makes_only_bmi()).collect();
    let mut importers: Vec<Vec<StepId>> = plan.ids().map(|_| Vec::new()).collect();
    let mut awaited = vec![0; plan.steps.len()];
    for &id in &ids {
        // A step that was expected to provide a module may not do so with other flags.
        for import in plan[id].imported_steps().filter(|&import| plan[import].makes_only_bmi()) {
            importers[import.0].push(id);
            awaited[id.0] += 1;
        }
    }

    let runner = Runner {
        plan,
        recipe_of: &recipe_of,
        context,
        progress,
        importers,
        waiting: awaited.iter().copied().map(AtomicUsize::new).collect(),
        outcomes: plan.ids().map(|_| OnceLock::new()).collect(),
        states: Memo::default(),
    };
    progress.expect(ids.len());
    rayon::scope_fifo(|scope| {
        ids.iter().filter(|id| awaited[id.0] == 0).for_each(|&id| runner.start(id, scope))
    });

    let mut outcomes = runner.outcomes;
    ids.into_iter().map(|id| (id, outcomes[id.0].take().unwrap_or(Outcome::InCycle))).collect()
}

struct Runner<'a, Details> {
    plan: &'a Plan<Details>,
    recipe_of: &'a (dyn Fn(StepId) -> Result<Recipe> + Sync),
    context: &'a Context<'a>,
    progress: &'a Monitor,
    /// By step: the steps with a BMI that import it, how many of its imports are not done, and its result.
    importers: Vec<Vec<StepId>>,
    waiting: Vec<AtomicUsize>,
    outcomes: Vec<OnceLock<Outcome>>,
    /// A hash of each source and header, as it was before the first step that reads it.
    states: Memo<PathBuf, u128>,
}

impl<Details: Sync> Runner<'_, Details> {
    /// Runs a step whose imports are done, and then those that waited only for it.
    fn start<'s>(&'s self, id: StepId, scope: &ScopeFifo<'s>) {
        scope.spawn_fifo(move |scope| {
            self.outcomes[id.0].get_or_init(|| self.update(id).unwrap_or_else(Outcome::Failed));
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
        let is_usable = |import: StepId| {
            matches!(self.outcomes[import.0].get(), None | Some(Outcome::Built { .. } | Outcome::UpToDate))
        };
        if step.unit.is_none() || !step.imported_steps().all(is_usable) {
            return Ok(Outcome::Skipped);
        }

        // The key ends in the BMI's own state, so a file that was damaged or half replaced is built again.
        let recipe = (self.recipe_of)(id)?;
        let inputs = self.hash_of_inputs(id, &recipe);
        let key = || format!("{inputs:032x} {:?}\n", Stamp::of(&step.output));
        let key_file = key_file(&step.output);
        if files::holds(&key_file, key().as_bytes()) {
            return Ok(Outcome::UpToDate);
        }

        let dir = paths::dir_of(&step.output);
        std::fs::create_dir_all(dir).map_err(|error| Error::io("create", dir, &error))?;
        if let Some((path, text)) = &recipe.module_map {
            files::write_if_changed(path, text.as_bytes())?;
        }

        let words = &recipe.words;
        self.context.monitor.remark(format!("running {}", Quoting::HOST.join(words)));
        let flags = &step.command.flags;
        let leading = [&recipe.launcher[..], &words[..1]].concat();
        let program = match recipe.launcher.first() {
            Some(launcher) => launcher.into(),
            None => process::find_compiler(flags).map_err(Error::new)?,
        };
        let mut compiler = process::compiler(&program, &flags.directory);
        compiler.args(&leading[1..]);
        let _response_file =
            long_command::add_words(&mut compiler, &words[1..], flags.driver).map_err(Error::new)?;
        let output = process::run_for_verdict(&mut compiler, "")
            .map_err(|cause| Error::in_file(&step.input(), cause))?;
        let messages = files::into_string([output.stdout, output.stderr].concat());
        if !output.status.success() {
            return Ok(Outcome::Refused { status: output.status, messages });
        }

        files::write(&key_file, key().as_bytes())?;
        Ok(Outcome::Built { messages })
    }

    fn hash_of_inputs(&self, id: StepId, recipe: &Recipe) -> u128 {
        let step = &self.plan[id];
        let flags = &step.command.flags;
        let compiler = self.context.toolchains.get(flags).map_or("", |toolchain| &toolchain.key);
        let mut hasher = Xxh3::new();
        hasher.update(
            format!("{compiler} {:?} {:?} {:?}", flags.directory, recipe.words, recipe.module_map).as_bytes(),
        );

        let source = step.input();
        let headers = step.unit.iter().flat_map(|unit| &unit.headers).map(|header| &**header);
        for path in headers.chain([&*source]) {
            hasher.update(&self.states.get(path, |_| state_of(path)).to_le_bytes());
        }
        for (_, provider) in step.imports() {
            hasher.update(format!("{:?}", Stamp::of(self.plan.output_of(provider))).as_bytes());
        }
        hasher.digest128()
    }
}

/// The content counts because an edit can keep a file's size and times. The stamp counts because Clang refuses a
/// header unit whose header has another time, even with the same content.
fn state_of(path: &Path) -> u128 {
    let stamp = Stamp::of(path);
    let content = files::read(path).map(|bytes| xxh3_128(&bytes)).ok();
    xxh3_128(format!("{path:?} {stamp:?} {content:?}").as_bytes())
}
