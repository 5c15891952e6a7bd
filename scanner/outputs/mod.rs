//! Keeps a run from writing over a file that it reads, or that someone else wrote.

pub(crate) mod foreign;

use std::path::{Path, PathBuf};

use crate::cache::Stamp;
use crate::error::{Error, Result};
use crate::util::paths;

/// The extensions of modscan's usual outputs. No source includes such a file, so a scan that replaces one need
/// not list its headers.
const OUTPUT_EXTENSIONS: [&str; 12] =
    ["json", "ddi", "d", "dd", "mk", "ninja", "sarif", "html", "dot", "gv", "mmd", "tmp"];

/// The files that a run will replace. An output that does not exist yet can't be an input, and is left out.
#[derive(Debug, Default)]
pub(crate) struct Outputs {
    existing: Vec<Existing>,
}

#[derive(Debug)]
struct Existing {
    path: PathBuf,
    /// See [`Stamp::identity`].
    identity: String,
}

impl Outputs {
    pub(crate) fn new(paths: impl IntoIterator<Item = PathBuf>) -> Self {
        let existing =
            paths.into_iter().filter_map(|path| Some(Existing { identity: identity(&path)?, path }));
        Self { existing: existing.collect() }
    }

    /// Whether nothing will be replaced.
    pub(crate) fn is_empty(&self) -> bool {
        self.existing.is_empty()
    }

    /// Whether the headers of the sources must be compared with the outputs too.
    pub(crate) fn may_be_header(&self) -> bool {
        let mut names = self.existing.iter().flat_map(|output| paths::link_chain(&output.path));
        names.any(|name| !OUTPUT_EXTENSIONS.contains(&&*paths::extension(&name)))
    }

    /// Fails if one of `inputs` is an output, under whichever of its names.
    pub(crate) fn refuse_inputs(&self, inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<()> {
        if self.is_empty() {
            return Ok(());
        }
        for input in inputs {
            let input = input.as_ref();
            let Some(identity) = identity(input) else { continue };
            let Some(output) = self.existing.iter().find(|output| output.identity == identity) else {
                continue;
            };

            let is_spelled_alike = paths::absolute(input) == paths::absolute(&output.path);
            let other_name =
                if is_spelled_alike { String::new() } else { format!(", as {}", paths::show(input)) };
            let cause = format!("this output is also an input of the run{other_name}; name another file");
            return Err(Error::in_file(&output.path, cause));
        }
        Ok(())
    }
}

/// A device such as `/dev/null` has none, since writing to it loses nothing.
fn identity(path: &Path) -> Option<String> {
    let metadata = path.metadata().ok().filter(|metadata| metadata.is_file())?;
    Some(Stamp::new(&metadata).identity(path))
}
