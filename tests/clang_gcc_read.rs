//! Reading Clang's and GCC's BMIs.

use std::collections::BTreeSet;

use proptest::prelude::*;
use serde_json::{Value, json};

use crate::support::modules::bmi;
use crate::support::{Tree, seeded};

/// A compiler for each layout of BMI that tests/run installs.
const COMPILERS: [&str; 7] = [
    "clang++-16",
    "clang++-18",
    "clang++-19",
    "clang++-22",
    "clang++-22 -fno-modules-reduced-bmi",
    "g++",
    "g++-14",
];

/// The compilers to test. The variable `MODSCAN_TEST_COMPILERS` names others, as tests/newest-gcc does.
pub fn compilers() -> Vec<String> {
    match std::env::var("MODSCAN_TEST_COMPILERS") {
        Ok(names) => names.split_whitespace().map(str::to_owned).collect(),
        Err(_) => COMPILERS.map(str::to_owned).into(),
    }
}

fn is_gcc(compiler: &str) -> bool {
    compiler.starts_with("g++")
}

/// What each module unit under `input` provides and imports, sorted.
fn shape(tree: &Tree, input: &str) -> Vec<String> {
    let json = tree.run_with(&[("PATH", "")], &format!("scan --format json {input}")).ok().json();
    let sorted =
        |list: &Value| list.as_array().unwrap().iter().map(Value::to_string).collect::<BTreeSet<_>>();
    let line = |unit: &Value| {
        let (imports, reexports) = (sorted(&unit["imports"]), sorted(&unit["reexports"]));
        format!("{} {} {imports:?} {reexports:?} {}", unit["name"], unit["is_interface"], unit["unread"])
    };

    let units = json["units"].as_array().unwrap().iter();
    let modules = units.filter(|unit| unit["kind"] == "primary" || unit["kind"] == "partition");
    let mut lines: Vec<_> = modules.map(line).collect();
    lines.sort();
    lines
}

fn inspect(tree: &Tree, path: &str) -> Value {
    tree.run_args(&["inspect", "--format", "json", path]).ok().json()["units"][0].take()
}

/// The last names of a BMI's input files, without the header that GCC includes in every unit.
fn input_names(tree: &Tree, path: &str) -> Vec<String> {
    let unit = inspect(tree, path);
    let paths = unit["inputs"].as_array().unwrap().iter().map(|input| input["path"].as_str().unwrap());
    let names = paths.map(|path| path.rsplit('/').next().unwrap().to_owned());
    names.filter(|name| name != "stdc-predef.h").collect()
}

#[test]
fn the_graph_from_bmis_is_the_graph_from_sources_and_needs_no_compiler() {
    for compiler in &compilers() {
        let tree = Tree::of_built_modules(compiler);
        assert_eq!((shape(&tree, "out").len(), shape(&tree, "out")), (5, shape(&tree, "src")), "{compiler}");

        let unit = inspect(&tree, &bmi(compiler, "a"));
        assert_eq!(
            json!([unit["arch"], unit["dialect"], unit["source"]]),
            json!(["x64", 202002, tree.path("src/a.cppm")])
        );
        tree.run("check out").ok().says("checked 5 units: 0 errors, 0 warnings");

        // GCC after 12 leaves out a header that gave only macros.
        if !compiler.starts_with("g++-") {
            assert!(unit["inputs"].to_string().contains("src/h.hpp"), "{compiler}");
            tree.run("check out").ok().says("; 0 could not");
            assert_eq!(tree.run("affected --changed src/h.hpp out").ok().stdout.lines().count(), 4);
        }
    }
}

#[test]
fn a_primary_interface_does_not_take_over_the_imports_and_headers_of_its_partitions() {
    let sources = [
        ("x", "export module x;\n"),
        ("y", "export module y;\n"),
        ("z", "export module z;\n"),
        ("m-deep", "module;\n#include \"deep.h\"\nexport module m:deep;\nimport x;\nexport Deep deep();\n"),
        ("m-hidden", "module m:hidden;\nimport y;\n"),
        ("m-top", "export module m:top;\nexport import :deep;\nimport z;\nexport int top();\n"),
        (
            "m",
            "module;\n#include \"own.h\"\nexport module m;\nexport import :top;\nimport :hidden;\nimport z;\n\
             export Own own();\n",
        ),
    ];
    for compiler in &compilers() {
        let tree = Tree::of_sources(&[("src/deep.h", "struct Deep {};"), ("src/own.h", "struct Own {};")]);
        for (name, text) in sources {
            tree.write(format!("src/{name}.cppm"), text).compile(compiler, name, "");
        }

        assert_eq!(shape(&tree, "out"), shape(&tree, "src"), "{compiler}");
        assert_eq!(input_names(&tree, &bmi(compiler, "m")), ["m.cppm", "own.h"], "{compiler}");
        assert_eq!(input_names(&tree, &bmi(compiler, "m-deep")), ["m-deep.cppm", "deep.h"], "{compiler}");
    }
}

#[test]
fn header_units_are_told_from_modules() {
    for compiler in &compilers() {
        let tree = Tree::of_sources(&[
            ("src/a b.h", "inline int one() { return 1; }\n"),
            ("src/m.cppm", "export module m;\nexport import \"a b.h\";\n"),
        ]);
        let (how, flag) = match is_gcc(compiler) {
            true => ("-fmodules-ts", ""),
            false => ("-fmodule-header -o h.pcm", "-fmodule-file=h.pcm"),
        };
        tree.sh(&format!("mkdir out; cd out; {compiler} -std=c++20 {how} -x c++-header '../src/a b.h'"));
        tree.compile(compiler, "m", flag);

        let reexports = &inspect(&tree, &bmi(compiler, "m"))["reexports"];
        assert!(reexports[0].as_str().unwrap().ends_with("src/a b.h"), "{compiler}: {reexports}");
        tree.run("scan --format json out").ok().says("\"header\"");
        tree.run("check out").ok().says("checked 2 units: 0 errors, 0 warnings");
    }
}

#[test]
fn clangs_hashes_of_inputs_agree_with_ours_at_every_length() {
    // The hash of Clang 18 has a branch for each range of lengths.
    let lengths = [0, 1, 3, 4, 8, 9, 16, 17, 32, 33, 64, 65, 128, 200];
    let blanks = |length: usize| " \t\n \n\t\t".chars().cycle().take(length).collect::<String>();

    for compiler in compilers().iter().filter(|compiler| !is_gcc(compiler)) {
        let includes = lengths.map(|length| format!("#include \"{length}.h\"\n")).concat();
        let tree = Tree::of_sources(&[("src/m.cppm", &format!("module;\n{includes}export module m;\n"))]);
        for length in lengths {
            tree.write(format!("src/{length}.h"), blanks(length));
        }
        tree.compile(compiler, "m", "-fpch-validate-input-files-content");

        tree.sh("touch -d tomorrow src/*");
        tree.is_quiet("out");
        tree.write("src/200.h", " ".repeat(200));
        assert_eq!(tree.check("out"), ["error stale-source"], "{compiler}");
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

/// Replaces the first `from` in a file by `to`, which is as long.
fn patch(tree: &Tree, path: &str, from: &str, to: &str) {
    let mut bytes = std::fs::read(tree.path(path)).unwrap();
    let at = memchr::memmem::find(&bytes, from.as_bytes()).unwrap();
    bytes[at..at + to.len()].copy_from_slice(to.as_bytes());
    tree.write(path, bytes);
}

#[test]
fn an_unknown_version_gives_what_can_be_read() {
    let tree = Tree::of_built_modules("g++");
    let path = bmi("g++", "b");
    patch(&tree, &path, "version: 12.", "version: 92.");
    patch(&tree, &path, "compiler: 12.", "compiler: 92.");

    tree.run(&format!("inspect {path}")).ok().says("gcm 92.").says("reexports  b:p").says("not read");
    tree.run("check out").says("could be read only in part").says("error[format-mismatch]");
}

/// How many times `check` calls a file of these bytes damaged.
fn faults(tree: &Tree, name: &str, bytes: &[u8]) -> usize {
    let folder = tree.write(format!("damaged/{name}"), bytes).path("damaged");
    modscan::Input::new().path(folder).scan().map_or(1, |scan| {
        scan.check().iter().filter(|found| ["corrupt", "checksum-mismatch"].contains(&found.code())).count()
    })
}

#[test]
fn damage_gives_at_most_one_diagnostic_and_a_cut_always_one() {
    for compiler in &compilers() {
        let tree = Tree::of_built_modules(compiler);
        let path = bmi(compiler, "b");
        let whole = std::fs::read(tree.path(&path)).unwrap();

        proptest!(seeded(100), |(at in 4..whole.len(), value: u8)| {
            assert_eq!(faults(&tree, &path, &whole[..at]), 1);
            assert!(faults(&tree, &path, &[&whole[..at], &[value], &whole[at + 1..]].concat()) <= 1);
        });
    }
}

/// The range of each section of a `.gcm` that starts with a checksum.
fn summed_sections(gcm: &[u8]) -> Vec<std::ops::Range<usize>> {
    let field = |at: usize| u32::from_le_bytes(gcm[at..at + 4].try_into().unwrap()) as usize;
    let headers = (0..field(48) & 0xffff).map(|index| field(32) + 40 * index);
    let with_data = headers.filter(|header| field(header + 4) == 1);
    with_data.map(|header| field(header + 16)..field(header + 16) + field(header + 20)).collect()
}

#[test]
fn a_flipped_bit_in_any_or_every_section_of_a_gcm_is_found() {
    for compiler in compilers().iter().filter(|compiler| is_gcc(compiler)) {
        let tree = Tree::of_built_modules(compiler);
        let path = bmi(compiler, "a");
        let whole = std::fs::read(tree.path(&path)).unwrap();
        assert_eq!(faults(&tree, &path, &whole), 0);

        let mut all_flipped = whole.clone();
        for section in summed_sections(&whole) {
            for at in [section.start, section.end - 1] {
                let mut flipped = whole.clone();
                flipped[at] ^= 1;
                assert_eq!(faults(&tree, &path, &flipped), 1, "{compiler} at {at}");
            }
            all_flipped[section.start] ^= 1;
        }
        assert_eq!(faults(&tree, &path, &all_flipped), 1, "{compiler}");
    }
}

#[test]
fn a_changed_byte_in_a_pcm_without_imports_is_found() {
    // Earlier versions write no signature.
    let signs = |compiler: &&String| !is_gcc(compiler) && compiler.as_str() >= "clang++-19";
    for compiler in compilers().iter().filter(signs) {
        let tree = Tree::of_built_modules(compiler);
        patch(&tree, "out/a.pcm", "one", "uno");
        assert_eq!(tree.check("out/a.pcm"), ["error checksum-mismatch"], "{compiler}");
    }
}

#[test]
fn a_partition_rebuilt_under_its_gcc_interface_is_stale_by_its_checksum() {
    for compiler in compilers().iter().filter(|compiler| is_gcc(compiler)) {
        let tree = Tree::of_built_modules(compiler);
        tree.edit("src/b-p.cppm", "export module b:p;\nimport a;\nexport int more();\n");
        tree.compile(compiler, "b-p", "");
        assert_eq!(tree.check("out"), ["error stale-import"], "{compiler}");
    }
}
