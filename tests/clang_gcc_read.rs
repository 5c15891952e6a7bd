//! Reading Clang's and GCC's BMIs.

use proptest::prelude::*;
use serde_json::{Value, json};

use crate::support::modules::bmi;
use crate::support::{Tree, seeded};

pub const COMPILERS: [&str; 4] = ["clang++-19", "clang++-22", "clang++-22 -fno-modules-reduced-bmi", "g++"];

/// What each unit that provides something provides and imports, sorted.
fn shape(tree: &Tree, input: &str) -> Vec<String> {
    let json = tree.run_with(&[("PATH", "")], &format!("scan --format json {input}")).ok().json();
    let sorted = |list: &Value| {
        list.as_array().unwrap().iter().map(Value::to_string).collect::<std::collections::BTreeSet<_>>()
    };
    let modules = json["units"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|unit| unit["kind"] == "primary" || unit["kind"] == "partition");
    let mut lines: Vec<_> = modules
        .map(|unit| {
            format!(
                "{} {} {:?} {:?}",
                unit["name"],
                unit["is_interface"],
                sorted(&unit["imports"]),
                sorted(&unit["reexports"])
            )
        })
        .collect();
    lines.sort();
    lines
}

#[test]
fn the_graph_from_bmis_is_the_graph_from_sources_and_needs_no_compiler() {
    for compiler in COMPILERS {
        let tree = Tree::of_built_modules(compiler);
        assert_eq!((shape(&tree, "out").len(), shape(&tree, "out")), (5, shape(&tree, "src")), "{compiler}");
        let unit =
            &tree.run(&format!("inspect --format json {}", bmi(compiler, "a"))).ok().json()["units"][0];
        assert_eq!(
            json!([unit["arch"], unit["dialect"], unit["source"]]),
            json!(["x64", 202002, tree.path("src/a.cppm")])
        );
        assert!(unit["inputs"].to_string().contains("src/h.hpp"));
        tree.run("check out").ok().says("checked 5 units: 0 errors, 0 warnings; 0 could not");
        assert_eq!(tree.run("affected --changed src/h.hpp out").ok().stdout.lines().count(), 4);
    }
}

#[test]
fn so_it_is_for_the_examples() {
    for (example, compiler) in
        ["cmake", "ninja", "make"].into_iter().flat_map(|example| [(example, "clang++-22"), (example, "g++")])
    {
        let tree = Tree::of_example(example);
        tree.sh(&format!("modscan ninja . -o build/build.ninja -- {compiler} -std=c++20; ninja -C build"));
        assert_eq!(shape(&tree, "build"), shape(&tree, "--sources"), "{example} {compiler}");
        tree.is_quiet("build");
    }
}

#[test]
fn what_is_no_standard_module_is_passed_over() {
    let tree = Tree::of_built_modules("clang++-22");
    tree.sh("clang++-22 -x c++-header src/h.hpp -o out/pch.pcm; cp out/a.o out/object.gcm");
    tree.run("check out").ok().says("pch.pcm is a precompiled header").says("object.gcm is an object file");
}

#[test]
fn an_unknown_version_gives_what_can_be_read() {
    let tree = Tree::of_built_modules("g++");
    let path = bmi("g++", "b");
    let mut bytes = std::fs::read(tree.path(&path)).unwrap();
    let at = memchr::memmem::find(&bytes, b"version: 12.").unwrap();
    bytes[at + 9] = b'9';
    tree.write(&path, bytes)
        .run(&format!("inspect {path}"))
        .ok()
        .says("gcm 92.")
        .says("reexports  b:p")
        .says("not read");
    tree.run("check out").says("could be read only in part").says("error[format-mismatch]");
}

#[test]
fn damage_gives_at_most_one_diagnostic_and_a_cut_always_one() {
    for compiler in ["clang++-19", "clang++-22", "g++"] {
        let tree = Tree::of_built_modules(compiler);
        let (path, damaged) = (bmi(compiler, "b"), format!("damaged/{}", bmi(compiler, "b")));
        let whole = std::fs::read(tree.path(path)).unwrap();
        let faults = |bytes: &[u8]| {
            let scan = modscan::Input::new().path(tree.write(&damaged, bytes).path("damaged")).scan();
            scan.map_or(1, |scan| {
                scan.check()
                    .iter()
                    .filter(|found| ["corrupt", "checksum-mismatch"].contains(&found.code()))
                    .count()
            })
        };
        proptest!(seeded(200), |(at in 4..whole.len(), value: u8)| {
            assert_eq!(faults(&whole[..at]), 1);
            assert!(faults(&[&whole[..at], &[value], &whole[at + 1..]].concat()) <= 1);
        });
        if compiler == "g++" {
            let at = memchr::memmem::find(&whole, b"<built-in>").unwrap();
            assert_eq!(faults(&[&whole[..at], b"?", &whole[at + 1..]].concat()), 1);
        }
    }
}
