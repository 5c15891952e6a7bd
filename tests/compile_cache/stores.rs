//! The local store, and ccache and sccache in its place.

use std::path::PathBuf;

use super::{CLANG, GCC_12, modules};
use crate::support::Tree;

impl Tree {
    fn entries(&self) -> Vec<PathBuf> {
        let files = walkdir::WalkDir::new(self.cache.join("compile")).min_depth(2).into_iter();
        files.map(|file| file.unwrap().into_path()).collect()
    }

    pub(super) fn stored_bytes(&self) -> u64 {
        self.run("compile --stats --format json").ok().json()["bytes"].as_u64().unwrap()
    }
}

#[test]
fn the_least_recently_used_entries_make_room() {
    let tree = Tree::of_sources(&[("a.c", "int a = N;\n")]);
    tree.misses("gcc -DN=0 -c a.c");
    let limit = tree.stored_bytes() * 9 / 2;
    let limited = |n: u32| {
        tree.sh(&format!("MODSCAN_COMPILE_CACHE_SIZE={limit} modscan compile -v -- gcc -DN={n} -c a.c"))
    };

    for n in 1..8 {
        limited(n).complains("now stored");
        limited(0).complains("a hit");
        assert!(tree.stored_bytes() <= limit);
    }
    limited(7).complains("a hit");
    limited(1).complains("a miss");

    tree.sh("MODSCAN_COMPILE_CACHE_SIZE=10 modscan compile -v -- gcc -DN=9 -c a.c")
        .complains("is larger than");
    tree.try_sh("MODSCAN_COMPILE_CACHE_SIZE=much modscan compile --stats")
        .exits(2)
        .complains("must be a size such as");
}

#[test]
fn a_damaged_entry_is_a_miss_and_spoils_no_output() {
    let tree = modules();
    let command = format!("{CLANG} -fmodule-output -MD -c p.cppm");
    let expected = tree.misses(&command).contents();
    let entry = &tree.entries()[0];
    let whole = std::fs::read(entry).unwrap();

    let flipped = |at: usize| [&whole[..at], &[!whole[at]], &whole[at + 1..]].concat();
    let mut damaged: Vec<Vec<u8>> = (0..8).map(|part| flipped(whole.len() * part / 8)).collect();
    damaged.extend([Vec::new(), whole[..whole.len() / 2].to_owned(), vec![0; whole.len()]]);
    for bytes in damaged {
        std::fs::write(entry, bytes).unwrap();
        tree.misses(&command).assert_contents(&expected, "after a damaged entry");
    }

    // Nor is a sound entry taken for another key's.
    tree.misses("gcc -c c.c");
    tree.entries().iter().for_each(|other| std::fs::write(other, &whole).unwrap());
    tree.misses("gcc -c c.c").hits(&command);
}

#[test]
fn a_store_that_cannot_be_written_only_costs_time() {
    let tree = modules();
    std::fs::create_dir(&tree.cache).unwrap();
    std::fs::write(tree.cache.join("compile"), "").unwrap();
    tree.cached("gcc -c c.c").complains("which is not stored: cannot write into");
    assert!(tree.path("c.o").exists());
}

#[test]
fn parallel_builds_share_the_store_and_its_counts() {
    let tree = modules();
    let one = "modscan compile -- gcc -c c.c -o c$((n % 3)).o";
    tree.sh(&format!(
        "for n in $(seq 12); do ({one} || touch failed) & done; wait; test ! -e failed; cmp c0.o c1.o"
    ));
    assert_eq!((tree.counts().iter().sum::<u64>(), tree.entries().len()), (12, 3));
}

#[test]
fn clearing_deletes_only_the_store() {
    let tree = modules();
    tree.misses("gcc -c c.c");
    let foreign = tree.entries()[0].with_file_name("notes.txt");
    std::fs::write(&foreign, "mine").unwrap();
    let others = std::fs::read_dir(&tree.cache).unwrap().count();

    tree.run("compile --stats").ok().says("misses       1\n").says("of 5.00 GiB");
    tree.run("compile --clear").ok();
    assert_eq!((tree.entries(), tree.counts(), tree.stored_bytes()), (vec![foreign], [0; 3], 0));
    assert_eq!(std::fs::read_dir(&tree.cache).unwrap().count(), others);
}

/// Builds a program through `store` with two versions of an interface, and then with the first again.
fn build_through(tree: &Tree, setup: &str, store: &str) {
    tree.write("main.cpp", "import a;\n#warning careful\nint main() { return value; }\n");
    for (cxx, provide) in
        [(&*format!("{CLANG} -fprebuilt-module-path=."), "-fmodule-output"), (GCC_12, "-x c++")]
    {
        for value in [1, 2, 1] {
            tree.write("a.cppm", format!("export module a;\nexport inline constexpr int value = {value};\n"));
            let launcher = format!("modscan compile -- {store} {cxx}");
            let build = format!("{launcher} {provide} -c a.cppm; {launcher} -c main.cpp; g++ a.o main.o");
            let run = tree.try_sh(&format!("{setup}; rm -rf *.o *.pcm gcm.cache; {build}; ./a.out"));
            run.exits(value).complains("careful");
        }
    }
    assert_eq!((tree.counts(), tree.stored_bytes()), ([4, 8, 0], 0));
}

#[test]
fn ccache_holds_the_entries() {
    let tree = Tree::new();
    build_through(&tree, "export CCACHE_DEPEND=1", "ccache");
    tree.sh("ccache --print-stats").says("preprocessed_cache_hit\t4\n").says("\ncache_miss\t8\n");

    tree.write("bad.cpp", "int a = b;\n");
    let failed = tree.try_sh("modscan compile -- ccache g++ -c bad.cpp");
    assert_eq!(failed.exits(1).stderr, tree.try_sh("g++ -c bad.cpp").stderr);
}

#[test]
fn ccaches_remote_storage_serves_a_machine_with_no_cache_and_other_times() {
    let tree = Tree::new();
    let setup = "export CCACHE_REMOTE_STORAGE=file:$PWD/../remote; rm -rf ../ccache ../cache/*.modscan; \
                 cp $(command -v as) bin/new; mv bin/new bin/as; PATH=$PWD/bin:$PATH";
    tree.write("bin/.keep", "");
    build_through(&tree, setup, "ccache");
}

#[test]
fn sccache_holds_the_entries() {
    let tree = Tree::new();
    let setup =
        "export SCCACHE_DIR=$PWD/../sccache SCCACHE_SERVER_UDS=$PWD/../socket SCCACHE_IDLE_TIMEOUT=60";
    build_through(&tree, setup, "sccache");
    let stats = tree
        .sh(&format!("{setup}; sccache --show-stats --stats-format json; sccache --stop-server > /dev/null"))
        .json();
    assert_eq!(stats["stats"]["cache_hits"]["counts"]["C/C++"], 4);
}

#[test]
fn a_store_that_is_broken_or_missing_only_costs_time() {
    let tree = modules();
    tree.script("bin/ccache", "echo out of order >&2; exit 3");
    for (store, reason) in [("bin/ccache", "out of order"), ("absent/sccache", "cannot run absent/sccache")] {
        tree.cached(&format!("{store} gcc -c c.c")).complains(reason);
        tree.remove("c.o");
    }
}

#[test]
fn a_ccache_behind_the_compilers_name_takes_no_part() {
    let tree = Tree::of_sources(&[("main.cpp", "import a;\nint main() { return value; }\n")]);
    tree.sh("mkdir bin; ln -s $(command -v ccache) bin/g++");
    for value in [1, 2] {
        tree.write("a.cppm", format!("export module a;\nexport inline constexpr int value = {value};\n"));
        tree.misses(&format!("bin/{GCC_12} -x c++ -c a.cppm")).misses(&format!("bin/{GCC_12} -c main.cpp"));
        tree.try_sh("g++ a.o main.o && ./a.out").exits(value);
    }
}
