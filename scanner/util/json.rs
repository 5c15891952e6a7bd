//! Writing JSON.

use rayon::prelude::*;
use serde::Serialize;

/// Indented JSON that ends in a newline.
pub(crate) fn pretty(value: &impl Serialize) -> String {
    // Serialising to memory fails only for a map whose keys aren't strings, and we write none.
    serde_json::to_string_pretty(value).unwrap_or_default() + "\n"
}

/// An object of the fields in `before`, then the array `key`, with an item on each line. Long
/// arrays are written in parallel.
pub(crate) fn with_array<T: Serialize>(
    before: &str,
    key: &str,
    count: usize,
    item: impl Fn(usize) -> T + Sync,
) -> String {
    array_between(&format!("{{{before}, "), key, count, item, "}\n")
}

/// One field of an object, whose value is such an array.
pub(crate) fn array<T: Serialize>(key: &str, count: usize, item: impl Fn(usize) -> T + Sync) -> String {
    array_between("", key, count, item, "")
}

fn array_between<T: Serialize>(
    start: &str,
    key: &str,
    count: usize,
    item: impl Fn(usize) -> T + Sync,
    end: &str,
) -> String {
    const CHUNK: usize = 512;
    let chunk = |number: usize| {
        let mut text = Vec::new();
        for index in number * CHUNK..count.min((number + 1) * CHUNK) {
            text.extend_from_slice(if index == 0 { b"\n  " } else { b",\n  " });
            // See `pretty`.
            let _ = serde_json::to_writer(&mut text, &item(index));
        }
        super::files::into_string(text)
    };
    let mut parts = vec![format!("{start}\"{key}\": [")];
    match count.div_ceil(CHUNK) {
        ..=1 => parts.push(chunk(0)),
        chunks => parts.par_extend((0..chunks).into_par_iter().map(chunk)),
    }
    parts.push(format!("\n]{end}"));
    parts.concat()
}

/// Parses a file that a person may have edited. The error names the key at fault, as in `modules[0].source-path`.
pub(crate) fn parse_naming_keys<T: serde::de::DeserializeOwned>(text: &str) -> Result<T, String> {
    let mut reader = serde_json::Deserializer::from_str(text);
    let value =
        serde_path_to_error::deserialize(&mut reader).map_err(|error| match &*error.path().to_string() {
            "." | "?" => error.inner().to_string(),
            key => format!("`{key}`: {}", error.inner()),
        })?;
    reader.end().map(|()| value).map_err(|error| error.to_string())
}
