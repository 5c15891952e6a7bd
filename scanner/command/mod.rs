//! One compile command: what belongs to its unit alone, and the flags that it shares with others.

pub(crate) mod flags;
pub(crate) mod module_flags;
mod option_table;
mod partition;
pub(crate) mod quoting;
mod recognize;

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use self::flags::{Driver, Flags};
use self::module_flags::ModuleFlags;
use self::partition::Split;
use self::quoting::Quoting;
use crate::error::io_cause;
use crate::util::memo::Memo;
use crate::util::{files, paths};

const LAUNCHERS: [&str; 7] = ["ccache", "sccache", "distcc", "icecc", "buildcache", "gomacc", "pump"];
const MAX_RESPONSE_FILES: usize = 1000;

pub(crate) fn is_cxx_extension(extension: &str) -> bool {
    matches!(
        extension,
        "cpp" | "cc" | "cxx" | "c++" | "cp" | "cppm" | "ccm" | "cxxm" | "c++m" | "ixx" | "mpp" | "mxx"
    )
}

/// `-MD` and its kin.
#[derive(Debug, Clone, Default)]
pub(crate) struct Depfile {
    pub(crate) is_wanted: bool,
    pub(crate) path: Option<String>,
    /// Each target, and whether it is yet to be quoted for Make.
    pub(crate) targets: Vec<(String, bool)>,
    pub(crate) omits_system: bool,
    pub(crate) adds_phony_targets: bool,
}

#[derive(Debug, Clone)]
pub(crate) struct Command {
    pub(crate) flags: Arc<Flags>,
    /// As the command spells it.
    pub(crate) source: String,
    pub(crate) output: Option<String>,
    pub(crate) depfile: Depfile,
    pub(crate) modules: ModuleFlags,
    /// It compiles a module of the standard library, and was made by us.
    pub(crate) is_library: bool,
}

/// Parses commands, so that those with the same flags share them.
#[derive(Default)]
pub(crate) struct Parser {
    /// By the folder, the language and the words, joined by zero bytes.
    flags: Memo<String, Arc<Flags>>,
}

impl Parser {
    /// Parses the entry of a compile database for `file`. There is no command if the entry compiles nothing.
    pub(crate) fn parse_entry(
        &self,
        directory: &Path,
        words: &[Cow<'_, str>],
        file: &str,
    ) -> Result<Option<Command>, String> {
        for (directory, range) in recognize::simple_commands(words, directory) {
            let words: Vec<Cow<'_, str>> = words[range].iter().map(|word| Cow::from(&**word)).collect();
            let Some(start) = compiler_position(&words) else { continue };
            let driver = Driver::of(&words[start], &words[start + 1..]);

            let generated_map = ModuleFlags::generated_map_in(&words);

            // A linker's response file exists only while it runs, so its absence is no fault.
            let words = match with_response_files(words, start + 1, &directory, driver) {
                Err(_) if !recognize::has_source_extension(file) => continue,
                words => words?,
            };
            if recognize::is_compilation(&words, file) {
                let mut command = self.parse(&directory, words, Some(file))?;
                command.modules.generated_map = command.modules.generated_map.or(generated_map);
                return Ok(Some(command));
            }
        }
        Ok(None)
    }

    /// `directory` must be absolute. `file` is the source, where a compile database names it.
    pub(crate) fn parse(
        &self,
        directory: &Path,
        words: Vec<Cow<'_, str>>,
        file: Option<&str>,
    ) -> Result<Command, String> {
        let start = compiler_position(&words).ok_or("the command is empty")?;
        let driver = Driver::of(&words[start], &words[start + 1..]);
        let generated_map = ModuleFlags::generated_map_in(&words);
        let words = with_response_files(words, start + 1, directory, driver)?;
        let mut split = Split::new(driver, directory, file, words[start + 1..].iter().map(|word| &**word));
        let source = match (file, &split.sources[..], &split.inputs[..]) {
            (Some(file), ..) => file,
            (None, [only], _) | (None, [], [only]) => only,
            (None, [], _) => return Err("the command names no source file".to_owned()),
            (None, [first, second, ..], _) => {
                return Err(format!("the command has more than one source: {first} and {second}"));
            }
        };
        if split.sources.is_empty() {
            split.shared.retain(|&word| word != source);
        }
        let extension =
            Path::new(source).extension().and_then(|extension| extension.to_str()).unwrap_or_default();
        let language = split.language.unwrap_or_else(|| language_of(extension, &words[start]));
        let directory_text = directory.to_string_lossy();
        let key = [&[&*directory_text, language, &words[start]], &split.shared[..]].concat().join("\0");
        let flags = self.flags.get(key.as_str(), |_| {
            Arc::new(Flags::parse(directory, &words[start], driver, language, &split.shared))
        });
        let mut modules = split.modules;
        modules.generated_map = generated_map;
        modules.read_mapper(directory);
        Ok(Command {
            flags: flags.clone(),
            source: source.to_owned(),
            output: split.output.map(|output| file_in(output, source)),
            depfile: split.depfile,
            modules,
            is_library: false,
        })
    }
}

/// The lower-case name of a program, without its folder or `.exe`.
pub(crate) fn program_name(word: &str) -> String {
    let name = paths::last_name(word).to_ascii_lowercase();
    name.strip_suffix(".exe").map_or_else(|| name.clone(), str::to_owned)
}

pub(crate) fn is_launcher(word: &str) -> bool {
    LAUNCHERS.contains(&&*program_name(word))
}

/// Where the compiler stands, after any launchers and their `setting=value` words.
pub(crate) fn compiler_position(words: &[Cow<'_, str>]) -> Option<usize> {
    let mut start = 0;
    while is_launcher(words.get(start)?) {
        let settings = words[start + 1..]
            .iter()
            .take_while(|word| word.contains('=') && !word.starts_with(['-', '/']))
            .count();
        // A launcher that is followed by a flag finds a compiler by itself.
        if words.get(start + 1 + settings).is_none_or(|next| next.starts_with('-')) {
            break;
        }
        start += 1 + settings;
    }
    Some(start)
}

fn with_response_files<'a>(
    mut words: Vec<Cow<'a, str>>,
    mut index: usize,
    directory: &Path,
    driver: Driver,
) -> Result<Vec<Cow<'a, str>>, String> {
    let mut opened = 0;
    while let Some(offset) =
        words.get(index..).and_then(|rest| rest.iter().position(|word| word.starts_with('@')))
    {
        index += offset;
        let name = &words[index][1..];
        opened += 1;
        if opened > MAX_RESPONSE_FILES {
            return Err(format!(
                "the response file {name} goes past the limit of 1,000; does it name itself?"
            ));
        }
        let text = match files::read_text(&directory.join(name)) {
            Ok(text) => text,
            // CMake writes these during the build, from the results of the scan.
            Err(error) if name.ends_with(".modmap") && error.kind() == std::io::ErrorKind::NotFound => {
                String::new()
            }
            Err(error) => return Err(format!("cannot read the response file {name}: {}", io_cause(&error))),
        };
        let is_windows = driver != Driver::Gnu || words.iter().any(|word| word == "--rsp-quoting=windows");
        let quoting = if is_windows { Quoting::Windows } else { Quoting::Response };
        words.splice(
            index..=index,
            quoting.split(&text).into_iter().map(|word| Cow::Owned(word.into_owned())),
        );
    }
    Ok(words)
}

fn language_of(extension: &str, compiler: &str) -> &'static str {
    let is_cxx_driver = || program_name(compiler).contains("++");
    match extension {
        "c" | "i" if !is_cxx_driver() => "c",
        "h" if !is_cxx_driver() => "c-header",
        "m" => "objective-c",
        "mm" | "M" => "objective-c++",
        "cu" => "cuda",
        "hip" => "hip",
        "s" | "S" | "sx" | "asm" | "rc" | "f" | "F" | "f90" | "F90" | "swift" | "pcm" => "other",
        _ => "c++",
    }
}

/// MSVC's `/Fo` may name a folder.
fn file_in(output: &str, source: &str) -> String {
    let name = paths::last_name(source);
    match output.ends_with(['/', '\\']) {
        true => format!("{output}{}.obj", name.rsplit_once('.').map_or(name, |(stem, _)| stem)),
        false => output.to_owned(),
    }
}

impl Command {
    pub(crate) fn source_path(&self) -> PathBuf {
        paths::resolve(&self.flags.directory, Path::new(&self.source))
    }

    pub(crate) fn object_file(&self) -> String {
        let stem = || Path::new(&self.source).file_stem().unwrap_or_default().to_string_lossy();
        let extension = if self.flags.driver == Driver::Gnu { "o" } else { "obj" };
        self.output.clone().unwrap_or_else(|| format!("{}.{extension}", stem()))
    }

    /// Where the compiler would write a depfile, if it would.
    pub(crate) fn depfile_path(&self) -> Option<PathBuf> {
        let beside_object =
            || self.depfile.is_wanted.then(|| Path::new(&self.object_file()).with_extension("d"));
        Some(self.flags.directory.join(self.depfile.path.as_ref().map(PathBuf::from).or_else(beside_object)?))
    }
}
