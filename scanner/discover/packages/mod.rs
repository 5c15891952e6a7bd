//! Installed libraries as inputs: module manifests (P3286), and CPS files with the packages that they require.

mod cps;
mod jobs;

use std::path::{Path, PathBuf};

use self::cps::{Component, Package};
use crate::diagnostic::{Code, Diagnostic, Severity};
use crate::error::{Error, Result};
use crate::settings::Dialect;
use crate::toolchain::manifest::{self, LibraryModule};
use crate::util::{Set, paths};

/// What a source needs to use some libraries.
#[derive(Debug, Clone, Default)]
pub(crate) struct Usage {
    include_dirs: Vec<PathBuf>,
    /// Each is `NAME` or `NAME=VALUE`.
    definitions: Vec<String>,
    flags: Vec<String>,
    /// The least standard.
    dialect: Option<Dialect>,
}

impl Usage {
    fn add(&mut self, component: &Component) {
        fn add_new<T: Clone + PartialEq>(list: &mut Vec<T>, more: &[T]) {
            let new: Vec<T> = more.iter().filter(|item| !list.contains(item)).cloned().collect();
            list.extend(new);
        }
        add_new(&mut self.include_dirs, &component.include_dirs);
        add_new(&mut self.definitions, &component.definitions);
        self.flags.extend(component.compile_flags.iter().cloned());

        let dialects =
            component.features.iter().filter_map(|feature| Dialect::of_year(feature.strip_prefix("c++")?));
        self.dialect = dialects.chain(self.dialect).max_by_key(|dialect| dialect.year());
    }
}

/// A module of a package.
struct Module {
    described: LibraryModule,
    /// The file that lists it.
    manifest: PathBuf,
    usage: Usage,
    /// The package's library holds its object.
    is_in_library: bool,
}

/// All that the packages among the inputs give.
#[derive(Default)]
pub(super) struct Packages {
    modules: Vec<Module>,
    /// What the project's own sources need.
    usage: Usage,
    pub(super) summary: Installed,
    pub(super) faults: Vec<Diagnostic>,
}

/// What a build must know of its packages.
#[derive(Debug, Clone, Default)]
pub(crate) struct Installed {
    /// The files that describe them.
    pub(crate) files: Vec<PathBuf>,
    /// The source of each of their modules, with the name that its manifest gives it.
    pub(crate) modules: Vec<(PathBuf, String)>,
    /// The flags that were added to the command of the project's sources.
    pub(crate) compile_flags: Vec<String>,
    /// The files to link, each before those that it needs, and then the other words of the link.
    pub(crate) libraries: Vec<PathBuf>,
    pub(crate) link_flags: Vec<String>,
}

/// A package's place among those that were read, and the name of one of its components.
type ComponentId = (usize, String);

impl Packages {
    pub(super) fn read(manifests: &[PathBuf], cps_files: &[PathBuf]) -> Result<Self> {
        let mut all = Self::default();
        let mut known = Resolver {
            packages: cps_files.iter().map(|path| cps::read(path)).collect::<Result<_>>()?,
            faults: Vec::new(),
        };
        let named = known.packages.iter().enumerate();
        let roots: Vec<ComponentId> = named
            .flat_map(|(index, package)| {
                package.default_components.iter().map(move |name| (index, name.clone()))
            })
            .collect();

        for id in known.with_required(&roots, |component| &component.compile_requires)? {
            let mut usage = Usage::default();
            for required in
                known.with_required(std::slice::from_ref(&id), |component| &component.compile_requires)?
            {
                usage.add(known.component(&required));
            }
            let component = known.component(&id);
            all.usage.add(component);
            match &component.manifest {
                Some(manifest) if !manifest.exists() => all.faults.push(absent(
                    &known.packages[id.0].files[0],
                    "the module manifest",
                    &id.1,
                    manifest,
                )),
                Some(manifest) => all.add_modules(manifest, &usage, component.library.is_some())?,
                None => {}
            }
        }
        for id in known.with_required(&roots, |component| &component.link_requires)? {
            all.add_library(known.component(&id), &known.packages[id.0].files[0], &id.1);
        }
        for manifest in manifests {
            all.add_modules(manifest, &all.usage.clone(), false)?;
        }

        all.summary.files.extend(known.packages.into_iter().flat_map(|package| package.files));
        all.faults.append(&mut known.faults);
        Ok(all)
    }

    fn add_modules(&mut self, manifest: &Path, usage: &Usage, is_in_library: bool) -> Result<()> {
        self.summary.files.push(manifest.to_owned());
        for described in manifest::read(manifest)? {
            // A static and a shared variant of one library have the same modules.
            if self.modules.iter().any(|known| known.described.source_path == described.source_path) {
                continue;
            }
            if described.source_path.is_file() {
                self.summary
                    .modules
                    .push((described.source_path.clone().into(), described.logical_name.clone()));
                self.modules.push(Module {
                    described,
                    manifest: manifest.to_owned(),
                    usage: usage.clone(),
                    is_in_library,
                });
            } else {
                self.faults.push(absent(
                    manifest,
                    "the source",
                    &described.logical_name,
                    described.source_path.as_std_path(),
                ));
            }
        }
        Ok(())
    }

    fn add_library(&mut self, component: &Component, file: &Path, name: &str) {
        let Installed { libraries, link_flags, .. } = &mut self.summary;
        link_flags.extend(component.link_words.iter().cloned());
        let Some(library) = &component.library else { return };
        if !library.exists() {
            self.faults.push(absent(file, "the library", name, library));
        }
        libraries.push(library.clone());

        // The program must find a shared library when it is run, as it does when CMake has linked it.
        let run_path = format!("-Wl,-rpath,{}", paths::show(paths::dir_of(library)));
        if component.is_shared && cfg!(unix) && !link_flags.contains(&run_path) {
            link_flags.push(run_path);
        }
    }
}

/// A package names a file that it lacks.
fn absent(file: &Path, what: &str, owner: &str, path: &Path) -> Diagnostic {
    let headline = format!("{}: {what} of `{owner}` is not at {}", paths::show(file), paths::show(path));
    Diagnostic::new(Severity::Error, Code::Unreadable, file, headline)
        .with_help("install it with the package")
}

/// Finds the packages that others require.
struct Resolver {
    packages: Vec<Package>,
    faults: Vec<Diagnostic>,
}

impl Resolver {
    fn component(&self, (package, name): &ComponentId) -> &Component {
        &self.packages[*package].components[name]
    }

    /// `roots` and all that they need by the lists that `required_by` gives, each before what it needs.
    fn with_required(
        &mut self,
        roots: &[ComponentId],
        required_by: fn(&Component) -> &Vec<String>,
    ) -> Result<Vec<ComponentId>> {
        let mut order = Vec::new();
        let mut seen = Set::default();
        let mut pending: Vec<(ComponentId, bool)> = roots.iter().map(|root| (root.clone(), false)).collect();
        while let Some((id, has_its_needs)) = pending.pop() {
            let package = &self.packages[id.0];
            if has_its_needs {
                order.push(id);
            } else if seen.insert(id.clone()) {
                let Some(component) = package.components.get(&id.1) else {
                    return Err(Error::in_file(
                        &package.files[0],
                        format!("`components` lacks `{}`, which is required", id.1),
                    ));
                };
                let required = required_by(component).clone();
                pending.push((id.clone(), true));
                for requirement in required {
                    pending
                        .extend(self.resolve(id.0, &requirement)?.into_iter().map(|needed| (needed, false)));
                }
            }
        }
        order.reverse();
        Ok(order)
    }

    /// The components that a `requirement` of the package `from` means, such as `:base`, `fmt:fmt` or `fmt:fmt@release`.
    fn resolve(&mut self, from: usize, requirement: &str) -> Result<Vec<ComponentId>> {
        let without_configuration = requirement.split('@').next().unwrap_or_default();
        let (name, component) = without_configuration.split_once(':').unwrap_or((without_configuration, ""));
        let mut index = if name.is_empty() {
            Some(from)
        } else {
            self.packages.iter().position(|package| package.name == name)
        };
        if let Some(path) = index.is_none().then(|| cps::find(name, &self.packages[from])).flatten() {
            index = Some(self.packages.len());
            self.packages.push(Package { name: name.to_owned(), ..cps::read(&path)? });
        }

        // A library that CMake finds by other means, such as `Threads`, may well have no CPS file.
        let Some(index) = index else {
            let file = &self.packages[from].files[0];
            let headline = format!(
                "{} requires the package `{name}`, of which no CPS file was found",
                paths::show(file)
            );
            let help = "give its .cps file too, or put its prefix in CPS_PREFIX_PATH; if it has none, add its flags to the command";
            self.faults
                .push(Diagnostic::new(Severity::Warning, Code::Unverified, file, headline).with_help(help));
            return Ok(Vec::new());
        };
        let names = if component.is_empty() {
            self.packages[index].default_components.clone()
        } else {
            vec![component.to_owned()]
        };
        Ok(names.into_iter().map(|name| (index, name)).collect())
    }
}
