//! What counts as a directive, and what the directives mean.

mod fallback;
mod without_cl;

use serde_json::json;

use crate::support::Tree;
use crate::support::cxx::{CLANG, GCC, names};

/// Each source must require `yes` and nothing else, with either compiler.
#[track_caller]
fn each_requires_yes(others: &[(&str, &str)], flags: &str, sources: &[&str]) {
    let tree = Tree::of_sources(others);
    for (source, compiler) in sources.iter().flat_map(|source| [(source, CLANG), (source, GCC)]) {
        assert_eq!(
            tree.write("main.cpp", source).requires(&format!("{compiler} {flags}")),
            ["yes"],
            "{compiler}:\n{source}"
        );
    }
}

fn when(condition: &str) -> String {
    format!("#if {condition}\nimport yes;\n#else\nimport no;\n#endif\n")
}

#[test]
fn kinds_of_unit() {
    let tree = Tree::new();
    for (source, kind, name, imports, reexports) in [
        (
            "module;\nexport module a . b [[deprecated]];\nexport import :p;\nmodule :private;",
            "primary",
            json!("a.b"),
            json!([]),
            json!(["a.b:p"]),
        ),
        (
            "module a:p;\nimport é\\u00e9;\nimport b [[]];\nimport b;",
            "partition",
            json!("a:p"),
            json!(["éé", "b"]),
            json!([]),
        ),
        ("module a;\nimport :p;", "implementation", json!("a"), json!(["a", "a:p"]), json!([])),
        (
            "#define N(x) lib.x\n#if 1\nexport module N(a); import N(b);\n#endif",
            "primary",
            json!("lib.a"),
            json!(["lib.b"]),
            json!([]),
        ),
        ("int main() {}", "source", json!(null), json!([]), json!([])),
    ] {
        let run =
            tree.write("main.cpp", source).run("scan --format json -- clang++-22 -std=c++20 main.cpp").ok();
        let unit = &run.json()["units"][0];
        assert_eq!(
            json!([unit["kind"], unit["name"], unit["imports"], unit["reexports"]]),
            json!([kind, name, imports, reexports])
        );
    }
    tree.write("main.cpp", "import a;");
    assert!(
        names(&tree.run("scan -- clang++-22 -std=c++17 main.cpp").json()["rules"][0]["requires"]).is_empty()
    );
}

#[test]
fn text_that_only_looks_like_a_directive() {
    each_requires_yes(
        &[],
        "",
        &[
            "/* a\nimport no; */ import yes; // b \\ \nimport no;",
            "char a = '\"', b = '\\''; auto s = \"\\\"/*\";\nimport yes;\n// */",
            "auto s = LR\"(\nimport no;\n)\\\n\"\nimport no;\n)\", t = FOOR\"(\";\nimport yes;",
            "auto n = 0x1'f'f + .5'0 + u8'\"'; /*\nimport no;\n*/\nimport yes;",
            "int x; /*\n*/ import no;\n/*\n*/ import/**/yes;",
            "import::a x;\nimport = 1;\nmodule.f();\nimport(1);\nimports x;\nexport int importer;\nimport yes;",
            "/\\\n* x\nimport no;\n*\\\n/\ni\\\r\nmport yes;",
            "%:if 0\nimport no;\n%:endif\nimport yes;",
            "#if 0\ndon't\n#unknown\n#include\n#endif\n#\n#error isn't ours\nimport yes;",
            "struct [[=a{'\"'}]] S { typename [:^^int:] x; };\nimport yes;",
            "#define LINE import no;\nLINE\rimport yes;\r",
        ],
    );
}

#[test]
fn sources_as_people_save_them() {
    let text = "// caf\u{e9}\r\n#define M \\\r\n yes\r\nimport M;\r\n";
    let utf16 = |encode: fn(u16) -> [u8; 2], mark: &str| {
        format!("{mark}{text}").encode_utf16().flat_map(encode).collect::<Vec<u8>>()
    };
    let latin1 = text.chars().map(|c| c as u8).collect();
    let marked = "\u{feff}import yes;".into();
    let tree = Tree::new();
    for bytes in [
        latin1,
        marked,
        utf16(u16::to_le_bytes, "\u{feff}"),
        utf16(u16::to_be_bytes, "\u{feff}"),
        utf16(u16::to_le_bytes, ""),
    ] {
        assert_eq!(tree.write("main.cpp", bytes).requires(CLANG), ["yes"]);
    }
}

#[test]
fn conditions() {
    let sources = [
        "-1 < 0 && -1 > 0u && (0 ? 1u : -1) > 0 && 0xffffffffffffffff == -1",
        "1'0 + 0b11 + 010 == 21LL && 7 / -2 == -3 && -8 >> 1 == -4",
        r"'a' == 97 && '\377' < 0 && 'ab' == 24930 && u'a' - 98 > 0",
        "true and not false and (1 bitor 2) not_eq compl 0",
        "(0 && 1 / 0) || (1 ? 1 : 1 % 0)",
        "__LINE__ == 1 && __INCLUDE_LEVEL__ == 0 && defined __FILE__ && defined(__has_include)",
        "__has_builtin(__builtin_trap) && !__has_builtin(absent) && __has_cpp_attribute(gnu::cold) && !defined __has_novelty",
        "__has_include(<vector>) && !__has_include(\"absent.h\") && __cplusplus == 202002L",
    ]
    .map(when);
    each_requires_yes(&[], "", &sources.each_ref().map(String::as_str));
    each_requires_yes(&[], "-funsigned-char", &[&when(r"'\377' == 255")]);
}

#[test]
fn macros() {
    each_requires_yes(
        &[],
        "",
        &[
            "#define CAT(a, b) a##b\n#define Y y\n#define X(a) CAT(a, es)\nimport X(Y);",
            "#define yes yes\nimport yes;",
            "#define F(a, ...) a __VA_OPT__(.no)\n#define E\nimport F(yes, E);",
            "#define M yes\n#pragma push_macro(\"M\")\n#undef M\n#pragma push_macro(\"M\")\n#define M no\n#pragma pop_macro(\"M\")\n#pragma pop_macro(\"M\")\nimport M;",
            &format!("#define X\n#define D defined(X)\n{}", when("D")),
            &format!("#line 41\n\n{}", when("__LINE__ == 42")),
            &format!("#define A nodiscard\n{}", when("__has_cpp_attribute(A)")),
        ],
    );
}

#[test]
fn includes() {
    let files = [
        ("a/h.h", "#if __has_include_next(<h.h>)\n#include_next <h.h>\n#endif"),
        ("b/h.h", "#include \"sub/../beside.h\""),
        ("b/beside.h", "import yes;"),
        ("b/sub/x", ""),
        ("once.h", "#pragma once\n#ifdef AGAIN\nimport no;\n#endif\n#define AGAIN"),
        ("guard.h", "#ifndef G\n#define G\n#ifdef AGAIN\nimport yes;\n#endif\n#endif"),
    ];
    each_requires_yes(
        &files,
        "-Ia -I b -Ia",
        &[
            "#include <h.h>",
            "#define H(x) <x.h>\n#include H(h)",
            "#define S(x) #x\n#include S(b/beside.h)",
            "#include \"once.h\"\n#include \"b/../once.h\"\nimport yes;",
            "#include \"guard.h\"\n#define AGAIN\n#undef G\n#include \"guard.h\"",
            "#ifndef AGAIN\n#define AGAIN\n#include __FILE__\n#else\nimport yes;\n#endif",
        ],
    );
}

#[test]
fn header_units_export_their_macros_once_and_see_none() {
    let tree = Tree::of_sources(&[
        ("inc/a.h", "#define A\n#define GONE\n#ifdef MINE\n#define SAW\n#endif\nimport theirs;"),
        ("b.h", "import <a.h>;\n#undef GONE\n#ifdef FLAG\n#define B\n#endif"),
        (
            "main.cpp",
            "#define MINE\nimport \"b.h\";\n#if defined A && defined B && defined MINE && !defined SAW && !defined GONE\nimport yes;\n#endif\n#undef A\nimport <a.h>;\n#ifdef A\nimport no;\n#endif",
        ),
    ]);
    let header = |name: &str, path, method| json!({"logical-name": name, "source-path": tree.path(path), "lookup-method": method, "unique-on-source-path": true});
    assert_eq!(
        tree.scan_main("clang++-22 -Iinc -DFLAG").ok().json()["rules"][0]["requires"],
        json!([header("b.h", "b.h", "include-quote"), {"logical-name": "yes"}, header("a.h", "inc/a.h", "include-angle")])
    );
    tree.write("inc/a.h", "import \"../b.h\";")
        .scan_main("clang++-22 -Iinc")
        .exits(1)
        .complains("b.h imports itself");
}

#[test]
fn what_is_not_exact_goes_to_the_compiler() {
    let tree = Tree::of_sources(&[("h.h", "\nimport other;")]);
    for (source, compiler, why) in [
        (
            format!("int a = __COUNTER__;\n{}", when("__COUNTER__ == 1")),
            CLANG,
            "`__COUNTER__` in a directive at main.cpp:2",
        ),
        (when("(4 << -1) == 2"), GCC, "a shift by less than 0"),
        (
            "#if 0\n#elifndef X\nimport no;\n#endif\nimport yes;".to_owned(),
            GCC,
            "#elifdef in a dialect that lacks it",
        ),
        (
            format!("#define min\n#include <algorithm>\n{}", when("defined min")),
            "clang++-22 -stdlib=libc++",
            "#undef of `min`",
        ),
    ] {
        let run = tree
            .write("main.cpp", source + "\n#include \"h.h\"")
            .scan_main(&format!("{compiler} -MD -MF d"))
            .ok();
        assert_eq!(
            names(&run.complains("falling back").complains(why).json()["rules"][0]["requires"]),
            ["yes", "other"]
        );
        assert!(tree.depfile("d").contains(&tree.real("h.h")));
        tree.run(&format!("check -- {compiler} -std=c++20 main.cpp")).exits(1).says("at h.h:2");
    }
}

#[test]
fn a_test_of_the_counter_needs_the_compiler_only_if_its_start_matters() {
    let tree = Tree::new();
    for (condition, falls_back) in [
        ("defined(@) && (@ + 1 == @ + 0)", false),
        ("@ == @", false),
        ("defined @ && @ + @ + 4 != @ + @", false),
        ("(@ != @) && (2 + @ == 1 + @)", false),
        ("@ + @ == @ + 1", true),
        ("@ + 010 == @ + 7", true),
        ("@ == @ || @ == 4", true),
    ] {
        let condition = condition.replace('@', "__COUNTER__");
        tree.write("main.cpp", format!("int a = __COUNTER__ + __COUNTER__;\n{}", when(&condition)));
        let is_true = tree.tool(&format!("{CLANG} -std=c++17 -E main.cpp")).stdout.contains("yes");

        let run = tree.scan_main(CLANG).ok();
        assert_eq!(names(&run.json()["rules"][0]["requires"]) == ["yes"], is_true, "{condition}");
        assert_eq!(run.stderr.contains("falling back"), falls_back, "{condition}");
    }
}

#[test]
fn a_fault_names_its_line_and_leaves_the_old_output() {
    let tree = Tree::of_sources(&[("h.h", "\n#include <absent.h>"), ("out.json", "old")]);
    for (source, message) in [
        ("\n\n#include \"h.h\"", "h.h:2: cannot find the header <absent.h>\n  main.cpp:3  includes it"),
        ("/*\n*/\n#if 1\n#if 0\n#endif", "main.cpp:3: this #if is never closed by #endif"),
        ("#define A \\\n 1\n#else", "main.cpp:3: #else or #elif without #if"),
        ("import a\n;", "main.cpp:1: a module directive must end in `;` on its own line"),
        ("export module a.new;", "main.cpp:1: `new` can't be part of a module's name"),
        ("import :p;", "main.cpp:1: only a module unit can import a partition"),
        ("module a;\nmodule b;", "main.cpp:2: a unit can declare only one module"),
        ("#if 1 +\n#endif", "main.cpp:1: the condition needs a value, not the end of the line"),
        ("#if 1 / 0\n#endif", "main.cpp:1: the condition divides by zero"),
        ("#define F(a, b)\n#if F(1)\n#endif", "main.cpp:2: in the macro `F`: 1 arguments given, 2 expected"),
        ("#define F(a", "main.cpp:1: in the macro `F`: the macro's parameter list is malformed"),
        ("#inclde <a>", "main.cpp:1: #inclde is not a preprocessing directive"),
        ("\n/* open", "main.cpp:2: this /* comment is never closed"),
    ] {
        tree.write("main.cpp", source)
            .run("scan -o out.json -- clang++-22 -std=c++20 main.cpp")
            .exits(1)
            .complains(message);
        assert_eq!(tree.read("out.json"), "old");
    }
}

#[test]
fn check_tells_of_module_directives_that_the_dialect_ignores() {
    let tree = Tree::new();
    for (source, line) in [("\nexport module a;", 2), ("module;\nmodule a;", 1), ("import b;", 1)] {
        tree.write("main.cpp", source).run("scan -- clang++-22 -std=c++17 main.cpp").ok();
        let run = tree.run("check -- clang++-22 -std=c++17 main.cpp");
        run.exits(1).says(&format!("error[dialect-mismatch]: main.cpp:{line}:")).says("add -std=c++20 to");
    }
    tree.run("check -- g++ main.cpp").exits(1).says("add -std=c++20 -fmodules-ts to");

    tree.write("main.cpp", "struct module {};\nmodule m;\n#if __cplusplus > 201703L\nimport b;\n#endif");
    tree.is_quiet("-- clang++-22 -std=c++17 main.cpp");
}
