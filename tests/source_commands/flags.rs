//! The scan sees what the compilation sees, however a flag is spelled.

use crate::support::Tree;
use crate::support::cxx::names;

/// The imports in the compiler's `-E` output for `main.cpp`.
#[track_caller]
pub(super) fn preprocessed(tree: &Tree, compiler: &str) -> Vec<String> {
    let output = tree.tool(&format!("{compiler} -std=c++20 -E main.cpp")).stdout;
    output
        .lines()
        .filter_map(|line| Some(line.strip_prefix("import")?.trim_matches([' ', ';']).to_owned()))
        .collect()
}

#[track_caller]
fn scanned(tree: &Tree, compiler: &str) -> Vec<String> {
    names(&tree.scan_main(compiler).ok().json()["rules"][0]["requires"])
}

#[test]
fn every_spelling_is_the_compilers() {
    let tree = Tree::of_sources(&[
        ("main.cpp", "#if __has_include(<h.h>)\n#include <h.h>\n#endif\n#if ON\nimport on;\n#endif"),
        ("inc/h.h", "import found;"),
        ("on.h", "#define ON 1"),
    ]);
    let for_both = [
        "--include-directory=inc --define-macro ON",
        "--include-directory-after inc --imacros on.h",
        "--include-prefix=./ --include-with-prefix-before inc --include=on.h",
        "-Wp,-I,inc,-D,ON",
        "-Xpreprocessor -include -Xpreprocessor on.h",
        "--language c++ --no-warnings -DON -Xlinker -DOFF lib.a",
    ];
    let for_clang = [
        "-Xclang -isystem -Xclang inc -Xclang=-DON",
        "-Xclang -main-file-name -Xclang other.cpp -Xclang -D -Xclang ON",
        "-Xclang -internal-isystem -Xclang inc",
        "-Xarch_host -Iinc",
    ];
    tree.write("lib.a", "");
    let gcc = for_both.iter().map(|flags| format!("g++ {flags}"));
    for line in gcc.chain(for_both.iter().chain(&for_clang).map(|flags| format!("clang++-22 {flags}"))) {
        let expected = preprocessed(&tree, &line);
        assert!(!expected.is_empty(), "{line}");
        assert_eq!(scanned(&tree, &line), expected, "{line}");
    }
}

#[test]
fn an_action_does_not_spoil_the_scan() {
    let tree = Tree::of_sources(&[("main.cpp", "import a;")]);
    for flags in [
        "-Xclang -emit-module-interface",
        "-Xclang -emit-reduced-module-interface",
        "-Xclang -ast-dump=json -fsyntax-only",
        "-Xclang -plugin -Xclang absent",
        "--analyze -frewrite-includes -dM -fminimize-whitespace",
    ] {
        assert_eq!(tree.requires(&format!("clang++-22 {flags}")), ["a"], "{flags}");
    }
}

#[test]
fn the_warning_flags_that_macros_and_queries_show_are_kept() {
    let source = "#if __has_extension(c_generic_selections)\nimport extension;\n#endif\n#ifdef __DEPRECATED\nimport deprecated;\n#endif\n\
        #ifdef __cpp_runtime_arrays\nimport arrays;\n#endif";
    let tree = Tree::of_sources(&[("main.cpp", source)]);
    for compiler in ["clang++-22", "g++-14"] {
        for flags in [
            "",
            "-pedantic-errors",
            "--pedantic-errors",
            "-Wno-deprecated",
            "-pedantic -Werror -Werror=pedantic -w",
        ] {
            let line = format!("{compiler} {flags}");
            assert_eq!(tree.requires(&line), preprocessed(&tree, &line), "{line}");
        }
    }
}

#[test]
fn a_list_for_the_preprocessor_may_ask_for_a_depfile() {
    let tree =
        Tree::of_sources(&[("main.cpp", "#include <version>\n#include \"h.h\"\nimport NAME;"), ("h.h", "")]);
    assert_eq!(tree.requires("g++ -Wp,-MMD,x.d,-MP,-MT,target,-DNAME=a"), ["a"]);
    assert_eq!(tree.depfile("x.d"), [tree.real("main.cpp"), tree.real("h.h")].into());
    assert!(tree.read("x.d").starts_with("target:") && tree.read("x.d").ends_with("h.h:\n"));
}

#[test]
fn an_offloaded_unit_needs_what_any_pass_imports() {
    let source = "export module k;\n#if __SYCL_DEVICE_ONLY__ || __CUDA_ARCH__\nimport device;\n#else\nimport host;\n#endif";
    let tree = Tree::of_sources(&[("main.cpp", source)]);
    for (flags, expected) in [
        ("-fopenmp -fopenmp-targets=x86_64-pc-linux-gnu", &["host"][..]),
        ("-fsycl", &["host", "device"]),
        ("-fsycl --offload-host-only", &["host"]),
        ("-x cuda -nocudainc -nocudalib --offload-arch=sm_70 --offload-arch=sm_80", &["host", "device"]),
    ] {
        assert_eq!(scanned(&tree, &format!("clang++-22 {flags}")), expected, "{flags}");
    }
}

#[test]
fn a_source_in_shift_jis_is_decoded_by_the_compiler() {
    // The second byte of the comment's character is that of a backslash.
    let tree = Tree::new();
    tree.write("main.cpp", b"// \x95\x5c\nimport a;\n");
    assert_eq!(scanned(&tree, "g++ -finput-charset=CP932"), ["a"]);
}

#[test]
fn gcc_may_be_told_to_search_for_the_source() {
    let tree = Tree::of_sources(&[("inc/lib/m.cc", "export module m;")]);
    let run = tree.run("scan -- g++ -std=c++20 -fmodules-ts -Iinc -fsearch-include-path lib/m.cc -c").ok();
    assert_eq!(names(&run.json()["rules"][0]["provides"]), ["m"]);
}

/// Each word that a driver lists and that starts as one of the options which modscan drops.
fn idle_options(list: &str) -> Vec<&str> {
    let is_idle = |word: &&str| {
        let starts = ["-W", "-fdiagnostics-", "-fvisibility", "-ftime-report", "-ffunction-sections"];
        let is_other = [
            "-Wdeprecated",
            "-Wno-deprecated",
            "-Wpedantic",
            "-Wvla",
            "-Wno-pedantic",
            "-Wno-vla",
            "-Werror",
            "-Wfatal-errors",
        ]
        .contains(word);
        starts.iter().any(|start| word.starts_with(start))
            && !is_other
            && !word.contains(['=', ',', '<'])
            && !word.contains("larger-than")
            && !word.ends_with('-')
    };
    list.lines().filter_map(|line| line.split_whitespace().next()).filter(is_idle).collect()
}

#[test]
fn the_flags_that_are_dropped_change_no_macro_and_no_answer() {
    let source = "#define RESULT __has_extension(c_atomic) __has_feature(cxx_rtti)\nRESULT\n";
    let tree = Tree::of_sources(&[("e.cpp", source), ("main.cpp", "")]);
    for (compiler, listing) in [("clang++-22", "--autocomplete=-"), ("g++-14", "--help=warnings,c++")] {
        let list = tree.tool(&format!("{compiler} {listing}")).stdout;
        let options = idle_options(&list);
        assert!(options.len() > 100, "{compiler}");

        let output =
            |flags: &str| tree.tool(&format!("{compiler} -std=c++20 {flags} -w -E -P -dD e.cpp")).stdout;
        assert_eq!(output(&options.join(" ")), output(""), "{compiler}");
        tree.scan_main(compiler).ok();
        assert_eq!(tree.scan_main(&format!("{compiler} {}", options.join(" "))).ok().stderr, "");
    }
}
