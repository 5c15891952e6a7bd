//! Installing as a new user would, and following the README. Each install is an unoptimised build
//! into one shared folder, so that the dependencies are compiled once.

use crate::support::{CHECKOUT, Tree};

/// A copy of the checkout's files, as a repository of its own.
fn clone() -> Tree {
    let tree = Tree::new();
    tree.sh(&format!(
        "mkdir checkout; tar -C '{CHECKOUT}' --exclude=./target --exclude=./.git --exclude=./fuzz -cf - . | tar -C checkout -xmf -; cd checkout
         git init -q; git add .; git -c user.name=test -c user.email=test@example.invalid -c commit.gpgsign=false commit -qm copy"
    ));
    tree
}

/// The README's commands that start with `start`.
fn readme(start: &str) -> Vec<String> {
    let text = std::fs::read_to_string(format!("{CHECKOUT}/README.md")).unwrap();
    let lines = text.lines().filter(|line| line.starts_with("    ")).map(str::trim_start);
    let commands: Vec<String> = lines.filter(|line| line.starts_with(start)).map(str::to_owned).collect();
    assert!(!commands.is_empty(), "the README has no `{start}`");
    commands
}

#[test]
fn every_way_of_installing_works_without_the_checkout() {
    let tree = clone();
    let cargo = format!(
        "export CARGO_TARGET_DIR='{CHECKOUT}/target/install' CARGO_PROFILE_RELEASE_OPT_LEVEL=0 CARGO_PROFILE_RELEASE_LTO=off CARGO_PROFILE_RELEASE_CODEGEN_UNITS=16;"
    );
    let version = env!("CARGO_PKG_VERSION");
    tree.try_sh(&format!("{cargo} cd checkout; {}", readme("cargo run")[0]))
        .exits(1)
        .says("error[runtime-mismatch]");
    tree.sh(&format!(
        "{cargo} cd checkout; CARGO_INSTALL_ROOT=../readme {install}; cargo package --locked --no-verify -q; {wheel} -q -o ../wheels; cd ..
         tar -xmf \"$CARGO_TARGET_DIR/package/modscan-{version}.crate\"
         cargo install -q --locked --root archive --path modscan-{version}
         cargo install -q --locked --root git --git \"file://$PWD/checkout\" modscan
         python3 -m venv venv; venv/bin/pip install -q --no-index wheels/modscan_cxx-*.whl
         mv modscan-{version}/examples .; rm -rf checkout modscan-{version}",
        install = readme("cargo install")[0],
        wheel = readme("maturin")[0],
    ));
    for root in ["readme", "archive", "git", "venv"] {
        tree.try_sh(&format!("{root}/bin/modscan check examples/msvc-tree"))
            .exits(1)
            .says("error[stale-source]");
        tree.sh(&format!(
            "{root}/bin/modscan setup --prefix {root}; cmake -S examples/cmake -B {root}/build -G Ninja -DCMAKE_CXX_COMPILER=g++ -DCMAKE_PREFIX_PATH=$PWD/{root}
             ninja -C {root}/build; test $({root}/build/app) = 42"
        ));
    }
}

#[test]
fn the_manual_has_a_cure_for_every_code() {
    let manual = std::fs::read_to_string(format!("{CHECKOUT}/docs/diagnostics.md")).unwrap();
    let sarif = Tree::of_example("msvc-tree").run("check --format sarif").json();
    for rule in sarif["runs"][0]["tool"]["driver"]["rules"].as_array().unwrap() {
        assert!(manual.contains(&format!("## {}\n", rule["id"].as_str().unwrap())), "{rule}");
    }
}

/// The build only warns where the static link does not work, so this shows that it still does.
#[cfg(all(target_os = "linux", target_env = "gnu", target_arch = "x86_64"))]
#[test]
fn the_program_is_linked_for_a_quick_start() {
    let is_plain = option_env!("MODSCAN_PLAIN_LINK").is_some_and(|value| !value.is_empty());
    let sections = Tree::new().sh("readelf -SW \"$(command -v modscan)\"").stdout;
    assert_eq!(sections.contains(".interp"), is_plain);
}
