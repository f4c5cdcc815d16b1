//! The AVX2 kernel: four lanes, which multiply 32 bits by 32.
//!
//! Tiles have five limbs. Their nine columns, one tile, one limb and one product fill the 16 registers.
//!
//! A column sums three whole products for each limb of a digit, and must stay below 2⁶⁴. Limbs of
//! 28 bits allow 85 to a digit, which serves an m of 2048 bits. Limbs of 27 bits allow 341.

#![allow(unsafe_code)]

use std::arch::asm;
use std::arch::x86_64::*;

use crypto_bigint::{BoxedUint, Odd};

use super::Vectorised;
use super::lanes::{Lanes, ROW};
use crate::backend::Backend;
use crate::backend::montgomery::{Montgomery, Multiplier};

/// Proof that this processor runs AVX2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Avx2(());

impl Avx2 {
    pub(crate) fn detect() -> Option<Self> {
        is_x86_feature_detected!("avx2").then_some(Self(()))
    }

    pub(crate) fn backend(self, root: &Odd<BoxedUint>) -> Box<dyn Backend> {
        type OnAvx2<const BITS: u32> = Vectorised<Limbs<BITS>, 4, 5>;
        match OnAvx2::<28>::limbs(root.bits_precision()) {
            ..=85 => Box::new(Montgomery::<OnAvx2<28>>::new(Vectorised(Limbs(self)), root)),
            _ => Box::new(Montgomery::<OnAvx2<27>>::new(Vectorised(Limbs(self)), root)),
        }
    }
}

/// AVX2 on limbs of so many bits.
#[derive(Clone, Copy)]
struct Limbs<const BITS: u32>(Avx2);

impl<const BITS: u32> Lanes<4> for Limbs<BITS> {
    type Vector = __m256i;
    type Limb = u32;
    const BITS: u32 = BITS;
    const SIGNED: bool = true;

    #[inline(always)]
    fn enabled(self, work: impl FnOnce()) {
        #[target_feature(enable = "avx2")]
        fn run(work: impl FnOnce()) {
            work();
        }
        // SAFETY: `self` exists only if AVX2 was detected.
        unsafe { run(work) }
    }

    #[inline(always)]
    fn splat(self, word: u64) -> __m256i {
        // SAFETY: `self` exists only if AVX2 was detected.
        unsafe { _mm256_set1_epi64x(word as i64) }
    }

    #[inline(always)]
    fn add(self, x: __m256i, y: __m256i) -> __m256i {
        // SAFETY: `self` exists only if AVX2 was detected.
        unsafe { _mm256_add_epi64(x, y) }
    }

    #[inline(always)]
    fn sub(self, x: __m256i, y: __m256i) -> __m256i {
        // SAFETY: `self` exists only if AVX2 was detected.
        unsafe { _mm256_sub_epi64(x, y) }
    }

    #[inline(always)]
    fn low(self, x: __m256i) -> __m256i {
        // SAFETY: `self` exists only if AVX2 was detected.
        unsafe { _mm256_and_si256(x, self.splat((1 << BITS) - 1)) }
    }

    #[inline(always)]
    fn high(self, x: __m256i) -> __m256i {
        // SAFETY: `self` exists only if AVX2 was detected.
        unsafe { _mm256_srlv_epi64(x, self.splat(BITS.into())) }
    }

    #[inline(always)]
    fn low_product(self, x: __m256i, y: __m256i) -> __m256i {
        // SAFETY: `self` exists only if AVX2 was detected.
        self.low(unsafe { _mm256_mul_epu32(x, y) })
    }

    #[inline(always)]
    fn add_product(self, columns: &mut [__m256i], x: __m256i, y: __m256i) {
        // SAFETY: `self` exists only if AVX2 was detected.
        columns[0] = unsafe { multiply_add(columns[0], x, y) };
    }

    /// Limbs are moved two at a time, as words.
    #[inline(always)]
    fn gather(self, [a, b, c, d]: [&[u32; ROW]; 4]) -> [__m256i; ROW] {
        let mut limbs = [self.splat(0); ROW];
        // SAFETY: `self` exists only if AVX2 was detected.
        unsafe {
            let words = transpose(bytemuck::cast([*a, *b, *c, *d]));
            for (pair, words) in limbs.as_chunks_mut().0.iter_mut().zip(words) {
                *pair = [self.low(words), _mm256_srli_epi64::<32>(words)];
            }
        }
        limbs
    }

    #[inline(always)]
    fn scatter(self, limbs: [__m256i; ROW]) -> [[u32; ROW]; 4] {
        let mut words = [self.splat(0); 4];
        // SAFETY: `self` exists only if AVX2 was detected.
        unsafe {
            for (words, &[even, odd]) in words.iter_mut().zip(limbs.as_chunks().0) {
                *words = _mm256_or_si256(even, _mm256_slli_epi64::<32>(odd));
            }
            bytemuck::cast(transpose(words))
        }
    }

    #[inline(always)]
    fn prefetch(self, word: &u64) {
        // SAFETY: every x86-64 processor has this, and it reads nothing.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(std::ptr::from_ref(word).cast()) }
    }
}

/// sum + x·y, taking the low 32 bits of x and y as signed. Given intrinsics, or assembly marked
/// `nomem`, the optimiser gathers a tile's loads and multiplications first, and runs out of registers.
#[inline]
#[target_feature(enable = "avx2")]
fn multiply_add(mut sum: __m256i, x: __m256i, y: __m256i) -> __m256i {
    // SAFETY: both instructions are AVX2's, and touch only the registers that are named.
    unsafe {
        asm!(
            "vpmuldq {product}, {x}, {y}",
            "vpaddq {sum}, {sum}, {product}",
            sum = inout(ymm_reg) sum,
            product = out(ymm_reg) _,
            x = in(ymm_reg) x,
            y = in(ymm_reg) y,
            options(nostack, preserves_flags),
        );
    }
    sum
}

/// Transposes 4 × 4 words: first within pairs of words, then among 128-bit halves.
#[inline]
#[target_feature(enable = "avx2")]
fn transpose([a, b, c, d]: [__m256i; 4]) -> [__m256i; 4] {
    let (even_ab, odd_ab) = (_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b));
    let (even_cd, odd_cd) = (_mm256_unpacklo_epi64(c, d), _mm256_unpackhi_epi64(c, d));
    [
        _mm256_permute2x128_si256::<0x20>(even_ab, even_cd),
        _mm256_permute2x128_si256::<0x20>(odd_ab, odd_cd),
        _mm256_permute2x128_si256::<0x31>(even_ab, even_cd),
        _mm256_permute2x128_si256::<0x31>(odd_ab, odd_cd),
    ]
}
