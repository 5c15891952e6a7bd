//! `affected` as the gate of a change: the build's own files, `--base`, `--targets` and `--tests`.

use std::collections::BTreeSet;

use crate::support::Tree;

const LISTS: &str = r#"cmake_minimum_required(VERSION 3.28)
project(p CXX)
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
include(flags.cmake)
configure_file(version.h.in version.h)
include_directories(${CMAKE_BINARY_DIR})

add_library(core STATIC core.cpp)
target_sources(core PUBLIC FILE_SET CXX_MODULES FILES core.cppm)
set_target_properties(core PROPERTIES POSITION_INDEPENDENT_CODE ON OUTPUT_NAME other-name)
add_library(middle STATIC middle.cpp)
target_link_libraries(middle PUBLIC core)
add_library(plugin SHARED plugin.cpp)
add_library(parts OBJECT part.cpp)

add_executable(generator generator.cpp)
add_custom_command(OUTPUT table.h COMMAND generator > table.h DEPENDS generator table.txt)
add_executable(app app.cpp table.h)
target_link_libraries(app middle parts)
add_subdirectory(tools)

enable_testing()
add_test(NAME "app runs" COMMAND app)
add_test(NAME scripted COMMAND sh ${CMAKE_SOURCE_DIR}/check.sh $<TARGET_FILE:tool>)
add_test(NAME unrelated COMMAND ${CMAKE_COMMAND} -E true)
"#;

fn project() -> Tree {
    Tree::of_sources(&[
        ("CMakeLists.txt", LISTS),
        ("flags.cmake", ""),
        ("unused.cmake", ""),
        ("check.sh", ""),
        ("table.txt", ""),
        ("version.h.in", "#define VERSION 1\n"),
        ("core.cppm", "export module core;\nexport int core();\n"),
        ("core.cpp", "module core;\nint core() { return 0; }\n"),
        ("middle.cpp", "#include \"shared.h\"\nimport core;\nint middle() { return core(); }\n"),
        ("shared.h", ""),
        ("plugin.cpp", "#include \"version.h\"\nint plugin() { return VERSION; }\n"),
        ("part.cpp", "int part() { return 0; }\n"),
        ("generator.cpp", "int main() {}\n"),
        ("app.cpp", "#include \"table.h\"\nint middle();\nint main() { return middle(); }\n"),
        ("tools/CMakeLists.txt", "add_executable(tool tool.cpp)\ntarget_link_libraries(tool plugin)\n"),
        ("tools/tool.cpp", "#include \"../shared.h\"\nint plugin();\nint main() { return plugin() - 1; }\n"),
    ])
}

const CONFIGURE: &str = "cmake -B build -G Ninja -DCMAKE_CXX_COMPILER=clang++-22";

fn lines(tree: &Tree, options: &str) -> Vec<String> {
    tree.run(&format!("affected -p build {options}"))
        .ok()
        .stdout
        .lines()
        .map(|line| line.split('\t').next().unwrap().to_owned())
        .collect()
}

fn sorted(tree: &Tree, options: &str) -> String {
    Vec::from_iter(BTreeSet::from_iter(lines(tree, options))).join(" ")
}

#[test]
fn the_targets_are_what_ninja_links_again() {
    for compiler in ["clang++-22", "g++-14"] {
        let tree = project();
        tree.sh(&format!("{CONFIGURE} -DCMAKE_CXX_COMPILER={compiler}; ninja -C build"));
        for file in [
            "core.cppm",
            "core.cpp",
            "middle.cpp",
            "shared.h",
            "plugin.cpp",
            "part.cpp",
            "generator.cpp",
            "table.txt",
            "check.sh",
        ] {
            let listed = lines(&tree, &format!("--changed {file} --targets"));
            let log = tree.edit(file, &tree.read(file)).sh("ninja -C build").stdout;
            let linked = log
                .lines()
                .filter(|line| line.contains("Linking"))
                .map(|line| line.rsplit([' ', '/']).next().unwrap());
            let target = |file: &str| {
                file.trim_start_matches("lib").split('.').next().unwrap().replace("other-name", "core")
            };
            assert_eq!(listed, Vec::from_iter(BTreeSet::from_iter(linked.map(target))), "{compiler}, {file}");
        }
    }
}

#[test]
fn the_tests_are_those_that_run_what_has_changed_also_before_any_build() {
    let tree = project();
    tree.write("build/table.h", "").sh(CONFIGURE);
    for (file, tests) in [
        ("core.cpp", &["app runs"][..]),
        ("plugin.cpp", &["scripted"]),
        ("check.sh", &["scripted"]),
        ("unused.cmake", &[]),
    ] {
        assert_eq!(lines(&tree, &format!("--changed {file} --tests")), tests, "{file}");
    }
    assert_eq!(lines(&tree, "--changed flags.cmake --tests"), ["app runs", "scripted", "unrelated"]);
    assert_eq!(
        tree.run("affected -p build --changed core.cpp --tests --format json").ok().json()["tests"][0],
        "app runs"
    );
}

#[test]
fn a_file_from_which_the_build_is_generated_affects_everything_and_no_other_does() {
    let tree = project();
    tree.write("build/table.h", "").commit_all().sh(CONFIGURE);
    for file in ["CMakeLists.txt", "tools/CMakeLists.txt", "flags.cmake", "version.h.in"] {
        assert_eq!(lines(&tree, &format!("--changed {file}")).len(), 8, "{file}");
    }
    tree.run("affected -p build --changed flags.cmake").complains("so everything is affected");
    assert_eq!(sorted(&tree, "--changed unused.cmake"), "");

    // git has not been told to ignore the build folder, whose own files are no change of the build.
    tree.sh("ninja -C build");
    assert_eq!(sorted(&tree, "--since HEAD --targets"), "plugin tool", "version.h is untracked too");
    assert_eq!(sorted(&tree, "--since HEAD... --targets"), "");
    tree.remove("build/build.ninja");
    assert_eq!(lines(&tree, "--changed unused.cmake").len(), 8);
    tree.run("affected -p build --changed core.cpp --targets").exits(2).complains("links are not known");
}

#[test]
fn with_a_base_only_the_units_whose_commands_differ_are_affected() {
    let old = project();
    old.write("build/table.h", "").sh(CONFIGURE);
    let tree = project();
    tree.write("build/table.h", "")
        .sh(&format!("{CONFIGURE}; sleep 0.05; cp build/compile_commands.json before.json"));
    let after = |edit: &str, options: &str| {
        tree.edit("CMakeLists.txt", &format!("{LISTS}{edit}\n")).sh(CONFIGURE);
        let by_base =
            |base: &str| sorted(&tree, &format!("--changed CMakeLists.txt --base {base} {options}"));
        assert_eq!(by_base("before.json"), by_base(old.path("build").to_str().unwrap()));
        by_base("before.json")
    };

    assert_eq!(after("# a remark", ""), "");
    assert_eq!(after("target_compile_definitions(plugin PRIVATE NEW)", ""), "plugin.cpp");
    assert_eq!(after("target_compile_definitions(plugin PRIVATE NEW)", "--targets"), "plugin tool");
    assert_eq!(after("target_compile_definitions(core PRIVATE NEW)", ""), "core.cpp core.cppm middle.cpp");
    assert_eq!(
        after("set_source_files_properties(core.cpp PROPERTIES HEADER_FILE_ONLY ON)", "--targets"),
        "app core"
    );
    tree.edit("version.h.in", "#define VERSION 2\n");
    assert_eq!(after("", ""), "plugin.cpp");
}

#[test]
fn a_source_is_listed_once_for_all_configurations() {
    let tree = Tree::of_example("first");
    tree.write(
        "CMakeLists.txt",
        tree.read("CMakeLists.txt") + "enable_testing()\nadd_test(NAME runs COMMAND app)\n",
    );
    tree.sh("cmake -B build -G 'Ninja Multi-Config' -DCMAKE_CXX_COMPILER=clang++-22 -DCMAKE_EXPORT_COMPILE_COMMANDS=ON");
    assert_eq!(lines(&tree, "--changed client.cppm"), ["client.cppm", "main.cpp"]);
    assert_eq!(lines(&tree, "--changed client.cppm --targets"), ["app", "client"]);
    assert_eq!(lines(&tree, "--changed main.cpp --tests"), ["runs"]);
}
