//! Times modscan against clang-scan-deps, after checking that their answers agree.
//!
//!     cargo bench --bench sources [-- --units N | --database FILE | --generate FOLDER]

#[path = "support/project.rs"]
mod project;
mod support;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use support::{Dice, MODSCAN, option, peak_mib, race, seconds};

const REFERENCE: &str = "clang-scan-deps-22";

struct Bench {
    scratch: PathBuf,
}

impl Bench {
    fn scanner(&self, program: impl AsRef<std::ffi::OsStr>, cache_mode: &str) -> Command {
        let mut command = Command::new(program);
        command.env("MODSCAN_CACHE_DIR", self.scratch.join("cache")).env("MODSCAN_CACHE", cache_mode);
        command
    }

    fn empty_cache(&self) {
        let _ = fs::remove_dir_all(self.scratch.join("cache"));
    }

    fn whole(&self, program: &str, database: &Path) -> Command {
        let mut command = self.scanner(program, "toolchain");
        command.args(["-format=p1689", "-j", "2", "-compilation-database"]).arg(database);
        command
    }

    fn database(&self, database: &Path) {
        let [(theirs_mib, theirs), (ours_mib, ours)] = [REFERENCE, MODSCAN].map(|program| {
            let output = self.scratch.join("output.json");
            let peak = peak_mib(&self.whole(program, database), &output);
            (
                peak,
                without_repeats(
                    serde_json::from_slice(&fs::read(output).expect("an output")).expect("P1689"),
                ),
            )
        });
        let units = ours["rules"].as_array().map_or(0, Vec::len);
        assert!(units > 0 && ours == theirs, "the answers differ");
        // The first run's peak was that of the compiler which modscan asked.
        let ours_mib =
            ours_mib.min(peak_mib(&self.whole(MODSCAN, database), &self.scratch.join("output.json")));
        let mut cold = || {
            self.empty_cache();
            seconds(&mut self.whole(MODSCAN, database))
        };
        let time = |program| seconds(&mut self.whole(program, database));
        let [theirs, cold, warm] = race(3, [&mut || time(REFERENCE), &mut cold, &mut || time(MODSCAN)]);
        report(&format!("a database of {units} units, -j 2, compiler's facts cached"), theirs, warm);
        println!("  memory: {ours_mib:.0} MiB against {theirs_mib:.0} MiB");
        report("the same with an empty cache", theirs, cold);
    }

    /// Each run scans a file that neither tool has seen, as CMake would have it scanned. If `is_varied`,
    /// each file has a macro of its own before its includes, and has those in another order.
    fn one_file(&self, what: &str, headers: &[&str], is_varied: bool) {
        let count = std::cell::Cell::new(0);
        let command = |program: &str| {
            let number = count.replace(count.get() + 1);
            let source = self.scratch.join(format!("new{number}.cppm"));
            // The tools take turns, so each pair of files is alike.
            let variant = if is_varied { 1 + number / 2 } else { 0 };
            let (mut dice, mut left) = (Dice(variant), headers.to_vec());
            let includes: String = headers
                .iter()
                .map(|_| format!("#include <{}>\n", left.remove(dice.below(left.len()))))
                .collect();
            let text =
                format!("module;\n#define VARIANT_{variant}\n{includes}export module m;\nimport other;\n");
            fs::write(&source, text).expect("a new file");
            let mut command = self.scanner(program, "all");
            command.args([
                "-format=p1689",
                "--",
                project::COMPILER,
                "-std=c++20",
                "-x",
                "c++",
                "-c",
                "-o",
                "m.o",
                "-MT",
                "m.ddi",
                "-MD",
                "-MF",
            ]);
            command.arg(source.with_extension("d")).arg(&source);
            (command, source)
        };
        let [theirs, ours] = [REFERENCE, MODSCAN].map(|program| {
            let (mut command, source) = command(program);
            let output = String::from_utf8(command.output().expect("a scanner").stdout).expect("text");
            let depfile = fs::read_to_string(source.with_extension("d")).expect("a depfile");
            let mut files: Vec<_> = depfile
                .split_whitespace()
                .filter_map(|file| fs::canonicalize(file).ok())
                .filter(|file| *file != source)
                .collect();
            files.sort();
            files.dedup();
            (output.replace(&*source.to_string_lossy(), ""), files)
        });
        // Like the compiler, and unlike clang-scan-deps, modscan also lists what `__has_include` found.
        let has_theirs = theirs.1.iter().all(|file| ours.1.binary_search(file).is_ok());
        assert!(!theirs.1.is_empty() && ours.0 == theirs.0 && has_theirs, "the answers differ");
        let [theirs_time, ours_time] =
            race(61, [&mut || seconds(&mut command(REFERENCE).0), &mut || seconds(&mut command(MODSCAN).0)]);
        report(&format!("one new file with {what} ({} files read)", ours.1.len()), theirs_time, ours_time);
    }

    fn cmake(&self) {
        let source = self.scratch.join("cmake");
        project::generate(&source, 200);
        let tools = Path::new(env!("CARGO_MANIFEST_DIR")).join("target/tools/newest/bin");
        let ninja = |build: &Path| {
            let mut command = self.scanner(tools.join("ninja"), "all");
            command.arg("-C").arg(build);
            command
        };
        let [theirs, ours] =
            [("theirs", "/usr/bin/clang-scan-deps-22"), ("ours", MODSCAN)].map(|(name, scanner)| {
                let build = self.scratch.join(name);
                let mut cmake = Command::new(tools.join("cmake"));
                cmake
                    .arg("-S")
                    .arg(&source)
                    .arg("-B")
                    .arg(&build)
                    .args(["-GNinja", &format!("-DCMAKE_MAKE_PROGRAM={}/ninja", tools.display())]);
                seconds(cmake.args([
                    format!("-DCMAKE_CXX_COMPILER={}", project::COMPILER),
                    format!("-DCMAKE_CXX_COMPILER_CLANG_SCAN_DEPS={scanner}"),
                ]));
                build
            });
        let targets =
            String::from_utf8(ninja(&ours).args(["-t", "targets", "all"]).output().expect("ninja").stdout)
                .expect("text");
        let scans: Vec<&str> = targets
            .lines()
            .filter_map(|line| line.split(':').next())
            .filter(|target| target.ends_with(".ddi"))
            .collect();
        let scan = |build: &Path| {
            self.empty_cache();
            scans.iter().for_each(|target| drop(fs::remove_file(build.join(target))));
            seconds(ninja(build).args(["-j", "2"]).args(&scans))
        };
        let [theirs_time, ours_time] = race(5, [&mut || scan(&theirs), &mut || scan(&ours)]);
        let read = |path: &Path| {
            without_repeats(serde_json::from_slice(&fs::read(path).expect("a scan")).expect("P1689"))
        };
        assert!(
            scans.iter().all(|target| read(&theirs.join(target)) == read(&ours.join(target))),
            "the answers differ"
        );
        report(
            &format!("the scan step of a {}-file CMake build, -j 2, empty cache", scans.len()),
            theirs_time,
            ours_time,
        );
    }

    fn growth(&self, units: usize) {
        let [small, large] = [units / 10, units].map(|units| {
            let root = self.scratch.join(format!("growth{units}"));
            project::generate(&root, units);
            root.join("compile_commands.json")
        });
        let time = |database| seconds(&mut self.whole(MODSCAN, database));
        let [before, after] = race(3, [&mut || time(&small), &mut || time(&large)]);
        let memory = |database| peak_mib(&self.whole(MODSCAN, database), &self.scratch.join("output.json"));
        println!(
            "ten times the units, to {units}: {:.1} times the time ({after:.1} s), {:.1} times the memory",
            after / before,
            memory(&large) / memory(&small)
        );
    }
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
    if let Some(database) = option("--database") {
        return bench.database(Path::new(&database));
    }
    project::generate(&bench.scratch.join("project"), units);
    bench.database(&bench.scratch.join("project/compile_commands.json"));
    for (what, headers) in [
        ("five standard headers", &["vector", "string", "map", "memory", "iostream"][..]),
        ("Boost.Asio and Spirit", &["boost/asio.hpp", "boost/spirit/include/qi.hpp"]),
    ] {
        bench.one_file(&format!("{what}, in a new preamble"), headers, true);
        bench.one_file(&format!("{what}, in a preamble seen before"), headers, false);
    }
    bench.cmake();
    bench.growth(100_000);
}
