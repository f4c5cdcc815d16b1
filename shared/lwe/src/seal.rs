//! Making one row's ciphertext (H, β) safe to send. All that protects the row is here.
//!
//! 1. Adding an encryption of zero, (a_key·u + e′, b_key·u), makes H look uniform. The querier has
//!    no say in a_key, so that holds whatever it sent.
//! 2. The noise in β depends on the row, u and e′. A far larger uniform one, the *flood*, hides it.
//! 3. Rounding β leaves log₂ t + 3 bits, which is all that a cheat can get. A *mask* can cover those above
//!    the largest sum that the row can have.
//!
//! Each step is for one row alone, with randomness of its own.

use sigdb_lattice::{Instructions, Stream};

use crate::inner::{self, DEGREE, ONE, Polynomial, ProductSum, Uniform};
use crate::section::Section;
use crate::{Sizes, bits};

/// The bits that any sum of a row with so many set bits fits in.
fn width(magnitude: u32) -> u32 {
    u32::BITS - magnitude.leading_zeros()
}

/// Adds to each β a uniform multiple of 2ʷ/t, where w is its row's [`width`]. That is a whole number of rounding steps, so it adds no noise.
pub(crate) fn mask_sums(sizes: Sizes, rows: &[Section<'_>], bodies: &mut [u64]) {
    let mut stream = Stream::fresh();
    for (body, row) in bodies.iter_mut().zip(rows) {
        let magnitude = row.words.iter().map(|word| word.count_ones()).sum();
        let above = !(u64::MAX >> (sizes.sum_bits() - width(magnitude)));
        *body = body.wrapping_add(stream.word() & above);
    }
}

/// The sum in a decrypted number, which may have been masked, of a row with so many set bits.
pub fn unmask(number: u32, magnitude: u32) -> u32 {
    (u64::from(number) % (1 << width(magnitude))) as u32
}

/// A row's ciphertext that could be sent as it is. β − ⟨H, s̄⟩ is its sum over t, plus noise.
#[derive(Clone)]
#[repr(C, align(64))]
pub(crate) struct Sealed {
    /// H, from −P/2 up to P/2.
    pub(crate) mask: [i32; DEGREE],
    /// β, as a fraction.
    pub(crate) body: u64,
}

impl Sealed {
    pub(crate) const ZERO: Self = Self {
        mask: [0; DEGREE],
        body: 0,
    };

    #[inline(always)]
    pub(crate) fn round_from(&mut self, sizes: Sizes, mask: &Polynomial, body: u64) {
        let width = sizes.mask_bits();
        for (rounded, &exact) in self.mask.iter_mut().zip(mask) {
            *rounded = (bits::round(exact, width) >> 32) as i32 >> (32 - width);
        }
        self.body = bits::round(body, sizes.body_bits());
    }
}

/// One thread's means of sealing rows, with a random stream that no other has.
pub(crate) struct Sealer<'a> {
    sizes: Sizes,
    /// The conjugate of b_key, whose inner product with u is the constant coefficient of b_key·u.
    b_key_bar: &'a Polynomial,
    pub(crate) stream: Stream,
    pub(crate) work: ProductSum,
}

impl<'a> Sealer<'a> {
    pub(crate) fn new(sizes: Sizes, b_key_bar: &'a Polynomial, instructions: Instructions) -> Self {
        Self {
            sizes,
            b_key_bar,
            stream: Stream::fresh(),
            work: ProductSum::new(instructions),
        }
    }

    /// Steps 1 and 2. It changes `mask` from H to H′, exactly, and gives β′.
    #[inline(always)]
    pub(crate) fn disguise(&mut self, mask: &mut Polynomial, body: u64) -> u64 {
        let (mut u, mut e): (inner::Small, inner::Small) = ([0; DEGREE], [0; DEGREE]);
        self.stream.ternary(&mut u);
        self.stream.errors(&mut e);
        self.work.add_product(Uniform::for_key(), &u);
        self.work.drain_into(mask);
        for (mask, &error) in mask.iter_mut().zip(&e) {
            *mask = mask.wrapping_add(ONE.wrapping_mul(error as u64));
        }

        // Uniform within ±Δ/8, where Δ is 1/t as a fraction.
        let flood = (self.stream.word() as i64 >> (self.sizes.sum_bits() + 2)) as u64 & !(ONE - 1);
        let mut body = body.wrapping_add(flood);
        for (&b, &u) in self.b_key_bar.iter().zip(&u) {
            body = body.wrapping_add(b.wrapping_mul(u as u64));
        }
        body
    }
}
