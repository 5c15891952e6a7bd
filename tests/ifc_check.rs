//! Whether IFC files fit together.

use std::path::Path;

use crate::support::{CHECKOUT, Ifc, Tree};

fn pair(app: Ifc, core: Ifc) -> Tree {
    Tree::of_ifcs(&[("app.ifc", app.imports(&["core"])), ("core.ifc", core)])
}

fn against(core: Ifc) -> Tree {
    pair(Ifc::module("app"), core)
}

fn core() -> Ifc {
    Ifc::module("core")
}

#[test]
fn a_mismatch_names_both_sides_and_the_switch() {
    insta::assert_snapshot!(against(core().define("_DEBUG")).run("check --allow unverified").exits(1).stdout, @r"
    error[runtime-mismatch]: `app` imports `core`, which was built for another C runtime
      app   app.ifc   /MD
      core  core.ifc  /MDd
      help: rebuild `core` with /MD

    checked 2 units: 1 error, 0 warnings; 2 could not be judged
    ");
}

#[test]
fn each_difference_has_its_code() {
    for (core, expected, words) in [
        (core().with(|ifc| ifc.arch = 4), "error arch-mismatch", "(app.ifc: x64; core.ifc: arm64)"),
        (core().with(|ifc| ifc.abi = 1), "error abi-mismatch", "(app.ifc: ABI 0; core.ifc: ABI 1)"),
        (
            core().with(|ifc| ifc.dialect = 202400),
            "error dialect-mismatch",
            "core.ifc: /std:c++latest (202400)",
        ),
        (core().undefine("_DLL"), "error runtime-mismatch", "(app.ifc: /MD; core.ifc: /MT)"),
        (
            core().undefine("_M_FP_PRECISE").define("_M_FP_FAST"),
            "warning option-mismatch",
            "core.ifc: /fp:fast",
        ),
        (
            core().undefine("_CPPRTTI").define("_OPENMP=200203"),
            "warning option-mismatch",
            "core.ifc: /GR- /openmp",
        ),
        (core().with(|ifc| ifc.version = (0, 44)), "warning format-mismatch", "core.ifc: IFC 0.44"),
    ] {
        let tree = against(core);
        assert_eq!(tree.check(""), [expected]);
        tree.run("check --format json").says(words);
    }
}

#[test]
fn harmless_differences_are_quiet() {
    against(core().define("NDEBUG").define("_MSVC_MD").define("_DLL").undefine("_M_FP_PRECISE")).is_quiet("");
    against(core().with(|ifc| ifc.macros.clear())).is_quiet("");
}

#[test]
fn only_an_x86_importer_accepts_hybrid() {
    let with_arch = |name, arch| Ifc::module(name).with(|ifc| ifc.arch = arch);
    pair(with_arch("app", 1), with_arch("core", 5)).is_quiet("");
    assert_eq!(pair(with_arch("app", 5), with_arch("core", 1)).check(""), ["error arch-mismatch"]);
}

#[test]
fn expectations_apply_to_every_unit() {
    let tree = against(core());
    tree.is_quiet("--expect-arch x86_64 --expect-dialect c++20");
    tree.is_quiet("--expect-dialect 202002");
    assert_eq!(tree.check("--expect-arch arm64"), ["error arch-mismatch"; 2]);
    assert_eq!(tree.check("--expect-dialect /std:c++latest"), ["error dialect-mismatch"; 2]);
    tree.run("check --expect-dialect c++21").exits(2);
}

#[test]
fn allow_and_deny_change_the_verdict() {
    let tree = against(core().define("_DEBUG").define("_UTF8"));
    assert_eq!(tree.check("--allow runtime-mismatch"), ["warning option-mismatch"]);
    assert_eq!(tree.check("--allow runtime-mismatch --deny warnings"), ["error option-mismatch"]);
    tree.is_quiet("--allow runtime-mismatch,option-mismatch --deny warnings");
    assert_eq!(
        tree.check("--allow runtime-mismatch --allow warnings --deny unverified"),
        ["error unverified"]
    );
    tree.run("check --allow cylce").exits(2).complains("did you mean `cycle`?");
}

#[test]
fn a_missing_import_gets_a_suggestion_and_std_a_note() {
    let app = Ifc::module("app").imports(&["geo.shape", "std", "std.compat"]);
    let tree = Tree::of_ifcs(&[("app.ifc", app), ("s.ifc", Ifc::module("geo.shapes"))]);
    assert_eq!(tree.check(""), ["error missing-import"]);
    tree.run("check").says("help: did you mean `geo.shapes`?").says("note[missing-import]: `std.compat`");
}

/// `UPDATE_EXAMPLES=1` writes the files.
#[test]
fn the_example_tree_is_what_the_writer_makes() {
    use crate::support::ifc::declarations::*;

    let root = Path::new(CHECKOUT).join("examples/msvc-tree");
    let unit = |name: &str, edit: (&str, &str)| {
        let file = format!("{}.ixx", name.replace(':', "-"));
        let source = std::fs::read_to_string(root.join("src").join(&file)).unwrap().replace(edit.0, edit.1);
        let crlf = source.replace("\r\n", "\n").replace('\n', "\r\n");
        (
            format!("x64/Release/{file}.ifc"),
            Ifc::module(name).built_from(&format!(r"C:\work\Demo\src\{file}"), &crlf),
        )
    };
    let units = [
        unit("app", ("", "")),
        unit("core", ("", "")),
        unit("geo", ("", "")),
        unit("geo:shapes", ("3.14159", "3.14")),
    ];
    let changes: [fn(Ifc) -> Ifc; 4] = [
        |app| app.imports(&["core", "geo"]).declares([function("total", "() -> double").at(6)]),
        |core| core.define("_DEBUG").declares([function("answer", "() -> int").at(3)]),
        |geo| geo.exports(&["geo:shapes"]),
        |shapes| {
            let point = [field("double", "x"), field("double", "y"), method("length", "() const -> double")];
            let geo = [
                enumeration("enum class", "Unit", "int", &[("metre", 0), ("foot", 1)]),
                constant("int", "dimensions", "2"),
                structure("Point", point),
                function("scale", "(const T&, double) -> T").template(&["typename T"]).at(13),
            ];
            shapes.declares([function("area", "(double) -> double").at(3), namespace("geo", geo).at(5)])
        },
    ];
    let references = |files: &[(&str, &str)]| {
        files
            .iter()
            .map(|(name, file)| format!(r#" /reference "{name}=OUT\{file}.IXX.IFC""#))
            .collect::<String>()
    };
    let all = [("GEO:SHAPES", "GEO-SHAPES"), ("GEO", "GEO"), ("CORE", "CORE"), ("APP", "APP")];
    let logs = crate::support::tlog::Project::new(r"C:\work\Demo", "Release")
        .compiled(r"src\geo-shapes.ixx", "/MD", &[])
        .compiled(r"src\geo.ixx", &format!("/MD{}", references(&all[..1])), &[])
        .compiled(r"src\core.ixx", "/MDd", &[])
        .compiled(r"src\app.ixx", &format!("/MD{}", references(&all[..3])), &[])
        .compiled(r"src\main.cpp", &format!("/MD{}", references(&all)), &[]);

    let ifcs = units.into_iter().zip(changes).map(|((path, ifc), change)| (path, change(ifc).bytes()));
    for (path, bytes) in ifcs.chain(logs.files()) {
        let path = root.join(path);
        if std::env::var_os("UPDATE_EXAMPLES").is_some() {
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(&path, &bytes).unwrap();
        }
        assert_eq!(std::fs::read(&path).unwrap(), bytes, "{path:?}");
    }
}
