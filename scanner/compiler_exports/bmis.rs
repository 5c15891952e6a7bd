//! Gets a BMI for each module that is to be listed: the build's own where that is fresh, and else one of ours.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use super::importer::temporary_dir;
use crate::build_model::Build;
use crate::build_model::path_map::Locator;
use crate::check::freshness;
use crate::command::Parser;
use crate::command::flags::Flags;
use crate::compiler::module_map_of;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::plan::module_map::Imports;
use crate::plan::run::{self, Outcome, Recipe};
use crate::plan::{Plan, Product, StepId, lines, objects};
use crate::util::{Map, Set, files, paths};

/// The cache keeps the BMIs of this many builds.
const KEPT_BUILDS: usize = 4;

/// The folder for our own BMIs.
pub(super) struct WorkDir {
    pub(super) path: PathBuf,
    _temporary: Option<tempfile::TempDir>,
}

impl WorkDir {
    /// The folder in the cache for the build that runs in `build_dir`, or a temporary one if there can be none.
    pub(super) fn new(build_dir: &Path, context: &Context<'_>) -> Result<Self> {
        let cached = context
            .cache
            .dir()
            .map(|dir| paths::absolute(dir).join("exports").join(objects::tag(&build_dir)));
        if let Some(path) = cached.filter(|path| files::write(&path.join("used"), b"\n").is_ok()) {
            remove_unused(paths::dir_of(&path));
            return Ok(Self { path, _temporary: None });
        }
        let temporary = temporary_dir().map_err(Error::new)?;
        Ok(Self { path: temporary.path().to_owned(), _temporary: Some(temporary) })
    }
}

fn remove_unused(parent: &Path) {
    let dirs = parent.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let mut dirs: Vec<_> =
        dirs.filter_map(|dir| Some((Reverse(files::modified(&dir.join("used"))?), dir))).collect();
    dirs.sort();
    // Another run may be at work in one that was used in the last hour.
    let is_idle = |used: &SystemTime| used.elapsed().is_ok_and(|age| age.as_secs() > 3600);
    for (_, dir) in dirs.iter().skip(KEPT_BUILDS).filter(|(used, _)| is_idle(&used.0)) {
        let _ = std::fs::remove_dir_all(dir);
    }
}

/// What the build has on disk.
#[derive(Default)]
pub(super) struct Built {
    fresh: Map<StepId, PathBuf>,
    /// The steps whose BMIs were built from other files than today's.
    pub(super) stale: Set<StepId>,
}

impl Built {
    /// `configured` is when the commands last changed. A BMI does not record all flags, so an older one may have had others.
    pub(super) fn new(build: &Build<'_>, plan: &Plan, configured: Option<SystemTime>) -> Self {
        let freshness = freshness::check(build, None, &Locator::new(None, &[]));
        let steps: Map<_, StepId> = plan.ids().map(|id| (Arc::as_ptr(&plan[id].command), id)).collect();

        let mut built = Self::default();
        for (id, writer) in build.outputs() {
            let command = build.nodes.unit(writer.node).command.as_ref();
            let Some(&step) = command.and_then(|command| steps.get(&Arc::as_ptr(command))) else { continue };
            let bmi = build.bmis().unit(id);
            if freshness.is_stale(id) {
                built.stale.insert(step);
            } else if freshness.is_judged(id) && writer.is_certain && bmi.modified >= configured {
                built.fresh.entry(step).or_insert_with(|| paths::absolute(&bmi.path));
            }
        }
        built
    }

    /// Stops using the build's BMIs, and tells whether there were any.
    pub(super) fn give_up(&mut self) -> bool {
        !std::mem::take(&mut self.fresh).is_empty()
    }
}

/// Makes the output of each of `wanted`, and of all that they import, an up-to-date BMI. It gives the cause for each step that has none.
pub(super) fn provide(
    plan: &mut Plan,
    wanted: &[StepId],
    built: &Built,
    work: &Path,
    progress: &Monitor,
    context: &Context<'_>,
) -> Result<Map<StepId, String>> {
    let needed = plan.with_imported(wanted);
    let products: Vec<Product> = plan.steps.iter().map(|step| step.product.clone()).collect();
    // The runner passes over a step that makes an object.
    plan.steps.iter_mut().for_each(|step| step.product = Product::Object);

    // A BMI of the build is of use only with the very imports that it was built against.
    let mut reused = Set::default();
    let parser = Parser::default();
    for &id in &needed {
        let fresh =
            built.fresh.get(&id).filter(|_| plan[id].imported_steps().all(|import| reused.contains(&import)));
        let step = &mut plan[id];
        if matches!(products[id.0], Product::HeaderUnit(_)) {
            step.product = products[id.0].clone();
        } else if let Some(bmi) = fresh {
            step.output.clone_from(bmi);
            reused.insert(id);
        } else if let Some((compiler, name)) = step.compiler.zip(step.provides.as_ref()) {
            let (command, flags) = (&step.command, &step.command.flags);
            let tag = objects::tag(&(command.source_path(), command.object_file()));
            step.output = work.join(compiler.bmi_file_name(&format!("{name}-{tag}")));
            step.product = Product::Bmi;

            // No flag may write into the build, and no warning may fail the command.
            let words =
                [vec![flags.compiler.clone()], flags.preprocessor_words(), vec!["-w".to_owned()]].concat();
            let parsed = parser.parse(
                &flags.directory,
                words.into_iter().map(Cow::Owned).collect(),
                Some(&command.source),
            );
            let mut command = (**command).clone();
            command.flags = Arc::new(Flags {
                language: flags.language.clone(),
                ..(*parsed.map_err(Error::new)?.flags).clone()
            });
            step.command = Arc::new(command);
        }
    }

    let outcomes = run::run(plan, |id| recipe(plan, id), progress, context);
    plan.steps.iter_mut().zip(products).for_each(|(step, product)| step.product = product);
    Ok(causes(plan, &needed, outcomes.into_iter().collect()))
}

fn recipe(plan: &Plan, id: StepId) -> Result<Recipe> {
    let step = &plan[id];
    let path = module_map_of(&step.output);
    let words = lines::compile(step, Some(&paths::show(&path)));
    Ok(Recipe {
        launcher: Vec::new(),
        words,
        module_map: Some((path, Imports::module_map_of_step(plan, id)?)),
    })
}

/// Why steps have no BMI. `needed` has each step after its imports.
fn causes(plan: &Plan, needed: &[StepId], mut outcomes: Map<StepId, Outcome>) -> Map<StepId, String> {
    let mut causes: Map<StepId, String> = Map::default();
    for &id in needed {
        let source = || paths::show(paths::shorten(&paths::current_dir(), &plan[id].input())).into_owned();
        let cause = match outcomes.remove(&id) {
            None | Some(Outcome::Built { .. } | Outcome::UpToDate) => continue,
            Some(Outcome::Skipped) => {
                let inherited = plan[id].imported_steps().find_map(|import| causes.get(&import).cloned());
                inherited.unwrap_or_else(|| format!("{} could not be scanned", source()))
            }
            Some(Outcome::InCycle) => "there is a cycle among its imports".to_owned(),
            Some(Outcome::Refused { messages, .. }) => {
                let first = messages.lines().find(|line| line.contains("error")).unwrap_or_default();
                format!("{} does not compile: {first}", source())
            }
            Some(Outcome::Failed(error)) => error.to_string(),
        };
        causes.insert(id, cause);
    }
    causes
}
