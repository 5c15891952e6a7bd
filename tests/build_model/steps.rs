//! From each command to its link: providers, the manifest, objects and `--fix`. The seeded test in
//! `random_edits/steps.rs` has the faults of order and of linking in hand-written manifests.

use super::{A, B, CLANG, GCC, MAIN, WITH_CLANG, WITH_GCC_14, library};
use crate::support::Tree;

const USER: (&str, &str) = ("main.cpp", "import a;\nint main() { return f(); }\n");

/// Commands for `A` and `USER`.
fn two_steps() -> [String; 2] {
    [
        format!("{CLANG} -fmodule-output=a.pcm -o a.o -c a.cppm"),
        format!("{CLANG} -fprebuilt-module-path=. -o main.o -c main.cpp"),
    ]
}

#[test]
fn a_file_that_is_imported_must_be_a_bmi() {
    let tree = Tree::of_sources(&[A, USER]);
    let importer = |file: &str| [format!("{CLANG} -fmodule-file=a={file} -c main.cpp")];
    tree.sh(&format!("{CLANG} -fmodule-output=a.pcm -c a.cppm; cp a.o object.pcm"));

    assert!(tree.accepts(&importer("a.pcm")));
    tree.commands(&importer("a.pcm")).is_quiet("-p .");
    assert!(!tree.accepts(&importer("object.pcm")));
    assert_eq!(tree.commands(&importer("object.pcm")).check("-p ."), ["error unusable-provider"]);
    assert_eq!(tree.commands(&importer("a.cppm")).check("-p ."), ["error unusable-provider"]);
}

#[test]
fn a_provider_needs_a_module_flag_if_its_importer_has_one() {
    let with_clang = |step: &str| [format!("{CLANG} {step} a.cppm -o a.pcm"), two_steps()[1].clone()];
    let with_gcc =
        |flag: &str| [format!("g++ -std=c++20 {flag} -x c++ -c a.cppm"), format!("{GCC} -c main.cpp")];
    for (faulty, right) in
        [(with_clang("-c"), with_clang("--precompile")), (with_gcc(""), with_gcc("-fmodules-ts"))]
    {
        let tree = Tree::of_sources(&[A, USER]);
        assert_eq!(tree.commands(&faulty).check("-p ."), ["error unusable-provider"]);
        assert!(!tree.accepts(&faulty));
        tree.commands(&right).run("check -p . --deny warnings").ok();
        assert!(tree.accepts(&right));
    }
}

#[test]
fn a_shared_library_must_give_its_module_to_the_linker() {
    let started = "export module a;\nint start() { return 1; }\nint ready = start();\n\
                   export [[gnu::visibility(\"default\")]] int f() { return 0; }\n";
    let targets = |link: &str, visibility: &str| {
        (library("a", "a.cppm") + &library("b", "b.cppm"))
            .replace(")\ntarget_sources", " SHARED)\ntarget_sources")
            + &format!(
                "set_target_properties(a PROPERTIES CXX_VISIBILITY_PRESET {visibility})\ntarget_link_libraries(b {link} a)\n\
                 add_executable(app main.cpp)\ntarget_link_libraries(app b)"
            )
    };
    let build = |targets: &str, settings: &str| {
        let tree = Tree::of_sources(&[
            ("a.cppm", started),
            ("b.cppm", "export module b;\nexport import a;\n"),
            ("main.cpp", "import b;\nint main() { return f(); }\n"),
        ]);
        let is_built = tree.configure(targets, settings).try_sh("ninja -C build").code == Some(0);
        (is_built, tree.check("build -p build"))
    };

    let refused = (false, vec!["error unlinked-module".to_owned()]);
    assert_eq!(build(&targets("PUBLIC", "default"), WITH_GCC_14), (true, Vec::new()));
    assert_eq!(build(&targets("PUBLIC", "hidden"), WITH_GCC_14), refused);
    assert_eq!(build(&targets("PUBLIC", "hidden"), WITH_CLANG), (true, Vec::new()));
    assert_eq!(build(&targets("PRIVATE", "default"), WITH_CLANG), refused);
}

#[test]
fn a_file_set_holds_only_providers() {
    let tree = Tree::of_sources(&[A, ("impl.cpp", "module a;\n")]);
    tree.configure(&library("lib", "a.cppm impl.cpp"), WITH_CLANG);
    assert_eq!(tree.check("-p build"), ["error unusable-provider"]);
    assert_ne!(tree.try_sh("ninja -C build").code, Some(0));

    tree.configure(&(library("lib", "a.cppm") + "target_sources(lib PRIVATE impl.cpp)"), WITH_CLANG);
    tree.is_quiet("-p build");
    tree.sh("ninja -C build");
}

#[test]
fn import_std_needs_a_library_that_has_it() {
    let tree = Tree::of_sources(&[("main.cpp", "import std;\nint main() {}\n")]);
    tree.commands(&[format!("{GCC} -c main.cpp")]);
    tree.run("check -p .").exits(1).says("has no such module");
    tree.run("ninja -p . -o build.ninja").exits(1).complains("has no such module");
}

#[test]
fn commands_without_any_module_flag_are_not_judged() {
    let tree = Tree::of_sources(&[A, B, MAIN]);
    tree.commands(&[A, B, MAIN].map(|(file, _)| format!("{CLANG} -c {file}")));
    let report = tree.run("check -p .").ok().stdout;
    assert_eq!(report.matches("no command has a module flag").count(), 1, "{report}");
}

#[test]
fn an_object_library_does_not_pass_on_the_objects_of_another() {
    let tree = Tree::of_sources(&[A, B, MAIN]);
    let targets = |linked: &str| {
        (library("a", "a.cppm") + &library("b", "b.cppm"))
            .replace(")\ntarget_sources", " OBJECT)\ntarget_sources")
            + &format!(
                "target_link_libraries(b PUBLIC a)\nadd_executable(app main.cpp)\ntarget_link_libraries(app {linked})"
            )
    };

    tree.configure(&targets("b"), WITH_CLANG);
    assert_eq!(tree.check("-p build"), ["warning unlinked-module"]);
    assert!(tree.try_sh("ninja -C build").stdout.contains("undefined reference"));
    assert_eq!(tree.check("build -p build"), ["error unlinked-module"]);

    tree.configure(&targets("a b"), WITH_CLANG).is_quiet("-p build");
    tree.sh("ninja -C build; build/app");
    tree.is_quiet("build -p build");
}

#[test]
fn ninja_links_the_object_of_an_interface_that_is_only_precompiled() {
    let tree = Tree::of_sources(&[A, USER]);
    tree.commands(&[format!("{CLANG} --precompile -o a.pcm a.cppm"), two_steps()[1].clone()]);
    tree.sh("modscan ninja -p . -o build.ninja --link app; ninja; ./app");
    tree.is_quiet(". -p .");
}

#[test]
fn an_object_older_than_its_import_is_stale_and_fix_deletes_only_that() {
    let tree = Tree::of_sources(&[A, USER]);
    assert!(tree.commands(&two_steps()).accepts(&two_steps()));
    tree.is_quiet(". -p .");

    tree.edit("a.cppm", "export module a;\nexport inline int f() { return 1; }\n");
    assert!(tree.accepts(&two_steps()[..1]));
    assert_eq!(tree.check(". -p ."), ["warning stale-object"]);

    tree.run("check . -p . --fix").ok().complains("deleted main.o");
    assert!(!tree.path("main.o").exists());
    assert!(["a.o", "a.pcm", "a.cppm", "main.cpp"].iter().all(|file| tree.path(file).exists()));
}

#[test]
fn fix_leaves_a_prebuilt_bmi_alone() {
    let tree = Tree::of_sources(&[A, USER]);
    assert!(tree.commands(&two_steps()[1..]).accepts(&two_steps()));
    tree.edit("a.cppm", "export module a;\nexport int f() { return 10; }\n");
    tree.run("check . -p . --fix").exits(1).says("stale-source");
    assert!(tree.path("a.pcm").exists());
}

#[test]
fn a_manifest_is_read_with_its_scopes_and_its_builddir() {
    let tree = Tree::of_sources(&[A]);
    let rule = format!("rule cc\n  command = {CLANG} --precompile $in -o $out\n");
    tree.write(
        "build.ninja",
        format!("builddir = logs\ndir = out\n{rule}subninja other.ninja\nbuild $dir/a.pcm: cc a.cppm\n"),
    );
    tree.write("other.ninja", "dir = elsewhere\n").sh("ninja");
    tree.run("check . --deny leftover --deny warnings").ok();

    // Neither the manifest nor its loss may turn the stale BMI into a leftover.
    tree.edit("a.cppm", "export module a;\nexport int f() { return 10; }\n");
    assert_eq!(tree.check("."), ["error stale-source"]);
    tree.write("build.ninja", "");
    assert_eq!(tree.check("."), ["error stale-source"]);
}

#[test]
fn a_namesake_is_not_taken_for_a_source_that_is_gone() {
    let tree = Tree::of_sources(&[("src/a.cppm", A.1), ("src/keep.txt", ""), A]);
    tree.sh(&format!("mkdir out; {CLANG} --precompile $PWD/src/a.cppm -o out/a.pcm"));
    tree.is_quiet("out");
    tree.remove("src/a.cppm");
    tree.run("check out").exits(1).says("src/a.cppm was deleted");
}

#[test]
fn a_build_redone_with_other_flags_is_no_error_against_an_old_snapshot() {
    let tree = Tree::of_sources(&[("a.cppm", "export module a;\nexport inline int f() { return N; }\n")]);
    let command = |value: u32| [format!("{CLANG} -DN={value} -fmodule-output=a.pcm -o a.o -c a.cppm")];
    assert!(tree.commands(&command(1)).accepts(&command(1)));
    tree.sh("modscan snapshot . -p . -o s.json");
    assert!(tree.commands(&command(2)).accepts(&command(2)));
    tree.is_quiet(". -p . --snapshot s.json");
}
