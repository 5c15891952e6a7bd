//! One compile step: where its command writes a BMI, and by which rule it finds others.

use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use super::evidence::cmake::{self, Target, Targets};
use super::path_map::Locator;
use crate::command::Command;
use crate::command::flags::{Driver, Origin};
use crate::command::module_flags::ModuleFlags;
use crate::command::quoting::Quoting;
use crate::settings::{Compiler, Format};
use crate::unit::{Kind, Unit};
use crate::util::{files, paths};

/// A step's place among the sources of a build.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct StepId(pub(super) usize);

/// How the build gives a step the BMIs that it imports.
#[derive(Clone, Copy)]
pub(super) enum ImportRule<'t> {
    /// Nothing is known of that, as for a source without a command. Providers are found by name.
    ByName,
    /// The command's flags say all.
    Flags,
    /// The build tool writes a module map from a scan, and will find whichever step provides a name.
    GeneratedMap,
    /// CMake writes a module map, from the modules of this target and of those that it links.
    CMake(&'t Target),
    /// MSBuild wrote the command's references from a scan of the project, and does so for each build.
    Logged,
    /// CMake runs the command as it stands, since it does not scan the source.
    CMakeUnscanned,
}

impl ImportRule<'_> {
    /// Whether the compiler gets the command's module flags and no others.
    pub(super) fn is_verbatim(self) -> bool {
        matches!(self, Self::Flags | Self::CMakeUnscanned)
    }
}

/// A source with its command. All paths are real.
pub(super) struct Step<'t> {
    pub(super) command: Option<Arc<Command>>,
    pub(super) compiler: Option<Compiler>,
    pub(super) source: PathBuf,
    /// The folder in which a build runs the command.
    pub(super) dir: Option<PathBuf>,
    pub(super) object: Option<PathBuf>,
    pub(super) rule: ImportRule<'t>,
    /// The BMIs that it writes, where that is known. One command can write a full and a reduced one.
    pub(super) writes: Vec<PathBuf>,
    /// The command is run as it stands, and places its BMI itself. Otherwise a build tool such as
    /// `modscan ninja` may add module flags, both to it and to its importers.
    pub(super) is_concrete: bool,
    /// The module map beside the object, which a build tool added to the command.
    added_map: Option<ModuleFlags>,
}

impl<'t> Step<'t> {
    /// `is_template` says that the command was given for a whole folder, so that no build runs it.
    pub(super) fn new(unit: &Unit, is_template: bool, targets: &'t Targets, locator: &Locator<'_>) -> Self {
        let mut step = Self {
            command: unit.command.clone(),
            compiler: compiler_of(unit),
            source: locator.real(&unit.path),
            dir: None,
            object: None,
            rule: ImportRule::ByName,
            writes: Vec::new(),
            is_concrete: false,
            added_map: None,
        };
        let Some(command) = unit.command.as_deref().filter(|command| !is_template && !command.is_library)
        else {
            return step;
        };

        let dir = &command.flags.directory;
        let object = locator.in_real_dir(&dir.join(command.object_file()));
        step.rule = match &command.modules.generated_map {
            _ if command.flags.origin == Origin::Logged => ImportRule::Logged,
            Some(_) => {
                let target = targets.of_object(&object, locator.real_dir(dir), locator);
                target.map_or(ImportRule::GeneratedMap, ImportRule::CMake)
            }
            None if cmake::target_name(&object).is_some() => ImportRule::CMakeUnscanned,
            None => {
                step.added_map = step.compiler.and_then(|compiler| map_beside(&object, compiler));
                if step.added_map.is_some() { ImportRule::GeneratedMap } else { ImportRule::Flags }
            }
        };
        step.object = Some(object);
        step.dir = Some(locator.real_dir(dir).to_owned());

        if let (Some(name), Some(compiler)) = (unit.provides(), step.compiler) {
            step.place_bmi(command, name, unit.kind, compiler, locator);
        }
        step
    }

    /// The module flags with which the compiler is run, if the step has a command.
    pub(super) fn modules(&self) -> Option<&ModuleFlags> {
        self.added_map.as_ref().or(self.command.as_ref().map(|command| &command.modules))
    }

    /// Whether the lack of a known BMI shows that the step has yet to run. A logged step has run.
    pub(super) fn may_be_pending(&self) -> bool {
        let has_no_object = || self.object.as_ref().is_some_and(|object| !object.exists());
        !matches!(self.rule, ImportRule::Logged) && (self.is_concrete || has_no_object())
    }

    /// The name of the step's CMake target, if CMake made the command.
    pub(super) fn target_name(&self) -> Option<String> {
        cmake::target_name(self.object.as_deref()?)
    }

    /// Whether the step's only output is its BMI.
    pub(super) fn is_bmi_only(&self) -> bool {
        self.command.as_ref().is_some_and(|command| command.modules.is_bmi_only)
            || self.object.as_ref().is_some_and(|object| self.writes.contains(object))
    }

    /// Whether the two are steps of one Visual Studio project, in one configuration.
    pub(super) fn shares_project_with(&self, other: &Step<'_>) -> bool {
        self.dir == other.dir
            && self.object.as_deref().map(Path::parent) == other.object.as_deref().map(Path::parent)
    }

    /// Whether the step has run since its source last changed, going by the times of its outputs. A logged
    /// step has run for certain, and its tree may have been copied.
    pub(super) fn has_run(&self) -> bool {
        let source = files::modified(&self.source).filter(|_| !matches!(self.rule, ImportRule::Logged));
        let mut outputs = self.object.iter().chain(&self.writes);
        outputs.any(|output| files::modified(output).is_some_and(|written| Some(written) >= source))
    }

    fn place_bmi(
        &mut self,
        command: &Command,
        name: &str,
        kind: Kind,
        compiler: Compiler,
        locator: &Locator<'_>,
    ) {
        let (Some(modules), Some(object)) = (self.modules(), &self.object) else { return };
        let file_name =
            bmi_file_name(if kind == Kind::Header { paths::last_name(name) } else { name }, compiler);

        let mut writes: Vec<PathBuf> = Vec::new();
        if let ImportRule::CMake(target) = self.rule {
            let is_bmi_only = target.modules.get(object).is_some_and(|module| module.bmi_only);
            writes.push(if is_bmi_only { object.clone() } else { target.module_dir.join(&file_name) });
        }
        writes.extend(placed_by_flags(command, modules, name, kind, compiler, &file_name));
        self.is_concrete = !writes.is_empty() && self.added_map.is_none();

        // These are only where the BMI is if the command is run as it stands, or by a Makefile that
        // uses `modscan scan --format make`.
        if writes.is_empty() && !matches!(self.rule, ImportRule::GeneratedMap) {
            match compiler {
                Compiler::Msvc => writes.push(file_name.into()),
                Compiler::Clang => {
                    let usual = [object.with_added_extension("pcm"), object.with_extension("pcm")];
                    writes.extend(usual.into_iter().find(|bmi| bmi.is_file()));
                }
                Compiler::Gcc => {}
            }
        }

        self.writes = writes.iter().map(|bmi| locator.real(&command.flags.directory.join(bmi))).collect();
        self.writes.dedup();
    }
}

/// The BMIs that a command's flags make it write, as seen from its folder.
fn placed_by_flags(
    command: &Command,
    modules: &ModuleFlags,
    name: &str,
    kind: Kind,
    compiler: Compiler,
    file_name: &str,
) -> Vec<PathBuf> {
    let output = modules.output.as_deref().map(PathBuf::from);
    match compiler {
        Compiler::Clang if modules.is_bmi_only || kind == Kind::Header => {
            let by_default = || Path::new(paths::last_name(&command.source)).with_extension("pcm");
            let full = command.output.as_ref().map_or_else(by_default, PathBuf::from);
            [full].into_iter().chain(output).collect()
        }
        Compiler::Clang => {
            let beside_object = || Path::new(&command.object_file()).with_extension("pcm");
            Vec::from_iter(output.or_else(|| modules.writes_beside_object.then(beside_object)))
        }
        Compiler::Gcc if modules.has_read_mapper => {
            Vec::from_iter(modules.reference(name).map(PathBuf::from))
        }
        // A header unit's name in the cache depends on how the include path led to it.
        Compiler::Gcc if kind != Kind::Header && uses_gcm_cache(command, modules) => {
            vec![Path::new(GCM_CACHE).join(file_name)]
        }
        Compiler::Gcc => Vec::new(),
        Compiler::Msvc => {
            let is_dir = |output: &Path| {
                paths::show(output).ends_with(['/', '\\']) || command.flags.directory.join(output).is_dir()
            };
            Vec::from_iter(output.map(|output| if is_dir(&output) { output.join(file_name) } else { output }))
        }
    }
}

/// The folder in which GCC keeps BMIs if it has no mapper.
pub(super) const GCM_CACHE: &str = "gcm.cache";

/// GCC takes this variable in place of `-fmodule-mapper`.
static HAS_MAPPER_VARIABLE: LazyLock<bool> =
    LazyLock::new(|| std::env::var_os("CXX_MODULE_MAPPER").is_some());

pub(super) fn uses_gcm_cache(command: &Command, modules: &ModuleFlags) -> bool {
    command.flags.enables_modules
        && modules.mapper.is_none()
        && !modules.has_read_mapper
        && !*HAS_MAPPER_VARIABLE
}

/// The name that all three compilers, and CMake, give a module's BMI: `geo-shapes.pcm` for `geo:shapes`.
pub(super) fn bmi_file_name(module: &str, compiler: Compiler) -> String {
    format!("{}.{}", module.replace(':', "-"), compiler.bmi_extension())
}

/// The family of the compiler that wrote a BMI, or that a source's command runs.
pub(super) fn compiler_of(unit: &Unit) -> Option<Compiler> {
    if unit.command.as_ref().is_some_and(|command| command.flags.driver == Driver::Msvc) {
        return Some(Compiler::Msvc);
    }
    match Some(unit.format).filter(|format| format.is_bmi()).or(unit.settings.bmi_format())? {
        Format::Pcm => Some(Compiler::Clang),
        Format::Gcm => Some(Compiler::Gcc),
        _ => Some(Compiler::Msvc),
    }
}

/// The module map that `modscan collate` writes for an object.
fn map_beside(object: &Path, compiler: Compiler) -> Option<ModuleFlags> {
    let text = files::read_text(&object.with_added_extension("modmap")).ok()?;
    Some(match compiler {
        Compiler::Clang => ModuleFlags::of_words(&Quoting::Response.split(&text)),
        Compiler::Msvc => ModuleFlags::of_words(&Quoting::Windows.split(&text)),
        Compiler::Gcc => {
            let mut flags = ModuleFlags::default();
            flags.add_mapper_lines(&text, "");
            flags
        }
    })
}
