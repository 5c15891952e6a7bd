//! A machine that misbehaves, and compilers that break down or print what is new to us.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use crate::support::cxx::{CLANG, GCC};
use crate::support::{MODSCAN, Run, Tree};

/// Puts a `cc1plus` into `bin` that runs `trouble` on an importer while the file `troubled` exists.
fn troubled_gcc(tree: &Tree, trouble: &str) -> String {
    let real = tree.tool("g++-14 -print-prog-name=cc1plus").stdout;
    let root = tree.root.display();
    let on_importer = format!(
        "for word; do case $word in *.cpp) if grep -qs '^import' $word; then {trouble}; fi;; esac; done"
    );
    tree.script(
        "bin/cc1plus",
        &format!("if [ -e {root}/troubled ]; then {on_importer}; fi\nexec {} \"$@\"", real.trim()),
    );
    format!("g++-14 -B{root}/bin/ -std=c++20 -fmodules-ts")
}

#[test]
fn a_compiler_that_breaks_down_in_a_trial_gives_no_verdict_and_none_is_kept() {
    for trouble in [
        "kill -KILL $$",
        "kill -SEGV $$",
        "echo 'cc1plus: out of memory allocating 8 bytes' >&2; exit 1",
        "exit 1",
    ] {
        let tree = Tree::of_sources(&[("a.cppm", "export module a;"), ("main.cpp", "import a;")]);
        let cxx = troubled_gcc(&tree, trouble);
        tree.database(&[format!("{cxx} -x c++ a.cppm"), format!("{cxx} -O2 main.cpp")]).write("troubled", "");
        assert_eq!(tree.check("-p ."), ["warning unverified"], "{trouble}");

        tree.remove("troubled");
        tree.is_quiet("-p .");
        tree.database(&[format!("{cxx} -x c++ a.cppm"), format!("{cxx} -fno-exceptions main.cpp")]);
        assert_eq!(tree.check("-p ."), ["error option-mismatch"]);
    }
}

#[test]
fn a_compiler_that_breaks_down_as_it_preprocesses_is_not_said_to_refuse_the_source() {
    let tree = Tree::of_sources(&[("main.cpp", "#if 1 +\n#endif\nimport a;"), ("troubled", "")]);
    let cxx = troubled_gcc(&tree, "kill -KILL $$");
    tree.scan_main(&cxx).exits(1).complains("gave no verdict");
    tree.remove("troubled");
    tree.scan_main(&cxx).exits(1).complains("main.cpp:1");
}

#[test]
fn directives_that_a_compiler_prints_in_a_new_way_are_not_taken_for_none() {
    for (source, lacking) in
        [("export module m;\n", "its module declaration"), ("import a;\n", "some of its imports")]
    {
        let tree = Tree::of_sources(&[("main.cpp", &format!("{source}#import \"h.h\"\n")), ("h.h", "")]);
        for (prefix, is_known) in [("__preprocessed_", true), ("__later_", false)] {
            tree.script(
                "cxx",
                &format!("{CLANG} \"$@\" | sed -E 's/^(export )?(module|import) /\\1{prefix}\\2 /'"),
            );
            let run = tree.scan_main("./cxx");
            match is_known {
                true => run.exits(0).says("logical-name"),
                false => run.exits(1).complains(lacking),
            };
        }
    }
}

#[test]
fn a_pcm_whose_imports_cannot_be_read_is_not_corrupt_and_every_command_says_so() {
    let tree = Tree::of_sources(&[
        ("src/a.cppm", "export module a;"),
        ("src/b.cppm", "export module b;\nimport a;"),
    ]);
    tree.compile("clang++-19", "a", "");
    tree.compile("clang++-19", "b", "");
    tree.run("why b a out").ok();

    // The format's version is a field of 16 bits, followed by the minor version and by Clang's own. With an earlier
    // one, the record of imports has another layout than expected, as a vendor's may.
    let mut bytes = std::fs::read(tree.path("out/b.pcm")).unwrap();
    let window =
        |bytes: &[u8], bit: usize| u64::from_le_bytes(bytes[bit / 8..][..8].try_into().unwrap()) >> (bit % 8);
    let start = (0..bytes.len() * 8 - 64)
        .find(|&bit| window(&bytes, bit) & 0xffff_0000_ffff == 19 << 32 | 31)
        .unwrap();
    let bit = start + 2;
    bytes[bit / 8] ^= 1 << (bit % 8);
    tree.write("out/b.pcm", bytes);

    for line in [
        "scan out",
        "graph out",
        "why b a out",
        "check out",
        "affected --changed src/a.cppm out",
        "inspect out/b.pcm",
    ] {
        let run = tree.run(line);
        let text = format!("{}{}", run.exits(1).stdout, run.stderr);
        assert!(
            text.contains("are unread") && !text.contains("corrupt") && !text.contains("does not import"),
            "{line}: {text}"
        );
    }
}

#[test]
fn a_search_folder_that_comes_to_exist_is_searched() {
    let source = "#if __has_include(<late.h>)\nimport with;\n#else\nimport without;\n#endif";
    for (compiler, flag, folder) in [
        (GCC, "-Btools/", "tools/include"),
        (GCC, "-isystem late", "late"),
        (CLANG, "-cxx-isystem late", "late"),
        (CLANG, "--sysroot=tools", "tools/usr/include"),
        (CLANG, "-F late", "late"),
    ] {
        let tree = Tree::of_sources(&[("main.cpp", source), ("tools/README", "")]);
        tree.script("cxx", &format!("exec {compiler} {flag} \"$@\""));
        let lines = [format!("{compiler} {flag}"), "./cxx".to_owned()];
        lines.iter().for_each(|line| assert_eq!(tree.requires(line), ["without"], "{line} {flag}"));

        tree.write(format!("{folder}/late.h"), "");
        let expected = if flag.starts_with("-F") { "without" } else { "with" };
        lines.iter().for_each(|line| assert_eq!(tree.requires(line), [expected], "{line} {flag}"));
    }
}

#[test]
fn a_response_file_within_a_wrappers_response_file_counts() {
    let tree = Tree::of_sources(&[("main.cpp", "import NAME;"), ("outer.rsp", "@inner.rsp")]);
    tree.script("cxx", &format!("exec {GCC} @outer.rsp \"$@\""));
    for name in ["first", "second"] {
        assert_eq!(tree.edit("inner.rsp", &format!("-DNAME={name}")).requires("./cxx"), [name]);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn an_argument_that_is_not_utf8_is_used_as_it_is_or_refused_by_name() {
    let tree = Tree::of_sources(&[("main.cpp", "#if __has_include(<extra.h>)\nimport with;\n#endif")]);
    let latin1 = |before: &str, after: &str| [before.as_bytes(), b"caf\xe9", after.as_bytes()].concat();
    let folder = OsStr::from_bytes(b"caf\xe9");
    tree.write(tree.path(folder).join("extra.h"), "");
    let with_variable = |name: &str, before: &str, line: &str| {
        Run::of(tree.command(MODSCAN).env(name, OsStr::from_bytes(&latin1(before, ""))).args(line.split(' ')))
    };

    tree.write("flags.rsp", latin1("-I", ""));
    tree.write(
        "compile_commands.json",
        latin1(r#"[{"directory": ".", "file": "main.cpp", "command": "g++ -I"#, r#" -c main.cpp"}]"#),
    );
    for run in [
        tree.scan_main("g++ @flags.rsp"),
        tree.run("scan -p ."),
        with_variable("CL", "/I", "scan -- clang-cl-22 /c main.cpp"),
        with_variable("CXXFLAGS", "-I", "ninja main.cpp -o build.ninja"),
    ] {
        assert_ne!(run.complains("caf\u{fffd} is not UTF-8").code, Some(0));
    }

    tree.script("cxx", &format!("exec {GCC} @flags.rsp \"$@\"")).scan_main("./cxx").ok().says("\"with\"");
    for name in ["CPATH", "CPLUS_INCLUDE_PATH"] {
        with_variable(name, "", &format!("scan -- {CLANG} -std=c++20 -c main.cpp")).ok().says("\"with\"");
    }
}

#[test]
fn a_scan_does_not_wait_for_ever_for_a_lock() {
    let tree = Tree::of_sources(&[("main.cpp", "import a;")]);
    tree.requires(GCC);
    let files = walkdir::WalkDir::new(&tree.cache).into_iter().map(|entry| entry.unwrap().into_path());
    let (locks, others): (Vec<_>, Vec<_>) =
        files.filter(|path| path.is_file()).partition(|path| path.to_str().unwrap().contains("lock"));
    others.iter().for_each(|path| std::fs::remove_file(path).unwrap());

    let held: Vec<_> = locks.iter().map(|path| std::fs::File::open(path).unwrap()).collect();
    held.iter().for_each(|file| file.lock().unwrap());
    assert!(!held.is_empty());
    assert_eq!(tree.requires(GCC), ["a"]);
}
