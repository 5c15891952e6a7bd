//! Translates a project's flags into those of the editor's Clang.

use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;

use crate::command::flags::{Driver, Flags};
use crate::command::frameworks;
use crate::command::{Command, Parser};
use crate::compiler::gcc;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::settings::{Compiler, Dialect};
use crate::toolchain::Toolchains;
use crate::toolchain::manifest::LibraryModule;
use crate::toolchain::std_manifest::msvc_library_modules;
use crate::toolchain::{Toolchain, process};
use crate::util::memo::Memo;
use crate::util::paths;

const CACHE_KIND: &str = "refused";

/// The starts of the options that give folders and macros. Every Clang takes them, so they are not tried.
const UNIT_OPTIONS: [&str; 9] =
    ["I", "D", "U", "iquote", "isystem", "idirafter", "imacros", "external:I", "-embed-dir"];

/// clangd always has this option, and refuses a BMI without it that a header imports.
pub(super) const CLANGD_OPTION: &str = "-fretain-comments-from-system-headers";

/// One option with its value.
type Words = Vec<String>;

/// A set of flags for the editor's Clang.
#[derive(Debug, Clone)]
pub(super) struct Translated {
    /// The flags of the project's own compiler.
    pub(super) original: Arc<Flags>,
    /// The compiler, and what must agree across an import: the dialect, the target and the library.
    pub(super) dialect: Vec<String>,
    /// Folders and macros.
    pub(super) unit: Vec<String>,
    pub(super) includes: Vec<String>,
    pub(super) warnings: Vec<String>,
}

impl Translated {
    pub(super) fn is_cl(&self) -> bool {
        self.original.driver != Driver::Gnu
    }

    /// All that the preprocessor needs.
    pub(super) fn words(&self) -> Vec<String> {
        [&self.dialect[..], &self.unit, &self.includes].concat()
    }

    /// A command with these flags, for scanning `source`. `language` is a value of `-x`.
    pub(super) fn command(&self, source: &str, language: &str, parser: &Parser) -> Result<Command> {
        let words = self.words().into_iter().chain(["-x", language].map(str::to_owned)).map(Cow::Owned);
        parser.parse(&self.original.directory, words.collect(), Some(source)).map_err(Error::new)
    }
}

pub(super) struct Translator<'a> {
    clang: String,
    /// The editor's Clang without any flags.
    plain: &'a Toolchain,
    pub(super) parser: Parser,
    context: &'a Context<'a>,
    /// The options that Clang refuses, by the text of all that were tried together.
    refused: Memo<String, Vec<Words>>,
    /// The dropped options that the user was told of. Many sets of flags may share one.
    reported: Memo<Words, ()>,
}

impl<'a> Translator<'a> {
    pub(super) fn new(clang: &Path, context: &'a Context<'a>) -> Result<Self> {
        let parser = Parser::default();
        let name = paths::show(clang).into_owned();
        let words = vec![name.as_str().into(), "plain.cpp".into()];
        let flags = parser.parse(&paths::current_dir(), words, None).map_err(Error::new)?.flags;

        let plain = context.toolchains.get(&flags).map_err(Error::new)?;
        if !plain.info.is_clang || flags.driver != Driver::Gnu {
            return Err(Error::in_file(clang, "--clang must name `clang` or `clang++`"));
        }
        Ok(Self { clang: name, plain, parser, context, refused: Memo::default(), reported: Memo::default() })
    }

    pub(super) fn translate(&self, flags: &Arc<Flags>) -> Translated {
        // The project's compiler need not be installed.
        let toolchain =
            (flags.driver == Driver::Gnu).then(|| self.context.toolchains.get(flags).ok()).flatten();
        let is_clang =
            toolchain.map_or_else(|| flags.family_by_name() == Compiler::Clang, |known| known.info.is_clang);

        let mut options = flags.portable_options();
        // Clang's `-fmodules` means something else, and a warning that only Clang gives is no error of the project's.
        let is_gcc_modules = |name: &str| gcc::is_module_option(name, !is_clang);
        let is_strict =
            |name: &str| name.starts_with("-Werror") || matches!(name, "-pedantic-errors" | "/WX" | "-WX");
        let needs_modules = options.iter().any(|option| is_gcc_modules(&option[0]));
        options.retain(|option| !is_gcc_modules(&option[0]) && (is_clang || !is_strict(&option[0])));

        let is_for_unit = |option: &Words| UNIT_OPTIONS.iter().any(|start| option[0][1..].starts_with(start));
        let (unit, mut others): (Vec<Words>, Vec<Words>) = options.into_iter().partition(is_for_unit);
        let mut dialect = vec![self.clang.clone()];
        dialect.extend((flags.driver != Driver::Gnu).then(|| "--driver-mode=cl".to_owned()));
        dialect.extend(toolchain.and_then(|toolchain| self.other_target(toolchain)));

        let refused = self.refused(&dialect, &others, flags);
        others.retain(|option| !refused.contains(option));
        let (language, warnings): (Vec<Words>, Vec<Words>) =
            others.into_iter().partition(|option| !is_warning(&option[0], flags.driver));
        dialect.extend(language.concat());
        dialect.extend(["-Xclang", CLANGD_OPTION].map(str::to_owned));

        let mut translated = Translated {
            original: flags.clone(),
            dialect,
            unit: unit.concat(),
            includes: flags.forced.includes.iter().flat_map(|file| forced_include(file, flags)).collect(),
            warnings: warnings.concat(),
        };
        translated.dialect.extend(self.missing_standard(&translated, toolchain, needs_modules));
        if let Some(toolchain) = toolchain {
            self.borrow_headers(toolchain, &mut translated);
        }
        translated
    }

    /// The editor's Clang with these flags.
    pub(super) fn toolchain(&self, translated: &Translated) -> Option<&'a Toolchain> {
        let command = translated.command("plain.cpp", &translated.original.language, &self.parser).ok()?;
        self.context.toolchains.get(&command.flags).ok()
    }

    /// The modules of the standard library whose headers `translated` uses.
    pub(super) fn library_modules(&self, translated: &Translated) -> Vec<LibraryModule> {
        let toolchains = &self.context.toolchains;
        let original = match translated.original.driver {
            Driver::Msvc => return msvc_library_modules(&translated.original),
            _ => toolchains.get(&translated.original).ok(),
        };
        original
            .or_else(|| self.toolchain(translated))
            .and_then(|toolchain| Some(toolchains.library_modules(toolchain)?.to_vec()))
            .unwrap_or_default()
    }

    /// The `-std=` that Clang needs beyond `translated`. Its default may be older than that of the project's
    /// compiler, and it has modules only from C++20 on, while GCC has them in any dialect if it is told to.
    fn missing_standard(
        &self,
        translated: &Translated,
        toolchain: Option<&Toolchain>,
        needs_modules: bool,
    ) -> Option<String> {
        let year = |toolchain: &Toolchain| toolchain.settings.dialect.map(Dialect::year);
        let wanted = toolchain.and_then(year).max(needs_modules.then_some(20))?;

        // These are the names that every Clang with modules knows. A later standard is no compiler's default.
        let name = match wanted {
            _ if year(self.toolchain(translated)?)? >= wanted => return None,
            ..=17 => "17",
            20 => "20",
            _ => "2b",
        };
        Some(format!("-std=gnu++{name}"))
    }

    /// A cross compiler has its target built in, and Clang has to be told.
    fn other_target(&self, toolchain: &Toolchain) -> Option<String> {
        let [target, native] = [toolchain, self.plain].map(|toolchain| toolchain.settings.target.as_deref());
        let without_vendor = |triple: &str| {
            triple
                .replace("-pc-", "-")
                .replace("-unknown-", "-")
                .replace("-redhat-linux", "-linux-gnu")
                .replace("-suse-linux", "-linux-gnu")
        };
        target
            .filter(|&target| Some(without_vendor(target)) != native.map(without_vendor))
            .map(|target| format!("--target={target}"))
    }

    /// Has Clang read the system headers that the project's compiler reads, where it would find others.
    fn borrow_headers(&self, toolchain: &Toolchain, translated: &mut Translated) {
        // Each compiler has headers of its own, such as those for its intrinsics, which no other can read.
        let is_built_in = |dir: &&String| {
            dir.ends_with("include-fixed")
                || (dir.contains("/gcc") || dir.contains("/clang/"))
                    && Path::new(dir).join("stdarg.h").exists()
        };
        let shared_dirs = |toolchain: &Toolchain| {
            toolchain.info.search.iter().filter(|dir| !is_built_in(dir)).cloned().collect::<Vec<_>>()
        };

        let wanted = shared_dirs(toolchain);
        if self.toolchain(translated).is_some_and(|own| shared_dirs(own) != wanted)
            && !wanted.iter().any(|dir| frameworks::folder_of(dir).is_some())
        {
            translated.dialect.push("-nostdlibinc".to_owned());
            // Clang's own headers must come after the C++ library's, and before the C library's.
            for dir in wanted {
                let option = if dir.contains("/c++") || dir.contains("/g++") {
                    "-stdlib++-isystem"
                } else {
                    "-idirafter"
                };
                translated.dialect.extend([option.to_owned(), dir]);
            }
            // With `-nostdlibinc`, Clang would call this one unused.
            translated.dialect.retain(|word| !word.starts_with("-stdlib="));
        }

        // These come from a wrapper or a configuration file.
        let given = &*translated.original;
        let all = toolchain.effective(given);
        let lists = [
            ("-iquote", &given.quote, &all.quote),
            ("-I", &given.angled, &all.angled),
            ("-isystem", &given.system, &all.system),
            ("-idirafter", &given.after, &all.after),
        ];
        for (option, given, all) in lists {
            let word = |dir: &String| match frameworks::folder_of(dir) {
                Some(folder) if option == "-I" => format!("-F{folder}"),
                Some(folder) => format!("-iframework{folder}"),
                None => format!("{option}{dir}"),
            };
            translated.unit.extend(all.iter().filter(|dir| !given.contains(dir)).map(word));
        }
    }

    /// Those of `options` that Clang refuses or ignores, when they follow the words `start`.
    fn refused(&self, start: &[String], options: &[Words], flags: &Flags) -> &[Words] {
        let key = format!("{} {start:?} {options:?} {}", self.plain.key, flags.language);
        self.refused.get(key.as_str(), |_| {
            let cache = self.context.cache;
            let refused = cache.load(CACHE_KIND, key.as_bytes()).unwrap_or_else(|| {
                let ask = |options: &[Words]| complaints(start, options, flags, &self.context.toolchains);
                // If Clang breaks down, the options stay, and building a BMI with them will tell.
                let Some(refused) = find_refused(options, ask) else { return Vec::new() };
                // A file that an option names may come to exist.
                if refused
                    .iter()
                    .flatten()
                    .all(|word| !word.contains(['.', '\\']) && !word[1..].contains('/'))
                {
                    cache.store(CACHE_KIND, key.as_bytes(), &refused);
                }
                refused
            });
            for option in &refused {
                self.reported.get(option, |_| {
                    let remark = format!("dropped {}, which {} does not take", option.join(" "), self.clang);
                    self.context.monitor.remark(remark);
                });
            }
            refused
        })
    }
}

fn is_warning(name: &str, driver: Driver) -> bool {
    let is_pedantic = name.trim_start_matches('-').starts_with("pedantic");
    is_pedantic
        || name[1..].starts_with('W')
        || name == "-w"
        || (driver != Driver::Gnu && name[1..].starts_with('w') && !name.contains("win"))
}

/// The words that have Clang read `file` first, as text.
fn forced_include(file: &str, flags: &Flags) -> Vec<String> {
    // The driver would take a precompiled header of the project's compiler in its place.
    let is_precompiled = file.contains("pch")
        || ["gch", "pch"].iter().any(|suffix| flags.directory.join(format!("{file}.{suffix}")).exists());
    let words: &[&str] = match flags.driver {
        Driver::Gnu if is_precompiled => &["-Xclang", "-include", "-Xclang", file],
        Driver::Gnu => &["-include", file],
        _ => &["/FI", file],
    };
    words.iter().map(|&word| word.to_owned()).collect()
}

/// What Clang says when it compiles an empty source with `options`.
struct Complaints {
    has_failed: bool,
    text: String,
}

fn complaints(
    start: &[String],
    options: &[Words],
    flags: &Flags,
    toolchains: &Toolchains<'_>,
) -> Option<Complaints> {
    let mut clang = process::compiler(Path::new(&start[0]), &flags.directory);
    clang.args(&start[1..]).args(options.concat()).args([
        "-Wno-error",
        "-fsyntax-only",
        "-x",
        &flags.language,
        "-",
    ]);
    let output = toolchains.verdict_of(&mut clang, "typedef int modscan_trial;\n")?;
    Some(Complaints {
        has_failed: !output.status.success(),
        text: String::from_utf8_lossy(&output.stderr).into_owned(),
    })
}

/// Drops the options that Clang's messages name until it takes the rest. If it fails without naming one,
/// the options are tried one by one.
fn find_refused(options: &[Words], try_with: impl Fn(&[Words]) -> Option<Complaints>) -> Option<Vec<Words>> {
    let mut kept = options.to_vec();
    let mut refused: Vec<Words> = Vec::new();
    while !kept.is_empty() {
        let Complaints { has_failed, text } = try_with(&kept)?;
        let before = refused.len();
        refused.extend(kept.extract_if(.., |option| text.lines().any(|line| names_option(line, option))));
        if !has_failed {
            return Some(refused);
        }
        if refused.len() == before {
            break;
        }
    }

    let mut accepted = Vec::new();
    for option in kept {
        accepted.push(option);
        if try_with(&accepted)?.has_failed {
            refused.extend(accepted.pop());
        }
    }
    Some(refused)
}

/// Whether a message says that `option` is unknown, unsupported or unused.
fn names_option(line: &str, option: &[String]) -> bool {
    const REFUSALS: [&str; 6] =
        ["unknown", "unsupported", "not supported", "unused", "ignored", "no such file"];

    // What follows a semicolon is a suggestion, as in "; did you mean '-Wformat'?".
    let line = line.split(';').next().unwrap_or_default();
    let quoted: Vec<&str> = line.split('\'').skip(1).step_by(2).collect();
    let is_named = match quoted[..] {
        // As in "unsupported argument '4' to option '-flto='".
        [value, name] if name.ends_with('=') => option[0] == format!("{name}{value}"),
        [first, ..] => first == option.join(" ") || first == option.join("=") || first == option[0],
        [] => false,
    };
    is_named && REFUSALS.iter().any(|refusal| line.contains(refusal))
}
