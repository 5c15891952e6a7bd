//! Files and folders that are not what they should be.

use crate::support::{Ifc, Tree};

#[test]
fn a_bad_file_gets_one_diagnostic_and_the_rest_is_scanned() {
    let whole = Ifc::module("core").imports(&["other"]).bytes();
    for (bytes, cause) in [
        (&b""[..], "core.ixx.ifc is damaged: the file is empty"),
        (&whole[..40], "it ends at offset 40, within the 76-byte header"),
        (&whole[..whole.len() - 1], "the table of contents (32 bytes at offset"),
        (&[0; 500], "it does not start with the signature"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    ] {
        let tree = Tree::of_ifcs(&[("app.ifc", Ifc::module("app").imports(&["core"]))]);
        assert_eq!(tree.write("core.ixx.ifc", bytes).check(""), ["error corrupt"]);
        assert_eq!(tree.run("scan").exits(1).complains(cause).json()["rules"].as_array().unwrap().len(), 1);
    }
}

#[test]
fn foreign_files_are_passed_over() {
    let tree = Tree::of_ifcs(&[(".hidden/core.IFC", Ifc::module("core")), (".git/x.ifc", Ifc::module("x"))]);
    tree.write("house.ifc", "\u{feff}ISO-10303-21;\n").write("beep.pcm", [1, 2, 3, 4, 5]);
    tree.write("core.ifc.dt", Ifc::module("copy").bytes());
    tree.run("check")
        .ok()
        .says("house.ifc is a building model")
        .says("beep.pcm is audio")
        .says("checked 1 unit:");
    tree.run("inspect core.ifc.dt").ok().says("copy");
}

#[test]
fn a_gate_on_the_wrong_folder_does_not_pass() {
    let tree = Tree::new();
    tree.run("check").exits(2).complains("nothing to scan in .");
    tree.run("check absent").exits(2).complains("absent: cannot open");
    tree.write("house.ifc", "ISO-10303-21;").run("check").exits(2).complains("building model");
}

#[cfg(unix)]
#[test]
fn links_pipes_and_names_that_are_not_utf8() {
    use std::os::unix::ffi::OsStrExt;
    use std::os::unix::fs::symlink;

    let tree = Tree::of_ifcs(&[
        ("in/a/app.ifc", Ifc::module("app").imports(&["odd", "far"])),
        ("out/far.ifc", Ifc::module("far")),
    ]);
    tree.write(std::ffi::OsStr::from_bytes(b"in/\xff\xfe/\xe9.ifc"), Ifc::module("odd").bytes());
    for (target, link) in [
        ("..", "in/a/up"),
        ("../..", "in/a/top"),
        ("self", "in/self"),
        ("../out", "in/x"),
        ("../out", "in/y"),
        ("../in", "out/back"),
    ] {
        symlink(target, tree.path(link)).unwrap();
    }
    tree.run("check in").ok().says("checked 3 units: 0 errors, 0 warnings");
    symlink("absent", tree.path("in/broken.ifc")).unwrap();
    crate::support::Run::of(tree.command("mkfifo").arg("in/pipe.ifc")).ok();
    assert_eq!(tree.check("in"), ["error unreadable"; 2]);
}
