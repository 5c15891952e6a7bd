//! Paths and quoting on Windows. tests/windows runs these under Wine.
#![cfg(windows)]

use serde_json::json;

use crate::support::cxx::names;
use crate::support::{Ifc, Tree};

/// No compiler is installed, so cl.exe's flags are evaluated without it.
#[test]
fn drive_letters_backslashes_case_and_quoting_in_a_database() {
    let tree = Tree::named("My Project #1 $x");
    let root = tree.root.to_str().unwrap();
    tree.write(
        "Src/Main.cpp",
        "#include <SUB\\Config.H>\n#include \"..\\my inc\\sub\\config.h\"\n#if ON\n#include NAME\n#endif\n",
    );
    tree.write("my inc/sub/config.h", "#pragma once\n#ifdef ON\nimport twice;\n#endif\n#define ON 1\n")
        .write("Src/a b.h", "import yes;");
    let response = format!("\u{feff}/I\"{root}\\MY INC\\\\\"\r\n");
    tree.write("build/flags.rsp", response.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    let command = format!(
        r#""C:\Program Files\cl.exe" /std:c++20 @flags.rsp "/DNAME=\"a b.h\"" /Foobj\ /c "{root}\src\main.cpp""#
    );
    let entry =
        json!([{"directory": format!("{root}\\build"), "file": "..\\Src\\Main.cpp", "command": command}]);
    let json = tree
        .write("build/compile_commands.json", entry.to_string())
        .run(r"scan -p build --depfile out\d")
        .ok()
        .json();
    assert_eq!(
        (names(&json["rules"][0]["requires"]), &json["rules"][0]["primary-output"]),
        (vec!["yes".to_owned()], &json!(r"obj\Main.obj"))
    );
    let escaped = root.replace('\\', "/").replace(' ', "\\ ").replace('#', "\\#").replace('$', "$$");
    assert!(tree.read("out/d").contains(&format!("  {escaped}/Src/a\\ b.h")), "{}", tree.read("out/d"));
    assert_eq!(
        tree.run_args(&["affected", "-p", "build", "--changed", r"MY INC\Sub\CONFIG.h"]).ok().stdout,
        "Src/Main.cpp\n"
    );
}

#[test]
fn drive_letters_in_dyndep_files_and_module_maps() {
    let tree = Tree::named("a b");
    let (object, bmis) = (tree.path("m.obj"), tree.path("bmi"));
    tree.write(
        "m.ddi",
        json!({"version": 1, "rules": [{"primary-output": object, "provides": [{"logical-name": "m"}]}]})
            .to_string(),
    );
    tree.run_args(&[
        "collate",
        "--compiler=msvc",
        "--dyndep=m.dd",
        "--bmi-dir",
        bmis.to_str().unwrap(),
        "m.ddi",
    ])
    .ok();
    let escaped = |path: &str| path.replace(' ', "$ ").replace(':', "$:");
    let bmi = format!("{}/m.ifc", bmis.display()).replace('\\', "/");
    assert!(tree.read("m.dd").ends_with(&format!(
        "build {} | {}: dyndep\n",
        escaped(object.to_str().unwrap()),
        escaped(&bmi)
    )));
    assert_eq!(tree.read("m.obj.modmap"), format!("-interface\n-ifcOutput \"{bmi}\"\n"));
}

#[test]
fn a_build_in_place_is_judged_by_its_own_paths_in_any_case() {
    let tree = Tree::new();
    let source = tree.path(r"src\core.ixx").to_str().unwrap().to_uppercase();
    tree.write("x64/core.ifc", Ifc::module("core").built_from(&source, "old").bytes())
        .write("src/core.ixx", "old");
    tree.run(r"check .\X64\").ok().says("; 0 could not be judged");
    assert_eq!(tree.write("src/core.ixx", "new").check("--include **/CORE.IFC"), ["error stale-source"]);
    assert_eq!(tree.run(r"affected --changed SRC\Core.ixx").ok().stdout, "x64/core.ifc\tcore\n");
}

#[test]
fn the_journal_grows_while_it_is_mapped_and_gives_way_to_an_edit() {
    let tree = Tree::of_sources(&[("a.h", "import a;"), ("b.h", "import b;")]);
    let scan = |headers: &[&str]| {
        std::thread::sleep(std::time::Duration::from_millis(120));
        tree.write(
            "main.cpp",
            headers.iter().map(|name| format!("#include \"{name}\"\n")).collect::<String>(),
        );
        let imports = names(&tree.run("scan main.cpp").ok().json()["rules"][0]["requires"]).join(" ");
        let sizes =
            std::fs::read_dir(&tree.cache).unwrap().map(|file| file.unwrap().metadata().unwrap().len());
        (imports, sizes.sum::<u64>())
    };
    let (first, second) = (scan(&["a.h"]), scan(&["a.h", "b.h"]));
    assert!(second.0 == "a b" && second.1 > first.1);
    assert_eq!(scan(&["a.h", "b.h"]), second);
    tree.write("b.h", "import c;");
    assert_eq!(scan(&["a.h", "b.h"]).0, "a c");
}
