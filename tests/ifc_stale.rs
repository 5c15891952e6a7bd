//! Whether IFC files are up to date.

use sha2::Digest;

use crate::support::{Ifc, Tree};

const CORE: &str = "export module core;\nexport int answer = 42;\n";

fn crlf(text: &str) -> String {
    text.replace('\n', "\r\n")
}

/// Built on Windows from CRLF files, and checked out here with LF and other letter case.
fn checkout() -> Tree {
    let core = Ifc::module("core")
        .built_from(r"C:\Users\me\Proj\Src\Core.ixx", &crlf(CORE))
        .built_from(r"C:\Users\me\Proj\Include\Config.h", "#define N 1\r\n")
        .built_from(r"C:\Users\me\Proj\Include\generated.h", "not in the checkout")
        .built_from(r"C:\Toolset\include\math.h", "the toolset's");
    let app = Ifc::module("app").imports(&["core"]).built_from(r"C:\Users\me\Proj\Src\app.ixx", "app");
    let tree = Tree::of_ifcs(&[("x64/Debug/core.ifc", core), ("x64/Debug/app.ifc", app)]);
    tree.write("src/core.ixx", CORE).write("src/app.ixx", "app");
    tree.write("include/config.h", "#define N 1\n").write("include/math.h", "the project's");
    tree
}

#[test]
fn another_root_case_and_line_end_are_fresh() {
    let tree = checkout();
    tree.touch_ahead("src/core.ixx");
    tree.run("check").ok().says("checked 2 units: 0 errors, 0 warnings; 0 could not be judged");
    tree.run("check x64/Debug").ok().says("; 0 could not be judged");
}

#[test]
fn an_edit_is_reported_once_with_what_to_rebuild() {
    let tree = checkout();
    insta::assert_snapshot!(tree.write("src/core.ixx", CORE.replace("42", "43")).run("check").exits(1).stdout, @r"
    error[stale-source]: src/core.ixx changed after `core` was built from it
      core  x64/Debug/core.ifc  was built from other content
      help: rebuild, in this order: `core`, `app`

    checked 2 units: 1 error, 0 warnings; 0 could not be judged
    ");
}

#[test]
fn an_edited_header_and_a_deleted_source_are_stale() {
    checkout()
        .write("include/config.h", "#define N 2\n")
        .run("check")
        .exits(1)
        .says("include/config.h changed");
    let tree = checkout();
    tree.remove("src/core.ixx");
    tree.run("check").exits(1).says("src/Core.ixx was deleted");
}

#[test]
fn each_hash_algorithm_is_understood() {
    for (algorithm, hash) in [(1, md5::Md5::digest(CORE).to_vec()), (2, sha1::Sha1::digest(CORE).to_vec())] {
        let core = Ifc::module("core").with(|ifc| ifc.files.push((ifc.source.clone(), algorithm, hash)));
        let tree = Tree::of_ifcs(&[("out/core.ifc", core)]);
        tree.write("src/core.ixx", crlf(CORE)).run("check").ok().says("; 0 could not be judged");
        assert_eq!(tree.write("src/core.ixx", "edited").check(""), ["error stale-source"]);
    }
}

#[test]
fn options_find_sources_that_lie_elsewhere() {
    let tree = Tree::of_ifcs(&[("out/core.ifc", Ifc::module("core").built_from(r"D:\a\src\core.ixx", CORE))]);
    tree.write("checkout/code/core.ixx", "edited");
    tree.run("check out").ok().says("note[unverified]").says("--source-root").says("; 1 could not be judged");
    assert_eq!(tree.check("out --source-root checkout/code"), ["error stale-source"]);
    assert_eq!(tree.check("out --map-path d:/A/src=checkout/code"), ["error stale-source"]);
    tree.run("check out --source-root absent").exits(2);
    tree.run("check out --map-path d:/a").exits(2).complains("FROM=TO");
}

#[test]
fn a_namesake_of_a_header_unit_is_no_evidence() {
    let tree = Tree::of_ifcs(&[("out/math.ifc", Ifc::header("").built_from(r"C:\sdk\math.h", "theirs"))]);
    tree.write("math.h", "ours").is_quiet("");
}

#[test]
fn two_checkouts_side_by_side_are_judged_apart() {
    let core = Ifc::module("core").built_from(r"C:\one\src\core.ixx", CORE);
    let tree = Tree::of_ifcs(&[("one/out/core.ifc", core.clone()), ("two/out/core.ifc", core)]);
    tree.write("one/src/core.ixx", CORE).write("two/src/core.ixx", "edited").is_quiet("one");
    tree.run("check").exits(1).says("two/src/core.ixx changed").says("1 error,");
}

#[test]
fn file_times_alone_give_warnings() {
    let tree = Tree::of_ifcs(&[
        ("app.ifc", Ifc::module("app").imports(&["core"])),
        ("core.ifc", Ifc::module("core")),
    ]);
    tree.write("src/core.ixx", CORE).write("src/app.ixx", "").is_quiet("");
    tree.touch_ahead("core.ifc");
    assert_eq!(tree.check(""), ["warning stale-import"]);
    tree.touch_ahead("src/app.ixx");
    assert_eq!(tree.check(""), ["warning stale-source"]);
}

#[test]
fn affected_maps_changed_files_to_interfaces() {
    let tree = checkout();
    let both = "x64/Debug/core.ifc\tcore\nx64/Debug/app.ifc\tapp\n";
    assert_eq!(tree.run("affected --changed include/config.h x64").ok().stdout, both);
    assert_eq!(tree.run("affected --changed x64/Debug/core.ifc").ok().stdout, both);
    assert_eq!(
        tree.run("affected . --changed src/app.ixx README.md").ok().stdout,
        "x64/Debug/app.ifc\tapp\n"
    );
    assert_eq!(tree.run("affected --changed include/math.h").ok().stdout, "");
}
