//! Montgomery form on two digits: what the vector kernels and the portable one have in common.
//!
//! A residue x is the limbs of a, then those of b, where a − b·m = x·R (mod m²).
//!
//! # Bounds
//!
//! R ≥ 2⁸·m, every limb is below its radix, and both digits are below 8·m. A product's digits are
//! then below (2·64·m² + R + R·m) / R < 2·m, so a multiplication never needs a final subtraction.

use bytemuck::Pod;
use crypto_bigint::{BoxedUint, ConcatenatingMul, CtAssign, NonZero, Odd, Resize};
use zeroize::{Zeroize, ZeroizeOnDrop, Zeroizing};

use super::contract::{Backend, Pairs, square_by_multiplying};
use crate::Residues;
use crate::residues::LINE_WORDS;

/// R's bits beyond m's precision.
const SPARE_BITS: u32 = 8;

/// m, in a kernel's radix.
#[derive(Zeroize, ZeroizeOnDrop)]
pub(super) struct Modulus {
    pub(super) limbs: Vec<u64>,
    /// −1/m modulo 2⁶⁴, and so modulo the radix.
    pub(super) neg_inverse: u64,
}

/// An integer type that holds a limb.
pub(super) trait Limb: Pod + Into<u64> {
    /// `limb` is below the radix, and so fits.
    fn new(limb: u64) -> Self;
}

impl Limb for u32 {
    fn new(limb: u64) -> Self {
        limb as u32
    }
}

impl Limb for u64 {
    fn new(limb: u64) -> Self {
        limb
    }
}

/// The part that differs between kernels.
pub(super) trait Multiplier: Send + Sync {
    /// What a residue stores each limb in.
    type Limb: Limb;
    /// The radix is 2 to this power.
    const LIMB_BITS: u32;
    /// A digit's limb count is a multiple of this.
    const LIMB_MULTIPLE: usize;

    /// The limbs in a digit, for an m of this precision.
    fn limbs(bits: u32) -> usize {
        ((bits + SPARE_BITS).div_ceil(Self::LIMB_BITS) as usize)
            .next_multiple_of(Self::LIMB_MULTIPLE)
    }

    /// The words in a residue whose digits have so many limbs.
    fn stride(limbs: usize) -> usize {
        let bytes = 2 * limbs * size_of::<Self::Limb>();
        (bytes / size_of::<u64>()).next_multiple_of(LINE_WORDS)
    }

    /// x ← x·y / R for each pair.
    fn mul_assign(&self, modulus: &Modulus, pairs: Pairs<'_, '_>);

    /// x ← x·x / R for each residue, so many times over.
    fn square(&self, modulus: &Modulus, residues: &mut Residues, times: u32) {
        square_by_multiplying(residues, times, |pairs| self.mul_assign(modulus, pairs));
    }

    /// As [`Backend::select`].
    fn select(&self, chosen: &mut Residues, candidates: &[Residues], index: u32) {
        chosen.select(candidates, index);
    }
}

#[derive(ZeroizeOnDrop)]
pub(super) struct Montgomery<M> {
    #[zeroize(skip)]
    multiplier: M,
    modulus: Modulus,
    root: BoxedUint,
    square: BoxedUint,
    /// The plain digits of 1, R² and R³, each below m.
    constants: Residues,
}

impl<M: Multiplier> Montgomery<M> {
    const MASK: u64 = (1 << M::LIMB_BITS) - 1;

    pub(super) fn new(multiplier: M, root: &Odd<BoxedUint>) -> Self {
        let len = M::limbs(root.bits_precision());
        let mut limbs = vec![0u64; len];
        Self::split(root, 0, &mut limbs);

        // An odd number is its own inverse to 3 bits, and each Newton step doubles the bits.
        let low = root.as_words()[0];
        let newton = |x: u64, _| x.wrapping_mul(2u64.wrapping_sub(low.wrapping_mul(x)));
        let neg_inverse = (0..5).fold(low, newton).wrapping_neg();

        let square = root.as_ref().concatenating_mul(root.as_ref());
        let nonzero_square = NonZero::new(square.clone()).expect("m is odd");
        let mut constants = Residues::zeroed(M::stride(len), 3);
        for (constant, exponent) in constants.iter_mut().zip([0, 2, 3]) {
            let shift = exponent * len as u32 * M::LIMB_BITS;
            let power = BoxedUint::one_with_precision(shift + 1).shl(shift);
            let (high, low) = power.rem(&nonzero_square).div_rem(root.as_nz_ref());
            let negated_high = high
                .resize_unchecked(root.bits_precision())
                .neg_mod(root.as_nz_ref());
            let limbs = Self::limbs_mut(constant.0);
            Self::split(&low, 0, &mut limbs[..len]);
            Self::split(&negated_high, 0, &mut limbs[len..2 * len]);
        }

        Self {
            multiplier,
            modulus: Modulus { limbs, neg_inverse },
            root: root.as_ref().clone(),
            square,
            constants,
        }
    }

    fn limbs(residue: &[u64]) -> &[M::Limb] {
        bytemuck::cast_slice(residue)
    }

    fn limbs_mut(residue: &mut [u64]) -> &mut [M::Limb] {
        bytemuck::cast_slice_mut(residue)
    }

    /// Fills `limbs` with the limbs of `value`, starting from its limb number `first`.
    fn split(value: &BoxedUint, first: usize, limbs: &mut [impl Limb]) {
        let word = |index: usize| u128::from(value.as_words().get(index).copied().unwrap_or(0));
        for (index, limb) in (first..).zip(limbs) {
            let bit = index * M::LIMB_BITS as usize;
            let pair = word(bit / 64) | word(bit / 64 + 1) << 64;
            *limb = Limb::new((pair >> (bit % 64)) as u64 & Self::MASK);
        }
    }

    /// The number with these limbs, which fits in `precision` bits.
    fn join(limbs: &[M::Limb], precision: u32) -> BoxedUint {
        let mut value = BoxedUint::zero_with_precision(precision);
        let words = value.as_mut_words();
        for (index, &limb) in limbs.iter().enumerate() {
            let bit = index * M::LIMB_BITS as usize;
            let pair = u128::from(limb.into()) << (bit % 64);
            let halves = [pair as u64, (pair >> 64) as u64];
            for (word, half) in words.iter_mut().skip(bit / 64).zip(halves) {
                *word |= half;
            }
        }
        value
    }

    fn scale(&self, residues: &mut Residues, constant: usize) {
        let constant = self.constants.get(constant).0;
        self.mul_assign(&mut residues.iter_mut().map(|x| (x.0, constant)));
    }

    /// a − b·m, reduced, for a ≤ m and b ≤ m + 1.
    fn value(&self, residue: &[M::Limb]) -> BoxedUint {
        let len = self.modulus.limbs.len();
        let precision = self.square.bits_precision();
        let b = Self::join(&residue[len..2 * len], self.root.bits_precision() + 1);

        // b·m ≤ m² + m fits the precision, so each wrap-around is one borrow or one carry.
        let mut value = Self::join(&residue[..len], precision);
        let product = b.concatenating_mul(&self.root).resize_unchecked(precision);
        let mut negative = value.underflowing_sub_assign(product);
        for _ in 0..2 {
            let (raised, carried) = value.overflowing_add(&self.square);
            value.ct_assign(&raised, negative);
            negative &= !carried;
        }
        value
    }
}

impl<M: Multiplier> Backend for Montgomery<M> {
    /// For v = low + high·R, v·R = low·R²/R + high·R³/R. The halves are below R and the constants'
    /// digits below m, so each product's digits are at most 2·m + 1, and their sums below 8·m.
    fn load(&self, values: &[BoxedUint]) -> Residues {
        let len = self.modulus.limbs.len();
        let half = |first_limb, constant| {
            let mut halves = Residues::zeroed(M::stride(len), values.len());
            for (half, value) in halves.iter_mut().zip(values) {
                Self::split(value, first_limb, &mut Self::limbs_mut(half.0)[..len]);
            }
            self.scale(&mut halves, constant);
            halves
        };
        let (mut sums, highs) = (half(0, 1), Zeroizing::new(half(len, 2)));
        for (sum, high) in sums.iter_mut().zip(highs.iter()) {
            // The sum of the a digits is below R, so no carry crosses into b.
            let mut carry = 0;
            for (limb, &other) in Self::limbs_mut(sum.0).iter_mut().zip(Self::limbs(high.0)) {
                let total = (*limb).into() + other.into() + carry;
                (*limb, carry) = (Limb::new(total & Self::MASK), total >> M::LIMB_BITS);
            }
        }
        sums
    }

    /// Multiplying by the digits (1, 0) removes R and leaves a ≤ m and b ≤ m + 1.
    fn store(&self, residues: &Residues) -> Vec<BoxedUint> {
        let mut plain = Zeroizing::new(residues.clone());
        self.scale(&mut plain, 0);
        plain.iter().map(|x| self.value(Self::limbs(x.0))).collect()
    }

    fn mul_assign(&self, pairs: Pairs<'_, '_>) {
        self.multiplier.mul_assign(&self.modulus, pairs);
    }

    fn square(&self, residues: &mut Residues, times: u32) {
        self.multiplier.square(&self.modulus, residues, times);
    }

    fn select(&self, chosen: &mut Residues, candidates: &[Residues], index: u32) {
        self.multiplier.select(chosen, candidates, index);
    }
}
