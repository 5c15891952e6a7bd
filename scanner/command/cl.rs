//! The habits of cl.exe's command line that GCC's lacks: `CL` and `_CL_`, `/link`, and its search path.

use std::borrow::Cow;

use super::arg::Arg;
use super::flags::{Flags, Origin};
use crate::util::quoting::Quoting;
use crate::util::variable;

/// The words of the variables `CL` and `_CL_`, which cl.exe and clang-cl put around their arguments.
#[derive(Debug)]
pub(super) struct Variables {
    before: Vec<String>,
    after: Vec<String>,
}

impl Variables {
    pub(super) fn from_environment() -> Self {
        let words = |name: &str| -> Vec<String> {
            let text = variable(name).unwrap_or_default();
            // `set CL=/DA=1` is not possible in every shell, so `#` stands for `=`.
            let words = without_link(Quoting::Windows.split(&text));
            words.iter().map(|word| word.replacen('#', "=", 1)).collect()
        };
        Self { before: words("CL"), after: words("_CL_") }
    }

    /// `args` as the compiler sees them.
    pub(super) fn around<'a>(&self, args: Vec<Cow<'a, str>>) -> Vec<Cow<'a, str>> {
        let owned = |words: &[String]| words.iter().cloned().map(Cow::Owned).collect::<Vec<_>>();
        let mut args = without_link(args);

        // For clang-cl, all that follows `--` is a source.
        let end = args.iter().position(|word| word == "--").unwrap_or(args.len());
        args.splice(end..end, owned(&self.after));
        args.splice(0..0, owned(&self.before));
        args
    }
}

/// The words of one line up to `/link`. The rest of the line is the linker's.
pub(super) fn without_link(mut words: Vec<Cow<'_, str>>) -> Vec<Cow<'_, str>> {
    if let Some(end) = words.iter().position(|word| matches!(&**word, "/link" | "-link")) {
        words.truncate(end);
    }
    words
}

/// The folders that cl.exe searches: first those of its options, then those of variables.
pub(super) fn search_path(args: &[Arg<'_>], origin: Origin) -> (Vec<String>, Vec<String>) {
    let switches = || args.iter().filter_map(Arg::cl_switch);
    // Without a warning level for them, cl.exe ignores the `/external` folders (D9007).
    let has_external = switches().any(|switch| switch.starts_with("external:W"));
    let external = |arg: &Arg<'_>| arg.value_of("", "external:I").filter(|_| has_external).map(str::to_owned);

    // `/I` and `/external:I` are mixed in the order given, and a folder that both name is external.
    let all_external: Vec<String> = args.iter().filter_map(external).collect();
    let plain =
        |arg: &Arg<'_>| arg.value_of("", "I").map(str::to_owned).filter(|dir| !all_external.contains(dir));
    let from_options = args.iter().filter_map(|arg| external(arg).or_else(|| plain(arg))).collect();

    let named = switches().filter_map(|switch| switch.strip_prefix("external:env:"));
    let standard = switches().all(|switch| switch != "X").then_some("INCLUDE");
    let lists = named.chain(standard).filter(|_| origin == Origin::Local).filter_map(variable);
    let split =
        |list: String| list.split(';').filter(|dir| !dir.is_empty()).map(str::to_owned).collect::<Vec<_>>();
    (from_options, lists.flat_map(split).collect())
}

/// `arguments` without the source at their end. MSBuild logs it unquoted even if it has spaces, with
/// all or only the last names of its path.
pub(super) fn without_trailing_source<'a>(arguments: &'a str, source: &str) -> &'a str {
    let arguments = arguments.trim_end();
    let starts = std::iter::once(0).chain(source.match_indices(['\\', '/']).map(|(slash, _)| slash + 1));
    let before = |start: usize| {
        let tail = &source[start..];
        let (before, end) = arguments.split_at_checked(arguments.len().checked_sub(tail.len())?)?;
        (end.eq_ignore_ascii_case(tail) && before.ends_with(' ')).then_some(before)
    };
    starts.into_iter().find_map(before).unwrap_or(arguments)
}

impl Flags {
    /// The switches of a cl.exe command, without their `/`.
    pub(crate) fn cl_switches(&self) -> impl DoubleEndedIterator<Item = &str> {
        self.language_flags.iter().filter_map(|group| group[0].strip_prefix(['-', '/']))
    }

    /// Whether a switch such as `/Zc:__cplusplus` is on. The last one counts, and a `-` turns it off.
    pub(crate) fn has_cl_switch(&self, name: &str) -> bool {
        self.cl_switches().rfind(|switch| switch.trim_end_matches('-') == name) == Some(name)
    }
}
