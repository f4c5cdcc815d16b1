//! Locks: a key under each of a few tags, after the projection gates of Ball, Malkin and Rosulek
//! ("Garbling gadgets for Boolean and arithmetic circuits", 2016).
//!
//! For each count, a lock has a *row* for each value that it may have: a share of the key and a check,
//! xor a hash of base − j·Δ. The querier has base − count·Δ, and any other would take Δ itself.
//!
//! With one count the check is 0. With two it is a random number that both have, so a querier that passes
//! only one of them finds nothing that it can tell from noise.

use crate::hash::{Digest, Purpose, Secret, hash, number, short_hash};
use crate::shape::Count;
use crate::tag::Tag;
use crate::terms::{NONCE_BYTES, ROW_BYTES};

pub(crate) type Row = [u8; ROW_BYTES];
/// A key that a querier gets only if it lacks few buckets. No lock opens without it.
pub(crate) type PassKey = zeroize::Zeroizing<u128>;

/// What a row hides.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Share {
    pub(crate) check: u64,
    pub(crate) key: u128,
}

impl Share {
    #[inline(always)]
    pub(crate) fn from_bytes(bytes: &Row) -> Self {
        Self {
            key: u128::from_le_bytes(bytes.as_chunks().0[0]),
            check: u64::from_le_bytes(bytes.as_chunks().0[2]),
        }
    }

    #[inline(always)]
    pub(crate) fn to_bytes(self) -> Row {
        let mut row = [0; ROW_BYTES];
        row[..16].copy_from_slice(&self.key.to_le_bytes());
        row[16..].copy_from_slice(&self.check.to_le_bytes());
        row
    }

    #[inline(always)]
    pub(crate) fn xor(self, other: Self) -> Self {
        Self {
            check: self.check ^ other.check,
            key: self.key ^ other.key,
        }
    }
}

/// The pads of the rows in one [`Locks`](crate::Locks).
pub(crate) struct Pads(Secret);

impl Pads {
    /// The nonce is fresh for each, so no pad is used twice, even for the same query and entry.
    pub(crate) fn new(pass_key: &PassKey, nonce: &[u8; NONCE_BYTES]) -> Self {
        Self(Secret::new(hash(
            Purpose::RowKey,
            &[&pass_key.to_le_bytes(), nonce],
        )))
    }

    /// With the entry in it, no two entries' rows show that their bases are related.
    #[inline(always)]
    pub(crate) fn of(&self, entry: usize, count: Count, tag: Tag) -> Share {
        let pad = hash(
            Purpose::Row,
            &[&self.0[..], &number(entry), &[count as u8], &tag.to_bytes()],
        );
        Share::from_bytes(&pad.as_chunks().0[0])
    }
}

/// The key that seals a payload, from the xor of its shares.
pub(crate) fn payload_key(shares: u128) -> Secret {
    Secret::new(hash(Purpose::PayloadKey, &[&shares.to_le_bytes()]))
}

/// The pad of a row of the lock on the pass key, under the request with this digest. That lock has no
/// check, since a querier that stopped at a false row would show how many buckets it lacks.
pub(crate) fn pass_pad(request: &Digest, tag: Tag) -> u128 {
    short_hash(Purpose::PassRow, &[request, &tag.to_bytes()])
}
