//! Which provider an import means.

use crate::support::{Ifc, Tree};

fn app() -> Ifc {
    Ifc::module("app").imports(&["core"])
}

fn core(variant: usize) -> Ifc {
    Ifc::module("core").with(|ifc| ifc.ballast = variant)
}

fn chosen(tree: &Tree, importer: &str) -> String {
    let json = tree.run("scan").ok().json();
    let rule =
        json["rules"].as_array().unwrap().iter().find(|rule| rule["primary-output"] == importer).unwrap();
    rule["requires"][0]["compiled-module-path"].as_str().unwrap().to_owned()
}

#[test]
fn each_configuration_takes_its_own() {
    let tree = Tree::new();
    for (folder, arch, option) in [
        ("Debug", 1, "_DEBUG"),
        ("Release", 1, "_MT"),
        ("x64/Debug", 2, "_DEBUG"),
        ("x64/Release", 2, "_MT"),
        ("x64/Profile", 2, "_MT"),
    ] {
        let built = |ifc: Ifc| ifc.define(option).with(|ifc| ifc.arch = arch).bytes();
        tree.write(format!("app/{folder}/app.ifc"), built(app()));
        tree.write(format!("lib/{folder}/core.ifc"), built(core(folder.len())));
    }
    tree.is_quiet("");
    for folder in ["Debug", "x64/Debug", "x64/Profile"] {
        assert_eq!(chosen(&tree, &format!("app/{folder}/app.ifc")), format!("lib/{folder}/core.ifc"));
    }
}

#[test]
fn the_nearest_is_meant_even_if_it_does_not_fit() {
    let tree = Tree::of_ifcs(&[
        ("a/app.ifc", app()),
        ("a/core.ifc", core(1).define("_DEBUG")),
        ("a/old/core.ifc", core(2)),
        ("b/core.ifc", core(3)),
    ]);
    assert_eq!(tree.check(""), ["error runtime-mismatch"]);
}

#[test]
fn equally_near_providers_warn_only_if_they_differ() {
    let tree = Tree::of_ifcs(&[("app.ifc", app()), ("a/core.ifc", core(1)), ("b/core.ifc", core(1))]);
    tree.is_quiet("");
    assert_eq!(tree.write("b/core.ifc", core(2).bytes()).check(""), ["warning ambiguous-import"]);
    tree.write("a/core.ifc", core(1).define("_DEBUG").bytes()).is_quiet("");
}

#[test]
fn the_build_has_the_last_word() {
    let files = [
        ("out/app.dir/app.ifc", app()),
        ("out/app.dir/core.ifc", core(1)),
        ("out/lib dir/core.ifc", core(2)),
    ];
    let cmake = Tree::of_ifcs(&files);
    cmake.write(
        "out/app.dir/src/app.ixx.obj.modmap",
        "-interface\r\n-ifcOutput app.dir\\app.ifc\r\n-reference \"core=lib dir\\core.ifc\"\r\n",
    );
    assert_eq!(chosen(&cmake, "out/app.dir/app.ifc"), "out/lib dir/core.ifc");
    let msbuild = Tree::of_ifcs(&files);
    msbuild.write(
        "out/app.dir/app.ifc.d.json",
        r#"{"Data": {"ImportedModules": [{"Name": "core", "BMI": "C:\\P\\OUT\\Lib Dir\\core.ifc"}]}}"#,
    );
    assert_eq!(chosen(&msbuild, "out/app.dir/app.ifc"), "out/lib dir/core.ifc");
}

#[test]
fn header_units_of_one_file_name_are_told_apart() {
    let importer = Ifc::module("app").imports(&[r"c:\p\b\util.h", r"c:\p\c\util.h"]);
    let tree = Tree::of_ifcs(&[
        ("app.ifc", importer),
        ("1.ifc", Ifc::header(r"C:\P\a\Util.h")),
        ("2.ifc", Ifc::header(r"b\Util.h")),
    ]);
    assert_eq!(chosen(&tree, "app.ifc"), "2.ifc");
    tree.run("check").says(r"the header unit c:\p\c\util.h").says("1 error,");
}
