//! Installed packages as inputs: module manifests and CPS files.

use serde_json::json;

use crate::support::Tree;

const CPS: &str = "prefix/lib/cps/geo/geo.cps";

fn installed(compiler: &str, settings: &str) -> Tree {
    let tree = Tree::of_example("library");
    tree.sh(&format!(
        "cmake -S geo -B build -G Ninja -DCMAKE_BUILD_TYPE=Release -DCMAKE_CXX_COMPILER={compiler} {settings}
         cmake --build build; cmake --install build --prefix staged; mv staged prefix; rm -r build geo"
    ));
    tree
}

#[test]
fn ninja_and_make_build_against_what_cmake_installed() {
    for (compiler, settings) in [("clang++-22", ""), ("g++-14", ""), ("clang++-22", "-DBUILD_SHARED_LIBS=ON")]
    {
        let tree = installed(compiler, settings);
        let before = tree.sh("find prefix").stdout;
        tree.sh(&format!("modscan ninja app {CPS} -o out/build.ninja --link app -- {compiler}"));
        tree.settles("ninja -C out").sh("out/app").says("42");
        tree.is_quiet("out");
        tree.settles(&format!("make -C app CXX={compiler}")).sh("app/app").says("42");
        assert_eq!(tree.sh("find prefix").stdout, before);

        tree.sh(&format!(
            "sleep 0.05; sed -i 's/\"GEO_DIMENSIONS\" *: *\"2\"/\"GEO_DIMENSIONS\": \"3\"/' {CPS}"
        ));
        tree.sh(&format!("ninja -C out; make -C app CXX={compiler}"));
        assert_eq!(tree.sh("out/app; app/app").stdout, "63\n63\n");
    }
}

#[test]
fn every_command_takes_a_package() {
    let tree = installed("clang++-22", "");
    tree.run(&format!("graph app {CPS}")).ok().says("app/main.cpp\n└── geo");
    tree.run(&format!("who-exports area {CPS} -- clang++-22")).ok().says("import geo;");
    tree.run(&format!("affected app {CPS} --changed prefix/include/geo/units.hpp")).ok().says("main.cpp");
    tree.run(&format!("compdb app {CPS} -o editor")).ok().complains("built 1 BMI");

    tree.database(&["clang++-22 -std=c++20 app/main.cpp"]);
    tree.sh(&format!("modscan ninja -p . {CPS} -o build.ninja --link program; ninja; ./program")).says("42");
}

#[test]
fn check_tells_what_a_package_lacks() {
    let tree = installed("g++-14", "");
    let check = || tree.run(&format!("check {CPS} -- g++-14 -fmodules-ts"));
    check().ok().says("checked 1 unit: 0 errors, 0 warnings");

    let source = tree.read("prefix/share/geo/geo.cppm");
    tree.write(
        "prefix/share/geo/geo.cppm",
        source.replace("export module geo;", "export module geo;\nimport geo.internal;"),
    );
    check().exits(1).says("missing-import").says("geo.internal");
    tree.write("prefix/share/geo/geo.cppm", source.replace("module geo;", "module geometry;"));
    check().exits(1).says("as the source of `geo`, but it provides `geometry`");
    tree.remove("prefix/include/geo/units.hpp");
    check().exits(1).says("geo/units.hpp");
    tree.remove("prefix/share/geo/geo.cppm");
    tree.remove("prefix/lib/libgeo.a");
    check().exits(1).says("the source of `geo` is not at").says("the library of `geo` is not at");
}

fn manifest(module: &str, local_arguments: serde_json::Value) -> String {
    let module = json!({"logical-name": module, "source-path": format!("{module}.cppm"), "local-arguments": local_arguments});
    json!({"version": 1, "revision": 1, "modules": [module]}).to_string()
}

#[test]
fn a_manifest_gives_its_folders_and_definitions_with_and_without_a_compiler() {
    let tree = Tree::of_sources(&[
        (
            "lib/a.cppm",
            "module;\n#include <a.h>\nexport module a;\n#if WITH == ON\nimport b;\n#endif\nexport int value() { return WITH; }",
        ),
        ("lib/inc/a.h", "#define ON 5\n"),
        (
            "lib/a.modules.json",
            &manifest(
                "a",
                json!({"include-directories": ["inc"], "definitions": [{"name": "WITH", "value": "5"}]}),
            ),
        ),
        ("lib/b.cppm", "export module b;"),
        ("lib/described.json", &manifest("b", json!({}))),
        ("main.cpp", "import a;\nint main() { return value(); }"),
    ]);
    assert_eq!(tree.run("graph lib/a.modules.json lib/described.json").ok().stdout, "a\n└── b\n");
    let build =
        "modscan ninja main.cpp lib/*.json -o build.ninja --link app -- clang++-22 -std=c++20; ninja; ./app";
    tree.try_sh(build).exits(5);
}

#[test]
fn required_packages_are_found_and_give_their_modules_flags_and_standard() {
    let package = |name: &str, requires: &[&str], more: serde_json::Value| {
        let mut component = json!({"type": "interface", "requires": requires, "cpp_module_metadata": format!("@prefix@/{name}.modules.json")});
        component.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
        json!({"name": name, "cps_version": "0.14.0", "cps_path": format!("@prefix@/lib/cps/{name}"), "components": {name: component}}).to_string()
    };
    let tree = Tree::of_sources(&[
        ("one/lib/cps/top/top.cps", &package("top", &["base:base"], json!({}))),
        ("one/top.modules.json", &manifest("top", json!({}))),
        ("one/top.cppm", "export module top;\nimport base;\nexport int value() { return base + BASE; }"),
        (
            "two/lib/cps/base/base.cps",
            &package(
                "base",
                &[],
                json!({"definitions": {"*": {"BASE": "1", "ON": null}, "cpp": {"BASE": "2"}}, "compile_features": ["c++23"]}),
            ),
        ),
        ("two/base.modules.json", &manifest("base", json!({}))),
        ("two/base.cppm", "export module base;\nexport constexpr int base = 1uz + ON;"),
        (
            "main.cpp",
            "import top;\nstatic_assert(__cplusplus > 202002);\nint main() { return value() + BASE; }",
        ),
    ]);
    tree.run("check one/lib/cps/top/top.cps -- clang++-22 -std=c++20")
        .exits(1)
        .says("requires the package `base`, of which no CPS file was found");
    tree.try_sh("export CPS_PREFIX_PATH=$PWD/two; modscan ninja main.cpp one/lib/cps/top/top.cps -o build.ninja --link app -- clang++-22 -std=c++20; ninja; ./app").exits(6);
}

#[test]
fn other_json_is_refused_as_what_it_is_and_a_damaged_file_by_its_key() {
    for (name, text, message) in [
        (
            "build_database.json",
            r#"{"version": 1, "revision": 0, "sets": []}"#,
            "this is a build database (P2977)",
        ),
        ("package.json", r#"{"name": "left-pad"}"#, "this is JSON of a kind that modscan does not read"),
        ("number.json", "7", "this is JSON of a kind that modscan does not read"),
        ("saved.json", r#"{"version": 1, "units": [{"exports": []}]}"#, "only `modscan diff` reads"),
        (
            "a.modules.json",
            r#"{"version": 1, "modules": [{"logical-name": "a", "source-path": 3}]}"#,
            "`modules[0].source-path`",
        ),
        (
            "a.modules.json",
            r#"{"version": 1, "modules": [{"source-path": "a"}]}"#,
            "missing field `logical-name`",
        ),
        ("a.cps", r#"{"name": "a", "components": {"a": {"includes": 3}}}"#, "`components.a.includes`"),
        ("a.cps", r#"{"name": "a", "components": {"a": {"requires": [":b"]}}}"#, "`components` lacks `b`"),
        ("a.cps", r#"{"name": "a", "cps_path": "@prefix@/lib/cps", "components": {}}"#, "its `cps_path` is"),
    ] {
        let run = Tree::of_sources(&[(name, text)]).run(&format!("graph {name}"));
        assert!(!run.exits(2).complains(name).complains(message).stderr.contains("corrupt"));
    }
}
