//! Runs compilers, and keeps what they answer.

pub(crate) mod compile_caches;
pub(crate) mod identity;
pub(crate) mod info;
mod key;
pub(crate) mod long_command;
pub(crate) mod manifest;
pub(crate) mod msvc;
pub(crate) mod preprocess;
pub(crate) mod probe;
pub(crate) mod process;
pub(crate) mod query;
mod query_history;
mod report;
mod shim;
pub(crate) mod std_manifest;
mod try_compile;
mod usual_queries;
pub(crate) mod wrapper;

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Command as Process, Output};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, OnceLock};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_128;

use self::info::CompilerInfo;
use self::key::Key;
use self::manifest::LibraryModule;
use self::probe::Probed;
use self::query::{Answers, CompilerQuery};
use self::query_history::QueryHistory;
use self::usual_queries::UsualAnswers;
use crate::cache::{Cache, Stamp};
use crate::command::flags::{Driver, Flags, Role};
use crate::command::{Command, frameworks};
use crate::monitor::Monitor;
use crate::settings::{Compiler, Settings};
use crate::util::memo::Memo;
use crate::util::{Set, counted, lock, paths, threads};

const KIND: &str = "compiler";

/// A compiler with the flags that matter to it.
pub(crate) struct Toolchain {
    pub(crate) id: usize,
    pub(crate) info: CompilerInfo,
    pub(crate) settings: Settings,
    /// A hash of the compiler's key and of all that it told. What is derived from its answers can be cached
    /// under this, even where the answers themselves can't be.
    pub(crate) key: String,
    program: PathBuf,
    /// These two are as in [`Stored`].
    is_sure: bool,
    processor: Option<String>,
    /// The first flags that led here. Any others differ only in what the compiler isn't told.
    flags: Flags,
    cache_key: Key,
    usual: UsualAnswers,
    answers: Mutex<Answers>,
    library: OnceLock<Option<Vec<LibraryModule>>>,
    /// Set by [`Self::confirm`].
    is_confirmed: AtomicBool,
}

impl Toolchain {
    fn new(id: usize, stored: Stored, program: &Path, flags: &Flags, key: &Key) -> Self {
        Self {
            id,
            settings: stored.info.settings(),
            info: stored.info,
            key: stored.fingerprint,
            program: program.to_owned(),
            is_sure: stored.is_sure,
            processor: stored.processor,
            flags: flags.clone(),
            cache_key: key.clone(),
            usual: stored.usual,
            answers: Mutex::new(stored.answers),
            library: OnceLock::new(),
            is_confirmed: AtomicBool::new(false),
        }
    }

    /// Notes that the stamps of its dependencies hold, so that [`Toolchains::get`] need not load it again.
    pub(crate) fn confirm(&self) {
        self.is_confirmed.store(true, Relaxed);
    }

    /// The value of `query`, if the compiler has been asked for it.
    pub(crate) fn value_of(&self, query: &CompilerQuery) -> Option<u32> {
        self.usual.get(query).or_else(|| lock(&self.answers).get(query).copied())
    }

    /// `flags` as the preprocessor gets them: with the folders, macros and forced includes that a wrapper
    /// or a configuration file adds.
    pub(crate) fn effective<'a>(&self, flags: &'a Flags) -> Cow<'a, Flags> {
        self.info.effective(flags)
    }
}

/// A compiler's entry in the cache.
#[derive(Serialize, Deserialize)]
struct Stored {
    info: CompilerInfo,
    /// See [`Toolchain::key`].
    fingerprint: String,
    usual: UsualAnswers,
    answers: Answers,
    /// Whether the key covers all that chose the compiler. If not, the entry only tells later runs that
    /// there is no point in waiting for each other.
    is_sure: bool,
    /// The processor, if the flags ask for its features.
    processor: Option<String>,
}

impl Stored {
    fn new(probed: Probed, key: &Key, flags: &Flags) -> Self {
        let Probed { info, report, usual, answers } = probed;
        let described = format!("{} {info:?}", key.text);
        let fingerprint = format!("{:032x}", xxh3_128(described.as_bytes()));

        let real = |path: &Option<PathBuf>| paths::canonical(path.as_ref()?).ok();
        let is_as_foreseen = key.driver.is_some()
            && (flags.is_frontend() || key.is_shim || real(&key.driver) == real(&report.driver));
        let is_native = key.is_native || report.is_native;
        let processor = is_native.then(key::processor).flatten();
        let is_sure = is_as_foreseen && is_native == processor.is_some();
        Self { info, fingerprint, usual, answers, is_sure, processor }
    }

    fn still_holds(&self) -> bool {
        self.holds_if_dependencies_do(Path::is_dir)
            && self.info.dependencies.iter().all(|(path, stamp)| Stamp::of(path) == *stamp)
    }

    fn holds_if_dependencies_do(&self, is_dir: impl Fn(&Path) -> bool) -> bool {
        self.is_sure
            && (self.processor.is_none() || self.processor == key::processor())
            && self.info.search.iter().all(|dir| is_dir(Path::new(frameworks::folder_of(dir).unwrap_or(dir))))
    }
}

/// The toolchains of one run.
pub(crate) struct Toolchains<'a> {
    cache: &'a Cache,
    monitor: &'a Monitor,
    known: Memo<String, Result<Toolchain, String>>,
    /// The result of each trial, as JSON, because one trial gives a `bool` and another gives [`Settings`].
    trials: Memo<String, Option<String>>,
    history: QueryHistory,
    /// Why some trials or questions have no answer.
    missing_verdicts: Mutex<BTreeSet<String>>,
    /// The modules of the manifest that the user named, which every compiler is taken to have.
    named_library: OnceLock<Vec<LibraryModule>>,
}

impl<'a> Toolchains<'a> {
    pub(crate) fn new(cache: &'a Cache, monitor: &'a Monitor) -> Self {
        Self {
            cache,
            monitor,
            known: Memo::default(),
            trials: Memo::default(),
            history: QueryHistory::default(),
            missing_verdicts: Mutex::default(),
            named_library: OnceLock::new(),
        }
    }

    /// The toolchain for `flags`. The compiler is launched unless the cache has its answers.
    pub(crate) fn get(&self, flags: &Flags) -> Result<&Toolchain, String> {
        self.get_expecting(flags, Vec::new)
    }

    /// Like [`Self::get`], but if that takes a launch, the `likely` queries go along.
    pub(crate) fn get_expecting(
        &self,
        flags: &Flags,
        likely: impl FnOnce() -> Vec<CompilerQuery>,
    ) -> Result<&Toolchain, String> {
        let program = process::find_compiler(flags)?;
        let key = Key::new(&program, flags);
        let is_confirmed = |known: &&Toolchain| known.is_confirmed.load(Relaxed) && known.cache_key == key;
        if let Some(toolchain) = self.known.values().flatten().find(is_confirmed) {
            return Ok(toolchain);
        }

        let make = |id| {
            let stored = match self.load_or_lock(&key, |_| true) {
                Ok(stored) => stored,
                Err(_lock) => {
                    let stored = self.launch(&program, flags, &key, None, likely)?;
                    self.store(&program, flags, &key, &stored);
                    stored
                }
            };
            Ok(Toolchain::new(id, stored, &program, flags, &key))
        };
        self.known.get(key.text.as_str(), make).as_ref().map_err(Clone::clone)
    }

    /// The toolchain that the cache has for `flags`. The caller must check the stamps of its
    /// [`CompilerInfo::dependencies`], and throw away what it has worked out if one differs. `is_dir` lets
    /// it keep what is learned of the search path.
    pub(crate) fn get_unconfirmed(
        &self,
        flags: &Flags,
        is_dir: impl Fn(&Path) -> bool,
    ) -> Option<&Toolchain> {
        let program = process::find_compiler(flags).ok()?;
        let key = Key::new(&program, flags);
        let stored: Stored = self.cache.load(KIND, key.text.as_bytes())?;
        if !stored.holds_if_dependencies_do(is_dir) {
            return None;
        }

        // It has a name of its own, so that `get` does not return it before it is confirmed.
        let name = format!("unconfirmed {}", stored.fingerprint);
        let make = |id| Ok(Toolchain::new(id, stored, &program, flags, &key));
        self.known.get(name.as_str(), make).as_ref().ok()
    }

    /// The family whose module rules a command follows. There is none for C, or for C++ before C++20.
    pub(crate) fn module_compiler(&self, command: &Command) -> Result<Option<Compiler>, String> {
        let flags = &command.flags;
        if flags.role == Role::Other || command.makes_precompiled_header() {
            return Ok(None);
        }
        if flags.driver == Driver::Msvc {
            return Ok((flags.language == "c++").then_some(Compiler::Msvc));
        }
        let info = &self.get(flags)?.info;
        Ok((info.has_modules || flags.enables_modules).then_some(info.family()))
    }

    /// Each launch in this run that crashed, was killed or could not start, and so left something unjudged.
    pub(crate) fn missing_verdicts(&self) -> Vec<String> {
        lock(&self.missing_verdicts).iter().cloned().collect()
    }

    /// Runs a compiler for its verdict, and notes it if there is none.
    pub(crate) fn verdict_of(&self, compiler: &mut Process, input: &str) -> Option<Output> {
        process::run_for_verdict(compiler, input)
            .map_err(|cause| lock(&self.missing_verdicts).insert(cause))
            .ok()
    }

    /// Whether any call of [`Self::get`] has its result yet.
    pub(crate) fn has_any(&self) -> bool {
        self.known.values().next().is_some()
    }

    /// Gets the toolchains for all of `all_flags` side by side, so that no thread of a scan has to wait for
    /// one launch after another. Failures are left for [`Self::get`] to report.
    pub(crate) fn prefetch<'f>(
        &self,
        all_flags: impl IntoIterator<Item = &'f Flags>,
        likely: impl Fn() -> Vec<CompilerQuery> + Sync,
        max_launches: usize,
    ) {
        let mut addresses = Set::default();
        let mut seen = Set::default();
        let distinct = all_flags.into_iter().filter(|&flags| {
            addresses.insert(std::ptr::from_ref(flags).addr())
                && flags.driver != Driver::Msvc
                && flags.role != Role::Other
                && seen.insert((&flags.compiler, &flags.language, flags.probe_words().collect::<Vec<_>>()))
        });
        let distinct: Vec<&Flags> = distinct.collect();

        // The threads only wait for compilers, so they are not taken from the pool that scans.
        let launches = max_launches.min(distinct.len());
        let queue = Mutex::new(distinct.into_iter());
        let work = || {
            std::iter::from_fn(|| lock(&queue).next())
                .for_each(|flags| drop(self.get_expecting(flags, &likely)))
        };
        std::thread::scope(|scope| {
            for _ in 1..launches {
                threads::try_spawn(scope, work);
            }
            work();
        });
    }

    /// Has the compiler evaluate every query in `needed`. If that takes a launch, the `likely` ones go
    /// along. The error is the compiler's failure, or a query that it left unanswered.
    pub(crate) fn evaluate(
        &self,
        toolchain: &Toolchain,
        mut needed: Vec<CompilerQuery>,
        likely: impl FnOnce() -> Vec<CompilerQuery>,
    ) -> Result<(), String> {
        let Toolchain { program, flags, cache_key, usual, .. } = toolchain;
        // The lock is held throughout, so that other threads wait for these answers instead of asking too.
        let mut answers = lock(&toolchain.answers);
        needed.retain(|query| usual.get(query).is_none() && !answers.contains_key(query));
        if needed.is_empty() {
            return Ok(());
        }

        let is_same = |stored: &Stored| stored.fingerprint == toolchain.key;
        let has_all = |stored: &Stored| {
            is_same(stored) && needed.iter().all(|query| stored.answers.contains_key(query))
        };
        match self.load_or_lock(cache_key, has_all) {
            Ok(stored) => answers.extend(stored.answers),
            Err(_lock) => {
                let likely = || likely().into_iter().filter(|query| !answers.contains_key(query)).collect();
                let mut stored = self.launch(program, flags, cache_key, Some(&needed), likely)?;

                answers.extend(
                    self.load(cache_key).filter(is_same).into_iter().flat_map(|stored| stored.answers),
                );
                answers.append(&mut stored.answers);
                // Answers of a compiler that has changed meanwhile must not be mixed with the earlier ones.
                if is_same(&stored) {
                    self.store(
                        program,
                        flags,
                        cache_key,
                        &Stored { usual: usual.clone(), answers: answers.clone(), ..stored },
                    );
                }
            }
        }
        needed
            .iter()
            .find(|&query| !answers.contains_key(query))
            .map_or(Ok(()), |query| Err(query.to_string()))
    }

    fn load(&self, key: &Key) -> Option<Stored> {
        self.cache.load(KIND, key.text.as_bytes()).filter(Stored::still_holds)
    }

    /// The cache's entry, if it `suffices`. Otherwise the caller is to launch the compiler, and to hold the
    /// lock meanwhile: when a build starts many scans at once, one asks and the others find its answers.
    fn load_or_lock(&self, key: &Key, suffices: impl Fn(&Stored) -> bool) -> Result<Stored, Option<File>> {
        match self.cache.load::<Stored>(KIND, key.text.as_bytes()) {
            Some(stored) if suffices(&stored) && stored.still_holds() => return Ok(stored),
            Some(stored) if !stored.is_sure => return Err(None),
            _ if key.driver.is_none() => return Err(None),
            _ => {}
        }
        let lock = self.cache.lock("lock", key.text.as_bytes());
        self.load(key).filter(suffices).ok_or(lock)
    }

    fn store(&self, program: &Path, flags: &Flags, key: &Key, stored: &Stored) {
        // If the compiler was replaced meanwhile, there is no telling which one answered.
        if key.driver.is_some() && Key::new(program, flags) == *key {
            self.cache.store(KIND, key.text.as_bytes(), stored);
        }
    }

    /// Asks the `needed` queries, or the usual ones in a toolchain's first launch. If the compiler takes
    /// them, the `likely` ones go along, and those that it was asked with other flags.
    fn launch(
        &self,
        program: &Path,
        flags: &Flags,
        key: &Key,
        needed: Option<&[CompilerQuery]>,
        likely: impl FnOnce() -> Vec<CompilerQuery>,
    ) -> Result<Stored, String> {
        let is_first = needed.is_none();
        let needed: BTreeSet<CompilerQuery> = needed.unwrap_or_default().iter().cloned().collect();

        let mut has_extras = false;
        let with_extras = || {
            let mut all = self.history.of(program, self.cache);
            all.extend(likely().into_iter().filter(|query| !usual_queries::contains(query)));
            all.retain(|query| flags.language == "c++" || !query.is_scoped());
            has_extras = !all.is_subset(&needed);
            &all | &needed
        };
        let mut probed = self.probe(program, flags, with_extras, is_first);

        // A query that nothing needs must not fail the launch. Those that went along are dropped first.
        if probed.is_err() && has_extras {
            probed = self.probe(program, flags, || needed.clone(), is_first);
        }
        if probed.is_err() && is_first {
            probed = self.probe(program, flags, BTreeSet::new, false);
        }
        let probed = probed?;
        self.history.add(program, &probed.answers, self.cache);

        let stored = Stored::new(probed, key, flags);
        if is_first && !stored.is_sure {
            self.monitor.remark(format!(
                "the answers of {} are not cached, since what they depend on is not known",
                flags.compiler
            ));
        }
        Ok(stored)
    }

    fn probe(
        &self,
        program: &Path,
        flags: &Flags,
        find_queries: impl FnOnce() -> BTreeSet<CompilerQuery>,
        with_usual: bool,
    ) -> Result<Probed, String> {
        let find_and_remark = || {
            let queries = find_queries();
            let words = flags.probe_words().collect::<Vec<_>>().join(" ");
            let count = counted(queries.len(), "answer");
            let usual = if with_usual { " beyond the usual" } else { "" };
            self.monitor
                .remark(format!("asking {} {words} for its macros and {count}{usual}", flags.compiler));
            queries
        };
        self.monitor.phase("ask the compiler", || probe::probe(program, flags, find_and_remark, with_usual))
    }
}
