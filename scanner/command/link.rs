//! Commands that make a program or a library of objects: compiler drivers, linkers and archivers.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use super::flags::Driver;
use super::option_table::{Syntax, takes_value};
use super::recognize::{has_source_extension, is_compiler, simple_commands};
use super::response_file::Budget;
use super::{is_header_extension, program_name};
use crate::compiler::{clang, gnu, msvc};
use crate::util::paths;
use crate::util::quoting::Quoting;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum LinkKind {
    Program,
    SharedLibrary,
    Archive,
    /// One object file that is made of several, as by `ld -r`.
    Object,
}

/// One run of a linker or an archiver. Its paths are absolute.
#[derive(Debug, Clone)]
pub(crate) struct Link {
    pub(crate) kind: LinkKind,
    pub(crate) output: PathBuf,
    /// The import library by which Windows programs link a DLL.
    pub(crate) import_library: Option<PathBuf>,
    /// The objects, libraries, sources and BMIs that are named by their paths.
    pub(crate) inputs: Vec<PathBuf>,
    /// For each library that is searched for, the file names that it may have.
    pub(crate) libraries: Vec<Vec<String>>,
    pub(crate) library_dirs: Vec<PathBuf>,
    /// The shell or a file that can't be read adds inputs.
    pub(crate) has_unseen_inputs: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Tool {
    GnuDriver,
    GnuLinker,
    Archiver,
    ClDriver,
    MsvcLinker(LinkKind),
}

/// Gives the text of a response file.
pub(crate) type ResponseFiles<'a> = &'a dyn Fn(&Path) -> Option<String>;

/// The links among the simple commands of a shell line that runs in `directory`.
pub(crate) fn links_in(
    words: &[Cow<'_, str>],
    directory: &Path,
    response_files: ResponseFiles<'_>,
) -> Vec<Link> {
    // On Windows, CMake hands the whole line to the shell as one word.
    if let [shell, switch, line] = words
        && program_name(shell) == "cmd"
        && switch.eq_ignore_ascii_case("/c")
    {
        return links_in(&Quoting::Windows.split(line), directory, response_files);
    }
    let commands = simple_commands(words, directory).into_iter();
    commands.filter_map(|(directory, range)| parse(&words[range], &directory, response_files)).collect()
}

/// Whether a file's name is that of an object or of a library, such as `libz.so.1`.
pub(crate) fn is_linker_input(path: &str) -> bool {
    let name = paths::last_name(path);
    is_object(name)
        || matches!(&*paths::extension(Path::new(name)), "a" | "so" | "dylib" | "lib" | "tbd")
        || name.contains(".so.")
}

pub(crate) fn is_object(path: &str) -> bool {
    matches!(&*paths::extension(Path::new(path)), "o" | "obj" | "lo")
}

fn tool_named(word: &str, args: &[Cow<'_, str>]) -> Option<Tool> {
    if is_compiler(word) {
        return Some(if Driver::of(word, args) == Driver::Gnu { Tool::GnuDriver } else { Tool::ClDriver });
    }
    let name = program_name(word);
    let is_version = |part: &&str| part.chars().all(|c| c.is_ascii_digit() || c == '.');
    match name.rsplit('-').find(|part| !is_version(part))? {
        "ar" | "emar" => Some(Tool::Archiver),
        "link" => Some(Tool::MsvcLinker(LinkKind::Program)),
        "lib" => Some(Tool::MsvcLinker(LinkKind::Archive)),
        "ld" | "mold" => Some(Tool::GnuLinker),
        other => other.starts_with("ld.").then_some(Tool::GnuLinker),
    }
}

fn parse(words: &[Cow<'_, str>], directory: &Path, response_files: ResponseFiles<'_>) -> Option<Link> {
    // CMake runs MSVC's linker through itself, and other launchers stand before the first flag.
    let is_through_cmake = words.get(2).is_some_and(|word| word.starts_with("vs_link_"));
    let words =
        if is_through_cmake { &words[words.iter().position(|word| word == "--")? + 1..] } else { words };
    let mut leading = words.iter().enumerate().take_while(|(_, word)| !word.starts_with('-'));
    let (start, tool) =
        leading.find_map(|(index, word)| Some((index + 1, tool_named(word, &words[index + 1..])?)))?;

    let quoting = if matches!(tool, Tool::ClDriver | Tool::MsvcLinker(_)) {
        Quoting::Windows
    } else {
        Quoting::Response
    };
    let mut args: Vec<String> = Vec::new();
    let mut has_unseen_inputs = false;
    let mut pending: Vec<String> = words[start..].iter().rev().map(|word| word.to_string()).collect();
    let mut budget = Budget::new();
    while let Some(word) = pending.pop() {
        let Some(file) = word.strip_prefix('@') else {
            has_unseen_inputs |= !word.starts_with('-') && word.contains(['*', '?', '`', '$']);
            args.push(word);
            continue;
        };
        let text = response_files(&paths::resolve(directory, Path::new(file)));
        match text.as_deref().and_then(|text| budget.take(text, |text| quoting.split(text)).ok()) {
            Some(words) => pending.extend(words.into_iter().rev().map(Cow::into_owned)),
            None => has_unseen_inputs = true,
        }
    }

    let link = Link {
        kind: LinkKind::Program,
        output: PathBuf::new(),
        import_library: None,
        inputs: Vec::new(),
        libraries: Vec::new(),
        library_dirs: Vec::new(),
        has_unseen_inputs,
    };
    let mut reader = Reader { link, directory };
    match tool {
        Tool::GnuDriver | Tool::GnuLinker => reader.read_gnu(&args, tool == Tool::GnuDriver)?,
        Tool::Archiver => reader.read_archiver(&args)?,
        Tool::ClDriver => reader.read_msvc(&args, LinkKind::Program, true)?,
        Tool::MsvcLinker(kind) => reader.read_msvc(&args, kind, false)?,
    }
    Some(reader.link)
}

struct Reader<'a> {
    link: Link,
    directory: &'a Path,
}

impl Reader<'_> {
    fn path(&self, word: &str) -> PathBuf {
        paths::resolve(self.directory, Path::new(word))
    }

    /// Returns nothing if the driver stops before the link.
    fn read_gnu(&mut self, args: &[String], is_driver: bool) -> Option<()> {
        self.link.output = self.path("a.out");
        let mut rest = args.iter().map(String::as_str);
        while let Some(word) = rest.next() {
            let stops = matches!(
                word,
                "-c" | "--compile"
                    | "-S"
                    | "-E"
                    | "-M"
                    | "-MM"
                    | "-fsyntax-only"
                    | "-cc1"
                    | clang::PRECOMPILE
                    | clang::PRECOMPILE_REDUCED
            );
            if is_driver && (stops || word.starts_with(gnu::HEADER_FLAG) || word.ends_with("-header")) {
                return None;
            }

            let mut value_of = |option: &str| match word.strip_prefix(option)? {
                "" => rest.next(),
                joined => Some(joined),
            };
            if let Some(output) = value_of("-o") {
                self.link.output = self.path(output);
            } else if let Some(name) = value_of("-l") {
                self.add_library(name);
            } else if let Some(dir) = value_of("-L") {
                self.link.library_dirs.push(self.path(dir));
            } else if let Some(list) = word.strip_prefix("-Wl,").or_else(|| value_of("-Xlinker")) {
                self.read_handed_words(list);
            } else if matches!(word, "-shared" | "--shared" | "-dynamiclib" | "-dylib" | "-bundle") {
                self.link.kind = LinkKind::SharedLibrary;
            } else if word == "-r" {
                self.link.kind = LinkKind::Object;
            } else if word == "-filelist" {
                self.link.has_unseen_inputs = true;
            } else if let Some(language) = value_of("-x").filter(|_| is_driver) {
                (!language.ends_with("-header")).then_some(())?;
            } else if takes_value(word, Syntax::Gnu)
                || matches!(word, "-MF" | "-MT" | "-MQ" | "-MJ" | "-soname" | "-install_name")
            {
                rest.next();
            } else if is_driver
                && !word.starts_with('-')
                && is_header_extension(&paths::extension(Path::new(word)))
            {
                return None;
            } else if !word.starts_with('-') {
                self.link.inputs.push(self.path(word));
            }
        }
        Some(())
    }

    /// Reads the words of `-Wl,`.
    fn read_handed_words(&mut self, list: &str) {
        let mut rest = list.split(',');
        while let Some(word) = rest.next() {
            match word {
                "--out-implib" => self.link.import_library = rest.next().map(|file| self.path(file)),
                "-soname" | "-h" | "-install_name" | "--exclude-libs" => drop(rest.next()),
                _ if word.starts_with('@') => self.link.has_unseen_inputs = true,
                _ if word.starts_with("-l") => self.add_library(&word[2..]),
                _ if !word.starts_with('-') && is_linker_input(word) => {
                    self.link.inputs.push(self.path(word))
                }
                _ => {}
            }
        }
    }

    fn add_library(&mut self, name: &str) {
        self.link.libraries.push(match name.strip_prefix(':') {
            Some(file) => vec![file.to_owned()],
            None => ["so", "dylib", "dll.a", "a"].map(|extension| format!("lib{name}.{extension}")).into(),
        });
    }

    /// `ar qc libx.a a.o b.o`. Returns nothing unless it adds members.
    fn read_archiver(&mut self, args: &[String]) -> Option<()> {
        let (operation, rest) =
            args.split_at_checked(args.iter().position(|word| !word.starts_with("--"))? + 1)?;
        operation.last()?.contains(['q', 'r']).then_some(())?;

        let mut files = rest.iter().filter(|word| !word.starts_with('-'));
        self.link.kind = LinkKind::Archive;
        self.link.output = self.path(files.next()?);
        self.link.inputs = files.map(|word| self.path(word)).collect();
        Some(())
    }

    fn read_msvc(&mut self, args: &[String], kind: LinkKind, is_driver: bool) -> Option<()> {
        self.link.kind = kind;
        let mut output = None;
        for word in args {
            let switch = word.strip_prefix(['-', '/']).unwrap_or_default();
            let (name, value) = switch.split_once(':').unwrap_or((switch, ""));
            match &*name.to_ascii_lowercase() {
                _ if is_driver && matches!(switch, "c" | "E" | "EP" | "P" | "Zs" | msvc::EXPORT_HEADER) => {
                    return None;
                }
                _ if is_driver && switch.starts_with("Fe") => {
                    output = Some(self.path(switch[2..].trim_start_matches(':')))
                }
                "out" => output = Some(self.path(value)),
                "implib" => self.link.import_library = Some(self.path(value)),
                "libpath" => self.link.library_dirs.push(self.path(value)),
                "wholearchive" if !value.is_empty() => self.link.inputs.push(self.path(value)),
                "dll" | "ld" | "ldd" => self.link.kind = LinkKind::SharedLibrary,
                "lib" => self.link.kind = LinkKind::Archive,
                _ if word.starts_with('-') || !value.is_empty() || switch.starts_with("Fo") => {}
                _ if paths::extension(Path::new(word)) == "lib" && !word.contains(['/', '\\']) => {
                    self.link.libraries.push(vec![word.clone()]);
                }
                _ if is_linker_input(word) || has_source_extension(word) => {
                    self.link.inputs.push(self.path(word))
                }
                _ => {}
            }
        }
        self.link.library_dirs.insert(0, self.directory.to_owned());
        self.link.output = output.or_else(|| Some(self.link.inputs.first()?.with_extension("exe")))?;
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn described(line: &str) -> String {
        let response_files = |path: &Path| path.ends_with("list").then(|| "x.o y.o".to_owned());
        let links = links_in(&Quoting::Shell.split(line), Path::new("/b"), &response_files);
        let name = |path: &PathBuf| paths::show(paths::shorten(Path::new("/b"), path)).into_owned();
        let describe = |link: &Link| {
            let inputs = link
                .inputs
                .iter()
                .map(name)
                .chain(link.libraries.iter().map(|names| format!("?{}", names[0])));
            let unseen = link.has_unseen_inputs.then(|| "...".to_owned());
            format!(
                "{:?} {} <- {}",
                link.kind,
                name(&link.output),
                inputs.chain(unseen).collect::<Vec<_>>().join(" ")
            )
        };
        links.iter().map(describe).collect::<Vec<_>>().join("; ")
    }

    #[test]
    fn each_tool_gives_its_output_and_inputs() {
        for (line, expected) in [
            (
                ": && ccache g++ -O2 -isystem inc a.o -o app -L. -lz lib/b.a && :",
                "Program app <- a.o lib/b.a ?libz.so",
            ),
            (
                "c++ -shared -Wl,-soname,libs.so.1 -Wl,--whole-archive,w.a @list -olibs.so",
                "SharedLibrary libs.so <- w.a x.o y.o",
            ),
            ("rm -f l.a && llvm-ar-22 qc l.a a.o && ranlib l.a", "Archive l.a <- a.o"),
            ("cd sub && ld.lld -r *.o @gone -o all.o", "Object sub/all.o <- sub/*.o ..."),
            (
                "cmake -E vs_link_exe --rc=rc -- link.exe /nologo a.obj /out:a.exe user32.lib",
                "Program a.exe <- a.obj ?user32.lib",
            ),
            ("lib /OUT:l.lib a.obj", "Archive l.lib <- a.obj"),
            ("g++ -c a.cpp; g++ -x c++-header h ; cl /c a.cpp ; ar t l.a ; cp a.o b.o", ""),
        ] {
            assert_eq!(described(line), expected);
        }
    }
}
