//! `diff`, on synthetic IFCs.

use super::exports::every_kind;
use crate::support::ifc::declarations::*;
use crate::support::{Ifc, Tree};

/// The exit code of `diff old new`, and each change as `verb name` or `verb name: property`.
fn changes(tree: &Tree, paths: &str) -> (i32, Vec<String>) {
    let run = tree.run(&format!("diff {paths} --format json"));
    let line = |change: &serde_json::Value| {
        let property =
            change["property"].as_str().map(|property| format!(": {property}")).unwrap_or_default();
        format!("{} {}{property}", change["change"].as_str().unwrap(), change["name"].as_str().unwrap())
    };
    (run.code.unwrap(), run.json()["changes"].as_array().unwrap().iter().map(line).collect())
}

#[track_caller]
fn assert_diff(old: impl Into<Vec<Decl>>, new: impl Into<Vec<Decl>>, code: i32, expected: &[&str]) {
    let tree = Tree::of_ifcs(&[
        ("old.ifc", Ifc::module("m").declares(old)),
        ("new.ifc", Ifc::module("m").declares(new)),
    ]);
    let (actual_code, actual) = changes(&tree, "old.ifc new.ifc");
    assert_eq!((actual_code, actual), (code, expected.iter().map(|&line| line.to_owned()).collect()));
}

#[test]
fn two_builds_of_one_source_do_not_differ() {
    let elsewhere = |ifc: &mut Ifc| {
        ifc.source = r"D:\another\longer\folder\geo.ixx".into();
        ifc.version = (0, 44);
        ifc.declarations
            .insert(0, structure("Shifts", [method("all", "(int*) -> int")]).not_exported().at(90));
    };
    let tree = Tree::of_ifcs(&[
        ("old/geo.ifc", every_kind().exports(&[r"c:\proj\util.h"])),
        ("old/util_AAAA.ifc", Ifc::header(r"C:\proj\util.h")),
        ("new/x64/geo.ifc", every_kind().exports(&[r"d:\another\util.h"]).with(elsewhere)),
        ("new/x64/util_BBBB.ifc", Ifc::header(r"D:\another\Util.h")),
    ]);
    assert_eq!(tree.run("diff old new").ok().stdout, "compared 2 modules: no differences\n");
    tree.run("diff old/geo.ifc new/x64/geo.ifc").ok();
}

#[test]
fn functions_are_compared_overload_by_overload() {
    let f = |signature| function("f", signature);
    assert_diff([f("(int) -> int")], [f("(char) -> int"), f("(int) -> int")], 0, &["added f"]);
    assert_diff([f("(char) -> int"), f("(int) -> int")], [f("(int) -> int")], 1, &["removed f"]);
    assert_diff([f("(int) -> int")], [f("(long) -> int")], 1, &["changed f"]);
    assert_diff(
        [f("(int) -> int"), f("() -> int")],
        [f("() -> long"), f("(int) noexcept -> int")],
        1,
        &["changed f"; 2],
    );
    assert_diff([f("(int = 1) -> int")], [f("(int) -> int")], 1, &["changed f: default arguments"]);
    assert_diff([f("() -> int").extern_c()], [f("() -> int")], 1, &["changed f: language linkage"]);
    assert_diff([f("() -> int")], [f("() -> int").not_exported()], 1, &["removed f"]);
    assert_diff([f("(const int) -> int")], [f("(int) -> int")], 0, &[]);
}

#[test]
fn classes_are_compared_by_bases_layout_and_members() {
    let s = |members: &[Decl]| [structure("S", members)];
    let (x, y) = (field("int", "x"), field("int", "y"));
    let (f, g) = (method("f", "() -> int"), method("g", "() -> int"));
    let (virtual_f, virtual_g) = (f.clone().with(VIRTUAL), g.clone().with(VIRTUAL));

    assert_diff(s(&[x.clone(), y.clone()]), s(&[y.clone(), x.clone()]), 1, &["changed S: data members"]);
    assert_diff(s(&[]), s(&[x.clone().private()]), 1, &["changed S: data members"]);
    assert_diff(s(&[x]), s(&[field("long", "x")]), 1, &["changed S: data members", "changed S::x"]);
    assert_diff(
        s(&[virtual_f.clone(), virtual_g.clone()]),
        s(&[virtual_g.clone(), virtual_f]),
        1,
        &["changed S: virtual functions"],
    );
    assert_diff(s(&[]), s(&[virtual_g.private()]), 1, &["changed S: virtual functions"]);
    assert_diff(s(&[]), s(&[f.clone(), g.private()]), 0, &["added S::f"]);
    assert_diff([structure("S", [f.clone()])], s(&[f.protected()]), 1, &["changed S::f: access"]);
    assert_diff([incomplete("struct", "S")], s(&[y]), 0, &["changed S: definition"]);
    assert_diff(s(&[]), [incomplete("struct", "S")], 1, &["changed S: definition"]);

    let derived = |base| [structure("B", []), class("struct", "D", &[base], [])];
    assert_diff(derived("public B"), derived("public virtual B"), 1, &["changed D"]);
}

#[test]
fn values_aliases_templates_and_macros_are_compared() {
    for (key, name) in [("enum class", "E::"), ("enum", "")] {
        let e = |enumerators: &[(&str, i64)]| [enumeration(key, "E", "int", enumerators)];
        assert_diff(e(&[("a", 0)]), e(&[("a", 0), ("b", 1)]), 0, &[&format!("added {name}b")]);
        assert_diff(
            e(&[("a", 0), ("b", 1)]),
            e(&[("b", 0)]),
            1,
            &[&format!("removed {name}a"), &format!("changed {name}b")],
        );
    }
    assert_diff([constant("int", "n", "1")], [constant("int", "n", "2")], 1, &["changed n"]);
    let long_text = |last: char| [constant("const char*", "text", &format!("\"{}{last}\"", "x".repeat(300)))];
    assert_diff(long_text('a'), long_text('b'), 1, &["changed text: value"]);
    assert_diff([alias("Id", "int")], [alias("Id", "long")], 1, &["changed Id"]);
    assert_diff([define("M", None, "1")], [define("M", None, "2")], 1, &["changed M"]);

    let boxed = |parameter: &str, ty: &str| [structure("Box", [field(ty, "item")]).template(&[parameter])];
    assert_diff(boxed("typename T", "T"), boxed("typename Item", "Item"), 0, &[]);
    assert_diff(boxed("typename T = int", "T"), boxed("typename T", "T"), 1, &["changed Box"]);
}

#[test]
fn text_shows_declarations_reexports_and_options() {
    let old =
        Ifc::module("m").exports(&["a"]).declares([function("f", "() -> int"), variable("int", "gone")]);
    let new = Ifc::module("m")
        .exports(&["b"])
        .define("_DEBUG")
        .undefine("_CPPRTTI")
        .declares([function("f", "() -> long")]);
    let tree = Tree::of_ifcs(&[("old/m.ifc", old), ("old/x.ifc", Ifc::module("x")), ("new/m.ifc", new)]);
    insta::assert_snapshot!(tree.run("diff old new").exits(1).stdout, @r"
    m
      changed option runtime
        - /MD
        + /MDd
      changed option macros
        - _CPPRTTI
        + (none)
      removed reexport a
      added reexport b
      changed function f
        - int f()
        + long f()
      removed variable gone
        - int gone

    x
      removed module x

    compared 2 modules: 3 removed, 3 changed, 1 added
    ");
    tree.run("diff old new/m.ifc").exits(2).complains("two IFC files or two folders");
    tree.write("new/x.ifc", "").run("diff old new").exits(1).complains("nothing was compared");
}

#[test]
fn a_declaration_may_move_between_partitions_and_builds_are_paired_by_folder() {
    let f = || [function("f", "() -> int")];
    let tree = Tree::of_ifcs(&[
        ("old/m.ifc", Ifc::module("m").exports(&["m:a"])),
        ("old/m-a.ifc", Ifc::module("m:a").declares(f())),
        ("new/m.ifc", Ifc::module("m").declares(f())),
    ]);
    assert_eq!(changes(&tree, "old new"), (0, vec!["removed m:a".to_owned()]));

    let debug = || Ifc::module("m").define("_DEBUG");
    let tree = Tree::of_ifcs(&[
        ("old/Debug/m.ifc", debug().declares(f())),
        ("old/Release/m.ifc", Ifc::module("m")),
        ("new/Debug/m.ifc", debug()),
        ("new/Release/m.ifc", Ifc::module("m")),
    ]);
    assert_eq!(changes(&tree, "old new"), (1, vec!["removed f".to_owned()]));
    tree.run("diff old new").says("m (Debug/m.ifc)\n");
}

#[test]
fn imported_types_are_compared_by_name_where_both_sides_have_it() {
    let base = |names: [&str; 2]| Ifc::module("base").declares(names.map(|name| structure(name, [])));
    let app =
        |base: &Ifc, ty: &str| Ifc::module("app").imports(&["base"]).uses(base).declares([variable(ty, "x")]);
    let (first, reordered) = (base(["A", "B"]), base(["B", "A"]));
    let tree = Tree::of_ifcs(&[
        ("old/app.ifc", app(&first, "A")),
        ("old/base.ifc", first),
        ("same/app.ifc", app(&reordered, "A")),
        ("same/base.ifc", reordered.clone()),
        ("other/app.ifc", app(&reordered, "B")),
        ("other/base.ifc", reordered.clone()),
        ("alone/app.ifc", app(&reordered, "A")),
    ]);
    assert_eq!(changes(&tree, "old same"), (0, vec![]));
    assert_eq!(changes(&tree, "old/app.ifc other/app.ifc"), (1, vec!["changed x".to_owned()]));
    tree.run("diff old/app.ifc alone/app.ifc").ok().complains("names from `base` were not compared");
}
