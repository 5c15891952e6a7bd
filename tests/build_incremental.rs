//! Every route must rebuild correctly, and no more than it has to.

use crate::support::Tree;
use crate::support::builds::COMPILERS;

const LISTS: &str = "cmake_minimum_required(VERSION 3.28)\nproject(p CXX)\nset(CMAKE_CXX_STANDARD 20)\n\
find_package(Modscan REQUIRED)\nmodscan_enable()\nadd_executable(app src/main.cpp src/impl.cpp)\n\
target_sources(app PRIVATE FILE_SET CXX_MODULES FILES src/a.cppm src/b.cppm)\n";

/// Takes a project through a series of edits. `prepare` is run once, `build` after each edit, and `app`
/// is the program.
fn exercise(tree: &Tree, prepare: &str, build: &str, app: &str) {
    let a =
        |body: &str| format!("module;\n#include \"pick.h\"\nexport module a;\n{body}\nexport int extra();\n");
    tree.write("src/pick.h", "#define USE_B 0\n")
        .write("src/impl.cpp", "module a;\nint extra() { return 0; }\n");
    tree.write("src/a.cppm", a("export inline constexpr int va = 1;"))
        .write("src/b.cppm", "export module b;\nexport inline constexpr int vb = 20;\n");
    tree.write(
        "src/main.cpp",
        "#include <stdio.h>\nimport a;\nimport b;\nint main() { printf(\"%d\", va + vb + extra()); }\n",
    );

    let gives = |expected: &str| assert_eq!(tree.settles(build).sh(app).stdout, expected);
    tree.sh(prepare);
    gives("21");

    // Nothing imports an implementation unit, so it alone is compiled.
    tree.edit("src/impl.cpp", "module a;\nint extra() { return 100; }\n");
    let log = tree.sh(build).stdout;
    let mut compiled =
        log.lines().filter(|line| ["Building", "Compile", " -c "].iter().any(|word| line.contains(word)));
    assert!(compiled.next().unwrap().contains("impl.cpp") && compiled.next().is_none(), "{log}");
    gives("121");

    // An import is added, then reversed, then removed.
    tree.edit("src/a.cppm", &a("import b;\nexport inline constexpr int va = vb;"));
    gives("140");
    tree.edit("src/a.cppm", &a("export inline constexpr int va = 2;"))
        .edit("src/b.cppm", "export module b;\nimport a;\nexport inline constexpr int vb = 10 * va;\n");
    gives("122");
    tree.edit("src/b.cppm", "export module b;\nexport inline constexpr int vb = 30;\n");
    tree.edit("src/a.cppm", &a("#if USE_B\nimport b;\nexport inline constexpr int va = vb;\n#else\nexport inline constexpr int va = 3;\n#endif"));
    gives("133");
    tree.edit("src/pick.h", "#define USE_B 1\n")
        .edit("src/b.cppm", "export module b;\nexport inline constexpr int vb = 40;\n");
    gives("180");

    tree.edit("src/pick.h", "#include \"absent.h\"\n");
    // Ninja passes a command's errors on to its standard output, and Make leaves them where they are.
    let failed = tree.try_sh(&format!("({build}) 2>&1"));
    assert_ne!(failed.says("pick.h:1: cannot find the header").code, Some(0));
    tree.edit("src/pick.h", "#define USE_B 0\n");
    gives("143");
}

#[test]
fn with_cmake() {
    for compiler in COMPILERS {
        let tree = Tree::of_sources(&[("CMakeLists.txt", LISTS)]);
        let prepare = format!(
            "modscan setup --prefix ../p; cmake -S . -B build -G Ninja -DCMAKE_CXX_COMPILER={compiler} -DCMAKE_PREFIX_PATH=$PWD/../p"
        );
        exercise(&tree, &prepare, "ninja -C build", "build/app");
    }
}

#[test]
fn with_ninja_in_a_folder_with_an_awkward_name() {
    for compiler in COMPILERS {
        let prepare = format!("modscan ninja src -o build/build.ninja --link app -- {compiler} -std=c++20");
        exercise(&Tree::named("a b$c#d é"), &prepare, "ninja -C build", "build/app");
    }
}

#[test]
fn with_make() {
    for compiler in COMPILERS {
        let tree = Tree::named("a b$c#d é").with_example("make");
        exercise(
            &tree,
            "rm src/answer.cppm src/tens.cppm",
            &format!("LC_ALL=C make -j4 CXX={compiler}"),
            "./app",
        );
    }
}
