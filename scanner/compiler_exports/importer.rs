//! A source that modscan makes up to import some modules, and the run of the compiler on it.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Output, Stdio};

use crate::command::flags::{Driver, Flags};
use crate::compiler::Lookup;
use crate::context::Context;
use crate::error::io_cause;
use crate::plan::module_map::Imports;
use crate::settings::Compiler;
use crate::toolchain::{long_command, process};
use crate::util::quoting::Quoting;
use crate::util::{files, paths};

pub(super) struct Importer<'a> {
    pub(super) flags: &'a Flags,
    pub(super) compiler: Compiler,
    pub(super) imports: Imports<'a>,
    pub(super) context: &'a Context<'a>,
}

/// What a compiler said that gave a verdict.
pub(super) struct Verdict {
    /// The path of the source, as the messages spell it.
    pub(super) source: String,
    pub(super) messages: String,
    /// A message that quotes the compiler, if it refused the source.
    pub(super) refusal: Option<String>,
}

impl Verdict {
    pub(super) fn require_success(self) -> Result<(), String> {
        self.refusal.map_or(Ok(()), Err)
    }
}

impl Importer<'_> {
    pub(super) fn import_lines(&self) -> String {
        self.imports.direct().map(|name| format!("import {name};\n")).collect()
    }

    /// The paths of the header units that it loads.
    pub(super) fn header_units(&self) -> Vec<String> {
        let headers = self.imports.all().filter(|import| import.lookup != Lookup::ByName);
        headers.map(|import| import.target.to_owned()).collect()
    }

    /// Checks `text` with the flags `words` and then `options`. Each line that the compiler prints goes to `take_line`.
    pub(super) fn run(
        &self,
        words: &[&str],
        options: &[&str],
        text: &str,
        take_line: &mut dyn FnMut(&str) -> Result<(), String>,
    ) -> Result<Verdict, String> {
        let dir = temporary_dir()?;
        let source = dir.path().join("importer.cpp");
        files::write(&source, text.as_bytes()).map_err(|error| error.to_string())?;
        self.compile(words, &[&["-fsyntax-only"], options].concat(), &source, take_line)
    }

    /// The same for the file `source` in a temporary folder, and with `options` that say what to make of it.
    pub(super) fn compile(
        &self,
        words: &[&str],
        options: &[&str],
        source: &Path,
        take_line: &mut dyn FnMut(&str) -> Result<(), String>,
    ) -> Result<Verdict, String> {
        let (map, log) = (source.with_extension("map"), source.with_extension("log"));
        let map_text = self.imports.module_map(self.compiler, &self.flags.directory);
        map_text.and_then(|text| files::write(&map, text.as_bytes())).map_err(|error| error.to_string())?;

        let source = paths::show(source).into_owned();
        let map_word = self.compiler.rules().map_word(&paths::show(&map));
        // clang-cl would take a path that starts with a slash for an option.
        let input = if self.flags.driver == Driver::ClangCl { &["--", &*source][..] } else { &[&*source] };
        let words = [words, &["-w", &map_word], options, input].concat();
        let words: Vec<String> = words.into_iter().map(str::to_owned).collect();
        self.context.monitor.remark(format!(
            "running {} {}",
            self.flags.compiler,
            Quoting::HOST.join(&words)
        ));

        let mut compiler = process::compiler(&process::find_compiler(self.flags)?, &self.flags.directory);
        let _response_file = long_command::add_words(&mut compiler, &words, self.flags.driver)?;
        let mut fault = Ok(());
        let mut run = || {
            // The messages go to a file, so that only one pipe has to be kept empty.
            compiler.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(std::fs::File::create(&log)?);
            let mut child = compiler.spawn()?;
            let mut printed =
                BufReader::with_capacity(1 << 16, child.stdout.take().ok_or(std::io::ErrorKind::BrokenPipe)?);
            let mut line = Vec::new();
            while printed.read_until(b'\n', &mut line)? > 0 {
                fault = fault.clone().and_then(|()| take_line(String::from_utf8_lossy(&line).trim_end()));
                line.clear();
            }
            Ok(Output { status: child.wait()?, stdout: Vec::new(), stderr: files::read(&log)? })
        };
        let output =
            run().map_err(|error| format!("cannot run {}: {}", self.flags.compiler, io_cause(&error)))?;

        let refusal = (!output.status.success()).then(|| process::failure(&compiler, &output));
        match &refusal {
            Some(breakdown) if !process::has_verdict(&output) => return Err(breakdown.clone()),
            Some(_) => {}
            None => fault?,
        }
        Ok(Verdict { source, messages: files::into_string(output.stderr), refusal })
    }
}

pub(super) fn temporary_dir() -> Result<tempfile::TempDir, String> {
    let dir = tempfile::Builder::new().prefix("modscan").tempdir();
    dir.map_err(|error| format!("cannot make a temporary folder: {}", io_cause(&error)))
}
