//! The source scanner on bytes in memory, for the fuzz targets.

use std::path::Path;

use super::config::Parts;
use super::fs::file_cache::{SourceFile, Store};
use super::lex::directive_list::Kind;
use super::lex::directive_scanner::extract;
use super::pp::Worker;
use super::{BareDir, Outline};
use crate::settings::Format;
use crate::unit::Unit;

/// Extracts the directives, and checks that each conditional's branches lead on to an `#endif`.
pub fn directives(data: &[u8]) {
    let list = extract(data.to_vec());
    for index in 0..list.len() {
        let directive = list.get(index);
        let is_branch = (directive.kind as u8) < Kind::Endif as u8;
        assert!(!is_branch || (index + 1..list.len()).contains(&directive.next));
    }
    Outline::of(&list);
}

/// Evaluates a source that can reach no file.
pub fn evaluate(data: &[u8]) {
    if data.contains(&b'/') || data.contains(&0) {
        return;
    }
    let (store, parts, dir) = (Store::new(None), Parts::default(), BareDir::default());
    let file = SourceFile::synthetic("main.cpp", store.dir(Path::new("/absent")), extract(data.to_vec()));
    let setup = parts.bare(&store, &dir, 0);
    let mut worker = Worker::new(&store, &setup);
    let main = worker.header(&file, None);
    match worker.prelude().and_then(|()| worker.read(main)) {
        Ok(()) => {
            drop(worker.describe_unit(&mut Unit::new("main.cpp".into(), Format::Source, crate::Kind::Source)))
        }
        Err(stop) => drop(worker.explain(&stop, Path::new("main.cpp"))),
    }
}
