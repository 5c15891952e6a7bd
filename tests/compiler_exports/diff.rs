//! `diff` on builds of Clang and GCC, and on saved lists.

use super::{CLANG, GCC, project};
use crate::support::ifc::declarations::{field, function, structure};
use crate::support::{Ifc, Tree};

/// The old text, a change that breaks users with what `diff` calls it, and a harmless twin. `@` stands for a name of its own.
const CHANGES: [(&str, &str, &str, &str); 17] = [
    ("export int @(int);", "export int @(long);", "changed function @", "export int @(const int named);"),
    (
        "export int @(int = 1);",
        "export int @(int = 2);",
        "@: default arguments",
        "export int @(int n = /* one */ 1);",
    ),
    ("export int @();", "int @();", "removed function @", "export int @(); export int @(int);"),
    (
        "export struct @ { int a, b; };",
        "export struct @ { int b, a; };",
        "@: data members",
        "export struct @ { int a; int b = 1; void f(); };",
    ),
    (
        "export class @ { int a; };",
        "export class @ { long a; };",
        "@: data members",
        "export class @ { int a; void f(); };",
    ),
    (
        "export struct @ { int a : 2; };",
        "export struct @ { int a : 3; };",
        "@: data members",
        "export struct @ { int a : 1 + 1; };",
    ),
    (
        "export class @ { virtual void f(); virtual void g(); };",
        "export class @ { virtual void g(); virtual void f(); };",
        "@: virtual functions",
        "export class @ { virtual void f(); void h(); virtual void g(); };",
    ),
    (
        "struct @b {}; export struct @ : @b {};",
        "struct @b {}; export struct @ {};",
        "changed struct @",
        "struct @b {}; export struct @ : public @b {};",
    ),
    (
        "export struct @ { char c; };",
        "export struct alignas(8) @ { char c; };",
        "@: alignment",
        "export struct @; struct @ { char c; };",
    ),
    (
        "export enum class @ { a, b };",
        "export enum class @ { b, a };",
        "changed enumerator @::a",
        "export enum class @ { a = 0, b, c };",
    ),
    (
        "export constexpr int @ = 2;",
        "export constexpr int @ = 3;",
        "changed variable @",
        "export inline constexpr int @ = 1 + 1;",
    ),
    (
        "constexpr double @k = 1; export constexpr double @ = @k;",
        "constexpr double @k = 2; export constexpr double @ = @k;",
        "@: computed value",
        "constexpr double @k = 1.0; export constexpr double @ = @k;",
    ),
    (
        "using @t = int; export void @(@t*);",
        "using @t = long; export void @(@t*);",
        "changed function @",
        "export void @(int*);",
    ),
    (
        "export template <class T> concept @ = sizeof(T) > 1;",
        "export template <class T> concept @ = sizeof(T) > 2;",
        "changed concept @",
        "export template <typename U> concept @ = sizeof( U )>1;",
    ),
    (
        "export struct @ { @(int); };",
        "export struct @ { explicit @(int); };",
        "changed constructor @::@",
        "export struct @ { /* not explicit */ @(int) {} };",
    ),
    (
        "extern \"C++\" { namespace w { int @(int); } } export using w::@;",
        "extern \"C++\" { namespace w { int @(char); } } export using w::@;",
        "changed function @",
        "export int @(int);",
    ),
    (
        "export inline int @() { return 1; }",
        "export inline int @() noexcept { return 1; }",
        "changed function @",
        "export inline int @() { return 2; }",
    ),
];

fn source(
    text_of: impl Fn(&(&'static str, &'static str, &'static str, &'static str)) -> &'static str,
) -> String {
    let lines =
        CHANGES.iter().enumerate().map(|(index, change)| text_of(change).replace('@', &format!("n{index}_")));
    format!("export module m;\n{}\n", lines.collect::<Vec<_>>().join("\n"))
}

#[test]
fn each_break_is_found_and_each_twin_passes_against_a_saved_list() {
    for compiler in [CLANG, GCC] {
        let old = project(compiler, &[("m.cppm", &source(|change| change.0))]);
        let saved = old.run("exports -p . --format json").ok().stdout;
        assert!(!saved.contains(old.root.to_str().unwrap()));

        let new = project(compiler, &[("m.cppm", &source(|change| change.1))]);
        let run = new
            .write("released.json", format!("\u{feff}{}", saved.replace('\n', "\r\n")))
            .run("diff released.json .");
        for (index, (.., heading, _)) in CHANGES.iter().enumerate() {
            run.exits(1).says(&heading.replace('@', &format!("n{index}_")));
        }
        assert_eq!(new.run(&format!("diff {} .", old.root.display())).stdout, run.stdout);

        let run = new.write("m.cppm", source(|change| change.3)).run("diff released.json .").ok();
        run.says("0 removed, 0 changed");
        assert_eq!(run.stderr, "");
    }
}

#[test]
fn versions_of_clang_agree_and_a_declaration_may_move_to_a_partition() {
    let old = project("clang++-19 -std=c++20", &[("m.cppm", &source(|change| change.0))]);
    let moved = source(|change| change.0).replace("module m;", "module m:all;");
    let new = project(CLANG, &[("all.cppm", &moved), ("m.cppm", "export module m;\nexport import :all;")]);
    new.run(&format!("diff {} .", old.root.display())).ok().says("0 removed, 0 changed, 1 added");
}

#[test]
fn a_side_with_less_detail_is_compared_as_far_as_it_goes_and_that_is_said() {
    let tree = project(GCC, &[("m.cppm", "export module m;\nexport struct S { int a; };\nexport int f();")]);
    tree.run_without_clang("exports -p . -o names.json").ok();
    let mut shallow = tree.run("exports -p . --format json").ok().json();
    shallow.as_object_mut().unwrap().remove("compared");
    tree.write("shallow.json", shallow.to_string());

    tree.write("m.cppm", "export module m;\nexport struct S { long a; };\nexport int f();");
    tree.run("diff names.json .")
        .ok()
        .says("no differences in what could be compared")
        .complains("not compared where one side has only GCC's names");
    tree.run("diff shallow.json .")
        .ok()
        .complains("data members, virtual functions and default arguments were not compared");

    tree.write("m.cppm", "export module m;\nexport long f();");
    tree.run("diff names.json .").exits(1).says("removed name S").says("1 removed, 0 changed");
    tree.run("diff shallow.json .").exits(1).says("1 removed, 1 changed");
}

#[test]
fn an_edit_of_a_saved_list_counts() {
    let tree = project(CLANG, &[("m.cppm", "export module m;\nexport int f();")]);
    let mut saved = tree.run("exports -p . --format json").ok().json();
    saved["units"][0]["exports"][0]["signature"] = "long f()".into();
    tree.write("saved.json", saved.to_string()).run("diff saved.json .").exits(1).says("- long f()");

    saved["units"][0]["exports"][0]["kind"] = 7.into();
    tree.write("saved.json", saved.to_string())
        .run("diff saved.json .")
        .exits(2)
        .complains("`units[0].exports[0].kind`");
    tree.write("saved.json", r#"{"version": 2, "units": [], "compared": []}"#)
        .run("diff saved.json .")
        .exits(2)
        .complains("reads only version 1");
}

#[test]
fn the_list_that_the_example_has_kept_is_still_read_whole() {
    let tree = Tree::of_example("library");
    tree.sh("cmake -S geo -B build -G Ninja -DCMAKE_CXX_COMPILER=clang++-22");
    assert_eq!(tree.run("diff geo/released.json build").ok().stdout, "compared 1 module: no differences\n");
}

#[test]
fn an_ifc_can_be_compared_with_its_saved_list() {
    let ifc =
        |ty: &str| Ifc::module("m").declares([structure("S", [field(ty, "a")]), function("f", "() -> void")]);
    let tree = Tree::of_ifcs(&[("old/m.ifc", ifc("int")), ("new/m.ifc", ifc("double"))]);
    tree.run("exports old -o saved.json").ok();
    tree.run("diff saved.json old").ok().complains("the options were not compared");
    tree.run("diff saved.json new").exits(1).says("S: data members");

    let other = project(CLANG, &[("m.cppm", "export module m;\nexport struct S;")]);
    other
        .write("saved.json", tree.read("saved.json"))
        .run("diff saved.json .")
        .exits(1)
        .says("removed name f")
        .complains("only names");
}

#[test]
fn an_old_build_folder_of_todays_sources_is_refused() {
    let tree = Tree::of_example("library");
    tree.sh("cmake -S geo -B old -G Ninja -DCMAKE_CXX_COMPILER=clang++-22; ninja -C old; cp -r old copy");
    tree.sh("cmake -S geo -B new -G Ninja -DCMAKE_CXX_COMPILER=clang++-22");
    tree.run("diff old new").ok().says("no differences");
    tree.run("diff copy old").exits(2).complains("can't show an earlier interface");
    tree.edit("geo/geo.cppm", "export module geo;\n")
        .run("diff old new")
        .exits(2)
        .complains("geo.cppm as it is now");
}
