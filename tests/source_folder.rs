//! A folder of sources, with no flags known.

use serde_json::json;

use crate::support::{Ifc, Tree};

/// The imports of `main.cpp`, with `?` after the uncertain ones.
fn imports(tree: &Tree) -> String {
    let json = tree.run("scan --format json --include main.cpp").ok().json();
    let unit = &json["units"][0];
    let mark = |name: &serde_json::Value| {
        let is_uncertain = unit["uncertain"].as_array().is_some_and(|all| all.contains(name));
        format!("{}{}", name.as_str().unwrap(), if is_uncertain { "?" } else { "" })
    };
    unit["imports"].as_array().unwrap().iter().map(mark).collect::<Vec<_>>().join(" ")
}

#[test]
fn an_import_that_a_missing_header_could_decide_is_uncertain() {
    let tree = Tree::of_sources(&[(
        "include/lib/on.h",
        "#ifndef _ON_H\n#define _ON_H\n#define ON 1\nimport h;\n#endif",
    )]);
    for (source, expected) in [
        ("#include \"absent.h\"\nimport a;\n#if 0\nimport no;\n#endif", "a"),
        (
            "#include \"absent.h\"\n#if X\nimport a;\n#elif 0\nimport no;\n#elif 1\nimport b;\n#else\nimport no;\n#endif\nimport c;",
            "a? b? c",
        ),
        ("#include \"absent.h\"\n#ifdef X\n#define Y 1\n#endif\n#if Y\nimport a;\n#endif", "a?"),
        ("#include \"absent.h\"\n#if CALL(1)\n#include NAME\nimport a;\n#endif", "a?"),
        ("#include \"absent.h\"\n#include <lib/on.h>\n#if ON\nimport a;\n#else\nimport no;\n#endif", "h a"),
        ("#include <version>\n#ifdef MINE\nimport no;\n#endif\n#if __cpp_lib_span\nimport a;\n#endif", "a?"),
        ("#ifdef _WIN32\nimport a;\n#else\nimport b;\n#endif\nimport b;", "a? b"),
        (
            "#if __has_include(<absent.h>)\nimport a;\n#endif\n#if __cplusplus >= 202302L\nimport b;\n#endif",
            "a? b?",
        ),
    ] {
        assert_eq!(imports(tree.write("main.cpp", source)), expected, "{source}");
    }
}

#[test]
fn a_test_of_the_dialect_is_uncertain_however_it_is_spelled() {
    let tree = Tree::new();
    for (condition, expected) in [
        ("__cplusplus>202002L", "a? b?"),
        ("202002L < __cplusplus", "a? b?"),
        ("__cplusplus != 202002L", "a? b?"),
        ("STD - 1 >= 0x31512", "a? b?"),
        ("__cplusplus / 100 == 2023", "a? b?"),
        ("__cpp_modules >= 201907L", "a? b?"),
        ("defined linux", "a? b?"),
        ("__cplusplus >= 201703L", "a"),
        ("STD < 202002L && 202302L", "b"),
    ] {
        let source = format!("#define STD __cplusplus\n#if {condition}\nimport a;\n#else\nimport b;\n#endif");
        assert_eq!(imports(tree.write("main.cpp", source)), expected, "{condition}");
    }
}

#[test]
fn what_an_uncertain_macro_names_is_uncertain() {
    let tree = Tree::of_sources(&[("win.h", "import win;"), ("posix.h", "import posix;")]);
    let choice = "#ifdef _WIN32\n#define M win\n#define H \"win.h\"\n#else\n#define M posix\n#define H \"posix.h\"\n#endif";
    for rest in [
        "import M;",
        "#include H",
        "#pragma push_macro(\"M\")\n#undef M\n#pragma pop_macro(\"M\")\nimport M;",
    ] {
        assert_eq!(
            imports(tree.write("main.cpp", format!("{choice}\n{rest}\nimport a;"))),
            "posix? a",
            "{rest}"
        );
    }
}

#[test]
fn an_uncertain_import_raises_no_alarm() {
    let tree = Tree::of_sources(&[
        ("a.ixx", "export module a;\n#if _WIN32\nimport b;\nimport win;\n#endif"),
        ("b.cppm", "export module b;\nimport a;"),
    ]);
    tree.is_quiet("");
    tree.run("check").says("`a` may import `win`").says("modules may import each other");
    assert_eq!(
        tree.run("scan").json()["rules"][0]["requires"][1],
        json!({"logical-name": "win", "_modscan_uncertain": true})
    );
}

#[test]
fn a_folder_yields_sources_when_asked_or_when_it_has_no_bmi() {
    let tree = Tree::of_sources(&[("src/a.cppm", "export module a;"), ("build/CMakeFiles/id.cpp", "")]);
    assert_eq!(tree.run("graph").ok().stdout, "a\n");
    assert_eq!(tree.write("b.ifc", Ifc::module("b").bytes()).run("graph").stdout, "b\n");
    assert_eq!(tree.run("graph --sources").stdout, "a\n");
    tree.run("inspect src/a.cppm").ok().says("kind       primary");
}

#[cfg(unix)]
#[test]
fn scanning_a_folder_runs_nothing() {
    let tree = Tree::of_sources(&[("a.cpp", "#if __COUNTER__\n#endif\nimport a;")]);
    tree.script("bin/c++", "touch ran").database(&["bin/c++ a.cpp"]);
    let bin = tree.path("bin");
    for command in ["scan", "check", "graph"] {
        tree.run_with(&[("PATH", bin.to_str().unwrap()), ("CXX", "c++")], command).says("a.cpp");
    }
    assert!(!tree.path("ran").exists());
}
