//! Lets the compiler preprocess a unit that we can't evaluate exactly.

mod header_units;
mod output;

use std::path::Path;
use std::sync::Arc;

use self::output::{Output, OutputDirective};
use super::Outline;
use super::error::{PpError, PpResult};
use super::lex::directive_list::DirectiveKind;
use super::lex::intern::sym;
use super::pp::Preprocessor;
use super::pp::headers::HeaderId;
use super::pp::macro_def::DefinitionId;
use super::pp::module_directive::Action;
use crate::command::Command;
use crate::toolchain::preprocess::{Failed, preprocess};
use crate::util::Set;

impl Preprocessor<'_> {
    /// Takes the module directives from the compiler's `-E` output, and returns the headers that it read.
    pub(crate) fn preprocess_by_compiler(
        &mut self,
        command: &Command,
        main: HeaderId,
    ) -> PpResult<Vec<Arc<Path>>> {
        // Compilers refuse to preprocess the import of a header unit that has not been built yet.
        let mut header_unit_files = Vec::new();
        let output = match preprocess(command) {
            Ok(text) => self.parse_output(text, command, main),
            Err(Failed::NoVerdict(cause)) => return Err(PpError::Compiler(cause).into()),
            Err(Failed::Refused(cause)) => self
                .preprocess_importer(command, main, &mut header_unit_files)
                .ok_or(PpError::invalid(cause))?,
        };

        self.enter(main)?;
        if self.config.is_cxx {
            self.macros.set(sym::IS_CXX, DefinitionId::BUILT_IN);
        }
        for directive in output.directives.iter().filter(|directive| directive.kind == DirectiveKind::Module)
        {
            // The output does not say which include led to a header, so the earliest line stands in.
            if directive.header != main && self.tu.module_directives.is_empty() {
                self.tu.importing_include = Some(0);
            }
            self.take_module_directive(&output, directive)?;
        }

        self.confirm_directives(command, main)?;

        let mut seen = Set::from_iter([self.headers[main].file.id]);
        let files = output.files.iter().chain(&header_unit_files);
        let listed = files.filter(|read| !(read.is_system && command.depfile.omits_system));
        let listed = listed.map(|read| self.headers[read.header].file).filter(|file| seen.insert(file.id));
        Ok(listed.map(|file| file.path.clone()).collect())
    }

    /// Fails if the output lacks a directive that stands in the source under no condition. A later compiler may print
    /// directives in a way that is new to us, and then the unit must not pass for one without any.
    fn confirm_directives(&self, command: &Command, main: HeaderId) -> PpResult<()> {
        let is_comparable = self.config.has_modules && !command.flags.changes_lexing();
        let Some(list) = self.headers[main].file.directives.as_ref().ok().filter(|_| is_comparable) else {
            return Ok(());
        };

        let outline = Outline::of(list);
        let found = &self.tu.module_directives;
        let declarations =
            found.iter().filter(|directive| matches!(directive.action, Action::Declare)).count();
        let lacking = if outline.always_declares && declarations == 0 {
            "its module declaration"
        } else if found.len() - declarations < outline.always.len() {
            "some of its imports"
        } else {
            return Ok(());
        };
        let compiler = &command.flags.compiler;
        Err(PpError::Compiler(format!(
            "what {compiler} -E makes of the source lacks {lacking}, so modscan can't read this compiler's output"
        ))
        .into())
    }

    /// Handles a module directive of the output as if it stood in its own file, and returns the header units
    /// that it imports. The include stack must have just one frame.
    fn take_module_directive(
        &mut self,
        output: &Output,
        directive: &OutputDirective,
    ) -> PpResult<Vec<HeaderId>> {
        self.tu.frames[0].header = directive.header;
        self.tu.frames[0].line = directive.line;

        let text = output.list.text(directive.index);
        if self.config.has_modules {
            return self.module_directive(text);
        }
        self.ignore_module_directive(text);
        Ok(Vec::new())
    }
}
