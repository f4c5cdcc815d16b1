//! Many entries, laid out as the owner needs them to make their locks.

use crate::commit::{Entry, RecordKey};
use crate::error::check_length;
use crate::hash::number;
use crate::shape::slots;
use crate::sums::TILE;
use crate::{Error, MISSING, Shape};

/// An entry's seed, and the number of its slots.
const HEAD_BYTES: usize = 32 + 4;

/// Some hundreds of entries' profiles and seeds, in bytes that only the owner may read.
pub struct Entries<'a> {
    pub(crate) shape: Shape,
    heads: &'a [[u8; HEAD_BYTES]],
    /// Every entry's choices for the first few buckets, then every entry's for the next few, and so on.
    pub(crate) tiles: &'a [[u8; TILE]],
}

impl<'a> Entries<'a> {
    /// The bytes that each entry takes.
    pub fn bytes_of_each(shape: Shape) -> usize {
        HEAD_BYTES + shape.buckets.next_multiple_of(TILE)
    }

    /// The bytes for [`Self::read`]. The entries must have been made with this shape.
    pub fn write(shape: Shape, entries: &[Entry]) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(entries.len() * Self::bytes_of_each(shape));
        for entry in entries {
            bytes.extend(*entry.seed);
            bytes.extend(number(slots(&entry.choices)));
        }
        for first in (0..shape.buckets).step_by(TILE) {
            for entry in entries {
                let choice = |bucket| entry.choices.get(bucket).copied().unwrap_or(MISSING);
                bytes.extend((first..first + TILE).map(choice));
            }
        }
        bytes
    }

    /// Fails unless the bytes are as many as `count` entries take. Other damage is not noticed, and
    /// gives locks that don't open, so store them with a checksum.
    pub fn read(shape: Shape, count: usize, bytes: &'a [u8]) -> Result<Self, Error> {
        check_length(
            "list of entries",
            bytes,
            count.saturating_mul(Self::bytes_of_each(shape)),
        )?;
        let (heads, tiles) = bytes.split_at(count * HEAD_BYTES);
        let (heads, tiles) = (heads.as_chunks().0, tiles.as_chunks().0);
        Ok(Self {
            shape,
            heads,
            tiles,
        })
    }

    /// The key to the record of the entry at this place.
    pub fn record_key(&self, entry: usize) -> RecordKey {
        RecordKey::of(self.seed(entry))
    }

    /// Whether the shape [admits](Shape::admits) the entry at this place.
    pub fn can_open(&self, entry: usize) -> bool {
        self.shape.admits(self.slots(entry))
    }

    /// The profile of the entry at this place.
    pub fn choices(&self, entry: usize) -> Vec<u8> {
        let tiles = self.tiles[entry..].iter().step_by(self.len());
        tiles.flatten().copied().take(self.shape.buckets).collect()
    }

    pub(crate) fn slots(&self, entry: usize) -> usize {
        let [.., a, b, c, d] = self.heads[entry];
        u32::from_le_bytes([a, b, c, d]) as usize
    }

    pub(crate) fn len(&self) -> usize {
        self.heads.len()
    }

    pub(crate) fn seed(&self, entry: usize) -> &[u8; 32] {
        &self.heads[entry].as_chunks().0[0]
    }

    /// For each entry, how many of these buckets it fills.
    pub(crate) fn filled(&self, buckets: &[usize]) -> Vec<usize> {
        let mut filled = vec![0; self.len()];
        for bucket in buckets {
            let tile = &self.tiles[bucket / TILE * self.len()..];
            for (filled, choices) in filled.iter_mut().zip(tile) {
                *filled += usize::from(choices[bucket % TILE] != MISSING);
            }
        }
        filled
    }
}
