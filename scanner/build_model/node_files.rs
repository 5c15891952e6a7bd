//! What the build writes for each node, beyond the BMIs that are on disk.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::compilation::{Compilation, ImportRule};
use super::evidence::fragment::MakeRule;
use super::evidence::ninja_dir::NinjaDir;
use super::path_map::{FileLookup, Locator};
use crate::command::Command;
use crate::command::link::is_object;
use crate::compiler::{ModuleFlags, gcc};
use crate::unit::Unit;
use crate::util::{Map, paths};

/// The files of one node. All paths are real.
#[derive(Debug, Default, Clone)]
pub(crate) struct NodeFiles {
    pub(crate) source: Option<PathBuf>,
    /// The object that is written with the BMI, and those that are compiled from the BMI later.
    pub(crate) object: Option<PathBuf>,
    pub(crate) objects_of_bmi: Vec<PathBuf>,
    /// The BMIs that the build is known to write for it, whether or not they exist.
    pub(crate) bmis: Vec<PathBuf>,
    /// Its command is run as it stands, and places its BMI itself.
    pub(crate) is_concrete: bool,
    /// The compiler gets the command's module flags and no others.
    pub(crate) is_verbatim: bool,
    /// A build tool finds its imports by a scan, and puts it after their providers.
    pub(crate) is_scanned: bool,
    /// Its command has a module flag, or a build tool has been seen to add some.
    pub(crate) has_module_flags: bool,
    /// It is in a `CXX_MODULES` file set of CMake's.
    pub(crate) is_in_file_set: bool,
    /// CMake compiles it once more only for its BMI. Its object comes from another target or from a package.
    pub(crate) is_bmi_for_consumer: bool,
}

impl NodeFiles {
    pub(super) fn of_compilation(compilation: &Compilation<'_>) -> Self {
        let in_file_set = match (compilation.rule, &compilation.object) {
            (ImportRule::CMake(target), Some(object)) => target.modules.get(object),
            _ => None,
        };
        let has_flags =
            |command: &Command| command.modules != ModuleFlags::default() || command.flags.enables_modules;
        Self {
            source: Some(compilation.source.clone()),
            object: compilation.object.clone().filter(|_| !compilation.is_bmi_only()),
            objects_of_bmi: Vec::new(),
            bmis: compilation.writes.clone(),
            is_concrete: compilation.is_concrete,
            is_verbatim: compilation.rule.is_verbatim(),
            is_scanned: matches!(
                compilation.rule,
                ImportRule::CMake(_) | ImportRule::GeneratedMap | ImportRule::Logged
            ),
            has_module_flags: !matches!(compilation.rule, ImportRule::Flags)
                || compilation.command.as_deref().is_some_and(has_flags),
            is_in_file_set: in_file_set.is_some(),
            is_bmi_for_consumer: in_file_set.is_some_and(|module| module.bmi_only),
        }
    }

    /// The files of a BMI that has no command. A Ninja edge or a rule of modscan's Make fragment may write it.
    pub(super) fn of_bmi(
        bmi: &Unit,
        ninja_dirs: &[NinjaDir],
        make_rules: &MakeRules<'_>,
        locator: &Locator<'_>,
    ) -> Self {
        if ninja_dirs.is_empty() && make_rules.0.is_empty() {
            return Self::default();
        }
        let path = locator.real(&bmi.path);
        let source = match locator.source_of(bmi) {
            FileLookup::At(source) | FileLookup::Gone(source) => Some(source),
            FileLookup::Elsewhere => None,
        };

        if let Some((ninja, manifest, edge)) = NinjaDir::maker_among(ninja_dirs, &path) {
            let object = edge.outputs.iter().find(|&&file| is_object(manifest.path(file)));
            let object = object.map(|&file| ninja.real(manifest, file, locator));
            let is_bmi_for_consumer = object.is_none() && paths::extension(&path) == "bmi";
            return Self { source, object, bmis: vec![path], is_bmi_for_consumer, ..Self::default() };
        }
        match source.as_deref().and_then(|source| make_rules.object_with(&path, source, locator)) {
            Some(object) => Self { source, object: Some(object), bmis: vec![path], ..Self::default() },
            None => Self { source, ..Self::default() },
        }
    }

    pub(crate) fn objects(&self) -> impl Iterator<Item = &PathBuf> {
        self.object.iter().chain(&self.objects_of_bmi)
    }
}

/// The rules of modscan's Make fragments, by the file names of their sources.
pub(super) struct MakeRules<'a>(Map<&'a str, Vec<&'a MakeRule>>);

impl<'a> MakeRules<'a> {
    pub(super) fn new(rules: &'a [MakeRule]) -> Self {
        let mut by_name: Map<&str, Vec<&MakeRule>> = Map::default();
        rules.iter().for_each(|rule| by_name.entry(paths::last_name(&rule.source)).or_default().push(rule));
        Self(by_name)
    }

    /// The object of the rule that compiles `source` and writes `bmi`.
    fn object_with(&self, bmi: &Path, source: &Path, locator: &Locator<'_>) -> Option<PathBuf> {
        self.0.get(source.file_name()?.to_str()?)?.iter().find_map(|rule| {
            // A fragment does not say where Make runs, but that is a folder around it.
            let fragment = locator.real(&rule.fragment);
            let dir =
                fragment.ancestors().skip(1).find(|dir| locator.real(&dir.join(&rule.source)) == source)?;
            let object = locator.in_real_dir(&dir.join(&rule.object));
            (bmi == object.with_added_extension("pcm") || bmi.parent()? == dir.join(gcc::CACHE_DIR))
                .then_some(object)
        })
    }
}

/// Gives each node the objects that `commands` compile from its BMI.
pub(super) fn add_objects_of_bmis(files: &mut [NodeFiles], commands: &[Arc<Command>], locator: &Locator<'_>) {
    if commands.is_empty() {
        return;
    }
    let mut objects: Map<PathBuf, Vec<PathBuf>> = Map::default();
    for command in commands {
        let object = locator.in_real_dir(&command.flags.directory.join(command.object_file()));
        objects.entry(locator.real(&command.source_path())).or_default().push(object);
    }
    for node in files {
        node.objects_of_bmi =
            node.bmis.iter().filter_map(|bmi| objects.get(bmi)).flatten().cloned().collect();
    }
}
