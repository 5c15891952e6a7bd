//! A BMI is fresh only if every file that was read for it is unchanged.

use super::{CLANG, WITH_GCC_14, library};
use crate::support::{Ifc, Tree};

const HEADER: (&str, &str) = ("inc/config.h", "#define SIZE 4\n");
const MODULE: (&str, &str) =
    ("m.cppm", "module;\n#include \"inc/config.h\"\nexport module m;\nexport constexpr int size = SIZE;\n");
const STRICT: &str = "--deny warnings --deny unverified";

/// Holds that a change of the header's macro shows, by its time and against a snapshot.
#[track_caller]
fn sees_the_header(tree: &Tree, input: &str) {
    tree.run(&format!("snapshot {input} -o s.json")).ok();
    tree.run(&format!("check {input} --snapshot s.json {STRICT}")).ok();
    tree.run(&format!("affected --changed inc/config.h --format text {input}")).ok().says("\tm\n");

    let time = tree.modified(HEADER.0);
    tree.write(HEADER.0, "#define SIZE 8\n").touch_ahead(HEADER.0);
    assert_eq!(tree.check(input), ["warning stale-source"], "{input}");
    tree.set_modified(HEADER.0, time);
    tree.run(&format!("check {input} --snapshot s.json")).exits(1).says("inc/config.h changed after `m`");

    tree.write(HEADER.0, HEADER.1).set_modified(HEADER.0, time);
}

#[test]
fn gcc_14_leaves_out_a_header_that_the_build_knows() {
    let tree = Tree::of_sources(&[HEADER, MODULE]);
    let command = "g++-14 -std=c++20 -fmodules-ts -x c++ -c m.cppm".to_owned();
    tree.sh(&command);
    tree.run("snapshot -o s.json").ok();
    for options in ["", "--snapshot s.json"] {
        tree.run(&format!("check {options}"))
            .ok()
            .says("may not name every header")
            .says("; 1 could not be judged");
    }

    sees_the_header(tree.commands(std::slice::from_ref(&command)), ". -p .");
    tree.sh(&format!("mkdir deps; {command} -MD -MF deps/1.d"));
    sees_the_header(&tree, ".");

    tree.sh("rm -r gcm.cache deps");
    tree.configure(&library("lib", "m.cppm"), WITH_GCC_14)
        .sh("ninja -C build; find build -name '*.d' -delete");
    sees_the_header(&tree, "build");

    // Ninja leaves a log that is cut short if it is killed.
    let log = std::fs::read(tree.path("build/.ninja_deps")).unwrap();
    for length in [0, 17, log.len() / 2, log.len() - 1] {
        tree.write("build/.ninja_deps", &log[..length]).run("check build").ok();
    }
}

#[test]
fn an_ifc_leaves_out_a_header_that_its_side_file_has() {
    let tree = Tree::of_sources(&[HEADER, MODULE]);
    tree.write("out/m.ifc", Ifc::module("m").built_from(r"C:\P\m.cppm", MODULE.1).bytes());
    tree.sh("touch -d '1 hour ago' inc/config.h");
    tree.run("check out").ok().says("may not name every header");

    tree.write("out/m.ifc.d.json", r#"{"Version": "1.2", "Data": {"Source": "c:\\p\\m.cppm", "Includes": ["c:\\p\\INC\\config.h", "c:\\sdk\\stdio.h"]}}"#);
    sees_the_header(&tree, "out");
    sees_the_header(&tree, "out/m.ifc");
}

#[test]
fn a_snapshot_does_not_vouch_for_an_edited_source() {
    let tree = Tree::of_sources(&[HEADER, MODULE]);
    tree.sh(&format!("{CLANG} --precompile m.cppm"));
    tree.edit(HEADER.0, "#define SIZE 8\n").run("snapshot -o s.json").ok().complains("does not vouch");
    assert_eq!(tree.check("--snapshot s.json"), ["warning stale-source"]);
}

#[test]
fn a_macro_may_name_an_import() {
    for command in
        [&format!("{CLANG} -fprebuilt-module-path=. --precompile"), "g++ -std=c++20 -fmodules-ts -x c++ -c"]
    {
        let tree = Tree::of_sources(&[
            ("posix.cppm", "export module posix;\n"),
            ("app.cppm", "export module app;\nimport backend;\n"),
        ]);
        tree.sh(&format!("{command} posix.cppm; {command} -Dbackend=posix app.cppm"));
        tree.is_quiet("");
        tree.touch_ahead("app.cppm");
        assert_eq!(tree.check(""), ["warning stale-source"]);
    }
}

#[test]
fn a_parent_folder_is_that_of_a_links_target() {
    for command in [&format!("{CLANG} --precompile"), "g++ -std=c++20 -fmodules-ts -x c++ -c"] {
        let tree = Tree::of_sources(&[
            ("real/m.cppm", "module;\n#include \"h.h\"\nexport module m;\nexport int f() { return g(); }\n"),
            ("real/h.h", "inline int g() { return 1; }\n"),
            ("real/sub/keep", ""),
            ("m.cppm", "a namesake"),
            ("h.h", "a namesake"),
        ]);
        tree.sh(&format!("mkdir elsewhere; mkdir elsewhere/out; ln -s elsewhere/out out; ln -s real/sub link; top=$PWD; cd out; {command} $top/link/../m.cppm"));
        tree.run("snapshot out -o s.json").ok();
        tree.touch_ahead("h.h");
        tree.run(&format!("check out {STRICT}")).ok();

        let time = tree.modified("real/h.h");
        tree.write("real/h.h", "inline int g() { return 2; }\n").set_modified("real/h.h", time);
        for input in ["out", "elsewhere"] {
            tree.run(&format!("check {input} --snapshot s.json")).exits(1).says("real/h.h changed after");
        }
    }
}

#[test]
fn a_bmi_is_stale_once_its_command_has_other_flags() {
    let tree = Tree::of_sources(&[HEADER, MODULE]);
    let command = |flag: &str| [format!("{CLANG} {flag} --precompile m.cppm")];
    assert!(tree.accepts(&command("")));
    tree.commands(&command("-O2")).is_quiet(". -p .");
    tree.commands(&command("-fno-rtti"))
        .run("check . -p .")
        .exits(1)
        .says("the command of `m` changed")
        .says("-fno-rtti");
    tree.run("check -p .").ok().complains("give the build folder as an input too");
}

#[test]
fn a_depfile_shows_that_a_header_of_gcc_12_was_deleted() {
    let tree = Tree::of_sources(&[HEADER, MODULE]);
    tree.sh("g++ -std=c++20 -fmodules-ts -MD -x c++ -c m.cppm");
    tree.is_quiet("");
    tree.remove(HEADER.0);
    tree.run("check").exits(1).says("inc/config.h was deleted");
}

#[test]
fn the_lists_hold_in_a_tree_that_has_moved() {
    let tree = Tree::of_sources(&[HEADER, MODULE]);
    tree.configure(&library("lib", "m.cppm"), WITH_GCC_14)
        .sh("ninja -C build; modscan snapshot build -o s.json");
    tree.sh("mkdir moved; mv build inc m.cppm moved");
    tree.run(&format!("check moved --snapshot s.json {STRICT}")).ok();

    tree.touch_ahead("moved/inc/config.h");
    assert_eq!(tree.check("moved"), ["warning stale-source"]);
}
