use super::{CLANG, GCC, Outcome, Project};
use crate::support::Tree;
use crate::support::ifc::Ifc;

fn with_primary(compiler: &str, imports: &str) -> Project {
    Project::new(
        compiler,
        &[
            ("low.cc", "export module m:low;\nexport int pick(int) { return 0; }"),
            ("high.cc", "export module m:high;\nexport import :low;"),
            ("m.cc", &format!("export module m;\n{imports}\nexport int pick(long) {{ return 9; }}")),
            ("main.cc", "import m;\nint main() { return pick(1); }"),
        ],
    )
}

#[test]
fn every_interface_partition_must_be_exported() {
    with_primary(CLANG, "export import :high;").is_harmless();
    with_primary(GCC, "export import :high;").is_harmless();

    let imported = "export import :low;\nimport :high;";
    assert_eq!(with_primary(GCC, imported).has("error unexported-partition", &["m:high"]), Outcome::Refused);
    let project = with_primary(CLANG, imported);
    assert_eq!(project.has("warning unexported-partition", &["export import :high;"]), Outcome::Right);
    assert_eq!(project.tree.check("-p . --portable"), ["error unexported-partition"]);

    let forgotten = with_primary(CLANG, "");
    assert_eq!(forgotten.outcome(), Outcome::Wrong);
    assert_eq!(forgotten.tree.check("-p ."), ["warning unexported-partition"; 2]);
    assert_eq!(forgotten.tree.check("."), ["warning unexported-partition"; 2]);
}

#[test]
fn a_partition_needs_a_primary_interface_in_the_build() {
    let project = Project::new(CLANG, &[("p.cc", "export module m:p;"), ("main.cc", "int main() {}")]);
    assert_eq!(
        project.has("warning unexported-partition", &["no unit is the primary interface of `m`"]),
        Outcome::Right
    );
    project.tree.is_quiet("p.cc");
}

#[test]
fn a_folder_may_export_a_partition_under_any_condition() {
    let primary = "export module m;\n#ifdef WITH_EXTRAS\nexport import :extras;\n#endif";
    Tree::of_sources(&[("m.cppm", primary), ("extras.cppm", "export module m:extras;")]).is_quiet(".");
}

#[test]
fn ifc_files_are_judged_by_their_names() {
    let tree = |primary: Ifc| Tree::of_ifcs(&[("m.ifc", primary), ("m-p.ifc", Ifc::module("m:p"))]);
    tree(Ifc::module("m").exports(&["m:p"])).is_quiet(".");
    assert_eq!(tree(Ifc::module("m").imports(&["m:p"])).check("."), ["warning unexported-partition"]);
}

#[test]
fn only_an_implementation_unit_may_import_an_internal_partition() {
    let project = |primary: &str| {
        Project::new(
            CLANG,
            &[
                ("detail.cc", "module m:detail;\nstruct Point { int x = 0; };"),
                ("m.cc", &format!("export module m;\n{primary}")),
                ("impl.cc", "module m;\nimport :detail;"),
                ("main.cc", "import m;\nint main() { return origin().x; }"),
            ],
        )
    };
    project("struct Own { int x; };\nexport Own origin() { return {}; }").is_harmless();
    let fault = project("import :detail;\nexport inline Point origin() { return {}; }");
    assert_eq!(fault.has("warning internal-partition", &["m.cc:2", "m:detail"]), Outcome::Refused);
}

#[test]
fn built_bmis_and_p1689_files_give_no_false_alarm() {
    for compiler in [CLANG, GCC] {
        let project = with_primary(compiler, "export import :high;");
        assert_eq!(project.outcome(), Outcome::Right);
        project.tree.is_quiet(".");
        project.tree.sh("modscan scan -p . -o all.ddi");
        project.tree.is_quiet("all.ddi");
    }
}
