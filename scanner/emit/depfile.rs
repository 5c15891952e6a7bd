//! Make's syntax for file names, and the depfiles that Make and Ninja read.

use std::borrow::Cow;
use std::path::Path;

use crate::command::Depfile;
use crate::error::{Error, Result};
use crate::unit::Unit;
use crate::util::paths;

/// A file name as GCC and Clang write it in a depfile.
pub(crate) fn escape(name: &str) -> Result<Cow<'_, str>> {
    // All the characters that need care come no later than `$`, and a minimum is quick to find.
    if name.bytes().fold(u8::MAX, u8::min) > b'$' {
        return Ok(name.into());
    }

    let mut escaped = String::new();
    let mut backslashes = 0;
    for c in name.chars() {
        match c {
            '\n' | '\r' => {
                return Err(Error::in_file(
                    Path::new(name),
                    "Make and Ninja can't name a file that has a line break in its name",
                ));
            }
            // The backslashes before a blank are doubled, or the last would escape it.
            ' ' | '\t' => escaped.push_str(&"\\".repeat(backslashes + 1)),
            '#' => escaped.push('\\'),
            '$' => escaped.push('$'),
            _ => {}
        }
        backslashes = if c == '\\' { backslashes + 1 } else { 0 };
        escaped.push(c);
    }
    Ok(escaped.into())
}

/// Why Ninja would misread `path` in a depfile, if it would. Its parser has no escape for these
/// characters, and takes the pieces around them for files that are missing.
pub(crate) fn ninja_refusal(path: &Path) -> Option<String> {
    let text = paths::show(path);
    let mut pairs = text.chars().zip(text.chars().skip(1).map(Some).chain([None]));
    let misread = pairs.find(|pair| match pair {
        (';' | '<' | '>' | '*' | '`' | '^' | '|', _) => true,
        ('\\', next) => matches!(next, None | Some('#' | '$' | ':')),
        (':', next) => next.is_none(),
        (other, _) => other.is_ascii_control(),
    });

    match misread {
        Some((c, _)) => Some(format!("Ninja can't track a file that has {c:?} in its path")),
        None if path.to_str().is_none() => Some("Ninja is not given a path that is not UTF-8".to_owned()),
        None => None,
    }
}

/// Whether `path` has a character that Ninja reads from a depfile only from version 1.13 on.
pub(crate) fn needs_ninja_1_13(path: &Path) -> bool {
    paths::show(path).contains(['?', '"', '\'', '&'])
}

/// The rule that makes the targets of `options`, or else `target`, depend on all that a unit reads.
pub(crate) fn render(unit: &Unit, options: &Depfile, target: &str) -> Result<String> {
    let spell = |(name, is_raw): &'_ (String, bool)| {
        if *is_raw { escape(name).map(Cow::into_owned) } else { Ok(name.clone()) }
    };
    let targets: Vec<String> = options.targets.iter().map(spell).collect::<Result<_>>()?;
    let targets = if targets.is_empty() { escape(target)? } else { targets.join(" ").into() };

    let source = paths::absolute(&unit.path);
    let headers = || {
        unit.headers.iter().map(|header| &**header).filter(|header| header.as_os_str() != source.as_os_str())
    };
    let mut text = rule(&targets, [&*source].into_iter().chain(headers()))?;
    for header in headers().filter(|_| options.adds_phony_targets) {
        text.extend([&*escape(&paths::show(header))?, ":\n"]);
    }
    Ok(text)
}

/// One rule without a recipe. `targets` must have been escaped.
pub(crate) fn rule<'a>(targets: &str, files: impl Iterator<Item = &'a Path>) -> Result<String> {
    let mut text = format!("{targets}:");
    for file in files {
        text.extend([" \\\n  ", &*escape(&paths::show(file))?]);
    }
    Ok(text + "\n")
}
