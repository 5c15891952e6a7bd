//! The faults between units. Each is tried with a harmless twin, and the compiler and the running program confirm both.

mod directives;
mod includes;
mod macros;
mod newest_gcc;
mod odr;
mod partitions;
mod random;

use serde_json::{Value, json};

use crate::support::Tree;

const CLANG: &str = "clang++-22";
const GCC: &str = "g++-14";

/// What becomes of a project. Its program must exit with 0 to be right.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Outcome {
    Right,
    Wrong,
    /// By the compiler or by the linker.
    Refused,
}

/// A project with a compile database. Its sources end in `.cc`, and come in the order in which they can be built.
struct Project {
    tree: Tree,
    script: String,
}

impl Project {
    /// A source's name may be followed by its own flags.
    fn new(compiler: &str, files: &[(impl AsRef<str>, impl AsRef<str>)]) -> Self {
        let tree = Tree::new();
        let (mut entries, mut script, mut objects) = (Vec::new(), String::new(), String::new());
        for (name, text) in files {
            let (file, flags) = name.as_ref().split_once(' ').unwrap_or((name.as_ref(), ""));
            tree.write(file, format!("{}\n", text.as_ref()));
            if !file.ends_with(".cc") {
                continue;
            }

            let provided = text.as_ref().lines().find_map(|line| {
                line.strip_prefix("export module ")
                    .or(line.strip_prefix("module ").filter(|name| name.find(':') > Some(0)))
            });
            let modules = match provided.map(|name| name.trim_end_matches(';').replace(':', "-")) {
                _ if !compiler.starts_with("clang") => "-fmodules-ts".to_owned(),
                Some(name) => format!("-fprebuilt-module-path=. -x c++-module -fmodule-output={name}.pcm"),
                None => "-fprebuilt-module-path=.".to_owned(),
            };
            let command = format!("{compiler} -std=c++20 {modules} {flags} -c {file} -o {file}.o");
            script += &format!("{command}\n");
            objects += &format!(" {file}.o");
            entries.push(json!({"directory": tree.root, "file": file, "command": command}));
        }
        if objects.contains("main.cc") {
            script += &format!("{compiler}{objects} -o app\n");
        }
        tree.write("compile_commands.json", Value::from(entries).to_string());
        Self { tree, script }
    }

    fn outcome(&self) -> Outcome {
        if self.tree.try_sh(&self.script).code != Some(0) {
            Outcome::Refused
        } else if self.tree.path("app").exists() && self.tree.try_sh("./app").code != Some(0) {
            Outcome::Wrong
        } else {
            Outcome::Right
        }
    }

    /// `check` must have nothing to say, not even a note, and the program must be right.
    #[track_caller]
    fn is_harmless(&self) {
        let report = self.tree.run("check -p .").ok().stdout;
        assert!(report.starts_with("checked"), "{report}");
        assert_eq!(self.outcome(), Outcome::Right, "{}", self.tree.try_sh(&self.script).stderr);
    }

    /// `check` must give just the one `finding`, with each of `words` in it. Returns what the tools make of the project.
    #[track_caller]
    fn has(&self, finding: &str, words: &[&str]) -> Outcome {
        let report = self.tree.run("check -p .");
        assert_eq!(self.tree.check("-p ."), [finding], "{}", report.stdout);
        for word in words {
            report.says(word);
        }
        self.outcome()
    }
}
