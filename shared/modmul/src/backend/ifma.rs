//! The AVX-512 IFMA kernel: eight independent products, one to a lane, on 52-bit limbs.
//!
//! Digits are cut into tiles of ten limbs. The product of two tiles has twenty columns, which
//! with one tile and one limb of the other fill 31 of the 32 registers: 200 multiply-adds for 20
//! loads. A column sums at most 6·80 halves of products, each below 2⁵², so it stays below 2⁶¹.

#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::array;
use std::hint::black_box;

use zeroize::Zeroizing;

use super::Pairs;
use super::montgomery::{Modulus, Multiplier};
use crate::residues::LINE_WORDS;

const BITS: u32 = 52;
const LANES: usize = 8;
const TILE: usize = 10;

/// One limb of each of eight numbers.
type Limb = __m512i;
type Tile = [Limb; TILE];
type Columns = [Limb; 2 * TILE];
type Pair<'a> = (&'a mut [u64], &'a [u64]);

/// Proof that this processor runs AVX-512 F and IFMA.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct IfmaDetected(());

impl IfmaDetected {
    pub(crate) fn check() -> Option<Self> {
        let found = is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512ifma");
        found.then_some(Self(()))
    }

    /// A batch is five products of L limbs, at two instructions for each pair of limbs.
    pub(crate) fn issue_bare(self, bits: u32, batches: usize) {
        #[target_feature(enable = "avx512f,avx512ifma")]
        fn issue(instructions: usize) {
            let (x, mut sums) = black_box((splat(3), [splat(1); 2 * TILE]));
            for _ in 0..instructions / sums.len() {
                sums = sums.map(|sum| _mm512_madd52lo_epu64(sum, x, x));
            }
            black_box(sums);
        }
        // SAFETY: `self` exists only if `check` found both features that the function enables.
        unsafe { issue(batches * 10 * Self::limbs(bits).pow(2)) }
    }
}

impl Multiplier for IfmaDetected {
    const LIMB_BITS: u32 = BITS;
    const LIMB_MULTIPLE: usize = TILE;

    fn mul_assign(&self, modulus: &Modulus, pairs: Pairs<'_, '_>) {
        // SAFETY: `self` exists only if `check` found both features that the function enables.
        unsafe { mul_assign(modulus, pairs) }
    }
}

#[target_feature(enable = "avx512f,avx512ifma")]
fn mul_assign(modulus: &Modulus, pairs: Pairs<'_, '_>) {
    let len = modulus.limbs.len();
    let stride = (2 * len).next_multiple_of(LINE_WORDS);
    let mut scratch = Zeroizing::new(vec![_mm512_setzero_si512(); 3 * stride + 2 * len]);
    let (x, rest) = scratch.split_at_mut(stride);
    let (y, rest) = rest.split_at_mut(stride);
    let (product, rest) = rest.split_at_mut(stride);
    let (q, r) = rest.split_at_mut(len);

    let mut batch: Vec<Pair<'_>> = pairs.take(LANES).collect();
    let mut next = Vec::with_capacity(LANES);
    while !batch.is_empty() {
        // Spare lanes repeat the last pair, and their results are dropped.
        let pair = |lane: usize| &batch[lane.min(batch.len() - 1)];
        gather(array::from_fn(|lane| &*pair(lane).0), x);
        gather(array::from_fn(|lane| pair(lane).1), y);
        next.extend(pairs.take(LANES));

        let ((a, b), (a2, b2)) = (x[..2 * len].split_at(len), y[..2 * len].split_at(len));
        let (t, u) = product[..2 * len].split_at_mut(len);
        next.iter().for_each(|pair| prefetch(pair.1));
        reduce(modulus, [(a, a2)], &[], q, t);
        next.iter().for_each(|pair| prefetch(pair.0));
        reduce(modulus, [(a, b2), (b, a2)], q, r, u);

        scatter(product, &mut batch);
        batch.clear();
        std::mem::swap(&mut batch, &mut next);
    }
}

/// Finds the `quotient` < R for which Σ x·y + `addend` + `quotient`·m = `out`·R, a tile of columns
/// at a time. All limbs, in and out, are below 2⁵².
#[target_feature(enable = "avx512f,avx512ifma")]
fn reduce<const N: usize>(
    modulus: &Modulus,
    products: [(&[Limb], &[Limb]); N],
    addend: &[Limb],
    quotient: &mut [Limb],
    out: &mut [Limb],
) {
    let products = products.map(|(x, y)| (x.as_chunks::<TILE>().0, y.as_chunks::<TILE>().0));
    let addend = addend.as_chunks::<TILE>().0;
    let quotient = quotient.as_chunks_mut::<TILE>().0;
    let out = out.as_chunks_mut::<TILE>().0;
    let m = modulus.limbs.as_chunks::<TILE>().0;
    let tiles = m.len();
    let zero = _mm512_setzero_si512();

    let mut columns: Columns = [zero; 2 * TILE];
    for k in 0..2 * tiles {
        let first = (k + 1).saturating_sub(tiles);
        for (x, y) in products {
            for i in first..tiles.min(k + 1) {
                add_product(&mut columns, &x[i], |j| y[k - i][j]);
            }
        }
        for i in first..tiles.min(k) {
            add_product(&mut columns, &quotient[i], |j| splat(m[k - i][j]));
        }
        if let Some(tile) = addend.get(k) {
            for j in 0..TILE {
                columns[j] = _mm512_add_epi64(columns[j], tile[j]);
            }
        }

        if k < tiles {
            cancel(&mut columns, &m[0], modulus.neg_inverse, &mut quotient[k]);
        } else {
            for j in 0..TILE {
                out[k - tiles][j] = _mm512_and_si512(columns[j], splat((1 << BITS) - 1));
                carry(&mut columns, j);
            }
        }
        for j in 0..TILE {
            (columns[j], columns[TILE + j]) = (columns[TILE + j], zero);
        }
    }
}

/// Runs the body for each limb of a tile. The columns stay in registers only if every index is a
/// constant, and the optimiser won't unroll this much by itself.
macro_rules! unrolled {
    (for $j:ident $body:block) => {
        unrolled!($j, $body, 0 1 2 3 4 5 6 7 8 9)
    };
    ($j:ident, $body:block, $($value:literal)*) => {
        $({ let $j: usize = $value; $body })*
    };
}

/// columns += x·y, where `y` gives its limbs.
#[inline]
#[target_feature(enable = "avx512f,avx512ifma")]
fn add_product(columns: &mut Columns, x: &Tile, y: impl Fn(usize) -> Limb) {
    unrolled!(for j {
        add_row(columns, j, x, y(j));
    });
}

/// Adds the multiple of m's lowest tile that makes the low columns zero, and notes it in `quotient`.
#[inline]
#[target_feature(enable = "avx512f,avx512ifma")]
fn cancel(columns: &mut Columns, m: &[u64; TILE], neg_inverse: u64, quotient: &mut Tile) {
    let m = array::from_fn(|j| splat(m[j]));
    unrolled!(for j {
        quotient[j] = _mm512_madd52lo_epu64(_mm512_setzero_si512(), columns[j], splat(neg_inverse));
        add_row(columns, j, &m, quotient[j]);
        carry(columns, j);
    });
}

/// columns += x·y, starting at column `at`.
#[inline]
#[target_feature(enable = "avx512f,avx512ifma")]
fn add_row(columns: &mut Columns, at: usize, x: &Tile, y: Limb) {
    for i in 0..TILE {
        columns[at + i] = _mm512_madd52lo_epu64(columns[at + i], x[i], y);
        columns[at + i + 1] = _mm512_madd52hi_epu64(columns[at + i + 1], x[i], y);
    }
}

#[inline]
#[target_feature(enable = "avx512f")]
fn carry(columns: &mut Columns, from: usize) {
    let excess = _mm512_srli_epi64::<BITS>(columns[from]);
    columns[from + 1] = _mm512_add_epi64(columns[from + 1], excess);
}

#[inline]
#[target_feature(enable = "avx512f")]
fn splat(word: u64) -> Limb {
    _mm512_set1_epi64(word as i64)
}

#[inline]
#[target_feature(enable = "avx512f")]
fn prefetch(residue: &[u64]) {
    for line in residue.chunks(LINE_WORDS) {
        _mm_prefetch::<_MM_HINT_T1>(line.as_ptr().cast());
    }
}

/// Puts one residue in each lane.
#[inline]
#[target_feature(enable = "avx512f")]
fn gather(residues: [&[u64]; LANES], limbs: &mut [Limb]) {
    let residues = residues.map(bytemuck::cast_slice::<u64, __m512i>);
    for (line, block) in limbs.as_chunks_mut().0.iter_mut().enumerate() {
        *block = transpose(array::from_fn(|lane| residues[lane][line]));
    }
}

/// Writes each lane to the first of its pair.
#[inline]
#[target_feature(enable = "avx512f")]
fn scatter(limbs: &[Limb], batch: &mut [Pair<'_>]) {
    for (line, block) in limbs.as_chunks().0.iter().enumerate() {
        for ((residue, _), row) in batch.iter_mut().zip(transpose(*block)) {
            bytemuck::cast_slice_mut::<u64, __m512i>(residue)[line] = row;
        }
    }
}

/// Transposes 8 × 8 words: first within pairs of words, then twice among 128-bit quarters.
#[inline]
#[target_feature(enable = "avx512f")]
fn transpose(rows: [__m512i; 8]) -> [__m512i; 8] {
    let words: [__m512i; 8] = array::from_fn(|i| match i {
        0..4 => _mm512_unpacklo_epi64(rows[2 * i], rows[2 * i + 1]),
        _ => _mm512_unpackhi_epi64(rows[2 * i - 8], rows[2 * i - 7]),
    });
    let quarters = |rows: [__m512i; 8]| {
        array::from_fn(|i| match i {
            0..4 => _mm512_shuffle_i64x2::<0b10_00_10_00>(rows[2 * i], rows[2 * i + 1]),
            _ => _mm512_shuffle_i64x2::<0b11_01_11_01>(rows[2 * i - 8], rows[2 * i - 7]),
        })
    };
    quarters(quarters(words))
}
