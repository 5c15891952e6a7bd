//! Awkward paths: each is built and then left alone, or else refused by name.

use crate::support::Tree;

/// A module and its header in a folder whose name holds `c`.
fn in_folder_with(c: char) -> (Tree, String) {
    let folder = format!("src/a{c}b");
    let tree = Tree::new();
    tree.write(format!("{folder}/m.cppm"), "module;\n#include \"h.h\"\nexport module m;\n");
    tree.write(format!("{folder}/h.h"), "");
    (tree, folder)
}

fn punctuation() -> impl Iterator<Item = char> {
    (' '..='~').filter(|c| !c.is_ascii_alphanumeric() && *c != '/').chain(['\t'])
}

#[test]
fn ninja_tracks_a_path_or_is_refused_it() {
    let mut refused = String::new();
    for c in punctuation() {
        let (tree, folder) = in_folder_with(c);
        let run = tree.run("ninja src -o build/build.ninja -- g++ -std=c++20");
        if run.code != Some(0) {
            run.exits(2).complains("src/a").complains("Ninja can't");
            refused.push(c);
            continue;
        }

        let version = if "?\"'&".contains(c) { "1.13" } else { "1.10" };
        assert!(tree.read("build/build.ninja").contains(&format!("ninja_required_version = {version}\n")));
        tree.settles("ninja -C build").edit(&format!("{folder}/h.h"), "#error seen\n");
        tree.try_sh("ninja -C build").exits(1).says("seen");
    }
    assert_eq!(refused, "*;<>^`|\t");
}

#[test]
fn make_tracks_a_path_or_is_refused_it() {
    // The names go to the shell in variables, so that the recipe is right for all of them.
    let makefile = "include modules.mk\n.PHONY: all\nall: $(MODSCAN_OBJECTS)\n%.o: export OBJECT = $@\n%.o:\n\ttouch \"$$OBJECT\"\n";
    let mut refused = String::new();
    for c in punctuation() {
        let (tree, folder) = in_folder_with(c);
        let run = tree.write("Makefile", makefile).run("scan --format make src -- g++ -std=c++20");
        if run.code != Some(0) {
            run.exits(2).complains("src/a").complains("Make can't");
            refused.push(c);
            continue;
        }

        tree.write("modules.mk", run.stdout).settles("make");
        assert!(tree.path(format!("{folder}/m.cppm.o")).exists(), "{c}");
        tree.edit(&format!("{folder}/h.h"), "\n").sh("make").says("touch");
    }
    assert_eq!(refused, "%;=\\|\t");

    let tree = Tree::of_sources(&[("[ab].cpp", ""), ("a.cpp", "")]);
    tree.run("scan --format make").exits(2).complains("[ab].cpp.o: Make would take this name for a.cpp.o");
}

#[test]
fn a_scan_warns_of_a_header_that_ninja_would_misread() {
    let tree = Tree::of_sources(&[("main.cpp", "#include \"a;b.h\"\n"), ("a;b.h", "")]);
    tree.run("scan -o main.ddi --depfile main.d -- g++ -c main.cpp")
        .ok()
        .complains("a;b.h: Ninja can't track a file that has ';' in its path");
}

#[test]
fn gcc_finds_header_units_however_their_paths_are_spelled() {
    for compiler in ["g++", "g++-14"] {
        let tree = Tree::of_sources(&[
            ("src/up.h", "import \"../include/nested.h\";\ninline int up() { return 1 + nested(); }\n"),
            ("include/nested.h", "inline int nested() { return 2; }\n"),
            ("include/searched.h", "inline int searched() { return 4; }\n"),
            ("src/dot.h", "inline int dot() { return 8; }\n"),
            ("src/sub/imports.h", "import \"./../dot.h\";\n"),
            ("src/other.cpp", "#include \"sub/imports.h\"\nint other() { return dot(); }\n"),
            (
                "src/sub/main.cpp",
                "import \"../up.h\";\nimport <searched.h>;\nint other();\nint main() { return up() + searched() + other(); }\n",
            ),
        ]);
        tree.sh(&format!(
            "modscan ninja src -o build/build.ninja --link app -- {compiler} -std=c++20 -Isrc/../include/"
        ));
        tree.settles("ninja -C build").try_sh("build/app").exits(15);
    }
}
