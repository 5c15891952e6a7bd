//! Compile databases as the tools in the field write them.

use serde_json::{Value, json};

use crate::support::Tree;
use crate::support::cxx::names;

/// Writes a database of pairs of a `file` and its command.
fn write_entries(tree: &Tree, entries: &[(&str, &str)]) {
    let entry =
        |(file, command): &(&str, &str)| json!({"directory": tree.root, "file": file, "command": command});
    tree.write("compile_commands.json", Value::from_iter(entries.iter().map(entry)).to_string());
}

/// Each rule as `OUTPUT: IMPORTS`.
fn rules(tree: &Tree) -> Vec<String> {
    let json = tree.run("scan -p .").ok().json();
    let show = |rule: &Value| {
        format!("{}: {}", rule["primary-output"].as_str().unwrap(), names(&rule["requires"]).join(" "))
    };
    json["rules"].as_array().unwrap().iter().map(show).collect()
}

#[test]
fn entries_for_headers_are_no_units() {
    let tree =
        Tree::of_sources(&[("a.cpp", "import a;"), ("b.cpp", "import b;"), ("pick.inc", "#include WHICH")]);
    let (a, b) = ("g++ -std=c++20 -c a.cpp -o a.o", "g++ -std=c++20 -c b.cpp -o b.o");
    let for_editors = "g++ -std=c++20 -c pick.inc";
    write_entries(&tree, &[("pick.inc", a), ("a.cpp", a), ("x.h", b), ("y.h", b), ("pick.inc", for_editors)]);
    assert_eq!(rules(&tree), ["a.o: a", "b.o: b"]);
}

#[test]
fn an_entry_of_the_compiler_proper_counts_only_without_its_drivers() {
    let tree =
        Tree::of_sources(&[("a.cpp", "#include <version>\n#if __cpp_lib_span && ON\nimport a;\n#endif")]);
    let driver = "clang++-22 -std=c++20 -O2 -g -DON -MD -c a.cpp -o a.o";
    let printed = tree.tool(&format!("{driver} -###")).stderr;
    let frontend = printed.lines().find(|line| line.contains("-cc1")).unwrap();

    for entries in [&[("a.cpp", frontend), ("a.cpp", driver)][..], &[("a.cpp", frontend)]] {
        write_entries(&tree, entries);
        assert_eq!(rules(&tree), ["a.o: a"]);
    }
}

#[test]
fn an_entry_that_compiles_a_bmi_is_no_unit() {
    let tree = Tree::of_sources(&[("a.cppm", "export module a;")]);
    write_entries(
        &tree,
        &[
            ("a.cppm", "clang++-22 -std=c++20 --precompile a.cppm -o a.pcm"),
            ("a.pcm", "clang++-22 -c a.pcm -o a.o"),
        ],
    );
    assert_eq!(rules(&tree), ["a.pcm: "]);
}

#[test]
fn clangs_fragments_may_be_joined_as_they_are() {
    let tree = Tree::of_sources(&[("a.cpp", "#if 0\nimport a;\n#endif")]);
    tree.tool("clang++-22 -std=c++20 -MJ a.json -c a.cpp -o a.o");
    let fragment = tree.read("a.json");
    for text in [format!("[\r\n{fragment}\r\n]\r\n"), fragment] {
        tree.write("compile_commands.json", text);
        assert_eq!(rules(&tree), ["a.o: "]);
    }
}

#[cfg(unix)]
#[test]
fn a_database_from_windows_is_called_so() {
    let entry =
        json!([{"directory": "C:/proj/build", "file": "C:\\proj\\a.cpp", "command": "cl.exe /c ..\\a.cpp"}]);
    Tree::new()
        .write("compile_commands.json", entry.to_string())
        .run("check -p .")
        .exits(2)
        .complains("written on Windows");
}

#[test]
fn a_precompiled_header_stands_for_its_source() {
    let tree = Tree::of_sources(&[
        ("pch/p.h", "#define USE 1"),
        ("main.cpp", "#if USE\nimport a;\n#endif"),
        ("t.p/x", ""),
    ]);
    for (compiler, pch, usage) in [
        ("g++ -std=c++20", "t.p/p.h.gch", "-It.p -fpch-preprocess -include p.h"),
        ("clang++-22 -std=c++20", "t.p/p.h.pch", "-include-pch t.p/p.h.pch"),
    ] {
        let make = format!("{compiler} -x c++-header -o {pch} -c pch/p.h");
        write_entries(&tree, &[("pch/p.h", &make), ("main.cpp", &format!("{compiler} {usage} -c main.cpp"))]);
        assert_eq!(rules(&tree)[1], "main.o: a");

        // A command by itself says nothing of the source, so the compiler has to load what was built.
        tree.tool(&make);
        let alone = tree.run(&format!("scan -- {compiler} {usage} -c main.cpp")).ok().json();
        assert_eq!(names(&alone["rules"][0]["requires"]), ["a"], "{compiler}");
    }
}

#[test]
fn a_path_in_a_legacy_code_page_is_called_so() {
    let text = b"[{\"directory\": \".\", \"file\": \"caf\xe9.cpp\", \"command\": \"g++ -c caf\xe9.cpp\"}]";
    Tree::new()
        .write("compile_commands.json", text)
        .run("scan -p .")
        .exits(1)
        .complains("save the database as UTF-8");
}
