//! A scan of one file uses the cache before it has checked it. Nothing stale may reach its result.

use super::let_settle;
use crate::support::Tree;
use crate::support::cxx::names;

/// About as many as a source with a few standard headers reads.
const HEADERS: usize = 300;

/// A warm cache for a source that includes many empty headers.
fn many_headers() -> Tree {
    let tree = Tree::new();
    for n in 0..HEADERS {
        tree.write(format!("inc/h{n}.h"), "//        ");
    }
    let_settle();
    assert_eq!(scan(&tree, "FIRST"), (String::new(), false));
    tree
}

/// The imports of a source that defines `name` before its includes, and whether the scan had to start again.
fn scan(tree: &Tree, name: &str) -> (String, bool) {
    let includes: String = (0..HEADERS).map(|n| format!("#include <h{n}.h>\n")).collect();
    let run =
        tree.write("main.cpp", format!("#define {name}\n{includes}")).scan_main("g++ -Iinc -Ilate").ok();
    (names(&run.json()["rules"][0]["requires"]).join(" "), run.stderr.contains("starts again"))
}

#[test]
fn an_edit_is_seen_wherever_its_header_comes() {
    // With one name the preamble gets stored, and with a new name each time it never does.
    for has_stored_preamble in [false, true] {
        let tree = many_headers();
        for n in [0, 1, 23, 24, 25, HEADERS / 2, HEADERS - 2, HEADERS - 1] {
            let name = |step: usize| if has_stored_preamble { "SAME".into() } else { format!("N{n}_{step}") };
            let header = format!("inc/h{n}.h");
            let time = tree.modified(&header);
            for step in 0..2 {
                assert_eq!(scan(&tree, &name(step)).0, "");
            }

            tree.write(&header, "import ab;").set_modified(&header, time);
            let_settle();
            assert_eq!(scan(&tree, &name(2)), ("ab".to_owned(), true), "{header}");
            assert_eq!(scan(&tree, &name(3)), ("ab".to_owned(), false), "{header}");

            tree.write(&header, "//        ").set_modified(&header, time);
            let_settle();
        }
    }
}

#[test]
fn a_deleted_header_misleads_only_one_scan_and_no_result() {
    let tree = many_headers();
    tree.write("late/h7.h", "import late;").remove("inc/h7.h");
    assert_eq!(scan(&tree, "SECOND"), ("late".to_owned(), true));
    assert_eq!(scan(&tree, "THIRD"), ("late".to_owned(), false));
}

#[test]
fn the_fault_of_a_header_that_was_mended_is_not_reported() {
    let tree = Tree::of_sources(&[("main.cpp", "#include <h.h>"), ("inc/h.h", "#include <absent.h>")]);
    let_settle();
    tree.scan_main("g++ -Iinc").exits(1).complains("absent.h");

    let run = tree.write("inc/h.h", "import mended;").scan_main("g++ -Iinc").ok();
    assert!(!run.says("mended").stderr.contains("absent.h"));
}
