//! Commands of cl.exe where it is not installed. The expected answers follow Microsoft's documentation;
//! cl.exe itself is not run.

use crate::support::Tree;

/// The imports of `main.cpp`, with `?` after the uncertain ones.
fn imports(tree: &Tree, flags: &str) -> String {
    let json =
        tree.run(&format!("scan -- absent/Hostx64/x64/cl.exe /std:c++20 {flags} /c main.cpp")).ok().json();
    let mark = |module: &serde_json::Value| {
        let suffix = if module["_modscan_uncertain"] == true { "?" } else { "" };
        format!("{}{suffix}", module["logical-name"].as_str().unwrap())
    };
    json["rules"][0]["requires"].as_array().into_iter().flatten().map(mark).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_condition_is_certain_where_the_switches_decide_it() {
    let tree = Tree::new();
    let macros =
        "#define X\n#define HAS_X defined(X)\n#define FIRST(a, ...) a\n#define PASS(...) FIRST(__VA_ARGS__)";
    for (condition, flags, expected) in [
        ("__cplusplus == 199711L && _MSVC_LANG == 202002L", "", "yes"),
        ("__cplusplus == 202002L", "/Zc:__cplusplus", "yes"),
        ("_MSVC_LANG > 202002L", "/std:c++latest", "yes"),
        ("_MSVC_LANG > 202302L", "/std:c++latest", "yes? no?"),
        ("_MSC_VER >= 1920 && _WIN32 && _M_X64 && !defined _M_ARM64", "", "yes"),
        ("_MSC_VER >= 1938", "", "yes? no?"),
        ("_MSC_FULL_VER > 1", "", "yes? no?"),
        ("defined __clang__ || defined __GNUC__ || defined __has_builtin", "", "no"),
        ("_DEBUG && _DLL", "/MDd", "yes"),
        ("defined _DEBUG", "/MD", "no"),
        ("defined _WIN32", "/u", "yes? no?"),
        ("1i64 == 1ui64", "", "yes"),
        ("HAS_X", "", "yes? no?"),
        ("PASS(1, 0)", "", "yes? no?"),
        ("HAS_X && PASS(1, 0) && !_MSVC_TRADITIONAL", "/Zc:preprocessor", "yes"),
        ("HAS_X", "/headerUnit h.h=h.ifc", "yes"),
    ] {
        tree.write("main.cpp", format!("{macros}\n#if {condition}\nimport yes;\n#else\nimport no;\n#endif"));
        assert_eq!(imports(&tree, flags), expected, "{condition} {flags}");
    }
}

#[test]
fn headers_are_found_in_its_order_and_in_any_case() {
    let tree = Tree::of_sources(&[
        ("main.cpp", "#include \"top/out.h\"\n#include <y.h>\n#include <SUB\\mixed.H>"),
        ("top/out.h", "#include \"../sub/in.h\""),
        ("sub/in.h", "#include \"x.h\""),
        ("top/x.h", "import outer;"),
        ("Inc/x.h", "import wrong;"),
        ("ext/Y.h", "import external;"),
        ("Inc/y.h", "import wrong;"),
        ("Inc/Sub/Mixed.h", "import mixed;"),
        ("Inc/forced.h", "import forced;"),
    ]);
    assert_eq!(
        imports(&tree, "/external:W0 /external:Iext /I.\\INC /FIFORCED.H"),
        "forced outer external mixed"
    );
}

#[test]
fn an_include_of_a_header_unit_is_translated() {
    let tree = Tree::of_sources(&[
        (
            "main.cpp",
            "#define MINE\n#include <unit.h>\n#include <plain.h>\n#include <listed.h>\n#if A\nimport a;\n#endif\n#include <vector>",
        ),
        ("inc/unit.h", "#ifndef MINE\n#define A 1\n#endif"),
        ("inc/plain.h", "import plain;"),
        ("inc/listed.h", ""),
        ("inc/header-units.json", "{ \"BuildAsHeaderUnits\": [\n// \"plain.h\",\n\"listed.h\" ] }"),
    ]);
    let flags = "/Iinc /headerUnit INC\\unit.h=u.ifc /headerUnit:angle vector=v.ifc";
    assert_eq!(imports(&tree, flags), "plain");
    assert_eq!(imports(&tree, &format!("{flags} /translateInclude")), "unit.h plain listed.h a vector");
}
