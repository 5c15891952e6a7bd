//! Has the compiler preprocess a unit that imports header units which are not built yet.
//!
//! With modules turned off, an import is ordinary text, and only the header unit's macros are missing. So
//! each header unit is preprocessed by itself, and its macros are written into a copy of the importer, after
//! the import. An import in a header has its macros after the source's `#include` of that header.

use std::collections::BTreeMap;
use std::path::Path;

use super::output::{MarkedFile, Output};
use crate::command::Command;
use crate::command::flags::Driver;
use crate::compiler::{clang, gcc};
use crate::source::fs::file_cache::FileId;
use crate::source::lex::directive_list::DirectiveKind;
use crate::source::lex::token;
use crate::source::pp::Preprocessor;
use crate::source::pp::headers::HeaderId;
use crate::toolchain::{long_command, process};
use crate::util::{Set, files, paths};

/// What the preprocessing of one importer and of all its header units shares.
struct Session<'a> {
    command: &'a Command,
    /// The header units that are being preprocessed. One that is met again imports itself.
    open: Vec<FileId>,
    /// The files that the header units read.
    files: &'a mut Vec<MarkedFile>,
}

/// Directives to insert into a file, by the number of the line that they follow.
type Insertions = BTreeMap<u32, Vec<u8>>;

impl Preprocessor<'_> {
    /// The output for `main`, if it imports a header unit and the compiler accepts it in this way. The
    /// files that its header units read are added to `files`.
    pub(super) fn preprocess_importer(
        &mut self,
        command: &Command,
        main: HeaderId,
        files: &mut Vec<MarkedFile>,
    ) -> Option<Output> {
        if command.flags.driver != Driver::Gnu || !self.config.has_modules {
            return None;
        }

        // Looking for the imports is a trial run, which must leave nothing behind.
        self.enter(main).ok()?;
        let output = self.preprocess_with_imports(main, &mut Session { command, open: Vec::new(), files });
        self.reset(self.config);
        output.filter(|_| !files.is_empty())
    }

    /// Each round finds one more header unit, since any later import may depend on its macros.
    fn preprocess_with_imports(&mut self, file: HeaderId, session: &mut Session<'_>) -> Option<Output> {
        let id = self.headers[file].file.id;
        if session.open.contains(&id) {
            return None;
        }
        session.open.push(id);

        let mut insertions = Insertions::new();
        let mut imported = Set::default();
        loop {
            let (text, is_accepted) = self.preprocess_copy(file, &insertions, session.command)?;
            let output = self.parse_output(text, session.command, file);
            let Some((line, header_unit)) = self.first_new_import(&output, &mut imported) else {
                session.open.pop();
                return is_accepted.then_some(output);
            };

            let header_output = self.preprocess_with_imports(header_unit, session)?;
            insertions.entry(line).or_default().extend(exported_macros(&header_output));
            session
                .files
                .push(MarkedFile { header: header_unit, is_system: self.headers[header_unit].is_system });
            session.files.extend(header_output.files);
        }
    }

    /// The first header unit that is not yet among the `imported`, and the line of the main file that imports it.
    fn first_new_import(&mut self, output: &Output, imported: &mut Set<FileId>) -> Option<(u32, HeaderId)> {
        let mut module_directives =
            output.directives.iter().filter(|directive| directive.kind == DirectiveKind::Module);
        module_directives.find_map(|directive| {
            let header_units = self.take_module_directive(output, directive).ok()?;
            let new =
                header_units.into_iter().find(|&header| imported.insert(self.headers[header].file.id))?;
            Some((directive.main_line, new))
        })
    }

    /// Preprocesses a copy of `file` with modules off. Returns the output, with its `#define` lines, and
    /// whether the compiler succeeded. It may well fail while macros are missing.
    fn preprocess_copy(
        &self,
        file: HeaderId,
        insertions: &Insertions,
        command: &Command,
    ) -> Option<(Vec<u8>, bool)> {
        let path = &self.headers[file].file.path;
        let dir = tempfile::tempdir().ok()?;
        let copy = dir.path().join(path.file_name()?);
        std::fs::write(&copy, with_insertions(path, &files::read(path).ok()?, insertions)).ok()?;

        let flags = &command.flags;
        let mut compiler = process::compiler(&process::find_compiler(flags).ok()?, &flags.directory);
        // The copy lies elsewhere, so the directory of the original is searched first.
        let beside = ["-iquote".to_owned(), paths::show(path.parent()?).into_owned()];
        let words = [&beside[..], &flags.preprocessor_words()].concat();
        let _response_file = long_command::add_words(&mut compiler, &words, flags.driver).ok()?;
        if self.config.info.is_clang {
            compiler.args(clang::DISABLE);
        } else {
            compiler.arg(gcc::DISABLE);
            let version =
                self.config.info.macros.lines().find_map(|line| line.strip_prefix("#define __cpp_modules "));
            compiler.args(version.map(|version| format!("-D__cpp_modules={version}")));
        }
        let result = process::run_for_verdict(
            compiler.args(["-w", "-E", "-dD", "-x", &flags.language]).arg(&copy),
            "",
        )
        .ok()?;

        // The markers that name the copy are dropped, so that it is not taken for a header.
        let copy_dir = dir.path().file_name()?.as_encoded_bytes();
        let lines = result.stdout.split_inclusive(|&byte| byte == b'\n');
        let kept =
            lines.filter(|line| !line.starts_with(b"# ") || memchr::memmem::find(line, copy_dir).is_none());
        Some((kept.flatten().copied().collect(), result.status.success()))
    }
}

/// The `content` of the file at `path` with the insertions, and with `#line` directives that hide them.
fn with_insertions(path: &Path, content: &[u8], insertions: &Insertions) -> Vec<u8> {
    let name = paths::show(path).replace('\\', "\\\\").replace('"', "\\\"");
    let content = files::to_utf8(content);
    let mut text = format!("#line 1 \"{name}\"\n").into_bytes();

    // Line 0 stands for a forced include.
    let mut pending = insertions.iter().peekable();
    let lines = std::iter::once(&b""[..]).chain(content.split_inclusive(|&byte| byte == b'\n'));
    for (number, line) in (0u32..).zip(lines) {
        text.extend_from_slice(line);
        let is_continued = line.trim_ascii_end().ends_with(b"\\");
        while let Some((_, macros)) = pending.next_if(|&(&after, _)| after <= number && !is_continued) {
            text.push(b'\n');
            text.extend_from_slice(macros);
            text.extend_from_slice(format!("#line {}\n", number + 1).as_bytes());
        }
    }
    text
}

/// The macros that are defined at the end of a header unit's output, as directives.
fn exported_macros(output: &Output) -> Vec<u8> {
    let mut macros = BTreeMap::new();
    for directive in &output.directives {
        let text = output.list.text(directive.index);
        match directive.kind {
            DirectiveKind::Define => macros.insert(token::identifier(text).0, text),
            DirectiveKind::Undef => macros.remove(&token::identifier(text).0),
            _ => None,
        };
    }
    macros.into_values().flat_map(|text| [b"#define ", text, b"\n"]).flatten().copied().collect()
}
