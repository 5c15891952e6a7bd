//! What only GCC 15 and later can build. tests/newest-gcc installs those and runs these tests.

use super::configure;
use crate::clang_gcc_read::compilers;
use crate::support::Tree;

/// The GCCs under test, from version `oldest` on. There must be one.
fn gccs_from(oldest: u32) -> Vec<String> {
    let is_new =
        |name: &String| name.strip_prefix("g++-").and_then(|version| version.parse().ok()) >= Some(oldest);
    let found: Vec<String> = compilers().into_iter().filter(is_new).collect();
    assert!(!found.is_empty(), "MODSCAN_TEST_COMPILERS names no GCC {oldest} or later; run tests/newest-gcc");
    found
}

fn importing_std() -> Tree {
    let tree = Tree::of_example("make");
    tree.write("src/main.cpp", "import std;\nimport answer;\nint main() { return std::max(answer(), 1); }\n");
    tree
}

#[test]
#[ignore = "tests/newest-gcc runs it"]
fn import_std_builds_with_ninja() {
    for compiler in gccs_from(15) {
        let tree = importing_std();
        tree.write("src/compat.cpp", "import std.compat;\nsize_t length() { return strlen(\"\"); }\n");
        tree.sh(&format!("modscan ninja src -o build/build.ninja --link app -- {compiler} -std=c++23"));
        tree.settles("ninja -C build").try_sh("build/app").exits(42);
        tree.is_quiet("build");
    }
}

#[test]
#[ignore = "tests/newest-gcc runs it"]
fn import_std_builds_with_make() {
    for compiler in gccs_from(15) {
        let tree = importing_std();
        tree.settles(&format!("make CXX={compiler} CXXFLAGS=-std=c++23")).try_sh("./app").exits(42);
        tree.is_quiet("gcm.cache");
    }
}

#[test]
#[ignore = "tests/newest-gcc runs it"]
fn import_std_builds_with_cmake() {
    let lists = "cmake_minimum_required(VERSION 4.0)\nproject(p CXX)\n\
        set(CMAKE_CXX_STANDARD 23)\nset(CMAKE_CXX_MODULE_STD ON)\nset(CMAKE_EXPORT_COMPILE_COMMANDS ON)\n\
        find_package(Modscan REQUIRED)\nmodscan_enable()\nadd_executable(app src/main.cpp)\n\
        target_sources(app PRIVATE FILE_SET CXX_MODULES FILES src/answer.cppm src/tens.cppm)\n";
    for compiler in gccs_from(15) {
        let tree = importing_std();
        tree.write("CMakeLists.txt", lists).sh(&configure(&compiler));
        tree.settles("ninja -C build").try_sh("build/app").exits(42);
        tree.is_quiet("build -p build");
    }
}

#[test]
#[ignore = "tests/newest-gcc runs it"]
fn the_reflection_example_builds_and_its_flag_is_judged_as_gcc_judges_it() {
    for compiler in gccs_from(16) {
        let tree = Tree::of_example("reflection");
        tree.sh(&configure(&compiler));
        assert_eq!(tree.settles("ninja -C build").sh("build/app").stdout, "id=7\nbalance=42\n");
        tree.is_quiet("build -p build");

        // `check` must give the compiler's verdict, whichever side has the flag.
        for (provider, importer) in [("-freflection", ""), ("", "-freflection")] {
            let tree = Tree::of_sources(&[("m.cpp", "export module m;\n"), ("main.cpp", "import m;\n")]);
            let line = |flag: &str, file: &str| format!("{compiler} -std=c++26 -fmodules {flag} {file}");
            tree.sh(&line(provider, "-c m.cpp"));
            let is_refused = tree.try_sh(&line(importer, "-c main.cpp")).code != Some(0);

            tree.database(&[line(importer, "main.cpp")]);
            let report = tree.run("check gcm.cache -p .");
            report.exits(i32::from(is_refused));
            if is_refused {
                report.says("error[option-mismatch]").says("-freflection");
            }
        }
    }
}
