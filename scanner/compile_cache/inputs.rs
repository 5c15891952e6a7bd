//! Hashes the files that a compilation reads. What is learned of a file is kept in the journal, so that one whose stamp
//! is unchanged costs only a `stat`.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use memchr::memmem;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use crate::bmi::{self, Loads};
use crate::cache::{Cache, Journal, Key, Stamp};
use crate::error::io_cause;
use crate::source::{self, Outline};
use crate::util::{files, paths};

const TIME_MACROS: [&str; 3] = ["__DATE__", "__TIME__", "__TIMESTAMP__"];

/// What matters of a source or a header.
#[derive(Serialize, Deserialize)]
pub(super) struct Text {
    pub(super) hash: u128,
    pub(super) names_time: bool,
    /// It has a directive by which the assembler reads a file. No depfile lists that.
    pub(super) includes_in_assembler: bool,
    /// The named modules that it imports within a conditional.
    pub(super) conditional_imports: Vec<String>,
}

impl Text {
    pub(super) fn of(content: Vec<u8>) -> Self {
        let hash = xxh3_128(&content);
        let has = |text: &[u8], word: &str| memmem::find(text, word.as_bytes()).is_some();
        let conditional_imports =
            if has(&content, "import") { Outline::of_content(content.clone()).sometimes } else { Vec::new() };
        let mut text = Self { hash, names_time: false, includes_in_assembler: false, conditional_imports };

        // Many headers have these words in a comment, and few anywhere else.
        let names_time = |text: &[u8]| TIME_MACROS.iter().any(|name| has(text, name));
        let includes =
            |text: &[u8]| [".incbin", ".include \\\"", ".include\\\""].iter().any(|word| has(text, word));
        if names_time(&content) || includes(&content) {
            for line in source::code_lines(content) {
                text.names_time |= names_time(&line);
                text.includes_in_assembler |= includes(&line);
            }
        }
        text
    }
}

/// The files that went into one key.
pub(super) struct Inputs<'a> {
    journal: Option<Journal<'a>>,
    started: SystemTime,
    /// Each file that was found, as it was then.
    stamps: RefCell<Vec<(PathBuf, Stamp)>>,
}

/// There is nothing where there is no file. The error completes "not cached: ".
type Found<T> = Result<Option<T>, String>;

impl<'a> Inputs<'a> {
    pub(super) fn new(cache: &'a Cache) -> Self {
        Self { journal: Journal::open(cache), started: SystemTime::now(), stamps: RefCell::default() }
    }

    pub(super) fn text(&self, path: &Path) -> Found<Text> {
        self.learn("text", path, || files::read(path).map(Text::of).map_err(|error| unreadable(path, &error)))
    }

    /// The hash of a file that may be too large to hold in memory, such as a compiler.
    pub(super) fn binary(&self, path: &Path) -> Found<u128> {
        self.learn("binary", path, || hash_in_pieces(path).map_err(|error| unreadable(path, &error)))
    }

    pub(super) fn bmi(&self, path: &Path) -> Found<Loads> {
        self.learn("bmi", path, || read_bmi(path))
    }

    /// Notes a file whose content is in the key in another form, as that of a response file is.
    pub(super) fn note(&self, path: &Path) {
        self.stamps.borrow_mut().extend(Stamp::of(path).map(|stamp| (path.to_owned(), stamp)));
    }

    /// Keeps what is known of a BMI that this run has made, so that its importers need not read it.
    ///
    /// Any other file is trusted only once a second edit would change its stamp. Importers start sooner than that, and
    /// nothing writes the same BMI twice within a tick of the clock.
    pub(super) fn remember_bmi(&self, path: &Path, stamp: Stamp, loads: &Loads) {
        if stamp.has_fine_times() {
            self.remember(journal_key("bmi", path, stamp), loads);
        }
    }

    pub(super) fn stamps(&self) -> Vec<(PathBuf, Stamp)> {
        self.stamps.borrow().clone()
    }

    /// Adds what was learned to the journal.
    pub(super) fn save(&self) {
        self.journal.iter().for_each(Journal::save);
    }

    fn learn<T: Serialize + DeserializeOwned>(
        &self,
        kind: &str,
        path: &Path,
        read: impl FnOnce() -> Result<T, String>,
    ) -> Found<T> {
        let Some(metadata) = path.metadata().ok().filter(|metadata| !metadata.is_dir()) else {
            return Ok(None);
        };
        if !metadata.is_file() {
            let is_empty = path == Path::new("/dev/null");
            return if is_empty {
                Ok(None)
            } else {
                Err(format!("{} is not a regular file", paths::show(path)))
            };
        }
        let stamp = Stamp::new(&metadata);
        self.stamps.borrow_mut().push((path.to_owned(), stamp));

        let key = journal_key(kind, path, stamp);
        if let Some(journal) = &self.journal
            && let Some(known) = journal.get(key).and_then(|bytes| postcard::from_bytes(&bytes).ok())
        {
            return Ok(Some(known));
        }

        let learned = read()?;
        if Stamp::of(path) != Some(stamp) {
            return Err(format!("{} changed while it was read", paths::show(path)));
        }
        if stamp.is_settled(self.started) {
            self.remember(key, &learned);
        }
        Ok(Some(learned))
    }

    fn remember(&self, key: Key, value: &impl Serialize) {
        if let (Some(journal), Ok(bytes)) = (&self.journal, postcard::to_allocvec(value)) {
            journal.add(key, bytes.into());
        }
    }

    /// Whether what was taken from the journal can be trusted.
    pub(super) fn is_intact(&self) -> bool {
        self.journal.as_ref().is_none_or(Journal::is_intact)
    }
}

pub(super) fn read_bmi(path: &Path) -> Result<Loads, String> {
    Loads::read(path).map_err(|error| bmi::failure(path, error).diagnostic.headline)
}

fn journal_key(kind: &str, path: &Path, stamp: Stamp) -> Key {
    Key::of_path(path).with_stamp(stamp).derive(kind)
}

fn unreadable(path: &Path, error: &io::Error) -> String {
    format!("cannot read {}: {}", paths::show(path), io_cause(error))
}

fn hash_in_pieces(path: &Path) -> io::Result<u128> {
    let mut file = File::open(path)?;
    let mut hasher = Xxh3::new();
    let mut piece = vec![0; 1 << 16];
    loop {
        match file.read(&mut piece)? {
            0 => return Ok(hasher.digest128()),
            length => hasher.update(&piece[..length]),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Text;

    #[test]
    fn a_word_in_a_comment_does_not_count() {
        let of = |text: &str| Text::of(text.into());
        assert!(
            of("#define WHEN __DATE__\n").names_time
                && of("asm(\".incbin \\\"a\\\"\");").includes_in_assembler
        );

        let text = of("// __TIME__\n/* .incbin\n__TIMESTAMP__ */ int a = options.include;\n");
        assert!(!text.names_time && !text.includes_in_assembler);
    }
}
