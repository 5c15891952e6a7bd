//! No command loses a file of the user's.
#![cfg(unix)]

use crate::support::Tree;

#[test]
fn an_open_stream_is_written_to_and_not_replaced() {
    let tree = Tree::of_sources(&[("a.cppm", "export module a;\n")]);
    tree.sh("ln -s /dev/stdout link");
    for line in [
        "{ echo before; modscan graph a.cppm -o /dev/stdout; echo after; } >> log",
        "{ echo before; modscan graph a.cppm -o /dev/stdout; echo after; } > log",
        "{ echo before; modscan graph a.cppm -o link; echo after; } > log",
        "{ echo before; modscan graph a.cppm -o log; echo after; } > log",
        "{ echo before >&2; modscan graph a.cppm -o /dev/stderr; echo after >&2; } 2> log",
        "{ echo before >&3; modscan graph a.cppm -o /dev/fd/3; echo after >&3; } 3>> log",
    ] {
        tree.sh(&format!("rm -f log; {line}"));
        assert_eq!(tree.read("log"), "before\na\nafter\n", "{line}");
    }
}
