//! The compile cache with the GCCs of Debian testing.

use super::{random, restores_gccs_units};
use crate::support::Tree;

fn compilers() -> Vec<String> {
    let names = std::env::var("MODSCAN_TEST_COMPILERS").expect("tests/newest-gcc names the compilers");
    names
        .split_whitespace()
        .filter(|name| name.starts_with("g++"))
        .map(|name| format!("{name} -std=c++23 -fmodules"))
        .collect()
}

#[test]
#[ignore = "tests/newest-gcc runs it"]
fn every_kind_of_unit_is_restored() {
    compilers().iter().for_each(|cxx| restores_gccs_units(cxx));
}

#[test]
#[ignore = "tests/newest-gcc runs it"]
fn every_hit_equals_a_compilation() {
    random::run(compilers().last().unwrap(), 7);
}

#[test]
#[ignore = "tests/newest-gcc runs it"]
fn the_real_standard_module_is_shared_between_folders() {
    let tree = Tree::of_sources(&[(
        "second/main.cpp",
        "import std;\nint main() { return std::string(\"four\").size(); }\n",
    )]);
    let cxx = compilers().pop().unwrap();
    let build = format!("modscan compile -v -- {cxx} -fsearch-include-path -c bits/std.cc");
    tree.sh(&format!("mkdir first; cd first; {build}")).complains("now stored");
    tree.sh(&format!("cd second; {build}")).complains("a hit");
    tree.try_sh(&format!("cd second; {cxx} main.cpp std.o && ./a.out")).exits(4);
    tree.is_quiet("second");
}
