//! Header search against the compilers' `-E`: quoted and angled includes, `#include_next`, `#pragma once`
//! and system headers, with flags that come from the command or from a wrapper.

use std::collections::BTreeSet;

use proptest::prelude::*;

use crate::platforms::MACOS;
use crate::support::cxx::names;
use crate::support::{Tree, seeded};

/// The directories that may each hold a header of every name. `.` is that of the source.
const DIRS: [&str; 5] = [".", "q", "a", "b", "s"];
const NAMES: usize = 3;

fn directive() -> impl Strategy<Value = String> {
    let name = r#"<h[0-2]\.h>|"h[0-2]\.h""#;
    prop_oneof![
        4 => name.prop_map(|name| format!("#include {name}\n")),
        3 => name.prop_map(|name| format!("#include_next {name}\n")),
        1 => name.prop_map(|name| format!("#undef H\n#define H {name}\n#include H\n")),
        1 => "#include \"\\.\\./[qabs]/only\\.h\"\n",
        1 => "#pragma GCC system_header\n",
    ]
}

fn directives() -> impl Strategy<Value = String> {
    proptest::collection::vec(directive(), 1..4).prop_map(|lines| lines.concat())
}

/// The modules in preprocessed text, each once and in order.
fn imports_in(text: &str) -> Vec<String> {
    let mut seen = BTreeSet::new();
    let names = text.lines().filter_map(|line| line.trim().strip_prefix("import ")?.strip_suffix(';'));
    names.filter(|&name| seen.insert(name)).map(str::to_owned).collect()
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn generated_includes_read_what_the_compilers_do(
        headers in proptest::collection::vec(proptest::option::weighted(0.7, (directives(), any::<bool>())), DIRS.len() * NAMES),
        main in "(#include (<h[0-2]\\.h>|\"h[0-2]\\.h\")\n){3}",
        added in "(-I[ab] |-iquote [qa] |-isystem [sb] |-include z/h1\\.h |-include h1\\.h ){1,2}",
        own in "(-I[abs.] |-iquote [qab] |-isystem [sb] ){2,4}",
    ) {
        // Every header imports a module of its own, so the order of the imports shows each lookup.
        let tree = Tree::of_sources(&[("main.cpp", &main)]);
        for (index, header) in headers.iter().enumerate() {
            let Some((body, has_once)) = header else { continue };
            let dir = DIRS[index / NAMES];
            let body = format!("import m{index};\n{}", if dir == "." { body.replace("../", "") } else { body.clone() });
            let text = match has_once {
                true => format!("#pragma once\n{body}"),
                false => format!("#ifndef G{index}\n#define G{index}\n{body}#endif\n"),
            };
            tree.write(format!("{dir}/h{}.h", index % NAMES), text);
        }
        for dir in &DIRS[1..] {
            tree.write(format!("{dir}/only.h"), format!("#pragma once\nimport only_{dir};\n#include_next <h0.h>\n"));
        }
        // The last directory ends every search.
        for name in 0..NAMES {
            tree.write(format!("z/h{name}.h"), format!("import last{name};\n"));
        }

        for compiler in ["clang++-22", "g++", "g++-14"] {
            let wrapper = format!("./wrapped-{compiler}");
            tree.script(&wrapper, &format!("exec {compiler} {added} \"$@\""));
            for start in [format!("{compiler} {added}"), wrapper] {
                let line = format!("{start} {own} -idirafter z -std=c++20 -w main.cpp -MMD");
                let expected = imports_in(&tree.tool(&format!("{line} -MF theirs.d -E -P")).stdout);
                let run = tree.run(&format!("scan --verbose -- {line} -MF ours.d")).ok();
                // A header that a wrapper forces may be findable only with the unit's own flags.
                let may_fall_back = start.starts_with("./") && added.contains("-include h1");
                assert!(may_fall_back || !run.stderr.contains("falling back"), "{}", run.stderr);
                assert_eq!(names(&run.json()["rules"][0]["requires"]), expected, "{line}");

                // GCC leaves out a user's header that a system header happened to include first.
                let [ours, theirs] = ["ours.d", "theirs.d"].map(|path| tree.depfile(path));
                assert!(ours == theirs || (compiler.starts_with("g++") && ours.is_superset(&theirs)), "{line}\n{ours:?}\n{theirs:?}");
            }
        }
    }
}

/// Where `<K/h0.h>` and its kin may lie, for a macOS target with a made-up SDK.
const MACOS_DIRS: [&str; 7] = [
    "a/K",
    "f/K.framework/Headers",
    "f/K.framework/PrivateHeaders",
    "g/K.framework/Headers",
    "sdk/usr/include/K",
    "sdk/System/Library/Frameworks/K.framework/Headers",
    "sdk/Library/Frameworks/K.framework/Headers",
];

fn framework_directives() -> impl Strategy<Value = String> {
    let directive = (r#"<K/h[0-2]\.h>|"(K/)?h[0-2]\.h""#, "(_next)?")
        .prop_map(|(name, next)| format!("#if __has_include{next}({name})\n#include{next} {name}\n#endif\n"));
    proptest::collection::vec(directive, 1..4).prop_map(|lines| lines.concat())
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn generated_frameworks_are_searched_as_clang_does(
        headers in proptest::collection::vec(proptest::option::weighted(0.35, framework_directives()), MACOS_DIRS.len() * NAMES),
        added in "(-Fg |-iframework f |-Ia ){0,1}",
        own in "(-I[af] |-F[fga] |-iframework [fg] |-isystem a ){0,4}",
    ) {
        let main: String = (0..NAMES).map(|name| format!("#if __has_include(<K/h{name}.h>)\n#include <K/h{name}.h>\n#endif\n")).collect();
        let tree = Tree::of_sources(&[("main.cpp", &main), ("sdk/README", "")]);
        for (index, body) in headers.iter().enumerate() {
            let Some(body) = body else { continue };
            let text = format!("#ifndef G{index}\n#define G{index}\nimport m{index};\n{body}#endif\n");
            tree.write(format!("{}/h{}.h", MACOS_DIRS[index / NAMES], index % NAMES), text);
        }

        tree.script("wrapped", &format!("exec {MACOS} {added} \"$@\""));
        for start in [format!("{MACOS} {added}"), "./wrapped".to_owned()] {
            let line = format!("{start} {own} -w -MD");
            let expected = imports_in(&tree.tool(&format!("{line} -std=c++20 main.cpp -MF theirs.d -E -P")).stdout);
            assert_eq!(tree.requires(&format!("{line} -MF ours.d")), expected, "{line}");
            assert_eq!(tree.depfile("ours.d"), tree.depfile("theirs.d"), "{line}");
        }
    }
}

#[test]
fn clang_lists_a_users_file_that_a_system_header_asks_about() {
    let tree = Tree::of_sources(&[
        ("main.cpp", "#include <system.h>"),
        (
            "system/system.h",
            "#if __has_include(<mine.h>) && __has_include(<theirs.h>) && __has_include(\"theirs.h\")\n#endif",
        ),
        ("system/theirs.h", ""),
        ("inc/mine.h", ""),
    ]);
    let line = "clang++-22 -std=c++20 -isystem system -Iinc main.cpp -MMD";
    tree.tool(&format!("{line} -MF theirs.d -E"));
    tree.run(&format!("scan -- {line} -MF ours.d")).ok();
    assert!(tree.depfile("ours.d").contains(&tree.real("inc/mine.h")));
    assert_eq!(tree.depfile("ours.d"), tree.depfile("theirs.d"));
}

#[test]
fn a_directory_that_is_named_twice_is_searched_as_often_as_the_compiler_does() {
    let tree = Tree::of_sources(&[
        ("main.cpp", "#include \"h.h\""),
        ("a/h.h", "#ifdef SEEN\nimport again;\n#endif\n#define SEEN\n#include_next <h.h>"),
        ("z/h.h", "import last;"),
    ]);
    for flags in
        ["-iquote a -Ia", "-iquote a -iquote a -Ia", "-iquote a -iquote absent -Ia", "-iquote a -isystem a"]
    {
        for compiler in ["clang++-22", "g++-14"] {
            let line = format!("{compiler} {flags} -idirafter z");
            let expected = imports_in(&tree.tool(&format!("{line} -std=c++20 -E -P main.cpp")).stdout);
            assert_eq!(tree.requires(&line), expected, "{line}");
        }
    }
}

#[test]
fn gcc_alone_takes_a_copy_of_a_once_header_for_the_same_file() {
    let tree = Tree::of_sources(&[
        ("a/o.h", "#pragma once\n#ifdef SEEN\nimport again;\n#endif\n#define SEEN\n"),
        ("main.cpp", "#include \"a/o.h\"\n#include \"b/o.h\"\n"),
    ]);
    for (change, is_copy) in [
        ("cp -rp a b", true),
        ("touch -d yesterday b/o.h", false),
        ("sed -i s/again/other/ b/o.h; touch -r a/o.h b/o.h", false),
    ] {
        tree.sh(change);
        for compiler in ["clang++-22", "g++", "g++-14"] {
            let expected = imports_in(&tree.tool(&format!("{compiler} -std=c++20 -E -P main.cpp")).stdout);
            assert_eq!(expected.is_empty(), is_copy && compiler != "clang++-22");
            assert_eq!(tree.requires(compiler), expected);
        }
    }
}

#[test]
fn a_depfile_without_system_headers_has_the_compilers_files() {
    let tree = Tree::of_sources(&[
        ("system.h", "#include <by_system.h>"),
        ("beside.h", ""),
        ("inc/by_system.h", ""),
        ("inc/marked.h", "#include <before.h>\n#pragma GCC system_header\n#include <after.h>"),
        ("inc/before.h", ""),
        ("inc/after.h", ""),
    ]);
    // The second source is left to the compiler's preprocessor.
    for start in ["", "#if __COUNTER__\n#endif\n"] {
        tree.write(
            "main.cpp",
            format!(
                "{start}#include <system.h>\n#include \"beside.h\"\n#include <marked.h>\n#include <cstddef>"
            ),
        );
        for compiler in ["clang++-22", "g++-14"] {
            let line = format!("{compiler} -std=c++20 -isystem . -Iinc main.cpp -MMD");
            tree.tool(&format!("{line} -MF theirs.d -E"));
            tree.run(&format!("scan -- {line} -MF ours.d")).ok();
            assert_eq!(tree.depfile("ours.d"), tree.depfile("theirs.d"), "{line}");
        }
    }
}
