//! Random projects with a hand-written Ninja manifest, and one mistake in their steps or one harmless twin of it.
//!
//! The real tools decide. A build is right if it gives the right program, and if each object can be built by itself
//! in an empty folder, so that no luck of the order is involved.

use serde_json::{Value, json};

use crate::support::Tree;
use crate::support::random::{Random, setting};

#[derive(Debug, Clone, Copy, PartialEq)]
enum Change {
    /// The edge of the program's source does not name a BMI that it needs, or names it only through a phony edge.
    Order,
    /// A module's object is not linked, or is linked through an archive.
    Link,
    /// A second source provides a module in an archive, which the program links or does not.
    Rival,
    /// A provider's source has a name for which its compiler needs `-x`, and the command lacks that or has it.
    Language,
}

const CHANGES: [(Change, &str); 4] = [
    (Change::Order, "unordered-import"),
    (Change::Link, "unlinked-module"),
    (Change::Rival, "duplicate-module"),
    (Change::Language, "unusable-provider"),
];

/// Writes a project of a few modules, and returns what its program must print.
fn write(tree: &Tree, compiler: &str, change: Change, is_fault: bool, random: &mut Random) -> usize {
    let is_clang = compiler.starts_with("clang");
    let count = 2 + random.below(2);
    let victim = random.below(count);
    let bmi = |name: &str| if is_clang { format!("{name}.pcm") } else { format!("gcm.cache/{name}.gcm") };
    let flags = if is_clang { "-std=c++20 -fprebuilt-module-path=." } else { "-std=c++20 -fmodules-ts" };

    let mut manifest = "rule run\n  command = $line\n".to_owned();
    let mut entries = Vec::new();
    let mut compile = |source: &str, object: &str, own: &str, extra: &str, needs: &str| {
        let line = format!("{compiler} {flags} {extra} -c {source} -o {object}");
        manifest += &format!("build {object} | {own}: run {source} | {needs}\n  line = {line}\n");
        entries.push(json!({"directory": tree.root, "file": source, "command": line}));
    };

    let mut sum = 0;
    let (mut imports, mut calls, mut needs) = (String::new(), String::new(), String::new());
    for index in 0..count {
        let (name, value) = (format!("m{index}"), 1 + random.below(9));
        let is_odd = change == Change::Language && index == victim;
        let source = format!("{name}.{}", if is_clang { "cpp" } else { "cppm" });
        tree.write(&source, format!("export module {name};\nexport int f{index}() {{ return {value}; }}\n"));

        let needed = if is_clang { "-x c++-module" } else { "-x c++" };
        let language = if is_odd && is_fault { "" } else { needed };
        let output = if is_clang { format!("-fmodule-output={}", bmi(&name)) } else { String::new() };
        compile(&source, &format!("{name}.o"), &bmi(&name), &format!("{output} {language}"), "");

        sum += value;
        imports += &format!("import {name};\n");
        calls += &format!(" + f{index}()");
        needs += &match (change == Change::Order && index == victim, is_fault) {
            (true, true) => String::new(),
            (true, false) => " ready".to_owned(),
            _ => format!(" {}", bmi(&name)),
        };
    }
    tree.write("main.cpp", format!("{imports}int main() {{ __builtin_printf(\"%d\", 0{calls}); }}\n"));
    compile("main.cpp", "main.o", "", "", &needs);

    tree.write("rival.cpp", format!("export module m{victim};\nexport int f{victim}() {{ return 100; }}\n"));
    tree.write("rival.map", format!("m{victim} rival.gcm\n"));
    let placing =
        if is_clang { "-x c++-module -fmodule-output=rival.pcm" } else { "-fmodule-mapper=rival.map" };
    if change == Change::Rival {
        compile("rival.cpp", "rival.o", "", placing, "");
    }

    let mut link = |output: &str, tool: &str, inputs: &str| {
        manifest += &format!("build {output}: run {inputs}\n  line = {tool} {output} {inputs}\n");
    };
    let others: String =
        (0..count).filter(|&index| index != victim).map(|index| format!(" m{index}.o")).collect();
    link("libown.a", "ar rcs", &format!("m{victim}.o"));
    if change == Change::Rival {
        link("librival.a", "ar rcs", "rival.o");
    }
    let libraries = match (change, is_fault) {
        (Change::Link, true) => "",
        (Change::Rival, true) => "librival.a libown.a",
        _ => "libown.a",
    };
    link("app", &format!("{compiler} -o"), &format!("main.o{others} {libraries}"));

    manifest += &format!("build ready: phony m{victim}.o\n");
    tree.write("build.ninja", manifest).write("compile_commands.json", Value::from(entries).to_string());
    sum
}

#[test]
fn check_is_quiet_exactly_when_the_steps_give_the_right_program() {
    let mut random = Random::new(1 + setting("MODSCAN_TEST_SEED", 0));
    for round in 0..setting("MODSCAN_TEST_EDITS", 16) as usize {
        let (change, code) = CHANGES[round % 4];
        let compiler = ["clang++-22", "g++-14"][round / 4 % 2];
        let is_fault = round / 8 % 2 == 0;
        let tree = Tree::new();
        let sum = write(&tree, compiler, change, is_fault, &mut random);

        let before = tree.run("check -p . --deny warnings");
        let built = tree.try_sh("ninja main.o >&2; ninja >&2; ./app");
        let context =
            format!("{change:?} with {compiler}\n{}{}{}", before.stdout, built.stdout, built.stderr);
        assert_eq!(built.code == Some(0) && built.stdout == sum.to_string(), !is_fault, "{context}");
        assert_eq!(before.code, Some(i32::from(is_fault)), "{context}");
        assert_eq!(before.stdout.contains(code), is_fault, "{context}");

        let after = tree.run("check . -p . --deny warnings");
        assert_eq!(after.code, Some(i32::from(is_fault)), "after the build: {}\n{context}", after.stdout);
    }
}
