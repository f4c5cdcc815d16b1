//! What the owner makes of an entry once, for every querier: its commitment and its sealed record.

use ::ring::aead::{Aad, CHACHA20_POLY1305, LessSafeKey, Nonce, UnboundKey};
use rayon::prelude::*;
use sigdb_lattice::{Instructions, Stream};

use crate::hash::{Digest, Purpose, Secret, hash, stream};
use crate::ring::{self, BLOCK_SLOTS, Polynomial, Shifts};
use crate::shape::Count;
use crate::{Kernel, MISSING, Shape};

pub(crate) const KEY_BYTES: usize = 32;
pub(crate) const SEAL_BYTES: usize = 16;
/// The entries that each block is added to while it is in the processor's nearest cache.
const TOGETHER: usize = 16;

/// Makes the commitments of one database's entries.
pub struct Committer {
    shape: Shape,
    secret: Secret,
    parameters: Digest,
    /// Each aⱼ.
    blocks: Vec<Polynomial>,
    instructions: Instructions,
}

/// A profile of the owner's, with the seed of its mask u, its error and its record's key.
pub struct Entry {
    pub(crate) choices: Vec<u8>,
    pub(crate) seed: Secret,
}

impl Committer {
    /// `secret` is the database's, and `parameters` says all that decides what its profiles mean.
    pub fn new(shape: Shape, secret: &[u8; 32], parameters: &[u8], kernel: Kernel) -> Self {
        let blocks = (0..shape.blocks(Count::Differences)).into_par_iter();
        Self {
            shape,
            secret: Secret::new(*secret),
            parameters: hash(Purpose::Text, &[parameters]),
            blocks: blocks.map(ring::for_block).collect(),
            instructions: Instructions::of(kernel),
        }
    }

    /// The entry with this profile and this record. `id` sets it apart from all others in the database.
    ///
    /// Its seed depends on all that goes into its commitment and its sealed record. Two commitments with
    /// one mask would show how their profiles differ, or that they don't.
    ///
    /// Panics unless the profile has the database's shape.
    pub fn entry(&self, id: &[u8], choices: Vec<u8>, record: &[u8]) -> Entry {
        self.shape.check(&choices);
        let own = [id, &choices, record].map(|part| hash(Purpose::Text, &[part]));
        let parts = [
            &self.secret[..],
            &self.shape.digest(),
            &self.parameters,
            own.as_flattened(),
        ];
        let seed = Secret::new(hash(Purpose::EntrySeed, &parts));
        Entry { choices, seed }
    }

    /// Each entry's commitment: C = Σ aⱼ·d̄ⱼ + a_key·u + e, for each count. It is public.
    pub fn commit(&self, entries: &[&Entry]) -> Vec<Vec<u8>> {
        let commit = |entries: &[&Entry]| {
            let mut all = vec![vec![0; self.shape.commitment_bytes()]; entries.len()];
            for &count in self.shape.counts() {
                let mut totals =
                    Vec::from_iter(entries.iter().map(|entry| masked_zero(entry, count)));
                self.instructions.run(
                    #[inline(always)]
                    || self.add_slots(&mut totals, count, entries),
                );
                for (total, bytes) in totals.iter().zip(&mut all) {
                    ring::write(total, &mut bytes.as_chunks_mut().0[count as usize]);
                }
            }
            all
        };
        entries.par_chunks(TOGETHER).flat_map_iter(commit).collect()
    }

    #[inline(always)]
    fn add_slots(&self, totals: &mut [Polynomial], count: Count, entries: &[&Entry]) {
        let (width, mut slots) = (self.shape.width(count), Vec::new());
        for (j, block) in self.blocks[..self.shape.blocks(count)].iter().enumerate() {
            let (shifts, block) = (Shifts::of(block), j * BLOCK_SLOTS..(j + 1) * BLOCK_SLOTS);
            for (total, entry) in totals.iter_mut().zip(entries) {
                let buckets =
                    block.start / width..block.end.div_ceil(width).min(self.shape.buckets);
                let filled = buckets.filter(|&bucket| entry.choices[bucket] != MISSING);
                let own = filled.map(|bucket| {
                    bucket * width + usize::from(entry.choices[bucket]).min(width) - 1
                });
                slots.clear();
                slots.extend(
                    own.filter(|slot| block.contains(slot))
                        .map(|slot| (slot % BLOCK_SLOTS) as u8),
                );
                shifts.add_to(total, &slots);
            }
        }
    }
}

/// a_key·u + e.
fn masked_zero(entry: &Entry, count: Count) -> Polynomial {
    let mut stream = mask_stream(&entry.seed, count);
    let mask = ring::Transformed::of(&ring::widened(&ring::ternary(&mut stream)));
    ring::noisy_product(&ring::for_key(), &mask, &mut stream)
}

/// The stream that gives an entry's u for this count, and then its error.
#[inline(always)]
pub(crate) fn mask_stream(seed: &[u8; 32], count: Count) -> Stream {
    stream(Purpose::Mask, &[seed, &[count as u8]])
}

impl Entry {
    /// The key to its record. Two entries with the same one have the same commitment too.
    pub fn record_key(&self) -> RecordKey {
        RecordKey::of(&self.seed)
    }
}

/// The key to one entry's record, which an open lock gives.
#[cfg_attr(test, derive(Debug))]
pub struct RecordKey(pub(crate) Secret);

impl AsRef<[u8]> for RecordKey {
    fn as_ref(&self) -> &[u8] {
        &self.0[..]
    }
}

impl RecordKey {
    /// The bytes that sealing adds to a record.
    pub const SEAL_BYTES: usize = SEAL_BYTES;

    pub(crate) fn of(seed: &[u8; 32]) -> Self {
        Self(Secret::new(hash(Purpose::RecordKey, &[seed])))
    }

    /// Seals the record that the entry was made with. Sealing any other would show how the two differ.
    pub fn seal(&self, record: &[u8]) -> Vec<u8> {
        let mut sealed = [record, &[0; SEAL_BYTES]].concat();
        seal(&self.0, &mut sealed);
        sealed
    }

    /// The record, unless it is damaged or another entry's.
    pub fn unseal(&self, sealed: Vec<u8>) -> Option<Vec<u8>> {
        unseal(&self.0, sealed)
    }
}

/// Seals all but the last [`SEAL_BYTES`] in place.
pub(crate) fn seal(key: &[u8; KEY_BYTES], bytes: &mut [u8]) {
    let ((cipher, nonce), (text, seal)) =
        (cipher(key), bytes.split_at_mut(bytes.len() - SEAL_BYTES));
    let made = cipher.seal_in_place_separate_tag(nonce, Aad::empty(), text);
    seal.copy_from_slice(made.expect("it is far under 256 GiB").as_ref());
}

pub(crate) fn unseal(key: &[u8; KEY_BYTES], mut bytes: Vec<u8>) -> Option<Vec<u8>> {
    let (cipher, nonce) = cipher(key);
    let length = cipher
        .open_in_place(nonce, Aad::empty(), &mut bytes)
        .ok()?
        .len();
    bytes.truncate(length);
    Some(bytes)
}

/// A key seals only one text, so the nonce is 0.
fn cipher(key: &[u8; KEY_BYTES]) -> (LessSafeKey, Nonce) {
    let key = UnboundKey::new(&CHACHA20_POLY1305, key).expect("it has the length of a key");
    (LessSafeKey::new(key), Nonce::assume_unique_for_key([0; 12]))
}
