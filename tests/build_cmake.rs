//! The CMake package.

mod header_units;
mod newest_gcc;

use crate::support::builds::COMPILERS;
use crate::support::{Run, Tree};

/// Installs the package under a prefix whose name needs quoting in a shell and in Ninja.
const SETUP: &str =
    "modscan setup --prefix '../my $prefix' > ../advice; PREFIX=$(cd '../my $prefix' && pwd);";

fn configure(compiler: &str) -> String {
    format!(
        "{SETUP} cmake -S . -B build -G Ninja -DCMAKE_CXX_COMPILER={compiler} \"-DCMAKE_PREFIX_PATH=$PREFIX\""
    )
}

#[test]
fn the_example_builds_with_each_compiler_and_cmake() {
    for (compiler, cmake) in
        COMPILERS.into_iter().flat_map(|compiler| [(compiler, "oldest"), (compiler, "newest")])
    {
        let tree = Tree::named("a b é").with_example("cmake");
        let sh = |line: &str| Run::of(&mut tree.shell(cmake, line));
        sh(&configure(compiler)).ok().says("modscan: scanning C++ modules with");
        sh("ninja -C build modscan_check modscan_graph").ok().says("0 errors, 0 warnings");
        assert_eq!(sh("build/app").stdout, "42\n");
        assert!(tree.read("build/modules.html").contains("geo:shapes"));
        sh("ninja -C build").says("no work to do");
        sh("ctest --test-dir build").ok();
        sh("echo 'import absent;' >> numbers.cppm; ctest --test-dir build --output-on-failure")
            .exits(8)
            .says("numbers.cppm changed after");
    }
}

/// The example as it would be if it knew nothing of modscan.
fn unedited() -> Tree {
    let tree = Tree::of_example("cmake");
    let lists: String = tree
        .read("CMakeLists.txt")
        .lines()
        .filter(|line| !line.contains("odscan"))
        .map(|line| format!("{line}\n"))
        .collect();
    tree.write("CMakeLists.txt", lists);
    tree
}

#[test]
fn one_flag_is_enough() {
    let inject = "\"-DCMAKE_PROJECT_INCLUDE=$PREFIX/lib/cmake/Modscan/ModscanInject.cmake\"";
    for (compiler, flag, cmake) in [
        ("clang++-22", "-DCMAKE_CXX_COMPILER_CLANG_SCAN_DEPS=$(command -v modscan)", "oldest"),
        ("clang++-22", "-DCMAKE_CXX_COMPILER_CLANG_SCAN_DEPS=$(command -v modscan)", "newest"),
        ("g++", inject, "newest"),
    ] {
        let tree = unedited();
        let line = format!(
            "{SETUP} cmake -S . -B build -G Ninja -DCMAKE_CXX_COMPILER={compiler} {flag}; ninja -C build -v; build/app"
        );
        let run = Run::of(&mut tree.shell(cmake, &line)).ok();
        assert!(
            run.stdout.contains("/modscan\" ")
                && run.stdout.ends_with("42\n")
                && !run.stdout.contains("clang-scan-deps")
        );
    }
}

#[test]
fn msvc_keeps_its_own_scanner() {
    let script = "find_package(Modscan REQUIRED)\nset(CMAKE_CXX_COMPILER_LOADED 1)\nset(CMAKE_CXX_COMPILER_ID MSVC)\n\
        set(CMAKE_CXX_SCANDEP_SOURCE own)\nmodscan_enable()\nmessage(STATUS \"rule: ${CMAKE_CXX_SCANDEP_SOURCE}\")";
    let tree = Tree::of_sources(&[(
        "CMakeLists.txt",
        &format!(
            "cmake_minimum_required(VERSION 3.28)\nproject(p NONE)\n{script}\nunset(CMAKE_CXX_COMPILER_LOADED)"
        ),
    )]);
    tree.sh(&configure("none")).says("leaving the scanner of MSVC in place").says("rule: own");
}

#[test]
fn prebuilt_modules_are_imported_refreshed_and_refused() {
    for (compiler, precompile) in [
        ("clang++-22", "clang++-22 -c -fmodule-output ../answer.cppm"),
        ("g++", "g++ -fmodules-ts -c -x c++ ../answer.cppm"),
    ] {
        let tree = Tree::of_example("prebuilt");
        let prebuild = |flags: &str| tree.sh(&format!("mkdir -p bmis; cd bmis; {precompile} {flags}"));
        prebuild("-std=c++20");
        tree.sh(&configure(compiler));
        assert!(tree.sh("ninja -C build; build/app").stdout.ends_with("42\n"));
        tree.edit("answer.cppm", &tree.read("answer.cppm").replace("42", "43"));
        prebuild("-std=c++20");
        assert!(tree.sh("ninja -C build; build/app").stdout.ends_with("43\n"));
        tree.sh("ninja -C build").says("no work to do");
        prebuild("-std=c++23");
        tree.try_sh("ninja -C build").exits(1).complains("error[dialect-mismatch]");
    }
    let tree = Tree::of_example("prebuilt");
    tree.sh("mkdir bmis; clang++-22 -std=c++20 --target=aarch64-linux-gnu -c -fmodule-output answer.cppm -o bmis/answer.o");
    tree.try_sh(&configure("clang++-22")).exits(1).complains("error[arch-mismatch]");
}

#[test]
fn the_package_confirms_the_programs_capabilities() {
    let tree = Tree::of_sources(&[(
        "CMakeLists.txt",
        "cmake_minimum_required(VERSION 3.28)\nproject(p NONE)\nfind_package(Modscan 0.1 REQUIRED)",
    )]);
    tree.sh("modscan setup --prefix p");
    let info = tree.read("p/bin/modscan.stdinfo");
    let find = || tree.try_sh("cmake -S . -B build -G Ninja -DCMAKE_PREFIX_PATH=$PWD/p");
    for (versions, code) in
        [(r#""(1.0.0,2]""#, 1), (r#"["0.5", "[0.9,1.1)"]"#, 0), (r#""1""#, 0), (r#""[2]""#, 1)]
    {
        tree.write(
            "p/bin/modscan.stdinfo",
            info.replace(r#"sources": "[1.0.0]""#, &format!("sources\": {versions}")),
        );
        find().exits(code);
    }
    find().complains("needs the capability modscan.read.sources");
    tree.remove("p/bin/modscan.stdinfo");
    find().ok();
}

#[test]
fn setup_writes_everything_and_says_what_to_add() {
    let tree = Tree::new();
    tree.run("setup --prefix p").ok().says("find_package(Modscan REQUIRED)").says("-DCMAKE_PROJECT_INCLUDE=");
    assert_eq!(tree.sh("p/bin/modscan --std-info").stdout, tree.read("p/bin/modscan.stdinfo"));
    assert!(tree.read("p/share/man/man1/modscan-check.1").contains(r"\-\-expect\-arch"));
    assert!(tree.read("p/lib/cmake/Modscan/ModscanConfigVersion.cmake").contains(concat!(
        "VERSION ",
        env!("CARGO_PKG_VERSION"),
        ")"
    )));
    tree.sh("bash -n p/share/bash-completion/completions/modscan; p/bin/modscan setup --prefix p; test -s p/share/man/man1/modscan.1");
}

/// A project of `lists` that is configured with the package injected.
fn injected(compiler: &str, lists: &str, options: &str) -> (Tree, String) {
    let start = "cmake_minimum_required(VERSION 3.28)\nproject(p CXX)\nset(CMAKE_CXX_STANDARD 20)\n";
    let inject = "\"-DCMAKE_PROJECT_INCLUDE=$PREFIX/lib/cmake/Modscan/ModscanInject.cmake\"";
    let tree = Tree::of_sources(&[("CMakeLists.txt", &format!("{start}{lists}"))]);
    (tree, format!("{} {inject} {options}", configure(compiler)))
}

const APP: &str =
    "add_executable(app main.cpp)\ntarget_sources(app PRIVATE FILE_SET CXX_MODULES FILES m.cppm)\n";

#[test]
fn a_project_and_its_try_compile_are_scanned_as_they_are_compiled() {
    let tries = "set(CMAKE_CXX_SCAN_FOR_MODULES ON)\n\
        try_compile(works SOURCES ${CMAKE_SOURCE_DIR}/main.cpp SOURCES_TYPE CXX_MODULE SOURCES ${CMAKE_SOURCE_DIR}/m.cppm)\n\
        message(STATUS \"works: ${works}\")\n";
    // Clang 18 is installed without its clang-scan-deps.
    for (compiler, cmake) in
        [("g++", "oldest"), ("g++", "newest"), ("g++-14", "newest"), ("clang++-18", "newest")]
    {
        let (tree, configure) = injected(compiler, &format!("{tries}{APP}"), "");
        tree.write("m.cppm", "export module m;\nexport int f() { return 0; }\n");
        tree.write(
            "main.cpp",
            "#if __cpp_modules || __clang__\nimport m;\n#endif\nint main() { return f(); }\n",
        );
        Run::of(&mut tree.shell(cmake, &format!("{configure}; ninja -C build; build/app")))
            .ok()
            .says("works: TRUE");
    }
}

#[test]
fn the_injected_package_turns_the_database_on_unless_the_user_turns_it_off() {
    for (options, exists) in [("", true), ("-DCMAKE_EXPORT_COMPILE_COMMANDS=OFF", false)] {
        let (tree, configure) = injected("g++", APP, options);
        tree.write("m.cppm", "export module m;\n").write("main.cpp", "import m;\n").sh(&configure);
        assert_eq!(tree.path("build/compile_commands.json").exists(), exists);
    }
}

#[test]
fn a_module_imports_a_prebuilt_header_unit() {
    let options = "target_compile_options(app PRIVATE -fmodule-file=${CMAKE_SOURCE_DIR}/h.pcm)\n";
    let (tree, configure) = injected("clang++-22", &format!("{APP}{options}"), "");
    tree.write("h.h", "inline int h() { return 3; }\n")
        .write("m.cppm", "export module m;\nimport \"h.h\";\nexport int f() { return h(); }\n")
        .write("main.cpp", "import m;\nint main() { return f(); }\n");

    tree.sh(&format!("clang++-22 -std=gnu++20 -x c++-header -fmodule-header $PWD/h.h -o h.pcm; {configure}"));
    tree.settles("ninja -C build").try_sh("build/app").exits(3);
}
