//! `modscan ninja`: the scan, collate and compile edges of a project. Their paths are absolute, so
//! they hold wherever Ninja runs; each object also has its short name, as a phony edge.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Component, Path, PathBuf};

use super::depfile;
use super::dyndep::{list, path, value};
use super::providers::ChosenProviders;
use crate::build_model::Build;
use crate::command::flags::Driver;
use crate::compiler::module_map_of;
use crate::discover::Request;
use crate::error::{Error, Result};
use crate::graph::Resolution;
use crate::outputs::foreign::MARK;
use crate::plan::objects::flags_dir;
use crate::plan::{Plan, Product, Step, gcc_headers, lines, watch};
use crate::settings::Compiler;
use crate::unit::Unit;
use crate::util::quoting::Quoting;
use crate::util::{Set, files, paths};

pub(crate) const RULES: &str = include_str!("../../ninja/modscan.ninja");

/// What the user asks of the file.
#[derive(Clone, Copy)]
pub(crate) struct Options<'a> {
    /// The file that is being written.
    pub(crate) file: &'a Path,
    /// The path of modscan.
    pub(crate) program: &'a str,
    /// The words that write the file again, run in the current folder.
    pub(crate) regenerate: Option<&'a [String]>,
    /// The words that go before each compiler.
    pub(crate) launcher: &'a [String],
    /// A program to link from all objects, and the flags for that.
    pub(crate) link: Option<(&'a Path, &'a [String])>,
}

/// The folder beside `file` for what only modscan needs.
pub(crate) fn work_dir(file: &Path) -> PathBuf {
    file.with_file_name(format!("{}.modscan", file.file_stem().unwrap_or_default().display()))
}

pub(crate) struct Project<'a> {
    plan: &'a Plan,
    options: Options<'a>,
    work: PathBuf,
    /// The BMIs that the build reads and does not make.
    prebuilt: Vec<PathBuf>,
    providers: ChosenProviders,
    /// The files that the plan was made from. They all pass through depfiles.
    watched_files: BTreeSet<PathBuf>,
    /// The folders in which a new source may appear.
    watched_folders: BTreeSet<PathBuf>,
    /// A unit failed to scan or an import has no provider, so the plan may lack something.
    is_incomplete: bool,
}

/// Whether nothing provides some imported module. A prebuilt BMI that a command names may yet appear.
fn lacks_a_module(build: &Build<'_>) -> bool {
    let mut imports = build.nodes.ids().flat_map(|id| build.nodes.imports(id));
    imports
        .any(|(import, found)| *found == Resolution::Missing && !import.is_header() && !import.is_standard())
}

fn module_map_path(output: &Path) -> String {
    paths::show(&module_map_of(output)).into_owned()
}

fn words<S: AsRef<str>>(words: impl IntoIterator<Item = S>) -> Result<String> {
    value(&Quoting::HOST.join(words))
}

/// The variables of a `modscan_run` edge that runs `line` in `dir`.
fn run<S: AsRef<str>>(dir: &Path, line: impl IntoIterator<Item = S>, description: &str) -> Result<String> {
    let enter = if cfg!(windows) { "cmd /c cd /d" } else { "cd" };
    let dir = words([dir.to_string_lossy()])?;
    Ok(format!("  line = {enter} {dir} && {}\n  description = {}\n", words(line)?, value(description)?))
}

impl<'a> Project<'a> {
    /// The project for the `plan` of `build`, which `request` has named.
    pub(crate) fn new(
        request: &Request,
        build: &Build<'_>,
        plan: &'a Plan,
        options: Options<'a>,
    ) -> Result<Self> {
        let prebuilt: Vec<&Unit> = build.nodes.units().iter().filter(|unit| unit.format.is_bmi()).collect();
        let other_outputs: Vec<&Path> =
            options.link.map(|(program, _)| program).into_iter().chain([options.file]).collect();
        Ok(Self {
            plan,
            options,
            work: work_dir(options.file),
            prebuilt: prebuilt.iter().map(|unit| paths::absolute(&unit.path)).collect(),
            providers: ChosenProviders::of_plan(plan, &prebuilt),
            watched_files: watch::files(request, build, plan),
            watched_folders: watch::folders(request, plan, &other_outputs)?,
            is_incomplete: build.has_failures() || !plan.failures.is_empty() || lacks_a_module(build),
        })
    }

    /// Writes the file and those that it names. While Ninja `is_regenerating`, a file that is already right keeps its
    /// time, so that Ninja need not load it again.
    pub(crate) fn write(&self, is_regenerating: bool) -> Result<()> {
        let text = self.render()?;
        files::write(&self.depfile_path(), self.render_depfile()?.as_bytes())?;
        if !self.providers.is_empty() {
            files::write_if_changed(&self.providers_path(), self.providers.render().as_bytes())?;
        }
        let write = if is_regenerating { files::write_if_changed } else { files::write };
        write(self.options.file, text.as_bytes())
    }

    fn providers_path(&self) -> PathBuf {
        self.work.join("providers.json")
    }

    fn render(&self) -> Result<String> {
        let version = self.required_version()?;
        let mut text = format!("{MARK}\nninja_required_version = {version}\n\n{RULES}");

        let steps = &self.plan.steps;
        let outputs_of = |product: Product| -> Vec<&Path> {
            steps.iter().filter(|step| step.product == product).map(|step| &*step.output).collect()
        };
        let precompiled_headers = outputs_of(Product::PrecompiledHeader);
        let precompiled_modules: Set<&Path> = outputs_of(Product::Bmi).into_iter().collect();
        for step in steps {
            text += &match step.product {
                Product::ObjectOfBmi => self.second_phase_edge(step, &precompiled_modules)?,
                _ => self.scan_edge(step)? + &self.compile_edge(step, &precompiled_headers)?,
            };
        }
        text += &self.collate_edges()?;

        let is_named = |step: &&Step| !matches!(step.product, Product::HeaderUnit(_));
        let mut outputs: Vec<&Path> = steps.iter().filter(is_named).map(|step| &*step.output).collect();
        text += &format!(
            "\nbuild modscan_objects: phony{}\n",
            list("", outputs.iter().map(|output| paths::show(output)))?
        );
        if let Some((program, flags)) = self.options.link {
            text += &self.link_edge(program, flags)?;
            outputs.push(program);
        }
        text += &self.short_names(&outputs)?;

        if let Some(line) = self.options.regenerate {
            text += &self.regenerate_edge(line)?;
        }
        Ok(text)
    }

    /// The oldest Ninja that can read every path of this build from a depfile. With a path that it
    /// can't read, it would build again on every run, and never say why.
    fn required_version(&self) -> Result<&'static str> {
        let results: Vec<PathBuf> =
            self.plan.steps.iter().map(|step| self.scan_result(step).into()).collect();
        let all =
            || self.watched_files.iter().chain(&results).map(PathBuf::as_path).chain([self.options.file]);

        if let Some((path, cause)) = all().find_map(|path| Some((path, depfile::ninja_refusal(path)?))) {
            return Err(Error::in_file(path, cause));
        }
        Ok(if all().any(depfile::needs_ninja_1_13) { "1.13" } else { "1.10" })
    }

    fn dyndep(&self, compiler: Compiler) -> String {
        paths::show(&self.work.join(format!("{}.dd", compiler.name()))).into_owned()
    }

    /// The P1689 file of a step. It lies in the folder of the step's flags, since collation takes the
    /// header unit whose file is nearest.
    fn scan_result(&self, step: &Step) -> String {
        let flags = &step.command.flags;
        let result = if matches!(step.product, Product::HeaderUnit(_)) || step.command.is_library {
            step.output.clone()
        } else {
            let relative = paths::shorten(&flags.directory, paths::shorten(&self.work, &step.output));
            let names = relative.components().filter(|part| matches!(part, Component::Normal(_)));
            flags_dir(&self.work, flags, step.compiler).join(names.collect::<PathBuf>())
        };
        format!("{}.ddi", paths::show(&result))
    }

    fn scan_edge(&self, step: &Step) -> Result<String> {
        let result = self.scan_result(step);
        let depfile = format!("{result}.d");
        let start =
            [self.options.program, "scan", "-o", &result, "--depfile", &depfile, "--"].map(str::to_owned);
        let line = start.into_iter().chain(lines::scanned(step));

        Ok(format!(
            "\nbuild {}: modscan_run {}\n{}  depfile = {}\n  deps = gcc\n",
            path(&result)?,
            path(&paths::show(&step.input()))?,
            run(&step.command.flags.directory, line, &format!("Scan {}", step.command.source))?,
            value(&depfile)?,
        ))
    }

    /// The P1689 file is written whenever a header changes, so this edge needs no depfile of its own.
    fn compile_edge(&self, step: &Step, precompiled_headers: &[&Path]) -> Result<String> {
        let flags = &step.command.flags;
        let module_map = step.compiler.map(|_| module_map_path(&step.output));

        let mut implicit = vec![self.scan_result(step)];
        implicit.extend(module_map.clone());
        if step.product != Product::PrecompiledHeader
            && flags.args.iter().any(|word| word.starts_with("-include"))
        {
            implicit.extend(precompiled_headers.iter().map(|header| paths::show(header).into_owned()));
        }
        let mut text = format!(
            "build {}: modscan_run {}{}",
            path(&paths::show(&step.output))?,
            path(&paths::show(&step.input()))?,
            list(" |", implicit)?
        );
        if let Some(compiler) = step.compiler {
            let dyndep = path(&self.dyndep(compiler))?;
            text += &format!(" || {dyndep}\n  dyndep = {dyndep}");
        }

        let mut line = [self.options.launcher, &lines::compile(step, module_map.as_deref())].concat();
        if step.compiler == Some(Compiler::Gcc)
            && step.unit.as_ref().is_some_and(gcc_headers::has_odd_header_names)
        {
            line.splice(0..0, [self.options.program, "header-units", "map", "--"].map(str::to_owned));
        }
        Ok(format!("{text}\n{}", run(&flags.directory, line, &format!("Compile {}", step.command.source))?))
    }

    /// Compiles a BMI to its object file. A BMI that this build makes lends its module map.
    fn second_phase_edge(&self, step: &Step, precompiled_modules: &Set<&Path>) -> Result<String> {
        let bmi = step.input();
        let module_map = precompiled_modules.contains(&*bmi).then(|| module_map_path(&bmi));
        let line = [self.options.launcher, &lines::compile(step, module_map.as_deref())].concat();

        Ok(format!(
            "\nbuild {}: modscan_run {}\n{}",
            path(&paths::show(&step.output))?,
            path(&paths::show(&bmi))?,
            run(&step.command.flags.directory, line, &format!("Compile {}", step.command.source))?
        ))
    }

    /// One edge for each family of compilers, since none reads another's BMIs.
    fn collate_edges(&self) -> Result<String> {
        let mut by_compiler: BTreeMap<Compiler, Vec<&Step>> = BTreeMap::new();
        for step in &self.plan.steps {
            if let Some(compiler) = step.compiler {
                by_compiler.entry(compiler).or_default().push(step);
            }
        }

        let mut text = String::new();
        let providers =
            (!self.providers.is_empty()).then(|| paths::show(&self.providers_path()).into_owned());
        if let Some(file) = &providers {
            // Without an edge, Ninja would stop at a missing file before it could run modscan to write it again.
            text += &format!("\nbuild {}: phony\n", path(file)?);
        }

        for (compiler, steps) in by_compiler {
            let maps = steps.iter().map(|step| module_map_path(&step.output));
            let results = steps.iter().map(|step| self.scan_result(step));
            let prebuilt =
                self.prebuilt.iter().filter(|bmi| paths::extension(bmi) == compiler.bmi_extension());
            text += &format!(
                "\nbuild {}{}: modscan_collate{}{}\n  modscan = {}\n  compiler = {}\n",
                path(&self.dyndep(compiler))?,
                list(" |", maps)?,
                list("", results.chain(prebuilt.map(|bmi| paths::show(bmi).into_owned())))?,
                list(" |", &providers)?,
                words([self.options.program])?,
                compiler.name()
            );
            if let Some(file) = &providers {
                text += &format!("  collate_options = {}\n", words(["--providers", file])?);
            }
        }
        Ok(text)
    }

    fn link_edge(&self, program: &Path, link_flags: &[String]) -> Result<String> {
        // A C++ compiler links the C++ library, which a C compiler would not.
        let Some(step) = self.plan.steps.iter().max_by_key(|step| step.compiler.is_some()) else {
            return Ok(String::new());
        };
        let flags = &step.command.flags;
        let name = paths::show(program);
        let objects: Vec<_> = self.plan.program().map(|step| paths::show(&step.output)).collect();

        // The objects of a large program do not fit on a command line.
        let response_file = paths::show(&self.work.join("objects.rsp")).into_owned();
        let (quoting, output_flag) = match flags.driver {
            Driver::Gnu => (Quoting::Response, "-o"),
            Driver::ClangCl | Driver::Msvc => (Quoting::Windows, "-Fe"),
        };
        let mut line = vec![flags.compiler.clone()];
        line.extend(flags.language_flags.concat());
        line.extend([format!("@{response_file}"), format!("{output_flag}{name}")]);
        line.extend_from_slice(link_flags);

        // A flag may name a library or a response file.
        let file_of =
            |flag: &String| paths::resolve(&flags.directory, Path::new(flag.trim_start_matches('@')));
        let files = link_flags.iter().map(file_of).filter(|file| file.is_file() && file != program);

        Ok(format!(
            "build {}: modscan_run{}{}\n{}  rspfile = {}\n  rspfile_content = {}\n",
            path(&name)?,
            list("", &objects)?,
            list(" |", files.map(|file| paths::show(&file).into_owned()))?,
            run(&flags.directory, line, &format!("Link {name}"))?,
            value(&response_file)?,
            value(&quoting.join(&objects))?
        ))
    }

    /// Names each output as seen from the file's folder, and from the current one.
    fn short_names(&self, outputs: &[&Path]) -> Result<String> {
        let mut seen = Set::default();
        let mut text = String::new();
        for base in [paths::dir_of(self.options.file), &paths::current_dir()] {
            for &output in outputs {
                let short = paths::relative(base, output);
                if short.is_relative() && seen.insert(short.clone()) {
                    text += &format!(
                        "build {}: phony {}\n",
                        path(&paths::show(&short))?,
                        path(&paths::show(output))?
                    );
                }
            }
        }
        Ok(text)
    }

    fn regenerate_edge(&self, line: &[String]) -> Result<String> {
        let file = path(&paths::show(self.options.file))?;
        let variables = run(&paths::current_dir(), line, "Look for new sources and header units")?;
        let depfile = value(&paths::show(&self.depfile_path()))?;

        // Ninja looks only at build.ninja to see whether it must load its files again.
        Ok(format!(
            "\nbuild {file}: modscan_run\n{variables}  depfile = {depfile}\n  generator = 1\n  restat = 1\n\
             build build.ninja: phony {file}\n"
        ))
    }

    fn depfile_path(&self) -> PathBuf {
        self.work.join("inputs.d")
    }

    /// The depfile that tells Ninja when to write the file again.
    fn render_depfile(&self) -> Result<String> {
        // A source in a folder that Ninja can't name is refused, so that folder need not be watched.
        let is_readable = |folder: &&PathBuf| {
            let has_source = || self.watched_files.iter().any(|file| file.starts_with(folder));
            depfile::ninja_refusal(folder).is_none() && (!depfile::needs_ninja_1_13(folder) || has_source())
        };
        let watched = self.watched_files.iter().chain(self.watched_folders.iter().filter(is_readable));
        let mut inputs: Vec<PathBuf> = watched.map(|path| other_spelling(path)).collect();

        // An incomplete plan may be cured by any file at all. An input that is missing keeps the edge out of date.
        if self.is_incomplete {
            inputs.push(self.work.join("plan-is-incomplete"));
        }
        depfile::rule(&depfile::escape(&paths::show(self.options.file))?, inputs.iter().map(PathBuf::as_path))
    }
}

/// An absolute path that names the same file, and that Ninja takes for another.
///
/// A file that is missing from a depfile only makes its edge out of date. But if some other edge has
/// that file as an input, Ninja stops before it could write a build file without that edge.
fn other_spelling(path: &Path) -> PathBuf {
    let text = paths::show(path);
    match text.as_bytes() {
        [b'/', ..] if !cfg!(windows) => format!("/..{text}").into(),
        [drive, b':', ..] if drive.is_ascii_alphabetic() => {
            const CASE_BIT: u8 = b'a' ^ b'A';
            format!("{}{}", char::from(drive ^ CASE_BIT), &text[1..]).into()
        }
        _ => path.to_owned(),
    }
}
