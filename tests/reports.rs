//! What `check` and the queries tell people, and where they point.

use crate::support::{Ifc, Tree};

#[test]
fn a_cause_is_given_once_to_people_and_for_each_importer_to_programs() {
    let tree = Tree::new();
    for index in 0..40 {
        tree.write(format!("u{index:02}.cpp"), "import absent;\nimport gone;\n");
        tree.write(format!("v{index:02}.cpp"), "#if 1 +\n#endif\n");
    }
    let run = tree.run("check");
    run.exits(1).says("40 units in all; also u01.cpp:1, u02.cpp:1, u03.cpp:1, and 36 more");
    assert_eq!(run.stdout.matches("error[").count(), 3, "{}", run.stdout);
    assert_eq!(tree.check("").len(), 120);
}

#[test]
fn the_odd_unit_of_a_mismatch_is_named_whichever_side_it_is_on() {
    let names: Vec<String> = (0..20).map(|index| format!("m{index}")).collect();
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    let (imported, importers) = names.split_at(10);

    let odd = Ifc::module("odd").imports(imported).undefine("_M_FP_PRECISE").define("_M_FP_FAST");
    let tree = Tree::of_ifcs(&[("odd.ifc", odd)]);
    imported.iter().for_each(|name| _ = tree.write(format!("{name}.ifc"), Ifc::module(name).bytes()));
    importers
        .iter()
        .for_each(|name| _ = tree.write(format!("{name}.ifc"), Ifc::module(name).imports(&["odd"]).bytes()));

    let run = tree.run("check").ok();
    run.says("20 imports in all").says("help: rebuild `odd` with /fp:precise");
    assert_eq!(run.stdout.matches("warning[").count(), 1, "{}", run.stdout);

    importers.iter().for_each(|name| tree.remove(&format!("{name}.ifc")));
    tree.run("check").says("10 imports in all").says("help: rebuild `odd` like the others: /fp:precise");
}

#[test]
fn ci_services_are_pointed_at_the_source() {
    let source = "// The program.\nexport module app;\n\nimport core;\n";
    let tree = Tree::of_ifcs(&[
        ("out/app.ifc", Ifc::module("app").imports(&["core"]).built_from(r"C:\p\src\app.ixx", source)),
        ("out/core.ifc", Ifc::module("core").define("_DEBUG").built_from(r"C:\p\src\core.ixx", "old")),
    ]);
    tree.write("src/app.ixx", source).write("src/core.ixx", "export module core;\n");

    let github = tree.run("check out --format github");
    github
        .says("::error file=src/app.ixx,line=4,title=runtime-mismatch")
        .says("::error file=src/core.ixx,line=1,title=stale-source");
    let sarif = tree.run("check out --format sarif").json();
    let place = &sarif["runs"][0]["results"][0]["locations"][0]["physicalLocation"];
    assert_eq!(
        (&place["artifactLocation"]["uri"], &place["region"]["startLine"]),
        (&"src/app.ixx".into(), &4.into())
    );
    assert_eq!(tree.run("check out --format json").json()["diagnostics"][0]["path"], "out/app.ifc");
}

#[test]
fn a_file_that_was_never_a_bmi_is_not_to_be_deleted() {
    let tree = Tree::of_sources(&[
        ("CMakeLists.txt", "project(p)\n"),
        ("Makefile", ""),
        ("presets.json", "{\"version\": 3}"),
        ("u.C", "int f();\n"),
    ]);
    tree.run("check CMakeLists.txt").exits(2).complains("give its build folder");
    tree.run("check Makefile").exits(2).complains("an input is a folder");
    assert!(
        !tree.run("check presets.json").exits(2).complains("an input is a folder").stderr.contains("delete")
    );
    tree.run("check u.C").ok().says("checked 1 unit");
}

#[test]
fn sources_that_were_left_out_are_mentioned() {
    let tree = Tree::of_ifcs(&[("out/m.ifc", Ifc::module("m"))]);
    assert_eq!(tree.write("src/m.ixx", "export module m;\n").run("check").ok().stderr, "");

    tree.write("src/main.cpp", "import m;\n");
    for command in ["check", "graph", "affected --changed src/m.ixx"] {
        tree.run(command).ok().complains("1 source without a BMI went unread, such as src/main.cpp");
    }
    assert_eq!(tree.run("check src out").ok().says("checked 2 units").stderr, "");
}

#[test]
fn a_changed_file_that_matches_nothing_is_mentioned() {
    let tree = Tree::of_sources(&[
        ("src/money.cppm", "export module money;\n"),
        ("src/main.cpp", "import money;\n"),
        ("notes.txt", ""),
    ]);
    let affected = |name: &str| tree.run_args(&["affected", "--changed", name, "src"]).ok();
    for name in ["src/money.cppm\r", "money.cppm", "money"] {
        assert_eq!(affected(name).stdout, "src/money.cppm\tmoney\nsrc/main.cpp\n");
    }
    affected("src/mony.cppm")
        .complains("matches no file and no scanned unit; did you mean `src/money.cppm`?");
    affected("notes.txt").complains("no scanned unit is built from notes.txt");
}

#[test]
fn an_output_follows_its_extension_unless_a_format_is_given() {
    let tree = Tree::of_sources(&[("m.cppm", "export module m;\n"), ("main.cpp", "import m;\n")]);
    for (command, file, text) in [
        ("graph", "g.html", "<!doctype html"),
        ("graph", "g.dot", "digraph"),
        ("graph --format dot", "g.json", "digraph"),
        ("check", "r.sarif", "\"runs\""),
        ("check", "r.json", "\"diagnostics\""),
        ("check", "r.txt", "checked 2 units"),
        ("scan", "s.json", "\"rules\""),
        ("scan", "s.mk", "modscan_objects"),
        ("why main.cpp m", "w.txt", "main.cpp -> m"),
        ("affected --changed m.cppm", "a.json", "\"units\""),
        ("inspect m.cppm", "i.json", "\"units\""),
    ] {
        assert_eq!(tree.run(&format!("{command} -o {file}")).ok().stdout, "");
        assert!(tree.read(file).to_lowercase().contains(text), "{command} -o {file}");
    }
}
