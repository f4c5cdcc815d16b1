//! The AVX-512 IFMA kernel: eight lanes, which multiply 52 bits by 52.
//!
//! Tiles have ten limbs. Their twenty columns, one tile and one limb fill 31 of the 32 registers:
//! 200 multiply-adds for 20 loads. A column sums at most 6·80 halves of products, each below 2⁵²,
//! so it stays below 2⁶¹.

#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::hint::black_box;

use crypto_bigint::{BoxedUint, Odd};

use super::Vectorised;
use super::lanes::{Lanes, ROW};
use crate::backend::Backend;
use crate::backend::montgomery::{Montgomery, Multiplier};

const BITS: u32 = 52;

type OnIfma = Vectorised<Ifma, 8, 10>;

/// Proof that this processor runs AVX-512 F and IFMA.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Ifma(());

impl Ifma {
    pub(crate) fn detect() -> Option<Self> {
        let found = is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512ifma");
        found.then_some(Self(()))
    }

    pub(crate) fn backend(self, root: &Odd<BoxedUint>) -> Box<dyn Backend> {
        Box::new(Montgomery::<OnIfma>::new(Vectorised(self), root))
    }

    /// Transposes 8 × 8 words: first within pairs of words, then twice among 128-bit quarters.
    #[inline(always)]
    fn transpose(self, mut rows: [__m512i; 8]) -> [__m512i; 8] {
        for round in 0..3 {
            let before = rows;
            for (i, &[x, y]) in before.as_chunks().0.iter().enumerate() {
                // SAFETY: `self` exists only if both features were detected.
                (rows[i], rows[4 + i]) = unsafe {
                    match round {
                        0 => (_mm512_unpacklo_epi64(x, y), _mm512_unpackhi_epi64(x, y)),
                        _ => (
                            _mm512_shuffle_i64x2::<0b10_00_10_00>(x, y),
                            _mm512_shuffle_i64x2::<0b11_01_11_01>(x, y),
                        ),
                    }
                };
            }
        }
        rows
    }

    /// A batch is five products of L limbs, at two instructions for each pair of limbs.
    pub(crate) fn issue_bare(self, bits: u32, batches: usize) {
        #[target_feature(enable = "avx512f,avx512ifma")]
        fn issue(instructions: usize) {
            let (x, mut sums) = black_box((_mm512_set1_epi64(3), [_mm512_set1_epi64(1); 20]));
            for _ in 0..instructions / sums.len() {
                sums = sums.map(|sum| _mm512_madd52lo_epu64(sum, x, x));
            }
            black_box(sums);
        }
        // SAFETY: `self` exists only if both features were detected.
        unsafe { issue(batches * 10 * OnIfma::limbs(bits).pow(2)) }
    }
}

impl Lanes<8> for Ifma {
    type Vector = __m512i;
    type Limb = u64;
    const BITS: u32 = BITS;
    const SIGNED: bool = false;

    #[inline(always)]
    fn enabled(self, work: impl FnOnce()) {
        #[target_feature(enable = "avx512f,avx512ifma")]
        fn run(work: impl FnOnce()) {
            work();
        }
        // SAFETY: `self` exists only if both features were detected.
        unsafe { run(work) }
    }

    #[inline(always)]
    fn splat(self, word: u64) -> __m512i {
        // SAFETY: `self` exists only if both features were detected.
        unsafe { _mm512_set1_epi64(word as i64) }
    }

    #[inline(always)]
    fn add(self, x: __m512i, y: __m512i) -> __m512i {
        // SAFETY: `self` exists only if both features were detected.
        unsafe { _mm512_add_epi64(x, y) }
    }

    #[inline(always)]
    fn sub(self, x: __m512i, y: __m512i) -> __m512i {
        // SAFETY: `self` exists only if both features were detected.
        unsafe { _mm512_sub_epi64(x, y) }
    }

    #[inline(always)]
    fn low(self, x: __m512i) -> __m512i {
        // SAFETY: `self` exists only if both features were detected.
        unsafe { _mm512_and_si512(x, self.splat((1 << BITS) - 1)) }
    }

    #[inline(always)]
    fn high(self, x: __m512i) -> __m512i {
        // SAFETY: `self` exists only if both features were detected.
        unsafe { _mm512_srli_epi64::<BITS>(x) }
    }

    #[inline(always)]
    fn low_product(self, x: __m512i, y: __m512i) -> __m512i {
        // SAFETY: `self` exists only if both features were detected.
        unsafe { _mm512_madd52lo_epu64(self.splat(0), x, y) }
    }

    #[inline(always)]
    fn add_product(self, columns: &mut [__m512i], x: __m512i, y: __m512i) {
        // SAFETY: `self` exists only if both features were detected.
        unsafe {
            columns[0] = _mm512_madd52lo_epu64(columns[0], x, y);
            columns[1] = _mm512_madd52hi_epu64(columns[1], x, y);
        }
    }

    #[inline(always)]
    fn gather(self, rows: [&[u64; ROW]; 8]) -> [__m512i; ROW] {
        self.transpose(rows.map(|&row| bytemuck::cast(row)))
    }

    #[inline(always)]
    fn scatter(self, limbs: [__m512i; ROW]) -> [[u64; ROW]; 8] {
        bytemuck::cast(self.transpose(limbs))
    }

    #[inline(always)]
    fn prefetch(self, word: &u64) {
        // SAFETY: every x86-64 processor has this, and it reads nothing.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(std::ptr::from_ref(word).cast()) }
    }
}
