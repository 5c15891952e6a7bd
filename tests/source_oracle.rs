//! The scanner against the compilers' own preprocessors.

#[cfg(unix)]
mod includes;

use std::collections::BTreeSet;

use proptest::prelude::*;

use crate::support::cxx::{CLANG, GCC, names};
use crate::support::programs::{expression, program};
use crate::support::{Run, Tree, seeded};

const COMPILERS: [&str; 4] = ["clang++-22", "clang++-22 -stdlib=libc++", "g++", "g++-14"];

/// The depfile must have what `-H` shows, and beyond that only what the compiler's own depfile has
/// or `__has_include` found.
fn assert_same_headers(tree: &Tree, compiler: &str, source: &str) {
    let line = format!("{compiler} -std=c++23 -w -x c++ {source}");
    let shown = tree.tool(&format!("{line} -E -H -o /dev/null -MD -MF theirs.d")).stderr;
    let shown = shown
        .lines()
        .filter(|line| line.starts_with('.'))
        .map(|line| tree.real(line.split_once(' ').unwrap().1));
    let shown: BTreeSet<_> = shown.collect();
    let run = tree.run(&format!("scan --verbose --depfile ours.d -- {line}")).ok();
    assert!(!run.stderr.contains("falling back"), "{}", run.stderr);
    let ours = tree.depfile("ours.d");
    assert!(shown.len() > 100 && ours.is_superset(&shown), "{line}: {:?}", shown.difference(&ours));
    let extra: Vec<_> = ours.difference(&tree.depfile("theirs.d")).cloned().collect();
    // GCC leaves out what `__has_include` found, though deleting it can change the answer.
    let is_gccs_own = |path: &str| path.contains("/include/c++/") || path.contains("/lib/gcc/");
    let was_only_sought =
        |path: &std::path::PathBuf| compiler.starts_with("g++") && is_gccs_own(path.to_str().unwrap());
    assert!(extra.iter().all(was_only_sought), "{line}: {extra:?}");
}

fn including(headers: &str) -> Tree {
    let lines = headers
        .split_whitespace()
        .map(|name| format!("#if __has_include(<{name}>)\n#include <{name}>\n#endif\n"));
    Tree::of_sources(&[("main.cpp", &lines.collect::<String>())])
}

#[test]
fn the_whole_standard_library() {
    let listed = std::fs::read_dir("/usr/lib/llvm-22/include/c++/v1")
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let headers: BTreeSet<String> = listed
        .filter(|name| !name.starts_with('_') && !name.contains("modul") && name != "cxxabi.h")
        .collect();
    assert!(headers.len() > 100);
    let tree = including(&format!("{} spanstream stacktrace", Vec::from_iter(headers).join(" ")));
    for compiler in COMPILERS {
        assert_same_headers(&tree, compiler, "main.cpp");
    }
}

#[test]
fn the_std_module_of_libcxx() {
    assert_same_headers(&Tree::new(), COMPILERS[1], "/usr/lib/llvm-22/share/libc++/v1/std.cppm");
}

#[test]
fn boost() {
    for (headers, flags) in [
        ("boost/asio.hpp", ""),
        ("boost/spirit/include/qi.hpp boost/spirit/include/karma.hpp boost/spirit/home/x3.hpp", ""),
        (
            "boost/mpl/vector.hpp boost/mpl/map.hpp boost/mpl/transform.hpp boost/mpl/sort.hpp",
            "-DBOOST_MPL_CFG_NO_PREPROCESSED_HEADERS",
        ),
        ("boost/phoenix.hpp", "-DBOOST_PHOENIX_DONT_USE_PREPROCESSED_FILES"),
    ] {
        let tree = including(headers);
        for compiler in &COMPILERS[..3] {
            assert_same_headers(&tree, &format!("{compiler} {flags}"), "main.cpp");
        }
    }
}

/// Calls of `F(a)`, `G(a, b)` and `V(a, ...)` around the given words.
fn tokens(words: &'static str) -> impl Strategy<Value = String> {
    words.prop_recursive(3, 12, 3, |inner| {
        prop_oneof![
            (inner.clone(), inner.clone()).prop_map(|(a, b)| format!("{a} {b}")),
            ("[FV]|", inner.clone()).prop_map(|(name, a)| format!("{name}({a})")),
            ("[GV]", inner.clone(), inner).prop_map(|(name, a, b)| format!("{name}({a}, {b})")),
        ]
    })
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn generated_conditionals_take_the_compilers_branches(source in program(expression().prop_map(|test| format!("#if {test}\nimport m{};\n#endif\n", test.len())).boxed())) {
        let tree = Tree::of_sources(&[("main.cpp", &source)]);
        for compiler in [CLANG, GCC, "g++-14"] {
            let output = tree.tool(&format!("{compiler} -std=c++20 -w -E -P main.cpp")).stdout;
            let expected: BTreeSet<String> = output.split([' ', ';', '\n']).filter(|word| word.starts_with('m')).map(str::to_owned).collect();
            assert_eq!(BTreeSet::from_iter(tree.requires(compiler)), expected);
        }
    }
}

proptest! {
    #![proptest_config(seeded(250))]

    /// In a folder, a header that is imported need not exist, so its name shows a whole expansion.
    #[test]
    fn generated_macros_expand_as_the_compilers_do(
        objects in [tokens("[xyABFG1+]|x##y|"), tokens("[xyABFV1+]|")],
        f in tokens("[aaxABFG]|#a|a##x|x##a|"),
        g in tokens("[abxAFGV]|#b|a##b|a##1##b|"),
        v in tokens(r"[axBF]|\(__VA_ARGS__\)|#__VA_ARGS__|__VA_OPT__\([axA]?\)|x##__VA_OPT__\(a y\)|\(a, ##__VA_ARGS__\)|"),
        uses in proptest::collection::vec(tokens("[xyABFGV1]|"), 6),
    ) {
        let [a, b] = objects;
        let mut source = format!("#define A {a}\n#define B {b}\n#define F(a) {f}\n#define G(a, b) {g}\n#define V(a, ...) {v}\n");
        source += "#define S(...) #__VA_ARGS__\n#define X(...) S(__VA_ARGS__)\n";
        source.extend(uses.iter().enumerate().map(|(index, text)| format!("import X(n{index} {text});\n")));
        let tree = Tree::of_sources(&[("main.cpp", &source), ("plain.txt", &source.replace("import", ""))]);
        let squeezed = |text: &str| text.replace([' ', '\n'], "");
        let [clang, gcc] = ["clang++-22", "g++"].map(|compiler| Run::of(tree.command(compiler).args("-std=c++20 -w -E -P -x c++ plain.txt".split(' '))));
        let ours = tree.run("scan");
        let expansions = || names(&ours.json()["rules"][0]["requires"]).into_iter().map(|name| squeezed(&format!("\"{name}\";")));

        match [&clang, &gcc].map(|run| (run.code == Some(0)).then(|| squeezed(&run.stdout))) {
            [None, None] => assert_ne!(tree.scan_main(CLANG).code, Some(0)),
            [Some(clang), Some(gcc)] if clang == gcc => assert_eq!(expansions().collect::<String>(), clang),
            // Where the compilers disagree, we may refuse only if one of them does. A line that only a
            // compiler could expand is left out, and each other line must be as one of them has it.
            theirs if ours.code != Some(0) => assert!(theirs.contains(&None), "{source}"),
            theirs => for line in expansions() {
                assert!(theirs.iter().flatten().any(|text| text.contains(&line)), "{source}\n{line}\n{theirs:?}");
            },
        }
    }
}
