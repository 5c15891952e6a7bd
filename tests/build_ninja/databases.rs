//! `modscan ninja` on databases whose entries make something other than objects.

use serde_json::{Value, json};

use crate::support::Tree;

/// Writes a database of Clang's commands, each given as its file and its own arguments.
fn database(tree: &Tree, entries: &[(&str, &str)]) {
    let entry = |&(file, args): &(&str, &str)| json!({"directory": tree.root, "file": file, "command": format!("clang++-22 -std=c++20 {args}")});
    tree.write("compile_commands.json", entries.iter().map(entry).collect::<Value>().to_string());
}

#[test]
fn a_build_in_two_phases_keeps_its_bmis_and_links_their_objects() {
    let base = |value: i32| format!("export module base;\nexport inline int base() {{ return {value}; }}\n");
    let tree = Tree::of_sources(&[
        ("base.cppm", &base(1)),
        ("a.cppm", "export module a;\nimport base;\nexport int f() { return base(); }\n"),
        ("main.cpp", "import a;\nint main() { return f(); }\n"),
    ]);
    database(
        &tree,
        &[
            ("base.cppm", "--precompile base.cppm"),
            ("base.pcm", "-c base.pcm -o base.o"),
            ("a.cppm", "-fprebuilt-module-path=. --precompile a.cppm -o out/a.pcm"),
            ("out/a.pcm", "-fprebuilt-module-path=. -c out/a.pcm -o out/a.o"),
            ("main.cpp", "-fprebuilt-module-path=. -fmodule-file=a=out/a.pcm -c main.cpp -o main.o"),
        ],
    );

    tree.sh("modscan ninja -p . -o build.ninja --link app");
    tree.settles("ninja").try_sh("./app").exits(1);
    tree.run("inspect out/a.pcm").ok().says("base");
    tree.edit("base.cppm", &base(2)).settles("ninja").try_sh("./app").exits(2);
}

#[test]
fn a_bmi_that_cmake_builds_again_for_a_consumer_serves_that_consumer() {
    let tree = Tree::of_sources(&[
        ("m.cppm", "export module m;\nexport int f() { return 3; }\n"),
        ("main.cpp", "import m;\nint main() { return f(); }\n"),
    ]);
    database(
        &tree,
        &[
            ("m.cppm", "-c m.cppm -o lib/m.o"),
            ("m.cppm", "-std=c++23 --precompile m.cppm -o synth/1a2b.bmi"),
            ("main.cpp", "-std=c++23 -c main.cpp -o app/main.o"),
        ],
    );

    tree.sh("modscan ninja -p . -o build.ninja --link program");
    tree.settles("ninja").try_sh("./program").exits(3);
}

#[test]
fn entries_for_a_precompiled_header_and_a_header_unit_are_not_linked() {
    let tree = Tree::of_sources(&[
        ("pch.h", "#define ONE 1\n"),
        ("unit.h", "#define TWO 2\n"),
        ("one.cpp", "int one() { return ONE; }\n"),
        ("main.cpp", "import \"unit.h\";\nint one();\nint main() { return one() + TWO; }\n"),
    ]);
    database(
        &tree,
        &[
            ("one.cpp", "-include-pch pch.h.pch -c one.cpp -o one.o"),
            ("pch.h", "-x c++-header -c pch.h -o pch.h.pch"),
            ("unit.h", "-x c++-header -fmodule-header unit.h -o unit.pcm"),
            ("main.cpp", "-fmodule-file=unit.pcm -c main.cpp -o main.o"),
        ],
    );

    tree.sh("modscan ninja -p . -o build.ninja --link app");
    tree.settles("ninja").try_sh("./app").exits(3);
    tree.edit("pch.h", "#define ONE 10\n").settles("ninja").try_sh("./app").exits(12);
}
