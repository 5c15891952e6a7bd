//! `modscan.toml`.

use crate::support::{CHECKOUT, Ifc, MODSCAN, Run, Tree};

fn project(config: &str) -> Tree {
    let fast = |name| Ifc::module(name).undefine("_M_FP_PRECISE").define("_M_FP_FAST");
    let tree = Tree::of_ifcs(&[
        ("out/app.ifc", Ifc::module("app").imports(&["legacy", "other", "boost.json"])),
        ("out/legacy.ifc", fast("legacy")),
        ("out/other.ifc", fast("other")),
    ]);
    tree.write("modscan.toml", config);
    tree
}

const MISSING: &str = "error missing-import";
const MISMATCH: &str = "warning option-mismatch";

#[test]
fn codes_are_allowed_and_denied_unless_the_command_line_says_otherwise() {
    let tree = project("allow = ['missing-import']\ndeny = ['option-mismatch']\n");
    assert_eq!(tree.check(""), ["error option-mismatch"; 2]);
    assert_eq!(tree.check("--allow option-mismatch --deny missing-import"), [MISSING]);
    assert_eq!(tree.check("--no-config"), [MISSING, MISMATCH, MISMATCH]);
    assert_eq!(tree.write("ci.toml", "allow = ['warnings']").check("--config ci.toml"), [MISSING]);
}

#[test]
fn a_module_may_be_external_and_a_finding_accepted_for_one_module() {
    let accept = |module| {
        format!(
            "external = ['boost.*']\n[[accept]]\ncode = 'option-mismatch'\nmodule = '{module}'\nreason = 'old'\n"
        )
    };
    let tree = project(&accept("legacy"));
    assert_eq!(tree.check(""), [MISMATCH]);
    assert!(!tree.run("check").says("imports `other`").stdout.contains("imports `legacy`"));
    assert_eq!(tree.check("--deny option-mismatch"), ["error option-mismatch"; 2]);
    assert!(!tree.run("graph --format html").says("option-mismatch").stdout.contains("missing-import"));

    project(&accept("app")).is_quiet("");
    assert_eq!(project("external = ['boost']").check("--allow warnings"), [MISSING]);
}

#[test]
fn paths_start_from_the_files_folder() {
    let tree = project(
        "exclude = ['out/legacy.ifc', 'other.*']\ninclude = ['./out']\nmap-path = ['C:\\gone=src']\n",
    );
    let built = Ifc::module("m").built_from(r"C:\gone\deep\m.ixx", "old");
    tree.write("out/m.ifc", built.bytes())
        .write("src/deep/m.ixx", "new")
        .write("elsewhere/x.ifc", Ifc::module("x").bytes());
    let in_dir = |dir: &str, line: &str| {
        Run::of(tree.command(MODSCAN).current_dir(tree.path(dir)).args(line.split(' ')))
    };

    for (dir, input) in [("", "."), ("out", "."), ("src", "..")] {
        let json = in_dir(dir, &format!("scan --format json {input}")).ok().json();
        assert_eq!(
            Vec::from_iter(json["units"].as_array().unwrap().iter().map(|unit| &unit["name"])),
            ["app", "m"],
            "{dir}"
        );
    }
    in_dir("out", "check").exits(1).says("error[stale-source]");
    tree.run("scan --include other.*").ok().says("out/other.ifc");
}

#[test]
fn a_mistake_is_an_error_with_its_line() {
    for (config, message) in [
        ("\nexlcude = []", "modscan.toml:2: unknown key `exlcude`; did you mean `exclude`?"),
        ("[check]", "unknown key `check`; the keys are allow, deny,"),
        (
            "[[accept]]\ncode = 'cycle'\nmodul = 'm'",
            "modscan.toml:3: unknown key `modul`; did you mean `module`?",
        ),
        ("[[accept]]\ncode = 'cycle'", "missing field `module`"),
        ("allow = [\n'cycel']", "modscan.toml:2: `cycel`: no such code; did you mean `cycle`?"),
        ("allow = 'cycle'", "modscan.toml:1: invalid type"),
        ("exclude = ['[']", "modscan.toml:1: `[` is no valid glob"),
        ("map-path = ['C:/x=absent']", "absent is not a folder"),
        ("allow = [", "modscan.toml:1:"),
    ] {
        project(config).run("check").exits(2).complains(message);
    }
    project("").run("check --config absent.toml").exits(2).complains("absent.toml: cannot open");
}

#[test]
fn the_manuals_example_is_accepted_as_windows_saves_it() {
    let manual = std::fs::read_to_string(format!("{CHECKOUT}/docs/commands.md")).unwrap();
    let example = manual.split("```toml").nth(1).unwrap().split("```").next().unwrap();
    let tree = project(&format!("\u{feff}{}", example.replace('\n', "\r\n")));
    assert_eq!(tree.check(""), ["error option-mismatch"]);
}
