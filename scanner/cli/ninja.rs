//! `ninja`: finds everything that a project must compile, header units and `std` included.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::commands::{gather, needs};
use super::{Outcome, args, console};
use crate::discover::{Implied, Request};
use crate::emit::depfile;
use crate::emit::module_map::Compiler;
use crate::emit::ninja::{Project, Step, flags_folder, tag, toolchain_folder};
use crate::error::{Error, Result};
use crate::source::{self, Headers, Job};
use crate::toolchain::command::{Command, Parser};
use crate::toolchain::flags::{Driver, Flags, Role};
use crate::toolchain::quoting::Quoting;
use crate::toolchain::{Toolchains, launch};
use crate::unit::{Import, Lookup, Unit};
use crate::util::{Set, files, paths};

pub(super) fn run(args: args::Ninja, toolchains: &Toolchains<'_>) -> Result<Outcome> {
    let file = paths::absolute(&args.output);
    let work = file.with_file_name(format!("{}.modscan", file.file_stem().unwrap_or_default().display()));
    let mut request: Request = args.input.into();
    let mut own_words: Vec<String> =
        std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned()).collect();
    if request.command.is_empty() && request.paths.iter().any(|path| paths::extension(path) != "json") {
        request.command = default_command()?;
        own_words.extend(["--".to_owned()].into_iter().chain(request.command.clone()));
    }
    let mut needs = needs(Implied::Add);
    needs.source.headers = Headers::Always;
    let harvest = gather(&request, needs, toolchains)?;

    let mut planner = Planner {
        toolchains,
        work: &work,
        parser: Parser::default(),
        steps: Vec::new(),
        header_units: Set::default(),
    };
    for command in &harvest.commands {
        planner.add(command, request.paths.is_empty() || request.command.is_empty())?;
    }
    let mut pending = planner.header_units_of(&harvest.units)?;
    while !pending.is_empty() {
        let scanned: Vec<Unit> =
            source::scan(&pending, Default::default(), toolchains).into_iter().flatten().collect();
        pending = planner.header_units_of(&scanned)?;
    }
    let mut objects = Set::default();
    if let Some(twice) = planner.steps.iter().find(|step| !objects.insert(&step.object)) {
        return Err(Error::in_file(&twice.object, "two commands make this file; give each its own -o"));
    }

    let program = std::env::current_exe().map_err(|error| Error::io("find", Path::new("modscan"), &error))?;
    let program = paths::show(&program).into_owned();
    if !args.regenerating {
        let after_name = own_words.iter().position(|word| word == "ninja").map_or(0, |index| index + 1);
        own_words.insert(after_name, "--regenerating".to_owned());
    }
    let link = args.link.as_deref().map(|name| paths::resolve(paths::folder_of(&file), name));
    let project = Project {
        steps: planner.steps,
        prebuilt: harvest
            .units
            .iter()
            .filter(|unit| unit.format.is_bmi())
            .map(|unit| paths::absolute(&unit.path))
            .collect(),
        file: &file,
        work: &work,
        program: &program,
        regenerate: (!args.no_regenerate).then(|| [vec![program.clone()], own_words].concat()),
        link: link.as_deref().map(|program| (program, &args.link_flag[..])),
    };
    let text = project.render()?;
    let inputs = watched(&request, &project, &harvest.units);
    files::write(
        &project.depfile(),
        depfile::rule(&depfile::escape(&paths::show(&file))?, inputs.iter().map(PathBuf::as_path))?
            .as_bytes(),
    )?;
    // A unit that fails to scan still has its edges, and its own scan edge will report it.
    if args.regenerating {
        return files::write_if_changed(&file, text.as_bytes()).map(|()| Outcome::Success);
    }
    files::write(&file, text.as_bytes())?;
    console::tell_diagnostics(harvest.failures.iter().map(|failure| &failure.diagnostic));
    Ok(Outcome::unless(harvest.has_errors()))
}

/// `$CXX $CXXFLAGS`, with the first compiler on the path for a `CXX` that isn't set.
fn default_command() -> Result<Vec<String>> {
    let variable = |name| {
        Quoting::HOST
            .split(&std::env::var(name).unwrap_or_default())
            .into_iter()
            .map(Cow::into_owned)
            .collect::<Vec<_>>()
    };
    let mut words = variable("CXX");
    if words.is_empty() {
        let found = ["clang++", "c++", "g++"]
            .into_iter()
            .find(|name| launch::find_program(name, Path::new(".")).is_some());
        words.push(
            found
                .ok_or_else(|| Error::new("no compiler was found; set CXX, or give a command after `--`"))?
                .to_owned(),
        );
    }
    words.extend(variable("CXXFLAGS"));
    if !words.iter().any(|word| {
        word.starts_with("-std") && word.contains("++") && !word.starts_with("-stdlib")
            || word.starts_with("/std:")
    }) {
        words.push("-std=c++20".to_owned());
    }
    Ok(words)
}

/// The files whose change can add or remove an edge, and the folders that can gain a source.
fn watched(request: &Request, project: &Project<'_>, units: &[Unit]) -> BTreeSet<PathBuf> {
    let databases = request.databases.iter().map(|path| crate::discover::database::locate(path));
    let named = request.paths.iter().filter(|path| path.is_file()).cloned();
    let mut watched: BTreeSet<PathBuf> = databases.chain(named).map(|path| paths::absolute(&path)).collect();
    let sources: Vec<PathBuf> = project
        .steps
        .iter()
        .filter(|step| step.header.is_none())
        .map(|step| step.command.source_path())
        .collect();
    for root in request.paths.iter().filter(|path| path.is_dir()).map(|root| paths::absolute(root)) {
        let folders = sources
            .iter()
            .flat_map(|source| source.ancestors().skip(1).take_while(|folder| folder.starts_with(&root)));
        // The build itself changes the folder that it writes into.
        watched
            .extend(folders.filter(|&folder| folder != paths::folder_of(project.file)).map(Path::to_owned));
    }
    let headers: Set<&Path> = units.iter().flat_map(|unit| &unit.headers).map(|header| &**header).collect();
    watched.extend(
        sources.into_iter().filter(|source| source.exists()).chain(headers.into_iter().map(Path::to_owned)),
    );
    watched
}

struct Planner<'a> {
    toolchains: &'a Toolchains<'a>,
    work: &'a Path,
    parser: Parser,
    steps: Vec<Step>,
    header_units: Set<PathBuf>,
}

impl Planner<'_> {
    fn compiler(&self, flags: &Flags) -> Result<Option<Compiler>> {
        match (flags.driver, flags.role) {
            (Driver::ClangCl, _) => {
                Err(Error::new("`modscan ninja` does not write edges for clang-cl; use clang++ or CMake"))
            }
            (_, Role::Other) => Ok(None),
            (Driver::Msvc, _) => Ok((flags.language == "c++").then_some(Compiler::Msvc)),
            (Driver::Gnu, _) => {
                let facts = &self.toolchains.get(flags).map_err(Error::new)?.facts;
                let compiler = if facts.is_clang { Compiler::Clang } else { Compiler::Gcc };
                Ok((facts.has_modules() || flags.enables_modules).then_some(compiler))
            }
        }
    }

    /// A command keeps the object that it names if it `is_users`. Other objects go into our folder.
    fn add(&mut self, command: &Arc<Command>, is_users: bool) -> Result<()> {
        let (flags, given) = (&command.flags, command.object_file());
        let object = if command.is_library {
            toolchain_folder(self.work, flags).join(Path::new(&given).file_name().unwrap_or_default())
        } else if is_users {
            paths::resolve(&flags.directory, Path::new(&given))
        } else {
            self.work.join(
                paths::names(&given)
                    .into_iter()
                    .map(|name| name.replace("..", "__").replace(':', ""))
                    .collect::<PathBuf>(),
            )
        };
        self.steps.push(Step {
            command: command.clone(),
            compiler: self.compiler(flags)?,
            object,
            header: None,
        });
        Ok(())
    }

    /// Adds the header units that `units` import, once for each set of flags, and gives the new ones.
    fn header_units_of(&mut self, units: &[Unit]) -> Result<Vec<Job>> {
        let mut jobs = Vec::new();
        for (unit, command) in units.iter().filter_map(|unit| Some((unit, unit.command.as_ref()?))) {
            for import in unit.imports.iter().filter(|import| import.is_header()) {
                jobs.extend(self.header_unit(&command.flags, import)?.map(Job::Command));
            }
        }
        Ok(jobs)
    }

    fn header_unit(&mut self, flags: &Flags, import: &Import) -> Result<Option<Arc<Command>>> {
        let header = PathBuf::from(import.target());
        let compiler = match self.compiler(flags)? {
            Some(compiler @ (Compiler::Clang | Compiler::Gcc)) => compiler,
            _ => {
                return Err(Error::in_file(
                    &header,
                    "`modscan ninja` builds header units only with Clang and GCC",
                ));
            }
        };
        let name = format!(
            "{}-{}.{}",
            header.file_name().unwrap_or_default().display(),
            tag(&header),
            compiler.bmi_extension()
        );
        let object = flags_folder(self.work, flags).join(name);
        if !self.header_units.insert(object.clone()) {
            return Ok(None);
        }
        // A system header must be found by searching, or its #include_next would find it again.
        let (language, source) = match import.lookup {
            Lookup::Angle => ("c++-system-header", import.name()),
            _ => ("c++-header-unit-header", import.target()),
        };
        let words =
            [&flags.compiler].into_iter().chain(&flags.words).map(String::as_str).chain(["-x", language]);
        let command = Arc::new(
            self.parser
                .parse(&flags.directory, words.map(Cow::from).collect(), Some(source))
                .map_err(Error::new)?,
        );
        self.steps.push(Step {
            command: command.clone(),
            compiler: Some(compiler),
            object,
            header: Some(header),
        });
        Ok(Some(command))
    }
}
