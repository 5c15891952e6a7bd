//! `modscan compile`, with the real compilers.

mod adoption;
mod newest_gcc;
mod random;
mod refusals;
mod stores;

use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::support::{Run, Tree};

const CLANG: &str = "clang++-22 -std=c++20";
const GCC_12: &str = "g++ -std=c++20 -fmodules-ts";
const GCC_14: &str = "g++-14 -std=c++20 -fmodules-ts";

impl Tree {
    /// Compiles through the cache, which must succeed.
    #[track_caller]
    fn cached(&self, command: &str) -> Run {
        self.sh(&format!("modscan compile --verbose -- {command}"))
    }

    #[track_caller]
    fn misses(&self, command: &str) -> &Self {
        self.cached(command).complains("a miss, which is now stored");
        self
    }

    #[track_caller]
    fn hits(&self, command: &str) -> &Self {
        self.cached(command).complains(": a hit");
        self
    }

    /// The hits, the misses and the compilations that could not be cached.
    fn counts(&self) -> [u64; 3] {
        let stats = self.run("compile --stats --format json").ok().json();
        ["hits", "misses", "uncacheable"].map(|name| stats[name].as_u64().unwrap())
    }

    /// Every file of the tree, with the times in each .gcm blanked.
    fn contents(&self) -> BTreeMap<PathBuf, Vec<u8>> {
        let files = walkdir::WalkDir::new(&self.root)
            .into_iter()
            .map(Result::unwrap)
            .filter(|file| file.file_type().is_file());
        files
            .map(|file| (file.path().to_owned(), without_times(std::fs::read(file.path()).unwrap())))
            .collect()
    }

    #[track_caller]
    fn assert_contents(&self, expected: &BTreeMap<PathBuf, Vec<u8>>, context: &str) {
        let actual = self.contents();
        let differing: Vec<_> = expected
            .keys()
            .chain(actual.keys())
            .filter(|file| expected.get(*file) != actual.get(*file))
            .collect();
        assert!(differing.is_empty(), "{context}: {differing:?}");
    }

    /// Asserts that the command is stored, and that a hit then writes just what the compiler does.
    #[track_caller]
    fn restores(&self, command: &str) -> &Self {
        let before = self.contents();
        let real = self.sh(command);
        let expected = self.contents();
        let clean = || {
            expected
                .keys()
                .filter(|file| !before.contains_key(*file))
                .for_each(|file| std::fs::remove_file(file).unwrap())
        };
        assert!(expected.len() > before.len(), "{command} wrote nothing");

        clean();
        self.misses(command).assert_contents(&expected, command);
        clean();
        let hits = self.counts()[0];
        let restored = self.sh(&format!("modscan compile -- {command}"));
        assert_eq!((self.counts()[0], restored.stderr), (hits + 1, real.stderr), "{command}");
        self.assert_contents(&expected, command);
        self
    }
}

fn without_times(mut bytes: Vec<u8>) -> Vec<u8> {
    for label in ["\0buildtime: ", "\0localtime: "] {
        if let Some(start) = memchr::memmem::rfind(&bytes, label.as_bytes()) {
            bytes[start + label.len()..]
                .iter_mut()
                .take_while(|byte| **byte != 0)
                .for_each(|byte| *byte = b'0');
        }
    }
    bytes
}

fn modules() -> Tree {
    Tree::of_sources(&[
        ("h.hpp", "#pragma once\ninline int one() { return 1; }\n"),
        ("p.cppm", "export module a:p;\nexport inline constexpr int part = 1;\n"),
        ("a.cppm", "export module a;\nexport import :p;\nexport [[deprecated]] int old();\n"),
        ("impl.cpp", "module a;\nint old() { return part; }\n"),
        ("main.cpp", "import a;\nint main() { return old(); }\n"),
        ("unit.cpp", "import \"h.hpp\";\nint two() { return one() + 1; }\n"),
        ("plain.cpp", "#include <stddef.h>\n#include \"h.hpp\"\nint plain() { return one(); }\n"),
        ("c.c", "int c(void) { return 0; }\n"),
    ])
}

#[test]
fn every_kind_of_clangs_units_is_restored() {
    for compiler in ["clang++-16", "clang++-18", "clang++-19", "clang++-22"] {
        let cxx = format!("{compiler} -std=c++20 -g");
        let found = format!("{cxx} -fprebuilt-module-path=.");
        modules()
            .restores(&format!("{cxx} -fmodule-output=a-p.pcm -MD -c p.cppm"))
            .restores(&format!("{found} --precompile a.cppm -o a.pcm"))
            .restores(&format!("{found} -c a.pcm -o a.o"))
            .restores(&format!("{found} -MMD -MP -MF deps -c impl.cpp"))
            .restores(&format!("{cxx} -fmodule-file=a=a.pcm -fmodule-file=a:p=a-p.pcm -c main.cpp -o main.o"))
            .restores(&format!("{cxx} -fmodule-header -x c++-header h.hpp -o h.pcm"))
            .restores(&format!("{cxx} -fmodule-file=h.pcm -c unit.cpp"))
            .restores(&format!("{cxx} -fsanitize=address -c plain.cpp"))
            .restores(&format!("{cxx} -c -x c++-header h.hpp -o h.hpp.pch"))
            .restores(&format!("{cxx} -include-pch h.hpp.pch -c plain.cpp -o with-pch.o"));
    }
}

fn restores_gccs_units(cxx: &str) {
    modules()
        .restores(&format!("{cxx} -MD -x c++ -c p.cppm"))
        .restores(&format!("{cxx} -fmodule-only -x c++ -c a.cppm"))
        .restores(&format!("{cxx} -MMD -MP -MF deps -c impl.cpp"))
        .restores(&format!("{cxx} -g -c main.cpp -o main.o"))
        .restores(&format!("{cxx} -c plain.cpp"))
        .restores(&format!("{cxx} -x c++-header h.hpp"))
        .restores(&format!("{cxx} -c unit.cpp"))
        .restores(&format!("{cxx} -x c++-system-header initializer_list"));

    let mapped = format!("{cxx} -fmodule-mapper=map");
    modules()
        .write("map", "$root out\na:p 1.gcm\na 2.gcm\n./h.hpp 3.gcm\n")
        .restores(&format!("{mapped} -x c++ -c p.cppm"))
        .restores(&format!("{mapped} -x c++ -c a.cppm"))
        .restores(&format!("{mapped} -c main.cpp"))
        .restores(&format!("{mapped} -fmodule-header h.hpp"))
        .restores(&format!("{mapped} -c unit.cpp"));
}

#[test]
fn every_kind_of_gccs_units_is_restored() {
    [GCC_12, GCC_14].into_iter().for_each(restores_gccs_units);
    modules()
        .restores(&format!("{GCC_14} -MD -fdeps-format=p1689r5 -x c++ -c p.cppm -o p.cppm.o"))
        .restores("gcc -c c.c");
}

#[test]
fn an_indirect_import_counts_however_it_is_found() {
    for (cxx, provide) in [
        (format!("{CLANG} -fprebuilt-module-path=absent -fprebuilt-module-path=."), "-fmodule-output"),
        (format!("{CLANG} -fmodule-file=a=a.pcm -fmodule-file=b=b.pcm @more"), "-fmodule-output"),
        (GCC_14.to_owned(), "-x c++"),
        (format!("{GCC_12} -fmodule-mapper=map"), "-x c++"),
    ] {
        let tree = Tree::of_sources(&[
            ("b.cppm", "export module b;\nexport import a;\n"),
            ("main.cpp", "import b;\nint main() { return value; }\n"),
            ("map", "a one.gcm\nb two.gcm\n"),
            ("more", "-w"),
        ]);
        for value in [1, 2, 1] {
            tree.write("a.cppm", format!("export module a;\nexport inline constexpr int value = {value};\n"));
            for unit in [&format!("{provide} -c a.cppm"), &format!("{provide} -c b.cppm"), "-c main.cpp"] {
                tree.cached(&format!("{cxx} {unit}"));
            }
            tree.try_sh("g++ a.o b.o main.o && ./a.out").exits(value);
        }
        assert_eq!(tree.counts(), [3, 6, 0], "{cxx}");
    }
}

#[test]
fn all_that_decides_the_result_is_in_the_key() {
    let tree = Tree::of_sources(&[
        ("late/h.hpp", "int late;\n"),
        ("early/.keep", ""),
        ("flags", "-DA=1"),
        ("main.cpp", "#include <h.hpp>\n#if __has_include(<extra.hpp>)\nint extra;\n#endif\n"),
    ]);
    tree.script("cxx", "exec g++-14 \"$@\"");
    let command = "./cxx @flags -Iearly -isystem late -MMD -c main.cpp";
    tree.misses(command).hits(command);

    for change in [
        "echo 'int LATE;' > new; touch -r late/h.hpp new; mv new late/h.hpp",
        "echo 'int early;' > early/h.hpp",
        "touch late/extra.hpp",
        "echo -DA=2 > flags",
        "sed -i 's/g++-14/g++/' cxx",
    ] {
        tree.sh(change);
        tree.misses(command).hits(command);
    }
    for variable in ["CPATH=early", "SOURCE_DATE_EPOCH=1", "LC_ALL=POSIX"] {
        tree.sh(&format!("{variable} modscan compile -v -- {command}")).complains("a miss");
    }
    tree.sh(&format!("touch main.cpp; UNRELATED=1 modscan compile -v -- {command}")).complains("a hit");
}

#[test]
fn the_compilers_own_programs_are_in_the_key() {
    let tree = Tree::of_sources(&[("main.cpp", "int a;\n")]);
    let command = "g++ -Bbin/ -c main.cpp";
    tree.script("bin/as", "exec /usr/bin/as \"$@\"").misses(command).hits(command);
    tree.script("bin/as", "exec /usr/bin/as --defsym b=1 \"$@\"").misses(command);
}

#[test]
fn the_source_of_an_import_is_in_the_key() {
    // Both sources give the same .pcm. Clang counts the lines when it instantiates the template.
    let tree = Tree::of_sources(&[("main.cpp", "import a;\nint main() { return line<int>(); }\n")]);
    for (comment, line) in [("/* */", 3), ("/*\n*/", 4)] {
        let function = "export template <class T> int line(int at = 0) { return at + __builtin_LINE() + sizeof(T) - 4; }";
        tree.write("a.cppm", format!("export module a;\n{comment}\n{function}\n"));
        tree.misses(&format!("{CLANG} -fmodule-output -c a.cppm"))
            .misses(&format!("{CLANG} -fmodule-file=a=a.pcm -c main.cpp"));
        tree.try_sh("g++ a.o main.o && ./a.out").exits(line);
    }
}

#[test]
fn a_header_unit_or_a_precompiled_header_that_takes_the_place_of_an_include_is_in_the_key() {
    for (cxx, build) in [(GCC_14, "-x c++-header h.hpp"), ("g++", "-x c++-header h.hpp -o h.hpp.gch")] {
        let tree = Tree::of_sources(&[("main.cpp", "#include \"h.hpp\"\nint main() { return value; }\n")]);
        for value in [1, 2] {
            // The header is put back, so only what was built from it differs.
            tree.write("h.hpp", format!("constexpr int value = {value};\n"))
                .misses(&format!("{cxx} {build}"));
            tree.write("h.hpp", "constexpr int value = 0;\n").misses(&format!("{cxx} -c main.cpp"));
            tree.try_sh("g++ main.o && ./a.out").exits(value);
        }
    }
}

#[test]
fn messages_have_colours_where_the_compiler_would_give_them() {
    for cxx in [CLANG, GCC_14] {
        let tree = Tree::of_sources(&[("main.cpp", "#warning careful\n")]);
        let on_terminal = format!("TERM=xterm script -qec 'modscan compile -- {cxx} -c main.cpp' /dev/null");
        for _ in 0..2 {
            tree.sh(&on_terminal).says("\x1b[").says("careful");
            assert!(!tree.cached(&format!("{cxx} -c main.cpp")).complains("careful").stderr.contains('\x1b'));
            tree.cached(&format!("{cxx} -fdiagnostics-color=always -c main.cpp")).complains("\x1b[");
        }
        assert_eq!(tree.counts(), [3, 3, 0]);
    }
}

#[test]
fn the_standard_module_is_shared_between_folders_unless_its_object_names_one() {
    // A small stand-in for the library's source keeps this quick. The real one is built in `adoption`.
    for (cxx, provide) in [(CLANG, "-w -fmodule-output"), (GCC_14, "-x c++")] {
        let tree = Tree::of_sources(&[("std.cppm", "export module std;\nexport int f() { return 1; }\n")]);
        let line = |dir: &str, launcher: &str, flags: &str| {
            format!(
                "mkdir -p {dir}; cd {dir}; {launcher} {cxx} {flags} {provide} -c {}",
                tree.path("std.cppm").display()
            )
        };
        let second = "the-second-folder-has-a-longer-name";
        tree.sh(&line("first", "modscan compile --", "-MD"));
        tree.sh(&line(second, "modscan compile -v --", "-MD")).complains("a hit");
        let restored = tree.contents();
        tree.sh(&line(second, "", "-MD"));
        tree.assert_contents(&restored, cxx);

        tree.sh(&line("first", "modscan compile --", "-g"));
        tree.sh(&line(second, "modscan compile -v --", "-g")).complains("a miss");
    }
}
