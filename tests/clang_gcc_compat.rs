//! Flags across an import, against the compilers' own verdicts.

use crate::support::modules::bmi;
use crate::support::{Ifc, Tree};

const REFUSED_BY_SOME: &str = "-std=c++23 -fno-exceptions -fno-rtti -m32 -fno-char8_t -std=gnu++20 -pthread -fopenmp -ffast-math \
-fwrapv -fms-extensions -fno-sized-deallocation";
const CHANGE_THE_ABI: &str = "-funsigned-char -fshort-wchar -fshort-enums -fpack-struct=1";
const HARMLESS: &str = "-O2 -g -DNDEBUG -fPIC -fvisibility=hidden -fsanitize=address -mavx2 -Wall";

/// One flag of each kind, for the compilers that are not tried with all.
const SAMPLE: &str = "-std=c++23 -fno-exceptions -fno-char8_t -ffast-math -fshort-enums -O2";

fn all_flags() -> String {
    [REFUSED_BY_SOME, CHANGE_THE_ABI, HARMLESS].join(" ")
}

/// Gives each of `flags` to the importer and then to the provider, and compares `check` with the compiler.
fn compare_with(compiler: &str, flags: &str) {
    let tree = Tree::of_sources(&[
        ("src/core.cppm", "export module core;\n"),
        ("src/app.cppm", "export module app;\nimport core;\n"),
        ("main.cpp", "import core;\n"),
    ]);
    let is_gcc = compiler.starts_with("g++");
    let modules = if is_gcc {
        "-fmodules-ts -fmodule-mapper=map".to_owned()
    } else {
        "-fmodule-file=core=out/core.pcm".to_owned()
    };
    tree.write("map", format!("core {}\n", bmi(compiler, "core")));
    for flag in flags.split(' ') {
        for (ours, theirs) in [(flag, ""), ("", flag)] {
            tree.sh("rm -rf out");
            tree.compile(compiler, "core", theirs);
            let importer = format!("{compiler} -std=c++20 {ours} {modules} main.cpp");
            let is_refused = tree.try_sh(&format!("{importer} -fsyntax-only")).code != Some(0);
            let verify = |input: &str, knows_abi: bool| {
                let run = tree.run(&format!("check {input}"));
                let expected = match (is_refused, knows_abi && CHANGE_THE_ABI.contains(flag)) {
                    (true, _) => "1 error, 0 warnings",
                    (false, true) => "0 errors, 1 warning;",
                    (false, false) => "0 errors, 0 warnings",
                };
                assert!(
                    run.stdout.contains(expected),
                    "{compiler} {ours} / {theirs}, check {input}:\n{}",
                    run.stdout
                );
                assert!(
                    expected.ends_with("0 errors, 0 warnings") || run.stdout.contains(flag),
                    "{flag}:\n{}",
                    run.stdout
                );
            };
            tree.database(&[&importer]);
            verify("out -p .", !ours.is_empty());
            tree.database(&[&importer, &format!("{compiler} -std=c++20 {theirs} src/core.cppm")]);
            verify("out -p .", true);
            if ours.is_empty() {
                // Between two BMIs: the import is built again with the flag, under an importer without it.
                tree.compile(compiler, "core", "");
                tree.compile(compiler, "app", "");
                tree.compile(compiler, "core", theirs);
                verify("out --allow stale-import", false);
            } else {
                tree.sh("rm -r out");
                verify("-p .", true);
            }
        }
    }
}

#[test]
fn clang_16() {
    compare_with("clang++-16", &SAMPLE.replace("c++23", "c++2b"));
}

#[test]
fn clang_18_and_19() {
    compare_with("clang++-18", SAMPLE);
    compare_with("clang++-19", SAMPLE);
}

#[test]
fn clang_22() {
    compare_with("clang++-22", &all_flags());
}

#[test]
fn gcc() {
    compare_with("g++", &all_flags());
}

#[test]
fn gcc_14() {
    compare_with("g++-14", SAMPLE);
}

mod newest_gcc {
    use super::{SAMPLE, compare_with};
    use crate::clang_gcc_read::compilers;
    use crate::support::Tree;

    #[test]
    #[ignore = "tests/newest-gcc runs it"]
    fn the_verdicts_are_the_compilers() {
        for compiler in compilers() {
            compare_with(&compiler, SAMPLE);
        }
    }

    #[test]
    #[ignore = "tests/newest-gcc runs it"]
    fn an_importer_needs_reflection_if_its_import_has_it() {
        let tree = Tree::of_sources(&[("core.cppm", "export module core;"), ("main.cpp", "import core;")]);
        let has_reflection = |compiler: &String| {
            tree.try_sh(&format!("{compiler} -std=c++26 -freflection -E main.cpp")).code == Some(0)
        };
        let compiler = compilers().into_iter().rfind(has_reflection).expect("no compiler has -freflection");

        let check = |importer: &str, provider: &str| {
            let start = format!("{compiler} -fmodules -std=c++26");
            tree.database(&[format!("{start} {importer} main.cpp"), format!("{start} {provider} core.cppm")])
                .check("-p .")
        };
        assert_eq!(check("", "-freflection"), ["warning option-mismatch"]);
        assert!(check("-freflection", "").is_empty());
        // C++26 turns contracts on, which a BMI records too.
        assert_eq!(check("-std=c++23", ""), ["error dialect-mismatch"]);
    }
}

#[test]
fn a_flag_is_named_and_not_what_it_implies() {
    let tree = Tree::of_sources(&[("src/core.cppm", "export module core;"), ("main.cpp", "import core;")]);
    for (compiler, importer, provider, help) in [
        ("clang++-22", "-mavx", "-march=native", "without -march=native"),
        ("clang++-22", "", "-Ofast", "without -Ofast"),
        (
            "clang++-22",
            "--target=aarch64-linux-gnu",
            "--target=aarch64-linux-gnu -march=armv9-a",
            "without -march=armv9-a",
        ),
        ("g++-14", "-fno-coroutines", "", "with -fno-coroutines"),
    ] {
        tree.database(&[
            format!("{compiler} -std=c++20 {importer} main.cpp"),
            format!("{compiler} -std=c++20 {provider} src/core.cppm"),
        ]);
        tree.run("check -p .").exits(1).says(&format!("rebuild `core` {help}\n"));
    }

    tree.compile("clang++-22", "core", "-march=native");
    tree.database(&["clang++-22 -std=c++20 -fmodule-file=core=out/core.pcm main.cpp"]);
    tree.run("check -p .").exits(1).says("rebuild `core` without -march=native\n");
}

#[test]
fn the_message_names_the_flags_as_typed() {
    let tree = Tree::of_sources(&[("core.cppm", "export module core;"), ("main.cpp", "import core;")]);
    tree.database(&[
        "clang++-22 -std=c++20 -O2 -fno-rtti -fmodule-output=core.pcm core.cppm",
        "clang++-22 -std=c++20 -g -Xclang -fwchar-type=short -fprebuilt-module-path=. main.cpp",
    ]);
    insta::assert_snapshot!(tree.run("check -p .").exits(1).stdout, @r"
    error[option-mismatch]: `main.cpp` imports `core`, which was built with other options
            main.cpp:1  -Xclang -fwchar-type=short, without -fno-rtti
      core  core.cppm   -fno-rtti, without -Xclang -fwchar-type=short
      help: rebuild `core` with -Xclang -fwchar-type=short and without -fno-rtti

    checked 2 units: 1 error, 0 warnings; 0 could not be judged
    ");
    assert_eq!(tree.run("check -p . --verbose").stderr, "");
    for (other, expected) in [
        ("clang++-19", "error format-mismatch"),
        ("g++", "error format-mismatch"),
        ("clang++-22 -D_GLIBCXX_DEBUG", "warning option-mismatch"),
    ] {
        assert_eq!(
            tree.database(&["clang++-22 -std=c++20 core.cppm", &format!("{other} -std=c++20 main.cpp")])
                .check("-p ."),
            [expected]
        );
    }
}

#[test]
fn prebuilt_modules_that_a_command_names_are_found_with_their_imports() {
    let tree = Tree::of_built_modules("clang++-22");
    tree.write("main.cpp", "import c;")
        .database(&["clang++-22 -std=c++20 -fprebuilt-module-path=out main.cpp"]);
    tree.run("check -p .").ok().says("checked 6 units: 0 errors, 0 warnings");
}

#[test]
fn without_the_compiler_options_are_left_unjudged() {
    let tree = Tree::of_built_modules("clang++-22");
    tree.compile("clang++-22", "c", "-fvisibility=hidden");
    tree.run_with(&[("PATH", "")], "check out")
        .ok()
        .says("which could not be judged")
        .says("0 errors, 0 warnings");
}

#[test]
fn msvc_commands_are_compared_with_what_an_ifc_records() {
    let tree = Tree::of_ifcs(&[("core.ifc", Ifc::module("core"))]);
    tree.write("main.cpp", "#include <vector>\n#ifdef USE\nimport core;\n#endif");
    for (switches, expected) in [
        ("/std:c++20 /MD /EHsc", &[][..]),
        ("/std:c++latest /MD /EHsc", &["error dialect-mismatch"]),
        ("-std:c++20 -MDd /EHsc", &["error runtime-mismatch"]),
        ("/std:c++20 /MD /EHsc /GR- /fp:fast", &["warning option-mismatch"]),
    ] {
        assert_eq!(
            tree.database(&[format!("cl.exe /DUSE {switches} /reference core=core.ifc main.cpp")])
                .check("-p ."),
            expected
        );
    }
}

#[test]
fn each_macro_that_msvc_records_is_named_by_its_switch() {
    let tree = Tree::of_sources(&[("main.cpp", "import core;")]);
    let check = |core: &Ifc, switches: &str| {
        tree.write("core.ifc", core.bytes());
        tree.database(&[format!("cl.exe /std:c++20 /MD /EHsc {switches} /reference core=core.ifc main.cpp")])
            .run("check -p .")
    };
    let plain = Ifc::module("core").define("_MSVC_MD");
    for (name, switch) in [
        ("_CHAR_UNSIGNED", "/J"),
        ("_CONTROL_FLOW_GUARD", "/guard:cf"),
        ("_ISO_VOLATILE", "/volatile:iso"),
        ("_M_FP_EXCEPT", "/fp:except"),
        ("_OPENMP=200203", "/openmp"),
        ("_UTF8", "/utf-8"),
        ("NDEBUG", "/DNDEBUG"),
    ] {
        check(&plain, switch).says("1 warning").says(&format!("rebuild `core` with {switch}\n"));
        check(&plain.clone().define(name), switch).says("0 errors, 0 warnings");
    }
    check(&plain, "/LDd").exits(1).says("runtime-mismatch");

    // Earlier toolsets don't record NDEBUG.
    check(&Ifc::module("core"), "/D NDEBUG").says("0 errors, 0 warnings");
}

#[test]
fn cl_finds_an_ifc_without_its_name_and_in_its_working_folder() {
    for (path, switches) in [("lib/x.ifc", "/reference lib/x.ifc"), ("core.ifc", "")] {
        let tree = Tree::of_ifcs(&[(path, Ifc::module("core"))]);
        tree.write("main.cpp", "import core;")
            .is_quiet(&format!("-- absent/cl.exe /std:c++20 /EHsc /MD {switches} main.cpp"));
    }
}
