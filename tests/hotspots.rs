//! `hotspots`.

use std::collections::BTreeMap;

use proptest::prelude::*;
use serde_json::{Value, json};

use crate::support::builds::COMPILERS;
use crate::support::ifc::archive;
use crate::support::{Ifc, Tree, seeded};

/// The value of `key` for each ranked file, by the file's path.
fn by_path(json: &Value, key: &str) -> BTreeMap<String, Value> {
    let entry = |unit: &Value| (unit["path"].as_str().unwrap().to_owned(), unit[key].clone());
    json["units"].as_array().unwrap().iter().map(entry).collect()
}

fn project() -> Tree {
    let tree = Tree::new();
    tree.write("include/config.h", "#include <stddef.h>\n#include \"limit.h\"\n")
        .write("include/limit.h", "")
        .write("base.cppm", "export module base;\n")
        .write(
            "geo-shapes.cppm",
            "module;\n#include \"include/config.h\"\nexport module geo:shapes;\nexport import base;\n",
        )
        .write("geo.cppm", "export module geo;\nexport import :shapes;\n")
        .write("geo.cpp", "module geo;\n")
        .write("other.cpp", "#include \"include/limit.h\"\n")
        .write("main.cpp", "import geo;\nimport base;\nint main() {}\n");
    tree
}

#[test]
fn the_counts_are_what_ninja_rebuilds_after_a_touch() {
    for compiler in COMPILERS {
        let tree = project();
        tree.write(
            "CMakeLists.txt",
            "cmake_minimum_required(VERSION 3.28)\nproject(p CXX)\nset(CMAKE_CXX_STANDARD 20)\n\
             find_package(Modscan REQUIRED)\nmodscan_enable()\nadd_executable(app main.cpp geo.cpp other.cpp)\n\
             target_sources(app PRIVATE FILE_SET CXX_MODULES FILES base.cppm geo.cppm geo-shapes.cppm)\n",
        );
        tree.sh(&format!(
            "modscan setup --prefix ../prefix
             cmake -B build -G Ninja -DCMAKE_CXX_COMPILER={compiler} -DCMAKE_EXPORT_COMPILE_COMMANDS=ON -DCMAKE_PREFIX_PATH=$PWD/../prefix
             ninja -C build"
        ));

        let json = tree.run("hotspots -p build --format json").ok().json();
        let counts = by_path(&json, "rebuilds");
        assert_eq!(counts.len(), 7, "six sources, and the header that two of them read: {counts:?}");
        assert_eq!(by_path(&json, "headers")["geo-shapes.cppm"], json!(["include/config.h"]));
        assert!(by_path(&json, "rebuild_seconds").values().all(|seconds| seconds.as_f64().unwrap() > 0.0));
        for path in ["base.cppm", "geo.cppm", "geo.cpp", "include/config.h", "include/limit.h"] {
            let log = tree.edit(path, &tree.read(path)).sh("ninja -C build").stdout;
            assert_eq!(
                counts[&path.replace("include/config.h", "geo-shapes.cppm")],
                log.matches("Building CXX object").count(),
                "{compiler}, {path}:\n{log}"
            );
        }
        tree.run("hotspots build")
            .ok()
            .says("The times are from build/.ninja_log.")
            .complains("add `-p build`");
    }
}

/// A synthetic log. `base` was built twice, and a BMI repeats the times of its object.
const LOG: &str = "# ninja log v7\n\
    0\t9000\t1\tCMakeFiles/app.dir/base.cppm.o\t1\n\
    0\t4000\t1\tCMakeFiles/app.dir/base.cppm.o\t1\n\
    0\t4000\t1\tCMakeFiles/app.dir/base.pcm\t1\n\
    0\t12000\t1\tCMakeFiles/app.dir/other.cpp.o\t2\n\
    4000\t7000\t1\tCMakeFiles/app.dir/geo-shapes.cppm.o\t3\n\
    7000\t8000\t1\tCMakeFiles/app.dir/geo.cppm.o\t4\n\
    8000\t16000\t1\tCMakeFiles/app.dir/main.cpp.o\t5\n\
    16000\t99000\t1\tapp\t6\n\
    8000\t90";

#[test]
fn a_log_gives_seconds_the_critical_path_and_the_cores() {
    let tree = project();
    tree.write("saved/log", LOG);
    insta::assert_snapshot!(tree.run("hotspots --ninja-log saved/log --top 4").ok().stdout, @r"
    An edit of each file rebuilds this many of the 6 units:
      seconds   units  file
         24.0       5  include/limit.h
         16.0       5  base.cppm  (base)
         12.0       4  geo-shapes.cppm  (geo:shapes)  with include/config.h
         12.0       1  other.cpp
      and 3 more; --top shows them

    The critical path has 4 units, and takes 16.0 s of the 28.0 s of all compiles:
      seconds   share  unit
         4.00     25%  base
         3.00     19%  geo:shapes
         1.00      6%  geo
         8.00     50%  main.cpp
    At best, a full build keeps 1.8 cores busy.
    The times are from saved/log, which has none for 1 unit.

    Re-exports make 1 import redundant:
      main.cpp:2: `base` comes with `geo`
    ");

    let json = tree.run("hotspots --ninja-log saved/log --top 2 --format json").ok().json();
    assert_eq!(
        json["units"][1],
        json!({"path": "base.cppm", "name": "base", "kind": "primary", "rebuilds": 5, "rebuild_seconds": 16.0})
    );
    assert_eq!(
        (&json["parallelism"], &json["critical_path"][3]["share"], &json["units"][2]),
        (&json!(1.75), &json!(0.5), &Value::Null)
    );

    tree.run("hotspots")
        .ok()
        .says("The longest chain of imports has 4 units")
        .says("No .ninja_log with times was found");
    tree.run("hotspots --ninja-log absent").exits(2).complains("absent: cannot open");
    tree.run("hotspots --ninja-log main.cpp").exits(2).complains("is no log of Ninja's");
    tree.write("saved/log", "# ninja log v5\n")
        .run("hotspots --ninja-log saved/log")
        .exits(2)
        .complains("has no time for any");
}

#[test]
fn only_a_chain_of_reexports_makes_an_import_redundant() {
    let tree = Tree::new();
    for (name, imports) in [
        ("base", ""),
        ("open", "export import base; export import std;"),
        ("closed", "import base;"),
        ("needs_it", "import closed; import base;"),
        ("passes_it_on", "import open; export import base;"),
        ("repeats_it", "export import open; export import base;"),
        ("repeats_std", "import std; import open;"),
        ("may_lack_it", "import base;\n#if __has_include(<unknown.h>)\nimport open;\n#endif"),
    ] {
        tree.write(
            format!("{name}.cppm"),
            format!("export module {name};\n{}\n", imports.replace("; ", ";\n")),
        );
    }
    assert_eq!(
        tree.run("hotspots --format json").ok().json()["redundant_imports"],
        json!([
            {"path": "repeats_it.cppm", "line": 3, "import": "base", "through": "open"},
            {"path": "repeats_std.cppm", "line": 2, "import": "std", "through": "open"},
        ])
    );
}

#[test]
fn the_headers_that_bmis_record_are_ranked() {
    let built = |name: &str| Ifc::module(name).built_from(&format!(r"C:\proj\{name}.ixx"), "");
    let tree = Tree::of_ifcs(&[
        (
            "a.ifc",
            built("a")
                .built_from(r"C:\proj\util.h", "")
                .built_from(r"C:\VS\VC\Tools\MSVC\14\include\vector", ""),
        ),
        ("b.ifc", built("b").imports(&["a"]).built_from(r"C:\proj\a.ixx", "")),
        ("c.ifc", built("c").built_from(r"c:\proj\UTIL.H", "")),
    ]);
    let counts = by_path(&tree.run("hotspots --format json").ok().json(), "rebuilds");
    assert_eq!(json!(counts), json!({r"C:\proj\util.h": 3, "a.ifc": 2, "b.ifc": 1, "c.ifc": 1}));
}

proptest! {
    #![proptest_config(seeded(12))]

    /// The graphs have more units than one pass of the counting serves, and some have cycles.
    #[test]
    fn the_counts_agree_with_a_search_from_each_unit(
        edges in proptest::collection::vec((0..1100usize, 0..1100usize, proptest::bool::weighted(0.05)), 500..2500),
    ) {
        let mut ifcs: Vec<_> = (0..1100).map(|n| ("", Ifc::module(&format!("m{n}")))).collect();
        let mut importers = vec![Vec::new(); ifcs.len()];
        for (a, b, is_upward) in edges {
            let (from, to) = if is_upward { (a.min(b), a.max(b)) } else { (a.max(b), a.min(b)) };
            ifcs[from].1.imports.push(format!("m{to}"));
            importers[to].push(from);
        }
        let json = Tree::new().write("all.ifc", archive(&ifcs)).run("hotspots --format json").ok().json();

        let counts = by_path(&json, "rebuilds");
        for start in 0..ifcs.len() {
            let mut is_rebuilt = vec![false; ifcs.len()];
            let mut pending = vec![start];
            while let Some(unit) = pending.pop() {
                if !std::mem::replace(&mut is_rebuilt[unit], true) {
                    pending.extend(&importers[unit]);
                }
            }
            assert_eq!(counts[&format!("all.ifc(m{start})")], is_rebuilt.iter().filter(|&&is| is).count());
        }
    }
}

#[test]
fn what_the_project_cannot_edit_is_not_ranked_and_paths_start_from_its_root() {
    let tree = Tree::of_example("library");
    tree.write("app/vendor/a.h", "#include <stdlib.h>\n")
        .write("app/own.h", "")
        .write("app/second.cpp", "#include \"vendor/a.h\"\n#include \"own.h\"\n");
    tree.write("app/main.cpp", tree.read("app/second.cpp") + &tree.read("app/main.cpp"));
    tree.write(
        "app/CMakeLists.txt",
        tree.read("app/CMakeLists.txt") + "target_sources(app PRIVATE second.cpp)\n",
    );
    tree.sh("cmake -S app -B build -G Ninja -DCMAKE_CXX_COMPILER=g++-14 -DCMAKE_EXPORT_COMPILE_COMMANDS=ON; ninja -C build");

    let ranked = |options: &str| {
        Vec::from_iter(
            by_path(&tree.run(&format!("hotspots -p build --format json {options}")).ok().json(), "rebuilds")
                .into_keys(),
        )
    };
    assert_eq!(ranked(""), ["main.cpp", "own.h", "second.cpp", "vendor/a.h"]);
    assert_eq!(ranked("--exclude vendor"), ["main.cpp", "own.h", "second.cpp"]);
    assert_eq!(ranked("build --exclude geo.cppm --exclude vendor"), ["main.cpp", "own.h", "second.cpp"]);
}

#[test]
fn since_weighs_each_row_by_the_commits_that_edited_it_under_any_of_its_names() {
    let tree = project();
    tree.commit_all().sh("git tag start");
    let edit = |paths: &[&str]| {
        for path in paths {
            tree.write(path, tree.read(path) + "\n");
        }
        tree.commit_all();
    };
    edit(&["include/config.h", "geo-shapes.cppm"]);
    edit(&["include/config.h", "main.cpp"]);
    tree.sh("git mv main.cpp 'the app.cpp'");
    tree.commit_all();

    let json = tree.run("hotspots --since start --format json").ok().json();
    let edits = by_path(&json, "edits");
    assert_eq!([&edits["geo-shapes.cppm"], &edits["the app.cpp"], &edits["base.cppm"]], [2, 2, 0]);
    tree.run("hotspots --since start")
        .ok()
        .says("    total   edits   units  file\n        8       2       4  geo-shapes.cppm");
    tree.run("hotspots --since absent").exits(2).complains("absent");
}

#[test]
fn the_option_that_has_cmake_build_a_module_again_is_named_with_its_target() {
    let tree = Tree::of_example("first");
    let configure = "cmake -B build -G Ninja -DCMAKE_CXX_COMPILER=clang++-22 -DCMAKE_EXPORT_COMPILE_COMMANDS=ON; ninja -C build";
    tree.sh(configure);
    assert!(!tree.run("hotspots -p build").ok().stdout.contains("more than once"));

    tree.edit(
        "CMakeLists.txt",
        &(tree.read("CMakeLists.txt") + "target_compile_options(app PRIVATE -fno-rtti)\n"),
    )
    .sh(configure);
    tree.run("hotspots -p build")
        .ok()
        .says("more than once, in 1 further compile")
        .says("  for `app`, with -fno-rtti (");
    let again = &tree.run("hotspots -p build --format json").json()["built_again"][0];
    assert_eq!(
        [&again["modules"], &again["targets"], &again["added_flags"]],
        [&json!(["client"]), &json!(["app"]), &json!(["-fno-rtti"])]
    );
    assert!(again["seconds"].as_f64().unwrap() > 0.0);
}

#[test]
fn a_log_of_zeros_has_no_times() {
    let tree = project();
    tree.write(".ninja_log", "# ninja log v7\n0\t0\t1\tmain.cpp.o\tab\n0\t0\t1\tgeo.cppm.o\tcd\n");
    for options in ["", "--ninja-log .ninja_log"] {
        assert!(
            !tree
                .run(&format!("hotspots {options}"))
                .ok()
                .says("No .ninja_log with times")
                .stdout
                .contains("seconds")
        );
    }
}
