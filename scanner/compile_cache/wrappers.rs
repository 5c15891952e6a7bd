//! Sorts out the programs that stand between `modscan compile` and the compiler.
//!
//! CMake puts its launcher for all rules first, before those of a target and before its runner of clang-tidy. It also puts
//! it before scans. The cache has to be the last of them, so it moves itself behind each that it knows.

use std::path::Path;

use super::external_store::ExternalStore;
use crate::command::{compiler_position, is_compiler, is_launcher, program_name};
use crate::error::{Error, Result};
use crate::util::paths;

pub(super) enum Arrangement {
    /// The words start with what should be a compiler.
    Compile { store: Option<ExternalStore>, words: Vec<String> },
    /// The words compile nothing.
    PassOn(Vec<String>),
    /// The words run another launcher, which will come back to the cache.
    Detour(Vec<String>),
}

/// The words that put this program's cache before a compiler.
pub(crate) fn launcher(store: Option<&str>) -> Result<Vec<String>> {
    let program = std::env::current_exe().map_err(|error| Error::io("find", Path::new("modscan"), &error))?;
    let mut words = vec![paths::show(&program).into_owned(), "compile".to_owned()];
    words.extend(store.map(|store| format!("--store={store}")));
    words.push("--".to_owned());
    Ok(words)
}

/// Whether `word` names a ccache or an sccache, which can hold entries.
pub(crate) fn is_store(word: &str) -> bool {
    matches!(&*program_name(word), "ccache" | "sccache")
}

/// Whether these words of a command, which come before its compiler, include the cache.
pub(crate) fn has_launcher(words: &[impl AsRef<str>]) -> bool {
    words
        .windows(2)
        .any(|pair| program_name(pair[0].as_ref()).starts_with("modscan") && pair[1].as_ref() == "compile")
}

pub(super) fn arrange(words: &[String], store: Option<&str>) -> Result<Arrangement> {
    let position_of = |wanted: &str| words.iter().position(|word| word == wanted);
    let inserted =
        |at: usize, added: Vec<String>| Arrangement::Detour([&words[..at], &added, &words[at..]].concat());
    let start: Vec<&str> = words.iter().take(3).map(String::as_str).collect();
    let program = program_name(start[0]);

    Ok(match (&*program, &start[1..], position_of("--")) {
        (_, ["header-units", "map"], Some(end)) => inserted(end + 1, launcher(store)?),
        (_, ["header-units", "build"], Some(end)) => {
            inserted(end, launcher(store)?.iter().map(|word| format!("--launcher={word}")).collect())
        }
        (_, ["-E", "__run_co_compile"], Some(end)) => {
            Arrangement::Detour(behind_co_compile(words, end, store)?)
        }
        ("env", ..) | (_, ["-E", "env"], _) => {
            // An option of `env` may come first, and the value of a variable may look like a compiler's path.
            let is_next = |word: &String| !word.contains('=') && (is_launcher(word) || is_compiler(word));
            match words.iter().position(is_next) {
                Some(next) => inserted(next, launcher(store)?),
                None => Arrangement::PassOn(words.to_owned()),
            }
        }
        (name, ["compile", ..], _) if name.starts_with("modscan") => Arrangement::Detour(words.to_owned()),
        _ => split_store(words, store),
    })
}

/// CMake's runner of clang-tidy hands the words after `--` to that too, so it takes a launcher as an option: a list.
fn behind_co_compile(words: &[String], end: usize, store: Option<&str>) -> Result<Vec<String>> {
    const OPTION: &str = "--launcher=";
    let ours = launcher(store)?.join(";");
    let mut words = words.to_owned();
    match words[..end].iter_mut().find(|word| word.starts_with(OPTION)) {
        Some(word) => word.insert_str(OPTION.len(), &format!("{ours};")),
        None => words.insert(end, format!("{OPTION}{ours}")),
    }
    Ok(words)
}

/// Takes a ccache or an sccache, with its settings, off the front of `words`.
fn split_store(words: &[String], store: Option<&str>) -> Arrangement {
    let start = compiler_position(words).unwrap_or(0);
    let is_only_store =
        start > 0 && is_store(&words[0]) && !words[1..start].iter().any(|word| is_launcher(word));
    let (store, words) = match is_only_store {
        true => (Some(words[..start].to_owned()), words[start..].to_owned()),
        false => (store.map(|store| vec![store.to_owned()]), words.to_owned()),
    };

    // GCC's own scan is a run with `-E`.
    let name = program_name(&words[0]);
    if name.starts_with("modscan") || name.contains("scan-deps") || words.iter().any(|word| word == "-E") {
        return Arrangement::PassOn(words);
    }
    Arrangement::Compile { store: store.map(ExternalStore::new), words }
}
