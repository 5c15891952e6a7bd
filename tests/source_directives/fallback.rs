//! What only the compiler's own preprocessor can decide.

use crate::support::Tree;
use crate::support::cxx::{CLANG, GCC, names};

const TEST_OF_X: &str = "\n#ifdef X\nimport defined_x;\n#else\nimport undefined_x;\n#endif\n";

/// What `main.cpp` requires, for which the scan must have turned to the compiler.
#[track_caller]
fn requires_by_compiler(tree: &Tree, compiler: &str) -> Vec<String> {
    names(&tree.scan_main(compiler).ok().complains("falling back").json()["rules"][0]["requires"])
}

#[test]
fn a_pragma_that_a_macro_writes_counts() {
    let twice = |name: &str| format!("#include \"{name}\"\n#include \"{name}\"");
    let body = "\n#ifdef SEEN\n#define X\n#endif\n#define SEEN";
    let tree =
        Tree::of_sources(&[("macro.h", &format!("ONCE{body}")), ("call.h", &format!("P(once){body}"))]);
    for (source, expected) in [
        ("#define X\nP(push_macro(\"X\"))\n#undef X\nP(pop_macro(\"X\"))".to_owned(), "defined_x"),
        ("int a; __pragma(push_macro(\"X\"))\n#define X\n__pragma(pop_macro(\"X\"))".to_owned(), "undefined_x"),
        ("#define X\nint a; _Pragma(\"push_macro(\\\"X\\\")\")\n#undef X\n#pragma pop_macro(\"X\")".to_owned(), "defined_x"),
        ("#define PUSH(m) P(push_macro(#m))\n#define POP(m) P(pop_macro(#m))\n#define X\nPUSH(X)\n#undef X\nPOP(X)".to_owned(), "defined_x"),
        (format!("#define ONCE _Pragma(\"once\")\n{}", twice("macro.h")), "undefined_x"),
        (format!("#define ONCE P(once)\n{}", twice("macro.h")), "undefined_x"),
        (twice("call.h"), "undefined_x"),
    ] {
        tree.write("main.cpp", format!("#define P(x) _Pragma(#x)\n{source}{TEST_OF_X}"));
        assert_eq!(requires_by_compiler(&tree, "clang++-22 -fms-extensions"), [expected], "{source}");
    }
}

#[test]
fn a_hidden_pragma_that_changes_nothing_costs_no_launch() {
    let source =
        "#define ONCE _Pragma(\"once\")\n#include \"h.h\"\n__pragma(push_macro(\"Y\"))\n#undef Y\n#define X";
    let tree = Tree::of_sources(&[("h.h", "ONCE"), ("main.cpp", &format!("{source}{TEST_OF_X}"))]);
    assert_eq!(tree.requires(CLANG), ["defined_x"]);
}

#[test]
fn a_line_is_malformed_only_if_the_compiler_says_so() {
    let tree = Tree::of_sources(&[("main.cpp", "#define DROP(x)\nDROP(\nimport two words;\n)\nimport yes;")]);
    assert_eq!(requires_by_compiler(&tree, CLANG), ["yes"]);

    tree.write("main.cpp", "export module m;\nimport m:p;");
    for line in ["scan -- clang++-22 -std=c++20 main.cpp", "scan -- g++ -std=c++20 main.cpp", "scan"] {
        tree.run(line).exits(1).complains("main.cpp:2: a partition is imported without its module's name");
    }
    tree.run("scan -- absent/cl.exe /std:c++20 main.cpp").ok().says("\"m:p\"");
    tree.write("m-p.ixx", "export module m:p;").run("scan").ok();
}

#[test]
fn header_units_need_not_be_built_for_the_compiler_to_preprocess_their_importer() {
    let tree = Tree::of_sources(&[
        ("src/a.h", "#ifndef MINE\n#define A 1\n#endif\nimport <b.h>;"),
        ("inc/b.h", "#define B 1\n#include \"deep.h\""),
        ("inc/deep.h", ""),
        ("inc/c.h", "#define C 1"),
        ("inc/imports_c.h", "\n\n\nimport <c.h>;"),
        (
            "src/main.cpp",
            "#if __COUNTER__ || A\nimport early;\n#endif\n#define MINE\nimport \"a.h\";\n\
             #if A && B\n#include <imports_c.h>\n#else\n#error\n#endif\n#if C && __LINE__ == 11\nimport yes;\n#endif",
        ),
    ]);
    for compiler in [CLANG, "clang++-19", GCC, "g++-14 -fmodules-ts"] {
        let run =
            tree.run(&format!("scan --verbose -- {compiler} -std=c++20 -Iinc -MD -MF d src/main.cpp")).ok();
        let requires = &run.complains("falling back").json()["rules"][0]["requires"];
        assert_eq!(names(requires), ["a.h", "c.h", "yes"], "{compiler}");
        assert_eq!(requires[0]["source-path"], tree.path("src/a.h").to_str().unwrap());
        assert!(tree.depfile("d").contains(&tree.real("inc/deep.h")));
    }
}
