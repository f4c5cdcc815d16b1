//! Hints: work for the `lwe` scheme that is the same for every query, done once and stored.
//!
//! A chunk's hints are one file, which is named after the chunk, since nothing else goes into them.
//! SHA-256 of the two would take from a quarter as long as scoring them to twice as long, by the
//! processor. So the manifest holds one far quicker checksum of both, which also ties them together.

use std::io::{self, BufRead, BufReader, Read, Write};

use serde::{Deserialize, Serialize};
use sigdb_lwe::{Hints, Kernel};
use sigdb_sketch::{Filter, Parameters};
use twox_hash::XxHash3_128;

use crate::files::Hashing;
use crate::manifest::{ChunkInfo, Kind};
use crate::reader::READ_BYTES;
use crate::{Chunk, Database, Entry, Error};

/// Up to here a hint is worked out about as fast as a disk gives it, and is over six times the size
/// of its filter.
const MOST_SLOTS_WITHOUT: u32 = 16_384;
/// The entries whose hints are in memory at a time while they are written.
const HINTED_TOGETHER: usize = 128;

/// Whether a database stores each entry's *hint*: 13,568 bytes of work done in advance, or twice that
/// for loci, which make a search under the `lwe` scheme several times as fast.
/// Without them the scores are the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Hinting {
    /// Where that is quicker than working them out: for filters of over 16,384 slots.
    #[default]
    Auto,
    /// Whatever the size of the filters.
    Always,
    /// Not at all, which saves their room.
    Never,
}

impl Hinting {
    /// Whether this stores the hints of filters with these parameters.
    pub fn stores(self, parameters: &Parameters) -> bool {
        match self {
            Self::Auto => parameters.filter_bits() > MOST_SLOTS_WITHOUT,
            Self::Always => true,
            Self::Never => false,
        }
    }
}

/// XXH3-128 of a chunk's file and then its file of hints. It finds accidents, and no forgery.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Checksum(#[serde(with = "hex")] [u8; 16]);

/// As [`hints_for`], for filters of k-mers, which have one section.
pub fn hints_of(filters: &[Filter], kernel: Kernel) -> Hints {
    Hints::of(&Vec::from_iter(filters.iter().map(Filter::words)), kernel)
}

/// Works out the hints of these filters, in order: one for each of their
/// [sections](Parameters::sections). Panics unless they were made with `parameters`.
pub fn hints_for(parameters: &Parameters, filters: &[Filter], kernel: Kernel) -> Hints {
    let rows = Vec::from_iter(filters.iter().map(Filter::words));
    Hints::of_sections(&rows, &parameters.sections(), kernel)
}

impl Checksum {
    fn of(hash: &XxHash3_128) -> Self {
        Self(hash.finish_128().to_be_bytes())
    }
}

/// Writes the hints of a chunk's entries, from the chunk's file.
pub(crate) fn write(
    chunk: impl Read,
    parameters: &Parameters,
    file: &mut dyn Write,
) -> io::Result<Checksum> {
    let mut chunk = BufReader::new(Hashing::<_, XxHash3_128>::new(chunk));
    let (mut filters, mut buffer) = (Vec::new(), Vec::new());
    while !chunk.fill_buf()?.is_empty() {
        filters.push(Entry::read(&mut chunk, parameters.filter_bits(), &mut buffer)?.filter);
    }
    let mut hash = chunk.into_inner().hash;
    for batch in filters.chunks(HINTED_TOGETHER) {
        let hints = hints_for(parameters, batch, Kernel::fastest());
        hash.write(hints.as_bytes());
        file.write_all(hints.as_bytes())?;
    }
    Ok(Checksum::of(&hash))
}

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
    /// Whether it stores its entries' [hints](Hinting).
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
        match self.read_both(info)? {
            Some((chunk, found)) if found == checksum => self.with_published(index, chunk),
            // The chunk's own digest tells which of the two files is at fault.
            _ => self.bare_chunk(index).and_then(|_| {
                Err(Error::Hints(
                    self.store.place(&Kind::Hints.file(info.digest)),
                ))
            }),
        }
    }

    /// A chunk with its hints, and their checksum, unless either file is missing or doesn't fit.
    fn read_both(&self, info: &ChunkInfo) -> Result<Option<(Chunk, Checksum)>, Error> {
        let [chunk_file, hints_file] =
            [Kind::Chunk, Kind::Hints].map(|kind| kind.file(info.digest));
        let (Some(chunk), Some(hints)) =
            (self.store.open(&chunk_file)?, self.store.open(&hints_file)?)
        else {
            return Ok(None);
        };
        let mut chunk_read = Hashing::<_, XxHash3_128>::new(chunk);
        let chunk = self.parse_chunk(info, &mut chunk_read);
        let Some(chunk) = chunk.map_err(self.store.error(&chunk_file))? else {
            return Ok(None);
        };
        // One byte more shows a file that is too long.
        let rows = info.entries * self.parameters().sections().len();
        let (most, mut hash) = (rows * Hints::BYTES + 1, chunk_read.hash);
        let bytes = read_hashing(hints, most, &mut hash).map_err(self.store.error(&hints_file))?;
        let chunk = Hints::from_bytes(bytes).and_then(|hints| chunk.with_hints(hints));
        Ok(chunk.map(|chunk| (chunk, Checksum::of(&hash))))
    }
}
