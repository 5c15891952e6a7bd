//! Reading IFC files.

mod diff;
mod exports;

use proptest::prelude::*;
use serde_json::json;

use crate::support::ifc::{archive, seal};
use crate::support::{Ifc, Run, Tree, seeded};

fn geometry() -> Tree {
    Tree::of_ifcs(&[
        (
            "geo.ifc",
            Ifc::module("geo").imports(&["geo:detail", "geo:shapes", "std"]).exports(&["geo:shapes"]),
        ),
        ("geo-detail.ifc", Ifc::module("geo:detail").with(|ifc| ifc.internal = true)),
        ("geo-shapes.ifc", Ifc::module("geo:shapes").imports(&[r"c:\libs\é\vec.hpp"])),
        ("vec.ifc", Ifc::header(r"C:\Libs/É/Vec.hpp")),
    ])
}

#[test]
fn json_describes_each_unit() {
    let units = &geometry().run("scan --format json").ok().json()["units"];
    assert_eq!(units[0]["is_interface"], false);
    assert_eq!(units[1]["is_interface"], true);
    assert_eq!(
        units[2],
        json!({"path": "geo.ifc", "format": "ifc", "format_version": "0.43", "kind": "primary", "name": "geo",
            "source": r"C:\proj\src\geo.ixx", "arch": "x64", "abi": 0, "dialect": 202002,
            "options": crate::support::ifc::RELEASE, "imports": ["geo:detail", "std"], "reexports": ["geo:shapes"]})
    );
    assert_eq!((&units[3]["kind"], &units[3]["name"]), (&json!("header"), &json!(r"C:\Libs/É/Vec.hpp")));
}

#[test]
fn p1689_has_a_rule_for_each_bmi() {
    let tree = geometry();
    let json = tree.run("scan").ok().json();
    assert_eq!((&json["version"], &json["revision"]), (&json!(1), &json!(0)));
    assert_eq!(
        json["rules"][1],
        json!({"primary-output": "geo-shapes.ifc",
            "provides": [{"logical-name": "geo:shapes", "source-path": r"C:\proj\src\geo-shapes.ixx",
                "compiled-module-path": "geo-shapes.ifc", "is-interface": true}],
            "requires": [{"logical-name": r"c:\libs\é\vec.hpp", "source-path": r"C:\Libs/É/Vec.hpp",
                "compiled-module-path": "vec.ifc", "unique-on-source-path": true, "lookup-method": "include-quote"}]})
    );
    assert_eq!(tree.check(""), ["warning internal-partition"]);
}

#[test]
fn inspect_shows_hashes_and_tools() {
    let ifc = Ifc::module("m").built_from(r"C:\m.ixx", "").imports(&["a"]);
    let tree = Tree::of_ifcs(&[("m.ifc", ifc.with(|ifc| ifc.tool = vec!["cl".into(), "/c".into()]))]);
    insta::assert_snapshot!(tree.run("inspect m.ifc").ok().stdout, @r"
    m.ifc
      format     ifc 0.43
      kind       primary
      name       m
      source     C:\m.ixx
      arch       x64
      abi        0
      dialect    202002 (/std:c++20)
      runtime    /MD
      options    _CPPRTTI _CPPUNWIND _DLL _MSC_EXTENSIONS _MT _M_FP_PRECISE
      tools      a test
                 cl /c
      imports    a
      inputs     C:\m.ixx  sha256:e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855
    ");
}

#[test]
fn every_sort_and_architecture_has_its_name() {
    for (sort, kind) in [(0, "source"), (1, "primary"), (2, "partition"), (3, "header"), (4, "exported-tu")] {
        let tree = Tree::of_ifcs(&[("m.ifc", Ifc::module("m").with(|ifc| ifc.sort = sort))]);
        assert_eq!(tree.run("inspect m.ifc --format json").json()["units"][0]["kind"], kind);
    }
    for (arch, name) in
        (0..).zip(["unknown", "x86", "x64", "arm32", "arm64", "hybrid-x86-arm64", "arm64ec", "unknown"])
    {
        let tree = Tree::of_ifcs(&[("m.ifc", Ifc::module("m").with(|ifc| ifc.arch = arch))]);
        assert_eq!(tree.run("inspect m.ifc --format json").json()["units"][0]["arch"], name);
    }
}

#[test]
fn versions_are_read_or_refused_by_name() {
    let of_version = |version| Ifc::module("m").with(|ifc| ifc.version = version).bytes();
    let tree = Tree::new();
    for minor in [10, 33, 44, 45] {
        tree.write("m.ifc", of_version((0, minor))).is_quiet("");
    }
    let mut unsealed = of_version((0, 45));
    unsealed[39] = 1;
    let of_2017 = [&of_version((0, 43))[..4], &[0, 1], &[7; 90]].concat();
    for (bytes, version) in
        [(of_version((0, 9)), "0.9"), (of_version((1, 20)), "1.20"), (unsealed, "0.45"), (of_2017, "0.1")]
    {
        assert_eq!(tree.write("m.ifc", bytes).check(""), ["error unsupported-version"]);
        tree.run("scan").exits(1).complains(&format!("it has IFC version {version};"));
    }
}

#[test]
fn only_check_verifies_the_checksum() {
    let mut bytes = Ifc::module("core").with(|ifc| ifc.ballast = 200_000).bytes();
    bytes[150_000] ^= 1;
    let tree = Tree::of_ifcs(&[("app.ifc", Ifc::module("app").imports(&["core"]))]);
    tree.write("x.ifc", &bytes).run("scan").ok();
    assert_eq!(tree.check(""), ["error checksum-mismatch"]);
    seal(&mut bytes);

    // On a slow machine, the import would otherwise be newer than its importer.
    tree.write("x.ifc", &bytes).set_modified("x.ifc", tree.modified("app.ifc"));
    tree.is_quiet("");
}

#[test]
fn archives_and_libraries_provide_their_members() {
    let tree = Tree::of_ifcs(&[("app.ifc", Ifc::module("app").imports(&["a", "b", "c"]))]);
    tree.write(
        "bundle.ifc",
        archive(&[("a.ifc", Ifc::module("a")), ("b.ifc", Ifc::module("b").imports(&["a"]))]),
    );
    tree.write("a-long-name-for-a-member.ifc", Ifc::module("c").bytes()).write("c.obj", "odd");
    Run::of(tree.command("ar").args(["rc", "c.lib", "c.obj", "a-long-name-for-a-member.ifc"])).ok();
    tree.remove("a-long-name-for-a-member.ifc");
    tree.write("broken.a", "!<arch>\nnonsense").write("other.lib", "no archive").is_quiet("");
    tree.run("why app c").ok();
    tree.run("inspect c.lib").says("c.lib(a-long-name-for-a-member.ifc)");
    tree.run("inspect bundle.ifc").says("bundle.ifc(b.ifc)");
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn what_is_written_is_read_back(
        name in "[a-zé][a-z.é]{0,8}(:[a-z]{1,4})?",
        imports in proptest::collection::btree_map("[a-z]{1,5}(:[a-z]{1,3})?", any::<bool>(), 0..20),
        minor in 10..=44u8,
        ballast in 0..40_000usize,
        padding in 0..5usize,
    ) {
        let named = |exported| imports.iter().filter(|(_, is)| **is == exported).map(|(name, _)| name.as_str()).collect::<Vec<_>>();
        let ifc = Ifc::module(&name).imports(&named(false)).exports(&named(true));
        let tree = Tree::of_ifcs(&[("m.ifc", Ifc { version: (0, minor), ballast, padding, ..ifc })]);
        let scan = modscan::Input::new().path(&tree.root).scan().unwrap();
        let unit = &scan.units()[0];
        assert_eq!(unit.provides(), Some(&*name));
        let read = unit.imports().iter().map(|import| (import.name().to_owned(), import.is_reexported()));
        assert_eq!(read.collect::<std::collections::BTreeMap<_, _>>(), imports);
    }
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn a_damaged_file_gives_units_or_one_diagnostic(
        changes in proptest::collection::vec((any::<prop::sample::Index>(), prop_oneof![Just(u32::MAX), 0..600u32, any::<u32>()]), 1..4),
        cut in proptest::option::weighted(0.2, any::<prop::sample::Index>()),
        is_archive: bool,
    ) {
        let ifc = Ifc::module("m:p").imports(&["a", r"c:\h.h"]).built_from(r"C:\m.ixx", "").with(|ifc| ifc.tool = vec!["a".into(), "b".into()]);
        let mut bytes = if is_archive { archive(&[("m", ifc)]) } else { ifc.bytes() };
        for (at, value) in changes {
            let at = 36 + at.index(bytes.len() - 40);
            bytes[at..at + 4].copy_from_slice(&value.to_le_bytes());
        }
        seal(&mut bytes);
        bytes.truncate(cut.map_or(usize::MAX, |cut| cut.index(bytes.len())));
        let tree = Tree::of_ifcs(&[("good.ifc", Ifc::module("good"))]);
        let scan = modscan::Input::new().path(&tree.write("m.ifc", bytes).root).scan().unwrap();
        let faults = ["corrupt", "unsupported-version", "checksum-mismatch"];
        let count = scan.check().iter().filter(|found| faults.contains(&found.code())).count();
        assert_eq!(scan.units()[0].provides(), Some("good"));
        assert!(count + scan.units().len() == 2 || (is_archive && count == 0));
    }
}
