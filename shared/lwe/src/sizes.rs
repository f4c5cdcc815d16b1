//! The moduli and lengths that follow from the number of encrypted bits, which alone chooses them.

use crate::{Error, inner, outer};

/// The coefficients of s̄ in each packing key, and so of each row in each plaintext of a pack.
pub(crate) const GROUP: usize = 16;
pub(crate) const PACKING_KEYS: usize = inner::DEGREE / GROUP;
/// The most rows whose sums one pack holds.
pub const ROWS_PER_PACK: usize = outer::DEGREE / GROUP;

const MOST_BITS: usize = 1 << 20;

/// The moduli and lengths of a query with some number of encrypted bits, and of its answer.
///
/// Each modulus is a fixed multiple of t, the least power of two above any sum, so each rounding
/// takes the same share of the noise budget at every size. That budget has no bit to spare.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sizes {
    pub(crate) bits: usize,
}

impl Sizes {
    /// The sizes for so many encrypted bits. Fails unless there are from 1 to 2²⁰.
    pub fn new(bits: usize) -> Result<Self, Error> {
        let allowed = (1..=MOST_BITS).contains(&bits);
        allowed.then_some(Self { bits }).ok_or(Error::Length)
    }

    /// The bits that a sum takes: log₂ t. At least 2.
    pub fn sum_bits(self) -> u32 {
        (self.bits.ilog2() + 1).max(2)
    }

    /// A sealed H is rounded to so many bits: log₂ P.
    pub(crate) fn mask_bits(self) -> u32 {
        self.sum_bits() + 9
    }

    /// A sealed β is rounded to so many bits, which are all that a cheat can learn of a row.
    pub fn body_bits(self) -> u32 {
        self.sum_bits() + 3
    }

    /// A pack's c₁ is sent rounded to so many bits.
    pub(crate) fn c1_bits(self) -> u32 {
        self.sum_bits() + 10
    }

    /// A pack's c₀ is sent rounded to so many bits.
    pub(crate) fn c0_bits(self) -> u32 {
        self.sum_bits() + 6
    }

    /// The outer ring with the fewest primes whose product Q is at least 2²⁴·t².
    pub(crate) fn outer(self) -> &'static outer::OuterRing {
        outer::OuterRing::with_primes(if self.sum_bits() <= 17 { 2 } else { 3 })
    }

    pub(crate) fn blocks(self) -> usize {
        self.bits.div_ceil(inner::DEGREE)
    }

    /// The bytes of the packing keys, which come first in a query.
    pub(crate) fn packing_key_bytes(self) -> usize {
        PACKING_KEYS * self.outer().primes().len() * outer::BYTES
    }

    /// The bytes in a query.
    pub fn query_bytes(self) -> usize {
        self.packing_key_bytes() + (1 + self.blocks()) * inner::BYTES
    }

    pub(crate) fn c1_bytes(self) -> usize {
        outer::DEGREE / 8 * self.c1_bits() as usize
    }

    /// The bytes in a pack, however few rows it holds.
    pub fn pack_bytes(self) -> usize {
        self.c1_bytes() + ROWS_PER_PACK / 8 * self.c0_bits() as usize
    }
}
