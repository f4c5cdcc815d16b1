//! Tests that look inside: at secrets, at noise, and at a ciphertext before it is rounded.

mod arithmetic;
mod cheating;
mod noise;
mod secrecy;
mod sums;

use std::slice;

use rand::RngExt;
use sigdb_lattice::Stream;

use crate::inner::{self, DEGREE, ONE, Polynomial, Small};
use crate::seal::{Sealed, Sealer};
use crate::section::Section;
use crate::{EncryptedBits, Error, Hints, Kernel, Key, MODULUS_BITS, Nonce, ROWS_PER_PACK, Sizes};
use crate::{bits, outer};

/// A row of so many bits, each set with this chance.
fn row(bits: usize, density: f64) -> Vec<u64> {
    let (mut words, mut rng) = (vec![0; bits.div_ceil(64)], rand::rng());
    for bit in (0..bits).filter(|_| rng.random_bool(density)) {
        words[bit / 64] |= 1 << (bit % 64);
    }
    words
}

fn bit(row: &[u64], index: usize) -> bool {
    row[index / 64] >> (index % 64) & 1 == 1
}

fn plain_sum(a: &[u64], b: &[u64]) -> u32 {
    a.iter().zip(b).map(|(a, b)| (a & b).count_ones()).sum()
}

/// An honest querier, and its query at both ends.
struct Asked {
    key: Key,
    nonce: Nonce,
    bytes: Vec<u8>,
    sizes: Sizes,
    query: EncryptedBits,
}

impl Asked {
    fn new(bits: usize, words: &[u64]) -> Self {
        let key = Key::generate();
        let plain = Vec::from_iter((0..bits).map(|index| bit(words, index)));
        let (nonce, bytes) = key.encrypt_bits(&plain).unwrap();
        let query = EncryptedBits::check(&nonce, &bytes, bits, Kernel::fastest()).unwrap();
        Self {
            key,
            nonce,
            bytes,
            sizes: query.sizes,
            query,
        }
    }
}

/// A row as its only section.
fn whole(words: &[u64]) -> Section<'_> {
    Section { first: 0, words }
}

/// The hints of whole rows.
fn hints_of(rows: &[&[u64]], kernel: Kernel) -> Hints {
    let words = 0..rows.first().map_or(0, |row| row.len());
    Hints::of_sections(rows, slice::from_ref(&words), kernel)
}

/// The packs with the sums of whole rows.
fn packs(query: &EncryptedBits, rows: &[&[u64]], hints: Option<&Hints>) -> Result<Vec<u8>, Error> {
    let words = 0..query.sizes.bits.div_ceil(64);
    query.section_sums(rows, slice::from_ref(&words), hints, false, &|_| true)
}

/// The rows' ciphertexts as they go into packing. No packing key can show a cheat more.
fn sealed(query: &EncryptedBits, rows: &[&[u64]]) -> Vec<Sealed> {
    let bodies = crate::sums::inner_products(&query.b, rows, query.instructions);
    let mut sealed = vec![Sealed::ZERO; rows.len()];
    let rows = Vec::from_iter(rows.iter().copied().map(whole));
    query.seal(0, &rows, None, &bodies, &mut sealed);
    sealed
}

/// a·small, one pair of terms at a time.
fn schoolbook(a: &Polynomial, small: &Small) -> Polynomial {
    let mut product = [0u64; DEGREE];
    for (i, &a) in a.iter().enumerate() {
        for (j, &small) in small.iter().enumerate() {
            let sign = if i + j < DEGREE { small } else { -small };
            let sum = &mut product[(i + j) % DEGREE];
            *sum = sum.wrapping_add(a.wrapping_mul(sign as u64));
        }
    }
    product
}

/// x − y, as the nearest whole number to 0 modulo q.
fn difference(x: u64, y: u64) -> f64 {
    x.wrapping_sub(y) as i64 as f64 / ONE as f64
}

/// The root of the mean square.
fn deviation(values: &[f64]) -> f64 {
    (values.iter().map(|x| x * x).sum::<f64>() / values.len() as f64).sqrt()
}

/// Some 2,000 or more values are errors: small, with a variance of 10.5 to within seven deviations.
#[track_caller]
fn assert_errors(values: &[f64]) {
    assert!(values.iter().all(|x| x.abs() <= 21.0));
    let variance = deviation(values).powi(2);
    assert!((8.2..12.8).contains(&variance), "{variance}");
}
