//! What the inputs of `compdb` stand for.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use super::Database;
use crate::discover::{InputKind, Request, compile_db};
use crate::util::paths;
use crate::util::quoting::Quoting;
use crate::util::variable;

/// Gives every source of `request` a command.
pub(crate) fn complete(mut request: Request, output: &Database, clang: &Path) -> Request {
    if !request.command.is_empty() {
        return request;
    }

    // A build folder stands for its database, unless that is the one which is to be written.
    let is_database = |path: &PathBuf| {
        let is_build_dir = !request.sources && path.is_dir() && compile_db::locate(path).is_file();
        (is_build_dir && !output.is_named_by(path)) || matches!(InputKind::of(path), Ok(InputKind::Database))
    };
    let (databases, others): (Vec<_>, Vec<_>) = request.paths.iter().cloned().partition(is_database);
    request.databases.extend(databases);
    request.paths = others;

    if request.needs_command() {
        // A later `-std=` in the variable overrides this one.
        let flags = variable("CXXFLAGS").unwrap_or_default();
        request.command = vec![paths::show(clang).into_owned(), "-std=c++20".to_owned()];
        request.command.extend(Quoting::HOST.split(&flags).into_iter().map(Cow::into_owned));
    }
    request
}
