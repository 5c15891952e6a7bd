//! What `modscan ninja` and the Make fragment do when files come and go.

use crate::support::Tree;
use crate::support::builds::COMPILERS;

const NINJA: &str = "ninja -C build";

fn library(name: &str, value: i32) -> String {
    format!("export module {name};\nexport inline constexpr int value = {value};\n")
}

fn project() -> Tree {
    Tree::of_sources(&[
        ("src/lib.cppm", &library("lib", 1)),
        ("src/main.cpp", "import lib;\nint main() { return value; }\n"),
    ])
}

fn generate(tree: &Tree, input: &str, command: &str) {
    tree.sh(&format!("modscan ninja {input} -o build/build.ninja --link app -- {command} -std=c++20"));
}

#[test]
fn ninja_follows_sources_that_are_renamed_deleted_or_put_into_new_folders() {
    let tree = project();
    tree.write("include/only.h", "");
    generate(&tree, ".", "g++");
    tree.settles(NINJA).try_sh("build/app").exits(1);

    tree.sh("sleep 0.02; mv src/lib.cppm src/library.cppm");
    tree.settles(NINJA).try_sh("build/app").exits(1);

    // These folders held no source, and nothing else changes.
    tree.edit("include/one.cpp", "int one() { return 1; }\n");
    assert!(tree.settles(NINJA).sh("nm build/app").stdout.contains("one"));
    tree.sh("sleep 0.02; mkdir -p new/deep");
    tree.settles(NINJA).edit("new/deep/two.cpp", "int two() { return 2; }\n");
    assert!(tree.settles(NINJA).sh("nm build/app").stdout.contains("two"));

    tree.sh("rm -r new");
    assert!(!tree.settles(NINJA).sh("nm build/app").stdout.contains("two"));
    tree.remove("src/library.cppm");
    tree.try_sh(NINJA).exits(1).says("error[missing-import]");
}

#[test]
fn ninja_settles_beside_another_build_and_the_cache() {
    let tree = project();
    let line = "modscan ninja . -o $name/build.ninja --link app -- g++ -std=c++20";
    tree.sh(&format!("export MODSCAN_CACHE_DIR=$PWD/cache; for name in build other; do {line}; done"));

    let both = "export MODSCAN_CACHE_DIR=$PWD/cache; ninja -C other >&2; ninja -C build";
    tree.settles(both).edit("src/lib.cppm", &library("lib", 2)).settles(both);
}

#[test]
fn ninja_settles_when_it_builds_in_the_folder_that_it_watches() {
    let tree = project();
    tree.write("build.ninja", "include modules.ninja\n");
    tree.sh("modscan ninja . -o modules.ninja --link app -- g++ -std=c++20");

    tree.settles("ninja").sh("mkdir src/moved; mv src/lib.cppm src/moved");
    tree.settles("ninja").edit("src/new/new.cpp", "").settles("ninja").try_sh("./app").exits(1);
    assert!(tree.path("modules.modscan/src/new/new.cpp.o").exists());
}

#[test]
fn ninja_follows_a_database_that_loses_a_source_and_its_response_files() {
    let tree = Tree::of_sources(&[
        ("main.cpp", "int main() { return LEVEL; }\n"),
        ("old.cpp", ""),
        ("outer.rsp", "@inner.rsp"),
        ("inner.rsp", "-DLEVEL=1"),
    ]);
    tree.database(&["g++ -std=c++20 @outer.rsp main.cpp", "g++ -std=c++20 old.cpp"]);
    tree.sh("modscan ninja -p . -o build/build.ninja --link app");
    tree.settles(NINJA).try_sh("build/app").exits(1);

    tree.edit("inner.rsp", "-DLEVEL=2").settles(NINJA).try_sh("build/app").exits(2);
    tree.remove("inner.rsp");
    tree.try_sh(NINJA).exits(1).says("cannot read the response file inner.rsp");

    tree.edit("inner.rsp", "-DLEVEL=3").remove("old.cpp");
    tree.database(&["g++ -std=c++20 @outer.rsp main.cpp"]).settles(NINJA);
}

#[test]
fn ninja_builds_a_header_unit_that_is_written_after_its_import_and_forgets_one_that_goes() {
    for compiler in COMPILERS {
        let tree = project();
        generate(&tree, "src", &format!("{compiler} -Iinclude"));
        tree.settles(NINJA).edit("src/main.cpp", "import <late.h>;\nint main() { return LATE; }\n");
        tree.try_sh(NINJA).exits(1).says("cannot find the header");

        tree.edit("include/late.h", "#define LATE 5\n").settles(NINJA).try_sh("build/app").exits(5);
        tree.remove("include/late.h");
        tree.edit("src/main.cpp", "int main() { return 6; }\n").settles(NINJA).try_sh("build/app").exits(6);
    }
}

#[test]
fn ninja_takes_a_prebuilt_module_that_appears_later_and_links_again_when_its_object_changes() {
    let tree = project();
    let prebuild = "clang++-22 -std=c++20 -c -fmodule-output vendor/lib.cppm -o vendor/lib.o";
    tree.sh("mkdir vendor; mv src/lib.cppm vendor; touch vendor/lib.o");
    tree.sh("modscan ninja src -o build/build.ninja --link app --link-flag vendor/lib.o -- \
             clang++-22 -std=c++20 -fprebuilt-module-path=vendor");
    tree.try_sh(NINJA).exits(1).says("error[missing-import]");

    tree.sh(prebuild);
    tree.settles(NINJA).try_sh("build/app").exits(1);
    tree.sh("sleep 0.02; touch vendor/lib.o; ninja -C build").says("[1/1] Link");
}

#[test]
fn every_route_scans_with_the_macro_that_gcc_defines_for_modules() {
    let guarded = "#ifdef __cpp_modules\nimport answer;\n#endif\nint main() { return answer(); }\n";

    let tree = Tree::of_example("make");
    tree.write("src/main.cpp", guarded).try_sh("make CXX=g++ src/main.cpp.o app; ./app").exits(42);

    // The header unit has an edge only if the first scan, too, sees the macro.
    tree.write("src/main.cpp", guarded.replace("import answer;", "import answer;\nimport \"unit.h\";"));
    generate(tree.write("src/unit.h", ""), "src", "g++");
    tree.try_sh("ninja -C build; build/app").exits(42);

    let tree = Tree::of_example("ninja-rules");
    tree.write("main.cpp", guarded);
    tree.sh("sed -i 's/clang++/g++/; s/clang/gcc/' build.ninja; modscan setup --prefix p; cp p/share/modscan/*.ninja .");
    tree.try_sh("ninja; ./app").exits(42);
}

/// A Make project whose module is built, with the command that builds it.
fn made(compiler: &str) -> (Tree, String) {
    let tree = project().with_example("make");
    let make = format!("make CXX={compiler}");
    tree.sh("rm src/answer.cppm src/tens.cppm");
    tree.write("src/main.cpp", "import lib;\nint main() { return value; }\n");
    tree.settles(&make).try_sh("./app").exits(1);
    (tree, make)
}

#[test]
fn make_fails_as_a_clean_build_does_when_an_imported_module_is_gone() {
    for compiler in COMPILERS {
        let (tree, make) = made(compiler);
        let complaint = if compiler == "g++" { "gcm.cache/lib.gcm is left over" } else { "'lib' not found" };

        tree.edit("src/lib.cppm", &library("renamed", 2));
        for _ in 0..2 {
            tree.try_sh(&make).exits(2).complains(complaint);
        }
        tree.edit("src/lib.cppm", &library("lib", 3)).settles(&make).try_sh("./app").exits(3);
        tree.remove("src/lib.cppm");
        tree.try_sh(&make).exits(2).complains(complaint);
    }
}

#[test]
fn make_does_not_trust_the_object_of_a_source_that_comes_back() {
    for compiler in COMPILERS {
        let (tree, make) = made(compiler);
        tree.sh("mv src/lib.cppm aside");
        tree.edit("src/other.cppm", &library("lib", 2)).settles(&make).try_sh("./app").exits(2);

        tree.sh("rm src/other.cppm; mv aside src/lib.cppm");
        tree.settles(&make).try_sh("./app").exits(1);
    }
}

#[test]
fn make_takes_a_module_that_gcc_built_elsewhere() {
    let (tree, make) = made("g++");
    tree.sh("mkdir vendor; mv src/lib.cppm vendor; g++ -std=c++20 -fmodules-ts -x c++ -c vendor/lib.cppm -o vendor/lib.o");
    tree.settles(&format!("{make} src/main.cpp.o"));
}

#[test]
fn the_fragment_for_gcc_grows_as_the_units_do() {
    let size = |count: usize| {
        let tree = Tree::of_sources(&[("m0.cppm", "export module m0;")]);
        for index in 1..count {
            tree.write(
                format!("m{index}.cppm"),
                format!("export module m{index};\nimport m{};\n", index - 1),
            );
        }
        tree.run("scan --format make . -- g++ -std=c++20").ok().stdout.len()
    };
    assert!(size(200) < 12 * size(20));
}
