//! Every command that builds takes its providers from one resolver, and its BMIs from one runner.
#![cfg(unix)]

use proptest::prelude::*;
use serde_json::{Value, json};

use crate::support::{Tree, seeded};

const DIRS: [&str; 4] = ["app", "app/stub", "lib", "lib/deep"];

/// Several sources provide `cfg`, and each importer's command leads to one of them.
#[derive(Debug)]
struct Rivals {
    is_clang: bool,
    /// The folders that have a provider.
    providers: Vec<&'static str>,
    /// Each importer's folder, the way in which its command finds BMIs, and the providers that it names, in order.
    importers: Vec<(&'static str, usize, Vec<&'static str>)>,
}

fn rivals() -> impl Strategy<Value = Rivals> {
    (any::<bool>(), prop::sample::subsequence(DIRS.to_vec(), 2..=3).prop_shuffle()).prop_flat_map(
        |(is_clang, providers)| {
            let named = prop::sample::subsequence(providers.clone(), 1..=2).prop_shuffle();
            let importers = prop::collection::vec((prop::sample::select(DIRS.to_vec()), 0..3usize, named), 2);
            importers.prop_map(move |importers| Rivals { is_clang, providers: providers.clone(), importers })
        },
    )
}

impl Rivals {
    /// Writes the sources and the database, and returns the commands as one line for a shell.
    fn write(&self, tree: &Tree) -> String {
        let root = tree.root.display();
        let start =
            if self.is_clang { "clang++-22 -std=c++20" } else { "g++-14 -std=c++20 -fmodules-ts -x c++" };
        let bmi = |dir: &str| {
            format!("{root}/{dir}/{}", if self.is_clang { "cfg.pcm" } else { "gcm.cache/cfg.gcm" })
        };
        let mut entries = Vec::new();
        let mut add = |dir: &str, source: String, flags: String| {
            let command = format!("{start} {flags} -c {root}/{source} -o {root}/{source}.o");
            entries.push(json!({"directory": tree.path(dir), "file": tree.path(source), "command": command}));
        };

        for dir in &self.providers {
            let symbol = format!("from_{}", dir.replace('/', "_"));
            let text = format!(
                "export module cfg;\nextern \"C\" void {symbol}();\nexport inline void call() {{ {symbol}(); }}\n"
            );
            tree.write(format!("{dir}/cfg.cppm"), text);
            add(
                dir,
                format!("{dir}/cfg.cppm"),
                if self.is_clang { format!("-fmodule-output={}", bmi(dir)) } else { String::new() },
            );
        }
        for (index, (dir, way, named)) in self.importers.iter().enumerate() {
            let source = format!("{dir}/use{index}.cpp");
            tree.write(&source, "import cfg;\nvoid use() { call(); }\n");
            let each = |flag: &dyn Fn(&str) -> String| {
                named.iter().map(|dir| flag(dir)).collect::<Vec<_>>().join(" ")
            };
            match (self.is_clang, way) {
                (true, 0) => add("", source, each(&|dir| format!("-fprebuilt-module-path={dir}"))),
                (true, 1) => add("", source, each(&|dir| format!("-fmodule-file=cfg={}", bmi(dir)))),
                (true, _) => add(
                    "",
                    source,
                    format!(
                        "-fmodule-file=cfg={} -fprebuilt-module-path={}",
                        bmi(named[0]),
                        self.providers[0]
                    ),
                ),
                (false, 0) => add(named[0], source, String::new()),
                (false, _) => {
                    tree.write(
                        format!("{index}.map"),
                        each(&|dir| format!("cfg {}\n", bmi(dir))).replace("\n ", "\n"),
                    );
                    add("", source, format!("-fmodule-mapper={index}.map"));
                }
            }
        }

        tree.write("compile_commands.json", Value::from(entries.clone()).to_string());
        let line = |entry: &Value| {
            format!("cd {}; {}\n", entry["directory"].as_str().unwrap(), entry["command"].as_str().unwrap())
        };
        entries.iter().map(line).collect()
    }
}

/// The folder of the provider whose code is in an object.
fn provider_in(tree: &Tree, object: &str) -> String {
    let symbols = tree.sh(&format!("nm -u {object}")).stdout;
    symbols.split_once("from_").unwrap().1.lines().next().unwrap().replace('_', "/")
}

proptest! {
    #![proptest_config(ProptestConfig { max_shrink_iters: 0, ..seeded(12) })]
    #[test]
    fn every_command_takes_the_provider_that_the_compiler_takes(rivals in rivals()) {
        let tree = Tree::new();
        let sources: Vec<String> = rivals.importers.iter().enumerate().map(|(index, (dir, ..))| format!("{dir}/use{index}.cpp")).collect();
        let providers = |object: &dyn Fn(&str) -> String| sources.iter().map(|source| provider_in(&tree, &object(source))).collect::<Vec<_>>();
        let beside = |source: &str| format!("{source}.o");
        let clean = || tree.sh(r"find . \( -name '*.o' -o -name '*.[pg]cm' \) -delete");

        tree.sh(&rivals.write(&tree));
        let truth = providers(&beside);
        clean();

        let graph = tree.run("graph -p . --format json").ok().json();
        let fragment = tree.run("scan -p . --format make").ok().stdout;
        for (source, dir) in sources.iter().zip(&truth) {
            let path_of = |id: &Value| graph["nodes"].as_array().unwrap().iter().find(|node| node["id"] == *id).unwrap()["path"].clone();
            let edge = graph["edges"].as_array().unwrap().iter().find(|edge| path_of(&edge["from"]) == **source).unwrap();
            prop_assert_eq!(path_of(&edge["to"]), json!(format!("{dir}/cfg.cppm")));

            let rule = format!("{source}.o: \\\n  {source} \\\n");
            let prerequisites = fragment.split_once(&rule).unwrap().1.split("\n\n").next().unwrap();
            prop_assert!(prerequisites.contains(&format!("  {}/{dir}/cfg.cppm.o\n", tree.root.display())) || prerequisites.ends_with(&format!("/{dir}/cfg.cppm.o")), "{fragment}");
        }
        if rivals.is_clang {
            tree.write("modules.mk", &fragment);
            tree.write("Makefile", "include modules.mk\nall: $(MODSCAN_OBJECTS)\n$(MODSCAN_OBJECTS):\n\tclang++-22 -std=c++20 $(MODSCAN_CLANG_FLAGS) -c $< -o $@\n");
            tree.sh("make all");
            prop_assert_eq!(&providers(&beside), &truth);
            clean();
        }

        tree.sh("modscan compdb -p . -o editor --clang clang++-22");
        let editor: Value = serde_json::from_str(&tree.read("editor/compile_commands.json")).unwrap();
        for source in &sources {
            let entry = editor.as_array().unwrap().iter().find(|entry| entry["file"] == json!(tree.path(source))).unwrap();
            let words: Vec<&str> = entry["arguments"].as_array().unwrap().iter().map(|word| word.as_str().unwrap()).collect();
            tree.sh(&format!("{} -o {source}.editor", words.join(" ")));
        }
        prop_assert_eq!(&providers(&|source| format!("{source}.editor")), &truth);

        tree.sh("modscan ninja -p . -o build.ninja; ninja");
        prop_assert_eq!(&providers(&beside), &truth);
    }
}

#[test]
fn ninja_follows_a_changed_flag_to_another_provider() {
    let tree = Tree::new();
    let with = |dir| Rivals {
        is_clang: true,
        providers: vec!["app", "lib"],
        importers: vec![("app", 0, vec![dir])],
    };
    with("lib").write(&tree);
    tree.sh("modscan ninja -p . -o build.ninja");
    assert_eq!(provider_in(tree.settles("ninja"), "app/use0.cpp.o"), "lib");

    let database = tree.read("compile_commands.json");
    tree.edit("compile_commands.json", &database.replace("path=lib", "path=app"));
    assert_eq!(provider_in(tree.settles("ninja"), "app/use0.cpp.o"), "app");
    tree.sh("rm -r build.modscan");
    assert_eq!(provider_in(tree.settles("ninja"), "app/use0.cpp.o"), "app");
}

#[test]
fn the_link_takes_only_the_provider_that_is_imported() {
    let tree = Tree::of_sources(&[
        ("one.cppm", "export module u;\nexport int id() { return 1; }\n"),
        ("two.cppm", "export module u;\nexport int id() { return 2; }\n"),
        ("main.cpp", "import u;\nint main() { return id(); }\n"),
    ]);
    let flags = [
        "-fmodule-output=one.pcm one.cppm",
        "-fmodule-output=two.pcm two.cppm",
        "-fmodule-file=u=two.pcm main.cpp",
    ];
    tree.database(&flags.map(|flags| format!("clang++-22 -std=c++20 {flags}")));
    tree.try_sh("modscan ninja -p . -o build.ninja --link app; ninja; ./app").exits(2);
    assert!(tree.path("app").exists());
}

#[test]
fn of_two_compilations_of_a_source_an_importer_gets_the_one_with_its_flags() {
    let tree = Tree::of_sources(&[
        ("a.cppm", "export module a;\nexport constexpr int level = LEVEL;\n"),
        ("main.cpp", "import a;\nstatic_assert(level == LEVEL);\n"),
    ]);
    let line = |level: u32, source: &str| format!("clang++-22 -std=c++20 -DLEVEL={level} {source}");
    tree.database(&[line(1, "a.cppm"), line(2, "a.cppm"), line(2, "main.cpp"), line(1, "main.cpp")]);
    tree.sh("modscan ninja -p . -o build.ninja; ninja");
}

#[test]
fn a_module_in_gccs_own_folder_is_prebuilt_unless_its_source_has_left_the_project() {
    let tree =
        Tree::of_sources(&[("vendor/lib.cpp", "export module lib;\n"), ("app/main.cpp", "import lib;\n")]);
    tree.sh("cd app; g++-14 -std=c++20 -fmodules-ts -c ../vendor/lib.cpp");
    tree.sh("cd app; modscan ninja main.cpp -o b/build.ninja -- g++-14 -std=c++20; ninja -C b");

    tree.write("app/gone.cpp", "export module gone;\n").write("app/main.cpp", "import gone;\n");
    tree.sh("cd app; g++-14 -std=c++20 -fmodules-ts -c gone.cpp; rm gone.cpp");
    tree.try_sh("cd app; ninja -C b").exits(1).says("imports `gone`, which no scanned unit provides");
}

#[test]
fn a_header_unit_is_built_again_when_its_compiler_or_its_inputs_differ() {
    let tree = Tree::of_sources(&[
        (
            "CMakeLists.txt",
            "cmake_minimum_required(VERSION 3.28)\nproject(p CXX)\nset(CMAKE_CXX_STANDARD 20)\n\
             find_package(Modscan REQUIRED)\nmodscan_enable()\nadd_executable(app main.cpp)\n\
             target_include_directories(app PRIVATE site defaults)\nmodscan_header_units(app HEADERS table.hpp)\n",
        ),
        ("table.hpp", "#include <level.hpp>\n"),
        ("defaults/level.hpp", "constexpr int level = 1;\n"),
        ("site/level.hpp", "constexpr int level = 2;\n"),
        ("main.cpp", "import \"table.hpp\";\nint main() { return level; }\n"),
    ]);
    let link =
        |compiler: &str| tree.sh(&format!("mkdir -p bin; ln -sf $(command -v {compiler}) bin/clang++"));
    let level = |before: &str| tree.try_sh(&format!("{before}; ninja -C b; b/app")).code;
    link("clang++-19");
    tree.sh("modscan setup --prefix p; cmake -B b -G Ninja -DCMAKE_CXX_COMPILER=$PWD/bin/clang++ -DCMAKE_PREFIX_PATH=$PWD/p");

    assert_eq!(level("true"), Some(2));
    assert_eq!(level("rm site/level.hpp"), Some(1));
    let edit =
        "cp -p defaults/level.hpp old; sed -i s/1/3/ defaults/level.hpp; touch -r old defaults/level.hpp";
    assert_eq!(level(&format!("{edit}; ninja -C b clean")), Some(3));
    link("clang++-22");
    assert_eq!(level("ninja -C b clean"), Some(3));
}

#[test]
fn the_editors_bmis_are_no_part_of_the_build_and_an_unused_std_is_not_built() {
    let tree = Tree::of_sources(&[
        ("a.cppm", "export module a;\n"),
        ("std.cppm", "export module std;\n"),
        ("compat.cppm", "export module std.compat;\nexport import std;\n"),
    ]);
    tree.database(
        &["a.cppm", "std.cppm", "compat.cppm"].map(|file| format!("clang++-22 -std=c++20 -w {file}")),
    );
    let built = || {
        tree.sh("modscan compdb -p . -o build/editor --clang clang++-22; find build -name '*.pcm' -printf '%f\n' | sort").stdout
    };
    assert_eq!(built(), "a.pcm\n");
    tree.tool("clang-tidy-22 -p build/editor --checks=-*,misc-unused-alias-decls a.cppm std.cppm");
    assert!(!tree.read("build/editor/compile_commands.json").contains("compat.cppm"));

    tree.edit("a.cppm", "export module a;\nimport std;\n");
    assert_eq!(built(), "a.pcm\nstd.pcm\n");

    tree.edit("a.cppm", "export module a;\n").sh("clang++-22 -std=c++20 --precompile a.cppm -o build/a.pcm");
    tree.is_quiet("build");
    assert_eq!(tree.check("build/editor/compile_commands.modscan"), ["error stale-source"]);
}

#[test]
fn make_builds_an_outside_source_inside_the_project() {
    for compiler in ["clang++-22", "g++"] {
        let tree = Tree::of_sources(&[
            ("prefix/my share/geo.cppm", "export module geo;\nexport int f() { return 1; }\n"),
            ("linked/two.cppm", "export module two;\nexport int g() { return 2; }\n"),
            ("src/main.cpp", "int h() { return 4; }\n"),
            (
                "app/src/main.cpp",
                "import geo;\nimport two;\nint h();\nint main() { return f() + g() + h(); }\n",
            ),
        ]);
        let flags = if compiler == "g++" { "-fmodules-ts -x c++" } else { "$(MODSCAN_CLANG_FLAGS)" };
        // The example's rule finds a source from its object's name. It can't take a name with a space.
        let makefile = format!(
            "include modules.mk\napp: $(MODSCAN_OBJECTS)\n\t{compiler} $(MODSCAN_OBJECTS) -o $@\n\
             $(MODSCAN_OBJECTS): %.o: %\n\t{compiler} -std=c++20 {flags} -c '$<' -o '$@'\n"
        );
        tree.write("app/Makefile", makefile).sh("ln -s ../linked app/deps");
        tree.sh(&format!("cd app; modscan scan --format make -o modules.mk src deps ../prefix ../src -- {compiler} -std=c++20"));

        assert_eq!(tree.settles("make -C app app").try_sh("app/app").code, Some(7));
        assert_eq!(tree.sh("find prefix linked src -type f | wc -l").stdout.trim(), "3");
    }
}

/// A module with `count` partitions that each import the last, and as many importers.
fn partitions_and_importers(count: usize) -> Tree {
    let tree = Tree::new();
    let mut primary = "export module big;\n".to_owned();
    for n in 0..count {
        let import = if n > 0 { format!("import :p{};", n - 1) } else { "import base;".to_owned() };
        tree.write(
            format!("s/p{n}.cppm"),
            format!("export module big:p{n};\n{import}\nexport int f{n}() {{ return {n}; }}\n"),
        );
        tree.write(format!("s/u{n}.cpp"), format!("import big;\nint u{n}() {{ return f0(); }}\n"));
        primary += &format!("export import :p{n};\n");
    }
    tree.write("s/base.cppm", "export module base;\n").write("s/big.cppm", primary);
    tree
}

#[test]
fn the_fragment_and_the_module_maps_grow_linearly() {
    let bytes = |count: usize| {
        let tree = partitions_and_importers(count);
        let fragment = tree.run("scan --format make s -- clang++-22 -std=c++20").ok().stdout.len();
        tree.sh("modscan scan -o all.ddi s -- clang++-22 -std=c++20; modscan collate --compiler clang -o b/x.dd all.ddi");
        (fragment, tree.sh("cat s/*.modmap").stdout.len())
    };
    let (small, large) = (bytes(150), bytes(1500));
    assert!(large.0 < 12 * small.0 && large.1 < 12 * small.1, "{small:?} grew to {large:?}");
}

#[test]
fn a_module_map_that_names_a_folder_leads_to_every_indirect_import() {
    for compiler in ["clang++-22", "g++", "g++-14"] {
        let tree = partitions_and_importers(104);
        tree.sh(&format!(
            "rm s/u[1-9]*; modscan ninja s -o b/build.ninja -- {compiler} -std=c++20; ninja -C b"
        ));
        assert!(!tree.read("b/build.modscan/s/u0.cpp.o.modmap").contains("base"));
        tree.is_quiet("b");
    }
}
