//! Random changes to a small project, after each of which every hit must equal a real compilation.

use super::{CLANG, GCC_12, GCC_14};
use crate::support::Tree;
use crate::support::random::{Random, setting};

const UNITS: [&str; 5] = ["a-p.cppm", "a.cppm", "b.cppm", "main.cpp", "plain.cpp"];

/// Each choice has few values, so that earlier states come back and hit.
#[derive(Debug, Default, Clone)]
struct State {
    header: usize,
    part: usize,
    body: usize,
    comment: usize,
    flags: usize,
    is_shadowed: bool,
    has_option: bool,
    warns: bool,
}

impl State {
    fn change(&mut self, random: &mut Random) {
        match random.below(8) {
            0 => self.header ^= 1,
            1 => self.part ^= 1,
            2 => self.body ^= 1,
            3 => self.comment = random.below(3),
            4 => self.flags = random.below(3),
            5 => self.is_shadowed ^= true,
            6 => self.has_option ^= true,
            _ => self.warns ^= true,
        }
    }

    fn write(&self, tree: &Tree) {
        let Self { header, part, body, .. } = self;
        // All the comments have one length, and one of them has another number of lines.
        let comment = ["/* one */", "/* two */", "/*\none */"][self.comment];
        let mark = if self.warns { "[[deprecated]]" } else { "/* is fine. */" };
        let files = [
            ("src/late/h.hpp", Some(format!("#pragma once\nconstexpr int header = {header} + EXTRA;\n"))),
            ("src/early/h.hpp", self.is_shadowed.then(|| "#pragma once\nconstexpr int header = 7;\n".to_owned())),
            ("src/early/option.hpp", self.has_option.then(String::new)),
            ("src/a-p.cppm", Some(format!("export module a:p;\nexport inline constexpr int part = {part};\n"))),
            ("src/a.cppm", Some(format!(
                "module;\n#include <h.hpp>\nexport module a;\nexport import :p;\n{comment}\n\
                 export template <class T> {mark} int line() {{ return __builtin_LINE() + sizeof(T); }}\n\
                 export int body() {{ return {body} + header; }}\n"
            ))),
            ("src/b.cppm", Some("export module b;\nexport import a;\nexport inline int twice() { return 2 * part; }\n".to_owned())),
            ("src/main.cpp", Some("import b;\nint main() { return twice() + body() + line<char>(); }\n".to_owned())),
            ("src/plain.cpp", Some("#include <h.hpp>\n#if __has_include(<option.hpp>)\nint option;\n#endif\nint plain = header;\n".to_owned())),
        ];
        for (path, text) in files {
            match text {
                Some(text) if std::fs::read(tree.path(path)).is_ok_and(|old| old == text.as_bytes()) => {}
                Some(text) => drop(tree.write(path, text)),
                None => drop(std::fs::remove_file(tree.path(path))),
            }
        }
    }

    fn command(&self, cxx: &str, unit: &str) -> String {
        let stem = unit.split('.').next().unwrap();
        let modules = match cxx.starts_with("clang") {
            true if unit.ends_with('m') => "-fprebuilt-module-path=. -fmodule-output",
            true => "-fprebuilt-module-path=.",
            false => "-x c++",
        };
        let flags = ["-DEXTRA=0", "-DEXTRA=1", "-DEXTRA=0 -O2"][self.flags];
        format!("{cxx} {flags} -I../src/early -I../src/late -MD {modules} -c ../src/{unit} -o {stem}.o")
    }
}

pub(super) fn run(cxx: &str, seed: u64) {
    for debug in ["", "-g"] {
        let mut random = Random::new(seed + debug.len() as u64 + setting("MODSCAN_TEST_SEED", 0));
        let (tree, cxx) = (Tree::new(), format!("{cxx} {debug}"));
        let mut history = vec![State::default()];
        for step in 0..setting("MODSCAN_TEST_CACHE_STEPS", 8) {
            let mut state = history.last().unwrap().clone();
            match random.below(6) {
                0 => drop(tree.sh("rm -rf out")),
                1 | 2 => state = history[random.below(history.len())].clone(),
                _ => state.change(&mut random),
            }
            state.write(&tree);

            for unit in UNITS {
                let command = state.command(&cxx, unit);
                let hits = tree.counts()[0];
                let cached = tree.sh(&format!("mkdir -p out; cd out; modscan compile -- {command}"));
                if tree.counts()[0] > hits {
                    let restored = tree.contents();
                    let real = tree.sh(&format!("cd out; {command}"));
                    let context = format!("step {step}, {state:?}, {command}");
                    assert_eq!(cached.stderr, real.stderr, "{context}");
                    tree.assert_contents(&restored, &context);
                }
            }
            history.push(state);
        }
        let [hits, misses, uncacheable] = tree.counts();
        assert!(hits > 0 && misses > 0 && uncacheable == 0, "{cxx}: {hits} {misses} {uncacheable}");
    }
}

#[test]
fn every_hit_equals_a_compilation_by_clang() {
    run(CLANG, 1);
}

#[test]
fn every_hit_equals_a_compilation_by_gcc_12() {
    run(GCC_12, 11);
}

#[test]
fn every_hit_equals_a_compilation_by_gcc_14() {
    run(GCC_14, 21);
}
