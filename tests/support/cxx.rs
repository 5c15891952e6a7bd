//! Scanning sources, and the real tools that the tests compare with.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::{MODSCAN, Run, Tree};

pub const CLANG: &str = "clang++-22";
pub const GCC: &str = "g++ -fmodules-ts";

impl Tree {
    pub fn of_sources(files: &[(&str, &str)]) -> Self {
        let tree = Self::new();
        for (path, text) in files {
            tree.write(path, text);
        }
        tree
    }

    /// Runs a line whose first word is a program, and which must succeed.
    #[track_caller]
    pub fn tool(&self, line: &str) -> Run {
        let mut words = line.split_whitespace();
        Run::of(self.command(words.next().unwrap()).args(words)).ok()
    }

    /// Scans `main.cpp` as C++20, with the remarks of `--verbose`.
    pub fn scan_main(&self, compiler: &str) -> Run {
        self.run(&format!("scan --verbose -- {compiler} -std=c++20 -c main.cpp"))
    }

    /// What `main.cpp` requires, which modscan must work out by itself.
    #[track_caller]
    pub fn requires(&self, compiler: &str) -> Vec<String> {
        let run = self.scan_main(compiler).ok();
        assert!(!run.stderr.contains("falling back"), "{}", run.stderr);
        names(&run.json()["rules"][0]["requires"])
    }

    /// Writes `compile_commands.json` with an entry for each `COMPILER FLAGS… SOURCE`.
    pub fn database(&self, lines: &[impl AsRef<str>]) -> &Self {
        let entry = |(index, line): (usize, &str)| {
            let (flags, file) = line.rsplit_once(' ').unwrap();
            json!({"directory": self.root, "file": file, "output": format!("{index}.o"), "command": format!("{flags} -c {file} -o {index}.o")})
        };
        let entries: Vec<Value> = lines.iter().map(AsRef::as_ref).enumerate().map(entry).collect();
        self.write("compile_commands.json", Value::from(entries).to_string())
    }

    /// Runs modscan with more variables in its environment.
    pub fn run_with(&self, variables: &[(&str, &str)], line: &str) -> Run {
        Run::of(self.command(MODSCAN).envs(variables.iter().copied()).args(line.split_whitespace()))
    }

    /// Writes a shell script that can be run.
    #[cfg(unix)]
    pub fn script(&self, path: &str, body: &str) -> &Self {
        // Written by another process: a file that any thread here has open for writing can't be run.
        let write = r#"mkdir -p "$(dirname "$0")" && printf '#!/bin/sh\n%s\n' "$1" > "$0" && chmod +x "$0""#;
        Run::of(self.command("sh").args(["-c", write, path, body])).ok();
        self
    }

    /// The real paths of the files that a depfile's first rule depends on.
    pub fn depfile(&self, path: &str) -> BTreeSet<PathBuf> {
        let text = self.read(path).replace("\\\n", " ");
        let files = text.lines().next().unwrap().split_once(": ").unwrap().1;
        files.replace("\\ ", "\0").split_whitespace().map(|file| self.real(file.replace('\0', " "))).collect()
    }

    pub fn real(&self, path: impl AsRef<Path>) -> PathBuf {
        self.path(path).canonicalize().unwrap()
    }
}

/// The logical names in a list of P1689 modules.
pub fn names(modules: &Value) -> Vec<String> {
    let all = modules.as_array().into_iter().flatten();
    all.map(|module| module["logical-name"].as_str().unwrap().to_owned()).collect()
}
