//! `modscan ninja` with the real clang-cl, and with the stand-in for cl.exe.
#![cfg(unix)]

use crate::support::Tree;

const NINJA: &str = "ninja -C build";

/// A module with both kinds of partition and an implementation unit, over header units that import each other.
fn project() -> Tree {
    Tree::of_sources(&[
        ("include/inner.h", "constexpr int inner = 111;\n"),
        ("src/lib/outer.h", "import <inner.h>;\nconstexpr int outer = inner;\n"),
        (
            "src/lib/part.ixx",
            "export module m:part;\nimport \"outer.h\";\nexport constexpr int value = outer;\n",
        ),
        ("src/lib/detail.cpp", "module m:detail;\nint detail() { return 1; }\n"),
        ("src/lib/m.cppm", "export module m;\nexport import :part;\nexport int f();\n"),
        ("src/lib/m.cpp", "module m;\nimport :detail;\nint f() { return detail(); }\n"),
        ("src/main.cpp", "import m;\nstatic_assert(value == 111);\nint main() { return f(); }\n"),
    ])
}

#[test]
fn clang_cl_builds_modules_and_header_units() {
    let tree = project();
    // There is no Windows SDK, so the program is linked without libraries, and is not run.
    let link = ["-fuse-ld=lld-link-22", "/link", "/nodefaultlib", "/entry:main"]
        .map(|flag| format!("--link-flag={flag}"));
    tree.sh(&format!(
        "CXX=clang-cl-22 CXXFLAGS=/Iinclude modscan ninja \"$PWD/src\" -o build/build.ninja --link app.exe {}",
        link.join(" ")
    ));

    tree.settles(NINJA).is_quiet("build");
    assert!(std::fs::read(tree.path("build/app.exe")).unwrap().starts_with(b"MZ"));
    tree.edit("include/inner.h", "constexpr int inner = 222;\n").try_sh(NINJA).exits(1).says("222 == 111");
}

#[test]
fn cl_builds_header_units_and_the_standard_library() {
    let tree = project();
    let cl = tree.install_cl();
    tree.write("src/user.cpp", "import std.compat;\nimport <vector>;\n");
    tree.sh(&format!(
        "modscan ninja src -o build/build.ninja --link app.exe -- {cl} /std:c++latest /Iinclude /I{}",
        tree.in_toolset("include")
    ));

    // The stand-in's program is the text of all that went into it.
    let program = tree.settles(NINJA).read("build/app.exe");
    for text in ["inner = 111", "export module std;", "export module std.compat;", "class vector"] {
        assert!(program.contains(text), "no `{text}` in {program}");
    }

    tree.take_cl_launches();
    let program =
        tree.edit("include/inner.h", "constexpr int inner = 222;\n").settles(NINJA).read("build/app.exe");
    assert!(program.contains("inner = 222") && !program.contains("inner = 111"), "{program}");
    assert!(tree.take_cl_launches().iter().all(|launch| !launch.contains("std.obj.modmap")));
}

#[test]
fn cl_scans_an_importer_of_a_header_unit_with_the_preprocessor_that_compiles_it() {
    let tree = Tree::of_sources(&[
        ("src/unit.h", ""),
        ("src/m.ixx", "export module m;\n"),
        ("src/main.cpp", "import \"unit.h\";\n#if !_MSVC_TRADITIONAL\nimport m;\n#endif\n"),
    ]);
    tree.sh(&format!("modscan ninja src -o build/build.ninja -- {} /std:c++20", tree.install_cl()));
    tree.settles(NINJA);
}
