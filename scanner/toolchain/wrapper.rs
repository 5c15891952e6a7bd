//! Sees through the programs that stand in front of a compiler.
//!
//! A compiler's answers may be cached only if the key covers all that chose the compiler and its flags.
//! That can be worked out for ccache's links, for the shims of Xcode and Emscripten, and for a script that just forwards its arguments. Any other
//! script may read files or ask programs, so the compiler behind it is asked in every run.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use super::process;
use super::shim::Shim;
use crate::cache::Stamp;
use crate::command;
use crate::command::flags::{Driver, Flags};
use crate::util::{self, Map, files, paths};

/// Wrappers call wrappers, and one may even call itself.
const MAX_DEPTH: usize = 8;
/// The way from the program that a command names to the compiler's driver.
#[derive(Debug, Default)]
pub(crate) struct Chain {
    /// The driver at the end. The probe confirms it, since a compiled wrapper looks like a driver.
    pub(super) driver: PathBuf,
    /// The `driver` is this shim, which runs the real one.
    pub(super) shim: Option<Shim>,
    /// The state of each file on the way, for the cache's key.
    pub(super) state: String,
    /// Those files: the programs, and the response files that scripts add.
    pub(super) files: Vec<PathBuf>,
    /// The arguments that scripts add, with their response files expanded.
    pub(super) words: Vec<String>,
    /// The variables that scripts set, as `NAME=VALUE`.
    pub(super) assignments: Vec<String>,
    /// The compile caches and other launchers on the way.
    pub(crate) launchers: Vec<PathBuf>,
}

impl Chain {
    /// The chain of the compiler that `flags` name.
    pub(crate) fn of(flags: &Flags) -> Result<Self, String> {
        follow(&process::find_compiler(flags)?, &flags.directory).ok_or_else(|| {
            format!("{} is a script that does more than forward its arguments", flags.compiler)
        })
    }

    fn add_file(&mut self, file: PathBuf) {
        self.state += &format!("{file:?} {:?} ", Stamp::of(&file));
        self.files.push(file);
    }
}

/// Follows `program` to its driver. There is no chain if a script does more than forward.
pub(super) fn follow(program: &Path, directory: &Path) -> Option<Chain> {
    let mut chain = Chain { driver: program.to_owned(), ..Chain::default() };
    for _ in 0..MAX_DEPTH {
        chain.add_file(chain.driver.clone());

        if let Some(shim) = Shim::of(&chain.driver) {
            chain.state += &shim.state(&chain.driver);
            return Some(Chain { shim: Some(shim), ..chain });
        } else if files::start_of(&chain.driver).is_ok_and(|start| start.starts_with(b"#!")) {
            let forward = Forward::parse(&files::read_text(&chain.driver).ok()?)?;
            chain.driver = process::find_program(&forward.program, directory)?;
            chain.launchers.extend(forward.launcher.map(PathBuf::from));
            chain.assignments.extend(forward.assignments);

            let words = forward.words.into_iter().map(Cow::from).collect();
            let expanded = command::expand_response_files(words, directory, Driver::Gnu).ok()?;
            expanded.files.into_iter().for_each(|file| chain.add_file(file));
            chain.words.extend(expanded.args.into_iter().map(Cow::into_owned));
        } else if let Some(launcher) = launcher_behind(&chain.driver) {
            chain.launchers.push(launcher);
            // ccache runs the next program of the link's name, unless its configuration says otherwise.
            let name = chain.driver.file_name()?.to_str()?;
            chain.driver = process::find_programs(name, directory)
                .into_iter()
                .find(|next| launcher_behind(next).is_none())?;
            chain.state += &format!("{:?} ", ccache_configurations().map(|file| Stamp::of(&file?)));
        } else {
            return Some(chain);
        }
    }
    None
}

/// The launcher that `program` is a link to. Only the name at the end of the links matters, so those among the folders
/// are not followed.
fn launcher_behind(program: &Path) -> Option<PathBuf> {
    paths::link_chain(program).skip(1).last().filter(|real| command::is_launcher(&real.to_string_lossy()))
}

fn ccache_configurations() -> [Option<PathBuf>; 6] {
    let under = |variable: &str, rest: &str| Some(PathBuf::from(std::env::var_os(variable)?).join(rest));
    [
        std::env::var_os("CCACHE_CONFIGPATH").map(PathBuf::from),
        under("CCACHE_DIR", "ccache.conf"),
        under("XDG_CONFIG_HOME", "ccache/ccache.conf"),
        under("HOME", ".config/ccache/ccache.conf"),
        under("HOME", ".ccache/ccache.conf"),
        Some("/etc/ccache.conf".into()),
    ]
}

/// A shell script that sets some variables and then runs one program, as in
/// `exec "${CXX:-g++}" --sysroot=$ROOT "$@"`.
#[derive(Debug, PartialEq, Eq)]
struct Forward {
    assignments: Vec<String>,
    launcher: Option<String>,
    program: String,
    words: Vec<String>,
}

impl Forward {
    /// Evaluates `script` in this process's environment, if it is of that form.
    fn parse(script: &str) -> Option<Self> {
        let script = script.replace("\\\n", "");
        let mut lines = script.lines().map(str::trim);
        let shell = lines.next()?.rsplit(['/', ' ']).find(|word| !word.starts_with('-'))?;
        if !matches!(shell, "sh" | "bash" | "dash") {
            return None;
        }

        let mut variables: Map<String, String> = Map::default();
        let mut assignments = Vec::new();
        let mut lines = lines.filter(|line| !line.is_empty() && !line.starts_with('#'));
        while let Some(line) = lines.next() {
            let mut rest = expand(line, &variables)?.into_iter().peekable();
            if rest.next_if(|word| word == "set").is_some() {
                rest.all(|word| matches!(&*word, "-e" | "-u" | "-eu" | "-euo" | "pipefail")).then_some(())?;
                continue;
            }

            rest.next_if(|word| word == "export");
            while let Some(assignment) =
                rest.next_if(|word| word.split_once('=').is_some_and(|(name, _)| is_name(name)))
            {
                // The program is looked up in this process's own `PATH`.
                let (name, value) = assignment.split_once('=').filter(|&(name, _)| name != "PATH")?;
                variables.insert(name.to_owned(), value.to_owned());
                assignments.push(assignment);
            }

            rest.next_if(|word| word == "exec");
            let launcher = rest.next_if(|word| command::is_launcher(word));
            if let Some(program) = rest.next() {
                return lines.next().is_none().then_some(Self {
                    assignments,
                    launcher,
                    program,
                    words: rest.collect(),
                });
            }
        }
        None
    }
}

fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

/// The words of one line, with `$NAME`, `${NAME}` and `${NAME:-TEXT}` replaced. There are none if the
/// line uses any other feature of the shell.
fn expand(line: &str, variables: &Map<String, String>) -> Option<Vec<String>> {
    let mut words = vec![String::new()];
    let mut is_quoted = false;
    let mut rest = line;
    while let Some(c) = rest.chars().next() {
        rest = &rest[c.len_utf8()..];
        let word = words.last_mut()?;
        match c {
            '"' => is_quoted = !is_quoted,
            '\'' if !is_quoted => {
                let (literal, after) = rest.split_once('\'')?;
                word.push_str(literal);
                rest = after;
            }
            '$' => {
                let (value, after) = variable(rest, variables)?;
                // Outside quotes the shell would split the value, and match its wildcards.
                (is_quoted || !value.contains([' ', '\t', '\n', '*', '?', '['])).then_some(())?;
                word.push_str(&value);
                rest = after;
            }
            '`' | '\\' => return None,
            ' ' | '\t' if !is_quoted => words.push(String::new()),
            c if !is_quoted && ";&|<>(){}*?[~#".contains(c) => return None,
            c => word.push(c),
        }
    }

    // Two names that are not UTF-8 may read alike, so such a line says too little for a key.
    words.retain(|word| !word.is_empty());
    (!is_quoted && !words.iter().any(|word| word.contains(char::REPLACEMENT_CHARACTER))).then_some(words)
}

/// The value of the variable at the start of `text`, which follows a `$`, and the rest of `text`.
fn variable<'a>(text: &'a str, variables: &Map<String, String>) -> Option<(String, &'a str)> {
    if let Some(rest) = text.strip_prefix('@') {
        return Some((String::new(), rest));
    }
    let (expression, rest) = match text.strip_prefix('{') {
        Some(braced) => braced.split_once('}')?,
        None => {
            text.split_at(text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(text.len()))
        }
    };

    let (name, default) = expression.split_once(":-").unwrap_or((expression, ""));
    // The shell sets these for itself.
    let is_special =
        matches!(name, "PWD" | "RANDOM" | "SECONDS" | "PPID" | "HOSTNAME") || name.starts_with("BASH");
    if !is_name(name) || is_special || default.contains(['$', '`', '\\', '"', '\'', '~']) {
        return None;
    }
    let value = variables.get(name).cloned().or_else(|| util::variable(name));
    Some((value.filter(|value| !value.is_empty()).unwrap_or_else(|| default.to_owned()), rest))
}

#[cfg(test)]
mod tests {
    use super::Forward;

    #[test]
    fn a_script_that_only_forwards_is_evaluated() {
        let script = "#!/usr/bin/env bash\n# A comment.\nset -eu\nexport R='/a b'\n\
                      exec ccache \"$R/${MODSCAN_UNSET:-g++}\" \\\n  \"--sysroot=${R}\" \"$@\" -static\n";
        let expected = Forward {
            assignments: vec!["R=/a b".into()],
            launcher: Some("ccache".into()),
            program: "/a b/g++".into(),
            words: vec!["--sysroot=/a b".into(), "-static".into()],
        };
        assert_eq!(Forward::parse(script), Some(expected));
    }

    #[test]
    fn any_other_script_is_not() {
        for body in [
            "exec $(cat compiler) \"$@\"",
            "exec `cat compiler` \"$@\"",
            ". ./settings\nexec g++ \"$@\"",
            "test -f x && exec clang++ \"$@\"",
            "PATH=/opt/bin\nexec g++ \"$@\"",
            "exec /opt/gcc-*/g++ \"$@\"",
            "exec \"${0%/*}/g++\" \"$@\"",
            "exec g++ -I$PWD/x \"$@\"",
            "A=1",
        ] {
            assert_eq!(Forward::parse(&format!("#!/bin/sh\n{body}\n")), None, "{body}");
        }
        assert_eq!(Forward::parse("#!/usr/bin/python3\ng++\n"), None);
    }
}
