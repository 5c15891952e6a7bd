//! `exports`, `who-exports` and `diff` for the modules of Clang and GCC.

mod against;
mod diff;
mod each_compiler;

use std::collections::BTreeSet;

use serde_json::Value;

use crate::support::{Run, Tree};

const CLANG: &str = "clang++-22 -std=c++20";
const GCC: &str = "g++-14 -std=c++20 -fmodules-ts";

/// A tree whose database compiles each `.cppm` and `.cpp` among `files`. Nothing is built.
fn project(compiler: &str, files: &[(&str, &str)]) -> Tree {
    let tree = Tree::of_sources(files);
    let sources = files.iter().map(|(name, _)| name).filter(|name| name.contains(".cpp"));
    tree.database(&sources.map(|name| format!("{compiler} {name}")).collect::<Vec<_>>());
    tree
}

fn entries(json: &Value) -> Vec<&Value> {
    json["units"].as_array().unwrap().iter().flat_map(|unit| unit["exports"].as_array().unwrap()).collect()
}

fn names(json: &Value) -> BTreeSet<String> {
    entries(json).iter().map(|entry| entry["name"].as_str().unwrap().to_owned()).collect()
}

impl Tree {
    /// Runs modscan where GCC is the only compiler on the path.
    fn run_without_clang(&self, line: &str) -> Run {
        self.sh("mkdir -p ../only-gcc; ln -sf $(command -v as) ../only-gcc");
        for gcc in ["g++-14", "g++-15", "g++-16"] {
            self.try_sh(&format!("found=$(command -v {gcc}); ln -sf $found ../only-gcc"));
        }
        self.run_with(&[("PATH", self.root.with_file_name("only-gcc").to_str().unwrap())], line)
    }
}

const GEO: [(&str, &str); 4] = [
    ("shapes.cppm", "export module geo:shapes;\nexport namespace geo {\nstruct Point { double x; };\n}"),
    ("units.cppm", "export module units;\nexport double metres(double);"),
    (
        "geo.cppm",
        "export module geo;\nexport import :shapes;\nexport import units;\nnamespace geo {\nint hidden();\n\
         export inline namespace v1 { double area(const Point&); }\n}",
    ),
    ("main.cpp", "import geo;"),
];

#[test]
fn who_exports_gives_the_module_the_partition_and_the_line() {
    for compiler in [CLANG, GCC] {
        let tree = project(compiler, &GEO);
        assert_eq!(
            tree.run("who-exports Point -p .").ok().stdout,
            "import geo;\n  geo::Point  (geo:shapes, shapes.cppm:3)\n    struct Point\n"
        );
        tree.run("who-exports geo::area -p .")
            .ok()
            .says("geo::v1::area  (geo.cppm:6)\n    double area(const geo::Point&)");
        tree.run("who-exports metres -p .").ok().says("import units;").says("also through geo");
        tree.run("who-exports Point::x -p .").ok().says("double x");
        tree.run("who-exports hidden -p .").exits(1);
        tree.run("who-exports aera -p .").exits(1).complains("did you mean `geo::area`?");
    }
}

#[test]
fn without_clang_gcc_gives_the_names_and_says_what_is_missing() {
    let tree = project(GCC, &GEO);
    let run = tree.run_without_clang("exports -p . --module geo --format json").ok();
    run.complains("kinds, signatures, members and lines are missing for 3 names: no Clang is installed");
    assert_eq!(names(&run.json()), ["geo::Point", "geo::v1::area", "metres"].map(str::to_owned).into());
    assert!(entries(&run.json()).iter().all(|entry| entry["kind"] == "unknown"));
    assert_eq!(
        tree.run_without_clang("who-exports geo::area -p .").ok().stdout,
        "import geo;\n  geo::v1::area\n"
    );
}

#[test]
fn gcc_decides_on_the_names_where_clang_sees_others_or_refuses() {
    let source = "export module m;\n#ifdef __clang__\nexport int of_clang();\n#else\nexport int of_gcc();\n#endif\nexport int both();";
    let tree = project(GCC, &[("m.cppm", source)]);
    let run = tree.run("exports -p . --format json").ok();
    run.complains("missing for 1 name").says("int both()");
    assert_eq!(names(&run.json()), ["both", "of_gcc"].map(str::to_owned).into());

    tree.write("m.cppm", source.replace("export int of_clang();", "#error only for GCC"));
    tree.run("exports -p .")
        .ok()
        .complains("does not accept the code")
        .complains("only for GCC")
        .says("of_gcc;");
}

#[test]
fn the_builds_bmis_are_used_while_they_are_fresh_and_its_files_stay_as_they_are() {
    for (compiler, side_output) in [("clang++-22", "-save-temps=obj"), ("g++-14", "-fdump-ipa-cgraph")] {
        let tree = Tree::of_example("library");
        tree.sh(&format!("cmake -S geo -B build -G Ninja -DCMAKE_CXX_COMPILER={compiler} -DCMAKE_CXX_FLAGS={side_output}; ninja -C build"));
        let state = || tree.sh("find geo build -type f -printf '%p %T@ %s\\n' | sort").stdout;
        let builds = |run: &Run| {
            run.stderr
                .lines()
                .any(|line| line.contains(compiler) && line.contains("geo.cppm") && line.contains("running"))
        };

        let before = state();
        let run = tree.run("exports -p build -v").ok();
        assert!(!builds(run.says("// geo: geo.cppm")), "{}", run.stderr);
        assert!(!tree.run("exports build -v").ok().stderr.contains("importer.cpp"));
        assert_eq!(state(), before);

        tree.edit("geo/geo.cppm", &(tree.read("geo/geo.cppm") + "export int added();\n"));
        let before = state();
        assert!(builds(tree.run("exports -p build -v").ok().says("int added();")));
        assert_eq!(state(), before);
    }
}

#[test]
fn a_flag_that_changed_after_the_build_counts() {
    let tree = Tree::of_sources(&[("m.cppm", "export module m;\nexport int NAME();")]);
    let command = |name: &str| format!("{CLANG} -DNAME={name} -fmodule-output=m.pcm m.cppm");
    tree.database(&[command("old")]).sh(&format!("{} -c -o 0.o", command("old")));
    tree.run("exports -p .").ok().says("int old();");
    tree.sh("sleep 0.05");
    tree.database(&[command("young")]).run("exports -p .").ok().says("int young();");
}

#[test]
fn the_names_of_a_reexported_header_unit_are_listed() {
    for compiler in [CLANG, GCC] {
        let files = [
            ("h.hpp", "int of_header();\n"),
            ("i.hpp", "int only_imported();\n"),
            ("m.cppm", "export module m;\nexport import \"h.hpp\";\nimport \"i.hpp\";\nexport int own();"),
        ];
        let listed =
            names(&project(compiler, &files).run("exports -p . --module m --format json").ok().json());
        assert_eq!(listed, ["of_header", "own"].map(str::to_owned).into(), "{compiler}");
    }
}

#[test]
fn a_name_of_the_standard_library_is_in_std_if_the_project_can_import_that() {
    let tree =
        project("clang++-22 -std=c++23 -stdlib=libc++", &[("m.cppm", "export module m;\nexport int f();")]);
    tree.run("who-exports vector -p .").ok().says("import std;\n  std::vector");
    assert!(!tree.run("exports -p .").ok().stdout.contains("std"));
    project("g++ -std=c++20 -fmodules-ts", &[("m.cppm", "export module m;")])
        .run("who-exports vector -p .")
        .exits(1);
}

#[test]
fn a_module_that_does_not_compile_is_an_error_and_no_list_is_saved() {
    let tree = project(
        CLANG,
        &[
            ("a.cppm", "export module a;\nexport int f();"),
            ("b.cppm", "export module b;\nexport nonsense g();"),
        ],
    );
    tree.run("exports -p .")
        .exits(1)
        .says("int f();")
        .complains("b.cppm does not compile")
        .complains("unknown type name");
    tree.run("exports -p . -o saved.json").exits(1).complains("nothing was written");
    assert!(!tree.path("saved.json").exists());
}

#[test]
fn output_of_an_unknown_form_is_an_error() {
    for (compiler, flags, filter, cause) in [
        ("clang++-22", "", "s/ExportDecl/PublishDecl/", "lacks the importer's own export"),
        ("clang++-22", "", "s/FunctionDecl/RoutineDecl/", "of the kind RoutineDecl"),
        ("clang++-22", "", "s/ col:/ column /", "it has the line"),
        ("clang++-22", "", "s/ imported in m / imported from m /", "belongs to no module"),
        ("clang++-22", "", "/modscan_end/,$d", "lacks the importer's own export"),
        ("g++-14", "-fmodules-ts", "s/ Bindings .::/ Names ::/", "does not list all names"),
    ] {
        let tree = project(
            &format!("./{compiler} -std=c++20 {flags}"),
            &[("m.cppm", "export module m;\nexport int f();")],
        );
        tree.script(compiler, &format!("case \"$*\" in *importer.cpp*) {compiler} \"$@\" | sed '{filter}';; *) {compiler} \"$@\";; esac"));
        let run = tree.run("exports -p .");
        run.exits(1).complains("has a form that modscan does not know").complains(cause);
        assert_eq!(run.stdout, "");
    }
}

#[test]
fn modules_that_clash_in_one_importer_are_listed_apart() {
    let source = |name: &str, ty: &str| {
        format!("export module {name};\nexport extern \"C++\" struct S {{ {ty} member; }};")
    };
    let tree = project(CLANG, &[("a.cppm", &source("a", "int")), ("b.cppm", &source("b", "long"))]);
    tree.run("exports -p . --members").ok().says("int member;").says("long member;");
}
