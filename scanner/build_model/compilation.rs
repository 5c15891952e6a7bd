//! One compilation: where its command writes a BMI, and by which rule it finds others.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Purpose;
use super::evidence::cmake::{self, Target, Targets};
use super::path_map::Locator;
use crate::command::Command;
use crate::command::flags::Origin;
use crate::compiler::{ModuleFlags, Provided, module_map_of};
use crate::settings::Compiler;
use crate::unit::Unit;
use crate::util::files;

/// A compilation's place among the sources of a build.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct CompilationId(pub(super) usize);

/// How the build gives a compilation the BMIs that it imports.
#[derive(Clone, Copy)]
pub(super) enum ImportRule<'t> {
    /// Nothing is known of that, as for a source without a command. Providers are found by name.
    ByName,
    /// The command's flags say all.
    Flags,
    /// The build tool writes a module map from a scan, and will find whichever compilation provides a name.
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
pub(super) struct Compilation<'t> {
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

impl<'t> Compilation<'t> {
    /// `is_template` says that the command was given for a whole folder, so that no build runs it.
    pub(super) fn new(
        unit: &Unit,
        is_template: bool,
        purpose: Purpose,
        targets: &'t Targets,
        locator: &Locator<'_>,
    ) -> Self {
        let mut compilation = Self {
            command: unit.command.clone(),
            compiler: unit.compiler(),
            source: locator.real(&unit.path),
            dir: None,
            object: None,
            rule: ImportRule::ByName,
            writes: Vec::new(),
            is_concrete: false,
            added_map: None,
        };
        let Some(command) = unit.command.as_deref().filter(|command| !is_template && !command.is_implied())
        else {
            return compilation;
        };

        let dir = &command.flags.directory;
        let object = locator.in_real_dir(&dir.join(command.object_file()));
        compilation.rule = match &command.modules.generated_map {
            _ if command.flags.origin == Origin::Logged => ImportRule::Logged,
            Some(_) => {
                let target = targets.of_object(&object, locator.real_dir(dir), locator);
                target.map_or(ImportRule::GeneratedMap, ImportRule::CMake)
            }
            None if cmake::target_name(&object).is_some() => ImportRule::CMakeUnscanned,
            None if purpose == Purpose::Plan => ImportRule::Flags,
            None => {
                compilation.added_map =
                    compilation.compiler.and_then(|compiler| map_beside(&object, compiler));
                if compilation.added_map.is_some() { ImportRule::GeneratedMap } else { ImportRule::Flags }
            }
        };
        compilation.object = Some(object);
        compilation.dir = Some(locator.real_dir(dir).to_owned());

        if let (Some(module), Some(compiler)) = (unit.provided(), compilation.compiler) {
            compilation.place_bmi(command, module, compiler, locator);
        }
        compilation
    }

    /// The module flags with which the compiler is run, if the compilation has a command.
    pub(super) fn modules(&self) -> Option<&ModuleFlags> {
        self.added_map.as_ref().or(self.command.as_ref().map(|command| &command.modules))
    }

    /// Whether the lack of a known BMI shows that the compilation has yet to run. A logged compilation has run.
    pub(super) fn may_be_pending(&self) -> bool {
        let has_no_object = || self.object.as_ref().is_some_and(|object| !object.exists());
        !matches!(self.rule, ImportRule::Logged) && (self.is_concrete || has_no_object())
    }

    /// The name of the compilation's CMake target, if CMake made the command.
    pub(super) fn target_name(&self) -> Option<String> {
        cmake::target_name(self.object.as_deref()?)
    }

    /// Whether the compilation's only output is its BMI.
    pub(super) fn is_bmi_only(&self) -> bool {
        self.command.as_ref().is_some_and(|command| command.modules.is_bmi_only)
            || self.object.as_ref().is_some_and(|object| self.writes.contains(object))
    }

    /// Whether the two are compilations of one Visual Studio project, in one configuration.
    pub(super) fn shares_project_with(&self, other: &Compilation<'_>) -> bool {
        self.dir == other.dir
            && self.object.as_deref().map(Path::parent) == other.object.as_deref().map(Path::parent)
    }

    /// Whether the compilation has run since its source last changed, going by the times of its outputs. A logged
    /// compilation has run for certain, and its tree may have been copied.
    pub(super) fn has_run(&self) -> bool {
        let source = files::modified(&self.source).filter(|_| !matches!(self.rule, ImportRule::Logged));
        let mut outputs = self.object.iter().chain(&self.writes);
        outputs.any(|output| files::modified(output).is_some_and(|written| Some(written) >= source))
    }

    fn place_bmi(
        &mut self,
        command: &Command,
        module: Provided<'_>,
        compiler: Compiler,
        locator: &Locator<'_>,
    ) {
        let (Some(modules), Some(object)) = (self.modules(), &self.object) else { return };
        let file_name = module.file_name(compiler);

        let mut writes: Vec<PathBuf> = Vec::new();
        if let ImportRule::CMake(target) = self.rule {
            let is_bmi_only = target.modules.get(object).is_some_and(|module| module.bmi_only);
            writes.push(if is_bmi_only { object.clone() } else { target.module_dir.join(&file_name) });
        }
        writes.extend(compiler.rules().outputs(&command.with_modules(modules), module));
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

/// The module map that `modscan collate` writes for an object.
fn map_beside(object: &Path, compiler: Compiler) -> Option<ModuleFlags> {
    Some(compiler.rules().read_map(&files::read_small_text(&module_map_of(object)).ok()?))
}
