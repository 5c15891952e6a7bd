//! The public Rust API.

use modscan::{Import, Input};

use crate::support::cxx::names;
use crate::support::{CHECKOUT, Tree};

#[test]
fn a_database_gives_p1689() {
    let tree = Tree::of_sources(&[("a.ixx", "export module a;\n"), ("main.cpp", "import a;\n")]);
    // cl.exe is not installed, so no compiler runs and nothing reaches the user's cache.
    tree.database(&["absent/cl.exe /std:c++20 main.cpp", "absent/cl.exe /std:c++20 a.ixx"]);

    let scan = Input::new().compile_commands(&tree.root).scan().unwrap();
    let p1689: serde_json::Value = serde_json::from_str(&scan.to_p1689()).unwrap();
    assert_eq!(names(&p1689["rules"][0]["requires"]), ["a"]);
    assert_eq!(names(&p1689["rules"][1]["provides"]), ["a"]);
    assert_eq!(scan.build_order().iter().map(|unit| unit.provides()).collect::<Vec<_>>(), [Some("a"), None]);
}

#[test]
fn an_import_says_whether_it_is_uncertain() {
    let source = "#include <absent.h>\nimport sure;\n#ifdef FROM_HEADER\nimport maybe;\n#endif\n";
    let tree = Tree::of_sources(&[("main.cpp", source), ("other.cpp", "")]);

    let scan = Input::new().path(&tree.root).scan().unwrap();
    let imports: Vec<_> =
        scan.units()[0].imports().iter().map(|one| (one.name(), Import::is_uncertain(one))).collect();
    assert_eq!(imports, [("sure", false), ("maybe", true)]);
}

/// Asserts that the library finds in `input` what the program does, and returns how many findings there are.
#[track_caller]
fn checks_alike(tree: &Tree, input: Input, arguments: &str) -> usize {
    let report = tree.run(&format!("check --no-config --format json {arguments}")).json();
    let of_program: Vec<_> = report["diagnostics"]
        .as_array()
        .unwrap()
        .iter()
        .map(|found| {
            (
                found["code"].as_str().unwrap().to_owned(),
                found["severity"].as_str().unwrap().to_owned(),
                found["help"].clone(),
            )
        })
        .collect();

    // The tests run in another folder than the program, so the paths in a message differ.
    let relative = |text: &str| text.replace(&format!("{}/", tree.root.display()), "");
    let of_library: Vec<_> = input
        .scan()
        .unwrap()
        .check()
        .iter()
        .map(|found| {
            (
                found.code().to_owned(),
                format!("{:?}", found.severity()).to_lowercase(),
                relative(found.help()).into(),
            )
        })
        .collect();
    assert_eq!(of_library, of_program, "{arguments}");
    of_library.len()
}

#[test]
fn a_check_equals_the_programs_on_every_example() {
    for entry in std::fs::read_dir(std::path::Path::new(CHECKOUT).join("examples")).unwrap() {
        let tree = Tree::of_example(entry.unwrap().file_name().to_str().unwrap());
        checks_alike(&tree, Input::new().path(&tree.root), ".");
    }

    // Only MSBuild's logs tell of this source.
    let tree = Tree::of_example("msvc-tree");
    let before = checks_alike(&tree, Input::new().path(&tree.root), ".");
    tree.write("src/main.cpp", "import app;\nimport absent;\n");
    assert_eq!(checks_alike(&tree, Input::new().path(&tree.root), "."), before + 1);
    assert_eq!(Input::new().path(&tree.root).scan().unwrap().units().len(), 4);
}

#[test]
fn the_build_order_follows_a_command_to_the_further_provider() {
    let tree = Tree::of_sources(&[
        ("app/cfg.ixx", "export module cfg;\n"),
        ("app/main.cpp", "import cfg;\n"),
        ("lib/base.ixx", "export module base;\n"),
        ("lib/cfg.ixx", "export module cfg;\nimport base;\n"),
    ]);
    tree.database(&[
        "absent/cl.exe /std:c++20 /ifcOutput near.ifc app/cfg.ixx",
        "absent/cl.exe /std:c++20 /reference cfg=far.ifc app/main.cpp",
        "absent/cl.exe /std:c++20 lib/base.ixx",
        "absent/cl.exe /std:c++20 /ifcOutput far.ifc lib/cfg.ixx",
    ]);
    let scan = Input::new().compile_commands(&tree.root).scan().unwrap();
    assert!(scan.build_order().last().unwrap().path().ends_with("main.cpp"));
}
