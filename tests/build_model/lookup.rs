//! Each import is resolved as its compiler would resolve it.

use super::{A, B, CLANG, GCC, MAIN, WITH_CLANG, library};
use crate::support::{Ifc, Run, Tree};

/// Holds that `check` gives `unreachable-import`, before the build and after it, exactly if the compiler
/// refuses the last command.
#[track_caller]
fn agrees(commands: &[String], is_accepted: bool) -> Tree {
    let tree = Tree::of_sources(&[A, B, MAIN, ("other.cppm", "export module other;\n"), ("out/keep", "")]);
    tree.write("all.map", "$root out\na a.gcm\nb b.gcm\n").write("a.map", "a out/a.gcm\n");
    let expected = if is_accepted { vec![] } else { vec!["error unreachable-import"] };

    assert_eq!(tree.commands(commands).check("-p ."), expected, "before {commands:#?}");
    assert_eq!(tree.accepts(commands), is_accepted, "{commands:#?}");
    assert_eq!(tree.check(". -p ."), expected, "after {commands:#?}");
    tree
}

#[test]
fn clang_finds_what_its_flags_lead_to() {
    let with = |flags: &str| {
        vec![
            format!("{CLANG} --precompile -o out/a.pcm a.cppm"),
            format!("{CLANG} -fmodule-output -fprebuilt-module-path=out -o out/b.o -c b.cppm"),
            format!("{CLANG} -fmodule-output=out/other.pcm -c other.cppm"),
            format!("{CLANG} -w {flags} -c main.cpp"),
        ]
    };
    agrees(&with("-fprebuilt-module-path=absent -fprebuilt-module-path=out"), true);
    agrees(&with("-fmodule-file=b=absent.pcm -fmodule-file=b=out/b.pcm -fmodule-file=a=out/a.pcm"), true);
    agrees(&with("-fmodule-file=a=out/a.pcm -fmodule-file=out/b.pcm"), true);
    agrees(&with("-fmodule-file=out/a.pcm -fmodule-file=out/b.pcm"), false);
    agrees(&with("-fmodule-file=b=absent.pcm -fprebuilt-module-path=out"), false);

    agrees(&with(""), false).run("check -p .").says("help: add -fmodule-file=b=out/b.pcm to the command");
    agrees(&with("-fmodule-file=b=out/b.pcm"), false)
        .run("check -p .")
        .says("imports `b`, and through it `a`, but");
    agrees(&with("-fmodule-file=b=out/other.pcm"), false)
        .run("check -p .")
        .says("out/other.pcm, which holds `other`");
}

#[test]
fn gcc_finds_what_its_mapper_or_its_cache_holds() {
    let with = |providers: &str, importer: &str| {
        [("a.cppm", providers), ("b.cppm", providers), ("main.cpp", importer)]
            .map(|(source, flags)| format!("{GCC} {flags} -c {source}"))
    };
    agrees(&with("", ""), true);
    agrees(&with("-fmodule-mapper=all.map", "-fmodule-mapper=all.map"), true);
    agrees(&with("-fmodule-mapper=all.map", ""), false).run("check -p .").says("looks for gcm.cache/b.gcm");
    agrees(&with("", "-fmodule-mapper=a.map"), false);

    // One command finds the BMIs that others have left in the cache.
    let tree = agrees(&with("", ""), true);
    tree.run(&format!("check -- {GCC} -c main.cpp")).ok().says("checked 3 units");
}

#[test]
fn a_full_and_a_reduced_bmi_belong_to_one_node() {
    let commands = [
        format!(
            "{CLANG} --precompile -fmodules-reduced-bmi -fmodule-output=out/a.pcm -o out/full.pcm a.cppm"
        ),
        format!("{CLANG} --precompile -fmodule-file=a=out/a.pcm -o out/b.pcm b.cppm"),
    ];
    let tree = agrees(&commands, true);
    assert!(tree.path("out/a.pcm").exists() && tree.path("out/full.pcm").exists());

    tree.run("check . -p .").ok().says("checked 2 units");
    assert_eq!(tree.run("graph . -p . --format json").ok().json()["nodes"].as_array().unwrap().len(), 2);
    assert_eq!(tree.run("affected --changed out/full.pcm . -p .").ok().stdout, "a.cppm\ta\nb.cppm\tb\n");
    assert_eq!(tree.run("scan . -p . --format json").ok().json()["units"].as_array().unwrap().len(), 5);
}

#[test]
fn a_lost_bmi_is_reported_once_its_object_is_there() {
    let commands = [A, B, MAIN].map(|(source, _)| format!("{GCC} -c {source}"));
    let tree = agrees(&commands, true);
    tree.remove("gcm.cache/a.gcm");
    for input in ["-p .", ". -p ."] {
        assert_eq!(tree.check(input), ["error missing-bmi"]);
    }
    tree.run("check -p .").says("gcm.cache/a.gcm, the BMI of `a`, is gone").says("was compiled to a.o");

    tree.sh("rm a.o b.o gcm.cache/b.gcm");
    tree.is_quiet(". -p .");
}

#[test]
fn only_an_interface_partition_can_be_exported() {
    let tree =
        Tree::of_sources(&[("m.cppm", "export module m;\nexport import :p;\n"), ("p.cpp", "module m:p;\n")]);
    tree.run("check").exits(1).says("declare it with `export module m:p;`");

    tree.write("far/p.cppm", "export module m:p;\n").is_quiet("");
    tree.run("affected --changed far/p.cppm").ok().says("m.cppm");
}

#[test]
fn cmake_gives_a_target_the_public_modules_of_what_it_links() {
    let tree = Tree::of_sources(&[A, B, MAIN]);
    let targets = format!(
        "{}{}add_executable(app main.cpp)\ntarget_link_libraries(lb la)\n",
        library("la", "a.cppm"),
        library("lb", "b.cppm")
    );
    let linked = format!("{targets}target_link_libraries(app lb)\n");
    tree.configure(&linked, WITH_CLANG).is_quiet("-p build");
    tree.sh("ninja -C build");

    // The module maps of the last build still lead to the BMIs, but the next build writes them anew.
    for (lists, help) in [
        (targets.clone(), "help: link the library: target_link_libraries(app PRIVATE lb)"),
        (linked.replace("lb PUBLIC", "lb PRIVATE"), "make the CXX_MODULES file set of `lb` PUBLIC"),
        (
            library("lib", "b.cppm")
                + "target_sources(lib PRIVATE FILE_SET inner TYPE CXX_MODULES FILES a.cppm)",
            "make the CXX_MODULES file set of `lib` PUBLIC",
        ),
        ("add_library(lib a.cppm b.cppm)".to_owned(), "add the source of `a` to a FILE_SET CXX_MODULES"),
        (
            format!("{linked}set_target_properties(app PROPERTIES CXX_SCAN_FOR_MODULES OFF)"),
            "(policy CMP0155)",
        ),
    ] {
        assert_eq!(
            tree.configure(&lists, WITH_CLANG).check("build -p build"),
            ["error unreachable-import"],
            "{lists}"
        );
        assert_ne!(tree.try_sh("ninja -C build").code, Some(0), "{lists}");
        tree.run("check build -p build").exits(1).says(help);
    }
    tree.configure(&linked, WITH_CLANG).is_quiet("build -p build");
}

#[test]
fn cmake_builds_bmis_for_each_configuration_and_each_consumer() {
    let tree = Tree::of_sources(&[A, B, MAIN]);
    let targets = library("lib", "a.cppm b.cppm")
        + "target_compile_options(lib PUBLIC $<$<CONFIG:Release>:-fno-exceptions>)\n\
           add_executable(app main.cpp)\ntarget_link_libraries(app lib)\nset_target_properties(app PROPERTIES CXX_STANDARD 23)";
    tree.configure(&targets, "-G 'Ninja Multi-Config' -DCMAKE_CXX_COMPILER=clang++-22").is_quiet("-p build");
    tree.sh("cmake --build build --config Debug");
    tree.is_quiet("build -p build");
    tree.is_quiet("build");

    // The help tells the two BMIs of `a` apart.
    tree.edit("a.cppm", &format!("{}// edited\n", A.1));
    tree.run("check build -p build").exits(1).says(".bmi").says("`a` (build/CMakeFiles/lib.dir/Debug/a.pcm)");
}

#[test]
fn cl_exe_finds_an_ifc_in_each_of_its_ways() {
    let tree = Tree::of_ifcs(&[("lib/b.ifc", Ifc::module("b")), ("lib/x.ifc", Ifc::module("x"))]);
    tree.write(MAIN.0, MAIN.1).write("map.toml", "[[module]]\nname = 'b'\nifc = 'lib/b.ifc'\n");
    let check = |flags: &str| {
        tree.commands(&[format!("absent/cl.exe /std:c++20 /EHsc /MD {flags} /c main.cpp")]).check("lib -p .")
    };

    for flags in [
        "/reference b=lib/b.ifc",
        "/referenceb=lib/b.ifc",
        "/reference lib/b.ifc",
        "/ifcMap map.toml",
        "/ifcSearchDir lib",
    ] {
        assert_eq!(check(flags), [""; 0], "{flags}");
    }
    for flags in ["", "/reference lib/x.ifc", "/reference b=lib/x.ifc /reference lib/b.ifc"] {
        assert_eq!(check(flags), ["error unreachable-import"], "{flags}");
    }
    tree.write("b.ifc", Ifc::module("b").bytes());
    assert_eq!(check(""), [""; 0]);
}

#[test]
fn cmake_must_be_asked_to_build_std() {
    let tree = Tree::of_sources(&[("main.cpp", "import std;\nint main() {}\n")]);
    tree.write(
        "CMakeLists.txt",
        "cmake_minimum_required(VERSION 3.28)\nproject(p CXX)\nadd_executable(app main.cpp)\n",
    );

    // The newest CMake builds it unasked.
    let options =
        "-DCMAKE_CXX_STANDARD=23 -DCMAKE_CXX_FLAGS=-stdlib=libc++ -DCMAKE_EXPORT_COMPILE_COMMANDS=ON";
    Run::of(&mut tree.shell("oldest", &format!("cmake -B build {WITH_CLANG} {options}"))).ok();
    tree.try_sh("ninja -C build").exits(1).says("module 'std' not found");
    tree.run("check -p build").exits(1).says("set CXX_MODULE_STD");
}

#[test]
fn a_bmi_may_be_reached_through_links() {
    let tree = Tree::of_sources(&[A, B, ("out/keep", "")]);
    tree.sh("ln -s out linked; ln -s out/a.pcm other-name.pcm");
    for flag in ["-fprebuilt-module-path=linked", "-fmodule-file=a=other-name.pcm"] {
        let commands = [
            format!("{CLANG} --precompile -o out/a.pcm a.cppm"),
            format!("{CLANG} {flag} --precompile b.cppm"),
        ];
        assert!(tree.commands(&commands).accepts(&commands));
        tree.run("check . -p . --deny warnings --deny leftover").ok().says("checked 2 units");
    }
}
