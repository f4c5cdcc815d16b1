//! What both parties know before a search, and the length of each message, which follows from that alone.

use crate::commit::{KEY_BYTES, SEAL_BYTES};
use crate::hash::{Digest, Purpose, hash};
use crate::ring::POLYNOMIAL_BYTES;
use crate::shape::Count;
use crate::sums::{CELL_BYTES, TILE};
use crate::transfer::extension;
use crate::{Error, Shape};

const MOST_DIFFERENCES: usize = 255;
const MOST_PAYLOAD_BYTES: usize = 1 << 24;
/// A share of a key, and the check by which it is recognised.
pub(crate) const ROW_BYTES: usize = 16 + 8;
pub(crate) const NONCE_BYTES: usize = 16;

/// What a search is for. Every key of the search depends on its shape and its context, so parties
/// that differ in those open nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Terms {
    pub(crate) shape: Shape,
    pub(crate) differences: usize,
    pub(crate) payload_bytes: usize,
    pub(crate) digest: Digest,
}

impl Terms {
    /// `context` names whatever else a permit is bound to, such as what the profiles mean. These terms serve up to
    /// the query. Locks need [`Self::with_locks`].
    pub fn new(shape: Shape, context: &[u8]) -> Self {
        Self {
            shape,
            differences: 0,
            payload_bytes: 0,
            digest: hash(Purpose::Terms, &[&shape.digest(), context]),
        }
    }

    /// An entry may open if the query has another allele in at most `differences` of its buckets, and then
    /// gives a payload of `payload_bytes`. The owner settles both when it locks, so a permit outlasts a change of entries.
    ///
    /// Fails for over 255 differences, or a payload of over 16 MiB.
    pub fn with_locks(self, differences: usize, payload_bytes: usize) -> Result<Self, Error> {
        if differences > MOST_DIFFERENCES {
            return Err(Error::Limit("radius"));
        } else if payload_bytes > MOST_PAYLOAD_BYTES {
            return Err(Error::Limit("length of an entry's name and columns"));
        }
        Ok(Self {
            differences,
            payload_bytes,
            ..self
        })
    }

    /// The bytes in each entry's payload.
    pub fn payload_bytes(&self) -> usize {
        self.payload_bytes
    }

    /// The bytes in a [`Request`](crate::Request).
    pub fn request_bytes(&self) -> usize {
        extension::request_bytes(self.transfers())
    }

    /// The bytes in one entry's lock.
    pub fn lock_bytes(&self) -> usize {
        let rows: usize = self
            .shape
            .counts()
            .iter()
            .map(|&count| self.rows(count))
            .sum();
        rows * ROW_BYTES + KEY_BYTES + self.payload_bytes + SEAL_BYTES
    }

    /// About how much memory a [`Locker`](crate::Locker) holds.
    pub fn locker_bytes(&self) -> usize {
        let cells = self
            .shape
            .counts()
            .iter()
            .map(|&count| self.shape.width(count) + 1);
        self.shape.buckets.next_multiple_of(TILE) * cells.sum::<usize>() * CELL_BYTES
    }

    /// The rows that a lock has for this count.
    pub(crate) fn rows(&self, count: Count) -> usize {
        1 + match count {
            Count::Differences => self.differences,
            Count::Absences => self.shape.most_absences(usize::MAX),
        }
    }

    /// The bits in a profile's choices, each of which takes one transfer.
    pub(crate) fn transfers(&self) -> usize {
        self.shape.buckets * self.shape.height()
    }

    /// The bytes in a [`Query`](crate::Query).
    pub fn query_bytes(&self) -> usize {
        let polynomials = self
            .shape
            .counts()
            .iter()
            .map(|&count| 1 + self.shape.blocks(count));
        polynomials.sum::<usize>() * POLYNOMIAL_BYTES
    }

    /// The bytes in the [`Locks`](crate::Locks) of so many entries.
    pub fn locks_bytes(&self, entries: usize) -> usize {
        entries
            .saturating_mul(self.lock_bytes())
            .saturating_add(NONCE_BYTES)
    }
}
