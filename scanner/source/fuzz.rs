//! The source scanner on bytes in memory, for the fuzz targets.

use std::path::Path;

use super::config::ConfigCache;
use super::fs::file_cache::{FileCache, SourceFile, StampCheck};
use super::lex::directive_scanner::extract;
use super::pp::Preprocessor;
use super::{BareDir, Outline};
use crate::settings::Format;
use crate::unit::{Kind, Unit};

/// Extracts the directives, and checks that each conditional's branches lead on to an `#endif`.
pub fn directives(data: &[u8]) {
    let list = extract(data.to_vec());
    for index in 0..list.len() {
        let directive = list.get(index);
        assert!(!directive.kind.starts_branch() || (index + 1..list.len()).contains(&directive.next));
    }
    Outline::of(&list);
}

/// Evaluates a source that can reach no file.
pub fn evaluate(data: &[u8]) {
    // A slash could name a real file, and so could UTF-16 text, which has zero bytes.
    if data.contains(&b'/') || data.contains(&0) {
        return;
    }

    let files = FileCache::new(None, true, StampCheck::BeforeUse);
    let config_cache = ConfigCache::default();
    let dir = BareDir::default();
    let file = SourceFile::synthetic("main.cpp", files.dir(Path::new("/absent")), extract(data.to_vec()));
    let config = config_cache.bare(&files, &dir);

    let mut pp = Preprocessor::new(&files, &config);
    let main = pp.headers.intern_by_path(&file);
    match pp.read_predefines().and_then(|()| pp.read(main)) {
        Ok(()) => drop(pp.fill_unit(&mut Unit::new("main.cpp".into(), Format::Source, Kind::Source))),
        Err(error) => drop(pp.explain(&error, Path::new("main.cpp"))),
    }
}
