//! cl.exe's command line and its own scan. The compiler here is the stand-in of `support/cl.py`.

use serde_json::{Value, json};

use crate::support::Tree;
use crate::support::cxx::names;

fn requires(rule: &Value) -> Vec<String> {
    names(&rule["requires"])
}

#[test]
fn cl_is_left_to_scan_for_itself() {
    let tree =
        Tree::of_sources(&[("m.ixx", "module;\n#include \"h.h\"\nexport module m;"), ("h.h", "import X;")]);
    let cl = tree.install_cl();
    let line = format!("scan --depfile d -- {cl} /std:c++20 /DX#a m.ixx /Fo:m.obj /link /out:m.exe /DX=b");
    let rule = &tree.run(&line).ok().json()["rules"][0];

    assert_eq!((names(&rule["provides"]), requires(rule)), (vec!["m".into()], vec!["a".into()]));
    assert_eq!(rule["primary-output"], "m.obj");
    assert!(tree.depfile("d").contains(&tree.real("h.h")));
}

#[test]
fn the_variables_surround_the_arguments_with_and_without_the_compiler() {
    let tree = Tree::of_sources(&[
        ("main.cpp", "#include <h.h>\nimport LAST;\n#ifdef LINKED\nimport linked;\n#endif"),
        ("first/h.h", "import first;"),
        ("given/h.h", "import given;"),
        ("flags.rsp", "/Igiven /link /DLINKED\n/DLAST=given"),
    ]);
    let variables = [("CL", "/Ifirst /link /DLINKED"), ("_CL_", "/ULAST /DLAST#after")];
    for compiler in [&tree.install_cl(), "absent/cl.exe", "clang-cl-22"] {
        let run =
            tree.run_with(&variables, &format!("scan -- {compiler} /std:c++20 @flags.rsp /c main.cpp")).ok();
        assert_eq!(requires(&run.json()["rules"][0]), ["first", "after"], "{compiler}");
    }
}

#[test]
fn the_search_path_is_the_same_with_and_without_the_compiler() {
    let tree = Tree::of_sources(&[("main.cpp", "#include <h.h>")]);
    for dir in ["i", "e", "variable"] {
        tree.write(format!("{dir}/h.h"), format!("import {dir};"));
    }
    let cl = tree.install_cl();
    for (switches, expected) in [
        ("/external:W0 /external:Ie /Ii", "e"),
        ("/external:W0 /Ii /external:I e", "i"),
        ("/external:Ie", "variable"),
    ] {
        for compiler in [&cl, "absent/cl.exe"] {
            let run = tree.run_with(
                &[("INCLUDE", "absent;variable")],
                &format!("scan -- {compiler} /std:c++20 {switches} main.cpp"),
            );
            assert_eq!(requires(&run.ok().json()["rules"][0]), [expected], "{compiler} {switches}");
        }
    }
}

#[test]
fn a_header_unit_on_the_command_line_turns_the_conforming_preprocessor_on() {
    let tree = Tree::of_sources(&[("main.cpp", "#if !_MSVC_TRADITIONAL\nimport conforming;\n#endif")]);
    let cl = tree.install_cl();
    let run = tree.run(&format!("scan -- {cl} /std:c++20 /headerUnit:quote h.h=h.ifc main.cpp")).ok();
    assert_eq!(requires(&run.json()["rules"][0]), ["conforming"]);
    assert!(tree.take_cl_launches()[0].contains("/headerUnit:quote h.h=h.ifc"));
}

#[test]
fn import_std_resolves_through_the_toolset() {
    let tree = Tree::of_sources(&[("main.cpp", "import std.compat;")]);
    tree.database(&[format!("{} /std:c++latest main.cpp", tree.install_cl())]);
    tree.run("why main.cpp std -p .").ok().says("main.cpp -> std.compat -> std");
}

#[test]
fn a_partition_without_its_switch_implements_the_interface() {
    let tree = Tree::of_sources(&[
        ("m.ixx", "export module m;\nexport import :p;\nimport :q;"),
        ("p.ixx", "export module m:p;"),
        ("p.cpp", "module m:p;"),
        ("q.cpp", "module m:q;"),
    ]);
    for compiler in [&tree.install_cl(), "absent/cl.exe"] {
        let units = ["m.ixx", "p.ixx", "p.cpp", "/internalPartition q.cpp"];
        tree.database(&units.map(|unit| format!("{compiler} /std:c++20 {unit}")));
        assert_eq!(tree.check("-p ."), ["warning internal-partition"]);
        assert_eq!(tree.run("affected --changed p.ixx -p .").ok().stdout, "p.ixx\tm:p\nm.ixx\tm\np.cpp\n");
    }
}

#[test]
fn every_form_of_its_results_is_input() {
    let provided = |name: &str, method: &str| {
        let module =
            json!({"logical-name": name, "source-path": format!("c:\\p\\{name}"), "lookup-method": method});
        json!({"version": 1, "revision": 0, "rules": [{"provides": [module]}]}).to_string()
    };
    let dependencies = json!({"Version": "1.2", "Data": {
        "Source": "c:\\p\\m.ixx", "ProvidedModule": "m", "Includes": ["c:\\p\\config.h"],
        "ImportedModules": [{"Name": "a", "BMI": "c:\\p\\a.ifc"}],
        "ImportedHeaderUnits": [{"Header": "c:\\p\\vector", "BMI": "c:\\p\\vector.ifc"}],
    }});
    let tree = Tree::new();
    tree.write("1.json", provided("vector", "include-angle")).write("2.json", provided("h.h", "absolute"));
    tree.write("3.json", dependencies.to_string());

    let units = &tree.run("scan --format json 1.json 2.json 3.json").ok().json()["units"];
    assert_eq!([&units[0]["kind"], &units[1]["kind"], &units[2]["kind"]], ["header", "header", "primary"]);
    assert_eq!(units[2]["imports"], json!(["a", units[0]["name"]]));
}

#[test]
fn sources_whose_flags_agree_share_a_launch() {
    let tree = Tree::new();
    let cl = tree.install_cl();
    let sources = ["a.cpp", "b.cpp", "c.cpp", "sub/a.cpp"];
    for (index, source) in sources.iter().enumerate() {
        tree.write(source, format!("#include <h{index}.h>"))
            .write(format!("h{index}.h"), format!("import m{index};"));
    }
    tree.database(&sources.map(|source| format!("{cl} /std:c++20 /I. /MP {source}")));

    let rules = tree.run("scan -p .").ok().json()["rules"].take();
    assert_eq!([0, 1, 2, 3].map(|index| requires(&rules[index]).concat()), ["m0", "m1", "m2", "m3"]);
    assert_eq!(tree.take_cl_launches().len(), 2);
    assert_eq!(tree.run("affected --changed h1.h -p .").ok().stdout, "b.cpp\n");
    assert_eq!(tree.take_cl_launches().len(), 2);

    let run = tree.write("b.cpp", "#include <absent.h>").run("scan -p .");
    run.exits(1).complains("b.cpp").complains("C1083");
    assert_eq!(run.json()["rules"].as_array().unwrap().len(), 3);
}

#[test]
fn header_units_are_scanned_by_path_and_by_name() {
    let tree = Tree::of_sources(&[("Inc/H.h", "import a;"), ("main.cpp", "import <H.h>;")]);
    let start = format!("scan --format json -- {} /std:c++20 /IInc /c", tree.install_cl());
    let header = json!(tree.path("Inc/H.h"));
    for rest in [
        "/exportHeader Inc/H.h",
        "/exportHeader /headerName:angle H.h /TP",
        "/headerName:quote H.h /exportHeader",
    ] {
        let unit = &tree.run(&format!("{start} {rest}")).ok().json()["units"][0];
        assert_eq!(
            [&unit["kind"], &unit["name"], &unit["imports"]],
            [&json!("header"), &header, &json!(["a"])]
        );
    }
    assert_eq!(tree.run(&format!("{start} main.cpp")).ok().json()["units"][0]["imports"], json!([header]));
}
