//! A small set of modules, compiled by hand with Clang or GCC.

use super::Tree;

/// Each file's stem and text, in an order in which they can be compiled.
const SOURCES: [(&str, &str); 5] = [
    ("a", "module;\n#include \"h.hpp\"\nexport module a;\nexport int one() { return ONE; }\n"),
    ("b-p", "export module b:p;\nimport a;\n"),
    ("b-i", "module b:i;\n"),
    ("b", "export module b;\nexport import :p;\nimport :i;\n"),
    ("c", "export module c;\nimport b;\nexport import a;\n"),
];

impl Tree {
    /// Compiles `src/NAME.cppm` into `out`.
    pub fn compile(&self, compiler: &str, name: &str, flags: &str) {
        let how = match compiler.starts_with("g++") {
            true => "-fmodules-ts -x c++".to_owned(),
            false => format!("-fprebuilt-module-path=. -fmodule-output={name}.pcm"),
        };
        self.sh(&format!(
            "mkdir -p out; cd out; {compiler} -std=c++20 -w {flags} {how} -c ../src/{name}.cppm"
        ));
    }

    /// All of the modules, with their sources in `src` and their BMIs under `out`.
    pub fn of_built_modules(compiler: &str) -> Self {
        // `b` imports an internal partition on purpose, so that the readers meet one.
        let settings = "allow = ['internal-partition']\n";
        let tree = Self::of_sources(&[("src/h.hpp", "#define ONE 1\n"), ("modscan.toml", settings)]);
        for (name, text) in SOURCES {
            tree.write(format!("src/{name}.cppm"), text).compile(compiler, name, "");
        }
        tree
    }
}

/// Where [`Tree::compile`] puts the BMI of `src/NAME.cppm`.
pub fn bmi(compiler: &str, name: &str) -> String {
    if compiler.starts_with("g++") { format!("out/gcm.cache/{name}.gcm") } else { format!("out/{name}.pcm") }
}
