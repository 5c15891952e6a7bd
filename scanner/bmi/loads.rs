//! What a compiler takes in when it loads a BMI: the file's own content, other BMIs, and the sources that it names.

use std::fs::File;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::reader::{FileReader, ReadError, ReadResult};
use super::{gcm, pcm};

/// All that an importer can see of a `.pcm`, a `.gcm` or a precompiled header of Clang's.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Loads {
    /// A hash of the content. For a `.gcm` it leaves out the README, which holds a time and which GCC never reads.
    pub(crate) hash: u128,
    pub(crate) bmis: Vec<Loaded>,
    /// The compiler may open these to count lines, to quote them in a message, or to sum them for a debugger.
    pub(crate) sources: Vec<String>,
}

/// A BMI that is loaded with another. The source of that one need not import it.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Loaded {
    pub(crate) name: String,
    /// Its file as it is recorded, if it is. For GCC this starts from the importer's own repository of BMIs.
    pub(crate) path: Option<String>,
}

impl Loads {
    pub(crate) fn read(path: &Path) -> ReadResult<Self> {
        let file = File::open(path)?;
        let length = file.metadata()?.len();
        let reader = FileReader::open(file, length, false)?;
        match reader.head() {
            start if start.starts_with(pcm::SIGNATURE) => pcm::loads(path, reader.whole()),
            start if start.starts_with(gcm::SIGNATURE) => gcm::loads(&reader),
            _ => Err(ReadError::Foreign("no BMI of Clang or GCC")),
        }
    }
}
