//! `modscan ninja`: the scan, collate and compile edges of a project. Their paths are absolute, so
//! they hold wherever Ninja runs; each object also has its short name, as a phony edge.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};

use super::dyndep::{list, path, value};
use crate::command::flags::Lookup;
use crate::command::flags::{Driver, Role};
use crate::command::quoting::Quoting;
use crate::discover::build_plan::{Step, flags_dir};
use crate::error::Result;
use crate::settings::Compiler;
use crate::util::{Set, paths};

pub(crate) const RULES: &str = include_str!("../../ninja/modscan.ninja");

pub(crate) struct Project<'a> {
    pub(crate) steps: Vec<Step>,
    pub(crate) prebuilt: Vec<PathBuf>,
    /// The file that is being written, and the folder for what only modscan needs.
    pub(crate) file: &'a Path,
    pub(crate) work: &'a Path,
    pub(crate) program: &'a str,
    /// The words that write the file again, run in the current folder.
    pub(crate) regenerate: Option<Vec<String>>,
    /// A program to link from all objects, and the flags for that.
    pub(crate) link: Option<(&'a Path, &'a [String])>,
}

fn words<S: AsRef<str>>(words: impl IntoIterator<Item = S>) -> Result<String> {
    value(&Quoting::HOST.join(words))
}

/// The variables of a `modscan_run` edge that runs `line` in `dir`.
fn run<S: AsRef<str>>(dir: &Path, line: impl IntoIterator<Item = S>, description: &str) -> Result<String> {
    let enter = if cfg!(windows) { "cmd /c cd /d" } else { "cd" };
    Ok(format!(
        "  line = {enter} {} && {}\n  description = {}\n",
        words([dir.to_string_lossy()])?,
        words(line)?,
        value(description)?
    ))
}

impl Project<'_> {
    pub(crate) fn render(&self) -> Result<String> {
        let mut text = format!("# Written by modscan.\nninja_required_version = 1.10\n\n{RULES}");
        let mut by_compiler: BTreeMap<Compiler, Vec<&Step>> = BTreeMap::new();
        for step in &self.steps {
            text += &self.edges(step)?;
            step.compiler
                .into_iter()
                .for_each(|compiler| by_compiler.entry(compiler).or_default().push(step));
        }
        for (compiler, steps) in by_compiler {
            let maps = steps.iter().map(|step| format!("{}.modmap", paths::show(&step.object)));
            let prebuilt =
                self.prebuilt.iter().filter(|bmi| paths::extension(bmi) == compiler.bmi_extension());
            let inputs = steps
                .iter()
                .map(|step| self.scan_result(step))
                .chain(prebuilt.map(|bmi| paths::show(bmi).into_owned()));
            text += &format!(
                "\nbuild {}{}: modscan_collate{}\n",
                path(&self.dyndep(compiler))?,
                list(" |", maps)?,
                list("", inputs)?
            );
            text += &format!("  modscan = {}\n  compiler = {}\n", words([self.program])?, compiler.name());
        }
        let mut outputs: Vec<&Path> =
            self.steps.iter().filter(|step| step.header.is_none()).map(|step| &*step.object).collect();
        let objects: Vec<_> = outputs.iter().map(|object| paths::show(object)).collect();
        text += &format!("\nbuild modscan_objects: phony{}\n", list("", &objects)?);
        if let Some(((program, link_flags), step)) =
            self.link.zip(self.steps.iter().max_by_key(|step| step.compiler.is_some()))
        {
            let (flags, name) = (&step.command.flags, paths::show(program));
            let output = format!("{}{name}", if flags.driver == Driver::Msvc { "-Fe" } else { "-o" });
            let start = [&flags.compiler]
                .into_iter()
                .chain(flags.language_flags.iter().flatten())
                .map(String::as_str);
            let line = start
                .chain(objects.iter().map(|object| &**object))
                .chain([&output].into_iter().chain(link_flags).map(String::as_str));
            text += &format!(
                "build {}: modscan_run{}\n{}",
                path(&name)?,
                list("", &objects)?,
                run(&flags.directory, line, &format!("Link {name}"))?
            );
            outputs.push(program);
        }
        text += &self.short_names(&outputs)?;
        if let Some(line) = &self.regenerate {
            let file = path(&paths::show(self.file))?;
            text += &format!(
                "\nbuild {file}: modscan_run\n{}",
                run(&paths::current_dir(), line, "Look for new sources and header units")?
            );
            text += &format!(
                "  depfile = {}\n  generator = 1\n  restat = 1\n",
                value(&paths::show(&self.depfile()))?
            );
            // Ninja looks only at build.ninja to see whether it must load its files again.
            text += &format!("build build.ninja: phony {file}\n");
        }
        Ok(text)
    }

    /// Lists what the file itself is made from.
    pub(crate) fn depfile(&self) -> PathBuf {
        self.work.join("inputs.d")
    }

    fn dyndep(&self, compiler: Compiler) -> String {
        paths::show(&self.work.join(format!("{}.dd", compiler.name()))).into_owned()
    }

    fn scan_result(&self, step: &Step) -> String {
        let result = match step.header.is_some() || step.command.is_library {
            true => step.object.clone(),
            false => {
                let relative =
                    paths::shorten(&step.command.flags.directory, paths::shorten(self.work, &step.object));
                let names = relative.components().filter(|part| matches!(part, Component::Normal(_)));
                flags_dir(self.work, &step.command.flags).join(names.collect::<PathBuf>())
            }
        };
        format!("{}.ddi", paths::show(&result))
    }

    fn edges(&self, step: &Step) -> Result<String> {
        let (flags, object, result) =
            (&step.command.flags, paths::show(&step.object), self.scan_result(step));
        let (map, depfile, source) =
            (format!("{object}.modmap"), format!("{result}.d"), &*step.command.source);
        let input: &[&str] = match flags.role {
            Role::HeaderUnit(Some(Lookup::Angle)) => &["-x", "c++-system-header", source],
            Role::HeaderUnit(_) => &["-x", "c++-header", "-fmodule-header", source],
            _ => &[source],
        };
        let (at_map, mapper, cl_output) =
            (format!("@{map}"), format!("-fmodule-mapper={map}"), format!("-Fo{object}"));
        let output: &[&str] = if flags.driver == Driver::Msvc { &[&cl_output] } else { &["-o", &object] };
        let (before, after): (&[&str], &[&str]) = match (step.compiler, step.header.is_some()) {
            (Some(Compiler::Clang), true) => (&[&at_map, "--precompile"], output),
            (Some(Compiler::Clang), false) => (&["-x", "c++", &at_map, "-c"], output),
            (Some(Compiler::Gcc), true) => (&["-fmodules-ts", &mapper, "-c"], &[]),
            (Some(Compiler::Gcc), false) => (&["-fmodules-ts", &mapper, "-x", "c++", "-c"], output),
            (Some(Compiler::Msvc), _) => (&["-TP", &at_map, "-c"], output),
            (None, _) => (&["-c"], output),
        };
        let start: Vec<&str> = flags.line().collect();
        let scan =
            [&[self.program, "scan", "-o", &result, "--depfile", &depfile, "--"], &start[..], input, output]
                .concat();
        let file = path(&paths::show(&step.header.clone().unwrap_or_else(|| step.command.source_path())))?;

        let mut text = format!(
            "\nbuild {}: modscan_run {file}\n{}",
            path(&result)?,
            run(&flags.directory, scan, &format!("Scan {source}"))?
        );
        text += &format!(
            "  depfile = {}\n  deps = gcc\nbuild {}: modscan_run {file} | {}",
            value(&depfile)?,
            path(&object)?,
            path(&result)?
        );
        if let Some(compiler) = step.compiler {
            let dyndep = path(&self.dyndep(compiler))?;
            text += &format!(" {} || {dyndep}\n  dyndep = {dyndep}", path(&map)?);
        }
        Ok(text
            + "\n"
            + &run(
                &flags.directory,
                [&start[..], before, input, after].concat(),
                &format!("Compile {source}"),
            )?)
    }

    /// Names each output as seen from the file's folder, and from the current one.
    fn short_names(&self, outputs: &[&Path]) -> Result<String> {
        let (mut seen, mut text) = (Set::default(), String::new());
        for base in [paths::dir_of(self.file), &paths::current_dir()] {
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
}
