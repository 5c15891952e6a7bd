//! Toolchains other than the usual ones of Linux. Apple's SDK, its shims and Emscripten are made up; the Clang is real.

use serde_json::json;

use crate::support::Tree;
use crate::support::cxx::{CLANG, names};

pub const MACOS: &str = "clang++-22 --target=arm64-apple-macos14 -isysroot sdk";
const FRAMEWORKS: &str = "sdk/System/Library/Frameworks";

#[test]
fn a_framework_within_another_is_found_only_from_that_one() {
    let tree = Tree::of_sources(&[
        ("main.cpp", "#include <Outer/Outer.h>\n#if __has_include(<Inner/Inner.h>)\nimport wrong;\n#endif"),
        ("plain/plain.h", "#include <Inner/Private.h>"),
    ]);
    for (path, text) in [
        ("Headers/Outer.h", "#include <Inner/Inner.h>\n#include <plain.h>"),
        ("Frameworks/Inner.framework/Headers/Inner.h", "import inner;\n#include <Sibling/Sibling.h>"),
        ("Frameworks/Inner.framework/PrivateHeaders/Private.h", "import secret;"),
        ("Frameworks/Sibling.framework/Headers/Sibling.h", "import sibling;"),
    ] {
        tree.write(format!("{FRAMEWORKS}/Outer.framework/{path}"), text);
    }

    let printed = tree.tool(&format!("{MACOS} -Iplain -std=c++20 -E -P main.cpp")).stdout;
    assert_eq!(printed.split_whitespace().collect::<String>(), "importinner;importsibling;importsecret;");
    for _ in 0..2 {
        assert_eq!(tree.requires(&format!("{MACOS} -Iplain")), ["inner", "sibling", "secret"]);
    }
}

#[test]
fn a_warm_scan_sees_a_framework_come_and_go() {
    let source = "#include <probe.h>\n#ifdef FOUND\nimport native;\n#endif";
    let probe = "#if __has_include(<Paint/Paint.h>)\n#define FOUND\n#endif";
    let tree = Tree::of_sources(&[("main.cpp", source), ("sdk/usr/include/probe.h", probe)]);
    let header = format!("{FRAMEWORKS}/Paint.framework/Headers/Paint.h");
    for (change, is_found) in [
        (format!("mkdir -p {FRAMEWORKS} mine"), false),
        (format!("mkdir -p $(dirname {header}); touch {header}"), true),
        ("mkdir mine/Paint.framework".to_owned(), false),
        ("rmdir mine/Paint.framework".to_owned(), true),
        (format!("rm {header}"), false),
    ] {
        tree.sh(&format!("{change}; sleep 0.1"));
        for _ in 0..2 {
            assert_eq!(!tree.requires(&format!("{MACOS} -Fmine")).is_empty(), is_found, "{change}");
        }
    }
}

#[test]
fn a_universal_build_needs_what_any_architecture_imports() {
    let source = "export module m;\nimport both;\n#ifdef __arm64__\nimport neon;\n#else\nimport avx;\n#endif";
    let tree = Tree::of_sources(&[("main.cpp", source), ("sdk/usr/include/none.h", "")]);
    assert_eq!(tree.requires(&format!("{MACOS} -arch x86_64 -arch x86_64")), ["both", "avx"]);

    let rule = &tree.scan_main(&format!("{MACOS} -arch arm64 -arch x86_64")).ok().json()["rules"][0];
    assert_eq!(names(&rule["provides"]), ["m"]);
    assert_eq!(names(&rule["requires"]), ["both", "neon", "avx"]);
}

fn write_manifest(tree: &Tree, path: &str, source: &str) {
    let module = json!({"logical-name": "std", "source-path": source, "is-std-library": true});
    tree.write(path, json!({"version": 1, "revision": 1, "modules": [module]}).to_string());
}

#[test]
fn the_standard_module_is_found_in_homebrews_layout() {
    let tree = Tree::of_sources(&[
        ("main.cpp", "import std;"),
        ("llvm/share/libc++/v1/std.cppm", "export module std;"),
    ]);
    tree.sh(&format!(
        "mkdir -p llvm/bin llvm/include/c++/v1 sdk; cp \"$(realpath $(command -v {CLANG}))\" llvm/bin/clang++"
    ));
    let line = "llvm/bin/clang++ --target=arm64-apple-macos14 -isysroot sdk";
    assert!(!tree.scan_main(line).ok().stdout.contains("std.cppm"));

    write_manifest(&tree, "llvm/lib/c++/libc++.modules.json", "../../share/libc++/v1/std.cppm");
    tree.scan_main(line).ok().says("llvm/share/libc++/v1/std.cppm");
}

#[test]
fn the_user_can_name_the_manifest() {
    let tree = Tree::of_sources(&[
        ("src/main.cpp", "import std;\nint main() { return answer; }"),
        ("library/std.cppm", "export module std;\nexport inline constexpr int answer = 42;\n"),
    ]);
    write_manifest(&tree, "library/my.modules.json", "std.cppm");
    let generate = "modscan ninja src -o build/build.ninja --link app";
    tree.try_sh(&format!("{generate} -- {CLANG} -std=c++20")).exits(1).complains("std");
    tree.try_sh(&format!(
        "{generate} --std-manifest library/my.modules.json -- {CLANG} -std=c++20; ninja -C build; build/app"
    ))
    .exits(42);

    tree.write("modscan.toml", "std-manifest = \"library/my.modules.json\"");
    tree.try_sh(&format!("rm -r build; {generate} -- {CLANG} -std=c++20; ninja -C build; build/app"))
        .exits(42);
    tree.write("library/my.modules.json", r#"{"modules": [{"logical-name": 3}]}"#);
    tree.run("scan src").exits(2).complains("my.modules.json").complains("`modules[0].logical-name`");
}

#[test]
fn the_answers_behind_xcruns_shim_are_cached_until_its_choice_changes() {
    let shim = r#"#include <cstdlib>
        #include <string>
        #include <unistd.h>
        const char* library = "/usr/lib/libxcselect.dylib";
        int main(int, char** argv) {
            std::string real = std::string(getenv("DEVELOPER_DIR")) + "/clang++";
            argv[0] = real.data();
            return execv(argv[0], argv);
        }"#;
    let tree = Tree::of_sources(&[
        ("shim.cpp", shim),
        ("main.cpp", "#if __clang_major__ == 22\nimport recent;\n#endif"),
    ]);
    tree.sh("mkdir bin 19 22; g++ -std=c++17 shim.cpp -o bin/clang++; ln -s 19 selected");
    tree.sh("for version in 19 22; do ln -s $(command -v clang++-$version) $version/clang++; done");
    let scan = || {
        let run = tree
            .run_with(&[("DEVELOPER_DIR", "selected")], "scan -v -- bin/clang++ -std=c++20 -c main.cpp")
            .ok();
        (run.stderr.contains("asking"), run.stdout.contains("recent"))
    };

    // Without `xcrun` beside it, the program is a wrapper of which nothing is known.
    assert_eq!([scan(), scan()], [(true, false), (true, false)]);
    tree.sh("ln bin/clang++ bin/xcrun");
    assert_eq!([scan(), scan()], [(true, false), (false, false)]);
    tree.sh("ln -sfn 22 selected");
    assert_eq!([scan(), scan()], [(true, true), (false, true)]);
}

#[test]
fn so_are_those_behind_emscriptens_script() {
    let tree =
        Tree::of_sources(&[("main.cpp", "import NAME;"), ("em/emcc.py", ""), ("em/.emscripten", "first")]);
    tree.script(
        "em/em++",
        &format!(
            "exec {CLANG} --target=wasm32-unknown-emscripten -DNAME=$(cat em/.emscripten) $EMCC_CFLAGS \"$@\""
        ),
    );
    let scan = |flags: &str| {
        let run = tree.run_with(&[("EMCC_CFLAGS", flags)], "scan -v -- em/em++ -std=c++20 -c main.cpp").ok();
        (run.stderr.contains("asking"), names(&run.json()["rules"][0]["requires"]).concat())
    };

    assert_eq!([scan(""), scan("")], [(true, "first".into()), (false, "first".into())]);
    tree.edit("em/.emscripten", "second");
    assert_eq!(scan(""), (true, "second".into()));
    assert_eq!(scan("-DNAME=third"), (true, "third".into()));
}

#[test]
fn a_module_map_turns_an_include_into_an_import() {
    let map = "// module z { header \"text.h\" }\nmodule a [system] {\n header \"a.h\"\n textual header \"text.h\"\n}\n\
               extern module b \"b/b.modulemap\"";
    let tree = Tree::of_sources(&[
        ("all.modulemap", map),
        ("b/b.modulemap", "module b { module part { umbrella \"inc\" } }"),
        ("b/inc/deep/b.h", ""),
        ("a.h", "#define FROM_A\nstruct S {};"),
        ("text.h", "#define FROM_TEXT"),
        ("a.cppm", "module;\n#include \"a.h\"\nexport module a;\nexport using ::S;"),
        (
            "main.cpp",
            "#include \"a.h\"\n#include \"text.h\"\n#if defined FROM_A || !defined FROM_TEXT\nimport wrong;\n#endif\nS s;",
        ),
    ]);
    let cxx = format!("{CLANG} -fmodule-map-file=all.modulemap");
    tree.sh(&format!(
        "{CLANG} -std=c++20 --precompile a.cppm -o a.pcm; {cxx} -std=c++20 -fmodule-file=a=a.pcm -c main.cpp"
    ));
    for _ in 0..2 {
        assert_eq!(tree.requires(&cxx), ["a"]);
        assert_eq!(tree.requires(CLANG), ["wrong"]);
    }
    assert_eq!(tree.requires(&format!("{cxx} -fmodule-name=a")), ["wrong"]);

    tree.database(&[format!("{cxx} -std=c++20 -fmodule-file=a=a.pcm main.cpp")]).is_quiet("-p .");
    assert_eq!(
        tree.database(&[format!("{cxx} -std=c++20 main.cpp")]).check("-p ."),
        ["error missing-import"]
    );
    assert_eq!(tree.write("main.cpp", "#include \"b/inc/deep/b.h\"").requires(&cxx), ["b"]);
}

#[test]
fn a_cl_in_another_language_gives_the_same_depfile() {
    let tree = Tree::of_sources(&[("main.cpp", "#include \"h.h\""), ("h.h", "")]);
    let cl = tree.install_cl();
    for note in [
        "Hinweis: Einlesen der Datei:",
        "Remarque\u{a0}: inclusion du fichier\u{a0}: ",
        "メモ: インクルード ファイル: ",
        "注意: 包含文件: ",
    ] {
        tree.run_with(
            &[("STAND_IN_NOTE", note)],
            &format!("scan --depfile d -- {cl} /std:c++20 /c main.cpp"),
        )
        .ok();
        assert_eq!(Vec::from_iter(tree.depfile("d")), [tree.real("h.h"), tree.real("main.cpp")], "{note}");
    }
}

#[test]
fn a_command_too_long_for_the_system_goes_into_a_response_file() {
    let tree = Tree::of_sources(&[
        ("main.cpp", "#import \"h.h\"\nimport LAST;"),
        ("h.h", ""),
        ("m.ixx", "import LAST;"),
    ]);
    let write = |kib: usize| {
        let padding: String =
            (0..kib).map(|number| format!("-DPAD{number}={}\n", "x".repeat(1000))).collect();
        tree.write("long.rsp", padding + "\"-DLAST=a.b /* and a space */\"");
    };
    write(3000);
    tree.scan_main(&format!("{CLANG} @long.rsp")).ok().complains("falling back").says("\"a.b\"");

    // The stand-in hands its words on to Clang, so it can't take as many.
    write(300);
    tree.run(&format!("scan -- {} /std:c++20 @long.rsp /c m.ixx", tree.install_cl())).ok().says("\"a.b\"");
    assert!(tree.take_cl_launches()[0].starts_with('@'));
}

#[test]
fn as_clang_scan_deps_a_rule_is_named_by_its_entrys_output() {
    let tree = Tree::of_sources(&[("main.cpp", "import a;")]);
    let command = format!("{CLANG} -std=c++20 -c main.cpp -o main.o");
    let entry = json!({"directory": tree.root, "file": "main.cpp", "output": tree.path("main.o"), "command": command});
    tree.write("compile_commands.json", format!("[{entry}]"));

    let line = "-format=p1689 -compilation-database compile_commands.json";
    assert_eq!(tree.run(line).ok().json(), tree.tool(&format!("clang-scan-deps-22 {line}")).json());
    assert_eq!(tree.run("scan -p .").ok().json()["rules"][0]["primary-output"], "main.o");
}
