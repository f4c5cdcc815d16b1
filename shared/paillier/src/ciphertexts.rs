//! Ciphertexts as they travel.

use std::fmt;

use crypto_bigint::BoxedUint;
use rayon::prelude::*;

use crate::{Error, KeySize};

/// A list of ciphertexts as it is sent: big-endian numbers of [`KeySize::ciphertext_bytes`] each,
/// one after another. Nothing about their values has been checked.
#[derive(Clone, PartialEq, Eq)]
pub struct Ciphertexts {
    pub(crate) bytes: Vec<u8>,
    pub(crate) size: KeySize,
}

impl Ciphertexts {
    /// The ciphertexts in `bytes`, made under a key of this size.
    ///
    /// Fails if `bytes` is not a whole number of ciphertexts.
    pub fn from_bytes(size: KeySize, bytes: Vec<u8>) -> Result<Self, Error> {
        let whole = bytes.len().is_multiple_of(size.ciphertext_bytes());
        whole
            .then_some(Self { bytes, size })
            .ok_or(Error::CiphertextLength)
    }

    /// The bytes to send or store, which [`Self::from_bytes`] reads.
    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    /// How many ciphertexts there are.
    pub(crate) fn len(&self) -> usize {
        self.bytes.len() / self.size.ciphertext_bytes()
    }

    /// The ciphertexts as numbers, `len` to a block and the blocks in parallel.
    pub(crate) fn blocks(&self, len: usize) -> impl IndexedParallelIterator<Item = Vec<BoxedUint>> {
        let (width, precision) = (self.size.ciphertext_bytes(), 2 * self.size.bits());
        self.bytes.par_chunks(len * width).map(move |block| {
            let number = |bytes| BoxedUint::from_be_slice_truncated(bytes, precision);
            block.chunks(width).map(number).collect()
        })
    }
}

impl fmt::Debug for Ciphertexts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ciphertexts", self.len())
    }
}
