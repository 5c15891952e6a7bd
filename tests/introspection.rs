//! `--std-info`, and reading the `.stdinfo` of other tools.

use modscan::introspect::{StdInfo, Version, VersionRange};
use proptest::prelude::*;

use crate::support::{Ifc, Tree, seeded};

#[test]
fn both_spellings_announce_the_full_level() {
    let tree = Tree::new();
    let run = tree.run("--std-info").ok();
    assert_eq!(run.json()["std.info"], "[1.0.0]");
    let info: StdInfo = run.stdout.parse().unwrap();
    assert!(info.supports("modscan.format.module_dependencies", "1".parse().unwrap()));
    for line in ["-std-info", "--std-info --std-info-out=-", "-std-info:std.info=1.0 -std-info"] {
        assert_eq!(tree.run(line).ok().stdout, run.stdout);
    }
    assert_eq!(tree.run("-std-info -std-info-out:a.stdinfo").ok().stdout, "");
    assert_eq!(StdInfo::read(tree.path("a.stdinfo")).unwrap(), info);
}

#[test]
fn declarations_are_checked() {
    let tree = Tree::of_ifcs(&[("a.ifc", Ifc::module("a"))]);
    assert_eq!(tree.run("--std-info=std.info=1.0.0 graph").ok().stdout, "a\n");
    tree.run("--std-info=std.info=2 graph").exits(2).complains("supports `std.info` in [1.0.0], not 2.0.0");
    for wrong in [
        "--std-info=a.b=1",
        "--std-info=std.info",
        "--std-info=std.info=[1]",
        "--std-info -std-info",
        "--std-info-out=",
    ] {
        tree.run(wrong).exits(2);
    }
}

#[test]
fn other_tools_files_are_read_or_refused() {
    let info: StdInfo = r#"{"$schema": "x", "std_info": "1", "a.b": ["(1,2)", "3.1"]}"#.parse().unwrap();
    assert_eq!(info.capabilities().collect::<Vec<_>>(), ["a.b", "std.info"]);
    let supported =
        ["1", "1.0.1", "2", "3.1.0"].map(|version| info.supports("a.b", version.parse().unwrap()));
    assert_eq!(supported, [false, true, false, true]);
    for wrong in ["{}", "[]", r#"{"std.info": 1}"#, r#"{"std.info": "1", "a.p1689": "1"}"#] {
        assert!(wrong.parse::<StdInfo>().is_err(), "{wrong}");
    }
    for wrong in
        ["", "(1)", "[1)", "[2,1]", "[1,2", "1.2.3.4", "01", "+1", "[1,2,3]", "1.", "99999999999999999999"]
    {
        assert!(wrong.parse::<VersionRange>().is_err(), "{wrong}");
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn an_overlap_holds_what_both_ranges_hold(a in r"[\[(][0-2],[1-3][\])]", b in r"[\[(][0-2],[1-3][\])]") {
        let (Ok(a), Ok(b)) = (a.parse::<VersionRange>(), b.parse::<VersionRange>()) else { return Ok(()) };
        assert_eq!(a.to_string().parse::<VersionRange>().unwrap(), a);
        assert_eq!(a.overlap(&b), b.overlap(&a));
        for version in (0..8).map(|half| format!("{}.{}", half / 2, half % 2).parse::<Version>().unwrap()) {
            assert_eq!(a.overlap(&b).is_some_and(|both| both.contains(version)), a.contains(version) && b.contains(version));
        }
    }
}
