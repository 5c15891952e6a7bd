//! Stale builds of Clang and GCC, snapshots, and the formats of CI services.

use serde_json::json;

use crate::support::builds::COMPILERS;
use crate::support::modules::bmi;
use crate::support::{Ifc, Tree};

fn rebuild(tree: &Tree, compiler: &str) {
    ["a", "b-p", "b", "c"].iter().for_each(|name| tree.compile(compiler, name, ""));
}

fn hidden_edit(tree: &Tree, text: &str) {
    let time = tree.modified("src/h.hpp");
    tree.write("src/h.hpp", text).set_modified("src/h.hpp", time);
}

#[test]
fn the_best_evidence_decides() {
    for compiler in COMPILERS {
        let tree = Tree::of_built_modules(compiler);
        tree.touch_ahead("src/a.cppm");
        assert_eq!(tree.check("out"), ["warning stale-source"]);
        tree.write("src/c.cppm", tree.read("src/c.cppm").replace("import b;", "/*gone*/ "));
        tree.run("check out").exits(1).says("c.cppm changed after").says("has other imports");
        tree.remove("src/b-i.cppm");
        tree.run("check out").says("b-i.cppm was deleted").says("`b:i`, `b`, `c`");
    }
    let tree = Tree::of_built_modules("clang++-22");
    tree.write("src/h.hpp", "#define ONE 11\n")
        .run("check out")
        .exits(1)
        .says("records another size")
        .says("`a`, `b:p`, `b`, `c`")
        .says("1 error, 0 w");
    tree.compile("clang++-22", "a", "-fpch-validate-input-files-content");
    hidden_edit(&tree, "#define ONE 12\n");
    assert_eq!(tree.check("out"), ["error stale-source"]);
}

#[test]
fn a_snapshot_sees_an_edit_that_keeps_size_and_time_and_survives_a_move() {
    for compiler in COMPILERS {
        let tree = Tree::of_built_modules(compiler);
        tree.run("snapshot out -o good.json").ok();
        assert!(!tree.read("good.json").contains(tree.root.to_str().unwrap()));
        tree.sh("mkdir moved; cp -r src out moved; rm -r src out; sed -i 's/$/\\r/' moved/src/*; touch -d tomorrow moved/src/*");
        tree.run("check moved --snapshot good.json").ok().says("0 errors, 0 warnings; 0 could not");
        tree.sh("mv moved/src moved/out .; sed -i 's/\\r//' src/*; touch -d yesterday src/* out/* out/*/* || true");
        hidden_edit(&tree, "#define ONE 2\n");
        // GCC records the time of a build in whole seconds.
        std::thread::sleep(std::time::Duration::from_secs(1));
        tree.is_quiet("out --allow stale-import");
        assert_eq!(tree.check("out --snapshot good.json"), ["error stale-source"]);
        rebuild(&tree, compiler);
        tree.run("check out --snapshot good.json").ok();
    }
}

#[test]
fn an_old_bmi_put_back_and_a_new_import_under_an_old_importer() {
    for compiler in COMPILERS {
        let (tree, a) = (Tree::of_built_modules(compiler), bmi(compiler, "a"));
        tree.sh(&format!("cp {a} old"));
        tree.edit("src/a.cppm", &tree.read("src/a.cppm").replace("one", "uno"));
        rebuild(&tree, compiler);
        tree.run("snapshot out -o good.json").ok();
        rebuild(&tree, compiler);
        tree.is_quiet("out --snapshot good.json");

        tree.sh(&format!("cp old {a}"));
        assert_eq!(tree.check("out --snapshot good.json"), ["error stale-source"]);
        tree.edit("src/a.cppm", &tree.read("src/a.cppm").replace("uno", "ein")).compile(compiler, "a", "");
        assert_eq!(tree.check("out --snapshot good.json"), ["error stale-import"]);
        tree.run("check out --snapshot good.json").says("rebuild, in this order: `b:p`, `b`, `c`");
        // GCC records each import's checksum, and Clang doesn't.
        assert_eq!(
            tree.check("out"),
            [if compiler == "g++" { "error stale-import" } else { "warning stale-import" }]
        );
    }
}

#[test]
fn debug_beside_release_is_quiet() {
    for compiler in COMPILERS {
        let tree = Tree::of_example("cmake");
        let cmake = format!("cmake -S . -DCMAKE_CXX_COMPILER={compiler} -DCMAKE_PREFIX_PATH=$PWD/../p");
        tree.sh(&format!("modscan setup --prefix ../p; {cmake} -B b/multi -G 'Ninja Multi-Config'; {cmake} -B b/one -G Ninja"));
        tree.sh("cmake --build b/multi --config Debug; cmake --build b/multi --config Release; cmake --build b/one");
        for input in ["b", "b -p b/one", "b/multi -p b/multi"] {
            tree.is_quiet(input);
        }
    }
}

/// Release 0.1.0 wrote this, and every later one must read it.
const VERSION_1: &str = include_str!("data/snapshot-1.json");

fn small() -> Tree {
    let tree = Tree::of_ifcs(&[
        ("out/app.ifc", Ifc::module("app").imports(&["core"])),
        ("out/core.ifc", Ifc::module("core")),
    ]);
    tree.write("src/core.ixx", "export module core;\n")
        .write("src/app.ixx", "export module app;\nimport core;\n");
    tree
}

#[test]
fn version_1_is_written_and_read() {
    let tree = small();
    tree.run("snapshot -o new.json").ok();
    assert_eq!(tree.read("new.json"), VERSION_1);
    let as_windows_saves = format!("\u{feff}{VERSION_1}").replace('\n', "\r\n");
    tree.write("old.json", as_windows_saves.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    tree.run("check --snapshot old.json").ok().says("; 0 could not be judged");
    assert_eq!(
        tree.write("src/core.ixx", "export module core; \n").check("--snapshot old.json"),
        ["error stale-source"]
    );
}

#[test]
fn a_damaged_or_newer_snapshot_is_refused_and_left_alone() {
    let tree = small();
    for (text, cause) in [
        (VERSION_1[..100].to_owned(), "s.json: the snapshot is damaged: EOF"),
        (VERSION_1.replace("sha256:", "sha256:0"), "is not a hash"),
        (VERSION_1.replace("\"version\": 1", "\"version\": 2"), "has version 2"),
        ("{}".to_owned(), "not a snapshot"),
    ] {
        tree.write("s.json", &text).run("check --snapshot s.json").exits(2).complains(cause);
        assert_eq!(tree.read("s.json"), text);
    }
    tree.write("s.json", VERSION_1).run("check --snapshot s.json -o s.json").exits(2);
    tree.write("src/app.ixx", "export module app;\n")
        .run("snapshot -o s.json")
        .exits(1)
        .complains("no snapshot was written");
    assert_eq!(tree.read("s.json"), VERSION_1);
}

#[test]
fn sarif_and_github() {
    let tree = Tree::of_sources(&[("a b,%é.cpp", "\nimport absent;\nimport std;")]);
    let sarif = tree.run("check --format sarif").exits(1).json();
    let schema = serde_json::from_str(include_str!("data/sarif-subset.schema.json")).unwrap();
    jsonschema::validate(&schema, &sarif).unwrap();
    let (run, location) = (
        &sarif["runs"][0],
        json!({"artifactLocation": {"uri": "a%20b%2C%25%C3%A9.cpp"}, "region": {"startLine": 2, "startColumn": 1, "endLine": 3, "endColumn": 1}}),
    );
    assert_eq!(run["results"][0]["locations"][0]["physicalLocation"], location);
    assert_eq!(
        run["tool"]["driver"]["rules"][run["results"][0]["ruleIndex"].as_u64().unwrap() as usize]["id"],
        "missing-import"
    );
    let github = tree.run("check --format github");
    github
        .exits(1)
        .says("::error file=a b%2C%25é.cpp,line=2,title=missing-import::`a b,%25é.cpp` imports `absent`")
        .says("%0Ahelp: ")
        .says("\n::notice ");
}
