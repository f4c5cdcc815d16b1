//! The one hash, with a label for each of its uses.

use sha2::{Digest as _, Sha256};
use sigdb_lattice::Stream;
use zeroize::Zeroizing;

pub(crate) type Digest = [u8; 32];
pub(crate) type Secret = Zeroizing<[u8; 32]>;

/// What a hash is for. Its number is the first byte that is hashed, and is part of the format.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    /// Bytes of any length, so that they can be one part among several.
    Text = 0,
    Shape = 1,
    Terms = 2,
    EntrySeed = 3,
    Mask = 4,
    RecordKey = 5,
    OfferId = 6,
    OfferSide = 7,
    KeyPair = 8,
    Offer = 9,
    Encapsulation = 10,
    BaseKey = 11,
    Padding = 12,
    Challenge = 13,
    Request = 14,
    Pad = 15,
    PermitSeed = 16,
    Delta = 17,
    PassKey = 18,
    Marks = 19,
    Root = 20,
    PassRow = 21,
    QuerySeed = 22,
    RowKey = 23,
    Row = 24,
    PayloadKey = 25,
    MarkSeed = 26,
    RequestSeed = 27,
    OpenerSeed = 28,
}

/// SHA-256 of the purpose and the parts. For one purpose, all parts but the last have fixed lengths.
#[inline(always)]
pub(crate) fn hash(purpose: Purpose, parts: &[&[u8]]) -> Digest {
    let mut hash = Sha256::new();
    hash.update([purpose as u8]);
    parts.iter().for_each(|part| hash.update(part));
    hash.finalize().into()
}

/// The first half of that hash, as a number.
#[inline]
pub(crate) fn short_hash(purpose: Purpose, parts: &[&[u8]]) -> u128 {
    u128::from_le_bytes(hash(purpose, parts).as_chunks().0[0])
}

/// The stream under that hash.
pub(crate) fn stream(purpose: Purpose, parts: &[&[u8]]) -> Stream {
    Stream::new(&Secret::new(hash(purpose, parts)))
}

/// An index, as it is hashed.
pub(crate) fn number(index: usize) -> [u8; 4] {
    (index as u32).to_le_bytes()
}
