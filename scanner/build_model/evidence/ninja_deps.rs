//! `.ninja_deps`, into which Ninja folds the depfiles that it then deletes.
//!
//! After a signature and a version come records, each led by a 32-bit size. With the size's top bit clear,
//! the record is a path, padded to four bytes and followed by the complement of its number. With the bit
//! set, it is an output's number, the output's time, and the numbers of the files that were read for it.

use std::sync::Arc;

use crate::util::{Map, u32_at, u64_at};

const SIGNATURE: &[u8] = b"# ninjadeps\n";
/// The version that Ninja has written since 1.9.
const VERSION: u32 = 4;
const IS_DEPENDENCY_LIST: u32 = 1 << 31;

/// The last record of one output.
pub(in crate::build_model) struct Record {
    pub(in crate::build_model) output: Arc<str>,
    /// A later record has a greater one. Its epoch differs between systems.
    pub(in crate::build_model) time: u64,
    pub(in crate::build_model) files: Vec<Arc<str>>,
}

/// The records of the outputs that `is_wanted`, which is given an output and the first file read for it.
/// Like Ninja, this stops at the first damaged record and keeps what came before.
pub(in crate::build_model) fn parse(
    bytes: &[u8],
    is_wanted: impl Fn(&str, Option<&str>) -> bool,
) -> Vec<Record> {
    let Some(mut rest) =
        bytes.strip_prefix(SIGNATURE).and_then(|rest| rest.strip_prefix(&VERSION.to_le_bytes()))
    else {
        return Vec::new();
    };

    let mut paths: Vec<Arc<str>> = Vec::new();
    let mut latest: Map<u32, &[u8]> = Map::default();
    while let Some((head, after)) = rest.split_first_chunk::<4>() {
        let head = u32::from_le_bytes(*head);
        let Some((body, after)) = after.split_at_checked((head & !IS_DEPENDENCY_LIST) as usize) else {
            break;
        };
        rest = after;

        if head & IS_DEPENDENCY_LIST != 0 {
            latest.insert(u32_at(body, 0), body);
            continue;
        }
        match body.split_last_chunk::<4>() {
            Some((path, &check)) if !u32::from_le_bytes(check) as usize == paths.len() => {
                paths.push(String::from_utf8_lossy(path).trim_end_matches('\0').into());
            }
            _ => break,
        }
    }

    let record = |(output, body): (u32, &[u8])| {
        let output = paths.get(output as usize)?.clone();
        let files = body.get(12..)?.chunks_exact(4).map(|number| paths.get(u32_at(number, 0) as usize));
        if !is_wanted(&output, files.clone().next().flatten().map(|file| &**file)) {
            return None;
        }
        let files = files.map(Option::<&Arc<str>>::cloned).collect::<Option<_>>()?;
        Some(Record { output, time: u64_at(body, 4), files })
    };
    let mut records: Vec<Record> = latest.into_iter().filter_map(record).collect();
    records.sort_by(|a, b| a.output.cmp(&b.output));
    records
}
