//! Times `who-exports` against `check`, on synthetic IFC files that are full of declarations. With `--build`, it times
//! `exports` against compiling one module of a CMake build that has been built, and measures the memory that `std` takes.
//!
//!     cargo bench --bench exports [-- --files N --kib SIZE]
//!     cargo bench --bench exports -- --build DIR --source FILE --module NAME --name EXPORT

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
use support::{MODSCAN, option, peak_mib, race};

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

/// modscan on the build in `dir`, with its cache in `cache`.
fn on_build(arguments: &[&str], dir: &Path, cache: &Path) -> Command {
    let mut command = Command::new(MODSCAN);
    command.args(arguments).arg("-p").arg(dir).env("MODSCAN_CACHE_DIR", cache);
    command
}

/// Deletes the cached lists, and keeps the BMIs and the compiler's answers.
fn forget_lists(cache: &Path) {
    let entries = fs::read_dir(cache).into_iter().flatten().flatten();
    for entry in entries.filter(|entry| entry.file_name().to_string_lossy().starts_with("exports-")) {
        fs::remove_file(entry.path()).expect("a file of the cache");
    }
}

fn measure_module(dir: &Path, cache: &Path) {
    let [source, module, name] = ["--source", "--module", "--name"].map(|name| option(name).expect(name));
    let database: serde_json::Value =
        serde_json::from_slice(&fs::read(dir.join("compile_commands.json")).expect("a database"))
            .expect("JSON");
    let is_wanted =
        |entry: &&serde_json::Value| entry["file"].as_str().is_some_and(|file| file.ends_with(&source));
    let entry = database
        .as_array()
        .and_then(|entries| entries.iter().find(is_wanted))
        .expect("an entry for the source");
    let line = entry["command"].as_str().expect("a command");

    let [compile, list, search] = race(
        5,
        [
            &mut || support::seconds(Command::new("sh").args(["-c", line]).current_dir(dir)),
            &mut || {
                forget_lists(cache);
                support::seconds(&mut on_build(&["exports", "--module", &module], dir, cache))
            },
            &mut || support::seconds(&mut on_build(&["who-exports", &name], dir, cache)),
        ],
    );
    println!(
        "compiling {compile:.2} s; exports {list:.2} s, {:.2} of that; who-exports {search:.3} s, {:.3} of that",
        list / compile,
        search / list
    );
}

/// The peak is that of modscan or of Clang, whichever is greater.
fn measure_std(scratch: &Path, cache: &Path) {
    let entry = serde_json::json!({"directory": scratch, "file": "main.cpp", "command": "clang++-22 -std=c++23 -stdlib=libc++ -c main.cpp"});
    fs::write(scratch.join("compile_commands.json"), format!("[{entry}]")).expect("a database");
    fs::write(scratch.join("main.cpp"), "import std;\n").expect("a source");

    let peak =
        || peak_mib(&on_build(&["exports", "--module", "std"], scratch, cache), &scratch.join("output"));
    let with_building = peak();
    forget_lists(cache);
    println!("std: {:.0} MiB to list, and {with_building:.0} MiB if its BMI must be built first", peak());
}

fn main() {
    if let Some(dir) = option("--build") {
        let scratch = tempfile::tempdir().expect("a temporary folder");
        measure_module(Path::new(&dir), &scratch.path().join("cache"));
        return measure_std(scratch.path(), &scratch.path().join("cache"));
    }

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
