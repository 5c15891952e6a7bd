//! `collate`, `ninja`, Make and Cargo.

mod databases;
mod msvc;
mod paths;
mod rebuilds;

use serde_json::json;

use crate::support::builds::COMPILERS;
use crate::support::{CHECKOUT, Ifc, Tree};

/// P1689 files as another scanner might write them: a module, its internal partition, a header unit, and
/// a prebuilt module.
fn scanned() -> Tree {
    let rule = |output: &str, provides, requires| {
        json!({"version": 1, "rules": [{"primary-output": output, "provides": provides, "requires": requires}]}).to_string()
    };
    let header = json!({"logical-name": "v.h", "source-path": "/inc/v.h", "unique-on-source-path": true, "lookup-method": "include-angle"});
    let tree = Tree::of_ifcs(&[("sdk/base.ifc", Ifc::module("base"))]);
    tree.write("v.ddi", rule("v.ifc", json!([header]), json!([])));
    tree.write(
        "p.ddi",
        rule(
            "p.o",
            json!([{"logical-name": "m:p", "is-interface": false}]),
            json!([{"logical-name": "base"}, header]),
        ),
    );
    tree.write("m.ddi", rule("a $b/m.o", json!([{"logical-name": "m"}]), json!([{"logical-name": "m:p"}])));
    tree.run("scan sdk -o sdk.json").ok();
    tree
}

#[test]
fn msvc_maps_and_the_dyndep_file_as_text() {
    let tree = scanned();
    tree.run_args(&[
        "collate",
        "--compiler=msvc",
        "--dyndep=x.dd",
        "--bmi-dir=b mi",
        "m.ddi",
        "p.ddi",
        "v.ddi",
        "sdk.json",
    ])
    .ok();
    insta::assert_snapshot!([tree.read("x.dd"), tree.read("a $b/m.o.modmap"), tree.read("p.o.modmap")].join("\n"), @r#"
    ninja_dyndep_version = 1
    build a$ $$b/m.o | b$ mi/m.ifc: dyndep | b$ mi/m-p.ifc
    build p.o | b$ mi/m-p.ifc: dyndep | v.ifc sdk/base.ifc
    build v.ifc: dyndep

    -interface
    -ifcOutput "b mi/m.ifc"
    -reference base=sdk/base.ifc
    -reference "m:p=b mi/m-p.ifc"
    -headerUnit:angle v.h=v.ifc

    -internalPartition
    -ifcOutput "b mi/m-p.ifc"
    -reference base=sdk/base.ifc
    -headerUnit:angle v.h=v.ifc
    "#);
}

#[test]
fn collate_rewrites_nothing_that_is_right_and_covers_one_library_at_a_time() {
    let tree = scanned();
    let line =
        "collate --compiler gcc --dyndep m.dd m.ddi --external p.ddi --external v.ddi --external sdk.json";
    tree.run(line).ok();
    assert_eq!(tree.read("m.dd"), "ninja_dyndep_version = 1\nbuild a$ $$b/m.o | m.gcm: dyndep | m-p.gcm\n");
    let old = std::time::UNIX_EPOCH;
    ["m.dd", "a $b/m.o.modmap"].iter().for_each(|path| tree.set_modified(path, old));
    tree.run(line).ok();
    assert_eq!([tree.modified("m.dd"), tree.modified("a $b/m.o.modmap")], [old; 2]);
    assert!(!tree.path("p.o.modmap").exists());
}

#[test]
fn collate_reports_as_check_does_and_writes_nothing() {
    let tree = scanned();
    tree.run("collate --compiler clang --dyndep x.dd m.ddi")
        .exits(1)
        .complains("error[missing-import]: `m` imports `m:p`");
    tree.write("p.ddi", tree.read("p.ddi").replace("base", "m"));
    tree.run("collate --compiler clang --dyndep x.dd m.ddi p.ddi")
        .exits(1)
        .complains("m -> m:p -> m")
        .complains("imports the header unit v.h");
    assert!(!tree.path("x.dd").exists());
}

#[test]
fn the_examples_build() {
    for (compiler, name) in COMPILERS.into_iter().zip(["clang", "gcc"]) {
        let tree = Tree::of_example("ninja");
        tree.sh(&format!("CXX={compiler} modscan ninja src -o build/build.ninja --link app; ninja -C build; test $(build/app) = 42"));
        let tree = Tree::of_example("make");
        tree.sh(&format!("make -j4 CXX={compiler}; test $(./app) = 42"));
        let tree = Tree::of_example("ninja-rules");
        tree.write(
            "build.ninja",
            tree.read("build.ninja")
                .replace("clang++", "CXX")
                .replace("clang", name)
                .replace("CXX", compiler),
        );
        tree.sh(&format!("cp '{CHECKOUT}/ninja/modscan.ninja' .; ninja; test $(./app) = 42; ninja"))
            .says("no work to do");
    }
}

#[test]
fn header_units_and_sources_that_appear_later_are_built() {
    for compiler in COMPILERS {
        let tree = Tree::of_example("ninja");
        tree.sh(&format!(
            "modscan ninja src -o build/build.ninja --link app -- {compiler} -std=c++20 -Iinc; ninja -C build"
        ));
        tree.edit("inc/inner.h", "#define INNER 1\n")
            .edit("src/outer.h", "export import <inner.h>;\nexport import <climits>;\n");
        tree.edit(
            "src/late.cppm",
            "export module late;\nimport \"outer.h\";\nexport int late() { return INNER + CHAR_BIT; }\n",
        );
        tree.edit("src/main.cpp", "import late;\nint main() { return late(); }\n");
        tree.try_sh("ninja -C build; build/app").exits(9);
        tree.edit("inc/inner.h", "#define INNER 2\n").try_sh("ninja -C build; build/app").exits(10);
        tree.sh("ninja -C build").says("no work to do");
    }
}

#[test]
fn a_database_with_two_configurations_and_c_is_included_in_a_build_file() {
    let tree = Tree::of_sources(&[
        ("m.cppm", "export module m;\nexport inline constexpr int n = N;\n"),
        ("main.cpp", "import m;\nextern \"C\" int c();\nint main() { return n + c(); }\n"),
        ("c.c", "int c(void) { return 10; }\n"),
        (
            "build.ninja",
            "include modules.ninja\nrule link\n  command = g++ $in -o $out\nbuild one: link 0.o 1.o 4.o\nbuild two: link 2.o 3.o 4.o\n",
        ),
    ]);
    tree.database(&[
        "g++ -std=c++20 -DN=1 m.cppm",
        "g++ -std=c++20 -DN=1 main.cpp",
        "g++ -std=c++23 -DN=2 m.cppm",
        "g++ -std=c++23 main.cpp",
        "gcc c.c",
    ]);
    tree.sh("modscan ninja -p . -o modules.ninja; ninja; ninja").says("no work to do");
    tree.try_sh("./one").exits(11);
    tree.try_sh("./two").exits(12);
    tree.edit("m.cppm", "export module m;\nexport inline constexpr int n = 2 * N;\n")
        .try_sh("ninja; ./two")
        .exits(14);
}

#[test]
fn import_std_builds_with_ninja_and_make() {
    let tree = Tree::of_example("make");
    tree.write(
        "src/main.cpp",
        "import std;\nimport answer;\nint main() { std::println(\"{}\", answer()); }\n",
    );
    let flags = "-std=c++23 -stdlib=libc++";
    let libraries = "-static-libstdc++ -l:libc++abi.a";
    let link = libraries.replace("-static", "--link-flag=-static").replace(" -l:", " --link-flag=-l:");
    tree.sh(&format!("modscan ninja src -o build/build.ninja --link app {link} -- clang++-22 {flags}; ninja -C build; test $(build/app) = 42"));
    tree.sh(&format!(
        "make -j2 CXX=clang++-22 'CXXFLAGS={flags}' 'LDLIBS={flags} {libraries}'; test $(./app) = 42"
    ));
}

#[test]
fn make_names_are_escaped_or_refused() {
    let tree = Tree::of_sources(&[("a b$c#é:.cppm", "export module a;"), ("main.cpp", "import a;")]);
    tree.write(
        "Makefile",
        "include modules.mk\nall: main.cpp.o ;\n%.o:\n\t@echo '$@' $(MODSCAN_CLANG_FLAGS)\n",
    );
    let log = tree.sh("modscan scan --format make > modules.mk; make").stdout;
    assert_eq!(
        log,
        "a b$c#é:.cppm.o -x c++-module -fmodule-output=a b$c#é:.cppm.o.pcm\nmain.cpp.o -fmodule-file=a=a b$c#é:.cppm.o.pcm\n"
    );
    tree.write("x;y.cpp", "").run("scan --format make").exits(2).complains("x;y.cpp.o: Make can't name");
}

#[test]
fn cargo_workspaces() {
    for compiler in COMPILERS {
        let tree = Tree::of_example("cargo");
        tree.sh("mv Cargo.toml.example Cargo.toml");
        let sh = |line: &str| tree.try_sh(&format!("unset CARGO_TARGET_DIR CARGO_BUILD_TARGET_DIR; {line}"));
        sh("modscan check --cargo").exits(2).complains("run `cargo build` first");
        assert_eq!(sh(&format!("CXX={compiler} cargo run -q --offline")).ok().stdout, "42\n");
        sh("cd src; modscan check --cargo").ok().says("checked 1 unit: 0 errors, 0 warnings");
        tree.write("vendor/v.ifc", Ifc::module("v").bytes()).write("vendor/old/x.ifc", "");
        tree.write(
            "Cargo.toml",
            tree.read("Cargo.toml")
                + "[workspace.metadata.modscan]\nroots = [\"vendor\"]\nexclude = [\"old\"]\n",
        );
        assert_eq!(sh("modscan graph --cargo").ok().stdout, "answer\nv\n");
        sh("echo 'rots = 1' >> Cargo.toml; modscan graph --cargo")
            .exits(2)
            .complains("Cargo.toml: in metadata.modscan: unknown field `rots`");
    }
}
