use super::{CLANG, Outcome, Project};
use crate::support::Tree;

const HEADER: &str = "#ifndef LIB_H\n#define LIB_H\n#define LIB_VERSION 3\n#ifndef LIB_DEPTH\n#define LIB_DEPTH 4\n#endif\ninline int depth() { return LIB_DEPTH; }\n#endif";

fn project(module_flags: &str, main: &str) -> Project {
    let module = format!("lib.cc {module_flags}");
    Project::new(
        CLANG,
        &[
            ("lib.h", HEADER),
            ("settings.h", "#pragma once\n#define LIB_DEPTH 8"),
            ("other.h", "#pragma once\n#define LIB_DEPTH 8\nstruct Other;"),
            (&module, "module;\n#include \"lib.h\"\nexport module lib;\nexport using ::depth;"),
            ("main.cc", main),
        ],
    )
}

fn testing(top: &str, condition: &str) -> Project {
    project(
        "",
        &format!("{top}\nimport lib;\nint main() {{\n#if {condition}\nreturn 0;\n#endif\nreturn 9;\n}}"),
    )
}

#[test]
fn a_condition_does_not_see_the_macros_of_an_import() {
    let words = ["LIB_VERSION", "main.cc:4", "lib.h:3", "include lib.h"];
    assert_eq!(testing("", "LIB_VERSION >= 2").has("warning lost-macro", &words), Outcome::Wrong);

    let through_macro = testing("#define HAS(version) (LIB_VERSION >= version)", "HAS(2)");
    assert_eq!(through_macro.has("warning lost-macro", &words), Outcome::Wrong);

    testing("#include \"lib.h\"", "LIB_VERSION >= 2").is_harmless();
    testing("", "LIB_VERSION < 5").is_harmless();
    testing("", "!defined(LIB_H) && !defined(OTHER)").is_harmless();
    project("", "import lib;\n#ifdef LIB_VERSION\n#error leaked\n#endif\nint main() {}").is_harmless();
}

#[test]
fn a_module_does_not_see_the_macros_of_its_importer() {
    let main = "#define LIB_DEPTH 8\nimport lib;\nint main() { return depth() - 8; }";
    assert_eq!(
        project("", main).has("warning lost-macro", &["LIB_DEPTH", "main.cc:1", "lib.h:4"]),
        Outcome::Wrong
    );
    project("-DLIB_DEPTH=8", main).is_harmless();
    project("", "#define LIB_DEPTH \"own\"\nimport lib;\nint main() { return LIB_DEPTH[3]; }").is_harmless();

    let used = project("", "#define LIB_DEPTH 8\nimport lib;\nint main() { return depth() - LIB_DEPTH; }");
    assert_eq!(used.has("warning lost-macro", &["has it as `4`"]), Outcome::Wrong);
    let in_header = project("", "#include \"settings.h\"\nimport lib;\nint main() { return depth() - 8; }");
    assert_eq!(in_header.has("warning lost-macro", &["settings.h:2"]), Outcome::Wrong);
    project("", "#include \"other.h\"\nimport lib;\nint main() {}").is_harmless();
    project("", "import lib;\n#include \"settings.h\"\nint main() {}").is_harmless();
}

#[test]
fn a_definition_after_the_test_comes_too_late() {
    let with_default = |value: &str| {
        let default = format!("#ifndef LIB_VERSION\n{value}\n#endif");
        project("", &format!("import lib;\n{default}\nint main() {{ return LIB_VERSION - 3; }}"))
    };
    with_default("#define LIB_VERSION 3").is_harmless();
    with_default("#include \"lib.h\"").is_harmless();
    assert_eq!(
        with_default("#define LIB_VERSION 1").has("warning lost-macro", &["main.cc:2"]),
        Outcome::Wrong
    );

    let late = "import lib;\n#ifdef LIB_VERSION\nint main() {}\n#else\nint main() { return 9; }\n#endif\n#include \"lib.h\"";
    assert_eq!(project("", late).has("warning lost-macro", &["main.cc:2"]), Outcome::Wrong);
}

#[test]
fn a_feature_test_needs_its_header_even_after_import_std() {
    let check = |top: &str| {
        let text = format!("{top}\nimport std;\n#ifdef __cpp_lib_span\nint x;\n#endif");
        Tree::of_sources(&[("main.cpp", &text)]).check(".")
    };
    assert_eq!(check(""), ["warning lost-macro"]);
    assert!(check("#include <version>").is_empty());
}

#[test]
fn hardening_does_not_reach_a_container_from_a_module() {
    let project = |module_flags: &str, top: &str| {
        Project::new(
            CLANG,
            &[
                (
                    &*format!("lib.cc {module_flags}"),
                    "module;\n#include <array>\nexport module lib;\nexport struct Rows { std::array<int, 2> first, second; };",
                ),
                (
                    "main.cc -D_GLIBCXX_ASSERTIONS",
                    &format!("{top}\nimport lib;\nint main() {{ return Rows{{}}.first[2]; }}"),
                ),
            ],
        )
    };
    // Here a program that exits with 0 has gone unchecked.
    assert_eq!(
        project("", "").has("warning lost-macro", &["_GLIBCXX_ASSERTIONS", "<array>"]),
        Outcome::Right
    );
    for checked in [project("-D_GLIBCXX_ASSERTIONS", ""), project("", "#include <array>")] {
        checked.tree.is_quiet("-p .");
        assert_eq!(checked.outcome(), Outcome::Wrong);
    }
}

#[test]
fn a_finding_can_be_accepted_by_its_header_or_its_macro() {
    let tree = testing("", "LIB_VERSION >= 2").tree;
    for (entry, is_accepted) in [
        ("macro = 'LIB_*'", true),
        ("header = 'lib.h'", true),
        ("module = 'lib'\nmacro = 'LIB_VERSION'", true),
        ("header = 'lib.h'\nmacro = 'OTHER'", false),
    ] {
        tree.write("modscan.toml", format!("[[accept]]\ncode = 'lost-macro'\n{entry}\n"));
        assert_eq!(tree.check("-p .").is_empty(), is_accepted, "{entry}");
    }
    tree.write("modscan.toml", "[[accept]]\ncode = 'lost-macro'\n")
        .run("check -p .")
        .exits(2)
        .complains("modscan.toml:2");
}

#[test]
fn sarif_and_the_graph_page_carry_the_finding() {
    let tree = testing("", "LIB_VERSION >= 2").tree;
    let sarif = tree.run("check -p . --format sarif").json();
    let result = &sarif["runs"][0]["results"][0];
    assert_eq!(result["ruleId"], "lost-macro");
    assert_eq!(result["locations"][0]["physicalLocation"]["region"]["startLine"], 4);
    tree.run("graph -p . --format html").says("LIB_VERSION");
}
