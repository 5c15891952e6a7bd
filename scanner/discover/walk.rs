//! The parallel walk of a folder.

use std::path::{Path, PathBuf};

use rayon::prelude::*;
use walkdir::WalkDir;

use crate::bmi;
use crate::diagnostic::Diagnostic;
use crate::error::{Error, Result, io_cause};
use crate::util::glob::{Glob, Style};
use crate::util::{Set, paths};

/// The folder in which `compdb` keeps the editor's BMIs. They are no part of the build around them.
pub(crate) const EDITOR_DIR: &str = "compile_commands.modscan";

/// `--include` and `--exclude`.
pub(crate) struct Filter {
    include: Glob,
    exclude: Glob,
    /// The working folder, if some glob is an absolute path, as those of `modscan.toml` are.
    here: Option<PathBuf>,
}

impl Filter {
    pub(crate) fn new(include: &[String], exclude: &[String]) -> Result<Self> {
        let compile = |patterns: &[String]| {
            let trimmed =
                patterns.iter().map(|pattern| pattern.trim_start_matches("./").trim_end_matches('/'));
            Glob::any_of(trimmed, Style::Path).map_err(Error::new)
        };
        let here =
            include.iter().chain(exclude).any(|pattern| paths::is_rooted(pattern)).then(paths::current_dir);
        Ok(Self { include: compile(include)?, exclude: compile(exclude)?, here })
    }

    /// A glob matches a file or any folder between `root` and it: by its name, by its path from
    /// `root`, by its path as given, or by its absolute path.
    fn matches(&self, set: &Glob, root: &Path, path: &Path) -> bool {
        let mut below_root = path.ancestors().take_while(|&dir| dir != root);
        below_root.any(|path| {
            let name = path.file_name().unwrap_or_default();
            set.is_match(name)
                || set.is_match(paths::shorten(root, path))
                || set.is_match(path)
                || self.here.as_ref().is_some_and(|here| set.is_match(paths::resolve(here, path)))
        })
    }

    pub(crate) fn excludes(&self, root: &Path, path: &Path) -> bool {
        !self.exclude.is_empty() && self.matches(&self.exclude, root, path)
    }

    pub(crate) fn admits(&self, root: &Path, path: &Path) -> bool {
        // An absolute glob may name a folder that holds the whole of `root`.
        let holds_root =
            |here: &PathBuf| paths::resolve(here, root).ancestors().any(|dir| self.include.is_match(dir));
        let is_included =
            || self.matches(&self.include, root, path) || self.here.as_ref().is_some_and(holds_root);
        !self.excludes(root, path) && (self.include.is_empty() || is_included())
    }
}

/// What lies under a folder, in no particular order.
#[derive(Default)]
pub(super) struct Found {
    /// Every regular file outside the excluded folders.
    pub(super) files: Vec<PathBuf>,
    pub(super) unreadable: Vec<Diagnostic>,
    dirs: Vec<PathBuf>,
    links: Vec<PathBuf>,
}

/// Walks `root`. Symbolic links are followed after everything else, and only to places not yet
/// walked, so a loop ends and no file is found twice.
pub(super) fn walk(root: &Path, filter: &Filter) -> Found {
    let mut found = Found::default();
    let mut walked: Vec<PathBuf> = paths::canonical(root).into_iter().collect();
    let mut linked_files = Set::default();
    let root = paths::shorten(Path::new("."), root);
    descend(root, root, filter, &mut found, &[]);

    while !found.links.is_empty() {
        let mut links = std::mem::take(&mut found.links);
        links.sort();
        for link in links {
            let target = match paths::canonical(&link) {
                Ok(target) => target,
                Err(error) => {
                    found.refuse(&link, &io_cause(&error));
                    continue;
                }
            };

            let is_dir = target.is_dir();
            // A link to a folder above the root would bring in everything around the tree.
            let leads_around = is_dir && walked.first().is_some_and(|root| root.starts_with(&target));
            if leads_around || walked.iter().any(|dir| target.starts_with(dir)) {
                continue;
            }

            if is_dir {
                // The target may hold folders that have been walked under another name.
                let inner = walked.iter().filter_map(|dir| dir.strip_prefix(&target).ok());
                let skipped: Vec<PathBuf> = inner.map(|inner| link.join(inner)).collect();
                descend(root, &link, filter, &mut found, &skipped);
                walked.push(target);
            } else if !target.is_file() {
                found.refuse(&link, "not a regular file");
            } else if linked_files.insert(target) {
                found.files.push(link);
            }
        }
    }
    found
}

/// Lists `start` and all below it, a level at a time.
fn descend(root: &Path, start: &Path, filter: &Filter, found: &mut Found, skipped: &[PathBuf]) {
    let mut level = vec![start.to_owned()];
    while !level.is_empty() {
        let listings: Vec<Found> = level.par_iter().map(|dir| list(root, dir, filter)).collect();
        level.clear();
        for mut listing in listings {
            level.extend(listing.dirs.into_iter().filter(|dir| !skipped.contains(dir)));
            found.files.append(&mut listing.files);
            found.links.append(&mut listing.links);
            found.unreadable.append(&mut listing.unreadable);
        }
    }
}

/// The entries of one folder. An empty path is the working folder, whose entries need no `./`.
fn list(root: &Path, dir: &Path, filter: &Filter) -> Found {
    let mut found = Found::default();
    let is_current = dir.as_os_str().is_empty();
    let opened = if is_current { Path::new(".") } else { dir };
    for entry in WalkDir::new(opened).min_depth(1).max_depth(1) {
        let entry = match entry {
            Ok(entry) => entry,
            Err(error) => {
                let path = paths::shorten(Path::new("."), error.path().unwrap_or(opened));
                let cause = error.io_error().map_or_else(|| error.to_string(), io_cause);
                if !filter.excludes(root, path) {
                    found.unreadable.push(Diagnostic::unreadable(path, &cause));
                }
                continue;
            }
        };

        let kind = entry.file_type();
        let is_passed_over = entry.file_name() == ".git" || entry.file_name() == EDITOR_DIR;
        let path = if is_current { entry.file_name().into() } else { entry.into_path() };
        if is_passed_over || filter.excludes(root, &path) {
            continue;
        }

        if kind.is_file() {
            found.files.push(path);
        } else if kind.is_dir() {
            found.dirs.push(path);
        } else if kind.is_symlink() {
            found.links.push(path);
        } else {
            found.refuse(&path, "not a regular file");
        }
    }
    found
}

impl Found {
    /// Reports a broken link or a special file, if its name is that of a BMI.
    fn refuse(&mut self, path: &Path, cause: &str) {
        if bmi::is_interface(&paths::extension(path)) {
            self.unreadable.push(Diagnostic::unreadable(path, cause));
        }
    }
}
