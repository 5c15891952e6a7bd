//! Reads a compiler's `-E` output, whose line markers say where each line came from.

use crate::command::Command;
use crate::source::fs::file_cache::FileRole;
use crate::source::lex::directive_list::{DirectiveKind, DirectiveList};
use crate::source::lex::directive_scanner::extract;
use crate::source::pp::Preprocessor;
use crate::source::pp::headers::HeaderId;
use crate::toolchain::preprocess;
use crate::util::paths;

pub(super) struct Output {
    pub(super) list: DirectiveList,
    /// The directives of `list` that came from a file. The predefined macros are not among them.
    pub(super) directives: Vec<OutputDirective>,
    /// The file of each line marker, in order.
    pub(super) files: Vec<MarkedFile>,
}

pub(super) struct OutputDirective {
    pub(super) kind: DirectiveKind,
    /// Its index in [`Output::list`].
    pub(super) index: usize,
    /// The file and line that it came from.
    pub(super) header: HeaderId,
    pub(super) line: u32,
    /// The line of the main file that holds it, or that includes the header which does.
    pub(super) main_line: u32,
}

pub(super) struct MarkedFile {
    pub(super) header: HeaderId,
    /// False only for the marker that enters a user's header.
    pub(super) is_system: bool,
}

impl Preprocessor<'_> {
    /// Reads `text`, which `command` made of the file `main`.
    pub(super) fn parse_output(&mut self, text: Vec<u8>, command: &Command, main: HeaderId) -> Output {
        let list = extract(text);
        let mut directives: Vec<OutputDirective> = Vec::new();
        let mut files = Vec::new();

        let main_file = self.headers[main].file.id;
        let mut header = main;
        let mut line_shift = 0u32;
        let mut is_predefined = false;
        // The directives before this one have their `main_line`.
        let mut first_in_header = 0;
        for index in 0..list.len() {
            let directive = list.get(index);
            let marker =
                (directive.kind == DirectiveKind::Line).then(|| preprocess::line_marker(list.text(index)));
            let Some((line, name)) = marker.flatten() else {
                if !is_predefined || directive.kind == DirectiveKind::Module {
                    let line = directive.line.wrapping_add(line_shift);
                    directives.push(OutputDirective {
                        kind: directive.kind,
                        index,
                        header,
                        line,
                        main_line: line,
                    });
                }
                if self.headers[header].file.id == main_file {
                    first_in_header = directives.len();
                }
                continue;
            };

            line_shift = line.wrapping_sub(directive.line + 1);
            is_predefined = name.starts_with(b"<");
            let path = paths::resolve(&command.flags.directory, &paths::from_bytes(&name));
            let Some(file) = self.files.file(&path, FileRole::Header, &mut self.scanner) else { continue };
            header = self.headers.intern_by_path(file);
            files.push(MarkedFile { header, is_system: !enters_user_header(list.text(index)) });

            // The marker that returns to the main file names the line after the `#include`.
            if file.id == main_file {
                for directive in &mut directives[first_in_header..] {
                    directive.main_line = line.saturating_sub(1);
                }
                first_in_header = directives.len();
            }
        }
        Output { list, directives, files }
    }
}

/// Whether the flags at the end of a line marker say that a file is entered (1) that is no system header (3).
fn enters_user_header(marker: &[u8]) -> bool {
    let flags = marker.rsplit(|&byte| byte == b'"').next().unwrap_or_default();
    flags.contains(&b'1') && !flags.contains(&b'3')
}
