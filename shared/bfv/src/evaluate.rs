//! The owner's side: sums under encryption, and all that is done so that they tell nothing else.

use fhe_math::rq::{Poly, Representation, dot_product};
use rand::RngExt;
use rayon::prelude::*;
use zeroize::Zeroizing;

use crate::ring::{self, BLOCK, DEGREE, FITS, MOST_BITS};
use crate::{Error, Nonce, POLYNOMIAL_BYTES, ROWS_PER_PACK};

/// The flood is large noise that is added to hide a sum's own noise, which depends on the rows. It
/// is uniform from −2^this up to 2^this. Decryption allows 2⁸⁷, and what the flood hides is below
/// 2²⁸.
const FLOOD_BITS: u32 = 85;
/// The blocks whose plaintexts are made at one time. They stay in the cache.
const SLAB: usize = 8;

/// Checks part of a query as it arrives, without keeping it.
///
/// Fails if `bytes` is not a whole number of polynomials, of [`POLYNOMIAL_BYTES`] each, or if a
/// coefficient is out of range.
pub fn check_polynomials(bytes: &[u8]) -> Result<(), Error> {
    bytes
        .par_chunks(POLYNOMIAL_BYTES)
        .try_for_each(|bytes| ring::from_bytes(bytes).map(drop))
}

/// A query's ciphertexts, ready to be added.
///
/// Any coefficients in range are a ciphertext, so nothing shows that the querier made these
/// honestly, or that they hold only 0s and 1s.
pub struct EncryptedBits {
    /// This, like each block, is a ciphertext (c₀, c₁).
    public_key: [Poly; 2],
    blocks: Vec<[Poly; 2]>,
    len: usize,
}

impl EncryptedBits {
    /// Reads the nonce and bytes that [`Key::encrypt_bits`](crate::Key::encrypt_bits) gave for
    /// `len` bits.
    ///
    /// Fails if `len` is over 2²⁰, if `bytes` has the wrong length for it, or if a coefficient is
    /// out of range.
    pub fn check(nonce: &Nonce, bytes: &[u8], len: usize) -> Result<Self, Error> {
        if len > MOST_BITS || bytes.len() != ring::query_bytes(len) {
            return Err(Error::Length);
        }
        let read = |(index, bytes)| {
            let c0 = ring::to_ntt(ring::from_bytes(bytes)?);
            Ok([c0, ring::uniform(nonce, index)])
        };
        let mut blocks: Vec<_> = bytes
            .par_chunks(POLYNOMIAL_BYTES)
            .enumerate()
            .map(read)
            .collect::<Result<_, Error>>()?;
        Ok(Self {
            public_key: blocks.remove(0),
            blocks,
            len,
        })
    }

    /// The bytes of memory that the ciphertexts take.
    pub fn bytes(&self) -> usize {
        2 * (1 + self.blocks.len()) * self.public_key[0].coefficients().len() * size_of::<u64>()
    }

    /// For each row, the encrypted sum of the bits that it selects. The sums come in order, eight
    /// to a pack of [`PACK_BYTES`](crate::PACK_BYTES). A row is a bit vector in 64-bit words, and
    /// selects bit i where bit i mod 64 of its word i / 64 is set.
    ///
    /// `go_on` is called with each further fraction of the work that is done, and says whether to
    /// do more.
    ///
    /// Fails if a row has too few or too many words for the bits, or if `go_on` gives `false`.
    pub fn packed_sums(
        &self,
        rows: &[&[u64]],
        go_on: &(dyn Fn(f64) -> bool + Sync),
    ) -> Result<Vec<u8>, Error> {
        let words = self.len.div_ceil(64);
        if let Some(index) = rows.iter().position(|row| row.len() != words) {
            return Err(Error::Row(index));
        }
        let pack = |some: &[&[u64]]| {
            let sealed = seal(self.rerandomised(self.sums(some)), some.len());
            go_on(some.len() as f64 / rows.len() as f64)
                .then_some(sealed)
                .ok_or(Error::Stopped)
        };
        let packs: Result<Vec<_>, _> = rows.par_chunks(ROWS_PER_PACK).map(pack).collect();
        Ok(packs?.concat())
    }

    fn sums(&self, rows: &[&[u64]]) -> [Poly; 2] {
        let mut sums = [(); 2].map(|()| Poly::zero(ring::full(), Representation::Ntt));
        for (first, blocks) in (0..).step_by(SLAB).zip(self.blocks.chunks(SLAB)) {
            let plaintexts =
                Vec::from_iter((first..first + blocks.len()).map(|block| plaintext(rows, block)));
            for (half, sum) in sums.iter_mut().enumerate() {
                *sum += &dot_product(blocks.iter().map(|block| &block[half]), plaintexts.iter())
                    .expect(FITS);
            }
        }
        sums
    }

    /// Adds a fresh encryption of zero. Without that, c₁ would be the rows times polynomials that
    /// the querier knows, from which it could work out the rows.
    fn rerandomised(&self, mut ciphertext: [Poly; 2]) -> [Poly; 2] {
        let mut generator = ring::fresh_generator();
        let u = ring::small(Representation::Ntt, &mut generator);
        for (half, key) in ciphertext.iter_mut().zip(&self.public_key) {
            *half += &*Zeroizing::new(key * &*u);
            *half += &*ring::small(Representation::Ntt, &mut generator);
        }
        ciphertext
    }
}

/// One block of up to eight rows, each reversed.
fn plaintext(rows: &[&[u64]], block: usize) -> Poly {
    let mut coefficients = vec![0; DEGREE];
    for (row, part) in rows.iter().zip(coefficients.chunks_mut(BLOCK)) {
        let words = row.iter().skip(block * BLOCK / 64);
        for (word, part) in words.zip(part.rchunks_mut(64)) {
            for (bit, coefficient) in part.iter_mut().rev().enumerate() {
                *coefficient = word >> bit & 1;
            }
        }
    }
    let residues = coefficients.repeat(ring::full().moduli().len());
    ring::to_ntt(ring::polynomial(ring::full(), residues))
}

/// Makes the bytes of a pack. It hides the noise, which depends on the rows, under the flood. It
/// switches to the smaller modulus, to save bytes. And of c₀ it keeps only the coefficients that
/// hold sums, since the others hold the rows' overlaps with shifted copies of the bits.
fn seal(ciphertext: [Poly; 2], rows: usize) -> Vec<u8> {
    let [mut c0, mut c1] = ciphertext.map(ring::to_coefficients);
    c0 += &*flood(rows);
    c0.switch_down().expect(FITS);
    c1.switch_down().expect(FITS);

    let mut residues = Vec::<u64>::from(&c1);
    residues.extend((0..rows).map(|row| c0.coefficients()[[0, ring::place_of_sum(row)]]));
    residues.resize(DEGREE + ROWS_PER_PACK, 0);
    ring::switched().moduli_operators()[0].serialize_vec(&residues)
}

fn flood(rows: usize) -> Zeroizing<Poly> {
    let primes = ring::full().moduli_operators();
    let mut residues = vec![0; primes.len() * DEGREE];
    for place in (0..rows).map(ring::place_of_sum) {
        let above_least = rand::rng().random_range(0..2u128 << FLOOD_BITS);
        for (prime, residues) in primes.iter().zip(residues.chunks_mut(DEGREE)) {
            residues[place] = prime.sub(
                prime.reduce_u128(above_least),
                prime.reduce_u128(1 << FLOOD_BITS),
            );
        }
    }
    Zeroizing::new(ring::polynomial(ring::full(), residues))
}

#[cfg(test)]
mod tests;
