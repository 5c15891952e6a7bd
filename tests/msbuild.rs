//! Visual Studio builds, by their tracking logs. The logs and the IFCs are synthetic.

use crate::support::tlog::{Project, TOOLSET, utf16};
use crate::support::{Ifc, Tree};

const CORE: &str = "module;\n#include \"config.h\"\nexport module core;\n";
const USES_CORE: &str = r#"/reference "CORE=OUT\MY CORE.IXX.IFC""#;

impl Tree {
    fn log(&self, dir: &str, project: &Project) -> &Self {
        project
            .files()
            .into_iter()
            .for_each(|(path, content)| _ = self.write(format!("{dir}/{path}"), content));
        self
    }

    /// The path of each unit that `scan` lists.
    fn scanned(&self, input: &str) -> Vec<String> {
        let json = self.run(&format!("scan {input} --format json")).ok().json();
        json["units"]
            .as_array()
            .unwrap()
            .iter()
            .map(|unit| unit["path"].as_str().unwrap().to_owned())
            .collect()
    }
}

fn demo(configuration: &str, main_flags: &str) -> Project {
    let runtime = if configuration == "Debug" { "/MDd" } else { "/MD" };
    Project::new(r"C:\dev\Demo", configuration)
        .compiled(r"src\My Core.ixx", &format!(r#"{runtime} /I"..\SHARED""#), &[r"..\shared\config.h"])
        .compiled(r"src\main.cpp", &format!("{runtime} {main_flags} {USES_CORE}"), &[])
}

/// A project that was built for Debug and for Release, and then checked out into `Demo`.
fn built() -> Tree {
    let tree = Tree::of_sources(&[
        ("Shared/config.h", "#define SIZE 4\n"),
        ("Demo/src/My Core.ixx", CORE),
        ("Demo/src/main.cpp", "#include <vector>\nimport core;\n"),
        ("Demo/Demo.vcxproj", ""),
    ]);
    tree.set_modified("Shared/config.h", std::time::UNIX_EPOCH);
    for configuration in ["Debug", "Release"] {
        let project = demo(configuration, "");
        let ifc = project.ifc("core", r"src\My Core.ixx", CORE);
        tree.log("Demo", &project).write(format!("Demo/x64/{configuration}/My Core.ixx.ifc"), ifc.bytes());
    }
    tree
}

#[test]
fn the_logs_are_found_from_any_of_the_projects_files() {
    let tree = built();
    tree.write(
        "Demo/x64/Debug/Demo_MD.tlog/CL.command.1.tlog",
        utf16("^C:\\DEV\\DEMO\\SRC\\MAIN.CPP\r\n/c /scanDependencies X\r\n"),
    );
    tree.write("Demo.sln", "").write("empty/Empty.sln", "");

    let once = ["Demo/src/My Core.ixx", "Demo/src/main.cpp"];
    for input in ["-p .", "-p Demo.sln", "-p Demo/Demo.vcxproj", "Demo.sln", "-p . -p Demo"] {
        assert_eq!(tree.scanned(input), [once, once].concat(), "{input}");
    }
    for input in ["-p Demo/x64/Debug/Demo.tlog/CL.command.1.tlog", "-p Demo/x64/Release/Demo.tlog"] {
        assert_eq!(tree.scanned(input), once, "{input}");
    }
    assert_eq!(tree.scanned("Demo/x64/Debug"), ["Demo/x64/Debug/My Core.ixx.ifc"]);
    tree.run("check empty/Empty.sln").exits(2).complains("build first");
    tree.run("check -p empty").exits(2).complains("nor any log of MSBuild's");
}

#[test]
fn each_importer_is_compared_with_its_own_configuration() {
    let tree = built();
    for input in [".", ". -p .", "-p ."] {
        tree.run(&format!("check {input} --deny warnings --deny unverified")).ok().says("checked 4 units");
    }
    tree.run("why main.cpp core").ok().says("Demo/src/main.cpp:2: imports core");

    for (flag, finding) in [
        ("/MT", "error runtime-mismatch"),
        ("/std:c++latest", "error dialect-mismatch"),
        ("/fp:fast", "warning option-mismatch"),
    ] {
        assert_eq!(tree.log("Demo", &demo("Release", flag)).check("."), [finding]);
        tree.run("check").says("Demo/src/main.cpp:2").says(flag);
    }
}

#[test]
fn the_read_log_has_the_headers() {
    let tree = built();
    let affected = tree.run("affected --changed Shared/config.h Demo/x64/Debug").ok();
    assert_eq!(affected.stdout, "Demo/src/My Core.ixx\tcore\nDemo/src/main.cpp\n");

    tree.run("snapshot -o s.json").ok();
    tree.write("Shared/config.h", "#define SIZE 8\n").touch_ahead("Shared/config.h");
    assert_eq!(tree.check("."), ["warning stale-source"]);
    tree.run("check --snapshot s.json").exits(1).says("Shared/config.h changed after `core`");
}

#[test]
fn the_tree_is_found_without_a_write_log_or_a_solution_folder() {
    let tree = built();
    tree.remove("Demo/x64/Debug/Demo.tlog/Microsoft.Build.CPPTasks.CL.write.1.tlog");
    tree.write(
        "Demo/x64/Debug/Demo.tlog/Demo.lastbuildstate",
        "PlatformToolSet=v143:\nDebug|x64|C:\\dev\\|\n",
    );
    assert_eq!(tree.scanned("-p Demo/x64/Debug").len(), 2);

    tree.remove("Demo/x64/Debug/Demo.tlog/Demo.lastbuildstate");
    tree.run("check Demo/x64/Debug --deny warnings").ok().says("checked 2 units");
}

#[test]
fn an_import_that_is_newer_than_the_logs_is_no_fault() {
    let tree = built();
    tree.write("Demo/src/main.cpp", "import core;\nimport fresh;\n");
    assert_eq!(tree.check("."), ["error missing-import"]);
    tree.write("Demo/src/fresh.ixx", "export module fresh;\n").is_quiet(".");

    // Only Release has been built since, and Debug is not compared with it.
    tree.log("Demo", &demo("Release", "").compiled(r"src\fresh.ixx", "/MD", &[])).is_quiet(".");
}

#[test]
fn what_an_earlier_build_left_is_left_over() {
    let tree = built();
    let old_header = TOOLSET.replace("14.41", "14.38") + r"\include\vector";
    let project = demo("Debug", "")
        .compiled(r"src\gone.cpp", "/MDd", &[])
        .compiled(r"src\old.ixx", "/MDd", &[])
        .compiled(&format!(r"{TOOLSET}\modules\std.ixx"), "/MDd", &[])
        .compiled(r"D:\earlier\Demo\src\main.cpp", "/MT", &[]);
    tree.log("Demo", &project)
        .write("Demo/x64/Debug/old.ixx.ifc", project.ifc("old", r"src\old.ixx", "").bytes())
        .write(
            "Demo/x64/Debug/std.ixx.ifc",
            project.ifc("std", &format!(r"{TOOLSET}\modules\std.ixx"), "").bytes(),
        )
        .write("Demo/x64/Debug/vector_1.ifc", Ifc::header(&old_header).bytes());

    let run = tree.run("check --deny warnings --deny unverified --format json").ok();
    assert_eq!(run.json()["diagnostics"].as_array().unwrap().len(), 3, "{}", run.stdout);
    run.says("its source is gone (Demo/src/GONE.CPP)")
        .says("old.ixx.ifc, a BMI of `old`")
        .says("another toolset");
    tree.run("exports").ok().says("// old: ").complains("the list ends with 2 IFCs left over");
    tree.run("diff . .").ok().complains("passed over 2 IFCs left over");

    tree.write("Demo/src/main.cpp", "import old;\n")
        .run("check")
        .exits(1)
        .says("old.ixx.ifc is only left over");
}

#[test]
fn an_ifc_that_is_gone_is_missed_even_in_a_copy() {
    let tree = built();
    tree.write("Demo/x64/Debug/My Core.ixx.obj", "").touch_ahead("Demo/src/My Core.ixx");
    tree.remove("Demo/x64/Debug/My Core.ixx.ifc");
    assert_eq!(tree.check("."), ["error missing-bmi"]);
}

#[test]
fn a_current_side_file_settles_what_the_scan_cannot() {
    let tree = built();
    let source = "#include <sdk.h>\n#if SDK_VERSION > 2\nimport core;\n#else\nimport legacy;\n#endif\n";
    let imports = || tree.run("scan -p Demo/x64/Debug --format json").ok().json()["units"][1].clone();
    tree.write("Demo/src/main.cpp", source);
    assert_eq!(imports()["uncertain"], serde_json::json!(["core", "legacy"]));

    tree.write(
        "Demo/x64/Debug/MAIN.cpp.module.json",
        r#"{"version": 1, "rules": [{"requires": [{"logical-name": "core"}]}]}"#,
    );
    assert_eq!((&imports()["imports"], imports().get("uncertain")), (&serde_json::json!(["core"]), None));

    tree.touch_ahead("Demo/src/main.cpp");
    assert!(imports().get("uncertain").is_some());
    tree.write("Demo/src/main.cpp", format!("import other;\n{source}"));
    assert!(imports().get("uncertain").is_some());
}

#[test]
fn header_units_are_steps_and_are_told_from_modules() {
    let tree = Tree::of_sources(&[
        ("inc/util.h", "int f();\n"),
        ("main.cpp", "import \"inc/util.h\";\nimport <vector>;\nimport vector;\n"),
    ]);
    let project = Project::new(r"C:\dev\Demo", "Debug")
        .compiled(r"inc\util.h", "/MD /exportHeader", &[])
        .compiled("main.cpp", r#"/MDd /headerUnit "C:\DEV\DEMO\INC\UTIL.H=OUT\UTIL.H.IFC""#, &[]);
    assert_eq!(tree.log(".", &project).check("-p ."), ["error missing-import", "error runtime-mismatch"]);

    let json = tree.run("scan -p . --format json").ok().json();
    assert_eq!(json["units"][0]["kind"], "header");
    assert_eq!(json["units"][1]["imports"].as_array().unwrap().len(), 3);
    assert_eq!(json["units"][1]["header_units"][1], "vector");
}

#[test]
fn a_header_unit_without_a_hash_is_found_by_its_name() {
    let tree = Tree::of_ifcs(&[("x64/util.h.ifc", Ifc::header(r"C:\dev\Demo\util.h"))]);
    tree.write("util.h", "int f();\n").touch_ahead("util.h");
    assert_eq!(tree.check("."), ["warning stale-source"]);
}

#[test]
fn a_slow_checkout_is_no_edit() {
    let tree = Tree::new();
    let start = std::time::SystemTime::now();
    for index in 0..6 {
        let ifc = Ifc::module(&format!("m{index}")).imports(&["m5"][..usize::from(index < 5)]);
        tree.write(format!("m{index}.ifc"), ifc.bytes());
        tree.set_modified(&format!("m{index}.ifc"), start + std::time::Duration::from_millis(800) * index);
    }
    tree.is_quiet(".");
    tree.touch_ahead("m5.ifc");
    assert_eq!(tree.check("."), ["warning stale-import"]);
}

#[cfg(unix)]
#[test]
fn no_logged_command_is_run() {
    let tree = built();
    tree.script("bin/cl.exe", ": >ran").script("bin/cl", ": >ran");
    tree.run_with(&[("PATH", tree.path("bin").to_str().unwrap()), ("CL", "/MT")], "check . -p .").ok();
    assert!(!tree.path("ran").exists() && !tree.path("Demo/ran").exists());
}
