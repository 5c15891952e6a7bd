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

/// A project with one of each kind of input.
fn project() -> Tree {
    let tree = Tree::of_sources(&[
        ("src/a.cppm", "module;\n#include \"table.txt\"\nexport module a;\n"),
        ("src/table.txt", "// a header by another name\n"),
        ("flags.rsp", "-DA\n"),
        ("settings.toml", "allow = []\n"),
        ("a.ddi", r#"{"version": 1, "rules": [{"primary-output": "a.o"}]}"#),
    ]);
    tree.database(&["g++ -std=c++20 -fmodules-ts @flags.rsp -x c++ src/a.cppm"]);
    tree.sh(
        "cp compile_commands.json db.json; ln -s db.json soft.json; ln db.json hard.json; ln -s src link",
    );
    tree
}

/// Every file of a tree with its content.
fn contents(tree: &Tree) -> Vec<(std::path::PathBuf, Vec<u8>)> {
    let entries = walkdir::WalkDir::new(&tree.root).sort_by_file_name().into_iter().map(Result::unwrap);
    entries.map(|entry| (entry.path().to_owned(), std::fs::read(entry.path()).unwrap_or_default())).collect()
}

#[test]
fn an_output_that_is_an_input_is_refused_under_any_name() {
    let tree = project();
    let before = contents(&tree);
    for line in [
        "scan -p db.json -o db.json",
        "scan -p db.json -o soft.json",
        "scan -p soft.json -o ./src/../db.json",
        "scan db.json -o hard.json",
        "scan -p . -o flags.rsp",
        "scan -p . -o link/table.txt",
        "scan -p . --depfile src/table.txt",
        "scan -- g++ -std=c++20 -fmodules-ts -x c++ -c src/a.cppm -MD -MF src/a.cppm",
        "-format=p1689 -compilation-database db.json -o db.json",
        "check -p . --config settings.toml -o settings.toml",
        "graph src -o src/table.txt",
        "snapshot -p db.json -o db.json",
        "collate --compiler gcc --dyndep a.ddi a.ddi",
        "ninja -p db.json -o build.ninja --link flags.rsp",
    ] {
        tree.run(line).exits(2).complains("is also an input");
        assert!(contents(&tree) == before, "{line}");
    }

    // An earlier output is no input, even in the folder that is scanned.
    for _ in 0..2 {
        tree.run("scan src -o src/out.txt --depfile src/out.d").ok();
    }
}

#[test]
fn a_file_with_a_usual_name_is_replaced_only_if_it_is_ours_or_under_force() {
    let tree = project();
    for (file, line) in [
        ("build.ninja", "ninja -p db.json -o build.ninja"),
        ("rules.ninja", "ninja -p db.json -o rules.ninja"),
        ("Makefile", "scan -p db.json --format make -o Makefile"),
        ("config.mk", "scan -p db.json -o config.mk"),
        ("out/compile_commands.json", "compdb -p db.json -o out --no-build --clang clang++-22"),
    ] {
        tree.write(file, "# by hand\n").run(line).exits(2).complains(file).complains("--force");
        assert_eq!(tree.read(file), "# by hand\n");
        tree.run(&format!("{line} --force")).ok();
        assert!(tree.read(file).contains("a.cppm"));
        tree.run(line).ok();
        tree.write(file, "").run(line).ok();
    }

    // The shell makes this of `-o src/*.cppm`, so the output is not among the inputs.
    tree.write("src/b.cppm", "export module b;\n").run("scan -o src/b.cppm src/a.cppm").exits(2);
    tree.run("scan --force -o src/b.cppm src").exits(2).complains("is also an input");
    assert_eq!(tree.read("src/b.cppm"), "export module b;\n");
}

#[test]
fn compdb_never_writes_through_the_link_to_the_build_folder() {
    let tree = project();
    tree.sh("mkdir build; mv compile_commands.json build; ln -s build/compile_commands.json .");
    let own = tree.read("build/compile_commands.json");
    let compdb = |input: &str| tree.run(&format!("compdb {input} -o . --no-build --clang clang++-22"));

    compdb("src").exits(2).complains("--force");
    compdb("-p build").exits(2).complains("--force");
    compdb("-p . --force").exits(2).complains("the project's own compile database");
    compdb("-p build --force").ok();
    compdb("-p build").ok();
    assert!(!tree.path("compile_commands.json").is_symlink());
    assert_eq!(tree.read("build/compile_commands.json"), own);

    // Another tool has since replaced our database, and the folder of our BMIs is still there.
    tree.write("compile_commands.json", &own);
    compdb("src").exits(2).complains("--force");
}

#[test]
fn setup_replaces_a_link_and_not_its_target() {
    let tree = Tree::of_sources(&[("mine", "kept\n")]);
    tree.sh("mkdir -p p/bin p/share/modscan; ln -s ../../mine p/bin/modscan");
    tree.sh("ln -s ../../../mine p/share/modscan/modscan.ninja; ln -s ../../absent p/bin/modscan.stdinfo");
    tree.run("setup --prefix p").ok();

    tree.sh("p/bin/modscan --version; test ! -e absent; grep -q rule p/share/modscan/modscan.ninja");
    assert_eq!(tree.read("mine"), "kept\n");
}

#[test]
fn no_probe_or_trial_writes_the_side_outputs_of_a_command() {
    let clang = "--coverage -gsplit-dwarf -g -fsave-optimization-record -foptimization-record-file=kept -ftime-trace=kept \
        -fproc-stat-report=kept -Xclang -stats-file=kept -Xclang -diagnostic-log-file -Xclang kept -MJ kept \
        -Xclang -dependency-dot -Xclang kept -mllvm -info-output-file=kept -mllvm -stats -save-temps -save-stats \
        -fstack-usage --serialize-diagnostics kept -Xclang -module-dependency-dir -Xclang copies";
    let gcc = "-fmodules-ts --coverage -fprofile-note=kept -gsplit-dwarf -g -fsave-optimization-record -time=kept \
        -aux-info=kept -fopt-info-all=kept -fdump-tree-original=kept -fdump-final-insns=kept -fcallgraph-info \
        -save-temps -fstack-usage -Wa,-al=kept -Wp,-MD,kept";
    for (compiler, flags) in [("clang++-22", clang), ("g++-14", gcc)] {
        let tree = Tree::of_sources(&[
            ("a.cppm", "export module a;\n"),
            ("main.cpp", "import a;\n"),
            ("inexact.cpp", "import a;\n"),
            ("kept", "of the build\n"),
        ]);
        // The flags differ, which takes a trial, and the last takes the compiler's own preprocessor.
        let start = format!("{compiler} -std=c++20 {flags}");
        tree.database(&[
            format!("{start} -x c++ a.cppm"),
            format!("{start} -O2 main.cpp"),
            format!("{start} -trigraphs inexact.cpp"),
        ]);
        let before = contents(&tree);

        tree.run("check -p . --verbose").complains("on an empty module").complains("falling back");
        tree.run("compdb -p . -o ../editor --clang clang++-22").ok();
        let changed: Vec<_> = contents(&tree).into_iter().filter(|file| !before.contains(file)).collect();
        assert!(changed.is_empty(), "{compiler}: {:?}", Vec::from_iter(changed.iter().map(|file| &file.0)));
    }
}
