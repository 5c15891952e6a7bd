//! What all commands share.

mod changed;
mod config;
mod help;

use std::process::Stdio;

#[cfg(target_os = "linux")]
use crate::support::Run;
use crate::support::{Ifc, MODSCAN, Tree};

fn many() -> Tree {
    let tree = Tree::new();
    for n in 0..1200 {
        let ifc = Ifc::module(&format!("m{}", n % 300)).imports(&[&format!("m{}", n * 7 % 310)]);
        tree.write(format!("d{}/{n}.ifc", n % 7), ifc.with(|ifc| ifc.arch = (n % 3) as u8).bytes());
    }
    tree
}

#[test]
fn output_is_the_same_for_any_number_of_threads() {
    let tree = many();
    for command in ["scan", "scan --format json", "check", "graph"] {
        assert_eq!(tree.run(&format!("{command} -j 1")).stdout, tree.run(&format!("{command} -j 7")).stdout);
    }
}

#[test]
fn a_closed_pipe_is_quiet() {
    let tree = many();
    let mut child =
        tree.command(MODSCAN).arg("scan").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    assert_cmd::assert::Assert::new(child.wait_with_output().unwrap()).success().stderr("");
}

#[cfg(target_os = "linux")]
#[test]
fn no_file_takes_the_place_of_a_closed_stream() {
    let tree = Tree::of_sources(&[("main.cpp", "import a;")]);
    tree.script("cxx", "readlink /proc/$PPID/fd/[012] >streams\nexec g++ \"$@\"");
    let line = "exec \"$0\" scan -o out.json -- ./cxx -std=c++20 -fmodules-ts -c main.cpp <&- >&- 2>&-";
    Run::of(tree.command("sh").args(["-c", line, MODSCAN])).ok();
    assert_eq!(tree.read("streams"), "/dev/null\n".repeat(3));
    assert!(tree.read("out.json").contains(r#""logical-name":"a""#));
}

#[test]
fn globs_and_overlapping_inputs() {
    let tree = Tree::of_ifcs(&[
        ("x64/Debug/a.ifc", Ifc::module("a")),
        ("x64/Release/a.ifc", Ifc::module("a")),
        ("b.ifc", Ifc::module("b")),
    ]);
    for (options, count) in [
        (". x64 b.ifc", 3),
        ("--exclude Debug", 2),
        ("--exclude **/Debug/**", 2),
        ("--exclude x64/", 1),
        ("--include a.ifc", 2),
        ("x64 --include Release/*", 1),
        ("--include x64 --exclude x64/Debug", 1),
    ] {
        assert_eq!(
            tree.run(&format!("scan {options}")).json()["rules"].as_array().unwrap().len(),
            count,
            "{options}"
        );
    }
    tree.run("scan --include [").exits(2);
}

#[test]
fn an_output_file_is_replaced_whole() {
    let tree = Tree::of_ifcs(&[("a.ifc", Ifc::module("a"))]);
    assert_eq!(tree.run("scan -o new/deps.json").ok().stdout, "");
    assert_eq!(tree.read("new/deps.json"), tree.run("scan").stdout);
    assert_eq!(tree.path("new").read_dir().unwrap().count(), 1);
    tree.run("scan -o a.ifc/deps.json").exits(2).complains("a.ifc/deps.json: cannot write");
}

#[cfg(target_os = "linux")]
#[test]
fn colour_needs_a_terminal_that_wants_it() {
    let tree = Tree::of_ifcs(&[("a.ifc", Ifc::module("a").imports(&["b"]))]);
    let on_terminal = |no_color: &str| {
        let mut script = tree.command("script");
        script.args(["-qec", "\"$PROGRAM\" check", "/dev/null"]).env("PROGRAM", MODSCAN).env("TERM", "xterm");
        Run::of(script.env("NO_COLOR", no_color)).exits(1).stdout.contains('\x1b')
    };
    assert!(on_terminal(""));
    assert!(!on_terminal("1"));
    assert!(!tree.run("check").stdout.contains('\x1b'));
}

#[cfg(target_os = "linux")]
#[test]
fn a_long_run_shows_progress_on_a_terminal_and_timings_name_the_phases() {
    let tree = Tree::of_sources(&[("a.cpp", "")]);
    tree.script("slow", "sleep 1; exec g++ \"$@\"").database(&["./slow a.cpp"]);
    tree.sh("TERM=xterm script -qec 'stty cols 80; modscan scan -p . --timings' /dev/null")
        .says("scanning ")
        .says("0/1")
        .says("ask the compiler");
}
