//! What is never cached, and what is not stored after all.

use super::{CLANG, GCC_14};
use crate::support::Tree;

#[test]
fn what_cannot_be_keyed_is_compiled_as_it_stands() {
    let tree = Tree::of_sources(&[
        ("main.cpp", "int main() {}\n"),
        ("time.cpp", "#include \"time.hpp\"\n"),
        ("time.hpp", "const char* when = __TIME__;\n"),
        ("data.cpp", "asm(\".incbin \\\"main.cpp\\\"\");\n"),
        ("odd.cpp", "#import \"time.hpp\"\n"),
    ]);
    tree.script("clever", "test -f x && exit 1\nexec g++ \"$@\"");
    tree.script("covering", "exec g++ --coverage \"$@\"");

    let cases = [
        ("g++ -c time.cpp", "time.hpp names __DATE__, __TIME__ or __TIMESTAMP__", "time.o"),
        ("g++ -DWHEN=__DATE__ -c main.cpp", "the command names the date", "main.o"),
        ("g++ -c data.cpp", "has the assembler read a file", "data.o"),
        ("g++ -w -c odd.cpp", "odd.cpp", "odd.o"),
        ("g++ -g -gsplit-dwarf -c main.cpp", "-gsplit-dwarf may write a side output", "main.dwo"),
        ("./covering -c main.cpp", "--coverage may write a side output", "main.gcno"),
        ("g++ -Wa,-adhln=main.lst -c main.cpp", "the flag -Wa,-adhln=main.lst", "main.lst"),
        ("clang++-22 -MJ main.json -c main.cpp", "the flag -MJ", "main.json"),
        ("./clever -c main.cpp", "does more than forward", "main.o"),
        ("nice g++ -c main.cpp", "nice is a wrapper of which nothing is known", "main.o"),
        ("g++ main.cpp", "has no -c", "a.out"),
    ];
    for (command, reason, output) in cases {
        tree.cached(command).complains("not cached: ").complains(reason);
        tree.remove(output);
    }
    tree.sh("DEPENDENCIES_OUTPUT=deps modscan compile -v -- g++ -c main.cpp; rm deps")
        .complains("DEPENDENCIES_OUTPUT is set");
    assert_eq!(tree.counts(), [0, 0, cases.len() as u64 + 1]);

    let cl = tree.install_cl();
    tree.cached(&format!("{cl} /std:c++20 /c main.cpp")).complains("does not take the flags of GCC's");
    tree.sh("modscan compile -v -- g++ -c main.cpp -o /dev/null").complains("is not a regular file");
    tree.sh("modscan compile -v -- g++ -D$(printf 'A=\\351') -c main.cpp; test -f main.o")
        .complains("not UTF-8");
    tree.sh("echo '-o piped.o' | modscan compile -v -- clang++-22 @/dev/stdin -c main.cpp; test -f piped.o")
        .complains("the response file /dev/stdin is not a regular file");
    tree.sh("MODSCAN_CACHE=off modscan compile -v -- g++ -c main.cpp").complains("the cache is off");
}

#[test]
fn the_harmless_twins_are_cached() {
    let tree = Tree::of_sources(&[("main.cpp", "// Not __TIME__, nor .incbin.\nint main() {}\n")]);
    tree.script("forwarding", "exec g++ -O2 \"$@\"");
    for command in ["g++ -c main.cpp", "./forwarding -c main.cpp", "g++ -Wa,--noexecstack -c main.cpp"] {
        tree.misses(command).hits(command);
    }
    tree.sh("modscan compile -- env A=1 g++ -c main.cpp");
    assert_eq!(tree.counts(), [4, 3, 0]);
}

#[test]
fn a_failure_is_passed_on_and_never_stored() {
    for cxx in [CLANG, GCC_14] {
        let tree = Tree::of_sources(&[
            ("main.cpp", "int a = b;\n"),
            ("lost.cpp", "#include <absent>\n"),
            ("fine.cpp", ""),
        ]);
        for unit in ["main.cpp", "main.cpp", "lost.cpp", "fine.cpp -o absent/fine.o"] {
            let real = tree.try_sh(&format!("{cxx} -pipe -c {unit}"));
            let cached = tree.try_sh(&format!("modscan compile -- {cxx} -pipe -c {unit}"));
            // With `-pipe`, GCC's code depends on whether its assembler or its compiler ends first.
            assert!(cached.code == real.code || (unit.contains("absent/") && cached.code > Some(0)));
            assert_eq!(cached.stderr, real.stderr);
        }
        assert_eq!(tree.run("compile --stats --format json").json()["bytes"], 0);
    }

    let tree = Tree::new();
    tree.script("cxx", "test 1 && exit 42").try_sh("modscan compile -- ./cxx -c a.cpp").exits(42);
    tree.run("compile -- absent-compiler -c a.cpp").exits(2).complains("absent-compiler: cannot run");
}

#[test]
fn nothing_is_stored_if_an_input_changes_during_the_compilation() {
    // The assembler runs after the source has been read, and acts as a person who saves a file just then.
    for (edit, reason) in [
        ("echo 'int b;' > late/h.hpp", "h.hpp"),
        ("cp late/h.hpp copy; cp copy late/h.hpp", "h.hpp"),
        ("touch early/option.hpp", "changed meanwhile"),
    ] {
        let tree = Tree::of_sources(&[
            ("late/h.hpp", "int a;\n"),
            ("early/.keep", ""),
            ("main.cpp", "#include <h.hpp>\n#if __has_include(<option.hpp>)\n#endif\n"),
        ]);
        tree.script("bin/as", &format!("{edit}\nexec /usr/bin/as \"$@\""));
        tree.cached("g++ -Bbin/ -Iearly -Ilate -c main.cpp")
            .complains("which is not stored")
            .complains(reason);
    }
}

#[test]
fn nothing_is_stored_if_the_compiler_read_a_file_that_the_scan_did_not() {
    // The header unit has a macro that the scan of its importer can't know of.
    let tree = Tree::of_sources(&[
        ("unit.hpp", "#ifdef BUILDING\n#define MORE\n#endif\n"),
        ("more.hpp", ""),
        ("main.cpp", "import \"unit.hpp\";\n#ifdef MORE\n#include \"more.hpp\"\n#endif\n"),
    ]);
    tree.sh(&format!("{GCC_14} -DBUILDING -x c++-header unit.hpp"));
    tree.cached(&format!("{GCC_14} -c main.cpp"))
        .complains("the compiler read more.hpp, which the key lacks");
}
