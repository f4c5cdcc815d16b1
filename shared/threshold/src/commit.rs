//! What the owner makes of an entry once, for every querier: its commitment and its sealed record.

use chacha20poly1305::aead::AeadInOut;
use chacha20poly1305::{ChaCha20Poly1305, KeyInit, Nonce};
use rayon::prelude::*;
use sigdb_lattice::{Instructions, Stream};

use crate::hash::{Digest, Purpose, Secret, hash, stream};
use crate::ring::{self, BLOCK_SLOTS, Polynomial};
use crate::shape::Count;
use crate::tag::LANES;
use crate::{Kernel, MISSING, Shape};

pub(crate) const KEY_BYTES: usize = 32;
pub(crate) const SEAL_BYTES: usize = 16;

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

    /// C = Σ aⱼ·d̄ⱼ + a_key·u + e, for each count. It is public.
    pub fn commit(&self, entry: &Entry) -> Vec<u8> {
        let mut bytes = vec![0; self.shape.commitment_bytes()];
        for (&count, bytes) in self.shape.counts().iter().zip(bytes.as_chunks_mut().0) {
            let mut stream = mask_stream(&entry.seed, count);
            let mask = ring::widened(&ring::ternary(&mut stream));
            let mut total = ring::noisy_product(&ring::for_key(), &mask, &mut stream);
            self.instructions.run(
                #[inline(always)]
                || self.add_slots(&mut total, count, &entry.choices),
            );
            ring::write(&total, bytes);
        }
        bytes
    }

    /// d̄ⱼ is a sum of powers of 1/X, one for each slot.
    #[inline(always)]
    fn add_slots(&self, total: &mut Polynomial, count: Count, choices: &[u8]) {
        let width = self.shape.width(count);
        for (bucket, &choice) in choices.iter().enumerate() {
            if choice != MISSING {
                let slot = bucket * width + usize::from(choice).min(width) - 1;
                ring::add_shifted(
                    total,
                    &self.blocks[slot / BLOCK_SLOTS],
                    slot % BLOCK_SLOTS * LANES,
                );
            }
        }
    }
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

/// Seals all but the last [`SEAL_BYTES`] in place. A key seals only one text, so the nonce is 0.
pub(crate) fn seal(key: &[u8; KEY_BYTES], bytes: &mut [u8]) {
    let (text, seal) = bytes.split_at_mut(bytes.len() - SEAL_BYTES);
    let made = ChaCha20Poly1305::new(key.into()).encrypt_inout_detached(
        &Nonce::default(),
        &[],
        text.into(),
    );
    seal.copy_from_slice(&made.expect("it is far under 256 GiB"));
}

pub(crate) fn unseal(key: &[u8; KEY_BYTES], mut bytes: Vec<u8>) -> Option<Vec<u8>> {
    let opened =
        ChaCha20Poly1305::new(key.into()).decrypt_in_place(&Nonce::default(), &[], &mut bytes);
    opened.ok().map(|()| bytes)
}
