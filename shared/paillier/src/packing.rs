//! One sum or many in a plaintext's low bits, with a random number, the mask, in the bits above.
//!
//! A plaintext with k sums s₀ … of w bits each is Σ sⱼ·2^(j·w) + ρ·2^(k·w), where ρ is uniform
//! below ⌊n / 2^(k·w)⌋. Honest sums never carry into each other or wrap around n. Whatever a cheat
//! makes of the sums, the result is one of ⌊n / 2^(k·w)⌋ equally likely numbers below n, so it
//! tells k·w bits at most (and under 0.012 of a bit more, from the rounding).
//!
//! A cheat can aim all k·w bits at one of the k rows, if it knows the others. So rows that are to
//! stay secret from it go one to a plaintext.

use crypto_bigint::{BoxedUint, ConcatenatingMul, RandomMod};
use sigdb_modmul::{Residues, Ring};
use zeroize::Zeroizing;

use crate::{Error, KeySize, Plaintext, PublicKey};

/// The top bits of a plaintext that are never used for sums, so that there is always room for a
/// mask.
const RESERVED_BITS: u32 = 8;

/// How sums are laid out in a plaintext: side by side from the lowest bit, each in [`Self::width`]
/// bits.
///
/// The bits above the last sum are filled with a random number, the mask. So a plaintext tells
/// about as many bits as its sums take, and no more, whatever numbers a cheat encrypted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Packing {
    size: KeySize,
    width: u32,
}

impl Packing {
    /// A packing for sums of `width` bits each, under a key of this size.
    ///
    /// Fails unless `width` is from 1 to 32.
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

    /// How many sums fit in one plaintext.
    pub fn capacity(self) -> usize {
        ((self.size.bits() - RESERVED_BITS) / self.width) as usize
    }

    /// Reads [`Self::capacity`] numbers from `plaintext`: the sums in order, and then pieces of the
    /// mask, which the caller drops.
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

    /// Packs the encrypted `sums` in order, and gives the bits that they take in each plaintext.
    pub(crate) fn pack(self, ring: &Ring, sums: &Residues) -> (Residues, Vec<u32>) {
        let firsts = (0..sums.len()).step_by(self.capacity());

        // Horner's rule, from the last sum down. Squaring a ciphertext doubles its plaintext, so
        // `width` squarings shift the sums so far up by one place.
        let mut packs = ring.ones(firsts.len());
        for position in (0..self.capacity().min(sums.len())).rev() {
            ring.square(&mut packs, self.width);
            let indices = firsts.clone().map(|first| first + position);
            let present = indices.filter(|&index| index < sums.len());
            ring.mul_assign(packs.iter_mut().zip(present.map(|index| sums.get(index))));
        }
        let used = |first: usize| self.capacity().min(sums.len() - first) as u32 * self.width;
        (packs, firsts.map(used).collect())
    }
}

/// A ciphertext of a fresh mask ρ above the lowest `used` bits: 1 + ρ·2^`used`·n. It is not yet
/// re-randomised.
pub(crate) fn mask(key: &PublicKey, used: u32) -> BoxedUint {
    let range = key.n.shr(used).into_nz().expect("n has reserved bits");
    let mut top = Zeroizing::new(BoxedUint::random_mod_vartime(&mut rand::rng(), &range));
    top.shl_assign(used);
    let mut mask = top.concatenating_mul(key.n.as_ref());
    mask.wrapping_add_assign(BoxedUint::one());
    mask
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::PrivateKey;
    use crate::public_key::to_big;
    use crate::statistics::*;

    #[test]
    fn a_mask_starts_right_above_a_packs_last_sum() {
        let key = PrivateKey::generate(KeySize::Bits2048);
        let ring = Ring::new(sigdb_modmul::Kernel::fastest(), &key.public().n);
        let packing = Packing::new(KeySize::Bits2048, 20).unwrap();
        let (_, used) = packing.pack(&ring, &ring.ones(packing.capacity() + 3));
        assert_eq!(used, [2040, 3 * packing.width()]);
    }

    #[test]
    fn a_mask_is_uniform_over_all_that_lies_above_the_sums() {
        let private = PrivateKey::generate(KeySize::Bits2048);
        let (key, n) = (private.public(), to_big(&private.public().n));
        for used in [1, 15, 2000] {
            let top = |_| {
                let plaintext = to_big(&mask(key, used)) / &n;
                assert!((0..used).all(|bit| !plaintext.bit(bit.into())));
                plaintext >> used
            };
            assert_uniform_below(&Vec::from_iter((0..SAMPLE).map(top)), &(&n >> used));
        }
    }
}
