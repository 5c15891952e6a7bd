use super::{CLANG, GCC, Outcome, Project};
use crate::support::Tree;

/// The flags and the text of a source.
const SOURCES: &[(&str, &str)] = &[
    ("", "module;\n#include \"code.h\"\nexport module u;\nimport base;\nint x;"),
    (
        "",
        "// A comment;\n/* { */\nexport module u;\n#include \"macros.h\"\n#define NOTHING\nNOTHING\nimport base;",
    ),
    ("", "#include \"code.h\"\nexport module u;"),
    ("", "#include \"code.h\"\nmodule;\nexport module u;"),
    ("", "#include \"macros.h\"\nexport module u;"),
    ("", "#if 1\nmodule;\n#endif\nexport module u;"),
    ("", "import base;\nexport module u;"),
    ("", "module;\nimport base;\nexport module u;"),
    ("", "export module u;\nint x;\nimport base;"),
    ("", "export module u;\n#if 0\nint x;\n#endif\nimport base;"),
    ("", "export module u;\n#include \"code.h\"\nimport base;"),
    ("", "export module u;\n#include \"import.h\""),
    ("", "export module u;\nmodule :private;"),
    ("", "module base;\nimport base;"),
    ("", "export import base;"),
    ("", "int x;\nimport base;"),
    ("", "extern \"C++\" {\nimport base;\n}"),
    ("", "namespace n {\nimport base;\n}"),
    ("", "#pragma once\n#line 7\nmodule;\nexport module u;"),
    ("", "#pragma GCC diagnostic push\nmodule;\nexport module u;"),
    ("", "#pragma GCC visibility push(default)\nexport module u;"),
    ("", "#pragma GCC optimize(\"O2\")\nexport module u;"),
    ("", "#pragma clang diagnostic push\nmodule;\nexport module u;"),
    ("", "module;\n#include \"code.h\"\n#ifdef AS_MODULE\nexport module u;\n#endif"),
    ("-include code.h", "module;\nexport module u;"),
    ("-include macros.h", "module;\nexport module u;"),
    ("-imacros code.h", "module;\nexport module u;"),
];

fn project(compiler: &str, flags: &str, text: &str) -> Project {
    let headers = [("code.h", "int f();"), ("macros.h", "#define M 1"), ("import.h", "import base;")];
    let source = format!("u.cc {flags}");
    Project::new(compiler, &[&headers[..], &[("base.cc", "export module base;"), (&source, text)]].concat())
}

#[test]
fn a_directive_is_reported_exactly_where_the_compiler_refuses_it() {
    for &(flags, text) in SOURCES {
        let projects = [CLANG, "clang++-19", GCC].map(|compiler| project(compiler, flags, text));
        let refusals = projects.each_ref().map(|project| project.outcome() == Outcome::Refused);
        let expected = |is_refused: bool| Vec::from_iter(is_refused.then_some("error misplaced-directive"));

        for (project, is_refused) in projects.iter().zip(refusals) {
            assert_eq!(project.tree.check("-p ."), expected(is_refused), "{text}\n{}", project.script);
            assert_eq!(project.tree.check("-p . --portable"), expected(refusals.contains(&true)), "{text}");
        }
    }
}

#[test]
fn a_folder_is_judged_without_its_uncertain_lines() {
    let check =
        |text: &str| Tree::of_sources(&[("base.cppm", "export module base;"), ("u.cppm", text)]).check(".");
    assert_eq!(check("export module u;\nint x;\nimport base;"), ["error misplaced-directive"]);
    assert!(check("export module u;\n#ifdef _WIN32\nint x;\n#endif\nimport base;").is_empty());
    assert!(check("export module u;\nint x;\n#ifdef _WIN32\nimport base;\n#endif").is_empty());
}

#[test]
fn a_forgotten_export_is_named_once() {
    let project = Project::new(
        CLANG,
        &[("m.cc", "module m;\nexport int f();"), ("main.cc", "import m;\nint main() {}")],
    );
    assert_eq!(
        project.has("error missing-import", &["write `export module m;`", "m.cc:1"]),
        Outcome::Refused
    );
}

#[test]
fn only_gcc_minds_a_precompiled_header() {
    let clang = project(CLANG, "-include-pch code.h.pch", "module;\nexport module u;");
    clang.tree.sh(&format!("{CLANG} -std=c++20 -x c++-header code.h -o code.h.pch"));
    clang.is_harmless();
    assert_eq!(clang.tree.check("-p . --portable"), ["error misplaced-directive"]);
}
