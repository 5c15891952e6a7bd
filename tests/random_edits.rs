//! Random edits to random projects, on each route and with each compiler.
//!
//! After each edit, the real tools decide what is true. A clean build in a second folder shows whether
//! every import is accepted, and the incremental build shows whether a BMI was out of date. `check` must
//! be quiet exactly when all is well. The incremental build must also give the clean one's program, and
//! leave nothing for a second build to do.
//!
//! `MODSCAN_TEST_EDITS` sets the number of edits for each route and compiler, and `MODSCAN_TEST_SEED` picks others.

mod project;
mod steps;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use self::project::{Project, Route};
use crate::support::random::{Random, setting};
use crate::support::{Run, Tree};

/// A project on disk, with its build.
struct Checkout {
    tree: Tree,
    route: Route,
    compiler: &'static str,
    files: BTreeMap<String, String>,
}

impl Checkout {
    fn new(route: Route, compiler: &'static str) -> Self {
        Self { tree: Tree::new(), route, compiler, files: BTreeMap::new() }
    }

    /// Writes the files that differ, deletes those that are gone, and lets CMake see the change.
    fn update(&mut self, project: &Project) {
        // The clock of file times ticks in milliseconds, and an edit must be later than the last build.
        std::thread::sleep(Duration::from_millis(20));
        let files = project.files(self.route, self.compiler, &self.tree.root);
        for (path, text) in files.iter().filter(|&(path, text)| self.files.get(path) != Some(text)) {
            self.tree.write(path, text);
        }
        self.files.keys().filter(|path| !files.contains_key(*path)).for_each(|path| self.tree.remove(path));

        let old = std::mem::replace(&mut self.files, files);
        if self.route == Route::CMake && old.is_empty() {
            let inject = "-DCMAKE_PROJECT_INCLUDE=$PWD/../p/lib/cmake/Modscan/ModscanInject.cmake";
            let options = format!(
                "-G Ninja -DCMAKE_EXPORT_COMPILE_COMMANDS=ON -DCMAKE_CXX_COMPILER={} {inject}",
                self.compiler
            );
            self.tree.sh(&format!("modscan setup --prefix ../p; cmake -B build {options}"));
        } else if self.route == Route::CMake && old["CMakeLists.txt"] != self.files["CMakeLists.txt"] {
            self.tree.sh("cmake build");
        }
    }

    fn build(&self) -> Run {
        self.tree.try_sh(match self.route {
            Route::CMake => "ninja -C build -j2 -k0",
            Route::Ninja => "test -e build/build.ninja || modscan ninja -p . -o build/build.ninja --link app; ninja -C build -j2 -k0",
            Route::Make => "LC_ALL=C make -j2 -k",
        })
    }

    /// Deletes all that a build has made. CMake keeps what it has found out about the compiler.
    fn clean(&self) {
        self.tree.sh(match self.route {
            Route::CMake => r"find build \( -name '*.[pg]cm' -o -name '*.bmi' -o -name '*.o' -o -name '*.ddi' -o -name CXX.dd -o -name '*.modmap' \) -delete",
            Route::Ninja => "rm -rf build",
            Route::Make => "rm -rf build gcm.cache modules.mk; find src -name '*.o' -delete -o -name '*.pcm' -delete",
        });
    }

    fn input(&self) -> &'static str {
        if self.route == Route::CMake { "build -p build" } else { ". -p ." }
    }

    fn check(&self, options: &str) -> Run {
        self.tree.run(&format!("check {} --deny warnings --deny unverified {options}", self.input()))
    }

    /// Each BMI, with the time when it was written and its content.
    fn bmis(&self) -> BTreeMap<PathBuf, (SystemTime, Vec<u8>)> {
        let is_bmi = |path: &PathBuf| {
            ["pcm", "gcm", "bmi"].iter().any(|known| path.extension() == Some(known.as_ref()))
        };
        let paths =
            walkdir::WalkDir::new(&self.tree.root).into_iter().map(|entry| entry.unwrap().into_path());

        let read = |path: PathBuf| {
            let written = path.metadata().unwrap().modified().unwrap();
            let content = without_time_of_day(&std::fs::read(&path).unwrap());
            (path, (written, content))
        };
        paths.filter(is_bmi).map(read).collect()
    }
}

/// GCC writes the time into each BMI, as two strings.
fn without_time_of_day(bmi: &[u8]) -> Vec<u8> {
    let is_time = |text: &[u8]| text.starts_with(b"buildtime: ") || text.starts_with(b"localtime: ");
    bmi.split_inclusive(|&byte| byte == 0).filter(|text| !is_time(text)).flatten().copied().collect()
}

fn edit_at_random(route: Route, compiler: &'static str, seed: u64) {
    let mut random = Random::new(seed + 100 * setting("MODSCAN_TEST_SEED", 0));
    let mut project = Project::new(&mut random);
    let mut edited = Checkout::new(route, compiler);
    let mut fresh = Checkout::new(route, compiler);
    fresh.tree.cache = edited.tree.cache.clone();

    edited.update(&project);
    // The commands get their module flags only from the build, so until then their imports are unverified.
    edited.tree.run(&format!("check {} --deny warnings", edited.input())).ok();
    edited.build().ok();

    let mut history = Vec::new();
    let mut last_good = project.clone();
    let mut was_accepted = true;
    for _ in 0..setting("MODSCAN_TEST_EDITS", 5) {
        // An edit that broke the project is taken back, which is an edit too.
        if was_accepted {
            history.push(project.edit(route, &mut random));
        } else {
            project = last_good.clone();
            history.push("undo".to_owned());
        }
        let context = format!(
            "{route:?} with {compiler}, after {} edits, the last being {:#?}",
            history.len(),
            &history[history.len().saturating_sub(6)..]
        );

        fresh.update(&project);
        fresh.clean();
        let clean_build = fresh.build();
        let is_accepted = clean_build.code == Some(0);

        edited.update(&project);
        let before = edited.check("");
        let bmis_before = edited.bmis();
        let build = edited.build();
        let after = edited.check("");

        // No build writes the BMI of a renamed module again, but its source has changed all the same.
        let names = last_good.names();
        let was_renamed =
            project.names().iter().any(|(source, name)| names.get(source).is_some_and(|old| old != name));
        let bmis_after = edited.bmis();
        let pairs = || bmis_before.iter().filter_map(|(path, old)| Some((old, bmis_after.get(path)?)));
        let was_well = is_accepted && !was_renamed && pairs().all(|(old, new)| old.1 == new.1);

        // After an undo, a build tool may write the very same BMI again. Its time made it look out of date,
        // and its content was not, so either verdict is right.
        let is_either_right =
            was_well && history.last().unwrap() == "undo" && pairs().any(|(old, new)| old.0 != new.0);

        let log = format!(
            "{}{}\nthe clean build:\n{}{}",
            build.stdout, build.stderr, clean_build.stdout, clean_build.stderr
        );
        assert!(
            before.code == Some(i32::from(!was_well)) || (is_either_right && before.code == Some(1)),
            "before the build: {context}\n{}{}\n{log}",
            before.stdout,
            before.stderr
        );
        assert_eq!(
            after.code,
            Some(i32::from(!is_accepted)),
            "after the build: {context}\n{}{}\n{log}",
            after.stdout,
            after.stderr
        );
        assert_eq!(build.code == Some(0), is_accepted, "the two builds differ: {context}\n{log}");

        if is_accepted {
            for checkout in [&edited, &fresh] {
                assert_eq!(
                    checkout.tree.sh("build/app").stdout,
                    project.sum().to_string(),
                    "{context}\n{log}"
                );
            }
            let again = edited.build().ok().stdout;
            assert!(again.contains("no work to do") || again.contains("is up to date"), "{context}\n{again}");

            // The build's own files must be enough to tell the leftovers, and a snapshot must find no fault.
            let dir = edited.input().split(' ').next().unwrap();
            let alone = edited.tree.try_sh(&format!("modscan snapshot {dir} -o ../s.json; modscan check {dir} --snapshot ../s.json --deny warnings --deny unverified"));
            assert_eq!(alone.code, Some(0), "without commands: {context}\n{}{}", alone.stdout, alone.stderr);
            last_good = project.clone();
        }
        was_accepted = is_accepted;
    }

    edited.update(&last_good);
    edited.build().ok();
    fix_an_unseen_edit(&mut edited, &mut last_good, &mut random);
}

/// An edit that keeps a header's size and time gives the build tool nothing to do. `--fix` must.
fn fix_an_unseen_edit(checkout: &mut Checkout, project: &mut Project, random: &mut Random) {
    let input = checkout.input();
    checkout.tree.sh(&format!("modscan snapshot {input} -o ../s.json"));

    let header = project.change_header(random);
    let written = checkout.tree.modified(&header);
    checkout.update(project);
    checkout.tree.set_modified(&header, written);
    checkout.build().ok();
    assert_ne!(checkout.tree.sh("build/app").stdout, project.sum().to_string());

    checkout.check("--snapshot ../s.json").exits(1).says(&header);
    checkout.check("--snapshot ../s.json --fix").complains("deleted ");
    checkout.build().ok();
    assert_eq!(checkout.tree.sh("build/app").stdout, project.sum().to_string());
    checkout.check("--snapshot ../s.json").ok();
}

macro_rules! cases {
    ($($name:ident: $route:ident, $compiler:literal, $seed:literal;)*) => {$(
        #[test]
        fn $name() {
            edit_at_random(Route::$route, $compiler, $seed);
        }
    )*};
}

cases! {
    cmake_with_clang: CMake, "clang++-22", 1;
    cmake_with_gcc_12: CMake, "g++", 2;
    cmake_with_gcc_14: CMake, "g++-14", 3;
    ninja_with_clang: Ninja, "clang++-22", 4;
    ninja_with_gcc_12: Ninja, "g++", 5;
    ninja_with_gcc_14: Ninja, "g++-14", 6;
    make_with_clang: Make, "clang++-22", 7;
    make_with_gcc_12: Make, "g++", 8;
    make_with_gcc_14: Make, "g++-14", 9;
}
