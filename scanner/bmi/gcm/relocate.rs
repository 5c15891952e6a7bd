//! Makes a `.gcm` that was built in one folder into the file that GCC would have written in another.

use std::fs::File;

use object::elf::{FileHeader32, SectionHeader32};
use object::{Endianness, pod};

use super::sections::Sections;
use crate::bmi::reader::{FileReader, ReadError, ReadResult};
use crate::util::files;

/// GCC starts each section, and the table of sections, at a multiple of this.
const ALIGNMENT: usize = 16;

/// Changes the working folder that the README of `file` gives. No checksum covers the README, and it lies near the end,
/// so only what follows it has to move.
pub(crate) fn set_directory(file: &File, directory: &str) -> ReadResult<()> {
    let malformed = || ReadError::Corrupt("its README does not come before its table of sections".to_owned());
    let reader = FileReader::open(file.try_clone()?, file.metadata()?.len(), false)?;
    let region = Sections::read(&reader)?.readme().ok_or_else(malformed)?;
    let (start, old) = (region.start(), region.bytes()?);

    let own_line = format!("cwd: {directory}");
    let lines = old
        .split(|&byte| byte == 0)
        .map(|line| if line.starts_with(b"cwd: ") { own_line.as_bytes() } else { line });
    let mut tail = lines.collect::<Vec<_>>().join(&0);
    if tail == *old {
        return Ok(());
    }

    let new_length = tail.len();
    let [old_room, new_room] = [old.len(), new_length].map(|length| length.next_multiple_of(ALIGNMENT));
    let moved = |offset: u32| offset.wrapping_add(new_room as u32).wrapping_sub(old_room as u32);
    let whole = reader.whole();
    let rest = start + old_room as u64;
    tail.resize(new_room, 0);
    tail.extend_from_slice(
        &whole.part(rest, whole.len().saturating_sub(rest), "the last sections")?.bytes()?,
    );

    // A `.gcm` has the byte order of the machine that runs the compiler.
    let endian = Endianness::default();
    let mut head = reader.head().to_owned();
    let (header, _) = pod::from_bytes_mut::<FileHeader32<Endianness>>(&mut head).map_err(|()| malformed())?;
    let table_offset = moved(header.e_shoff.get(endian));
    header.e_shoff.set(endian, table_offset);

    let table = u64::from(table_offset).checked_sub(start).and_then(|at| tail.get_mut(at as usize..));
    let table =
        table.and_then(|table| pod::slice_from_all_bytes_mut::<SectionHeader32<Endianness>>(table).ok());
    for section in table.ok_or_else(malformed)? {
        let offset = section.sh_offset.get(endian);
        if u64::from(offset) == start {
            section.sh_size.set(endian, new_length as u32);
        } else if u64::from(offset) > start {
            section.sh_offset.set(endian, moved(offset));
        }
    }

    files::write_at(file, pod::bytes_of(header), 0)?;
    files::write_at(file, &tail, start)?;
    Ok(file.set_len(start + tail.len() as u64)?)
}
