//! Times modscan against clang-scan-deps and GCC, after checking that their answers agree.
//!
//!     cargo bench --bench sources                        all the synthetic work
//!     cargo bench --bench sources -- --only one-file     one part: database, one-file, cmake or growth
//!     cargo bench --bench sources -- --database A/compile_commands.json --database B/compile_commands.json
//!     cargo bench --bench sources -- --generate FOLDER [--units N]

#[path = "support/project.rs"]
mod project;
mod support;

use std::cell::Cell;
use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;
use support::{Dice, MODSCAN, option, peak_mib, race, seconds};

const REFERENCE: &str = "clang-scan-deps-22";
const GCC: &str = "g++-14";
const STANDARD_HEADERS: [&str; 4] = ["vector", "string", "map", "iostream"];
const BOOST_HEADERS: [&str; 2] = ["boost/asio.hpp", "boost/spirit/include/qi.hpp"];

/// How many times faster modscan scans one database.
struct Speedup {
    empty_cache: f64,
    warm_cache: f64,
}

/// How the new files of a one-file benchmark begin.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Preamble {
    /// Each has a macro of its own before its includes, and has those in another order.
    New,
    SeenBefore,
}

/// Whose scan of one file modscan is compared with.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Rival {
    ClangScanDeps,
    /// `-E -fdeps-format=p1689r5`, as CMake runs it.
    Gcc,
}

struct Bench {
    scratch: PathBuf,
}

impl Bench {
    /// A command for `program`, under which modscan uses the benchmark's own cache.
    fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.env("MODSCAN_CACHE_DIR", self.scratch.join("cache")).env("MODSCAN_CACHE", "all");
        command
    }

    fn empty_cache(&self) {
        let _ = fs::remove_dir_all(self.scratch.join("cache"));
    }

    fn scan_database(&self, program: &str, database: &Path) -> Command {
        let mut command = self.command(program);
        command.args(["-format=p1689", "-j", "2", "-compilation-database"]).arg(database);
        // clang-scan-deps prints the warnings of some projects by the thousand.
        command.stderr(Stdio::null());
        command
    }

    /// A copy of `database` that both scanners read alike.
    fn normalized(&self, database: &Path) -> PathBuf {
        let mut entries = read_json(database);
        for entry in entries.as_array_mut().expect("a compile database") {
            let Some(command) = entry["command"].as_str().map(str::to_owned) else { continue };

            // CMake's `@….modmap` files don't exist before a build, and clang-scan-deps fails without them.
            let is_module_map = |word: &&str| word.starts_with('@') && word.ends_with(".modmap");
            let words: Vec<&str> = command.split(' ').filter(|word| !is_module_map(word)).collect();
            entry["command"] = words.join(" ").into();

            // clang-scan-deps names a rule by the entry's `output`, and modscan by the command's `-o`.
            if let Some(pair) = words.windows(2).find(|pair| pair[0] == "-o") {
                entry["output"] = pair[1].into();
            }
        }

        let copy = self.scratch.join("database.json");
        fs::write(&copy, entries.to_string()).expect("a new file");
        copy
    }

    fn database(&self, name: &str, database: &Path) -> Speedup {
        let database = &self.normalized(database);
        let output = self.scratch.join("output.json");
        let their_mib = peak_mib(&self.scan_database(REFERENCE, database), &output);
        let theirs = without_repeats(read_json(&output));

        // The peak of a run includes that of any compiler which it launches. So those are asked beforehand,
        // and the run that is measured still has to read every file.
        self.empty_cache();
        seconds(self.scan_database(MODSCAN, database).env("MODSCAN_CACHE", "toolchain"));
        let our_mib = peak_mib(&self.scan_database(MODSCAN, database), &output);
        let ours = without_repeats(read_json(&output));
        let units = ours["rules"].as_array().map_or(0, Vec::len);
        assert!(units > 0 && ours == theirs, "the answers differ for {name}");

        let time = |program| seconds(&mut self.scan_database(program, database));
        let mut time_from_empty = || {
            self.empty_cache();
            time(MODSCAN)
        };
        let [reference, empty, warm] =
            race(5, [&mut || time(REFERENCE), &mut time_from_empty, &mut || time(MODSCAN)]);

        println!("{name}, {units} units, -j 2: {our_mib:.0} MiB against {their_mib:.0} MiB");
        report("  empty cache", reference, empty);
        report("  warm cache", reference, warm);
        Speedup { empty_cache: reference / empty, warm_cache: reference / warm }
    }

    /// Times the databases that the user has given, and sums them up.
    fn real_projects(&self, databases: &[String]) {
        let speedups: Vec<Speedup> =
            databases.iter().map(|path| self.database(path, Path::new(path))).collect();
        let summarize = |what: &str, ratio: fn(&Speedup) -> f64| {
            let mean = (speedups.iter().map(|speedup| ratio(speedup).ln()).sum::<f64>()
                / speedups.len() as f64)
                .exp();
            let least = speedups.iter().map(ratio).fold(f64::INFINITY, f64::min);
            println!("{what}: {mean:.1} times faster as a geometric mean, and {least:.1} at the least");
        };
        summarize("empty cache", |speedup| speedup.empty_cache);
        summarize("warm cache", |speedup| speedup.warm_cache);
    }

    /// The command by which modscan, or else `rival`, scans `source` as CMake would have it scanned. P1689 goes
    /// to standard output, and the depfile beside the source.
    fn scan_file(&self, is_modscan: bool, rival: Rival, source: &Path) -> Command {
        let (program, words): (&str, &[&str]) = match (is_modscan, rival) {
            (true, Rival::ClangScanDeps) => {
                (MODSCAN, &["-format=p1689", "--", project::COMPILER, "-c", "-o", "m.o"])
            }
            (false, Rival::ClangScanDeps) => {
                (REFERENCE, &["-format=p1689", "--", project::COMPILER, "-c", "-o", "m.o"])
            }
            (true, Rival::Gcc) => (MODSCAN, &["-format=p1689", "--", GCC, "-fmodules-ts", "-c", "-o", "m.o"]),
            (false, Rival::Gcc) => (
                GCC,
                &[
                    "-fmodules-ts",
                    "-E",
                    "-o",
                    "/dev/null",
                    "-fdeps-format=p1689r5",
                    "-fdeps-file=/dev/stdout",
                    "-fdeps-target=m.o",
                ],
            ),
        };

        let mut command = self.command(program);
        command.args(words).args(["-std=c++20", "-x", "c++", "-MT", "m.ddi", "-MD", "-MF"]);
        command.arg(source.with_extension("d")).arg(source);
        command
    }

    /// Each run scans a file that neither tool has seen.
    fn one_file(&self, what: &str, headers: &[&str], preamble: Preamble, rival: Rival) {
        // A depfile of an earlier measurement would be replaced, and some file systems then write it out at once.
        let dir = tempfile::tempdir_in(&self.scratch).expect("a new folder");
        let count = Cell::new(0);
        let new_source = || {
            // The tools take turns, so each pair of files is alike.
            let number = count.replace(count.get() + 1);
            let source = dir.path().join(format!("new{number}.cppm"));
            let variant = if preamble == Preamble::New { 1 + number / 2 } else { 0 };
            fs::write(&source, source_text(variant, headers)).expect("a new file");
            source
        };

        let [(their_modules, their_files), (our_modules, our_files)] = [false, true].map(|is_modscan| {
            let source = new_source();
            let output = self.scan_file(is_modscan, rival, &source).output().expect("a scanner");
            let rule = &serde_json::from_slice::<Value>(&output.stdout).expect("P1689")["rules"][0];
            (
                ["provides", "requires"].map(|list| rule[list][0]["logical-name"].clone()),
                headers_in_depfile(&source),
            )
        });
        // Like Clang itself, and unlike these two, modscan also lists what `__has_include` found.
        let has_theirs = !their_files.is_empty() && our_files.is_superset(&their_files);
        assert!(our_modules == their_modules && has_theirs, "the answers differ");

        let time = |is_modscan| seconds(&mut self.scan_file(is_modscan, rival, &new_source()));
        let [theirs, ours] = race(101, [&mut || time(false), &mut || time(true)]);
        let preamble = if preamble == Preamble::New { "a new preamble" } else { "a preamble seen before" };
        let rival = if rival == Rival::Gcc { GCC } else { REFERENCE };
        report(
            &format!("one new file with {what} ({} files), {preamble}, {rival}", our_files.len()),
            theirs,
            ours,
        );
    }

    /// Times the scan step of a generated CMake project, which starts one scanner for each source.
    fn cmake(&self) {
        let source = self.scratch.join("cmake");
        project::generate(&source, 200);
        let tools = Path::new(env!("CARGO_MANIFEST_DIR")).join("target/tools/newest/bin");
        let ninja = |build: &Path| {
            let mut command = self.command(tools.join("ninja"));
            command.arg("-C").arg(build);
            command
        };

        let [theirs, ours] =
            [("theirs", "/usr/bin/clang-scan-deps-22"), ("ours", MODSCAN)].map(|(name, scanner)| {
                let build = self.scratch.join(name);
                let mut cmake = Command::new(tools.join("cmake"));
                cmake.arg("-GNinja").arg("-S").arg(&source).arg("-B").arg(&build);
                seconds(cmake.args([
                    format!("-DCMAKE_MAKE_PROGRAM={}/ninja", tools.display()),
                    format!("-DCMAKE_CXX_COMPILER={}", project::COMPILER),
                    format!("-DCMAKE_CXX_COMPILER_CLANG_SCAN_DEPS={scanner}"),
                ]));
                build
            });

        let targets = ninja(&ours).args(["-t", "targets", "all"]).output().expect("ninja").stdout;
        let targets = String::from_utf8(targets).expect("text");
        let scans: Vec<&str> = targets
            .lines()
            .filter_map(|line| line.split(':').next())
            .filter(|target| target.ends_with(".ddi"))
            .collect();
        let scan = |build: &Path| {
            self.empty_cache();
            for target in &scans {
                let _ = fs::remove_file(build.join(target));
            }
            seconds(ninja(build).args(["-j", "2"]).args(&scans))
        };
        let [their_time, our_time] = race(5, [&mut || scan(&theirs), &mut || scan(&ours)]);

        let result = |build: &Path, target: &str| without_repeats(read_json(&build.join(target)));
        assert!(
            scans.iter().all(|target| result(&theirs, target) == result(&ours, target)),
            "the answers differ"
        );
        report(
            &format!("the scan step of a {}-file CMake build, -j 2, empty cache", scans.len()),
            their_time,
            our_time,
        );
    }

    /// Shows how time and memory grow from a tenth of `units` to all of them.
    fn growth(&self, units: usize) {
        let [small, large] = [units / 10, units].map(|units| {
            let root = self.scratch.join(format!("growth{units}"));
            project::generate(&root, units);
            root.join("compile_commands.json")
        });
        // The larger run has too many files for the journal, so neither uses it.
        let scan = |database: &Path| {
            let mut command = self.scan_database(MODSCAN, database);
            command.env("MODSCAN_CACHE", "toolchain");
            command
        };

        let [before, after] =
            race(3, [&mut || seconds(&mut scan(&small)), &mut || seconds(&mut scan(&large))]);
        let memory = |database| peak_mib(&scan(database), &self.scratch.join("output.json"));
        println!(
            "ten times the units, to {units}: {:.1} times the time ({after:.1} s), {:.1} times the memory",
            after / before,
            memory(&large) / memory(&small)
        );
    }
}

/// A source that includes `headers`. Those with the same `variant` have the same preamble.
fn source_text(variant: u64, headers: &[&str]) -> String {
    let mut dice = Dice(variant);
    let mut left = headers.to_vec();
    let mut text = format!("module;\n#define VARIANT_{variant}\n");
    while !left.is_empty() {
        text += &format!("#include <{}>\n", left.remove(dice.below(left.len())));
    }
    text + "export module m;\nimport other;\n"
}

fn read_json(path: &Path) -> Value {
    let text = fs::read(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    serde_json::from_slice(&text).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

/// The real paths of the headers in the depfile beside `source`.
fn headers_in_depfile(source: &Path) -> BTreeSet<PathBuf> {
    let depfile = fs::read_to_string(source.with_extension("d")).expect("a depfile");
    let files = depfile.split_whitespace().filter_map(|file| fs::canonicalize(file).ok());
    files.filter(|file| file != source).collect()
}

/// clang-scan-deps lists a module as often as it is imported, and modscan lists it once.
fn without_repeats(mut p1689: Value) -> Value {
    for rule in p1689["rules"].as_array_mut().into_iter().flatten() {
        if let Some(Value::Array(modules)) = rule.get_mut("requires") {
            modules.sort_by_key(|module| module["logical-name"].to_string());
            modules.dedup();
        }
    }
    p1689
}

/// Prints two times, which are in seconds.
fn report(what: &str, theirs: f64, ours: f64) {
    println!(
        "{what}: {:.1} ms against {:.1} ms, {:.1} times faster",
        ours * 1e3,
        theirs * 1e3,
        theirs / ours
    );
}

fn main() {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let bench = Bench { scratch: folder.path().canonicalize().expect("a real path") };
    let units = option("--units").map_or(1800, |units| units.parse().expect("a number"));
    if let Some(root) = option("--generate") {
        return project::generate(&std::path::absolute(root).expect("a path"), units);
    }

    let args: Vec<String> = std::env::args().collect();
    let databases: Vec<String> =
        args.windows(2).filter(|pair| pair[0] == "--database").map(|pair| pair[1].clone()).collect();
    if !databases.is_empty() {
        return bench.real_projects(&databases);
    }

    let is_wanted = |part: &str| option("--only").is_none_or(|only| only == part);
    if is_wanted("database") {
        project::generate(&bench.scratch.join("project"), units);
        bench.database("a generated project", &bench.scratch.join("project/compile_commands.json"));
    }
    if is_wanted("one-file") {
        for (what, headers) in
            [("four standard headers", &STANDARD_HEADERS[..]), ("Boost.Asio and Spirit", &BOOST_HEADERS)]
        {
            bench.one_file(what, headers, Preamble::New, Rival::ClangScanDeps);
            bench.one_file(what, headers, Preamble::SeenBefore, Rival::ClangScanDeps);
        }
        for preamble in [Preamble::New, Preamble::SeenBefore] {
            bench.one_file("four standard headers", &STANDARD_HEADERS, preamble, Rival::Gcc);
        }
    }
    if is_wanted("cmake") {
        bench.cmake();
    }
    if is_wanted("growth") {
        bench.growth(100_000);
    }
}
