//! Hints: work for the `lwe` scheme that is the same for every query, done once and stored.
//!
//! A chunk's hints are one file, which is named after the chunk, since nothing else goes into them.
//! They are as large as the chunk and are read for every query, so the manifest holds a checksum of
//! them that is far quicker than SHA-256.

use std::io::{self, Read, Write};

use serde::{Deserialize, Serialize};
use sigdb_lwe::{Hints, Kernel};
use sigdb_sketch::{Filter, Parameters};
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use crate::manifest::Kind;
use crate::{Chunk, Database, Error};

/// Up to here a hint is worked out about as fast as a disk gives it, and is over six times the size
/// of its filter.
const MOST_SLOTS_WITHOUT: u32 = 16_384;

/// Whether a database stores each entry's *hint*: 13,568 bytes of work done in advance, which make a
/// search under the `lwe` scheme several times as fast. Without them the scores are the same.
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

/// XXH3-128 of a file of hints. It finds accidents, and no forgery.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Checksum(#[serde(with = "hex")] [u8; 16]);

/// Works out the hints of these filters, in order.
pub fn hints_of(filters: &[Filter], kernel: Kernel) -> Hints {
    Hints::of(&Vec::from_iter(filters.iter().map(Filter::words)), kernel)
}

/// Writes the hints of each batch of filters in turn.
pub(crate) fn write(
    batches: impl Iterator<Item = io::Result<Vec<Filter>>>,
    file: &mut dyn Write,
) -> io::Result<Checksum> {
    let mut checksum = Xxh3::new();
    for filters in batches {
        let hints = hints_of(&filters?, Kernel::fastest());
        checksum.update(hints.as_bytes());
        file.write_all(hints.as_bytes())?;
    }
    Ok(Checksum(checksum.digest128().to_be_bytes()))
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
        let (chunk, info) = (self.chunk(index)?, &self.manifest.chunks[index]);
        let Some(checksum) = info.hints else {
            return Ok(chunk);
        };
        let (file, len) = (Kind::Hints.file(info.digest), info.entries * Hints::BYTES);
        let damaged = |reason| Error::Hints(self.store.place(&file), reason);
        let opened = self
            .store
            .open(&file)?
            .ok_or_else(|| damaged("is missing"))?;

        let mut bytes = Vec::with_capacity(len + 1);
        let read = opened.take(len as u64 + 1).read_to_end(&mut bytes);
        read.map_err(self.store.error(&file))?;
        Some(bytes)
            .filter(|bytes| Checksum(xxh3_128(bytes).to_be_bytes()) == checksum)
            .and_then(|bytes| chunk.with_hints(Hints::from_bytes(bytes)?))
            .ok_or_else(|| damaged("doesn't match its checksum"))
    }
}
