//! The public Rust API.

use modscan::{Import, Input};

use crate::support::Tree;
use crate::support::cxx::names;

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
