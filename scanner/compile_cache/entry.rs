//! The stored form of a compilation's outputs and messages.
//!
//! An entry is one LZ4 frame of parts, each after its length: standard output, standard error, and for each output its
//! content and what is known of it as a BMI. A hash of the key and of all the parts comes last. Files pass through in
//! pieces, so memory does not grow with them.

use std::fs::{self, File};
use std::io::{self, Read, Write};

use lz4_flex::frame::{BlockSize, FrameDecoder, FrameEncoder, FrameInfo};
use tempfile::NamedTempFile;
use xxhash_rust::xxh3::Xxh3;

use super::compilation::Compilation;
use super::key::{self, Key};
use super::outputs::Output;
use super::{Finished, inputs};
use crate::bmi::{self, Loads};
use crate::cache::Stamp;
use crate::error::io_cause;
use crate::util::{files, paths};

/// The length of an output that the compiler did not write.
const ABSENT: u64 = u64::MAX;
const PIECE_BYTES: usize = 1 << 16;

/// Writes the entry of a compilation that has just ended. `written` says which of its outputs belong in it.
pub(super) fn write(
    file: &File,
    compilation: &Compilation<'_>,
    finished: &Finished,
    written: &[bool],
) -> Result<(), String> {
    let frame = FrameEncoder::with_frame_info(FrameInfo::new().block_size(BlockSize::Max64KB), file);
    let mut parts = Parts::new(frame, compilation.key);
    let failed = |error: io::Error| format!("cannot write its entry: {}", io_cause(&error));

    parts.write_bytes(&finished.stdout).map_err(failed)?;
    parts.write_bytes(&finished.stderr).map_err(failed)?;
    for (output, &is_written) in compilation.outputs.iter().zip(written) {
        if !is_written {
            parts.write_length(ABSENT).map_err(failed)?;
            continue;
        }

        let content = File::open(&output.path).map_err(failed)?;
        let stamp = Stamp::new(&content.metadata().map_err(failed)?);
        let loads = output.is_bmi.then(|| inputs::read_bmi(&output.path)).transpose()?;
        parts.write_part(&content, stamp.size()).map_err(failed)?;
        parts
            .write_bytes(&postcard::to_allocvec(&loads).map_err(|error| error.to_string())?)
            .map_err(failed)?;

        if Stamp::of(&output.path) != Some(stamp) {
            return Err(format!("{} changed meanwhile", paths::show(&output.name)));
        }
        loads.iter().for_each(|loads| compilation.inputs.remember_bmi(&output.path, stamp, loads));
    }

    let checksum = parts.hasher.digest128().to_le_bytes();
    parts.stream.write_all(&checksum).map_err(failed)?;
    parts.stream.finish().map(drop).map_err(|error| failed(error.into()))
}

/// Puts the outputs of an entry in place. No output is touched unless the whole entry is sound.
pub(super) fn restore(file: &File, compilation: &Compilation<'_>) -> Result<Finished, String> {
    let (finished, unpacked) = unpack(file, compilation).map_err(|error| io_cause(&error))?;
    for Unpacked { output, file, loads } in unpacked {
        let failed = |cause: String| format!("cannot write {}: {cause}", paths::show(&output.name));
        if output.is_bmi && !compilation.is_clang() && compilation.is_shared_between_folders() {
            let directory = key::recorded_directory(&compilation.command.flags.directory);
            let result = bmi::set_directory(file.as_file(), &paths::show(&directory));
            result.map_err(|error| bmi::failure(&output.path, error).diagnostic.headline)?;
        }

        // Renaming over a file makes some file systems write the new one out at once.
        let _ = fs::remove_file(&output.path);
        let metadata = files::persist(file, &output.path).and_then(|file| file.metadata());
        let stamp = Stamp::new(&metadata.map_err(|error| failed(io_cause(&error)))?);
        loads.iter().for_each(|loads| compilation.inputs.remember_bmi(&output.path, stamp, loads));
    }
    Ok(finished)
}

/// An output that is ready to take its place.
struct Unpacked<'a> {
    output: &'a Output,
    file: NamedTempFile,
    loads: Option<Loads>,
}

fn unpack<'a>(file: &File, compilation: &'a Compilation<'_>) -> io::Result<(Finished, Vec<Unpacked<'a>>)> {
    let damaged = || io::Error::other("it is damaged");
    let mut parts = Parts::new(FrameDecoder::new(file), compilation.key);
    let finished = Finished { exit_code: 0, stdout: parts.read_bytes()?, stderr: parts.read_bytes()? };

    let mut unpacked = Vec::new();
    for output in &compilation.outputs {
        let length = parts.read_length()?;
        if length == ABSENT {
            continue;
        }
        // GCC makes the folders for a BMI. Without the folder of any other output, the compiler is to say so.
        let dir = paths::dir_of(&output.path);
        if (!output.is_bmi || compilation.is_clang()) && !dir.is_dir() {
            return Err(io::Error::other(format!("there is no folder {}", paths::show(dir))));
        }

        let mut file = files::temporary_in(dir)?;
        copy(&mut parts.stream, file.as_file_mut(), length, &mut parts.hasher)?;
        let loads = postcard::from_bytes(&parts.read_bytes()?).map_err(|_| damaged())?;
        unpacked.push(Unpacked { output, file, loads });
    }

    let mut checksum = [0; 16];
    parts.stream.read_exact(&mut checksum)?;
    if u128::from_le_bytes(checksum) == parts.hasher.digest128() {
        Ok((finished, unpacked))
    } else {
        Err(damaged())
    }
}

/// A stream of parts, and the hash of those that have passed.
struct Parts<Stream> {
    stream: Stream,
    hasher: Xxh3,
}

impl<Stream> Parts<Stream> {
    fn new(stream: Stream, key: Key) -> Self {
        let mut hasher = Xxh3::new();
        hasher.update(&key.0.to_le_bytes());
        Self { stream, hasher }
    }
}

impl<Stream: Write> Parts<Stream> {
    fn write_length(&mut self, length: u64) -> io::Result<()> {
        self.hasher.update(&length.to_le_bytes());
        self.stream.write_all(&length.to_le_bytes())
    }

    fn write_part(&mut self, content: impl Read, length: u64) -> io::Result<()> {
        self.write_length(length)?;
        copy(content, &mut self.stream, length, &mut self.hasher)
    }

    fn write_bytes(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.write_part(bytes, bytes.len() as u64)
    }
}

impl<Stream: Read> Parts<Stream> {
    fn read_length(&mut self) -> io::Result<u64> {
        let mut bytes = [0; 8];
        self.stream.read_exact(&mut bytes)?;
        self.hasher.update(&bytes);
        Ok(u64::from_le_bytes(bytes))
    }

    fn read_bytes(&mut self) -> io::Result<Vec<u8>> {
        let length = self.read_length()?;
        let mut bytes = Vec::new();
        copy(&mut self.stream, &mut bytes, length, &mut self.hasher)?;
        Ok(bytes)
    }
}

/// Copies exactly `length` bytes, and hashes them on the way.
fn copy(mut from: impl Read, mut to: impl Write, mut length: u64, hasher: &mut Xxh3) -> io::Result<()> {
    let mut buffer = vec![0; length.min(PIECE_BYTES as u64) as usize];
    while length > 0 {
        let piece = &mut buffer[..length.min(PIECE_BYTES as u64) as usize];
        from.read_exact(piece)?;
        hasher.update(piece);
        to.write_all(piece)?;
        length -= piece.len() as u64;
    }
    Ok(())
}
