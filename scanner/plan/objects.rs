//! Where the outputs go that no command has named.
//!
//! The names here are those of folders in users' builds, which start over if one changes.

use std::path::{Component, Path, PathBuf};

use xxhash_rust::xxh3::xxh3_64;

use crate::command::flags::Flags;
use crate::compiler::gcc;
use crate::settings::Compiler;
use crate::util::paths;

/// The folder for the results of one compiler and its settings.
pub(super) fn toolchain_dir(work: &Path, flags: &Flags, compiler: Option<Compiler>) -> PathBuf {
    let is_added = |group: &Vec<String>| group[0] == gcc::ENABLE;
    work.join(tag(&(&flags.compiler, &as_given(&flags.language_flags, compiler, is_added))))
}

/// The folder for the results of one whole set of flags. Collation takes the header unit that is nearest by
/// folder, so units find those that were built for their own flags.
pub(crate) fn flags_dir(work: &Path, flags: &Flags, compiler: Option<Compiler>) -> PathBuf {
    let args = as_given(&flags.args, compiler, |word| word == gcc::ENABLE);
    toolchain_dir(work, flags, compiler).join(tag(&(&flags.directory, &args)))
}

/// `flags` without the one that the scan appended to turn GCC's modules on.
fn as_given<T>(flags: &[T], compiler: Option<Compiler>, is_added: impl Fn(&T) -> bool) -> Vec<&T> {
    let added = flags.iter().rposition(is_added).filter(|_| compiler == Some(Compiler::Gcc));
    flags.iter().enumerate().filter(|&(index, _)| Some(index) != added).map(|(_, flag)| flag).collect()
}

/// A short name that stays the same from run to run, as long as the `Debug` text of `value` does.
pub(crate) fn tag(value: &impl std::fmt::Debug) -> String {
    format!("{:08x}", xxh3_64(format!("{value:?}").as_bytes()) as u32)
}

/// The path `given` under `work`. Neither `..` nor a drive letter may lead out of that folder.
pub(super) fn under(work: &Path, given: &str) -> PathBuf {
    let names = paths::names(given).into_iter().map(|name| name.replace("..", "__").replace(':', ""));
    work.join(names.collect::<PathBuf>())
}

/// A name within the project for a source that lies outside it.
#[derive(Debug)]
pub(crate) struct Alias {
    pub(crate) name: PathBuf,
    /// The folder from which the name leads to the source.
    pub(crate) base: PathBuf,
}

/// The aliases that `source` could have, shortest first, if it lies outside `project`. Both paths are real.
pub(crate) fn aliases(project: &Path, source: &Path) -> Vec<Alias> {
    if source.starts_with(project) {
        return Vec::new();
    }
    let around = source.ancestors().filter(|dir| project.starts_with(dir) || dir.parent().is_none());
    let alias = |dir: &Path| {
        let is_root = dir.components().all(|part| !matches!(part, Component::Normal(_)));
        let base = if is_root { dir.to_owned() } else { paths::relative(project, dir) };
        Alias { name: paths::shorten(dir, source).to_owned(), base }
    };
    around.map(alias).collect()
}
