//! The module flags that the drivers of Clang and GCC share.

use super::{Lookup, clang, gcc};

/// The values of `-x` for a header unit: of a file, and of a header that is looked up as `<h>` or as `"h"`.
/// A system header must be found by searching, or its `#include_next` would find it again.
pub(crate) const HEADER_UNIT: &str = "c++-header-unit-header";
pub(crate) const SYSTEM_HEADER: &str = "c++-system-header";
pub(crate) const USER_HEADER: &str = "c++-user-header";

/// Makes a header unit of the input. It may end in `=system` or `=user`.
pub(crate) const HEADER_FLAG: &str = "-fmodule-header";

/// The words that have either compiler make a header unit of its input.
pub(crate) fn header_unit_words(lookup: Option<Lookup>) -> &'static [&'static str] {
    match lookup {
        Some(Lookup::Angle) => &["-x", SYSTEM_HEADER],
        _ => &["-x", "c++-header", HEADER_FLAG],
    }
}

/// Whether a command with these `words` and this value of `-x` makes a header unit, and how it looks for the header.
pub(crate) fn header_unit_lookup(is_clang: bool, language: &str, words: &[&str]) -> Option<Option<Lookup>> {
    let header_flag = words.iter().rev().find_map(|word| word.strip_prefix(HEADER_FLAG));
    match (language, header_flag) {
        (SYSTEM_HEADER, _) | (_, Some("=system")) => Some(Some(Lookup::Angle)),
        (USER_HEADER, _) | (_, Some("=user")) => Some(Some(Lookup::Quote)),
        (HEADER_UNIT, _) | (_, Some(_)) => Some(None),
        // With modules on, GCC makes a header unit where it would otherwise make a precompiled header.
        ("c++-header", _) if !is_clang && enables_modules(true, words) => Some(None),
        _ => None,
    }
}

/// Whether the last flag on the matter turns C++ modules on. Only for GCC does `-fmodules` mean those.
pub(crate) fn enables_modules(is_gcc: bool, words: &[&str]) -> bool {
    let verdict = |word: &&str| gcc::switches_modules(word, is_gcc).or_else(|| clang::switches_modules(word));
    words.iter().rev().find_map(verdict).unwrap_or(false)
}
