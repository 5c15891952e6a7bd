//! The headers that a file's text names, to tell whether a BMI's own list of inputs may lack one.

use memchr::memchr_iter;

use crate::util::{files, paths};

/// The lower-case file name in each `#include` and `#embed`, under any condition. It is empty for a name
/// that a macro gives. The C++ library's headers are left out, since they belong to the compiler.
pub(super) fn included_names(content: &[u8]) -> Vec<String> {
    let content = files::to_utf8(content);
    let after_hashes = memchr_iter(b'#', &content).map(|at| content[at + 1..].trim_ascii_start());
    after_hashes.filter_map(included_name).collect()
}

fn included_name(directive: &[u8]) -> Option<String> {
    let keywords: [&[u8]; 3] = [b"include_next", b"include", b"embed"];
    let operand = keywords.iter().find_map(|keyword| directive.strip_prefix(*keyword))?.trim_ascii_start();

    let (close, rest) = match operand {
        [b'<', rest @ ..] => (b'>', rest),
        [b'"', rest @ ..] => (b'"', rest),
        _ => return Some(String::new()),
    };
    let name = rest.split(|&byte| byte == close || byte == b'\n').next()?;

    let is_standard = close == b'>' && name.iter().all(|&byte| byte.is_ascii_lowercase() || byte == b'_');
    (!is_standard).then(|| paths::last_name(&String::from_utf8_lossy(name)).to_lowercase())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_standard_headers_are_left_out() {
        let text = b"#include <vector>\n  #  include\"sub/Config.h\"\n#if X\n#include <a/b>\n#include NAME\n#define Y\n";
        assert_eq!(included_names(text), ["config.h", "b", ""]);
    }
}
