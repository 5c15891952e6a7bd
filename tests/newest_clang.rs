//! What is particular to the Clangs from 23 on, which Debian does not have.

use crate::support::Tree;
use crate::support::cxx::names;

fn clang() -> String {
    std::env::var("MODSCAN_TEST_COMPILERS").expect("tests/newest-clang names the compiler")
}

#[test]
#[ignore = "tests/newest-clang runs it"]
fn the_compilers_preprocessor_gives_the_same_directives() {
    let body = "export module m:p;\nexport import a;\n  import :q;\n#ifdef ABSENT\nimport b;\n#endif\n";
    let tree =
        Tree::of_sources(&[("ready.h", ""), ("main.cpp", &format!("module;\n#import \"ready.h\"\n{body}"))]);
    let run = tree.scan_main(&clang()).ok();
    run.complains("falling back");
    let rule = &run.json()["rules"][0];
    assert_eq!(
        (names(&rule["provides"]), names(&rule["requires"])),
        (vec!["m:p".into()], vec!["a".into(), "m:q".into()])
    );
}

#[test]
#[ignore = "tests/newest-clang runs it"]
fn a_command_that_precompiles_a_reduced_bmi_provides_it() {
    let tree = Tree::of_sources(&[("a.cppm", "export module a;"), ("main.cpp", "import a;")]);
    let cxx = format!("{} -std=c++20", clang());
    let provider = format!("{cxx} --precompile-reduced-bmi a.cppm -o a.pcm");
    let importer = format!("{cxx} -fmodule-file=a=a.pcm -c main.cpp -o main.o");
    let entry = |file, command| serde_json::json!({"directory": tree.root, "file": file, "command": command});
    tree.write(
        "compile_commands.json",
        format!("[{}, {}]", entry("a.cppm", &provider), entry("main.cpp", &importer)),
    );
    tree.is_quiet("-p .");

    tree.sh(&format!("modscan compile -v -- {provider}")).complains("now stored");
    tree.sh(&format!("rm a.pcm; modscan compile -v -- {provider}; {importer}")).complains("a hit");
    tree.is_quiet(". -p .");
    tree.edit("a.cppm", "export module a; export int more();");
    assert_eq!(tree.check(". -p ."), ["error stale-source"]);
}

#[test]
#[ignore = "tests/newest-clang runs it"]
fn a_command_whose_driver_builds_the_modules_is_scanned_and_not_cached() {
    let cxx = format!("{} -std=c++20 -fmodules-driver", clang());
    for top in ["", "#import \"ready.h\"\n"] {
        let tree = Tree::of_sources(&[("ready.h", ""), ("main.cpp", &format!("{top}import a;\n"))]);
        assert_eq!(names(&tree.scan_main(&cxx).ok().json()["rules"][0]["requires"]), ["a"]);
    }
    let tree = Tree::of_sources(&[("main.cpp", "int main() {}\n")]);
    tree.sh(&format!("modscan compile -v -- {cxx} -c main.cpp"))
        .complains("not cached: the flag -fmodules-driver");
}

#[test]
#[ignore = "tests/newest-clang runs it"]
fn the_examples_build() {
    for example in ["cmake", "ninja", "header-units"] {
        let tree = Tree::of_example(example);
        tree.sh(&format!("modscan ninja . -o build/build.ninja -- {} -std=c++20 -Iinclude", clang()));
        tree.settles("ninja -C build").is_quiet("build");
    }
}
