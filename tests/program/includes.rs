use serde_json::{Value, json};

use super::{CLANG, GCC, Outcome, Project};
use crate::support::Tree;

#[test]
fn gcc_needs_the_includes_before_the_imports() {
    let project = |compiler: &str, top: &str| {
        Project::new(
            compiler,
            &[
                ("point.h", "#pragma once\nstruct Point { int x = 0; };"),
                ("outer.h", "#include \"point.h\""),
                ("plain.h", "#pragma once\n#define ZERO 0\nstruct Hidden { int x = 0; };"),
                (
                    "m.cc",
                    "module;\n#include \"point.h\"\n#include \"plain.h\"\nexport module m;\nexport using ::Point;\nexport Point origin() { return {ZERO + Hidden{}.x}; }",
                ),
                ("all.cc", "export module all;\nexport import m;"),
                ("main.cc", &format!("{top}\nint main() {{ return origin().x; }}")),
            ],
        )
    };
    project(GCC, "#include \"point.h\"\nimport m;\n#include \"point.h\"").is_harmless();
    // Only the body of a function uses this header, so the BMI holds nothing of it.
    project(GCC, "import m;\n#include \"plain.h\"").is_harmless();

    let late = "import all;\n#include \"outer.h\"";
    let words = ["includes outer.h", "main.cc:2", "m.cc:2"];
    assert_eq!(project(GCC, late).has("warning include-after-import", &words), Outcome::Refused);
    project(CLANG, late).is_harmless();
    assert_eq!(project(CLANG, late).tree.check("-p . --portable"), ["warning include-after-import"]);
}

/// `check` must warn of a header that is included after an import just if `compiler` refuses it.
fn agrees_on_late_header(compiler: &str, header: &str, exported: &str, top: &str) {
    let project = Project::new(
        compiler,
        &[
            ("own.h", &*format!("#pragma once\n{header}")),
            ("m.cc", &format!("module;\n#include \"own.h\"\nexport module m;\nexport {exported}")),
            ("hides.cc", "export module hides;\nimport m;"),
            ("user.cc", top),
        ],
    );
    let expected =
        Vec::from_iter((project.outcome() == Outcome::Refused).then_some("warning include-after-import"));
    assert_eq!(project.tree.check("-p ."), expected, "{compiler}\n{header}\n{exported}\n{top}");
}

pub(super) fn library_headers_after_an_import(compiler: &str) {
    for (header, exported, top) in [
        ("string", "std::string f();", "import m;\n#include <string>"),
        ("string", "std::string f();", "import m;\n#include <vector>"),
        ("string", "std::string f();", "import m;\n#include <cstdio>"),
        ("string", "std::string f();", "import m;\n#include <stdio.h>"),
        ("string", "std::string f();", "import hides;\n#include <string>"),
        ("string", "int size();", "import m;\n#include <string>"),
        ("utility", "int f(int x) { return std::move(x); }", "import m;\n#include <utility>"),
        ("cstdint", "std::uint8_t f();", "import m;\n#include <cstdint>"),
    ] {
        agrees_on_late_header(compiler, &format!("#include <{header}>"), exported, top);
    }
}

#[test]
fn a_late_header_is_reported_exactly_where_gcc_refuses_it() {
    library_headers_after_an_import(GCC);

    let late = "import m;\n#include \"own.h\"";
    for header in
        ["inline int S = 1;", "template <class> concept S = true;", "int S(int = 1);", "extern int S;"]
    {
        agrees_on_late_header(GCC, header, "using ::S;", late);
    }
    agrees_on_late_header(GCC, "inline int S = 1;", "inline int f() { return S; }", late);
    agrees_on_late_header(GCC, "struct S {};", "using ::S;", "import hides;\n#include \"own.h\"");
    let in_purview = "export module user;\nimport m;\nextern \"C++\" {\n#include \"own.h\"\n}";
    agrees_on_late_header(GCC, "struct S { int x; };", "using ::S;", in_purview);
}

fn counting(header: &str, module: &str, top: &str) -> Project {
    Project::new(
        GCC,
        &[
            ("counter.h", &*format!("#pragma once\n{header}")),
            ("m.cc", &format!("{module}\nexport int bump() {{ return ++counter; }}")),
            ("main.cc", &format!("{top}\nimport m;\nint main() {{ bump(); return counter - 1; }}")),
        ],
    )
}

#[test]
fn a_header_in_a_purview_must_not_exist_outside_it() {
    let (header, include) = ("inline int counter = 0;", "#include \"counter.h\"");
    let purview = format!("export module m;\n{include}");
    let words = ["two of `counter`", "m.cc:2", "main.cc:1"];
    assert_eq!(counting(header, &purview, include).has("warning include-in-purview", &words), Outcome::Wrong);

    counting(header, &format!("module;\n{include}\nexport module m;"), include).is_harmless();
    counting(header, &format!("export module m;\nexport {{\n{include}\n}}"), "").is_harmless();
    counting(&format!("extern \"C++\" {{ {header} }}"), &purview, include).is_harmless();
    let by_macro = format!("export module m;\n#define BEGIN extern \"C++\" {{\nBEGIN\n{include}\n}}");
    counting(header, &by_macro, include).is_harmless();
}

#[test]
fn a_standard_header_must_be_read_before_the_purview() {
    let project =
        |text: &str| Project::new(CLANG, &[("own.h", "#include <initializer_list>"), ("m.cc", text)]);
    project("export module m;\n#include \"own.h\"")
        .has("warning include-in-purview", &["<initializer_list>", "own.h:1"]);
    project("module;\n#include <initializer_list>\nexport module m;\n#include \"own.h\"").is_harmless();
    project("export module m;\nextern \"C++\" {\n#include \"own.h\"\n}\n#include <climits>").is_harmless();

    project("module;\n#include <cstdio>\nexport module m;\n#include <cstdio>").is_harmless();

    let folder = Tree::of_sources(&[("m.cppm", "export module m;\n#include <vector>")]);
    assert_eq!(folder.check("."), ["warning include-in-purview"]);
}

#[test]
fn gcc_imports_a_header_whose_header_unit_it_finds() {
    let project = Project::new(
        GCC,
        &[
            ("lib.hpp", "int f();\n#ifdef LIB_IMPL\nint f() { return 0; }\n#endif"),
            ("impl.cc", "#define LIB_IMPL\n#include \"lib.hpp\""),
            ("main.cc", "#include \"lib.hpp\"\nint main() { return f(); }"),
        ],
    );
    project.is_harmless();
    project.tree.sh(&format!("{GCC} -std=c++20 -fmodules-ts -x c++-header lib.hpp"));
    assert_eq!(project.has("warning include-became-import", &["impl.cc:2", "LIB_IMPL"]), Outcome::Refused);
}

#[test]
fn a_link_joins_a_module_and_a_source_that_does_not_import_it() {
    let tree = Tree::of_sources(&[
        ("counter.h", "#pragma once\ninline int counter = 0;\n"),
        ("m.cppm", "export module m;\n#include \"counter.h\"\n"),
        ("other.cpp", "#include \"counter.h\"\n"),
    ]);
    let check = |links: &[&str]| {
        let compile = |file: &str| format!("{CLANG} -std=c++20 -fmodule-output -c {file} -o {file}.o");
        let link =
            |(index, objects): (usize, &&str)| (String::new(), format!("{CLANG} {objects} -o app{index}"));
        let commands = ["m.cppm", "other.cpp"].map(|file| (file.to_owned(), compile(file))).into_iter();
        let entry = |(file, command)| json!({"directory": tree.root, "file": file, "command": command});
        let entries = commands.chain(links.iter().enumerate().map(link)).map(entry);
        tree.write("compile_commands.json", Value::from_iter(entries).to_string()).run("check -p .").stdout
    };
    assert!(check(&["m.cppm.o other.cpp.o"]).starts_with("warning[include-in-purview]"));
    assert!(check(&["m.cppm.o", "other.cpp.o"]).starts_with("checked"));
    assert!(check(&[]).starts_with("note[include-in-purview]"));
}
