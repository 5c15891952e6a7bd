//! `scan --format make`: a fragment with which GNU Make builds modules in order.

use std::path::{Path, PathBuf};

use globset::GlobBuilder;

use super::module_map::{Bmis, object_of};
use crate::bmi::{self, Depth};
use crate::command::Command;
use crate::command::quoting::Quoting;
use crate::error::{Error, Result};
use crate::graph::{Graph, UnitId};
use crate::outputs::foreign::MARK;
use crate::settings::{Compiler, Format};
use crate::unit::{Import, Unit};
use crate::util::{Set, files, paths};

/// Make's built-in rule `%: %.o` would try to link a source with one of these from its own object.
const SOURCE_EXTENSIONS: [&str; 9] = ["cppm", "ccm", "cxxm", "c++m", "ixx", "mpp", "mxx", "cxx", "c++"];

const WILDCARDS: [char; 3] = ['*', '?', '['];

/// The name in a rule of a file that exists.
fn name(path: &str) -> Result<String> {
    escape(path, &WILDCARDS)
}

/// The names in a rule of all objects.
///
/// Make takes the backslash off an escaped wildcard only if the file exists, so these wildcards stay
/// as they are. Each then stands for itself, unless it also matches another object.
fn object_names(graph: &Graph<'_>) -> Result<Vec<String>> {
    let objects: Vec<String> = graph.units().iter().map(object_of).collect();
    for object in objects.iter().filter(|object| object.contains(WILDCARDS)) {
        let Ok(pattern) = GlobBuilder::new(object).literal_separator(true).build() else { continue };
        let pattern = pattern.compile_matcher();
        if let Some(other) = objects.iter().find(|&other| other != object && pattern.is_match(other)) {
            return Err(Error::in_file(Path::new(object), format!("Make would take this name for {other}")));
        }
    }
    objects.iter().map(|object| escape(object, &[])).collect()
}

/// Escapes what is special in a rule, and the `wildcards` too.
fn escape(path: &str, wildcards: &[char]) -> Result<String> {
    let refuse =
        |what: String| Err(Error::in_file(Path::new(path), format!("Make can't name a file that {what}")));
    // Make takes `~user` for a home folder, and `archive(member)` for a member of an archive.
    if path.starts_with('~') {
        return refuse("has '~' at the start of its name".to_owned());
    }
    if path.ends_with(')') {
        return refuse("has ')' at the end of its name".to_owned());
    }

    let mut escaped = String::new();
    for c in path.chars() {
        match c {
            ';' | '=' | '|' | '%' | '\\' | '\t' | '\n' | '\r' | char::REPLACEMENT_CHARACTER => {
                return refuse(format!("has {c:?} in its name"));
            }
            ' ' | '#' => escaped.push('\\'),
            _ if wildcards.contains(&c) => escaped.push('\\'),
            // A colon after a drive letter is no separator.
            ':' if !(cfg!(windows) && escaped.len() == 1) => escaped.push('\\'),
            '$' => escaped.push('$'),
            _ => {}
        }
        escaped.push(c);
    }
    Ok(escaped)
}

/// `own_path` is where the fragment goes, so that it can be made again when a source changes.
pub(crate) fn render(graph: &Graph<'_>, own_path: Option<&Path>) -> Result<String> {
    let own_name = own_path.map(|path| name(&paths::show(path))).transpose()?;
    let previous = own_path.and_then(|path| files::read_text(path).ok());
    let fragment = Fragment {
        graph,
        bmis: Bmis::new(graph, Compiler::Clang, None),
        objects: object_names(graph)?,
        here: paths::current_dir(),
        previous: own_path.zip(previous.as_deref()).map(|(path, text)| (path, text.lines().collect())),
    };

    let mut text = format!("{MARK}\nMODSCAN_GOAL := $(.DEFAULT_GOAL)\n");
    text +=
        &format!("MODSCAN_FRAGMENT := {}\n", own_name.as_deref().unwrap_or("$(lastword $(MAKEFILE_LIST))"));
    text += &fragment.object_list("MODSCAN_OBJECTS", |unit| !unit.is_library());
    text += &fragment.object_list("MODSCAN_STD_OBJECTS", Unit::is_library);

    let mut seen = Set::default();
    let mut read = Vec::new();
    for id in graph.ids() {
        let files = fragment.files_read(graph.unit(id))?;
        text += &fragment.rule(id, &files)?;
        read.extend(files.into_iter().filter(|file| seen.insert(file.clone())));
    }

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
    bmis: Bmis<'a>,
    /// Each unit's object, escaped for a rule.
    objects: Vec<String>,
    here: PathBuf,
    /// The fragment that this one replaces, and its lines.
    previous: Option<(&'a Path, Set<&'a str>)>,
}

impl Fragment<'_> {
    fn object_list(&self, variable: &str, is_listed: impl Fn(&Unit) -> bool) -> String {
        let units = self.graph.units().iter().zip(&self.objects);
        let listed = units.filter(|(unit, _)| !unit.format.is_bmi() && is_listed(unit));
        format!("{variable} :={}\n", listed.map(|(_, object)| format!(" {object}")).collect::<String>())
    }

    /// A unit's source and headers, escaped for a rule.
    fn files_read(&self, unit: &Unit) -> Result<Vec<String>> {
        let source = (unit.format == Format::Source).then_some(&*unit.path);
        let headers = unit.headers.iter().map(|header| paths::shorten(&self.here, header));
        source.into_iter().chain(headers).map(|file| name(&paths::show(file))).collect()
    }

    fn rule(&self, id: UnitId, files: &[String]) -> Result<String> {
        let unit = self.graph.unit(id);
        let target = &self.objects[id.index()];
        let providers = self.graph.imported(id).map(|provider| &self.objects[provider.index()]);
        let needed: String = files.iter().chain(providers).map(|file| format!(" \\\n  {file}")).collect();
        let mut text = format!("\n{target}:{needed}\n");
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

        // Clang is told of every indirect import, so its flags grow with the square of a chain's
        // length. GCC finds BMIs by itself.
        let flags =
            if is_gcc(unit) { String::new() } else { Quoting::Shell.join(self.bmis.flags(id).concat()) };
        if let Some(command) = unit.command.as_ref().filter(|command| command.is_library) {
            text += &library_recipe(command, &object_of(unit), &flags);
        } else if !flags.is_empty() {
            let flags = flags.replace('$', "$$").replace('#', "\\#");
            text += &format!("{target}: private MODSCAN_CLANG_FLAGS := {flags}\n");
        }
        Ok(text + &self.rules_against_stale_object(id))
    }

    /// Make compares only times, and so can't see that a provider has gone or that an old object has
    /// come back. Such an object is made to depend on the fragment, which is newer.
    fn rules_against_stale_object(&self, id: UnitId) -> String {
        let unit = self.graph.unit(id);
        let target = &self.objects[id.index()];
        let imports = self.graph.imports(id).filter(|(_, resolution)| resolution.provider().is_none());
        let unprovided: Vec<&Import> = imports.map(|(import, _)| import).collect();

        let mut text = String::new();
        let rule = format!("{target}: $(MODSCAN_FRAGMENT)");
        if !unprovided.is_empty() || self.has_come_back(id, &rule) {
            text += &format!("{rule}\n");
        }

        // GCC would still find the BMI of a module that is gone, and accept what a clean build refuses.
        let mut leftovers =
            unprovided.iter().filter_map(|import| Some((import, self.leftover_gcm(unit, import)?)));
        if let Some((import, bmi)) = leftovers.next() {
            let message = format!(
                "error: {} imports {}, which no source provides any more; {} is left over",
                unit.place(),
                import.name,
                paths::show(paths::shorten(&self.here, &bmi))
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
        let modified = |path: &Path| path.metadata().and_then(|metadata| metadata.modified()).ok();
        let was_listed = lines.contains(&*format!("{}: \\", self.objects[id.index()]));
        let object = object_of(self.graph.unit(id));

        (!was_listed || lines.contains(rule))
            && modified(Path::new(&object))
                .zip(modified(path))
                .is_some_and(|(object, fragment)| object <= fragment)
    }

    /// The BMI that GCC would find for `import` in its default folder, if it was built from a source
    /// of this project. That source now provides something else, or is gone.
    fn leftover_gcm(&self, importer: &Unit, import: &Import) -> Option<PathBuf> {
        let directory = &importer.command.as_ref().filter(|_| is_gcc(importer))?.flags.directory;
        let path = directory.join("gcm.cache").join(format!("{}.gcm", import.name.replace(':', "-")));
        let source = PathBuf::from(bmi::read(&path, Depth::Imports).ok()?.pop()?.source?);

        let mut sources = self.graph.units().iter().map(|unit| paths::resolve(&self.here, &unit.path));
        let is_ours = match source.exists() {
            true => sources.any(|ours| ours == source),
            false => source.starts_with(directory) || sources.any(|ours| ours.parent() == source.parent()),
        };
        is_ours.then_some(path)
    }
}

fn is_gcc(unit: &Unit) -> bool {
    unit.settings.bmi_format() == Some(Format::Gcm)
}

/// The recipe for a module of the standard library, whose source no pattern rule of the user's knows.
fn library_recipe(command: &Command, object: &str, module_flags: &str) -> String {
    let dir = paths::show(paths::dir_of(Path::new(object))).into_owned();
    let start = Quoting::Shell.join(command.flags.line());
    let end = Quoting::Shell.join(["-c", &command.source, "-o", object]);
    let recipe = format!("mkdir -p {} && {start} {module_flags} {end}", Quoting::Shell.quote(&dir));
    format!("\t{}\n", recipe.replace('$', "$$"))
}
