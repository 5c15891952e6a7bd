//! Reads files while the first compiler is being asked.
//!
//! No unit can be evaluated until then, and that launch takes as long as scanning a hundred of them. But the
//! sources, and the headers in their own `-I` directories, can already be read, and tell which queries
//! the compiler is likely to get.

use std::sync::Arc;

use super::Job;
use super::fs::dir_cache::Dir;
use super::fs::file_cache::{FileCache, FileId, FileRole, SourceFile};
use super::fs::name_parts::NameParts;
use super::lex::directive_list::DirectiveKind;
use super::lex::directive_scanner::DirectiveScanner;
use super::lex::phases;
use crate::command::flags::{Flags, Role};
use crate::util::{Set, paths};

/// One thread's reading ahead. It follows every `#include` whose name is written out, under any condition.
struct ReadAhead<'s> {
    files: &'s FileCache<'s>,
    scanner: DirectiveScanner,
    visited: Set<FileId>,
    /// The directories of the current flags, and the names that have been looked for in them.
    dirs: Vec<&'s Arc<Dir>>,
    searched: Set<&'s [u8]>,
}

/// Reads the files of `jobs` into `files`, until they run out or `is_over` returns true. It is given the number
/// of files that have been gone through.
pub(super) fn run<'j>(
    jobs: impl Iterator<Item = &'j Job>,
    files: &FileCache<'_>,
    is_over: impl Fn(usize) -> bool,
) {
    let mut reader = ReadAhead {
        files,
        scanner: DirectiveScanner::default(),
        visited: Set::default(),
        dirs: Vec::new(),
        searched: Set::default(),
    };

    let mut count = 0;
    let mut current_flags: Option<&Flags> = None;
    for command in jobs.filter_map(Job::command).filter(|command| command.flags.role == Role::Source) {
        if is_over(count) {
            return;
        }
        if current_flags.is_none_or(|flags| !std::ptr::eq(flags, &*command.flags)) {
            reader.use_dirs_of(current_flags.insert(&command.flags));
        }

        let mut pending =
            Vec::from_iter(files.file(&command.source_path(), FileRole::Source, &mut reader.scanner));
        while let Some(file) = pending.pop().filter(|_| !is_over(count)) {
            count += 1;
            reader.read_includes(file, &mut pending);
        }
    }
}

impl<'s> ReadAhead<'s> {
    fn use_dirs_of(&mut self, flags: &Flags) {
        let dirs = flags.quote.iter().chain(&flags.angled).chain(&flags.system);
        self.dirs = dirs.map(|dir| self.files.dir(&paths::resolve(&flags.directory, dir.as_ref()))).collect();
        self.searched.clear();
    }

    /// Reads the headers that `file` names, and adds the new ones to `pending`.
    fn read_includes(&mut self, file: &'s SourceFile, pending: &mut Vec<&'s SourceFile>) {
        let Ok(list) = &file.directives else { return };
        for index in (0..list.len()).filter(|&index| list.get(index).kind == DirectiveKind::Include) {
            let text = list.text(index);
            let Some(name) = phases::header_name_end(text, 0).map(|end| &text[1..end - 1]) else { continue };
            // An absolute name may be that of a device, which is best not opened unless it is reached.
            if paths::from_bytes(name).has_root() {
                continue;
            }

            let parts = NameParts::of(name);
            let mut look_in = |dir: &Arc<Dir>| self.files.header(dir, name, parts, &mut self.scanner);
            let mut header =
                text.starts_with(b"\"").then(|| look_in(self.files.dir_by_id(file.dir))).flatten();
            if header.is_none() && self.searched.insert(name) {
                header = self.dirs.iter().find_map(|dir| look_in(dir));
            }
            pending.extend(header.filter(|header| self.visited.insert(header.id)));
        }
    }
}
