//! `--cargo`: the roots and filters of a Rust workspace whose build scripts compile C++ modules.

use camino::{Utf8Path, Utf8PathBuf};
use cargo_metadata::MetadataCommand;
use serde::Deserialize;

use super::Request;
use crate::error::{Error, Result};
use crate::util::paths;

/// `[workspace.metadata.modscan]` or `[package.metadata.modscan]`.
#[derive(Deserialize, Default)]
#[serde(default, deny_unknown_fields)]
struct Table {
    roots: Vec<Utf8PathBuf>,
    include: Vec<String>,
    exclude: Vec<String>,
}

/// `request`, with the target folder and what the manifests add.
pub(super) fn extend(request: &Request) -> Result<Request> {
    let metadata = MetadataCommand::new().no_deps().exec();
    let metadata = metadata.map_err(|error| {
        Error::new(format!("cannot read the Cargo workspace: {}", error.to_string().trim()))
    })?;

    let here = paths::current_dir();
    let mut request = request.clone();
    let shown = |dir: &Utf8Path| {
        Some(paths::relative(&here, dir.as_std_path())).filter(|path| path != "").unwrap_or(".".into())
    };
    if metadata.target_directory.is_dir() && !request.sources {
        request.paths.push(shown(&metadata.target_directory));
    }

    let workspace_manifest = metadata.workspace_root.join("Cargo.toml");
    let packages = metadata.workspace_packages();
    let tables = packages.iter().map(|package| (&package.manifest_path, &package.metadata));
    for (manifest, all) in [(&workspace_manifest, &metadata.workspace_metadata)].into_iter().chain(tables) {
        let Some(table) = all.get("modscan").cloned() else { continue };
        let invalid = |error| Error::in_file(manifest.as_std_path(), format!("in metadata.modscan: {error}"));
        let table: Table = serde_json::from_value(table).map_err(invalid)?;
        request.paths.extend(table.roots.iter().map(|root| shown(&manifest.with_file_name(root))));
        request.include.extend(table.include);
        request.exclude.extend(table.exclude);
    }

    if request.paths.is_empty() && request.databases.is_empty() {
        let why = if request.sources {
            "--sources needs `roots` in metadata.modscan"
        } else {
            "run `cargo build` first"
        };
        return Err(Error::new(format!("nothing to scan in {}: {why}", metadata.target_directory)));
    }
    Ok(request)
}
