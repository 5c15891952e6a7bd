//! Times `who-exports` against `check`, on synthetic IFC files that are full of declarations.
//!
//!     cargo bench --bench exports [-- --files N --kib SIZE]

#[path = "../tests/support/ifc.rs"]
#[allow(dead_code, reason = "the tests use the rest of the writer")]
mod ifc;
#[allow(dead_code, reason = "the other benchmarks use the rest")]
mod support;

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use ifc::Ifc;
use ifc::declarations::{Decl, field, function, method, namespace, structure};
use support::{MODSCAN, option, race};

/// The bytes that one class with its members and one function take in a file, roughly.
const BYTES_PER_GROUP: usize = 557;

fn module(number: usize, bytes: usize) -> Ifc {
    let group = |n: usize| -> [Decl; 2] {
        let class = format!("Widget{number}_{n}");
        let members =
            [field("int", "count"), field("double", "weight"), method("resize", "(int, int) -> void")];
        [
            structure(&class, members),
            function(&format!("update{number}_{n}"), &format!("(const lib::{class}&, int) -> bool")),
        ]
    };
    let declarations: Vec<Decl> =
        (0..bytes / BYTES_PER_GROUP).flat_map(group).chain([function("shared", "() -> void")]).collect();
    let source = format!(r"C:\proj\src\mod{number}.ixx");
    Ifc::module(&format!("mod{number}")).built_from(&source, "").declares([namespace("lib", declarations)])
}

/// The seconds that modscan takes. It must exit with `code`.
fn seconds(arguments: &[&str], root: &Path, code: i32) -> f64 {
    let mut command = Command::new(MODSCAN);
    command
        .args(arguments)
        .arg(root)
        .env_remove("LD_LIBRARY_PATH")
        .stdout(Stdio::null())
        .stderr(Stdio::null());

    let start = Instant::now();
    assert_eq!(command.status().expect("modscan").code(), Some(code), "{command:?}");
    start.elapsed().as_secs_f64()
}

fn main() {
    let number = |name, default| option(name).map_or(default, |value| value.parse().expect("a number"));
    let (files, kib) = (number("--files", 500), number("--kib", 500));
    let folder = tempfile::tempdir().expect("a temporary folder");
    let root = folder.path();

    let mut total = 0;
    for n in 0..files {
        let bytes = module(n, kib * 1024).bytes();
        total += bytes.len();
        fs::write(root.join(format!("mod{n}.ixx.ifc")), bytes).expect("a file");
    }
    println!("{files} IFC files of {} KiB on average", total / files / 1024);

    for (what, name, code) in [
        ("a name in one file", "update0_1", 0),
        ("a glob", "lib::Widget0_1*", 0),
        ("a name in every file", "shared", 0),
        ("a misspelled name", "updtae0_1", 1),
    ] {
        let [search, check] = race(
            9,
            [&mut || seconds(&["who-exports", name], root, code), &mut || seconds(&["check"], root, 0)],
        );
        println!("  {what:22} {search:.3} s, check {check:.3} s: {:.2} times as long", search / check);
    }
}
