//! What CMake writes for each target that it scans for modules.
//!
//! `CXXDependInfo.json` is written when the project is configured, so it is there before the first build,
//! and it is current when the module maps are not. `CXXModules.json` is written during the build.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::Deserialize;

use crate::build_model::path_map::Locator;
use crate::unit::Unit;
use crate::util::memo::Memo;
use crate::util::{Map, files, paths};

const DEPEND_INFO: &str = "CXXDependInfo.json";

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
struct DependInfo {
    dir_top_bld: PathBuf,
    module_dir: PathBuf,
    #[serde(default)]
    linked_target_dirs: Vec<PathBuf>,
    #[serde(default)]
    forward_modules_from_target_dirs: Vec<PathBuf>,
    /// By object file. CMake 3.28 writes `null` for none.
    #[serde(default)]
    cxx_modules: Option<Map<PathBuf, ModuleSource>>,
}

/// A member of a `CXX_MODULES` file set.
#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(in crate::build_model) struct ModuleSource {
    #[serde(default)]
    visibility: String,
    /// It is compiled again for a consumer's flags, and its "object" is the BMI.
    #[serde(default)]
    pub(in crate::build_model) bmi_only: bool,
}

impl ModuleSource {
    pub(in crate::build_model) fn is_private(&self) -> bool {
        self.visibility == "PRIVATE"
    }
}

/// One configuration of one target. All paths are real.
pub(in crate::build_model) struct Target {
    /// The folder of its `CXXDependInfo.json`, by which other targets name it.
    pub(in crate::build_model) dir: PathBuf,
    pub(in crate::build_model) build_dir: PathBuf,
    /// Where its BMIs go.
    pub(in crate::build_model) module_dir: PathBuf,
    /// The targets whose public modules it may import.
    pub(in crate::build_model) linked: Vec<PathBuf>,
    /// The object libraries whose modules it offers as its own.
    pub(in crate::build_model) forwarded: Vec<PathBuf>,
    /// By object file.
    pub(in crate::build_model) modules: Map<PathBuf, ModuleSource>,
    /// When its description last changed.
    pub(in crate::build_model) configured: Option<SystemTime>,
}

/// The targets, each read once.
#[derive(Default)]
pub(in crate::build_model) struct Targets {
    by_dir: Memo<PathBuf, Option<Target>>,
    built: Memo<PathBuf, Option<Map<String, PathBuf>>>,
}

impl Targets {
    /// The target whose folder holds `object`, in the build folder `build_dir`.
    pub(in crate::build_model) fn of_object(
        &self,
        object: &Path,
        build_dir: &Path,
        locator: &Locator<'_>,
    ) -> Option<&Target> {
        let mut dirs = object.ancestors().skip(1).take_while(|dir| !build_dir.starts_with(dir));
        dirs.find_map(|dir| self.at(dir, locator))
    }

    pub(in crate::build_model) fn at(&self, dir: &Path, locator: &Locator<'_>) -> Option<&Target> {
        self.by_dir.get(dir, |_| read_target(dir, locator)).as_ref()
    }

    /// The BMIs of a target's public modules by name, as of the last build, if there was one. They may
    /// be relative to the build folder.
    pub(in crate::build_model) fn built_modules(&self, dir: &Path) -> Option<&Map<String, PathBuf>> {
        self.built.get(dir, |_| read_built_modules(dir)).as_ref()
    }
}

fn read_target(dir: &Path, locator: &Locator<'_>) -> Option<Target> {
    let path = dir.join(DEPEND_INFO);
    let info: DependInfo = serde_json::from_str(&files::read_small_text(&path).ok()?).ok()?;

    let build_dir = locator.real_dir(&info.dir_top_bld).to_owned();
    let real_dir = |dir: &PathBuf| locator.real_dir(&paths::resolve(&build_dir, dir)).to_owned();
    let modules = info.cxx_modules.into_iter().flatten();

    Some(Target {
        dir: dir.to_owned(),
        module_dir: real_dir(&info.module_dir),
        linked: info.linked_target_dirs.iter().map(real_dir).collect(),
        forwarded: info.forward_modules_from_target_dirs.iter().map(real_dir).collect(),
        modules: modules
            .map(|(object, module)| (locator.in_real_dir(&build_dir.join(object)), module))
            .collect(),
        configured: files::modified(&path),
        build_dir,
    })
}

fn read_built_modules(dir: &Path) -> Option<Map<String, PathBuf>> {
    let json: serde_json::Value =
        serde_json::from_str(&files::read_small_text(&dir.join("CXXModules.json")).ok()?).ok()?;

    let modules = json["modules"].as_object().into_iter().flatten();
    let public = modules.filter(|(_, module)| module["is-private"] != true);
    Some(public.filter_map(|(name, module)| Some((name.clone(), module["bmi"].as_str()?.into()))).collect())
}

/// The target `lib@synth_0` holds the BMIs of `lib` for a consumer with other flags.
const COPY_MARK: &str = "@synth_";

/// The name that the project gives the target of `object`: `app` for `CMakeFiles/app.dir/main.cpp.o`.
pub(crate) fn target_name(object: &Path) -> Option<String> {
    let mut names = object.iter().filter_map(|name| name.to_str());
    names.find(|&name| name == "CMakeFiles")?;

    let name = names.next()?.strip_suffix(".dir")?;
    Some(name.split(COPY_MARK).next().unwrap_or(name).to_owned())
}

/// Whether `output` is a BMI that CMake compiles again, for a consumer whose flags differ from its library's.
pub(in crate::build_model) fn is_copy(output: &str) -> bool {
    output.contains(COPY_MARK)
}

/// Whether the command of `unit` writes such a copy.
pub(crate) fn makes_copy(unit: &Unit) -> bool {
    unit.output.as_deref().is_some_and(is_copy)
}

/// The values in `CMakeCache.txt` by their names, if `build_dir` is that of a CMake build.
pub(crate) fn cache(build_dir: &Path) -> Option<Map<String, String>> {
    let text = files::read_small_text(&build_dir.join("CMakeCache.txt")).ok()?;
    let entry = |line: &str| {
        let (name_and_type, value) = line.split_once('=')?;
        Some((name_and_type.rsplit_once(':')?.0.to_owned(), value.to_owned()))
    };
    Some(text.lines().filter(|line| !line.starts_with(['#', '/'])).filter_map(entry).collect())
}
