//! Links the program so that it starts quickly on Linux.
//!
//! A build starts modscan once for each source, and a quarter of such a run would go to loading the C library. The
//! static link is first tried on a small program. If that does not link and run, as on a machine without a static
//! C library, the result is an ordinary program and a warning. Users of the library are not affected.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

/// Tells Cargo how to link the program.
pub fn configure() -> io::Result<()> {
    println!("cargo::rerun-if-env-changed=MODSCAN_PLAIN_LINK");
    let target = env::var("TARGET").unwrap_or_default();
    let is_native_linux = target.ends_with("-linux-gnu") && env::var("HOST").is_ok_and(|host| host == target);
    if !is_native_linux || env::var_os("MODSCAN_PLAIN_LINK").is_some_and(|value| !value.is_empty()) {
        return Ok(());
    }

    let dir = PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default());
    let args = static_c_library(&dir)?;
    if !links_and_runs(&args, &dir)? {
        println!(
            "cargo::warning=the C library can't be linked statically, so each run of modscan takes about 1 ms longer; \
             install the static C library, or set MODSCAN_PLAIN_LINK=1 to silence this"
        );
        return Ok(());
    }
    for arg in args {
        println!("cargo::rustc-link-arg-bins={arg}");
    }
    Ok(())
}

/// The arguments that link the C library statically, and the program at a fixed address.
///
/// rustc has `crt-static` for this, but only the user can turn that on. Without it rustc asks for the shared
/// libraries. So a linker script takes the name of each, and supplies its symbols from archives instead.
fn static_c_library(dir: &Path) -> io::Result<Vec<String>> {
    const ARCHIVES: &str = "GROUP(-l:libgcc_eh.a -l:libgcc.a -l:libc.a -l:libm.a)\n";
    for library in ["gcc_s", "util", "rt", "pthread", "m", "dl", "c"] {
        fs::write(dir.join(format!("lib{library}.so")), ARCHIVES)?;
    }

    let args = [
        &format!("-L{}", dir.display()),
        "-no-pie",
        "-static",
        // The standard library starts a compiler by the slower `fork` unless this function is linked in.
        "-Wl,--undefined=posix_spawn_file_actions_addchdir_np",
    ];
    Ok(args.map(str::to_owned).into())
}

/// Whether a program that uses threads and unwinding works with these linker arguments and the user's own flags.
fn links_and_runs(args: &[String], dir: &Path) -> io::Result<bool> {
    let source = dir.join("trial.rs");
    let program = dir.join("trial");
    fs::write(&source, "fn main() { assert!(std::thread::spawn(|| panic!()).join().is_err()); }")?;

    let mut rustc = Command::new(env::var_os("RUSTC").unwrap_or_default());
    rustc.arg(&source).arg("-o").arg(&program);
    rustc.args(env::var("CARGO_ENCODED_RUSTFLAGS").unwrap_or_default().split_terminator('\x1f'));
    rustc.args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    rustc.args(args.iter().map(|arg| format!("-Clink-arg={arg}")));

    let succeeds = |command: &mut Command| command.output().is_ok_and(|output| output.status.success());
    Ok(succeeds(&mut rustc) && succeeds(&mut Command::new(&program)))
}
