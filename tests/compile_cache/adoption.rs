//! Turning the cache on in CMake, Ninja and Make, and the warnings where another cache is used without it.

use super::{CLANG, GCC_12, GCC_14};
use crate::support::{Run, Tree};

/// The prefix's name needs quoting in a shell and in Ninja.
const CONFIGURE: &str = "modscan setup --prefix '../my $prefix' > ../advice; PREFIX=$(cd '../my $prefix' && pwd); \
    cmake -S . -B build -G Ninja \"-DCMAKE_PROJECT_INCLUDE=$PREFIX/lib/cmake/Modscan/ModscanInject.cmake\" \
    \"-DCMAKE_PREFIX_PATH=$PREFIX\"";

fn project(more: &str) -> Tree {
    let lists = format!(
        "cmake_minimum_required(VERSION 3.28)\nproject(p CXX)\nset(CMAKE_CXX_STANDARD 20)\nadd_library(a)\n\
         target_sources(a PUBLIC FILE_SET CXX_MODULES FILES a.cppm)\nadd_executable(app main.cpp)\n\
         target_link_libraries(app a)\n{more}\n"
    );
    Tree::of_sources(&[
        ("CMakeLists.txt", &lists),
        ("a.cppm", "export module a;\nexport inline constexpr int value = 1;\n"),
        ("main.cpp", "import a;\nint main() { return value; }\n"),
    ])
}

/// Builds twice from nothing. The second time must hit for each compilation, and leave the build settled.
#[track_caller]
fn rebuilds_from_cache(tree: &Tree, sh: impl Fn(&str) -> Run, clean: &str) -> u64 {
    sh("ninja -C build").ok();
    let [hits, misses, _] = tree.counts();
    sh(&format!("{clean}; ninja -C build; ninja -C build")).ok().says("no work to do");
    assert_eq!(tree.counts(), [2 * hits + misses, misses, 0]);
    misses
}

#[test]
fn one_flag_is_enough_for_cmake() {
    for (compiler, cmake, launcher) in [
        ("clang++-22", "newest", "ccache"),
        ("clang++-22", "oldest", ""),
        ("g++", "oldest", "ccache"),
        ("g++-14", "newest", ""),
    ] {
        // The newest CMake builds the BMI once more for a consumer with this flag.
        let tree = project("target_compile_options(app PRIVATE -fno-omit-frame-pointer)");
        let sh = |line: &str| Run::of(&mut tree.shell(cmake, line));
        let flags = format!(
            "-DCMAKE_CXX_COMPILER={compiler} -DCMAKE_CXX_COMPILER_LAUNCHER={launcher} -DMODSCAN_COMPILE_CACHE=ON"
        );
        assert_eq!(sh(&format!("{CONFIGURE} {flags}")).ok().stderr, "");

        let compiles = rebuilds_from_cache(&tree, sh, "ninja -C build -t clean");
        assert_eq!(compiles, if cmake == "newest" { 3 } else { 2 });
        assert_eq!(tree.stored_bytes() == 0, launcher == "ccache");
        tree.is_quiet("build -p build");

        tree.edit("a.cppm", "export module a;\nexport inline constexpr int value = 2;\n");
        sh("ninja -C build; build/app").exits(2);
    }
}

#[test]
fn the_cache_goes_behind_other_launchers_of_cmake() {
    for more in [
        "set_target_properties(a app PROPERTIES CXX_CLANG_TIDY true CXX_COMPILER_LAUNCHER ccache)",
        "set_target_properties(a app PROPERTIES CXX_CLANG_TIDY true)",
        "set_property(DIRECTORY PROPERTY RULE_LAUNCH_COMPILE ccache)",
        "set_target_properties(a app PROPERTIES CXX_COMPILER_LAUNCHER \"${CMAKE_COMMAND};-E;env;CCACHE_COMPRESS=1;ccache\")",
    ] {
        let tree = project(more);
        tree.sh(&format!("{CONFIGURE} -DCMAKE_CXX_COMPILER=clang++-22"))
            .complains_if(more.contains("ccache"), "old objects");
        tree.sh("cmake build -DMODSCAN_COMPILE_CACHE=ON");
        assert_eq!(
            rebuilds_from_cache(&tree, |line| tree.try_sh(line), "ninja -C build -t clean"),
            2,
            "{more}"
        );
        tree.is_quiet("build -p build");
    }
}

#[test]
fn header_units_are_cached_in_cmake() {
    for compiler in ["clang++-22", "g++-14"] {
        let tree = project("modscan_header_units(app HEADERS h.hpp)");
        tree.write("h.hpp", "#define MORE 2\n")
            .write("main.cpp", "import a;\nimport \"h.hpp\";\nint main() { return value + MORE; }\n");
        let configure = format!(
            "{CONFIGURE} -DCMAKE_CXX_COMPILER={compiler} -DMODSCAN_COMPILE_CACHE=ON -DCMAKE_CXX_COMPILER_LAUNCHER=ccache"
        );
        tree.sh(&configure);
        assert!(
            rebuilds_from_cache(&tree, |line| tree.try_sh(line), &format!("rm -r build; {configure}")) >= 3
        );

        tree.edit("h.hpp", "#define MORE 4\n").try_sh("ninja -C build; build/app").exits(5);
    }
}

#[test]
fn modscan_ninja_keeps_a_launcher_as_the_store_or_says_that_it_does_not() {
    let tree = project("");
    let generate = |option: &str, launcher: &str| {
        tree.sh(&format!(
            "modscan ninja a.cppm main.cpp -o build/build.ninja --link app {option} -- {launcher} {CLANG}"
        ))
        .stderr
    };
    assert!(
        generate("", "ccache")
            .contains("the launcher `ccache` is left out, since it may not see BMIs; with --compile-cache")
    );
    assert!(generate("--compile-cache", "distcc").contains("the launcher `distcc` is left out"));
    assert_eq!(generate("", "") + &generate("--compile-cache", "ccache"), "");

    assert_eq!(rebuilds_from_cache(&tree, |line| tree.try_sh(line), "ninja -C build -t clean"), 2);
    assert_eq!(tree.stored_bytes(), 0);
    tree.try_sh("build/app").exits(1);
}

#[test]
fn the_real_standard_module_is_built_once_for_two_folders() {
    let tree = Tree::of_sources(&[("src/main.cpp", "import std;\nint main() { return std::max(3, 4); }\n")]);
    for folder in ["debug", "other"] {
        let generate = format!(
            "modscan ninja src -o {folder}/build.ninja --compile-cache -- clang++-22 -std=c++23 -stdlib=libc++"
        );
        tree.sh(&format!("{generate}; ninja -C {folder}"));
    }
    assert_eq!(tree.counts(), [1, 3, 0]);
}

#[test]
fn the_make_example_compiles_through_the_cache() {
    for compiler in ["clang++-22", "g++"] {
        let tree = Tree::of_example("make");
        let make = format!("make -j2 CXX={compiler}");
        tree.sh(&format!("{make}; rm -rf app src/*.o src/*.pcm gcm.cache"));
        let [_, misses, _] = tree.counts();
        tree.settles(&make).sh("./app");
        assert!(misses > 1 && tree.counts() == [misses, misses, 0], "{:?}", tree.counts());
    }
}

#[test]
fn a_cache_is_called_unsafe_just_where_it_gives_a_wrong_program() {
    let sccache =
        "export SCCACHE_DIR=$PWD/../sccache SCCACHE_SERVER_UDS=$PWD/../socket SCCACHE_IDLE_TIMEOUT=60";
    let mut verdicts = Vec::new();
    for launcher in ["ccache", "sccache", "modscan compile -- ccache", ""] {
        for (cxx, provide, import) in [
            (CLANG, "-fmodule-output=a.pcm", "-fmodule-file=a=a.pcm"),
            (CLANG, "-fmodule-output=a.pcm", "-fprebuilt-module-path=."),
            (GCC_12, "-x c++", ""),
            (&format!("{GCC_14} -MD -fdeps-format=p1689r5"), "-x c++", ""),
        ] {
            let tree = project("");
            let edges = format!(
                "rule run\n  command = $line\nbuild a.o: run a.cppm\n  line = {launcher} {cxx} {provide} -c a.cppm -o a.o\n\
                 build main.o: run main.cpp | a.o\n  line = {launcher} {cxx} {import} -c main.cpp -o main.o\n"
            );
            let entry = |file: &str, flags: &str| {
                let command = format!("{cxx} {flags} -c {file} -o {}.o", file.split('.').next().unwrap());
                serde_json::json!({"directory": tree.root, "file": file, "command": command})
            };
            tree.write("build.ninja", edges);
            tree.write(
                "compile_commands.json",
                serde_json::json!([entry("a.cppm", provide), entry("main.cpp", import)]).to_string(),
            );

            let edit = "sed -i 's/= 1/= 22/' a.cppm";
            let line = format!(
                "{sccache}; ninja; sleep 0.02; {edit}; ninja; sccache --stop-server || true; g++ a.o main.o; ./a.out"
            );
            let is_wrong = tree.try_sh(&line).code != Some(22);
            let report = tree.sh("modscan check . -p .").stdout;
            assert_eq!(
                report.contains("warning[unsafe-cache]: ccache 4."),
                is_wrong,
                "{launcher} {cxx}\n{report}"
            );
            assert_eq!(report.contains("put `modscan compile --` before it"), is_wrong);
            verdicts.push(is_wrong);
        }
    }
    assert!(verdicts.contains(&true));
}

#[test]
fn a_cache_is_judged_by_its_version() {
    let tree = project("");
    tree.sh(&format!("{CLANG} -fmodule-output -c a.cppm"));
    for (cache, version, flag, is_unsafe) in [
        ("ccache", "4.13.6", "-fmodule-file=a=a.pcm", true),
        ("ccache", "4.14", "-fmodule-file=a=a.pcm", false),
        ("ccache", "4.14", "-fprebuilt-module-path=.", true),
        ("sccache", "0.14.0", "-fmodule-file=a=a.pcm", true),
        ("sccache", "0.15.0", "-fprebuilt-module-path=.", false),
    ] {
        // A stand-in gives the version.
        tree.script(&format!("bin/{cache}"), &format!("echo {cache} version {version}"));
        tree.database(&[format!("bin/{cache} {CLANG} {flag} main.cpp")]);
        assert_eq!(
            tree.check("-p . a.pcm") == ["warning unsafe-cache"],
            is_unsafe,
            "{cache} {version} {flag}"
        );
    }
}

#[test]
fn cmake_and_check_warn_of_an_unsafe_launcher() {
    for (compiler, is_unsafe) in [("clang++-22", true), ("g++", true), ("g++-14", false)] {
        let tree = project("");
        let configure =
            format!("{CONFIGURE} -DCMAKE_CXX_COMPILER={compiler} -DCMAKE_CXX_COMPILER_LAUNCHER=ccache");
        tree.sh(&configure).complains_if(is_unsafe, "-DMODSCAN_COMPILE_CACHE=ON");
        let report = tree.run("check -p build").ok().stdout;
        assert_eq!(
            report.contains("warning[unsafe-cache]") && report.contains("-DMODSCAN_COMPILE_CACHE=ON"),
            is_unsafe,
            "{report}"
        );
    }
}

#[test]
fn a_project_without_modules_is_told_what_scanning_costs() {
    let tree = Tree::of_sources(&[
        (
            "CMakeLists.txt",
            "cmake_minimum_required(VERSION 3.28)\nproject(p CXX)\nset(CMAKE_CXX_STANDARD 20)\nadd_executable(app main.cpp)\n",
        ),
        ("main.cpp", "int main() {}\n"),
    ]);
    for (compiler, flag, has_note) in [
        ("g++-14", "", true),
        ("g++-14", "-DCMAKE_CXX_SCAN_FOR_MODULES=OFF", false),
        ("g++-14", "-DMODSCAN_COMPILE_CACHE=ON", false),
        ("clang++-22", "", false),
    ] {
        let configure = format!(
            "rm -rf build; {CONFIGURE} -DCMAKE_CXX_COMPILER={compiler} -DCMAKE_CXX_COMPILER_LAUNCHER=ccache {flag}"
        );
        assert_eq!(tree.sh(&configure).stderr, "");
        let report = tree.run("check -p build").ok().stdout;
        assert_eq!(
            report.contains("note[unsafe-cache]: no source uses modules"),
            has_note,
            "{compiler} {flag}\n{report}"
        );
    }
}

impl Run {
    #[track_caller]
    fn complains_if(&self, is_expected: bool, text: &str) {
        // CMake breaks the lines of a warning.
        let said = self.stderr.split_whitespace().collect::<Vec<_>>().join(" ");
        assert_eq!(said.contains(text), is_expected, "{}", self.stderr);
    }
}
