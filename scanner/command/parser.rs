//! Turns the words of a command into a [`Command`].

use std::borrow::Cow;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::flags::{Driver, Flags, Origin};
use super::partition::Partition;
use super::response_file::{self, Expanded};
use super::{Command, cl, is_header_extension, is_launcher, program_name, recognize};
use crate::compiler::{gnu, msvc};
use crate::util::memo::Memo;
use crate::util::paths;
use crate::util::quoting::Quoting;

/// Parses commands, so that those with the same flags share them.
#[derive(Default)]
pub(crate) struct Parser {
    /// By the folder, the language and the words, joined by zero bytes.
    flags: Memo<String, Arc<Flags>>,
    cl_variables: OnceLock<cl::Variables>,
}

/// A command without its launchers, and with all the words that reach the compiler.
struct Invocation<'a> {
    directory: &'a Path,
    launcher: Vec<String>,
    compiler: Cow<'a, str>,
    driver: Driver,
    origin: Origin,
    expanded: Expanded<'a>,
}

/// What is known of a command's source before its words are read.
#[derive(Clone, Copy)]
enum Source<'a> {
    Unknown,
    /// The command is to compile this file, whatever it names itself.
    Given(&'a str),
    /// A compile database lists the command for this file. It may compile another, which includes it.
    Listed(&'a str),
}

impl Parser {
    /// Parses a command. `directory` must be absolute. If `file` is given, the command compiles that.
    pub(crate) fn parse(
        &self,
        directory: &Path,
        words: Vec<Cow<'_, str>>,
        file: Option<&str>,
    ) -> Result<Command, String> {
        self.command(self.invocation(directory, words)?, file.map_or(Source::Unknown, Source::Given), None)
    }

    /// Like [`Self::parse`], and also gives the arguments that reach the compiler, with response files expanded.
    pub(crate) fn parse_with_args(
        &self,
        directory: &Path,
        words: &[String],
    ) -> Result<(Command, Vec<String>), String> {
        let invocation = self.invocation(directory, words.iter().map(Cow::from).collect())?;
        let args = invocation.expanded.args.iter().map(|word| word.to_string()).collect();
        Ok((self.command(invocation, Source::Unknown, None)?, args))
    }

    /// Parses the entry of a compile database for `file`. There is no command if the entry compiles
    /// nothing. The command's source is not `file` if the entry has borrowed another file's command.
    pub(crate) fn parse_entry(
        &self,
        directory: &Path,
        words: &[Cow<'_, str>],
        file: &str,
    ) -> Result<Option<Command>, String> {
        for (directory, range) in recognize::simple_commands(words, directory) {
            if range.is_empty() {
                continue;
            }
            let words = words[range].iter().map(|word| Cow::from(&**word)).collect();

            // A linker's response file exists only while it runs, so its absence is no fault.
            let invocation = match self.invocation(&directory, words) {
                Err(_) if !recognize::has_source_extension(file) => continue,
                invocation => invocation?,
            };
            if recognize::is_compilation(&invocation.compiler, &invocation.expanded.args, file) {
                return self.command(invocation, Source::Listed(file), None).map(Some);
            }
        }
        Ok(None)
    }

    /// Parses the `arguments` that MSBuild logged for cl.exe's compilation of `source`, on any system.
    /// `locate` turns a logged path into one of this machine. It is applied to the source, the search
    /// path and the forced includes; outputs and BMIs stay as logged.
    pub(crate) fn parse_logged(
        &self,
        directory: &Path,
        arguments: &str,
        source: &str,
        locate: &dyn Fn(&str) -> String,
    ) -> Result<Command, String> {
        // The name after `/headerName` is the switch's value, and must stay with it.
        let before_source = cl::without_trailing_source(arguments, source);
        let mut args = cl::without_link(Quoting::Windows.split(before_source));
        if args.last().is_some_and(|word| msvc::HEADER_NAMES.iter().any(|(switch, _)| word.ends_with(switch)))
        {
            args.push(source.into());
        }

        let expanded = Expanded { args, ..Expanded::default() };
        let invocation = Invocation {
            directory,
            launcher: Vec::new(),
            compiler: "cl.exe".into(),
            driver: Driver::Msvc,
            origin: Origin::Logged,
            expanded,
        };
        let mut command = self.command(invocation, Source::Given(source), Some(locate))?;
        command.source = locate(source);
        Ok(command)
    }

    fn invocation<'a>(
        &self,
        directory: &'a Path,
        mut words: Vec<Cow<'a, str>>,
    ) -> Result<Invocation<'a>, String> {
        response_file::refuse_unless_utf8(&words)?;
        let start = compiler_position(&words).ok_or("the command is empty")?;
        let mut args = words.split_off(start + 1);
        let compiler = words.swap_remove(start);
        let launcher = words.into_iter().map(Cow::into_owned).collect();

        let driver = Driver::of(&compiler, &args);
        if driver != Driver::Gnu {
            args = self.cl_variables.get_or_init(cl::Variables::from_environment).around(args);
            response_file::refuse_unless_utf8(&args).map_err(|cause| format!("in CL or _CL_, {cause}"))?;
        }
        let expanded = response_file::expand(args, directory, driver)?;
        Ok(Invocation { directory, launcher, compiler, driver, origin: Origin::Local, expanded })
    }

    fn command(
        &self,
        invocation: Invocation<'_>,
        known: Source<'_>,
        locate: Option<&dyn Fn(&str) -> String>,
    ) -> Result<Command, String> {
        let Invocation { directory, launcher, compiler, driver, origin, expanded } = invocation;
        let file = match known {
            Source::Unknown => None,
            Source::Given(file) | Source::Listed(file) => Some(file),
        };
        let mut partition =
            Partition::new(driver, directory, file, expanded.args.iter().map(|word| &**word).collect());

        let source = source_of(&partition, known)?;
        if partition.sources.is_empty() {
            partition.shared.retain(|&word| word != source);
        }
        let directory = match partition.working_directory {
            Some(dir) => Cow::Owned(paths::resolve(directory, Path::new(dir))),
            None => Cow::Borrowed(directory),
        };

        let mut modules = partition.modules;
        modules.generated_map = expanded.generated_map;
        modules.read_named_files(&directory);
        if driver == Driver::Msvc && !modules.header_units.is_empty() {
            // Any header unit turns this on, and a later `/Zc:preprocessor-` overrides it.
            partition.shared.insert(0, "/Zc:preprocessor");
        }

        let language = partition.language.unwrap_or_else(|| language_of(source, &compiler, driver, origin));
        let directory_text = directory.to_string_lossy();
        let origin_text = if origin == Origin::Logged { "logged" } else { "" };
        let key = [&[&*directory_text, origin_text, language, &compiler], &partition.shared[..]]
            .concat()
            .join("\0");
        let flags = self.flags.get(key.as_str(), |_| {
            let mut flags = Flags::parse(&directory, &compiler, driver, origin, language, &partition.shared);
            if let Some(locate) = locate {
                relocate(&mut flags, locate);
            }
            Arc::new(flags)
        });

        Ok(Command {
            flags: flags.clone(),
            launcher,
            stops_before_link: partition.stops_before_link,
            unmodelled: partition.unmodelled.map(str::to_owned),
            source: source.to_owned(),
            output: partition.output.map(|output| file_in(output, source)),
            listed_output: None,
            given_language: partition.language.map(str::to_owned),
            depfile: partition.depfile,
            modules,
            cl: partition.cl,
            response_files: expanded.files,
            is_library: false,
            package: None,
        })
    }
}

/// Where the compiler stands, after any launchers and their `setting=value` words.
pub(crate) fn compiler_position(words: &[impl AsRef<str>]) -> Option<usize> {
    let is_setting = |word: &&str| word.contains('=') && !word.starts_with(['-', '/']);

    let mut start = 0;
    while is_launcher(words.get(start)?.as_ref()) {
        let next = start + 1 + words[start + 1..].iter().map(AsRef::as_ref).take_while(is_setting).count();
        // A launcher that is followed by a flag finds a compiler by itself.
        if words.get(next).is_none_or(|word| word.as_ref().starts_with('-')) {
            break;
        }
        start = next;
    }
    Some(start)
}

fn source_of<'a>(partition: &Partition<'a>, known: Source<'a>) -> Result<&'a str, String> {
    let has_same_name =
        |first: &str, second: &str| paths::last_name(first).eq_ignore_ascii_case(paths::last_name(second));
    match (known, &partition.sources[..], &partition.inputs[..]) {
        (Source::Listed(file), &[only], _)
            if !has_same_name(only, file) || partition.working_directory.is_some() =>
        {
            Ok(only)
        }
        // The name of a header that is looked up is no path, so the entry's `file` can't stand for it.
        (Source::Listed(_), &[only], _)
            if matches!(partition.language, Some(gnu::SYSTEM_HEADER | gnu::USER_HEADER)) =>
        {
            Ok(only)
        }
        (Source::Given(file) | Source::Listed(file), ..) => Ok(file),
        (_, &[only], _) | (_, [], &[only]) => Ok(only),
        (_, [], _) => Err("the command names no source file".to_owned()),
        (_, [first, second, ..], _) => {
            Err(format!("the command has more than one source: {first} and {second}"))
        }
    }
}

/// The value of `-x` that the driver takes from the extension of `source`.
fn language_of(source: &str, compiler: &str, driver: Driver, origin: Origin) -> &'static str {
    let extension = paths::last_name(source).rsplit_once('.').unwrap_or_default().1;
    let is_cxx_driver = || program_name(compiler).contains("++");
    match extension {
        "C" if origin == Origin::Logged || driver == Driver::Msvc => "c",
        "c" | "i" if !is_cxx_driver() => "c",
        "h" if !is_cxx_driver() => "c-header",
        "m" => "objective-c",
        "mm" | "M" => "objective-c++",
        "cu" => "cuda",
        "hip" => "hip",
        "pcm" => "pcm",
        "s" | "S" | "sx" | "asm" | "rc" | "f" | "F" | "f90" | "F90" | "swift" | "ll" | "bc" => "other",
        _ if is_header_extension(extension) => "c++-header",
        _ => "c++",
    }
}

/// MSVC's `/Fo` may name a folder.
fn file_in(output: &str, source: &str) -> String {
    if !output.ends_with(['/', '\\']) {
        return output.to_owned();
    }
    let name = paths::last_name(source);
    format!("{output}{}.obj", name.rsplit_once('.').map_or(name, |(stem, _)| stem))
}

fn relocate(flags: &mut Flags, locate: &dyn Fn(&str) -> String) {
    let mut forced = flags.forced.clone();
    for path in flags.angled.iter_mut().chain(&mut forced.includes) {
        *path = locate(path);
    }
    flags.set_forced(forced);
}

#[cfg(test)]
mod tests {
    use std::borrow::Cow;
    use std::path::Path;

    use proptest::prelude::*;

    use super::Parser;

    /// Options with their long spellings.
    const OPTIONS: [(&str, &str); 5] = [
        ("-I", "--include-directory"),
        ("-D", "--define-macro"),
        ("-U", "--undefine-macro"),
        ("-include", "--include"),
        ("-idirafter", "--include-directory-after"),
    ];
    const FORMS: usize = 8;

    fn spell(form: usize, (short, long): (&str, &str), value: &str) -> String {
        match form {
            0 => format!("{short} {value}"),
            1 => format!("{short}{value}"),
            2 => format!("{long} {value}"),
            3 => format!("{long}={value}"),
            4 => format!("-Wp,{short},{value}"),
            5 => format!("-Wp,-MD,x.d,{short},{value}"),
            6 => format!("-Xclang {short} -Xclang {value}"),
            _ => format!("-Xpreprocessor {short}{value}"),
        }
    }

    proptest! {
        #![proptest_config(crate::util::seeded(128))]
        #[test]
        fn every_form_of_an_option_means_the_same(options in proptest::collection::vec((0..OPTIONS.len(), "[a-c]{1,2}(\\.cpp)?"), 0..6)) {
            let meaning = |form: usize| {
                let spelled: Vec<String> = options.iter().map(|(kind, value)| spell(form, OPTIONS[*kind], value)).collect();
                let line = format!("clang++ {} -c main.cpp", spelled.join(" "));
                let command = Parser::default().parse(Path::new("/absent"), line.split_whitespace().map(Cow::from).collect(), None).unwrap();
                let flags = &command.flags;
                assert!(command.source == "main.cpp" && flags.language_flags.is_empty(), "{line}");
                (flags.angled.clone(), flags.after.clone(), flags.directives.clone())
            };
            for form in 1..FORMS {
                assert_eq!(meaning(form), meaning(0));
            }
        }
    }

    #[test]
    fn a_logged_source_may_have_spaces_and_no_quotes() {
        let source = r"C:\MY APP.CPP\A B.IXX";
        let locate = |path: &str| path.replace(r"C:\", "/here/");
        for logged in [source, "A B.IXX"] {
            let arguments = format!(r#"/c /I"C:\INC" /D A /MDd /Fo"X64\\" /interface /TP {logged}"#);
            let command =
                Parser::default().parse_logged(Path::new("/here"), &arguments, source, &locate).unwrap();

            assert_eq!(
                (&*command.source, command.output.as_deref()),
                (r"/here/MY APP.CPP\A B.IXX", Some(r"X64\A B.obj"))
            );
            assert_eq!(
                (&command.flags.angled[..], command.flags.language_flags.concat()),
                (&["/here/INC".to_owned()][..], vec!["/MDd".to_owned()])
            );
        }
    }
}
