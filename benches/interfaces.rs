//! Times `scan` against `cat`, and `check` against a parallel SHA-256, on synthetic IFC files, and
//! shows how both grow.
//!
//!     cargo bench --bench interfaces [-- --files N --kib MEAN_SIZE --generate FOLDER]

#[path = "../tests/support/ifc.rs"]
#[allow(dead_code, reason = "the tests use the rest of the writer")]
mod ifc;
mod support;

use std::fs;
use std::path::Path;
use std::process::Command;

use ifc::Ifc;
use support::{Dice, MODSCAN, option, peak_mib, race, seconds};

/// Writes modules in folders of 100, each importing up to `imports` earlier ones.
fn generate(root: &Path, files: usize, mean_bytes: usize, imports: usize) {
    let mut dice = Dice(1);
    for n in 0..files {
        let folder = root.join(format!("x64/Release/lib{}", n / 100));
        fs::create_dir_all(&folder).expect("a folder");
        let mut ifc = Ifc::module(&format!("mod{n}")).built_from(&format!(r"C:\proj\src\mod{n}.ixx"), "");
        ifc.imports = (0..imports.min(n)).map(|_| format!("mod{}", dice.below(n))).collect();
        ifc.ballast = dice.below(2 * mean_bytes);
        fs::write(folder.join(format!("mod{n}.ixx.ifc")), ifc.bytes()).expect("a file");
    }
}

fn modscan(subcommand: &str, root: &Path) -> Command {
    let mut command = Command::new(MODSCAN);
    command.arg(subcommand).arg(root);
    command
}

/// A pipeline that hands every IFC file beneath `root` to `xargs` with these arguments.
fn for_each_file(root: &Path, xargs: &str) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", &format!("find . -name '*.ifc' -print0 | xargs -0 {xargs}")]).current_dir(root);
    command
}

fn main() {
    let number = |name, default| option(name).map_or(default, |value| value.parse().expect("a number"));
    let files = number("--files", 30_000);
    let kib = number("--kib", 32);
    if let Some(root) = option("--generate") {
        return generate(Path::new(&root), files, kib * 1024, 5);
    }

    let folder = tempfile::tempdir().expect("a temporary folder");
    let root = folder.path();
    generate(root, files, kib * 1024, 5);
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    // OpenSSL uses the processor's SHA instructions, as modscan does and sha256sum may not.
    let sha256 = format!("-P {cores} -n 2000 openssl dgst -sha256");
    let [cat, scan, hash, check] = race(
        5,
        [
            &mut || seconds(&mut for_each_file(root, "cat")),
            &mut || seconds(&mut modscan("scan", root)),
            &mut || seconds(&mut for_each_file(root, &sha256)),
            &mut || seconds(&mut modscan("check", root)),
        ],
    );
    println!("{files} IFC files of {kib} KiB on average, {cores} cores");
    println!("  scan  {scan:.3} s, cat     {cat:.3} s: {:.2} times as long", scan / cat);
    println!("  check {check:.3} s, SHA-256 {hash:.3} s: {:.2} times as long", check / hash);

    for (what, small, large) in [
        ("units, to 100,000", (10_000, 256, 5), (100_000, 256, 5)),
        ("edges, to 1,000,000", (10_000, 256, 10), (10_000, 256, 100)),
        ("file size, to 1 MiB", (1_000, 100 << 10, 5), (1_000, 1000 << 10, 5)),
    ] {
        let [small, large] = [small, large].map(|(files, bytes, imports)| {
            let folder = tempfile::tempdir().expect("a temporary folder");
            generate(folder.path(), files, bytes, imports);
            folder
        });
        for subcommand in ["scan", "check"] {
            let time = |folder: &Path| seconds(&mut modscan(subcommand, folder));
            let [before, after] = race(5, [&mut || time(small.path()), &mut || time(large.path())]);
            let memory = |folder: &Path| peak_mib(&modscan(subcommand, folder), &root.join("output"));
            let growth = memory(large.path()) / memory(small.path());
            println!(
                "  ten times the {what}: {subcommand} takes {:.1} times the time, {growth:.1} times the memory",
                after / before
            );
        }
    }
}
