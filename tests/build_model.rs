//! `check` on builds as their compilers see them.

mod freshness;
mod leftovers;
mod lookup;
mod steps;

use serde_json::{Value, json};

use crate::support::Tree;

const A: (&str, &str) = ("a.cppm", "export module a;\nexport int f() { return 0; }\n");
const B: (&str, &str) = ("b.cppm", "export module b;\nimport a;\nexport int g() { return f(); }\n");
const MAIN: (&str, &str) = ("main.cpp", "import b;\nint main() { return g(); }\n");

const CLANG: &str = "clang++-22 -std=c++20";
const GCC: &str = "g++ -std=c++20 -fmodules-ts -x c++";

impl Tree {
    /// Writes a database of the `commands`, each of which ends in its source.
    fn commands(&self, commands: &[String]) -> &Self {
        let entry = |command: &String| json!({"directory": self.root, "file": command.rsplit(' ').next(), "command": command});
        self.write("compile_commands.json", Value::from_iter(commands.iter().map(entry)).to_string())
    }

    /// Runs the `commands` in order, and returns whether the compiler accepted them all.
    fn accepts(&self, commands: &[String]) -> bool {
        self.try_sh(&commands.join("\n")).code == Some(0)
    }

    /// Writes a CMake project with the given targets, and configures it in `build`.
    fn configure(&self, targets: &str, options: &str) -> &Self {
        let start = "cmake_minimum_required(VERSION 3.28)\nproject(p CXX)\nset(CMAKE_CXX_STANDARD 20)\nset(CMAKE_EXPORT_COMPILE_COMMANDS ON)\n";
        self.edit("CMakeLists.txt", &format!("{start}{targets}\n"));
        self.sh(&format!(
            "cmake -B build {options} -DCMAKE_CXX_COMPILER_CLANG_SCAN_DEPS=$(command -v modscan)"
        ));
        self
    }
}

const WITH_CLANG: &str = "-G Ninja -DCMAKE_CXX_COMPILER=clang++-22";
const WITH_GCC_14: &str = "-G Ninja -DCMAKE_CXX_COMPILER=g++-14";

/// The CMake code of a library with public modules.
fn library(name: &str, sources: &str) -> String {
    format!("add_library({name})\ntarget_sources({name} PUBLIC FILE_SET CXX_MODULES FILES {sources})\n")
}
