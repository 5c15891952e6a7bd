//! A BMI that the build no longer makes is no fault, and no provider.

use super::{A, B, GCC, MAIN, WITH_CLANG, library};
use crate::support::Tree;

fn rename_a(tree: &Tree) {
    tree.edit("a.cppm", &A.1.replace("module a", "module z"));
}

#[test]
fn ninja_knows_which_bmis_are_dead() {
    let tree = Tree::of_sources(&[A, B, ("c.cppm", "export module c;\n")]);
    tree.configure(&(library("lib", "a.cppm b.cppm") + &library("gone", "c.cppm")), WITH_CLANG)
        .sh("ninja -C build");

    rename_a(&tree);
    tree.edit("b.cppm", &B.1.replace("import a", "import z"));
    tree.run("check build -p build").exits(1).says("rebuild, in this order: `z`, `b`");

    tree.configure(&library("lib", "a.cppm b.cppm"), WITH_CLANG).sh("ninja -C build");
    tree.edit("c.cppm", "export module c; // no longer built\n");
    for input in ["build", "build -p build", "build/CMakeFiles"] {
        let run = tree.run(&format!("check {input} --deny warnings")).ok();
        run.says("2 files in all")
            .says("remove it with `ninja -C build -t cleandead`")
            .says("checked 2 units");
    }

    tree.sh("ninja -C build -t cleandead");
    tree.run("check build --deny leftover").ok();
}

#[test]
fn a_copy_for_a_consumer_is_left_over_while_that_does_not_import_it() {
    let tree = Tree::of_sources(&[A, B, ("c.cppm", "export module c;\n")]);
    let app = "add_executable(app main.cpp)\ntarget_link_libraries(app lib)\ntarget_compile_options(app PRIVATE -fno-exceptions)";
    tree.write("main.cpp", format!("import c;\n{}", MAIN.1));
    tree.configure(&(library("lib", "a.cppm b.cppm c.cppm") + app), WITH_CLANG).sh("ninja -C build");
    tree.run("check build -p build --deny leftover").ok();

    // The copy of `a` is needed only by that of `b`, and Ninja builds neither again.
    tree.edit("main.cpp", "import c;\nint main() {}\n");
    tree.edit("a.cppm", &format!("{}// edited\n", A.1)).sh("ninja -C build");
    for input in ["build", "build -p build"] {
        let run = tree.run(&format!("check {input} --deny warnings")).ok();
        assert_eq!(run.says("last build did not import it").says("2 files in all").stderr, "");
    }

    // Without its dyndep file, nothing tells what the program imports.
    tree.sh("mv build/CMakeFiles/app.dir/CXX.dd .");
    tree.run("check build -p build").exits(1).says("error[stale-source]");
    tree.sh("mv CXX.dd build/CMakeFiles/app.dir");

    // The commands show a new import before any build does.
    tree.edit("main.cpp", MAIN.1);
    tree.run("check build -p build").exits(1).says("error[stale-source]");
    tree.sh("ninja -C build");
    tree.edit("a.cppm", A.1).sh("ninja -C build liblib.a");
    tree.run("check build -p build").exits(1).says("error[stale-source]").says("lib@synth_0");
}

#[test]
fn an_import_of_a_leftover_is_missing() {
    let commands = [A, B, MAIN].map(|(source, _)| format!("{GCC} -c {source}"));
    let tree = Tree::of_sources(&[A, B, MAIN]);
    assert!(tree.accepts(&commands));

    // GCC goes on reading the old BMI, so only a clean build would fail.
    rename_a(&tree);
    assert!(tree.commands(&commands).accepts(&commands));
    for input in [". -p .", "."] {
        assert_eq!(tree.check(input), ["error missing-import"]);
        tree.run(&format!("check {input}")).says("did you mean `z`? gcm.cache/a.gcm is only left over");
    }
}

#[test]
fn a_bmi_that_no_command_makes_is_left_over_only_if_none_reads_it() {
    let commands = [A, B, ("c.cppm", "")].map(|(source, _)| format!("{GCC} -c {source}"));
    let tree = Tree::of_sources(&[A, B, ("c.cppm", "export module c;\n")]);
    assert!(tree.accepts(&commands));

    tree.commands(&commands[1..2]).edit("c.cppm", "export module c;\nimport b;\n");
    tree.run("check . -p .").ok().says("gcm.cache/c.gcm, a BMI of `c`, is left over").says("checked 2 units");
    assert_eq!(tree.check(". -p . --exclude main.cpp"), ["error stale-source"]);

    tree.touch_ahead("a.cppm");
    assert_eq!(tree.check(". -p ."), ["warning stale-source"]);
}
