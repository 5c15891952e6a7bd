//! Times `check` on synthetic builds of growing size, and on a project of your own against a warm `scan`.
//!
//!     cargo bench --bench check [-- --project BUILD]

#[allow(dead_code, reason = "the other benchmarks use the rest")]
mod support;

use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};
use support::{Dice, MODSCAN, option, peak_mib, race, seconds};

const UNITS_PER_TARGET: usize = 20;
/// Each library imports from the one before it, and each so many libraries make a program.
const TARGETS_PER_PROGRAM: usize = 10;

/// Writes the sources, and into `root/build` a compile database and a manifest. Each library has a header that all its
/// modules read, and a macro of its own on the command line.
fn generate(root: &Path, targets: usize) {
    let build = root.join("build");
    fs::create_dir_all(&build).expect("a folder");
    let mut dice = Dice(1);
    let mut manifest = "rule run\n  command = $line\n".to_owned();
    let mut entries = Vec::new();
    let mut libraries = String::new();

    for target in 0..targets {
        let dir = root.join(format!("lib{target}"));
        fs::create_dir_all(&dir).expect("a folder");
        let header =
            format!("#pragma once\n#include <cstddef>\nstruct Slots{target} {{ int all[SLOTS]; }};\n");
        fs::write(dir.join("slots.h"), header).expect("a header");

        let first = target * UNITS_PER_TARGET;
        let oldest = if target % TARGETS_PER_PROGRAM == 0 { first } else { first - UNITS_PER_TARGET };
        let mut objects = String::new();
        for unit in first..first + UNITS_PER_TARGET {
            let imports: Vec<usize> =
                (0..(unit - oldest).min(5)).map(|_| oldest + dice.below(unit - oldest)).collect();
            let lines: String = imports.iter().map(|import| format!("import m{import};\n")).collect();
            let source = format!("../lib{target}/m{unit}.cppm");
            let text = format!(
                "module;\n#include \"slots.h\"\nexport module m{unit};\n{lines}export int f{unit}();\n"
            );
            fs::write(build.join(&source), text).expect("a source");

            let line = format!(
                "clang++-22 -std=c++20 -DSLOTS={} -fprebuilt-module-path=. -fmodule-output=m{unit}.pcm -c {source} -o m{unit}.o",
                target + 1
            );
            let needs: String = imports.iter().map(|import| format!(" m{import}.pcm")).collect();
            let _ =
                writeln!(manifest, "build m{unit}.o | m{unit}.pcm: run {source} |{needs}\n  line = {line}");
            let _ = write!(objects, " m{unit}.o");
            entries.push(json!({"directory": build, "file": source, "command": line}));
        }

        let _ =
            writeln!(manifest, "build lib{target}.a: run{objects}\n  line = ar rcs lib{target}.a{objects}");
        libraries = format!(" lib{target}.a{libraries}");
        if (target + 1) % TARGETS_PER_PROGRAM == 0 {
            let inputs = format!(
                "{objects}{}",
                std::mem::take(&mut libraries).replacen(&format!(" lib{target}.a"), "", 1)
            );
            let _ = writeln!(
                manifest,
                "build app{target}: run{inputs}\n  line = clang++-22{inputs} -o app{target}"
            );
        }
    }
    fs::write(build.join("build.ninja"), manifest).expect("a manifest");
    fs::write(build.join("compile_commands.json"), Value::from(entries).to_string()).expect("a database");
}

/// Prints the time and memory of `check` with these `inputs`, and the time of a warm `scan` of the database in `build`.
fn measure(what: &str, build: &Path, inputs: &[&Path], scratch: &Path) {
    let modscan = |subcommand: &str, inputs: &[&Path]| {
        let mut command = Command::new(MODSCAN);
        command
            .arg(subcommand)
            .args(inputs)
            .arg("-p")
            .arg(build)
            .env("MODSCAN_CACHE_DIR", scratch.join("cache"));
        command
    };
    let check = || {
        let mut command = modscan("check", inputs);
        command.arg("--no-config");
        command
    };
    let [checking, scanning] =
        race(7, [&mut || seconds(&mut check()), &mut || seconds(&mut modscan("scan", &[]))]);
    let memory = peak_mib(&check(), &scratch.join("report"));
    println!(
        "{what}: check {checking:.3} s and {memory:.0} MiB, scan {scanning:.3} s: {:.1} times as long",
        checking / scanning
    );
}

fn main() {
    if let Some(build) = option("--project") {
        let scratch = tempfile::tempdir().expect("a temporary folder");
        return measure(&build, Path::new(&build), &[], scratch.path());
    }

    for targets in [250, 500, 1000] {
        let folder = tempfile::tempdir().expect("a temporary folder");
        generate(folder.path(), targets);
        let build = folder.path().join("build");
        measure(
            &format!("{} units in {targets} targets", targets * UNITS_PER_TARGET),
            &build,
            &[&build],
            folder.path(),
        );
    }
}
