//! How often the compiler is launched from an empty cache. Saving a launch must never change an answer.

use serde_json::json;

use crate::support::cxx::names;
use crate::support::{Run, Tree};

fn scan_uncached(tree: &Tree, input: &str) -> Run {
    tree.run_with(&[("MODSCAN_CACHE", "off")], &format!("scan --verbose {input}")).ok()
}

fn launches(run: &Run) -> usize {
    run.stderr.matches("asking").count()
}

/// Scans `main.cpp` once with each set of flags, in one database.
fn scan_with_each(tree: &Tree, compiler: &str, flag_sets: &[&str]) -> Run {
    let entry = |(index, flags)| {
        let command = format!("{compiler} {flags} -c main.cpp -o {index}.o");
        json!({"directory": tree.path("."), "file": "main.cpp", "command": command})
    };
    let entries: Vec<_> = flag_sets.iter().enumerate().map(entry).collect();
    tree.write("compile_commands.json", json!(entries).to_string());
    scan_uncached(tree, "-p .")
}

fn required(run: &Run, rule: usize) -> Vec<String> {
    names(&run.json()["rules"][rule]["requires"])
}

#[test]
fn the_standard_headers_need_one_launch() {
    let headers = "algorithm atomic chrono filesystem functional iostream memory ranges regex source_location thread variant";
    let tree = Tree::new();
    tree.write("main.cpp", headers.split(' ').map(|name| format!("#include <{name}>\n")).collect::<String>());
    for compiler in ["g++", "g++-14", "clang++-22", "clang++-22 -stdlib=libc++"] {
        let run = scan_uncached(&tree, &format!("-- {compiler} -std=c++23 main.cpp"));
        assert_eq!(launches(&run), 1, "{}", run.stderr);
    }
}

#[test]
fn the_queries_of_a_projects_own_headers_go_with_the_first_launch() {
    let config = r#"#define LIB_HAS_WARNING(flag) __has_warning(flag)
        #define LIB_HAVE_ATTRIBUTE(name, since) __has_attribute(name)
        #if LIB_HAS_WARNING("-Wcomma") && !LIB_HAS_WARNING("-Wnovel") && LIB_HAVE_ATTRIBUTE(nomerge, 11)
        #if __has_cpp_attribute(clang::nomerge) && !__has_builtin(__novel)
        #define ALL_AS_EXPECTED
        #endif
        #endif"#;
    let source = "#include <lib/config.h>\n#ifdef ALL_AS_EXPECTED\nimport expected;\n#endif";
    let tree = Tree::of_sources(&[("inc/lib/config.h", config), ("main.cpp", source)]);

    let one = scan_uncached(&tree, "-- clang++-22 -std=c++20 -Iinc main.cpp");
    assert_eq!((launches(&one), required(&one, 0)), (1, vec!["expected".to_owned()]), "{}", one.stderr);

    let many = scan_with_each(&tree, "clang++-22 -Iinc", &["-std=c++20", "-std=c++23", "-std=c++26"]);
    assert_eq!(launches(&many), 3, "{}", many.stderr);
    (0..3).for_each(|rule| assert_eq!(required(&many, rule), ["expected"]));
}

#[test]
fn a_foreseen_query_that_the_compiler_refuses_does_no_harm() {
    // `linux` is a macro in this dialect, so the compiler refuses it as the name of an attribute.
    let source = "#define LIB_HAS_ATTRIBUTE(name) 1\n\
        #if LIB_HAS_ATTRIBUTE(linux) && __has_attribute(cold)\nimport a;\n#endif";
    let tree = Tree::of_sources(&[("main.cpp", source)]);
    for compiler in ["g++ -fmodules-ts", "clang++-22"] {
        let run = scan_uncached(&tree, &format!("-- {compiler} -std=gnu++20 main.cpp"));
        assert_eq!((launches(&run), required(&run, 0)), (2, vec!["a".to_owned()]), "{}", run.stderr);
    }
}

#[test]
fn flags_that_are_overridden_cost_no_launch() {
    let tree = Tree::of_sources(&[("main.cpp", "")]);
    let plain = "-fPIC -O2 -g -pthread -std=gnu++20";
    let repeated = "-std=gnu++20 -fPIC -pthread -g -O2 -fPIC -O2 -g -pthread -std=gnu++20";
    let other_standard = &format!("-std=c++23 {plain}");

    for (compiler, flags) in [("g++-14", repeated), ("clang++-22", repeated), ("clang++-22", other_standard)]
    {
        let macros = |flags: &str| tree.tool(&format!("{compiler} {flags} -E -P -dD main.cpp")).stdout;
        assert_eq!(macros(flags), macros(plain), "{compiler} {flags}");
        assert_eq!(launches(&scan_with_each(&tree, compiler, &[plain, flags])), 1, "{compiler} {flags}");
    }
}

#[test]
fn an_earlier_standard_still_counts_for_gcc() {
    let tree = Tree::of_sources(&[("main.cpp", "#ifdef __cpp_impl_coroutine\nimport coroutines;\n#endif")]);
    let run = scan_with_each(&tree, "g++ -fmodules-ts", &["-std=c++17", "-std=c++20 -std=c++17"]);
    assert!(run.json()["rules"][0]["requires"].as_array().is_none_or(Vec::is_empty));
    assert_eq!(required(&run, 1), ["coroutines"]);
}

#[test]
fn a_query_in_the_last_source_of_a_small_project_goes_with_the_first_launch() {
    let tree = Tree::new();
    let commands: Vec<String> = (0..300).map(|n| format!("g++-14 -std=c++20 {n}.cpp")).collect();
    for n in 0..300 {
        tree.write(
            format!("{n}.cpp"),
            if n == 299 { "#if !__has_builtin(novel)\nimport a;\n#endif" } else { "" },
        );
    }
    tree.database(&commands);

    let run = scan_uncached(&tree, "-j 1 -p .");
    assert_eq!(launches(run.says("\"a\"")), 1, "{}", run.stderr);
}
