//! No command loses a file of the user's.
#![cfg(unix)]

use crate::support::Tree;

#[test]
fn an_open_stream_is_written_to_and_not_replaced() {
    let tree = Tree::of_sources(&[("a.cppm", "export module a;\n")]);
    tree.sh("ln -s /dev/stdout link");
    for line in [
        "{ echo before; modscan graph a.cppm -o /dev/stdout; echo after; } >> log",
        "{ echo before; modscan graph a.cppm -o /dev/stdout; echo after; } > log",
        "{ echo before; modscan graph a.cppm -o link; echo after; } > log",
        "{ echo before; modscan graph a.cppm -o log; echo after; } > log",
        "{ echo before >&2; modscan graph a.cppm -o /dev/stderr; echo after >&2; } 2> log",
        "{ echo before >&3; modscan graph a.cppm -o /dev/fd/3; echo after >&3; } 3>> log",
    ] {
        tree.sh(&format!("rm -f log; {line}"));
        assert_eq!(tree.read("log"), "before\na\nafter\n", "{line}");
    }
}

/// A project with one of each kind of input.
fn project() -> Tree {
    let tree = Tree::of_sources(&[
        ("src/a.cppm", "module;\n#include \"table.txt\"\nexport module a;\n"),
        ("src/table.txt", "// a header by another name\n"),
        ("flags.rsp", "-DA\n"),
        ("settings.toml", "allow = []\n"),
        ("a.ddi", r#"{"version": 1, "rules": [{"primary-output": "a.o"}]}"#),
    ]);
    tree.database(&["g++ -std=c++20 -fmodules-ts @flags.rsp -x c++ src/a.cppm"]);
    tree.sh(
        "cp compile_commands.json db.json; ln -s db.json soft.json; ln db.json hard.json; ln -s src link",
    );
    tree
}

/// Every file of a tree with its content.
fn contents(tree: &Tree) -> Vec<(std::path::PathBuf, Vec<u8>)> {
    let entries = walkdir::WalkDir::new(&tree.root).sort_by_file_name().into_iter().map(Result::unwrap);
    entries.map(|entry| (entry.path().to_owned(), std::fs::read(entry.path()).unwrap_or_default())).collect()
}

#[test]
fn an_output_that_is_an_input_is_refused_under_any_name() {
    let tree = project();
    let before = contents(&tree);
    for line in [
        "scan -p db.json -o db.json",
        "scan -p db.json -o soft.json",
        "scan -p soft.json -o ./src/../db.json",
        "scan db.json -o hard.json",
        "scan -p . -o flags.rsp",
        "scan -p . -o link/table.txt",
        "scan -p . --depfile src/table.txt",
        "scan -- g++ -std=c++20 -fmodules-ts -x c++ -c src/a.cppm -MD -MF src/a.cppm",
        "-format=p1689 -compilation-database db.json -o db.json",
        "check -p . --config settings.toml -o settings.toml",
        "graph src -o src/table.txt",
        "snapshot -p db.json -o db.json",
        "collate --compiler gcc --dyndep a.ddi a.ddi",
        "ninja -p db.json -o build.ninja --link flags.rsp",
    ] {
        tree.run(line).exits(2).complains("is also an input");
        assert!(contents(&tree) == before, "{line}");
    }

    // An earlier output is no input, even in the folder that is scanned.
    for _ in 0..2 {
        tree.run("scan src -o src/out.txt --depfile src/out.d").ok();
    }
}
