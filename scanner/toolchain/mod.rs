//! Compilers: their command lines, and what can be learned by asking them.

pub(crate) mod command;
pub(crate) mod flags;
pub(crate) mod launch;
pub(crate) mod manifest;
pub(crate) mod module_flags;
pub(crate) mod msvc;
pub(crate) mod probe;
pub(crate) mod quoting;
mod split;
mod trial;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use serde::{Deserialize, Serialize};

use self::flags::Flags;
use self::probe::{Answers, Facts};
use crate::cache::{Cache, Stamp};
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
    pub(crate) facts: Facts,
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
        lock(&self.answers).get(question).copied()
    }
}

#[derive(Serialize, Deserialize)]
struct Stored {
    facts: Facts,
    answers: Answers,
    /// `PATH`, if the compiler is a wrapper that may look there for the real one.
    path_variable: Option<String>,
}

impl Stored {
    fn still_holds(&self) -> bool {
        self.path_variable.as_ref().is_none_or(|path| *path == variable("PATH"))
            && self.facts.witnesses.iter().all(|(path, stamp)| Stamp::of(path) == *stamp)
            && self.facts.search.iter().all(|folder| Path::new(folder).is_dir())
    }
}

/// The toolchains of one run.
pub(crate) struct Toolchains<'a> {
    pub(crate) cache: &'a Cache,
    pub(crate) monitor: &'a Monitor,
    known: Memo<String, Result<Toolchain, String>>,
    trials: Memo<String, Option<serde_json::Value>>,
    /// Every question asked so far. A toolchain that is met later is asked them all at its first launch.
    asked: Mutex<BTreeSet<String>>,
}

impl<'a> Toolchains<'a> {
    pub(crate) fn new(cache: &'a Cache, monitor: &'a Monitor) -> Self {
        Self { cache, monitor, known: Memo::default(), trials: Memo::default(), asked: Mutex::default() }
    }

    pub(crate) fn get(&self, flags: &Flags) -> Result<&Toolchain, String> {
        let program = launch::find_compiler(flags)?;
        let key = key(&program, flags);
        let make = |id| {
            let stored = match self.load(&key) {
                Some(stored) => stored,
                None => {
                    let questions = lock(&self.asked).clone();
                    self.launch(&program, flags, &key, &questions, Answers::new())?
                }
            };
            let (settings, answers) = (stored.facts.settings(), Mutex::new(stored.answers));
            Ok(Toolchain {
                id,
                facts: stored.facts,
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
        // Held throughout, so that other threads wait for these answers instead of asking too.
        let mut answers = lock(&toolchain.answers);
        let open =
            |answers: &Answers| needed.iter().find(|&question| !answers.contains_key(question)).cloned();
        if open(&answers).is_some() {
            answers.extend(self.load(&toolchain.key).into_iter().flat_map(|stored| stored.answers));
        }
        if open(&answers).is_some() {
            let mut questions: BTreeSet<String> =
                needed.iter().cloned().chain(likely()).chain(lock(&self.asked).clone()).collect();
            questions.retain(|question| !answers.contains_key(question));
            *answers = self
                .launch(&toolchain.program, &toolchain.flags, &toolchain.key, &questions, answers.clone())?
                .answers;
            lock(&self.asked).extend(questions);
        }
        open(&answers).map_or(Ok(()), Err)
    }

    fn load(&self, key: &str) -> Option<Stored> {
        self.cache.load(KIND, key.as_bytes()).filter(Stored::still_holds)
    }

    fn launch(
        &self,
        program: &Path,
        flags: &Flags,
        key: &str,
        questions: &BTreeSet<String>,
        mut answers: Answers,
    ) -> Result<Stored, String> {
        let words = flags.settings.concat().join(" ");
        self.monitor.remark(format!(
            "asking {} {words} for its macros and {}",
            flags.compiler,
            counted(questions.len(), "answer")
        ));
        let (facts, new) =
            self.monitor.phase("ask the compiler", || probe::probe(program, flags, questions))?;
        answers.extend(new);
        let stored = Stored { facts, answers, path_variable: is_wrapper(program).then(|| variable("PATH")) };
        // If the compiler was replaced meanwhile, there is no telling which one answered.
        if self::key(program, flags) == key {
            self.cache.store(KIND, key.as_bytes(), &stored);
        }
        Ok(stored)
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
        flags.settings
    );
    for (name, value) in VARIABLES.split(' ').filter_map(|name| Some((name, std::env::var_os(name)?))) {
        let is_relative = std::env::split_paths(&value).any(|path| path.is_relative());
        key += &format!(" {name}={value:?} {:?}", is_relative.then_some(&flags.directory));
    }
    // A value that names a file or a folder, as that of --sysroot or -specs does, counts as what it names.
    for word in flags.settings.iter().flatten() {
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
