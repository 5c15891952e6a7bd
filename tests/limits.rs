//! Each limit is refused with its cause, within a cap on memory and processor time.
#![cfg(target_os = "linux")]

use crate::support::ifc::seal;
use crate::support::{Ifc, Run, Tree};

/// The compiler is asked beforehand, since it needs more room than modscan may have.
fn capped(tree: &Tree, line: &str) -> Run {
    tree.write("warm.cpp", "").run("scan -- g++ -std=c++20 warm.cpp").ok();
    tree.try_sh(&format!("ulimit -d 700000; ulimit -t 30; exec modscan -j 2 {line}"))
}

#[test]
fn sources() {
    let doubling = |body: &str| {
        (1..60)
            .map(|n| format!("#define M{n} {}\n", body.replace('@', &format!("M{}", n - 1))))
            .collect::<String>()
    };
    let nested = |open: &str, middle: &str| format!("{}{middle}{}", open.repeat(2000), ")".repeat(2000));
    let tree = Tree::new();
    for n in 0..40 {
        tree.write(format!("{n}.h"), format!("#include \"{0}.h\"\n#include \"{0}.h\"\n", n + 1))
            .write("40.h", "");
    }
    for (source, limit) in [
        ("#include __FILE__\n".to_owned(), "includes nest deeper than the limit of 200"),
        ("#include \"0.h\"\n".to_owned(), "limit of 50,000,000"),
        (format!("{}#if M59\n#endif\n", doubling("@+@")), "limit of 8,000,000 tokens"),
        (
            format!("#define P(x) x##x\n#define D(x) P(x)\n{}#if M59\n#endif\n", doubling("D(@)")),
            "limit of 8,000,000 tokens",
        ),
        (format!("#define F(x) x\n#if {}\n#endif\n", nested("F(", "1")), "limit of 1,024"),
        (format!("#if {}\n#endif\n", nested("(", "1")), "limit of 1,024"),
        (format!("#if {}1\n#endif\n", "!-".repeat(100_000)), "limit of 1,024"),
        (format!("#if {}\n#endif\n", nested("__has_include(", "<a>")), "limit of 1,024"),
    ] {
        tree.write("main.cpp", source).database(&["g++ -std=c++20 main.cpp", "g++ -std=c++20 warm.cpp"]);
        capped(&tree, "scan -- g++ -std=c++20 main.cpp").exits(1).complains(limit);
        capped(&tree, "scan -p .").exits(1).complains(limit);
    }
    let deep = format!("{}import a;\n{}", "#if 1\n".repeat(200_000), "#endif\n".repeat(200_000));
    capped(tree.write("main.cpp", deep), "scan main.cpp").ok().says("\"a\"");
}

#[test]
fn files_of_any_size() {
    let tree = Tree::of_sources(&[("zero.cpp", "#include \"/dev/zero\"")]);
    let mut ifc = Ifc::module("m").imports(&["a"]).bytes();
    ifc[68..72].copy_from_slice(&(100u32 << 20).to_le_bytes());
    seal(&mut ifc);
    tree.write("big.ifc", ifc).write("big.cpp", "").write("compile_commands.json", "[");
    tree.sh("truncate -s 3G big.ifc big.cpp compile_commands.json");
    capped(&tree, "scan big.ifc").exits(1).complains("larger than the limit of 64 MiB");
    capped(&tree, "scan big.cpp").exits(1).complains("larger than the limit of 1 GiB");
    capped(&tree, "scan -p .").exits(2).complains("larger than the limit of 1 GiB");
    capped(&tree, "scan zero.cpp").exits(1).complains("not a regular file");
    capped(
        tree.write("deep.ddi", format!("{{\"version\": 1, \"rules\": {}", "[".repeat(100_000))),
        "scan deep.ddi",
    )
    .exits(1)
    .complains("not valid P1689");
}

#[test]
fn names_that_repeat_or_never_end() {
    let long = "x".repeat(100_000);
    let tree = Tree::of_ifcs(&[
        ("many.ifc", Ifc::module("m").imports(&vec![&*long; 20_000])),
        ("long.ifc", Ifc::module(&long.repeat(2))),
    ]);
    capped(&tree, "check")
        .exits(1)
        .says("far more data than the file holds")
        .says("longer than the limit of 128 KiB");
}

#[test]
fn a_limit_on_file_size_is_an_error_and_leaves_the_old_output() {
    let tree = Tree::of_ifcs(&[("m.ifc", Ifc::module(&"m".repeat(50_000)))]);
    tree.write("out.json", "old");
    tree.try_sh("ulimit -f 8; exec modscan scan -o out.json").exits(2).complains("out.json");
    assert_eq!(tree.read("out.json"), "old");
}

#[test]
fn a_scan_does_without_a_cache_that_may_not_grow() {
    let tree = Tree::of_sources(&[("main.cpp", "#include <vector>\nimport a;")]);
    for _ in 0..2 {
        tree.sh("ulimit -f 1; exec modscan scan -- g++ -std=c++20 -fmodules-ts -c main.cpp").says("\"a\"");
    }
}

#[test]
fn the_limits_on_nesting_hold_on_a_small_stack() {
    let source =
        format!("#define F(x) x\n#if {}1{}\nimport a;\n#endif\n", "F(".repeat(1000), ")".repeat(1000));
    let tree = Tree::of_sources(&[("main.cpp", &source)]);
    tree.run("scan -- g++ -std=c++20 main.cpp").ok();
    for line in ["scan -- g++ -std=c++20 main.cpp", "scan main.cpp", "graph main.cpp"] {
        for kib in [1024, 128] {
            tree.sh(&format!("ulimit -s {kib}; exec modscan {line}")).says("a");
        }
    }
}

#[test]
fn with_few_processes_a_scan_succeeds_or_gives_its_own_error() {
    let tree = Tree::of_sources(&[("a.cppm", "export module a;"), ("main.cpp", "import a;")]);
    tree.database(&["clang++-22 -std=c++20 a.cppm", "clang++-22 -std=c++20 main.cpp"]);
    // The limit does not bind root, and it counts all the processes of a user.
    let as_new_user = match tree.sh("id -u").stdout.trim() {
        "0" => "setpriv --reuid 64123 --regid 64123 --clear-groups",
        _ => "unshare --user",
    };
    tree.sh("cp \"$(command -v modscan)\" .; chmod 755 . ..");

    for words in ["scan -- clang++-22 -std=c++20 -c a.cppm", "check -j8 -p ."] {
        let run = |limit| {
            tree.try_sh(&format!("MODSCAN_CACHE=off {as_new_user} prlimit --nproc={limit} ./modscan {words}"))
        };
        for limit in 1..12 {
            let run = run(limit);
            assert!(matches!(run.code, Some(0..=2)), "{limit}: {run:?}");
        }
        run(60).ok();
    }
}

#[test]
fn globs_and_response_files() {
    let tree = Tree::of_sources(&[("a.cppm", "export module a;")]);
    tree.write("long.toml", format!("external = [\"{}\"]", "?".repeat(300_000)));
    capped(&tree, "check a.cppm --config long.toml")
        .exits(2)
        .complains("long.toml:1")
        .complains("limit of 4,096 bytes");
    let nested = format!("{}a{}", "{a,".repeat(800), "}".repeat(800));
    capped(&tree, &format!("scan . --exclude '{nested}'")).exits(2).complains("no valid glob");
    capped(&tree, &format!("scan . --exclude '{}'", "?".repeat(4096))).ok();

    for (text, limit) in [
        ("@self.rsp".to_owned(), "1,000 files"),
        ("-DA\n".repeat(500_000) + "@self.rsp", "1,000,000 arguments"),
        (format!("-D{} @self.rsp", "A".repeat(1 << 20)), "16 MiB"),
    ] {
        capped(tree.write("self.rsp", text), "scan -- g++ @self.rsp -c a.cppm").exits(2).complains(limit);
    }
    tree.sh("truncate -s 900M self.rsp");
    capped(&tree, "scan -- g++ @self.rsp -c a.cppm").exits(2).complains("limit of 64 MiB");
}
