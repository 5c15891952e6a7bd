//! Make's syntax for the names of files.

use std::path::Path;

use crate::error::{Error, Result};
use crate::util::glob::{Glob, Style};

const WILDCARDS: [char; 3] = ['*', '?', '['];

/// The name in a rule of a file that exists.
pub(super) fn name(path: &str) -> Result<String> {
    escape(path, &WILDCARDS)
}

/// The names in a rule of all objects.
///
/// Make takes the backslash off an escaped wildcard only if the file exists, so these wildcards stay
/// as they are. Each then stands for itself, unless it also matches another object.
pub(super) fn object_names(objects: &[String]) -> Result<Vec<String>> {
    for object in objects.iter().filter(|object| object.contains(WILDCARDS)) {
        let Ok(pattern) = Glob::new(object, Style::Make) else { continue };
        if let Some(other) = objects.iter().find(|&other| other != object && pattern.is_match(other)) {
            return Err(Error::in_file(Path::new(object), format!("Make would take this name for {other}")));
        }
    }
    objects.iter().map(|object| escape(object, &[])).collect()
}

/// Escapes what is special in a rule, and the `wildcards` too.
pub(super) fn escape(path: &str, wildcards: &[char]) -> Result<String> {
    let refuse =
        |what: String| Err(Error::in_file(Path::new(path), format!("Make can't name a file that {what}")));
    // Make takes `~user` for a home folder, and `archive(member)` for a member of an archive.
    if path.starts_with('~') {
        return refuse("has '~' at the start of its name".to_owned());
    }
    if path.ends_with(')') {
        return refuse("has ')' at the end of its name".to_owned());
    }

    let mut escaped = String::new();
    for c in path.chars() {
        match c {
            ';' | '=' | '|' | '%' | '\\' | '\t' | '\n' | '\r' | char::REPLACEMENT_CHARACTER => {
                return refuse(format!("has {c:?} in its name"));
            }
            ' ' | '#' => escaped.push('\\'),
            _ if wildcards.contains(&c) => escaped.push('\\'),
            // A colon after a drive letter is no separator.
            ':' if !(cfg!(windows) && escaped.len() == 1) => escaped.push('\\'),
            '$' => escaped.push('$'),
            _ => {}
        }
        escaped.push(c);
    }
    Ok(escaped)
}
