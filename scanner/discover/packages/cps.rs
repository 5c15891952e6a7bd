//! Reads the Common Package Specification (CPS), as CMake's `install(PACKAGE_INFO)` writes it.
//!
//! `NAME.cps` lists a package's components. `NAME@release.cps` adds what depends on the configuration, and
//! `NAME-more.cps` adds further components.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::error::{Error, Result};
use crate::util::{files, json, paths};

const PREFIX: &str = "@prefix@";

/// A value that may be given for each language.
#[derive(Clone, Deserialize)]
#[serde(untagged, expecting = "expected a list of strings, or such a list for each language")]
enum ByLanguage {
    All(Vec<String>),
    Each(BTreeMap<String, Vec<String>>),
}

/// The keys under which a value holds for C++.
const LANGUAGES: [&str; 3] = ["*", "cpp", "c++"];

impl ByLanguage {
    fn into_list(self) -> Vec<String> {
        match self {
            Self::All(list) => list,
            Self::Each(mut lists) => {
                LANGUAGES.iter().filter_map(|language| lists.remove(*language)).flatten().collect()
            }
        }
    }
}

/// A component, or what one configuration says of it.
#[derive(Clone, Default, Deserialize)]
struct Attributes {
    #[serde(rename = "type")]
    kind: Option<String>,
    location: Option<String>,
    link_location: Option<String>,
    cpp_module_metadata: Option<String>,
    includes: Option<ByLanguage>,
    compile_flags: Option<ByLanguage>,
    definitions: Option<BTreeMap<String, BTreeMap<String, Option<String>>>>,
    compile_features: Option<Vec<String>>,
    requires: Option<Vec<String>>,
    compile_requires: Option<Vec<String>>,
    link_requires: Option<Vec<String>>,
    link_libraries: Option<Vec<String>>,
    link_flags: Option<Vec<String>>,
    #[serde(default)]
    configurations: BTreeMap<String, Attributes>,
}

impl Attributes {
    /// Takes from `general` what this configuration does not say.
    fn or(self, general: Self) -> Self {
        Self {
            kind: self.kind.or(general.kind),
            location: self.location.or(general.location),
            link_location: self.link_location.or(general.link_location),
            cpp_module_metadata: self.cpp_module_metadata.or(general.cpp_module_metadata),
            includes: self.includes.or(general.includes),
            compile_flags: self.compile_flags.or(general.compile_flags),
            definitions: self.definitions.or(general.definitions),
            compile_features: self.compile_features.or(general.compile_features),
            requires: self.requires.or(general.requires),
            compile_requires: self.compile_requires.or(general.compile_requires),
            link_requires: self.link_requires.or(general.link_requires),
            link_libraries: self.link_libraries.or(general.link_libraries),
            link_flags: self.link_flags.or(general.link_flags),
            configurations: BTreeMap::new(),
        }
    }
}

#[derive(Default, Deserialize)]
struct Requirement {
    #[serde(default)]
    hints: Vec<PathBuf>,
}

#[derive(Deserialize)]
struct File {
    name: String,
    cps_version: Option<String>,
    cps_path: Option<String>,
    prefix: Option<PathBuf>,
    /// The one that a file named with `@` is for.
    configuration: Option<String>,
    /// In the order of preference.
    #[serde(default)]
    configurations: Vec<String>,
    default_components: Option<Vec<String>>,
    #[serde(default)]
    requires: BTreeMap<String, Option<Requirement>>,
    components: BTreeMap<String, Attributes>,
}

/// One library of a package. Its paths are absolute.
#[derive(Default)]
pub(super) struct Component {
    pub(super) manifest: Option<PathBuf>,
    pub(super) include_dirs: Vec<PathBuf>,
    /// Each is `NAME` or `NAME=VALUE`.
    pub(super) definitions: Vec<String>,
    pub(super) compile_flags: Vec<String>,
    pub(super) features: Vec<String>,
    /// Each is `:COMPONENT` or `PACKAGE:COMPONENT`.
    pub(super) compile_requires: Vec<String>,
    pub(super) link_requires: Vec<String>,
    /// The file to link.
    pub(super) library: Option<PathBuf>,
    pub(super) is_shared: bool,
    pub(super) link_words: Vec<String>,
}

pub(super) struct Package {
    pub(super) name: String,
    /// The files that were read. The main one is first.
    pub(super) files: Vec<PathBuf>,
    pub(super) prefix: PathBuf,
    pub(super) components: BTreeMap<String, Component>,
    pub(super) default_components: Vec<String>,
    /// The folders in which each required package may lie.
    pub(super) hints: BTreeMap<String, Vec<PathBuf>>,
}

fn read_file(path: &Path) -> Result<File> {
    let text = files::read_small_text(path).map_err(|error| Error::io("open", path, &error))?;
    let file: File = json::parse_naming_keys(&text)
        .map_err(|cause| Error::in_file(path, format!("not a valid CPS file: {cause}")))?;
    match file
        .cps_version
        .as_deref()
        .filter(|version| !version.starts_with("0.") && !version.starts_with("1."))
    {
        Some(later) => {
            Err(Error::in_file(path, format!("its `cps_version` is {later}, which modscan does not read")))
        }
        None => Ok(file),
    }
}

/// Reads the package that `path` belongs to. If it is the file of a configuration, that one is taken.
pub(super) fn read(path: &Path) -> Result<Package> {
    let mut main = read_file(path)?;
    let mut preferred = Vec::from_iter(main.configuration.take());
    let mut path = path.to_owned();
    if let Some((stem, _)) =
        paths::last_name(&paths::show(&path)).split_once('@').filter(|_| !preferred.is_empty())
    {
        path = path.with_file_name(format!("{stem}.cps"));
        main = read_file(&path)?;
    }

    let mut files = vec![path.clone()];
    for sibling in supplements(&path) {
        let File { name, configuration, components, requires, .. } = read_file(&sibling)?;
        // `geo-tools.cps` may be a package of its own.
        if name != main.name {
            continue;
        }
        files.push(sibling);
        main.requires.extend(requires);
        for (name, mut attributes) in components {
            let known = main.components.entry(name).or_default();
            match &configuration {
                Some(configuration) => drop(known.configurations.insert(configuration.clone(), attributes)),
                None => {
                    attributes.configurations.append(&mut known.configurations);
                    *known = attributes;
                }
            }
        }
    }

    let prefix = prefix_of(&main, &path)?;
    preferred.extend(main.configurations.into_iter().chain(["release".to_owned()]));
    let dir = paths::absolute(paths::dir_of(&path));
    let components = main
        .components
        .into_iter()
        .map(|(name, attributes)| (name, component(configured(attributes, &preferred), &prefix, &dir)));
    let components: BTreeMap<String, Component> = components.collect();
    Ok(Package {
        name: main.name,
        files,
        default_components: main.default_components.unwrap_or_else(|| components.keys().cloned().collect()),
        components,
        prefix,
        hints: main
            .requires
            .into_iter()
            .map(|(name, requirement)| (name, requirement.unwrap_or_default().hints))
            .collect(),
    })
}

/// The files beside `main` that may add to it.
fn supplements(main: &Path) -> Vec<PathBuf> {
    let stem = main.file_stem().unwrap_or_default().to_string_lossy();
    let is_supplement = |path: &PathBuf| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        name.ends_with(".cps")
            && name.strip_prefix(&*stem).is_some_and(|rest| rest.starts_with(['@', '-', ':']))
    };
    let all = paths::dir_of(main)
        .read_dir()
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| main.with_file_name(entry.file_name()));
    let mut found: Vec<PathBuf> = all.filter(is_supplement).collect();
    found.sort();
    found
}

/// Where the package is installed. `cps_path` says where the file lies beneath that, so a package can be moved.
fn prefix_of(file: &File, path: &Path) -> Result<PathBuf> {
    let dir = paths::absolute(paths::dir_of(path));
    let Some(cps_path) = &file.cps_path else { return Ok(file.prefix.clone().unwrap_or(dir)) };
    let below = Path::new(cps_path.trim_start_matches(PREFIX).trim_start_matches('/'));

    let real = paths::canonical(path).map(|real| paths::dir_of(&real).to_owned()).unwrap_or_default();
    let prefix = [dir, real].into_iter().find(|dir| dir.ends_with(below));
    let prefix = prefix.and_then(|dir| dir.ancestors().nth(below.components().count()).map(Path::to_owned));
    prefix.ok_or_else(|| {
        Error::in_file(path, format!("its `cps_path` is {cps_path}, but it does not lie in such a folder"))
    })
}

/// The attributes in the first of the `preferred` configurations that the component has, or else in any.
fn configured(mut attributes: Attributes, preferred: &[String]) -> Attributes {
    let mut all = std::mem::take(&mut attributes.configurations);
    let known = |wanted: &String| all.keys().find(|name| name.eq_ignore_ascii_case(wanted)).cloned();
    let chosen = preferred.iter().find_map(known).or_else(|| all.keys().next().cloned());
    chosen.and_then(|name| all.remove(&name)).unwrap_or_default().or(attributes)
}

fn component(attributes: Attributes, prefix: &Path, dir: &Path) -> Component {
    let expand = |text: String| text.replace(PREFIX, &paths::show(prefix));
    let path = |text: String| paths::resolve(dir, Path::new(&expand(text)));
    let list = |list: Option<ByLanguage>| list.map(ByLanguage::into_list).unwrap_or_default().into_iter();
    let mut definitions = attributes.definitions.unwrap_or_default();
    let definitions: BTreeMap<_, _> =
        LANGUAGES.iter().filter_map(|language| definitions.remove(*language)).flatten().collect();

    // A library is given by its path or by its name.
    let link_word = |library: String| {
        if library.contains(['/', '\\']) || library.starts_with('-') {
            expand(library)
        } else {
            format!("-l{library}")
        }
    };
    let libraries = attributes.link_libraries.into_iter().flatten().map(link_word);
    let requires = attributes.requires.unwrap_or_default();
    let kind = attributes.kind.unwrap_or_default();
    Component {
        manifest: attributes.cpp_module_metadata.map(path),
        include_dirs: list(attributes.includes).map(path).collect(),
        definitions: definitions
            .into_iter()
            .map(|(name, value)| value.map_or(name.clone(), |value| format!("{name}={value}")))
            .collect(),
        compile_flags: list(attributes.compile_flags).map(expand).collect(),
        features: attributes.compile_features.unwrap_or_default(),
        compile_requires: [requires.clone(), attributes.compile_requires.unwrap_or_default()].concat(),
        link_requires: [requires, attributes.link_requires.unwrap_or_default()].concat(),
        library: attributes
            .link_location
            .or(attributes.location)
            .filter(|_| matches!(&*kind, "archive" | "dylib"))
            .map(path),
        is_shared: kind == "dylib",
        link_words: libraries.chain(attributes.link_flags.into_iter().flatten().map(expand)).collect(),
    }
}

/// The file of the package `name`, in the places that the specification lists. `beside` is a package that requires it.
pub(super) fn find(name: &str, beside: &Package) -> Option<PathBuf> {
    let listed = |variable: &str| {
        std::env::var_os(variable).map(|list| std::env::split_paths(&list).collect()).unwrap_or_default()
    };
    let own_dir = paths::absolute(paths::dir_of(&beside.files[0]));
    let system: &[&str] = if cfg!(unix) { &["/usr/local", "/usr"] } else { &[] };
    let prefixes: Vec<PathBuf> =
        [vec![beside.prefix.clone()], listed("CPS_PREFIX_PATH"), listed("CMAKE_PREFIX_PATH")].concat();
    let under_prefixes = prefixes.into_iter().chain(system.iter().map(PathBuf::from));
    let under_prefixes = under_prefixes
        .flat_map(|prefix| ["lib/cps", "lib64/cps", "share/cps", "cps"].map(|dir| prefix.join(dir)));

    let mut dirs: Vec<PathBuf> = listed("CPS_PATH");
    dirs.extend([paths::dir_of(&own_dir).to_owned(), own_dir].into_iter().chain(under_prefixes));
    dirs.extend(beside.hints.get(name).into_iter().flatten().cloned());

    let in_dir = |dir: PathBuf| {
        [name.to_owned(), name.to_lowercase()].into_iter().flat_map(move |name| {
            [dir.join(&name), dir.join(&name).join("cps"), dir.clone()]
                .map(|dir| dir.join(format!("{name}.cps")))
        })
    };
    dirs.into_iter().flat_map(in_dir).find(|path| path.is_file())
}
