use super::{CLANG, Outcome, Project};

/// A module sets `value` in a `Config` of its importer. Only the importer has the `flags`.
fn project(header: &str, flags: &str, top: &str) -> Project {
    Project::new(
        CLANG,
        &[
            ("v1/config.h", &*format!("#pragma once\n{header}")),
            ("v2/config.h", "#pragma once\nstruct Config {\n  long added;\n  int value;\n};"),
            ("v3/config.h", "#pragma once\n// Only the comment is new.\nstruct Config { int value; };"),
            ("v1/members.inc", "#ifndef NDEBUG\nMEMBER(checks)\n#endif\nMEMBER(value)"),
            ("v1/steps.inc", "#ifdef NDEBUG\nlong step = 0;\n#else\nint step = 1;\n#endif"),
            ("v1/narrow.h", "#pragma once\nusing Count = int;"),
            ("v1/wide.h", "#pragma once\nusing Count = long;"),
            (
                "m.cc -Iv1",
                "module;\n#include \"config.h\"\nexport module m;\nexport using ::Config;\nexport void set(Config& c) { c.value = 42; }",
            ),
            (
                &format!("main.cc {flags} -Iv1"),
                &format!(
                    "{top}\nimport m;\nint main() {{ Config c[9]{{}}; set(c[0]); return c[0].value - 42; }}"
                ),
            ),
        ],
    )
}

const INCLUDE: &str = "#include \"config.h\"";
const DEBUG_MEMBER: &str = "struct Config {\n#ifndef NDEBUG\n  long checks;\n#endif\n  int value;\n};";

#[test]
fn a_type_that_differs_is_reported_with_its_line_and_its_macro() {
    let by_default = "#ifndef SLOTS\n#define SLOTS 2\n#endif\n";
    for (header, flags, words) in [
        (DEBUG_MEMBER, "-DNDEBUG", ["config.h:4", "NDEBUG is `1` by -D", "NDEBUG is not defined"]),
        (
            &format!("{by_default}struct Config {{\n  int a[SLOTS];\n  int value;\n}};"),
            "-DSLOTS=1",
            ["config.h:6", "SLOTS is `1`", "`2` by v1/config.h:3"],
        ),
        (
            &format!(
                "{by_default}constexpr int slots = SLOTS;\nstruct Config {{ int a[slots]; int value; }};"
            ),
            "-DSLOTS=1",
            ["config.h:5", "`slots`", "SLOTS"],
        ),
        (
            "#ifdef WIDE\n#define COUNT long\n#else\n#define COUNT int\n#endif\nstruct Config { COUNT n; int value; };",
            "-DWIDE",
            ["config.h:7", "COUNT is `long`", "the same `WIDE`"],
        ),
        (
            "#ifdef TIGHT\n#pragma pack(1)\n#endif\nstruct Config { char c; int value; };",
            "-DTIGHT",
            ["config.h:", "`Config`", "TIGHT"],
        ),
        (
            "#define MEMBER(name) int name;\nstruct Config {\n#include \"members.inc\"\n};",
            "-DNDEBUG",
            ["config.h:4", "`Config`", "NDEBUG is not defined"],
        ),
        (
            "#ifdef WIDE\n#include \"wide.h\"\n#else\n#include \"narrow.h\"\n#endif\nstruct Config { Count n; int value; };",
            "-DWIDE",
            ["reads v1/wide.h:2", "reads v1/narrow.h:2", "the same `WIDE`"],
        ),
        ("struct Config { int value; };", "-Iv2", ["two versions", "v1/config.h:2", "v2/config.h:3"]),
    ] {
        assert_eq!(
            project(header, flags, INCLUDE).has("warning odr-mismatch", &words),
            Outcome::Wrong,
            "{header}"
        );
    }
    let in_source = project(DEBUG_MEMBER, "", &format!("#define NDEBUG\n{INCLUDE}"));
    assert_eq!(in_source.has("warning odr-mismatch", &["NDEBUG is defined by main.cc:1"]), Outcome::Wrong);
}

#[test]
fn what_changes_no_shared_declaration_is_quiet() {
    let plain = "struct Config { int value; };";
    project(DEBUG_MEMBER, "-DNDEBUG", "").is_harmless();
    project(plain, "-Iv3", INCLUDE).is_harmless();
    for header in [
        "#include <assert.h>\nstruct Config {\n  int value;\n  Config() : value{(assert(1), 0)} {}\n  int half() const {\n#ifndef NDEBUG\n    assert(value);\n#endif\n    return value / 2;\n  }\n};",
        &format!("{plain}\n#ifndef NDEBUG\nvoid dump(Config);\nstruct Tracer {{}};\n#endif"),
        &format!(
            "{plain}\n#ifdef NDEBUG\ninline constexpr bool is_debug = false;\n#else\ninline constexpr bool is_debug = true;\n#endif"
        ),
        &format!("{plain}\ninline int next() {{\n#include \"steps.inc\"\nreturn step; }}"),
        &format!("{plain}\n#ifdef NDEBUG\nint count = 3;\n#else\nextern int count;\n#endif"),
        "#ifdef NDEBUG\n#define API __attribute__((visibility(\"default\")))\n#else\n#define API\n#endif\nstruct API Config { int value; };",
    ] {
        project(header, "-DNDEBUG", INCLUDE).is_harmless();
    }
}

#[test]
fn two_modules_clash_only_if_one_unit_imports_both() {
    let project = |main: &str| {
        let module =
            |name: &str, body: &str| format!("module;\n{INCLUDE}\nexport module {name};\nexport {body}");
        Project::new(
            CLANG,
            &[
                ("config.h", format!("#pragma once\n{DEBUG_MEMBER}")),
                ("a.cc", module("a", "Config* make() { static Config c{}; c.value = 42; return &c; }")),
                ("b.cc -DNDEBUG", module("b", "int get(Config* c) { return c->value; }")),
                ("main.cc", main.to_owned()),
            ],
        )
    };
    project("import a;\nint main() {}").is_harmless();
    let both = project("import a;\nimport b;\nint main() { return get(make()) - 42; }");
    assert_eq!(both.has("warning odr-mismatch", &["main.cc imports together"]), Outcome::Wrong);
}

#[test]
fn an_implementation_unit_counts_as_its_module() {
    let project = |flags: &str| {
        Project::new(
            CLANG,
            &[
                ("config.h", &*format!("#pragma once\n{DEBUG_MEMBER}")),
                ("m.cc", "module;\nstruct Config;\nexport module m;\nexport void set(Config*);"),
                (
                    &format!("impl.cc {flags}"),
                    &format!("module;\n{INCLUDE}\nmodule m;\nvoid set(Config* c) {{ c->value = 42; }}"),
                ),
                (
                    "main.cc",
                    &format!(
                        "{INCLUDE}\nimport m;\nint main() {{ Config c{{}}; set(&c); return c.value - 42; }}"
                    ),
                ),
            ],
        )
    };
    project("").is_harmless();
    assert_eq!(project("-DNDEBUG").has("warning odr-mismatch", &["impl.cc:2", "main.cc:1"]), Outcome::Wrong);
}

#[test]
fn two_headers_of_one_name_may_each_have_their_own_constant() {
    let project = |shared: &str| {
        Project::new(
            CLANG,
            &[
                ("a/limits.hpp", "#pragma once\nconstexpr int size = 1;"),
                ("b/limits.hpp", "#pragma once\nconstexpr int size = 2;"),
                ("shared.h", &format!("#pragma once\n#include <limits.hpp>\nstruct Buffer {{ {shared} }};")),
                (
                    "m.cc -Ia",
                    "module;\n#include \"shared.h\"\nexport module m;\nexport int bytes() { return sizeof(Buffer); }",
                ),
                (
                    "main.cc -Ib",
                    "#include \"shared.h\"\nimport m;\nint main() { return bytes() - sizeof(Buffer); }",
                ),
            ],
        )
    };
    project("char bytes[4];").is_harmless();
    assert_eq!(project("char bytes[size];").has("warning odr-mismatch", &["`size`"]), Outcome::Wrong);
}

#[test]
fn an_abi_macro_of_the_library_counts_in_a_source() {
    let project = |module_flags: &str, definition: &str| {
        Project::new(
            CLANG,
            &[
                (
                    &*format!("m.cc {module_flags}"),
                    "module;\n#include <string>\nexport module m;\nexport unsigned long size() { return sizeof(std::string); }",
                ),
                (
                    "main.cc",
                    &format!(
                        "{definition}\n#include <string>\nimport m;\nint main() {{ return size() != sizeof(std::string); }}"
                    ),
                ),
            ],
        )
    };
    project("", "#define _GLIBCXX_USE_CXX11_ABI 1").is_harmless();
    project("-D_GLIBCXX_USE_CXX11_ABI=0", "#define _GLIBCXX_USE_CXX11_ABI 0").is_harmless();
    let old = project("", "#define _GLIBCXX_USE_CXX11_ABI 0");
    assert_ne!(
        old.has("warning odr-mismatch", &["_GLIBCXX_USE_CXX11_ABI is `0` by main.cc:1"]),
        Outcome::Right
    );
}
