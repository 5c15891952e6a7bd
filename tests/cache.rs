//! Neither the cache nor replay may change an answer.

mod deferred_stamps;

use std::fs;
use std::path::PathBuf;
use std::time::Duration;

use proptest::prelude::*;

use crate::support::cxx::{CLANG, names};
use crate::support::programs::program;
#[cfg(target_os = "linux")]
use crate::support::{MODSCAN, Run};
use crate::support::{Tree, seeded};

/// A header is cached only once its times lie well in the past.
fn let_settle() {
    std::thread::sleep(Duration::from_millis(120));
}

fn cached(tree: &Tree, kind: &str) -> Vec<PathBuf> {
    let files = fs::read_dir(&tree.cache).into_iter().flatten().map(|entry| entry.unwrap().path());
    files.filter(|path| path.file_name().unwrap().to_str().unwrap().starts_with(kind)).collect()
}

fn warmed() -> Tree {
    let tree = Tree::of_sources(&[
        ("main.cpp", "#include <version>\n#include <h.h>"),
        ("b/h.h", "#if !__has_builtin(unusual)\nimport old;\n#endif"),
    ]);
    let_settle();
    assert_eq!(tree.requires("clang++-22 -Ia -Ib"), ["old"]);
    assert!(!cached(&tree, "headers").is_empty());
    tree
}

#[test]
fn a_second_scan_launches_nothing() {
    let tree = warmed();
    assert_eq!(tree.scan_main("clang++-22 -Ib -DOTHER -Wall").ok().stderr, "");
    tree.scan_main("clang++-22 -Ib -O2").ok().complains("asking clang++-22 -O2");
}

#[test]
fn the_modes_keep_what_they_say() {
    for (mode, compilers, headers) in [("off", false, false), ("toolchain", true, false), ("all", true, true)]
    {
        let tree = Tree::of_sources(&[("main.cpp", "#include <version>")]);
        tree.run_with(&[("MODSCAN_CACHE", mode)], "scan -- g++ main.cpp").ok();
        assert_eq!(
            (!cached(&tree, "compiler").is_empty(), !cached(&tree, "headers").is_empty()),
            (compilers, headers)
        );
    }
    Tree::new().run_with(&[("MODSCAN_CACHE", "yes")], "scan").exits(2).complains("MODSCAN_CACHE must be");
}

#[test]
fn an_edit_that_keeps_size_and_time_is_seen() {
    let tree = warmed();
    let (text, time) = (tree.read("b/h.h"), tree.modified("b/h.h"));
    for name in ["neo", "now", "nil"] {
        tree.write("b/h.h", text.replace("old", name)).set_modified("b/h.h", time);
        assert_eq!(tree.requires("clang++-22 -Ia -Ib"), [name]);
    }
}

#[test]
fn a_database_is_scanned_from_the_journal_only_while_its_files_are_unchanged() {
    let tree = Tree::of_sources(&[
        ("x.cpp", "#include <h.h>"),
        ("y.cpp", "import aaa;"),
        ("b/h.h", "import bbb;"),
        ("a/other.h", ""),
    ]);
    tree.database(&["g++ -std=c++20 -Ia -Ib x.cpp", "g++ -std=c++20 -Ia -Ib y.cpp"]);
    let scan = || {
        let imports = || {
            let json = tree.run("scan -p .").ok().json();
            [0, 1].map(|rule| names(&json["rules"][rule]["requires"]).concat()).join(" ")
        };
        // The second scan fills the journal, and the third finds all that it needs there.
        let at_once = imports();
        let_settle();
        let second = imports();
        let size = journal_size(&tree);
        assert_eq!([second, imports()], [at_once.clone(), at_once.clone()]);
        assert_eq!(journal_size(&tree), size);
        at_once
    };
    assert_eq!(scan(), "bbb aaa");

    for (path, text) in [("y.cpp", "import ccc;"), ("b/h.h", "import ddd;")] {
        let time = tree.modified(path);
        tree.write(path, text).set_modified(path, time);
    }
    assert_eq!(scan(), "ddd ccc");
    tree.write("a/h.h", "import eee;");
    assert_eq!(scan(), "eee ccc");
}

#[test]
fn a_new_header_shadows_an_old_one() {
    assert_eq!(warmed().write("a/h.h", "import neo;").requires("clang++-22 -Ia -Ib"), ["neo"]);
}

#[test]
fn passages_and_preambles_are_replayed_only_while_they_hold() {
    let tree = Tree::of_sources(&[
        ("a/other.h", ""),
        ("b/h.h", "#define NAME one\n#if __has_include(<sub/late.h>)\n#include \"x.h\"\n#endif"),
        ("b/x.h", "import late;"),
    ]);
    let scan = |rest: &str| {
        let_settle();
        tree.write("main.cpp", format!("#include <h.h>\n{rest}"));
        // A preamble is stored at the second scan, and used at the third.
        let all = [(); 3].map(|()| (tree.requires("g++ -Ia -Ib -MD -MF d"), tree.read("d")));
        assert!(all.iter().all(|scan| *scan == all[0]), "{all:?}");
        all[0].0.join(" ")
    };
    assert_eq!(scan("import x;"), "x");
    assert_eq!(
        scan("#define C(a, b) a##b\nimport C(NA, ME);") + &scan("#ifdef NAME\nimport NAME;\n#endif"),
        "oneone"
    );
    tree.write("a/sub/late.h", "");
    assert_eq!(scan("import x;"), "late x");
    tree.remove("a/sub/late.h");
    assert_eq!(scan("import x;"), "x");
    let time = tree.modified("b/h.h");
    tree.write("b/h.h", tree.read("b/h.h").replace("NAME one", "x    two")).set_modified("b/h.h", time);
    assert_eq!(scan("import x;"), "two");
    tree.write("a/h.h", "#define x three");
    assert_eq!(scan("import x;"), "three");
}

#[test]
fn a_header_unit_that_a_macro_names_stays_in_the_depfile() {
    let tree = Tree::of_sources(&[
        ("main.cpp", "#include <a.h>\n#define NAME <unit.h>\nimport NAME;"),
        ("inc/a.h", ""),
        ("inc/unit.h", ""),
    ]);
    let_settle();
    for _ in 0..3 {
        tree.run("-format=make -- clang++-22 -std=c++20 -Iinc main.cpp").ok().says("unit.h");
    }
}

fn journal_size(tree: &Tree) -> u64 {
    cached(tree, "headers")[0].metadata().unwrap().len()
}

#[test]
fn a_header_that_had_nothing_to_do_acts_again_when_a_macro_changes() {
    let version = "#define KNOWN 1\n#ifdef WANT\n#define GOT 1\n#endif\n#undef WANT\n";
    let tree = Tree::of_sources(&[("version.h", version)]);
    let thrice = "#include \"version.h\"\n".repeat(3);
    let_settle();

    // Each run has a preamble of its own. The first stores the segments, and the later ones replay them.
    for run in 0..3 {
        let text = format!(
            "#define RUN{run}\n{thrice}#if GOT\nimport early;\n#endif\n#define WANT\n{thrice}#undef KNOWN\n{thrice}\
             #if GOT && KNOWN && !defined WANT\nimport right;\n#endif\n"
        );
        let run = tree.write("main.cpp", text).run("scan -- g++ -std=c++20 main.cpp").ok();
        assert!(!run.says("\"right\"").stdout.contains("early"));
    }
}

#[test]
fn headers_in_another_order_add_next_to_nothing() {
    let tree = Tree::new();
    let scan = |first: &str, second: &str| {
        tree.write(
            "main.cpp",
            format!("#define {first}_first\n#include <{first}>\n#include <{second}>\nimport m;"),
        );
        let read = |mode| {
            tree.run_with(&[("MODSCAN_CACHE", mode)], "-format=make -- clang++-22 -std=c++20 main.cpp")
                .ok()
                .stdout
        };
        assert_eq!(read("all"), read("toolchain"));
        journal_size(&tree)
    };
    let sizes = [(); 3].map(|()| scan("vector", "iostream"));
    assert!(sizes[0] < sizes[1] && sizes[1] == sizes[2], "{sizes:?}");
    assert!(scan("iostream", "vector") - sizes[2] < 20_000);
}

#[cfg(unix)]
#[test]
fn links_that_come_to_lead_elsewhere_are_seen() {
    let tree = Tree::of_sources(&[
        ("main.cpp", "#include <h.h>\n#include <link/../g.h>"),
        ("b/h.h", "import old;"),
        ("one/g.h", "import one;"),
        ("two/g.h", "import two;"),
    ]);
    let scan = |change: &str| {
        tree.sh(change);
        let_settle();
        let all = [(); 3].map(|()| tree.requires("g++ -Ia -Ib").join(" "));
        assert!(all.iter().all(|scan| *scan == all[0]), "{all:?}");
        all[0].clone()
    };
    assert_eq!(scan("mkdir a far one/sub two/sub; ln -s ../one/sub a/link"), "old one");
    assert_eq!(scan("ln -sfn ../two/sub a/link"), "old two");
    assert_eq!(scan("ln -s ../far/h.h a/h.h"), "old two");
    assert_eq!(scan("echo 'import neo;' > far/h.h"), "neo two");
}

#[test]
fn a_kept_listing_gives_way_to_a_new_header() {
    let tree =
        Tree::of_sources(&[("a/sub/other.h", ""), ("b/sub/h.h", "import old;"), ("b/h.h", "import top;")]);
    let misses: String = (0..5).map(|n| format!("#include <n{n}.h>\n#include <sub/n{n}.h>\n")).collect();
    for n in 0..5 {
        tree.write(format!("b/n{n}.h"), "").write(format!("b/sub/n{n}.h"), "");
    }
    tree.write("main.cpp", format!("{misses}#include <sub/h.h>\n#include <h.h>"));
    let scan = || {
        let at_once = tree.requires("g++ -Iabsent -Ia -Ib");
        let_settle();
        assert_eq!(
            [(); 2].map(|()| tree.requires("g++ -Iabsent -Ia -Ib")),
            [at_once.clone(), at_once.clone()]
        );
        at_once.join(" ")
    };
    assert_eq!(scan(), "old top");
    tree.write("a/sub/h.h", "import neo;");
    assert_eq!(scan(), "neo top");
    tree.write("a/h.h", "import two;");
    assert_eq!(scan(), "neo two");
    tree.write("absent/sub/h.h", "import three;");
    assert_eq!(scan(), "three two");
}

#[test]
fn a_full_journal_starts_afresh() {
    let tree = warmed();
    let size = journal_size(&tree);
    fs::File::options().write(true).open(&cached(&tree, "headers")[0]).unwrap().set_len(81 << 20).unwrap();
    assert_eq!(tree.requires("clang++-22 -Ia -Ib"), ["old"]);
    assert!(journal_size(&tree) < 2 * size);
}

/// The compiler is launched in the middle of a scan when a header asks something new, so a wrapper around
/// it can shorten the journal at a moment when it is mapped and in use.
#[cfg(unix)]
#[test]
fn a_journal_that_is_shortened_during_a_scan_is_done_without() {
    for size in ["0", "-300"] {
        let tree =
            Tree::of_sources(&[("main.cpp", "#include <vector>\n#include \"h.h\""), ("h.h", "import old;")]);
        let shorten = format!("[ ! -e cut ] || truncate -s {size} \"$MODSCAN_CACHE_DIR\"/headers-*");
        tree.script("cxx", &format!("{shorten}\nexec g++ \"$@\""));
        let_settle();
        assert_eq!(tree.requires("./cxx"), ["old"]);

        let asks = "#if !__has_builtin(novel) && defined _GLIBCXX_VECTOR\nimport neo;\n#endif";
        tree.write("cut", "").write("main.cpp", format!("#include <vector>\n#include \"h.h\"\n{asks}"));
        let run = tree.scan_main("./cxx").ok();
        assert_eq!(names(&run.complains("was shortened").json()["rules"][0]["requires"]), ["old", "neo"]);
    }
}

#[test]
fn other_flags_are_asked_the_known_questions_at_once() {
    let tree = warmed();
    assert_eq!(tree.scan_main("clang++-22 -Ib -O2").ok().stderr.matches("asking").count(), 1);
}

#[test]
fn a_question_that_other_flags_refuse_does_no_harm() {
    let tree = Tree::of_sources(&[
        ("main.cpp", "#if !__has_cpp_attribute(gnu::unusual)\nimport a;\n#endif"),
        ("c.c", ""),
    ]);
    assert_eq!(tree.requires("g++"), ["a"]);
    let run = tree.run("scan --verbose -- g++ -std=c89 -x c c.c").ok();
    assert_eq!(run.stderr.matches("asking").count(), 1, "{}", run.stderr);
}

#[test]
fn the_environment_counts() {
    let tree =
        Tree::of_sources(&[("main.cpp", "#include <h.h>"), ("a/h.h", "import a;"), ("b/h.h", "import b;")]);
    for variable in ["CPATH", "CPLUS_INCLUDE_PATH"] {
        for folder in ["a", "b"] {
            let run = tree.run_with(&[(variable, folder)], "scan -- g++ -std=c++20 main.cpp").ok();
            assert_eq!(names(&run.json()["rules"][0]["requires"]), [folder]);
        }
    }
    let later =
        || tree.run_with(&[("CPLUS_INCLUDE_PATH", "later:a")], "scan -- g++ -std=c++20 main.cpp").ok().stdout;
    assert!(later().contains("\"a\""));
    tree.write("later/h.h", "import c;");
    assert!(later().contains("\"c\""));
}

#[cfg(unix)]
#[test]
fn a_preamble_does_not_outlive_the_macros_of_its_compiler() {
    let source = "#if __clang_major__ == 19\n#include \"a.h\"\n#else\n#include \"b.h\"\n#endif\nimport m;";
    let tree = Tree::of_sources(&[("src/main.cpp", source), ("src/a.h", ""), ("src/b.h", "")]);
    for (version, header) in [("19", "a.h"), ("22", "b.h")] {
        tree.script("cxx", &format!("exec clang++-{version} \"$@\""));
        let_settle();
        for _ in 0..3 {
            tree.run("scan -- ./cxx -std=c++20 -c src/main.cpp -MMD -MF main.d").ok();
            assert!(tree.read("main.d").trim_end().ends_with(header), "{}", tree.read("main.d"));
        }
    }
}

#[cfg(unix)]
#[test]
fn a_replaced_compiler_is_asked_again() {
    let tree =
        Tree::of_sources(&[("main.cpp", "#define N(x) v##x\n#define V(x) N(x)\nimport V(__clang_major__);")]);
    for version in ["19", "22"] {
        tree.script("cxx", &format!("exec clang++-{version} \"$@\""));
        assert_eq!(tree.requires("./cxx"), [format!("v{version}")]);
    }
}

#[test]
fn a_damaged_cache_is_done_without() {
    let tree = warmed();
    let scan = || (tree.scan_main("clang++-22 -Ia -Ib -MD -MF d").ok().stdout, tree.read("d"));
    let expected = scan();
    let paths = ["compiler", "headers", "questions"].map(|kind| cached(&tree, kind).remove(0));
    let whole = paths.map(|path| (fs::read(&path).unwrap(), path));
    for round in 0..48 {
        for (bytes, path) in &whole {
            // Most of a journal is empty slots, so the damage goes where there is something.
            let used: Vec<usize> = (0..bytes.len()).filter(|&at| bytes[at] != 0).collect();
            let (mut bytes, at) = (bytes.clone(), used[used.len() * (round / 3) / 16]);
            match round % 3 {
                0 => bytes.truncate(at),
                1 => bytes[at] ^= 1,
                _ => used.iter().skip(round).step_by(61).for_each(|&at| bytes[at] ^= 0x10),
            }
            fs::write(path, bytes).unwrap();
        }
        assert_eq!([scan(), scan()], [expected.clone(), expected.clone()]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_cache_that_cannot_be_written_is_done_without() {
    let tree = Tree::of_sources(&[("main.cpp", "#include <vector>\nimport a;")]);
    let line = "scan -- g++ -std=c++20 main.cpp";
    // Not even root can write under /sys.
    for folder in ["/sys/kernel", "main.cpp/cache"] {
        assert_eq!(tree.run_with(&[("MODSCAN_CACHE_DIR", folder)], line).ok().says("\"a\"").stderr, "");
    }
    // As on a full disk, files can be made but writes fail part-way.
    let full = Run::of(tree.command("sh").args([
        "-c",
        &format!("trap '' XFSZ; ulimit -f 1; exec \"$0\" {line}"),
        MODSCAN,
    ]))
    .ok();
    assert_eq!(full.stdout, tree.run(line).ok().stdout);
    assert!(cached(&tree, ".modscan").is_empty());
}

#[test]
fn thirty_two_scans_at_once_on_an_empty_cache() {
    let tree = Tree::new();
    let headers = ["vector", "string", "map", "memory"];
    let scan = |n: usize| {
        let source = format!(
            "#include <{}>\n#if __has_builtin(__builtin_trap) && !__has_builtin(x{n})\nimport m{n};\n#endif",
            headers[n % 4]
        );
        tree.write(format!("{n}.cpp"), source)
            .run(&format!("scan -- g++ -std=c++20 {n}.cpp"))
            .ok()
            .says(&format!("\"m{n}\""));
    };
    std::thread::scope(|scope| (0..32).for_each(|n| drop(scope.spawn(move || scan(n)))));
    (0..32).for_each(scan);
}

#[test]
fn the_cache_stays_within_its_limit_and_deletes_only_its_own() {
    let tree = Tree::of_sources(&[("main.cpp", "")]);
    fs::create_dir(&tree.cache).unwrap();
    for name in (0..200).map(|n| format!("headers-{n}.modscan")).chain(["other".to_owned()]) {
        fs::File::create(tree.cache.join(name)).unwrap().set_len(1 << 20).unwrap();
    }
    tree.requires(CLANG);
    assert!((50..=128).contains(&cached(&tree, "headers").len()) && tree.cache.join("other").exists());
}

fn includes(from: usize) -> BoxedStrategy<String> {
    let lines = (from..7, 0..4).prop_map(|(n, form)| match form {
        _ if n == 6 => "#if __has_include(<only_in_b.h>) && __has_builtin(__builtin_trap)\n#include <only_in_b.h>\n#endif\n".to_owned(),
        0 => format!("#include \"h{n}.h\"\n"),
        1 => format!("#undef H\n#define H <h{n}.h>\n#include H\n"),
        _ => format!("#include <h{n}.h>\n"),
    });
    lines.boxed()
}

fn header(n: usize) -> impl Strategy<Value = String> {
    (program(includes(n + 1)), 0..4).prop_map(move |(body, form)| match form {
        0 => format!("#pragma once\n{body}"),
        1 => format!("#ifndef G{n}\n#define G{n}\n{body}#endif\n"),
        _ => body.replace("__LINE__", "7"),
    })
}

proptest! {
    #![proptest_config(seeded(12))]

    /// A scan of one file replays nothing, so without the cache it is the plain evaluation.
    #[test]
    fn replay_the_cache_and_threads_agree_with_a_plain_evaluation(
        headers in [header(0), header(1), header(2), header(3), header(4), header(5)],
        shadow in header(3),
        units in proptest::collection::vec((program(includes(0)), "(-DA=[01] )?(-DB=2 )?(-Ib )?-Ia"), 30),
    ) {
        let tree = Tree::of_sources(&[("b/h3.h", &format!("{shadow}#include_next <h3.h>\n")), ("b/only_in_b.h", "#undef C\nimport b;")]);
        for (n, text) in headers.iter().enumerate() {
            tree.write(format!("a/h{n}.h"), text);
        }
        let line = |(n, (text, flags)): (usize, &(String, String))| {
            tree.write(format!("{n}.cpp"), format!("{text}#include <h0.h>\n#include <h3.h>\n"));
            format!("g++ -std=c++20 {flags} {n}.cpp")
        };
        let lines: Vec<String> = units.iter().enumerate().map(line).collect();
        let_settle();
        let one_by_one = |mode: &str, format: &str| -> Vec<String> {
            let scan = |(n, line)| tree.run_with(&[("MODSCAN_CACHE", mode)], &format!("{format} -- {line} -o {n}.o")).ok().stdout;
            lines.iter().enumerate().map(scan).collect()
        };
        let imports = |text: &str| -> Vec<Vec<String>> {
            let json: serde_json::Value = serde_json::from_str(text).unwrap();
            json["rules"].as_array().unwrap().iter().map(|rule| names(&rule["requires"])).collect()
        };
        let (plain_files, plain_rules) = (one_by_one("toolchain", "-format=make"), one_by_one("toolchain", "scan"));
        assert_eq!((&one_by_one("all", "-format=make"), &one_by_one("all", "scan")), (&plain_files, &plain_rules));
        assert_eq!(one_by_one("all", "-format=make"), plain_files);
        tree.database(&lines);
        for jobs in [1, 3] {
            assert_eq!(tree.run(&format!("-j {jobs} -compilation-database compile_commands.json")).ok().stdout, plain_files.concat());
            assert_eq!(imports(&tree.run(&format!("scan -j {jobs} -p .")).ok().stdout), plain_rules.iter().flat_map(|text| imports(text)).collect::<Vec<_>>());
        }
    }
}
