//! Compilers: their command lines, and what can be learned by asking them.

pub(crate) mod msvc;
pub(crate) mod probe;
pub(crate) mod process;
pub(crate) mod query;
mod query_history;
pub(crate) mod std_manifest;
mod try_compile;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use serde::{Deserialize, Serialize};

use self::probe::CompilerInfo;
use self::query::{Answers, CompilerQuery};
use self::query_history::QueryHistory;
use crate::cache::{Cache, Stamp};
use crate::command;
use crate::command::flags::Flags;
use crate::monitor::Monitor;
use crate::settings::Settings;
use crate::util::memo::Memo;
use crate::util::{counted, files, lock, paths};

const KIND: &str = "compiler";
/// The variables that change what GCC or Clang predefines, or where it looks.
const VARIABLES: &str = "CPLUS_INCLUDE_PATH C_INCLUDE_PATH OBJC_INCLUDE_PATH OBJCPLUS_INCLUDE_PATH GCC_EXEC_PREFIX \
COMPILER_PATH CCC_OVERRIDE_OPTIONS CLANG_NO_DEFAULT_CONFIG SDKROOT DEVELOPER_DIR MACOSX_DEPLOYMENT_TARGET INCLUDE \
EXTERNAL_INCLUDE CL _CL_ VCToolsInstallDir VCINSTALLDIR NIX_CFLAGS_COMPILE CCACHE_COMPILER CCACHE_PATH";

/// A compiler with the flags that matter to it.
pub(crate) struct Toolchain {
    pub(crate) id: usize,
    pub(crate) info: CompilerInfo,
    pub(crate) settings: Settings,
    program: PathBuf,
    /// The first flags that led here. Any others differ only in what the compiler isn't told.
    flags: Flags,
    /// Names this compiler, these flags and this environment in the cache.
    pub(crate) key: String,
    answers: Mutex<Answers>,
}

impl Toolchain {
    pub(crate) fn answer(&self, question: &str) -> Option<u32> {
        self.value_of(&CompilerQuery::parse(question))
    }

    /// The value of `query`, if the compiler has been asked for it.
    pub(crate) fn value_of(&self, query: &CompilerQuery) -> Option<u32> {
        lock(&self.answers).get(query).copied()
    }
}

#[derive(Serialize, Deserialize)]
struct Stored {
    info: CompilerInfo,
    #[serde(with = "query::as_pairs")]
    answers: Answers,
    /// `PATH`, if the compiler is a wrapper that may look there for the real one.
    path_variable: Option<String>,
}

impl Stored {
    fn still_holds(&self) -> bool {
        self.path_variable.as_ref().is_none_or(|path| *path == variable("PATH"))
            && self.info.dependencies.iter().all(|(path, stamp)| Stamp::of(path) == *stamp)
            && self.info.search.iter().all(|dir| Path::new(dir).is_dir())
    }
}

/// The toolchains of one run.
pub(crate) struct Toolchains<'a> {
    cache: &'a Cache,
    monitor: &'a Monitor,
    known: Memo<String, Result<Toolchain, String>>,
    trials: Memo<String, Option<serde_json::Value>>,
    asked: QueryHistory,
}

impl<'a> Toolchains<'a> {
    pub(crate) fn new(cache: &'a Cache, monitor: &'a Monitor) -> Self {
        Self {
            cache,
            monitor,
            known: Memo::default(),
            trials: Memo::default(),
            asked: QueryHistory::default(),
        }
    }

    pub(crate) fn get(&self, flags: &Flags) -> Result<&Toolchain, String> {
        let program = process::find_compiler(flags)?;
        let key = key(&program, flags);
        let make = |id| {
            let launch = || self.launch(&program, flags, &key, &[], Vec::new(), Answers::new());
            let stored = self.load(&key).map_or_else(launch, Ok)?;
            let (settings, answers) = (stored.info.settings(), Mutex::new(stored.answers));
            Ok(Toolchain {
                id,
                info: stored.info,
                settings,
                program: program.clone(),
                flags: flags.clone(),
                key: key.clone(),
                answers,
            })
        };
        self.known.get(key.as_str(), make).as_ref().map_err(Clone::clone)
    }

    /// Has every question in `needed` answered. If that takes a launch, the `likely` ones go along.
    pub(crate) fn ask(
        &self,
        toolchain: &Toolchain,
        needed: Vec<String>,
        likely: impl FnOnce() -> Vec<String>,
    ) -> Result<(), String> {
        let parse = |texts: Vec<String>| texts.iter().map(|text| CompilerQuery::parse(text)).collect();
        self.evaluate(toolchain, parse(needed), || parse(likely()))
    }

    /// Has the compiler evaluate every query in `needed`. If that takes a launch, the `likely` ones go
    /// along. The error is the compiler's failure, or a query that it left unanswered.
    pub(crate) fn evaluate(
        &self,
        toolchain: &Toolchain,
        needed: Vec<CompilerQuery>,
        likely: impl FnOnce() -> Vec<CompilerQuery>,
    ) -> Result<(), String> {
        // Held throughout, so that other threads wait for these answers instead of asking too.
        let mut answers = lock(&toolchain.answers);
        let open =
            |answers: &Answers| needed.iter().find(|&question| !answers.contains_key(question)).cloned();
        if open(&answers).is_some() {
            answers.extend(self.load(&toolchain.key).into_iter().flat_map(|stored| stored.answers));
        }
        if open(&answers).is_some() {
            let Toolchain { program, flags, key, .. } = toolchain;
            *answers = self.launch(program, flags, key, &needed, likely(), answers.clone())?.answers;
        }
        open(&answers).map_or(Ok(()), |query| Err(query.to_string()))
    }

    fn load(&self, key: &str) -> Option<Stored> {
        self.cache.load(KIND, key.as_bytes()).filter(Stored::still_holds)
    }

    /// Adds to `answers` those that are `needed`, and if the compiler takes them, the `likely` ones
    /// and those that it was asked with other flags.
    fn launch(
        &self,
        program: &Path,
        flags: &Flags,
        key: &str,
        needed: &[CompilerQuery],
        likely: Vec<CompilerQuery>,
        mut answers: Answers,
    ) -> Result<Stored, String> {
        let needed: BTreeSet<CompilerQuery> = needed.iter().cloned().collect();
        let mut all = self.asked.of(program, self.cache);
        all.extend(needed.iter().cloned().chain(likely));
        all.retain(|question| !answers.contains_key(question));
        let (info, new) = match self.probe(program, flags, &all) {
            Err(_) if !all.is_subset(&needed) => self.probe(program, flags, &needed),
            result => result,
        }?;
        self.asked.add(program, &new, self.cache);
        // Another run may have stored answers meanwhile.
        answers.extend(self.load(key).into_iter().flat_map(|stored| stored.answers).chain(new));
        let stored = Stored { info, answers, path_variable: is_wrapper(program).then(|| variable("PATH")) };
        // If the compiler was replaced meanwhile, there is no telling which one answered.
        if self::key(program, flags) == key {
            self.cache.store(KIND, key.as_bytes(), &stored);
        }
        Ok(stored)
    }

    fn probe(
        &self,
        program: &Path,
        flags: &Flags,
        questions: &BTreeSet<CompilerQuery>,
    ) -> Result<(CompilerInfo, Answers), String> {
        let (words, count) = (flags.language_flags.concat().join(" "), counted(questions.len(), "answer"));
        self.monitor.remark(format!("asking {} {words} for its macros and {count}", flags.compiler));
        self.monitor.phase("ask the compiler", || probe::probe(program, flags, questions))
    }
}

fn variable(name: &str) -> String {
    std::env::var_os(name).unwrap_or_default().to_string_lossy().into_owned()
}

fn key(program: &Path, flags: &Flags) -> String {
    let mut key = format!(
        "{program:?} {:?} {:?} {} {:?}",
        Stamp::of(program),
        flags.driver,
        flags.language,
        flags.language_flags
    );
    for (name, value) in VARIABLES.split(' ').filter_map(|name| Some((name, std::env::var_os(name)?))) {
        let is_relative = std::env::split_paths(&value).any(|path| path.is_relative());
        key += &format!(" {name}={value:?} {:?}", is_relative.then_some(&flags.directory));
    }
    // A value that names a file or a folder, as that of --sysroot or -specs does, counts as what it names.
    for word in flags.language_flags.iter().flatten() {
        let value = word.split_once('=').map_or(word.strip_prefix("-B").unwrap_or(word), |(_, value)| value);
        if let Some(metadata) = (!value.is_empty() && !value.starts_with('-'))
            .then(|| flags.directory.join(value).metadata().ok())
            .flatten()
        {
            key += &format!(
                " {:?} {:?}",
                flags.directory.join(value),
                metadata.is_file().then(|| Stamp::new(&metadata))
            );
        }
    }
    key
}

fn is_wrapper(program: &Path) -> bool {
    let is_script = files::start_of(program).is_ok_and(|start| start.starts_with(b"#!"));
    is_script || paths::canonical(program).is_ok_and(|real| command::is_launcher(&real.to_string_lossy()))
}
