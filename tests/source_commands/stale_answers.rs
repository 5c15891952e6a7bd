//! Wrappers and configuration files, and the changes after which a compiler's cached answers are stale.

use std::os::unix::fs::symlink;

use super::flags::preprocessed;
use crate::support::Tree;
use crate::support::cxx::names;

const VERSION: &str = "#define N(x) v##x\n#define V(x) N(x)\nimport V(__clang_major__);";

/// What `main.cpp` imports, and whether the compiler was launched to find out.
#[track_caller]
fn scan(tree: &Tree, variables: &[(&str, &str)], compiler: &str) -> (String, bool) {
    let run = tree.run_with(variables, &format!("scan --verbose -- {compiler} -std=c++20 main.cpp")).ok();
    (names(&run.json()["rules"][0]["requires"]).join(" "), run.stderr.contains("asking"))
}

fn program(tree: &Tree, name: &str) -> String {
    tree.sh(&format!("command -v {name}")).stdout.trim().to_owned()
}

#[test]
fn the_compiler_behind_a_link_of_ccache_may_be_switched() {
    let tree = Tree::of_sources(&[("main.cpp", VERSION), ("links/x", ""), ("bin/x", "")]);
    symlink(program(&tree, "ccache"), tree.path("links/c++")).unwrap();
    let path = format!("{0}/links:{0}/bin:{1}", tree.root.display(), std::env::var("PATH").unwrap());
    let variables = [("PATH", &*path), ("CCACHE_DIR", "ccache")];

    for version in ["19", "22"] {
        tree.sh(&format!("ln -sf {} bin/c++", program(&tree, &format!("clang++-{version}"))));
        assert_eq!(scan(&tree, &variables, "c++"), (format!("v{version}"), true));
        assert_eq!(scan(&tree, &variables, "c++"), (format!("v{version}"), false));
    }
}

#[test]
fn a_script_that_only_forwards_is_cached_by_what_it_expands_to() {
    let tree = Tree::of_sources(&[("main.cpp", VERSION)]);
    tree.script("cxx", "exec \"${REAL:-clang++-19}\" \"$@\"");
    assert_eq!(scan(&tree, &[], "./cxx"), ("v19".into(), true));
    assert_eq!(scan(&tree, &[("REAL", "clang++-22")], "./cxx"), ("v22".into(), true));
    assert_eq!(scan(&tree, &[("OTHER", "1")], "./cxx"), ("v19".into(), false));
}

#[test]
fn any_other_wrapper_is_asked_in_every_run() {
    let tree = Tree::of_sources(&[("main.cpp", "#include \"h.h\""), ("h.h", VERSION)]);
    tree.script("script", "exec $(cat choice) \"$@\"");
    // `env` stands for a compiled wrapper.
    for compiler in ["./script", "env ./script"] {
        for version in ["19", "19", "19", "22"] {
            tree.write("choice", format!("clang++-{version}"));
            assert_eq!(scan(&tree, &[], compiler), (format!("v{version}"), true));
        }
    }
}

#[test]
fn a_configuration_file_may_appear_and_what_it_includes_may_change() {
    let tree = Tree::of_sources(&[("main.cpp", "import NAME;"), ("etc/inner", "-DNAME=first")]);
    let compiler = "clang++-22 --config-user-dir=etc";
    assert_eq!(scan(&tree, &[], compiler).0, "NAME");
    tree.write("etc/clang++.cfg", "@inner");
    assert_eq!(scan(&tree, &[], compiler).0, "first");
    tree.write("etc/inner", "-DNAME=second");
    assert_eq!(scan(&tree, &[], compiler), ("second".into(), true));
    assert_eq!(scan(&tree, &[], compiler), ("second".into(), false));

    assert_eq!(scan(&tree, &[], "g++ -Betc/").0, "NAME");
    tree.write("etc/specs", tree.tool("g++ -dumpspecs").stdout.replace("*cpp:\n", "*cpp:\n-DNAME=specs "));
    assert_eq!(scan(&tree, &[], "g++ -Betc/").0, "specs");
}

#[test]
fn a_missing_library_may_be_installed() {
    for (library, dir) in [("libstdc++", "12"), ("libc++", "v1")] {
        let tree = Tree::of_sources(&[
            ("main.cpp", "#include <mock>"),
            ("root/usr/lib/gcc/x86_64-linux-gnu/12/crtbegin.o", ""),
            ("root/usr/include/stdio.h", ""),
        ]);
        let compiler = format!("clang++-19 --target=x86_64-linux-gnu --sysroot=root -stdlib={library}");
        tree.scan_main(&compiler).exits(1);
        tree.write(format!("root/usr/include/c++/{dir}/mock"), "import a;");
        assert_eq!(tree.requires(&compiler), ["a"]);
    }
}

#[test]
fn added_flags_take_their_place_among_the_users() {
    let tree = Tree::of_sources(&[
        ("main.cpp", "#include \"h.h\"\nimport NAME;"),
        ("forced.h", "#ifdef NAME\nimport forced_with_name;\n#endif\n#undef LAST\n#define LAST forced"),
        ("user.h", "import LAST;"),
    ]);
    for (dir, name) in [("site", "site"), ("user", "user"), ("my late", "late")] {
        let next = "#if __has_include_next(<h.h>)\n#include_next <h.h>\n#endif";
        tree.write(format!("{dir}/h.h"), format!("import {name};\n{next}\n"));
    }

    for compiler in ["g++", "clang++-22"] {
        for (before, after) in [
            ("-Isite -DNAME=early", "'-Imy late'"),
            ("-isystem site -include forced.h", "-UNAME -DNAME=late"),
            ("-iquote site -I/usr/include", "-isystem 'my late' -include forced.h"),
            ("-iquote site -include h.h", "-idirafter absent"),
        ] {
            tree.script("cxx", &format!("exec {compiler} -w {before} \"$@\" {after}"));
            for user in ["-Iuser", "-isystem user"] {
                let line = format!("./cxx {user} -DNAME=given -include user.h");
                let mut expected = preprocessed(&tree, &line);
                let mut seen = std::collections::BTreeSet::new();
                expected.retain(|name| seen.insert(name.clone()));
                assert_eq!(
                    scan(&tree, &[], &line).0,
                    expected.join(" "),
                    "{compiler} {before} … {after}: {user}"
                );
            }
        }
    }

    tree.write("site.cfg", "-Isite -include forced.h");
    let line = "clang++-22 --config=./site.cfg -Iuser -DNAME=given";
    assert_eq!(tree.requires(line), preprocessed(&tree, line));
}

#[test]
fn of_many_scans_at_once_only_one_asks() {
    let tree = Tree::of_sources(&[("main.cpp", "#include <vector>\nimport a;")]);
    let results: Vec<(String, bool)> = std::thread::scope(|scope| {
        let scans: Vec<_> = (0..8).map(|_| scope.spawn(|| scan(&tree, &[], "clang++-22"))).collect();
        scans.into_iter().map(|scan| scan.join().unwrap()).collect()
    });
    assert!(results.iter().all(|(imports, _)| imports == "a"));
    assert_eq!(results.iter().filter(|(_, has_asked)| *has_asked).count(), 1);
}

#[cfg(target_os = "linux")]
#[test]
fn answers_for_the_native_processor_are_cached_with_its_description() {
    let tree = Tree::of_sources(&[("main.cpp", "import a;")]);
    assert!(scan(&tree, &[], "g++ -march=native").1);
    assert!(!scan(&tree, &[], "g++ -march=native").1);

    let model = tree.sh("grep -m1 -E '^(flags|Features)' /proc/cpuinfo | cut -d: -f2").stdout;
    let files =
        std::fs::read_dir(&tree.cache).unwrap().map(|entry| std::fs::read(entry.unwrap().path()).unwrap());
    assert!(files.into_iter().any(|bytes| String::from_utf8_lossy(&bytes).contains(model.trim())));
}
