//! `modscan compdb`, judged by clangd and clang-tidy.

use crate::support::{Run, Tree};

fn compdb(tree: &Tree, input: &str) -> Run {
    tree.run(&format!("compdb {input} -o out --clang clang++-22"))
}

/// Asserts that both tools read each of `files` without an error.
#[track_caller]
fn tools_accept(tree: &Tree, files: &str) {
    for file in files.split(' ') {
        tree.tool(&format!("clangd-22 --compile-commands-dir=out --check={file} --check-locations=false"));
    }
    tree.tool(&format!(
        "clang-tidy-22 -p out --checks=-*,misc-unused-alias-decls --warnings-as-errors=* {files}"
    ));
}

const FILES: &str = "geo.cppm shapes.cpp detail.cpp impl.cpp main.cpp";

fn project() -> Tree {
    Tree::of_sources(&[
        ("inc/config.h", "#define SIDES 4\n"),
        ("geo.cppm", "export module geo;\nexport import :shapes;\nexport int area();\n"),
        (
            "shapes.cpp",
            "module;\n#include <config.h>\n#include <cstddef>\nexport module geo:shapes;\nexport constexpr std::size_t sides = SIDES;\n",
        ),
        ("detail.cpp", "module geo:detail;\nint scale() { return 2; }\n"),
        ("impl.cpp", "module geo;\nimport :detail;\nint area() { return scale(); }\n"),
        ("main.cpp", "import geo;\nstatic_assert(sides == 4);\nint main() { return area(); }\n"),
    ])
}

fn gcc_database(tree: &Tree, files: &str, flags: &str) {
    let line = |file| {
        format!("g++ -fmodules-ts -fmodule-mapper={file}.modmap -MD -Mno-modules -Iinc {flags} -x c++ {file}")
    };
    tree.database(&files.split(' ').map(line).collect::<Vec<_>>());
}

#[test]
fn flags_that_clang_refuses_are_dropped_and_named() {
    let tree = project();
    let refused = ["-fconcepts-diagnostics-depth=2", "-Wduplicated-cond", "-flto=4", "-mtune=intel"];
    gcc_database(&tree, FILES, &format!("-Wall -Werror -fno-rtti {}", refused.join(" ")));

    let run = compdb(&tree, "-p . --verbose").ok();
    for flag in refused {
        run.complains(&format!("dropped {flag},"));
    }
    assert!(["-Wall", "-fno-rtti"].iter().all(|flag| tree.read("out/compile_commands.json").contains(flag)));
    tools_accept(&tree, FILES);
}

#[test]
fn a_flag_that_several_sets_share_is_named_once() {
    let tree = Tree::of_sources(&[("a.cpp", ""), ("b.cpp", "")]);
    tree.database(&["g++ -Wlogical-op -Wall a.cpp", "g++ -Wlogical-op -fno-rtti b.cpp"]);

    let run = compdb(&tree, "-p . --verbose").ok();
    assert_eq!(run.stderr.matches("dropped -Wlogical-op,").count(), 1, "{}", run.stderr);
}

#[test]
fn a_second_run_builds_only_what_changed() {
    let tree = project();
    gcc_database(&tree, FILES, "-std=c++20");
    compdb(&tree, "-p . --no-build").ok();
    compdb(&tree, "-p .").ok().complains("built 3 BMIs, 0 up to date");
    let written = tree.modified("out/compile_commands.json");

    assert_eq!(
        compdb(&tree, "-p . --verbose").ok().complains("built 0 BMIs, 3 up to date").stderr.lines().count(),
        1
    );
    tree.write("inc/config.h", "#define SIDES 5\n");
    compdb(&tree, "-p .").ok().complains("built 2 BMIs, 1 up to date");
    assert_eq!(tree.modified("out/compile_commands.json"), written);
    tree.try_sh("clang-tidy-22 -p out --checks=misc-unused-alias-decls main.cpp")
        .exits(1)
        .says("static assertion failed");

    tree.sh("for bmi in out/*/*/geo.pcm; do : > $bmi; done");
    compdb(&tree, "-p .").ok().complains("built 1 BMI, 2 up to date");
    gcc_database(&tree, "shapes.cpp", "-std=c++20");
    compdb(&tree, "-p .").ok();
    assert_eq!(tree.sh("find out -name '*.pcm'").stdout.lines().count(), 1);
}

#[test]
fn a_module_that_does_not_compile_stops_only_its_importers() {
    let tree = project();
    tree.write("shapes.cpp", "export module geo:shapes;\nint broken = ;\n");
    tree.write("x.cppm", "export module x;\nimport y;").write("y.cppm", "export module y;\nimport x;");
    tree.write("z.cppm", "module;\n#include \"absent.h\"\nexport module z;");
    let run = compdb(&tree, ".");
    run.exits(1)
        .complains("shapes.cpp:2:14: error")
        .complains("cycle")
        .complains("absent.h")
        .complains("built 1 BMI");
    assert!(tree.read("out/compile_commands.json").contains("z.cppm"));
    tools_accept(&tree, "detail.cpp");
}

#[test]
fn each_importer_gets_its_own_provider_in_its_own_dialect() {
    let tree = Tree::of_sources(&[
        ("lib.cppm", "export module lib;\n#if __cplusplus > 202002L\nexport import extra;\n#endif\n"),
        ("extra.cppm", "export module extra;\nexport constexpr int extra = MORE;\n"),
        ("one/id.cppm", "export module id;\nexport constexpr int id = 1;\n"),
        ("two/id.cppm", "export module id;\nexport constexpr int id = 2;\n"),
        ("one/main.cpp", "import id;\nimport lib;\nstatic_assert(id == 1);\n"),
        ("two/main.cpp", "import id;\nimport lib;\nstatic_assert(id == 2 && extra == 7);\n"),
    ]);
    let entry = |line: &str| {
        let (flags, file) = line.rsplit_once(' ').unwrap();
        serde_json::json!({"directory": tree.root, "file": file, "command": format!("clang++-19 {flags} -c {file} -o {file}.o")})
    };
    let lines = [
        "-std=c++20 lib.cppm",
        "-std=c++20 -DMORE=7 -O2 extra.cppm",
        "-std=c++20 one/id.cppm",
        "-std=c++20 two/id.cppm",
        "-std=c++20 -g one/main.cpp",
        "-std=c++23 -fno-rtti two/main.cpp",
    ];
    tree.write("compile_commands.json", serde_json::Value::from_iter(lines.map(entry)).to_string());

    // `-O2` and `-g` need no BMIs of their own, and the other dialect needs three.
    compdb(&tree, ".").ok().complains("built 7 BMIs");
    tools_accept(&tree, "one/main.cpp two/main.cpp");
}

#[test]
fn header_units() {
    let tree = Tree::of_sources(&[
        ("inc/base.h", "#pragma once\n#define BASE 1\ninline int base() { return BASE; }\n"),
        (
            "inc/top.h",
            "#pragma once\nimport \"base.h\";\n#define TOP 2\ninline int top() { return base(); }\n",
        ),
        (
            "a.cppm",
            "export module a;\nimport \"top.h\";\nimport <cstdlib>;\nexport inline int a() { return std::abs(top() + TOP); }\n",
        ),
        (
            "main.cpp",
            "#include <cstddef>\nimport a;\nimport <base.h>;\nint main() { return a() + base() + BASE; }\n",
        ),
        ("other.cpp", "import a;\nint other() { return a(); }\n"),
    ]);
    gcc_database(&tree, "a.cppm main.cpp other.cpp", "-std=c++20");
    compdb(&tree, "-p .").ok().complains("built 4 BMIs");
    tools_accept(&tree, "a.cppm main.cpp other.cpp");

    tree.write("inc/base.h", tree.read("inc/base.h") + "// An edit.\n");
    compdb(&tree, "-p .").ok().complains("built 3 BMIs");
    tools_accept(&tree, "main.cpp");
}

/// The body of a source whose first lines include `made.h`.
const USES_HEADER: &str = "static_assert(ANSWER == 42 && sizeof(made()) == sizeof(Box<long>));\n";

fn project_with_an_importing_header(sources: &[(&str, &str)]) -> Tree {
    let tree = Tree::of_sources(&[
        (
            "box.cppm",
            "export module box;\nexport template<class T> struct Box { T t; };\nexport constexpr int answer = 42;\n",
        ),
        ("src/outer.h", "#pragma once\n#include <cstddef>\n#include \"made.h\"\n"),
        (
            "src/made.h",
            "#pragma once\nimport box;\n#define ANSWER answer\ninline Box<ELEMENT> made() { return {}; }\n",
        ),
    ]);
    for (name, start) in sources {
        tree.write(name, format!("{start}{USES_HEADER}"));
    }
    tree
}

#[test]
fn clangd_reads_a_source_whose_leading_header_imports() {
    let tree = project_with_an_importing_header(&[
        (
            "src/plain.cpp",
            "\u{FEFF}// é\r\n#define ELEMENT long\r\n#include \"outer.h\"\r\n#ifdef ANSWER\r\n#include <cstdlib>\r\n#endif\r\n",
        ),
        ("src/unit.cppm", "module;\n#define ELEMENT long\n#include \"made.h\"\nexport module unit;\n"),
        ("src/forced.cpp", ""),
        ("src/late.cpp", "#include <cstddef>\n#define ELEMENT long\nimport box;\n#include \"made.h\"\n"),
    ]);
    let files = "src/plain.cpp src/unit.cppm src/forced.cpp src/late.cpp";
    let line = |file| {
        let forced = if file == "src/forced.cpp" { "-DELEMENT=long -include src/made.h" } else { "" };
        format!("g++ -std=c++20 -fmodules-ts -Wall {forced} -x c++ {file}")
    };
    tree.database(&files.split(' ').chain(["box.cppm"]).map(line).collect::<Vec<_>>());

    tree.run("compdb -p . -o out --clang clang++-19").ok();
    for file in files.split(' ') {
        tree.tool(&format!("clangd-19 --compile-commands-dir=out --check={file}"));
    }
    let run = compdb(&tree, "-p . --verbose").ok();
    run.complains("in 3 sources, a leading #include leads to an import")
        .complains("src/unit.cppm: clangd gets a copy");
    tools_accept(&tree, files);

    // The compiler itself reads the same entries in one pass, and has nothing to say.
    let database: serde_json::Value = serde_json::from_str(&tree.read("out/compile_commands.json")).unwrap();
    for entry in database.as_array().unwrap() {
        let mut words = entry["arguments"].as_array().unwrap().iter().map(|word| word.as_str().unwrap());
        let mut clang = std::process::Command::new(words.next().unwrap());
        clang.args(words.filter(|&word| word != "-c")).args(["-fsyntax-only", "-pedantic", "-Werror"]);
        assert!(clang.current_dir(&tree.root).status().unwrap().success(), "{}", entry["file"]);
    }

    // Errors are still found, and an edit to a header needs no new run.
    tree.write("src/made.h", tree.read("src/made.h").replace("ANSWER answer", "ANSWER 0"));
    let run = tree.try_sh("clangd-22 --compile-commands-dir=out --check=src/unit.cppm");
    run.exits(3).complains("Line 5: static assertion failed");

    gcc_database(&tree, "box.cppm", "-std=c++20");
    compdb(&tree, "-p .").ok();
    assert_eq!(tree.sh("find out -name '*.preamble' -o -name '*.overlay'").stdout, "");
}

#[test]
fn clangd_reads_a_source_whose_leading_directives_end_inside_an_if() {
    let start = "#define ELEMENT long\n#include \"made.h\"\n";
    let taken = format!("{start}#ifdef ANSWER\nimport box;\n#else\n#error no\n#endif\n");
    let skipped =
        format!("{start}#ifndef ANSWER\nimport absent;\n#else\n#include <cstddef>\n#endif\nstd::size_t n;\n");
    let unit = format!("module;\n{start}#if ANSWER + 1\nexport module unit;\n#endif\n");
    let sources = [("src/taken.cpp", &*taken), ("src/skipped.cpp", &skipped), ("src/unit.cppm", &unit)];
    let tree = project_with_an_importing_header(&sources);
    let files = "src/taken.cpp src/skipped.cpp src/unit.cppm";
    gcc_database(&tree, &format!("box.cppm {files}"), "-std=c++20");

    for version in [19, 22] {
        tree.run(&format!("compdb -p . -o out --clang clang++-{version} --verbose"))
            .ok()
            .complains(
                "in 3 sources, a leading #include leads to an import and the code begins inside an #if",
            )
            .complains("src/skipped.cpp: clangd reads it without a preamble");
        for file in files.split(' ') {
            let text = tree.read(file) + "static_assert(ANSWER == 0);\n";
            let messages = tree.clangd_diagnostics(&format!("clangd-{version}"), file, &text);
            assert!(
                matches!(&*messages, [only] if only.contains("'answer == 0'")),
                "{version}, {file}: {messages:?}"
            );
        }
    }
    tree.tool(&format!("clang-tidy-22 -p out --checks=-*,misc-unused-alias-decls {files}"));

    // The remedy that the note gives.
    for file in files.split(' ') {
        tree.write(file, format!("#\n{}", tree.read(file)));
    }
    assert!(!compdb(&tree, "-p .").ok().stderr.contains("note"));
    tools_accept(&tree, files);
}

#[test]
fn a_source_that_clangd_cannot_read_is_named_with_the_remedy() {
    let tree =
        project_with_an_importing_header(&[("src/a.cpp", "#define ELEMENT long\n#include \"made.h\"\n")]);
    gcc_database(&tree, "box.cppm src/a.cpp", "-std=c++20");
    tree.run("compdb -p . -o out --clang clang++-18")
        .ok()
        .complains("src/a.cpp: clangd can't read this source")
        .complains("a `#` alone");
}

#[test]
fn import_std() {
    let tree =
        Tree::of_sources(&[("main.cpp", "import std;\nint main() { return std::vector<int>{}.size(); }\n")]);
    compdb(tree.database(&["clang++-22 -std=c++23 -stdlib=libc++ main.cpp"]), "-p .")
        .ok()
        .complains("built 1 BMI");
    tools_accept(&tree, "main.cpp");
}

#[test]
fn commands_of_cl_are_read_in_its_syntax() {
    let tree = Tree::of_sources(&[
        ("a.ixx", "export module a;\nexport constexpr int a = VALUE;\n"),
        ("main.cpp", "import a;\nstatic_assert(a == 3 && _MSVC_LANG == 202002L);\n"),
    ]);
    let start = "absent/cl.exe /nologo /std:c++20 /EHsc /W4 /DVALUE#3 /Zc:preprocessor /Qnonsense";
    compdb(
        tree.database(&[format!("{start} /interface a.ixx"), format!("{start} /reference a=a.ifc main.cpp")]),
        "-p .",
    )
    .ok();
    tools_accept(&tree, "a.ixx main.cpp");
}

#[test]
fn the_clang_is_the_one_beside_clangd_and_the_input_is_never_overwritten() {
    let tree = project();
    gcc_database(&tree, FILES, "-std=c++20");
    tree.sh("mkdir bin; ln -s $(command -v clangd-22) bin/clangd");
    let path = format!("{}:{}", tree.path("bin").display(), std::env::var("PATH").unwrap());
    tree.run_with(&[("PATH", &path)], "compdb -p . -o out --no-build").ok().complains("llvm-22/bin/clang++");

    tree.run_with(&[("PATH", "")], "compdb -p . -o out")
        .exits(2)
        .complains("name your editor's Clang with --clang");
    tree.run("compdb -p . -o out --clang g++").exits(2).complains("--clang must name");
    for input in ["-p .", "."] {
        tree.run(&format!("compdb {input} -o .")).exits(2).complains("the project's own compile database");
    }
}

#[test]
fn a_cmake_project_that_is_configured_with_gcc_and_never_built() {
    let tree = Tree::of_example("cmake");
    tree.write(
        "CMakeLists.txt",
        tree.read("CMakeLists.txt") + "modscan_add_compdb(OUTPUT_DIRECTORY ../out CLANG clang++-22)\n",
    );
    tree.sh("modscan setup --prefix prefix && cmake -S . -B build -G Ninja -DCMAKE_CXX_COMPILER=g++-14 -DCMAKE_PREFIX_PATH=$PWD/prefix");
    tree.sh("ninja -C build compdb");

    tools_accept(&tree, "area.cpp geo-shapes.cppm geo.cppm main.cpp numbers.cppm");
    assert_eq!(tree.sh("find build -name '*.gcm'").stdout, "");
}
