//! Compile commands, compile databases, and clang-scan-deps' command line.

#[cfg(unix)]
mod cl;
#[cfg(unix)]
mod compdb;
mod databases;
mod flags;
mod launches;
#[cfg(unix)]
mod stale_answers;

use serde_json::{Value, json};

use crate::support::Tree;
use crate::support::cxx::{CLANG, GCC, names};

#[test]
fn search_order_is_the_compilers() {
    let tree = Tree::of_sources(&[("main.cpp", "#include \"h.h\"")]);
    for folder in ["q", "i", "s", "a", "c"] {
        tree.write(
            format!("{folder}/h.h"),
            format!("import {folder};\n#if __has_include_next(<h.h>)\n#include_next <h.h>\n#endif\n"),
        );
    }
    // GCC refuses `__has_include_next` in the last folder.
    tree.write("a/h.h", "import a;\n");
    for compiler in [CLANG, GCC] {
        for flags in [
            "-idirafter a -isystem s -Ii -iquote q",
            "-Is -Ii -isystem s -Iabsent",
            "-Xpreprocessor -Is -Wp,-Ia -I./i/ -Ii",
        ] {
            let line = format!("{compiler} -std=c++20 {flags} main.cpp");
            let (program, rest) = line.split_once(' ').unwrap();
            let output = crate::support::Run::of(
                tree.command(program).env("CPATH", "c").arg("-E").args(rest.split(' ')),
            )
            .ok()
            .stdout;
            let expected: Vec<_> = output
                .lines()
                .filter_map(|line| Some(line.strip_prefix("import")?.trim_matches([' ', ';'])))
                .collect();
            assert_eq!(
                names(
                    &tree.run_with(&[("CPATH", "c")], &format!("scan -- {line}")).json()["rules"][0]["requires"]
                ),
                expected,
                "{line}"
            );
        }
    }
}

#[test]
fn flags_arrive_by_every_route() {
    let tree = Tree::of_sources(&[
        ("main.cpp", "#if LEVEL == 2\nimport yes;\n#endif"),
        ("flags.rsp", "\u{feff}-DLEVEL=1\r\n@inner.rsp"),
        ("inner.rsp", "-ULEVEL '-DLEVEL=1 + 1'"),
        ("pch/cmake_pch.hxx", "#pragma GCC system_header\n#define LEVEL 2"),
    ]);
    for compiler in [
        "ccache compiler_check=content clang++-22 -D LEVEL=2",
        "sccache g++ @flags.rsp @absent.o.modmap -fmodule-mapper=absent.modmap",
        "g++ -Wp,-DLEVEL=2 -Wall -Werror",
        "g++ -Winvalid-pch -include pch/cmake_pch.hxx",
        "g++ -Ipch -imacros cmake_pch.hxx",
        "clang++-22 -Xclang -include-pch -Xclang pch/cmake_pch.hxx.pch -Xclang -include -Xclang pch/cmake_pch.hxx",
    ] {
        assert_eq!(tree.requires(compiler), ["yes"], "{compiler}");
    }
    tree.scan_main("g++ @absent.rsp").exits(2).complains("cannot read the response file absent.rsp");
    tree.write("self.rsp", "@self.rsp").scan_main("g++ @self.rsp").exits(2).complains("limit of 1,000");
    tree.scan_main("absent++").exits(1).complains("cannot find the compiler absent++");
    tree.scan_main("g++ -fnonsense").exits(1).complains("unrecognized command-line option");
}

#[test]
fn clang_cl_as_cmake_runs_it() {
    let tree = Tree::of_sources(&[
        (
            "src/main.cpp",
            "#include <sub\\a.h>\n#if _MSVC_LANG == 202002L && A == 2 && FORCED\nimport yes;\n#endif",
        ),
        ("my inc/sub/a.h", "#include \"beside_main.h\""),
        ("src/beside_main.h", "import found;"),
        ("forced.h", "#define FORCED 1"),
        ("flags.rsp", "/I\"my inc\" /DA#2"),
    ]);
    let run = tree.run("-format=p1689 -- clang-cl-22 /nologo /std:c++20 @flags.rsp /FIforced.h /Yuforced.h /Fpa.pch /MDd -x c++ -c /Fomain.obj -clang:-MT -clang:main.ddi -clang:-MD -clang:-MF -clang:main.d -- src/main.cpp").ok();
    assert_eq!(
        run.json()["rules"][0],
        json!({"primary-output": "main.obj", "requires": [{"logical-name": "found"}, {"logical-name": "yes"}]})
    );
    assert!(tree.read("main.d").starts_with("main.ddi: "));
    assert_eq!(tree.depfile("main.d").len(), 4);
}

fn project() -> Tree {
    let tree = Tree::of_sources(&[
        ("a.cppm", "module;\n#include \"config.h\"\nexport module a;\nexport import :p;\n"),
        ("p.cppm", "export module a:p;\n"),
        ("config.h", "#include <version>\n#if __cpp_lib_span\nimport b;\n#endif\n"),
        ("b.cppm", "export module b;\n"),
        ("impl.cpp", "module a;\n"),
        ("c.c", "int module;\n"),
    ]);
    let line = |file: &str| {
        if file == "c.c" {
            format!("clang-22 {file}")
        } else {
            format!("/usr/bin/clang++-22 -std=c++20 {file}")
        }
    };
    tree.database(&["a.cppm", "p.cppm", "b.cppm", "impl.cpp", "c.c"].map(line));
    tree
}

#[test]
fn the_output_is_that_of_clang_scan_deps() {
    let tree = project();
    let mut entries: Vec<Value> = serde_json::from_str(&tree.read("compile_commands.json")).unwrap();
    entries.extend((0..600).map(|n| json!({"directory": tree.root, "file": "impl.cpp", "output": format!("x{n}.o"), "command": format!("/usr/bin/clang++-22 -std=c++20 -c impl.cpp -o x{n}.o")})));
    tree.write("compile_commands.json", Value::from(entries).to_string());
    let theirs =
        tree.tool("clang-scan-deps-22 -format=p1689 -compilation-database=compile_commands.json").stdout;
    for ours in [
        "-format=p1689 -j 2 -compilation-database compile_commands.json",
        "-j=1 --compilation-database=compile_commands.json --format p1689",
    ] {
        assert_eq!(tree.run(ours).ok().stdout, theirs);
    }
    let command = "-format=p1689 -- /usr/bin/clang++-22 -std=c++20 -x c++ -c -o a.o -MT a.ddi -MD a.cppm -MF";
    assert_eq!(
        tree.run(&format!("{command} ours.d")).ok().stdout,
        tree.tool(&format!("clang-scan-deps-22 {command} theirs.d")).stdout
    );
    assert_eq!(tree.depfile("ours.d"), tree.depfile("theirs.d"));
    tree.run("-o rules.mk -compilation-database=compile_commands.json").ok();
    assert_eq!(tree.read("rules.mk").matches(".o:").count(), 605);
}

#[test]
fn options_of_theirs_that_are_not_supported_are_refused() {
    let tree = project();
    tree.run("-format=experimental-full -- clang++-22 a.cppm")
        .exits(2)
        .complains("-format=experimental-full is not supported");
    tree.run("--module-files-dir x -- clang++-22 a.cppm")
        .exits(2)
        .complains("-module-files-dir is not supported");
    tree.run("-format=p1689").exits(2).complains("give either -compilation-database");
}

#[test]
fn depfile_options() {
    let tree = Tree::of_sources(&[("main.cpp", "#include <version>\n#include \"a $#.h\""), ("a $#.h", "")]);
    tree.run_args(&[
        "scan", "--", "g++", "-MMD", "-MP", "-MQ", "x $y", "-MT", "$(z)", "-o", "out/m.o", "main.cpp",
    ])
    .ok();
    let root = tree.root.display();
    assert_eq!(
        tree.read("out/m.d"),
        format!("x\\ $$y $(z): \\\n  {root}/main.cpp \\\n  {root}/a\\ $$\\#.h\n{root}/a\\ $$\\#.h:\n")
    );
    tree.run("scan -o m.ddi --depfile m.d -- g++ main.cpp").ok();
    assert!(tree.read("m.d").starts_with("m.ddi: ") && tree.read("m.d").contains("/version"));
}

#[test]
fn every_command_works_on_a_database_and_on_its_p1689() {
    let tree = project();
    tree.is_quiet("-p .");
    tree.run("why impl.cpp b -p compile_commands.json")
        .ok()
        .says("impl.cpp -> a -> b")
        .says("config.h:3: imports b");
    assert_eq!(tree.run("affected --changed config.h -p .").ok().stdout, "a.cppm\ta\nimpl.cpp\n");
    tree.run("scan -p . -o all.json").ok();
    tree.run("graph --format order all.json").ok().says("wave 2: a\n");
    tree.write("b.cppm", "export module b;\n\nimport a;\nimport absent;")
        .run("check -p .")
        .exits(1)
        .says("b.cppm:3")
        .says("at b.cppm:4");
}

#[test]
fn one_bad_entry_does_not_stop_the_others() {
    let tree = project();
    let mut entries: Vec<Value> = serde_json::from_str(&tree.read("compile_commands.json")).unwrap();
    entries[1] =
        json!({"directory": ".", "file": "p.cppm", "arguments": ["clang++-22", "-std=c++20", "p.cppm"]});
    entries.extend([
        json!({"file": 1}),
        json!({"directory": ".", "file": "gone.cpp", "command": "g++ gone.cpp"}),
    ]);
    let as_windows_saves = format!("\u{feff}{:#}", Value::from(entries)).replace('\n', "\r\n");
    tree.write(
        "compile_commands.json",
        as_windows_saves.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
    );
    tree.write("b.cppm", "module;\n#include \"absent.h\"\nexport module b;");
    let run = tree.run("scan -p .");
    run.exits(1)
        .complains("entry 6 is not valid")
        .complains("gone.cpp: cannot open")
        .complains("b.cppm:2: cannot find");
    assert_eq!(run.json()["rules"].as_array().unwrap().len(), 4);
    assert_eq!(tree.check("-p ."), ["error scan-failed"; 3]);
    tree.write("compile_commands.json", "[{")
        .run("scan -p .")
        .exits(2)
        .complains("compile_commands.json: not a compile database");
}

#[test]
fn p1689_of_other_scanners_is_input() {
    let tree = Tree::of_sources(&[
        (
            "a.ddi",
            "\u{feff}{\"version\": 0, \"rules\": [{\"primary-output\": \"a.o\", \"_x\": 1, \"provides\": [{\"logical-name\": \"a\"}]}]}\r\n",
        ),
        (
            "b.module.json",
            r#"{"Version": "1.1", "Data": {"Source": "c:\\b.ixx", "ProvidedModule": "b", "ImportedModules": ["a"], "ImportedHeaderUnits": ["C:\\v.h"]}}"#,
        ),
    ]);
    tree.run("why b a a.ddi b.module.json").ok();
    tree.is_quiet("a.ddi b.module.json");
    assert_eq!(tree.run("graph").ok().stdout, "a\n");
    tree.write("a.ddi", r#"{"version": 2, "rules": []}"#)
        .run("check a.ddi")
        .exits(1)
        .says("a.ddi: it has P1689 version 2");
}

#[test]
fn import_std_resolves_through_the_manifest() {
    let tree = Tree::of_sources(&[("main.cpp", "import std.compat;")]);
    tree.database(&["clang++-22 -std=c++23 -stdlib=libc++ main.cpp"]);
    assert_eq!(tree.run("graph -p .").ok().stdout, "main.cpp\n└── std.compat\n    └── std (re-exported)\n");
    let rules = &tree.run("scan -p .").ok().json()["rules"];
    assert_eq!(rules.as_array().unwrap().len(), 1);
    assert!(rules[0]["requires"][0]["source-path"].as_str().unwrap().ends_with("/std.compat.cppm"));
}

#[test]
fn embedded_files_are_in_the_depfile() {
    let tree = Tree::of_sources(&[
        (
            "main.cpp",
            "#include \"sub/h.h\"\n#define B <b.bin>\nchar b[] = {\n#embed B limit(1)\n};\n#if 0\n#embed \"c.bin\"\n#endif",
        ),
        ("sub/h.h", "char a[] = {\n#embed \"a.bin\"\n};"),
        ("sub/a.bin", "/*"),
        ("b.bin", "not this"),
        ("c.bin", "nor this"),
        ("data/b.bin", "#if"),
    ]);
    let line = "clang++-22 -std=c++20 -w --embed-dir=data main.cpp";
    tree.tool(&format!("{line} -fsyntax-only -MD -MF theirs.d"));
    tree.run(&format!("scan --depfile ours.d -- {line}")).ok();
    assert_eq!((tree.depfile("ours.d").len(), tree.depfile("ours.d")), (4, tree.depfile("theirs.d")));
    let rules = tree
        .database(&[line; 4].map(str::to_owned))
        .run("-j 1 -compilation-database compile_commands.json")
        .ok();
    assert_eq!(rules.stdout.matches("a.bin").count(), 4);
}

#[cfg(unix)]
#[test]
fn only_compilers_are_run_from_a_database() {
    let tree = Tree::of_sources(&[
        ("a.cppm", "export module a;\n"),
        ("sub/b.cpp", "import a;\n"),
        ("c.cpp", "import a;\n"),
        ("keep.o", "precious"),
        ("extra.txt", "precious"),
    ]);
    tree.script("gen.sh", "touch ran").script("wrap", "exec clang++-22 \"$@\"");
    let entries = [
        ("a.cppm", "clang++-22 -std=c++20 -c a.cppm --output keep.o && cp keep.o extra.txt"),
        ("b.cpp", "cd sub && env A=1 clang++-22 -std=c++20 -c b.cpp -o b.o > extra.txt"),
        ("c.cpp", "./wrap -std=c++20 -c c.cpp -o c.o"),
        ("data.txt", "./gen.sh data.txt data.inc extra.txt"),
        ("c.cpp", "./gen.sh c.cpp out.cpp extra.txt"),
        ("c.cpp", "./gen.sh -c c.cpp -o out.cpp"),
        ("c.cpp", "./gen.sh -c c.cpp c.o extra.txt"),
        ("c.cpp", "sh gen.sh extra.txt -c c.cpp -o c.o"),
        ("c.cpp", "./gen.sh -format=p1689 -- clang++-22 -c c.cpp -o c.o > c.ddi"),
        ("c.o", ": && clang++-22 c.o @gone.rsp -o app && :"),
        ("c.o", "clang++-22 c.o -o app"),
        ("c.cpp", ""),
    ];
    let entries = entries.map(|(file, command)| {
        serde_json::json!({"directory": tree.root, "file": file, "command": command, "output": "out"})
    });
    tree.write("compile_commands.json", serde_json::to_string(&entries).unwrap());

    let run = tree.run("scan -p . --verbose").ok();
    assert!(run.stderr.contains("passed over 9 entries that compile no C or C++"), "{}", run.stderr);
    assert_eq!(run.json()["rules"].as_array().unwrap().len(), 3);
    assert!(!tree.path("ran").exists());
    assert_eq!([tree.read("extra.txt"), tree.read("keep.o")], ["precious"; 2]);
}
