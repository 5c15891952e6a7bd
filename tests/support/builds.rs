//! Driving real builds.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::{CHECKOUT, MODSCAN, Run, Tree};

/// The compilers with which each route is built.
pub const COMPILERS: [&str; 2] = ["clang++-22", "g++"];

/// The programs of one of the environments that tests/install-tools makes.
pub fn tools(environment: &str) -> PathBuf {
    Path::new(CHECKOUT).join("target/tools").join(environment).join("bin")
}

pub fn copy_folder(from: &Path, to: &Path) {
    let entries = walkdir::WalkDir::new(from).into_iter().map(Result::unwrap);
    for entry in entries.filter(|entry| entry.file_type().is_file()) {
        let target = to.join(entry.path().strip_prefix(from).unwrap());
        fs::create_dir_all(target.parent().unwrap()).unwrap();
        fs::copy(entry.path(), target).unwrap();
    }
}

impl Tree {
    pub fn of_example(name: &str) -> Self {
        Self::new().with_example(name)
    }

    /// Copies a folder of examples/ into the tree.
    pub fn with_example(self, name: &str) -> Self {
        copy_folder(&Path::new(CHECKOUT).join("examples").join(name), &self.root);
        self
    }

    /// A shell with modscan, Ninja and one version of CMake first on its path.
    pub fn shell(&self, cmake: &str, line: &str) -> Command {
        let ours = [Path::new(MODSCAN).parent().unwrap().to_owned(), tools(cmake), tools("newest")];
        assert!(tools(cmake).join("cmake").exists(), "tests/run installs CMake and Ninja");
        let inherited = std::env::var_os("PATH").unwrap();
        let path = std::env::join_paths(ours.into_iter().chain(std::env::split_paths(&inherited))).unwrap();

        let mut shell = self.command("sh");
        shell.args(["-ec", line]).env("PATH", path);
        shell
    }

    /// Runs shell commands, and stops at the first that fails.
    pub fn try_sh(&self, line: &str) -> Run {
        Run::of(&mut self.shell("newest", line))
    }

    /// Runs shell commands that must succeed.
    #[track_caller]
    pub fn sh(&self, line: &str) -> Run {
        self.try_sh(line).ok()
    }

    /// Runs a build that must succeed, and then once more, when it must do nothing.
    #[track_caller]
    pub fn settles(&self, build: &str) -> &Self {
        self.sh(build);
        let again = self.sh(&format!("export LC_ALL=C; {build}")).stdout;
        let is_idle =
            ["no work to do", "is up to date", "Nothing to be done"].iter().any(|text| again.contains(text));
        assert!(is_idle, "the second run of `{build}` did this:\n{again}");
        self
    }

    /// Commits the files outside `build`, and makes the tree a repository if it is none.
    pub fn commit_all(&self) -> &Self {
        self.sh("git init -q; git add -A -- . ':!build'; git -c user.name=test -c user.email=test@example.invalid -c commit.gpgsign=false commit -qm change");
        self
    }

    /// Changes a file so that a build tool sees it as newer than anything built before.
    pub fn edit(&self, path: &str, text: &str) -> &Self {
        std::thread::sleep(std::time::Duration::from_millis(20));
        self.write(path, text)
    }
}
