//! Reading a chunk together with its [hints](crate::Hinting).

use std::io::{self, Read};

use sigdb_lwe::Hints;
use twox_hash::XxHash3_128;

use super::{Database, READ_BYTES};
use crate::hashing::{Checksum, Hashing};
use crate::layout::FileRole;
use crate::manifest::ChunkInfo;
use crate::{Chunk, Error};

/// Reads up to `most` bytes, and hashes each piece while it is still in the processor's cache.
fn read_hashing(file: impl Read, most: usize, hash: &mut XxHash3_128) -> io::Result<Vec<u8>> {
    let (mut file, mut bytes) = (file.take(most as u64), Vec::with_capacity(most));
    loop {
        let mut piece = file.by_ref().take(READ_BYTES as u64);
        match piece.read_to_end(&mut bytes)? {
            0 => return Ok(bytes),
            len => hash.write(&bytes[bytes.len() - len..]),
        }
    }
}

impl Database {
    /// Whether it stores its entries' [hints](crate::Hinting).
    pub fn has_hints(&self) -> bool {
        self.manifest
            .chunks
            .iter()
            .all(|chunk| chunk.hints.is_some())
    }

    /// As [`Self::chunk`], with its entries' hints too, if they are stored.
    ///
    /// Also fails if their file can't be read, or is missing or damaged.
    pub fn chunk_with_hints(&self, index: usize) -> Result<Chunk, Error> {
        let info = &self.manifest.chunks[index];
        let Some(checksum) = info.hints else {
            return self.chunk(index);
        };
        if let Some(chunk) = self.read_both(info, checksum)? {
            return self.with_published(index, chunk);
        }
        // The chunk's own digest tells which of the two files is at fault.
        self.bare_chunk(index)?;
        let file = FileRole::Hints.file(info.digest);
        Err(Error::Hints(self.files.place(&file)))
    }

    /// A chunk with its hints, unless either file is missing, or they don't fit `info` and `checksum`.
    fn read_both(&self, info: &ChunkInfo, checksum: Checksum) -> Result<Option<Chunk>, Error> {
        let [chunk_file, hints_file] =
            [FileRole::Chunk, FileRole::Hints].map(|kind| kind.file(info.digest));
        let (Some(chunk), Some(hints)) =
            (self.files.open(&chunk_file)?, self.files.open(&hints_file)?)
        else {
            return Ok(None);
        };
        let mut chunk_read = Hashing::<_, XxHash3_128>::new(chunk);
        let chunk = self.parse_chunk(info, &mut chunk_read);
        let Some(chunk) = chunk.map_err(self.files.error(&chunk_file))? else {
            return Ok(None);
        };
        // One byte more shows a file that is too long.
        let rows = info.entries * self.parameters().sections().len();
        let (most, mut hash) = (rows * Hints::BYTES + 1, chunk_read.hash);
        let bytes = read_hashing(hints, most, &mut hash).map_err(self.files.error(&hints_file))?;
        let chunk = Hints::from_bytes(bytes).and_then(|hints| chunk.with_hints(hints));
        Ok(chunk.filter(|_| Checksum::of(&hash) == checksum))
    }
}
