//! Many sums in one plaintext, under a random top.
//!
//! A plaintext with k sums s₀ … of w bits each is Σ sⱼ·2^(j·w) + ρ·2^(k·w), where ρ is uniform
//! below ⌊n / 2^(k·w)⌋. Honest sums never carry into each other or wrap around n. Whatever a cheat
//! makes of the sums, the result is one of ⌊n / 2^(k·w)⌋ equally likely numbers below n, so it
//! tells k·w bits at most (and under 0.012 of a bit more, from the rounding).

use crypto_bigint::{BoxedUint, ConcatenatingMul, RandomMod};
use sigdb_modmul::{Residues, Ring};
use zeroize::Zeroizing;

use crate::{Ciphertexts, Error, KeySize, Plaintext, PublicKey};

/// The bits of n that are never used for sums.
const RESERVED_BITS: u32 = 8;

/// How sums share a plaintext.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Packing {
    size: KeySize,
    width: u32,
}

impl Packing {
    /// Sums of `width` bits each.
    pub fn new(size: KeySize, width: u32) -> Result<Self, Error> {
        let allowed = (1..=u32::BITS).contains(&width);
        allowed
            .then_some(Self { size, width })
            .ok_or(Error::Width(width))
    }

    /// The narrowest packing for sums of at most `largest`.
    pub fn for_largest(size: KeySize, largest: u32) -> Self {
        let width = largest.max(1).ilog2() + 1;
        Self { size, width }
    }

    /// The bits that each sum takes.
    pub fn width(self) -> u32 {
        self.width
    }

    /// The sums in a full plaintext.
    pub fn capacity(self) -> usize {
        ((self.size.bits() - RESERVED_BITS) / self.width) as usize
    }

    /// The sums in `plaintext`. Past those that were packed come random numbers.
    pub fn unpack(self, plaintext: &Plaintext) -> impl Iterator<Item = u32> {
        (0..self.capacity() as u32).map(move |position| {
            let bit = |bit| u32::from(plaintext.0.bit_vartime(position * self.width + bit)) << bit;
            (0..self.width).map(bit).sum()
        })
    }

    /// Whether sums up to `largest` fit, under a key of this size.
    pub(crate) fn holds(self, size: KeySize, largest: u32) -> bool {
        self.size == size && Self::for_largest(size, largest).width <= self.width
    }

    /// Packs the encrypted `sums` in order, masks the top and re-randomises.
    pub(crate) fn seal(self, key: &PublicKey, ring: &Ring, sums: &Residues) -> Ciphertexts {
        let firsts = (0..sums.len()).step_by(self.capacity());
        let counts = firsts
            .clone()
            .map(|first| self.capacity().min(sums.len() - first));

        // Horner's rule: squaring a ciphertext doubles its plaintext.
        let pack = || {
            let mut packs = ring.ones(firsts.len());
            for position in (0..self.capacity().min(sums.len())).rev() {
                ring.square(&mut packs, self.width);
                let indices = firsts.clone().map(|first| first + position);
                let present = indices.filter(|&index| index < sums.len());
                ring.mul_assign(packs.iter_mut().zip(present.map(|index| sums.get(index))));
            }
            packs
        };
        let (mut packs, masks) = rayon::join(pack, || self.encrypted_masks(key, ring, counts));
        ring.mul_assign(packs.iter_mut().zip(masks.iter()));

        let bytes = ring
            .store(&packs)
            .iter()
            .flat_map(|c| c.to_be_bytes())
            .collect();
        let size = self.size;
        Ciphertexts { bytes, size }
    }

    /// (1 + ρ·2^(count·w)·n)·rⁿ for each count, with a fresh uniform ρ and r.
    fn encrypted_masks(
        self,
        key: &PublicKey,
        ring: &Ring,
        counts: impl Iterator<Item = usize>,
    ) -> Zeroizing<Residues> {
        let mask = |count: usize| {
            let used = count as u32 * self.width;
            let range = key.n.shr(used).into_nz().expect("n has reserved bits");
            let mut top = Zeroizing::new(BoxedUint::random_mod_vartime(&mut rand::rng(), &range));
            top.shl_assign(used);
            top.concatenating_mul(key.n.as_ref())
                .wrapping_add(BoxedUint::one())
        };
        let mut masks = Zeroizing::new(ring.load(counts.map(mask)));
        let units = (0..masks.len()).map(|_| BoxedUint::clone(&key.random_unit()));
        let units = Zeroizing::new(ring.load(units));
        let blinds = Zeroizing::new(ring.pow(&units, &key.n));
        ring.mul_assign(masks.iter_mut().zip(blinds.iter()));
        masks
    }
}
