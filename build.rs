//! Gives the program an id that changes with any change to its sources, and has `link` choose how to link it.
//!
//! The id is part of the name of every file in the cache. So one build never reads what another wrote,
//! and nobody has to remember to raise a version number when a stored format changes.

mod link;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::{env, fs, io};

/// Hashes the names and contents of all the files beneath `dir`, in a fixed order.
fn hash_dir(dir: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    let mut paths = fs::read_dir(dir)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    paths.sort();

    for path in paths {
        if path.is_dir() {
            hash_dir(&path, hasher)?;
        } else if path.is_file() {
            (&path, fs::read(&path)?).hash(hasher);
        }
    }
    Ok(())
}

fn main() -> io::Result<()> {
    // The target counts because records are stored in its byte order, and paths in its encoding.
    let mut hasher = DefaultHasher::new();
    env::var_os("TARGET").hash(&mut hasher);
    hash_dir(Path::new("scanner"), &mut hasher)?;

    println!("cargo::rerun-if-changed=scanner");
    println!("cargo::rustc-env=MODSCAN_BUILD_ID={:016x}", hasher.finish());
    link::configure()
}
