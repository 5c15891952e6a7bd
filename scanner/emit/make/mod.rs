//! `scan --format make`: a fragment with which GNU Make builds modules in order.

mod clang_flags;
mod names;
mod outside;

use std::path::{Path, PathBuf};

use self::names::{name, object_names};
use self::outside::Outside;
use super::module_map::{given_bmi, object_of};
use crate::build_model::Build;
use crate::build_model::path_map::Locator;
use crate::command::{Command, Packaged};
use crate::error::{Error, Result};
use crate::graph::{Graph, UnitId};
use crate::outputs::foreign::MARK;
use crate::settings::{Compiler, Format};
use crate::unit::{Import, Unit};
use crate::util::quoting::Quoting;
use crate::util::{Map, Set, files, paths};

/// Make's built-in rule `%: %.o` would try to link a source with one of these from its own object.
const SOURCE_EXTENSIONS: [&str; 9] = ["cppm", "ccm", "cxxm", "c++m", "ixx", "mpp", "mxx", "cxx", "c++"];

/// `own_path` is where the fragment goes, so that it can be made again when a source changes.
pub(crate) fn render(build: &Build<'_>, own_path: Option<&Path>, locator: &Locator<'_>) -> Result<String> {
    let graph = &build.nodes;
    let own_name = own_path.map(|path| name(&paths::show(path))).transpose()?;
    let previous = own_path.and_then(|path| files::read_text(path).ok());

    let outside = Outside::new(build, locator)?;
    let objects: Vec<String> =
        graph.ids().map(|id| outside.object_of(id).unwrap_or_else(|| object_of(graph.unit(id)))).collect();
    let mut names = Set::default();
    let fragment = Fragment {
        graph,
        targets: object_names(&objects)?,
        objects,
        outside,
        rival_names: graph
            .units()
            .iter()
            .filter_map(Unit::provides)
            .filter(|name| !names.insert(*name))
            .collect(),
        leftovers: build.leftovers.iter().filter_map(|(bmi, _)| Some((bmi.provides()?, *bmi))).collect(),
        has_clang: !graph.units().iter().all(is_gcc),
        package_files: &build.scanned.installed.files,
        here: paths::current_dir(),
        previous: own_path.zip(previous.as_deref()).map(|(path, text)| (path, text.lines().collect())),
    };

    let mut text = format!("{MARK}\nMODSCAN_GOAL := $(.DEFAULT_GOAL)\n");
    text +=
        &format!("MODSCAN_FRAGMENT := {}\n", own_name.as_deref().unwrap_or("$(lastword $(MAKEFILE_LIST))"));
    let is_in_library = |unit: &Unit| {
        unit.command.as_ref().is_some_and(|command| command.package == Some(Packaged::InLibrary))
    };
    text += &fragment.object_list("MODSCAN_OBJECTS", |unit| !unit.is_implied());
    text += &fragment.object_list("MODSCAN_STD_OBJECTS", |unit| unit.is_implied() && !is_in_library(unit));
    text += &package_variables(build)?;

    if fragment.has_clang {
        text += clang_flags::FUNCTIONS;
    }

    let mut seen = Set::default();
    let mut read = Vec::new();
    for id in graph.ids() {
        let files = fragment.files_read(graph.unit(id))?;
        text += &fragment.rule(id, &files)?;
        read.extend(files.into_iter().filter(|file| seen.insert(file.clone())));
    }

    text += &fragment.outside.folder_rules()?;

    if !read.is_empty() {
        text += "\n# A file that has been deleted counts as changed.\n";
        text.extend(read.iter().map(|file| format!("{file}:\n")));
        text += "\n# Make must not try to link a source from its own object.\n";
        text.extend(SOURCE_EXTENSIONS.map(|extension| format!("%.{extension}:\n")));
        if let Some(own_name) = own_name {
            text += &format!("\n{own_name}: {}\n", read.join(" \\\n  "));
        }
    }
    Ok(text + "\n.DEFAULT_GOAL := $(MODSCAN_GOAL)\n")
}

struct Fragment<'a> {
    graph: &'a Graph<'a>,
    /// Each unit's object, and the same escaped for a rule.
    objects: Vec<String>,
    targets: Vec<String>,
    outside: Outside,
    /// The names that several units provide.
    rival_names: Set<&'a str>,
    /// The BMIs in GCC's own folder that no source provides any more, by their modules.
    leftovers: Map<&'a str, &'a Unit>,
    /// Some unit may be compiled by Clang.
    has_clang: bool,
    /// The files that describe packages, and so may give any unit its flags.
    package_files: &'a [PathBuf],
    here: PathBuf,
    /// The fragment that this one replaces, and its lines.
    previous: Option<(&'a Path, Set<&'a str>)>,
}

impl Fragment<'_> {
    fn object_list(&self, variable: &str, is_listed: impl Fn(&Unit) -> bool) -> String {
        let units = self.graph.units().iter().zip(&self.targets);
        let listed = units.filter(|(unit, _)| !unit.format.is_bmi() && is_listed(unit));
        format!("{variable} :={}\n", listed.map(|(_, object)| format!(" {object}")).collect::<String>())
    }

    /// A unit's source and headers and the files of the packages, escaped for a rule.
    fn files_read(&self, unit: &Unit) -> Result<Vec<String>> {
        let source = (unit.format == Format::Source).then_some(&*unit.path);
        let headers = unit.headers.iter().map(|header| paths::shorten(&self.here, header));
        let packages = self.package_files.iter().filter(|_| source.is_some()).map(PathBuf::as_path);
        source.into_iter().chain(headers).chain(packages).map(|file| name(&paths::show(file))).collect()
    }

    fn rule(&self, id: UnitId, files: &[String]) -> Result<String> {
        let unit = self.graph.unit(id);
        let target = &self.targets[id.index()];
        let providers = self.graph.imported(id).map(|provider| &self.targets[provider.index()]);
        let needed: String = files.iter().chain(providers).map(|file| format!(" \\\n  {file}")).collect();
        let mut text = "\n".to_owned();
        if self.has_clang {
            text.extend(self.module_variables(id));
        }
        text += &format!("{target}:{needed}\n");
        if unit.format.is_bmi() {
            return Ok(text);
        }
        if let Some(import) = unit.imports.iter().find(|import| import.is_header()) {
            let cause = format!(
                "imports the header unit {}, which `modscan ninja` can build and Make can't",
                import.name
            );
            return Err(Error::in_file(&unit.path, cause));
        }

        // GCC finds BMIs by itself.
        let flags = if is_gcc(unit) { String::new() } else { self.clang_flags(id) };
        if let Some(command) = unit.command.as_ref().filter(|command| command.is_implied()) {
            text += &library_recipe(command, &self.objects[id.index()], is_gcc(unit));
        }
        if !flags.is_empty() {
            text += &format!("{target}: private MODSCAN_CLANG_FLAGS = {flags}\n");
        }
        Ok(text + &self.outside.rules_for(id, target)? + &self.rules_against_stale_object(id))
    }

    /// A unit's BMI for Clang. It lies beside the object, unless it is prebuilt or is the object itself.
    fn bmi_of(&self, id: UnitId) -> Option<String> {
        let unit = self.graph.unit(id);
        let object = &self.objects[id.index()];
        unit.provides()?;
        Some(match given_bmi(unit) {
            Some(given) => given,
            None if Compiler::Clang.is_named_as_bmi(object) => object.clone(),
            None => format!("{object}.pcm"),
        })
    }

    /// Make compares only times, and so can't see that a provider has gone or that an old object has
    /// come back. Such an object is made to depend on the fragment, which is newer.
    fn rules_against_stale_object(&self, id: UnitId) -> String {
        let unit = self.graph.unit(id);
        let target = &self.targets[id.index()];
        let imports = self.graph.imports(id).filter(|(_, resolution)| resolution.provider().is_none());
        let unprovided: Vec<&Import> = imports.map(|(import, _)| import).collect();

        let mut text = String::new();
        let rule = format!("{target}: $(MODSCAN_FRAGMENT)");
        if !unprovided.is_empty() || self.has_come_back(id, &rule) {
            text += &format!("{rule}\n");
        }

        // GCC would still find the BMI of a module that is gone, and accept what a clean build refuses.
        let mut leftovers =
            unprovided.iter().filter_map(|import| Some((import, self.leftovers.get(import.name())?)));
        if let Some((import, bmi)) = leftovers.next().filter(|_| is_gcc(unit)) {
            let message = format!(
                "error: {} imports {}, which no source provides any more; {} is left over",
                unit.place(),
                import.name,
                bmi.place()
            );
            let failing = format!("modscan-missing-import-{}", id.index());
            let message = Quoting::Shell.quote(&message).replace('$', "$$");
            text += &format!(
                "{target}: {failing}\n.PHONY: {failing}\n{failing}:\n\t@printf '%s\\n' {message} >&2; exit 1\n"
            );
        }
        text
    }

    /// Whether a unit's object is older than the previous fragment, which either did not know of it,
    /// or had the `rule` that asks for it to be compiled again.
    fn has_come_back(&self, id: UnitId, rule: &str) -> bool {
        let Some((path, lines)) = &self.previous else { return false };

        let was_listed = lines.contains(&*format!("{}: \\", self.targets[id.index()]));
        let object = &self.objects[id.index()];

        (!was_listed || lines.contains(rule))
            && files::modified(Path::new(object))
                .zip(files::modified(path))
                .is_some_and(|(object, fragment)| object <= fragment)
    }
}

fn is_gcc(unit: &Unit) -> bool {
    unit.compiler() == Some(Compiler::Gcc)
}

/// What the packages among the inputs add to the project's compiles and to its link.
fn package_variables(build: &Build<'_>) -> Result<String> {
    let installed = &build.scanned.installed;
    let mut text = String::new();
    if !installed.libraries.is_empty() {
        let files: Vec<String> =
            installed.libraries.iter().map(|file| name(&paths::show(file))).collect::<Result<_>>()?;
        text += &format!("MODSCAN_LIBRARIES := {}\n", files.join(" "));
    }
    let libraries = installed.libraries.iter().map(|file| paths::show(file).into_owned());
    let link_words: Vec<String> = libraries.chain(installed.link_flags.iter().cloned()).collect();
    if !link_words.is_empty() {
        text += &format!("override LDLIBS += {}\n", clang_flags::value(link_words));
    }
    // The command that writes the fragment has `CXXFLAGS` too, and must not get them twice.
    if !installed.compile_flags.is_empty() && build.scanned.has_template {
        text += &format!(
            "$(MODSCAN_OBJECTS): private override CXXFLAGS += {}\n",
            clang_flags::value(&installed.compile_flags)
        );
    }
    Ok(text)
}

/// The recipe for a module of the standard library or of a package, whose source no pattern rule of the user's knows.
fn library_recipe(command: &Command, object: &str, is_gcc: bool) -> String {
    let dir = paths::show(paths::dir_of(Path::new(object))).into_owned();
    let words = |words: Vec<&str>| Quoting::Shell.join(words).replace('$', "$$");
    let start = words(command.flags.line().collect());
    let language: &[&str] = if is_gcc && command.package.is_some() { &["-x", "c++"] } else { &[] };
    let end = words([language, &["-c", &command.source, "-o", object]].concat());
    format!("\tmkdir -p {} && $(MODSCAN_LAUNCHER) {start} $(MODSCAN_CLANG_FLAGS) {end}\n", words(vec![&dir]))
}
