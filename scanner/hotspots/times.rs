//! How long each unit took to compile, from `.ninja_log`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::build_model::Build;
use crate::build_model::ninja_log::{self, FILE_NAME as LOG, Run};
use crate::build_model::path_map::Locator;
use crate::error::{Error, Result};
use crate::graph::UnitId;
use crate::unit::Unit;
use crate::util::{Map, Set, files, paths};

pub(crate) struct Times {
    pub(crate) logs: Vec<PathBuf>,
    /// For each unit, the time of the steps that write its object and its BMIs.
    by_unit: Vec<Option<Duration>>,
}

impl Times {
    /// Reads the log at `path`, or the one in that folder. It must have a time for some unit, if it has any times.
    pub(crate) fn read(build: &Build<'_>, path: &Path, locator: &Locator<'_>) -> Result<Option<Self>> {
        let log = if path.is_dir() { path.join(LOG) } else { path.to_owned() };
        let text = files::read_text(&log).map_err(|error| Error::io("open", &log, &error))?;
        if !ninja_log::has_signature(&text) {
            return Err(Error::in_file(&log, "is no log of Ninja's: it does not start with `# ninja log`"));
        }

        if has_only_zeros(&text) {
            return Ok(None);
        }

        // A log that was copied out of its folder still has paths that start from there.
        let first_dir = build_dirs(build, &[]).pop_first().map(|dir| paths::resolve(&locator.here, &dir));
        let mut dirs =
            [paths::dir_of(&log)].into_iter().chain(first_dir.iter().flat_map(|dir| dir.ancestors()));
        let read_in = |dir: &Path| {
            let mut outputs = Outputs::default();
            outputs.add(dir, &text, locator);
            Self::of_units(build, vec![log.clone()], &outputs, locator)
        };

        let no_match =
            || Error::in_file(&log, "has no time for any of the scanned units; is it the log of this build?");
        dirs.find_map(read_in).map(Some).ok_or_else(no_match)
    }

    /// Looks for logs in the build's folders and in `inputs`. One that can't be read counts as absent.
    pub(crate) fn find(build: &Build<'_>, inputs: &[PathBuf], locator: &Locator<'_>) -> Option<Self> {
        let mut tried = Set::default();
        let mut logs = Vec::new();
        let mut outputs = Outputs::default();
        for dir in build_dirs(build, inputs) {
            for dir in locator
                .real_dir(&paths::resolve(&locator.here, &dir))
                .ancestors()
                .take_while(|&dir| tried.insert(dir))
            {
                if let Some(text) = files::read_regular_text(&dir.join(LOG)) {
                    if has_only_zeros(&text) {
                        break;
                    }
                    outputs.add(dir, &text, locator);
                    logs.push(paths::shorten(locator.real_here(), &dir.join(LOG)).to_owned());
                    break;
                }
            }
        }
        (!logs.is_empty()).then(|| Self::of_units(build, logs, &outputs, locator))?
    }

    fn of_units(
        build: &Build<'_>,
        logs: Vec<PathBuf>,
        outputs: &Outputs,
        locator: &Locator<'_>,
    ) -> Option<Self> {
        let time_of = |id: UnitId| {
            let unit = build.nodes.unit(id);
            let dir = Path::new(unit.directory.as_deref().unwrap_or_default());
            let named = unit.output.iter().chain(&unit.bmi_output).map(|output| dir.join(output));
            let bmis = build.bmis_of(id).map(|bmi| build.bmis().unit(bmi).path.clone());

            let mut runs: Vec<Run> = Vec::new();
            for run in named
                .chain(bmis)
                .filter_map(|path| outputs.at(&path, locator))
                .chain(outputs.named_after(unit))
            {
                if !runs.iter().any(|known| known.is_same(&run)) {
                    runs.push(run);
                }
            }
            (!runs.is_empty())
                .then(|| runs.iter().map(|run| Duration::from_millis((run.end - run.start).into())).sum())
        };

        let by_unit: Vec<Option<Duration>> = build.nodes.ids().map(time_of).collect();
        by_unit.iter().any(Option::is_some).then_some(Self { logs, by_unit })
    }

    pub(crate) fn of(&self, id: UnitId) -> Option<Duration> {
        self.by_unit[id.index()]
    }

    pub(crate) fn total(&self) -> Duration {
        self.by_unit.iter().flatten().sum()
    }

    /// How many units have no time, since they have not been built.
    pub(crate) fn unknown(&self) -> usize {
        self.by_unit.iter().filter(|time| time.is_none()).count()
    }

    /// Each unit's time, with zero for an unknown one.
    pub(super) fn milliseconds(&self) -> Vec<u64> {
        self.by_unit.iter().map(|time| time.unwrap_or_default().as_millis() as u64).collect()
    }
}

/// samurai, which some systems have in place of Ninja, writes 0 for the start and the end of every step.
fn has_only_zeros(log: &str) -> bool {
    let mut runs = ninja_log::entries(log).peekable();
    runs.peek().is_some() && runs.all(|(_, run)| run.end == run.start)
}

/// The folders in or above which Ninja may have run: those of the commands and of the BMIs.
fn build_dirs(build: &Build<'_>, inputs: &[PathBuf]) -> BTreeSet<PathBuf> {
    let dir_of = |unit: &'_ Unit| -> Option<PathBuf> {
        match &unit.command {
            Some(command) => Some(command.flags.directory.clone()),
            None => unit.format.is_bmi().then(|| paths::dir_of(&unit.path).to_owned()),
        }
    };
    let mut dirs: Vec<PathBuf> = build.nodes.units().iter().filter_map(dir_of).collect();
    dirs.dedup_by(|a, b| a.as_os_str() == b.as_os_str());
    dirs.into_iter().chain(inputs.iter().filter(|input| input.is_dir()).cloned()).collect()
}

/// The last run of each output in the logs.
#[derive(Default)]
struct Outputs {
    by_path: Map<PathBuf, Run>,
    /// The object files by the file name of their source, each with its path up to that name's end.
    by_source: Map<String, Map<String, Run>>,
}

impl Outputs {
    /// Adds the log of a build in `dir`.
    fn add(&mut self, dir: &Path, log: &str, locator: &Locator<'_>) {
        for (output, run) in ninja_log::entries(log) {
            self.by_path.insert(key(&dir.join(output), locator), run);
            if let Some(source) =
                output.strip_suffix(".o").or_else(|| output.strip_suffix(".obj")).map(paths::fold)
            {
                self.by_source.entry(paths::last_name(&source).to_owned()).or_default().insert(source, run);
            }
        }
    }

    fn at(&self, path: &Path, locator: &Locator<'_>) -> Option<Run> {
        self.by_path.get(&key(path, locator)).copied()
    }

    /// A source without a command has no known object. CMake and Meson name one after its source, so
    /// the object whose path ends most like the source's is taken, if there is only one such.
    fn named_after(&self, unit: &Unit) -> Option<Run> {
        if unit.output.is_some() || unit.format.is_bmi() {
            return None;
        }
        let source = paths::fold(&paths::show(&unit.path));
        let candidates = self.by_source.get(paths::last_name(&source))?;
        let best = candidates.keys().map(|object| paths::shared_tail(object, &source)).max()?;

        let mut nearest = candidates.iter().filter(|(object, _)| paths::shared_tail(object, &source) == best);
        nearest.next().filter(|_| nearest.next().is_none()).map(|(_, &run)| run)
    }
}

/// One spelling of a file, which needs no look at the file itself.
fn key(path: &Path, locator: &Locator<'_>) -> PathBuf {
    let path = paths::resolve(&locator.here, path);
    locator.real_dir(paths::dir_of(&path)).join(path.file_name().unwrap_or_default())
}
