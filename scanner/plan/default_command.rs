//! The command for a folder of sources, where the user gives none.

use std::borrow::Cow;
use std::path::Path;

use crate::command::flags::Driver;
use crate::error::{Error, Result};
use crate::toolchain::process;
use crate::util::quoting::Quoting;
use crate::util::variable;

/// `$CXX $CXXFLAGS`, with the first compiler on the path for a `CXX` that isn't set.
pub(crate) fn default_command() -> Result<Vec<String>> {
    let words_of = |name| -> Vec<String> {
        let text = variable(name).unwrap_or_default();
        Quoting::HOST.split(&text).into_iter().map(Cow::into_owned).collect()
    };

    let mut words = words_of("CXX");
    if words.is_empty() {
        let is_installed = |name: &&str| process::find_program(name, Path::new(".")).is_some();
        let Some(compiler) = ["clang++", "c++", "g++", "cl"].into_iter().find(is_installed) else {
            return Err(Error::new("no compiler was found; set CXX, or give a command after `--`"));
        };
        words.push(compiler.to_owned());
    }
    words.extend(words_of("CXXFLAGS"));

    let names_standard = |word: &String| {
        ["-std=", "--std", "-std:", "/std:"].iter().any(|start| word.starts_with(start))
            && !word.contains("stdlib")
    };
    if !words.iter().any(names_standard) {
        let borrowed: Vec<Cow<'_, str>> = words.iter().map(Cow::from).collect();
        let is_gnu = borrowed.iter().all(|word| Driver::of(word, &borrowed) == Driver::Gnu);
        words.push(if is_gnu { "-std=c++20" } else { "-std:c++20" }.to_owned());
    }
    Ok(words)
}
