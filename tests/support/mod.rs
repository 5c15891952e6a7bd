//! Runs the real binary in a temporary folder.

pub mod builds;
pub mod cl;
#[cfg(unix)]
pub mod clangd;
pub mod cxx;
pub mod ifc;
pub mod modules;
pub mod programs;
pub mod random;
pub mod tlog;

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::time::{Duration, SystemTime};

use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;

pub use self::ifc::Ifc;

pub const MODSCAN: &str = env!("CARGO_BIN_EXE_modscan");
pub const CHECKOUT: &str = env!("CARGO_MANIFEST_DIR");

/// The settings of a property test that tries the same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1689),
        failure_persistence: None,
        max_shrink_iters: 200,
        ..Config::default()
    }
}

/// A folder to work in, with a cache of its own beside it.
pub struct Tree {
    _temporary: tempfile::TempDir,
    pub root: PathBuf,
    pub cache: PathBuf,
}

impl Tree {
    pub fn new() -> Self {
        Self::named("tree")
    }

    pub fn named(name: &str) -> Self {
        let temporary = tempfile::tempdir().unwrap();
        let base =
            if cfg!(unix) { temporary.path().canonicalize().unwrap() } else { temporary.path().to_owned() };
        let (root, cache) = (base.join(name), base.join("cache"));
        fs::create_dir(&root).unwrap();
        Self { _temporary: temporary, root, cache }
    }

    pub fn of_ifcs(files: &[(&str, Ifc)]) -> Self {
        let tree = Self::new();
        for (path, ifc) in files {
            tree.write(path, ifc.bytes());
        }
        tree
    }

    pub fn path(&self, path: impl AsRef<Path>) -> PathBuf {
        self.root.join(path)
    }

    pub fn write(&self, path: impl AsRef<Path>, content: impl AsRef<[u8]>) -> &Self {
        let path = self.path(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
        self
    }

    pub fn read(&self, path: &str) -> String {
        fs::read_to_string(self.path(path)).unwrap_or_else(|error| panic!("{path}: {error}"))
    }

    pub fn remove(&self, path: &str) {
        fs::remove_file(self.path(path)).unwrap();
    }

    pub fn modified(&self, path: &str) -> SystemTime {
        self.path(path).metadata().unwrap().modified().unwrap()
    }

    pub fn set_modified(&self, path: &str, time: SystemTime) {
        fs::File::options().write(true).open(self.path(path)).unwrap().set_modified(time).unwrap();
    }

    pub fn touch_ahead(&self, path: &str) {
        self.set_modified(path, SystemTime::now() + Duration::from_secs(60));
    }

    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.root).env("MODSCAN_CACHE_DIR", &self.cache);
        command.env("CCACHE_DIR", self.cache.with_file_name("ccache"));
        for name in [
            "MODSCAN_CACHE",
            "NO_COLOR",
            "CLICOLOR_FORCE",
            "CPATH",
            "CPLUS_INCLUDE_PATH",
            "CXX",
            "CXXFLAGS",
            "MODSCAN_COMPILE_CACHE_SIZE",
        ] {
            command.env_remove(name);
        }
        command
    }

    /// Runs modscan with the words of `line`.
    pub fn run(&self, line: &str) -> Run {
        Run::of(self.command(MODSCAN).args(line.split_whitespace()))
    }

    pub fn run_args(&self, args: &[&str]) -> Run {
        Run::of(self.command(MODSCAN).args(args))
    }

    /// The errors and warnings of `check`, as `severity code`, with the exit code verified.
    pub fn check(&self, options: &str) -> Vec<String> {
        let run = self.run(&format!("check --format json {options}"));
        let json = run.json();
        let all = json["diagnostics"].as_array().unwrap().iter();
        let found: Vec<String> = all
            .filter(|found| found["severity"] != "note")
            .map(|found| {
                format!("{} {}", found["severity"].as_str().unwrap(), found["code"].as_str().unwrap())
            })
            .collect();
        run.exits(i32::from(found.iter().any(|found| found.starts_with("error"))));
        found
    }

    #[track_caller]
    pub fn is_quiet(&self, options: &str) {
        assert!(self.check(options).is_empty(), "{}", self.run(&format!("check {options}")).stdout);
    }
}

#[derive(Debug)]
pub struct Run {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        let Output { status, stdout, stderr } = match command.output() {
            Ok(output) => output,
            Err(error) => panic!("cannot run {command:?}: {error}; tests/run installs the tools"),
        };
        let text = |bytes: Vec<u8>| String::from_utf8_lossy(&bytes).into_owned();
        Self { code: status.code(), stdout: text(stdout), stderr: text(stderr) }
    }

    #[track_caller]
    pub fn exits(&self, code: i32) -> &Self {
        assert_eq!(self.code, Some(code), "\n{}\n{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn ok(self) -> Self {
        self.exits(0);
        self
    }

    /// Asserts that `text` is on standard output.
    #[track_caller]
    pub fn says(&self, text: &str) -> &Self {
        assert!(
            self.stdout.contains(text),
            "no `{text}` on stdout:\n{}\nstderr:\n{}",
            self.stdout,
            self.stderr
        );
        self
    }

    /// Asserts that `text` is on standard error.
    #[track_caller]
    pub fn complains(&self, text: &str) -> &Self {
        assert!(
            self.stderr.contains(text),
            "no `{text}` on stderr:\n{}\nstdout:\n{}",
            self.stderr,
            self.stdout
        );
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|error| panic!("{error}\n{}\n{}", self.stdout, self.stderr))
    }
}
