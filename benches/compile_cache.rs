//! Times a CMake build with no cache, with `modscan compile`, with ccache and with sccache, and then a single hit.
//!
//!     cargo bench --bench compile_cache [-- --project DIR [--target NAME] [-DNAME=VALUE]...] [--compiler CXX] [--only hit|modscan]
//!
//! The ccache and the sccache are those on the path. Without `--project`, the project is synthetic.

#[allow(dead_code, reason = "the other benchmarks use the rest")]
mod support;

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use support::{MODSCAN, option, peak_mib, race, seconds};

const SYNTHETIC_MODULES: usize = 40;
const HEADERS: &str = "#include <algorithm>\n#include <map>\n#include <string>\n#include <vector>\n";

/// One way to build the project, with a build folder and stores of its own.
struct Contender {
    dir: PathBuf,
    /// All that the compilers write. Links are left out, since no cache holds them.
    objects: Vec<String>,
}

/// The time of one build, in seconds.
struct Times {
    elapsed: f64,
    processor: f64,
}

/// A command whose caches lie in `dir`.
fn command(dir: &Path, program: &str) -> Command {
    let mut command = Command::new(program);
    command.current_dir(dir).env_remove("LD_LIBRARY_PATH").env("SCCACHE_SERVER_UDS", dir.join("socket"));
    command.envs(["MODSCAN_CACHE_DIR", "CCACHE_DIR", "SCCACHE_DIR"].map(|name| (name, dir.join(name))));
    command
}

fn output_of(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let text =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned()).concat();
    assert!(output.status.success(), "{command:?} failed:\n{text}");
    text
}

impl Contender {
    /// Configures `project` in `dir`. Each contender has modscan as its scanner, so that only the cache differs.
    fn configure(dir: PathBuf, project: &Path, compiler: &str, setting: &str) -> Self {
        fs::create_dir(&dir).expect("a folder");
        output_of(command(&dir, MODSCAN).args(["setup", "--prefix", "prefix"]));
        let inject = dir.join("prefix/lib/cmake/Modscan/ModscanInject.cmake");
        output_of(
            command(&dir, "cmake")
                .args(["-GNinja", "-Bbuild", setting, &format!("-DCMAKE_CXX_COMPILER={compiler}")])
                .arg(format!("-DCMAKE_PROJECT_INCLUDE={}", inject.display()))
                .args(std::env::args().filter(|word| word.starts_with("-D")))
                .arg(project),
        );

        let tool = |args: &[&str]| output_of(command(&dir, "ninja").args(["-Cbuild", "-t"]).args(args));
        let needed = tool(&["inputs", &option("--target").unwrap_or_else(|| "all".to_owned())]);
        let needed: HashSet<&str> = needed.lines().collect();
        let targets = tool(&["targets", "all"]);
        let compiled = targets.lines().filter_map(|line| Some(line.split_once(": CXX_COMPILER")?.0));
        let objects = compiled.filter(|object| needed.contains(object)).map(str::to_owned).collect();
        Self { dir, objects }
    }

    /// Builds the objects from nothing. The processor time of sccache's server is not counted.
    fn clean_build(&self) -> Times {
        output_of(command(&self.dir, "ninja").args(["-Cbuild", "-t", "clean"]));
        let mut timed = command(&self.dir, "/usr/bin/time");
        let elapsed =
            seconds(timed.args(["-f%U %S", "-otimes", "ninja", "-Cbuild", "-j2"]).args(&self.objects));
        let report = fs::read_to_string(self.dir.join("times")).expect("a report");
        let processor = report.split_whitespace().map(|word| word.parse::<f64>().expect("a time")).sum();
        Times { elapsed, processor }
    }
}

/// Writes a library in which each module imports the one with half its number.
fn generate(dir: &Path) {
    fs::create_dir(dir).expect("a folder");
    let mut names = String::new();
    for index in 0..SYNTHETIC_MODULES {
        let import = if index == 0 { String::new() } else { format!("import m{};\n", index / 2) };
        let body = format!(
            "export int f{index}() {{ return std::map<int, std::string>{{{{1, \"a\"}}}}.size(); }}\n"
        );
        let text = format!("module;\n{HEADERS}export module m{index};\n{import}{body}");
        fs::write(dir.join(format!("m{index}.cppm")), text).expect("a source");
        names += &format!(" m{index}.cppm");
    }
    let lists = format!(
        "cmake_minimum_required(VERSION 3.28)\nproject(synthetic CXX)\nset(CMAKE_CXX_STANDARD 20)\n\
         add_library(all_modules)\ntarget_sources(all_modules PUBLIC FILE_SET CXX_MODULES FILES{names})\n"
    );
    fs::write(dir.join("CMakeLists.txt"), lists).expect("a project");
}

fn measure_builds(scratch: &Path, project: &Path, compiler: &str) {
    let configure =
        |name: &str, setting: &str| Contender::configure(scratch.join(name), project, compiler, setting);
    let plain = configure("none", "-DMODSCAN_COMPILE_CACHE=OFF");
    let without = plain.clean_build();
    println!("{} objects with no cache: {:.1} s", plain.objects.len(), without.elapsed);

    let ours = configure("modscan", "-DMODSCAN_COMPILE_CACHE=ON");
    let first = ours.clean_build();
    let [again] = race(5, [&mut || ours.clean_build().elapsed]);
    println!(
        "modscan: the first build takes {:+.1}% processor time, and a rebuild {again:.3} s: {:.1} times faster",
        (first.processor / without.processor - 1.0) * 100.0,
        without.elapsed / again
    );
    print!("{}", output_of(command(&ours.dir, MODSCAN).args(["compile", "--stats"])));

    if option("--only").as_deref() == Some("modscan") {
        return;
    }
    for name in ["ccache", "sccache"] {
        let theirs = configure(name, &format!("-DCMAKE_CXX_COMPILER_LAUNCHER={name}"));
        theirs.clean_build();
        let again = theirs.clean_build().elapsed;
        let version = output_of(command(&theirs.dir, name).arg("--version"));
        let version = version.lines().next().unwrap_or_default();
        println!("{version}: a rebuild takes {again:.3} s: {:.1} times faster", without.elapsed / again);
    }
    output_of(command(&scratch.join("sccache"), "sccache").arg("--stop-server"));
}

/// Times a hit on a source with four standard headers and no module.
fn measure_hit(scratch: &Path, compiler: &str) {
    fs::write(scratch.join("plain.cpp"), format!("{HEADERS}std::map<int, std::string> all;\n"))
        .expect("a source");
    // Neither cache trusts a file that has only just been written.
    std::thread::sleep(std::time::Duration::from_secs(2));
    let compile = |launcher: &[&str]| {
        let mut command = command(scratch, launcher[0]);
        command.args(&launcher[1..]).args([compiler, "-std=c++20", "-O2", "-MD", "-c"]);
        command.arg(scratch.join("plain.cpp")).arg("-o").arg(scratch.join("plain.o"));
        command
    };
    let hit = |launcher: &[&str]| {
        ["plain.o", "plain.d"].iter().for_each(|file| drop(fs::remove_file(scratch.join(file))));
        seconds(&mut compile(launcher)) * 1000.0
    };

    let launcher = [MODSCAN, "compile", "--"];
    let [ours, theirs] = race(101, [&mut || hit(&launcher), &mut || hit(&["ccache"])]);
    let memory = peak_mib(&compile(&launcher), &scratch.join("output"));
    println!("a hit on a plain source: modscan {ours:.2} ms and {memory:.0} MiB, ccache {theirs:.2} ms");
}

fn main() {
    let scratch = tempfile::tempdir().expect("a temporary folder");
    let compiler = option("--compiler").unwrap_or_else(|| "clang++-22".to_owned());
    if let Some(project) = option("--project") {
        return measure_builds(scratch.path(), &fs::canonicalize(project).expect("a project"), &compiler);
    }

    if option("--only").as_deref() != Some("hit") {
        let project = scratch.path().join("project");
        generate(&project);
        measure_builds(scratch.path(), &project, &compiler);
    }
    measure_hit(scratch.path(), &compiler);
}
