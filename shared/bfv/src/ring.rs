//! The one set of parameters, and polynomials as bytes.

use std::sync::{Arc, LazyLock};

use fhe::bfv::{BfvParameters, BfvParametersBuilder};
use fhe_math::rq::traits::TryConvertFrom;
use fhe_math::rq::{Context, Poly, Representation};
use fhe_math::zq::Modulus;
use rand_chacha::ChaCha20Rng;
use rand_chacha::rand_core::{RngCore, SeedableRng};
use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

use crate::{Error, Nonce};

pub(crate) const DEGREE: usize = 4096;
/// The largest primes of 47 and 62 bits that are 1 modulo 2·4096. A result keeps only the first.
const PRIMES: [u64; 2] = [0x7fff_fffe_c001, 0x3fff_ffff_ffff_0001];
/// The bits in the modulus: the most that the HomomorphicEncryption.org standard allows at this
/// degree for 128 bits of security.
pub const MODULUS_BITS: u32 = 109;
/// Of the secret and of every error, which are centred binomial, and so at most 20 in size.
const VARIANCE: usize = 10;

/// The bits in one ciphertext of a query.
pub(crate) const BLOCK: usize = 512;
/// The sums in one ciphertext of a result.
pub const ROWS_PER_PACK: usize = DEGREE / BLOCK;
/// The most bits in a query.
pub(crate) const MOST_BITS: usize = 1 << 20;
/// The plaintext modulus is 2 to this power, which is above any sum.
pub const SUM_BITS: u32 = 21;

/// The bytes in one polynomial of a query.
pub const POLYNOMIAL_BYTES: usize = DEGREE * MODULUS_BITS as usize / 8;
/// The bytes in one pack of a result: all of c₁, and the coefficients of c₀ that hold sums.
pub const PACK_BYTES: usize = (DEGREE + ROWS_PER_PACK) * 47 / 8;

/// The bytes in a query of so many bits: the public key, and a polynomial for each block.
pub fn query_bytes(bits: usize) -> usize {
    (1 + bits.div_ceil(BLOCK)) * POLYNOMIAL_BYTES
}

/// The library refuses only what doesn't fit its parameters, and ours are fixed.
pub(crate) const FITS: &str = "it fits the fixed parameters";

pub(crate) static PARAMETERS: LazyLock<Arc<BfvParameters>> = LazyLock::new(|| {
    let mut builder = BfvParametersBuilder::new();
    builder
        .set_degree(DEGREE)
        .set_moduli(&PRIMES)
        .set_plaintext_modulus(1 << SUM_BITS)
        .set_variance(VARIANCE);
    builder.build_arc().expect(FITS)
});

/// The ring of a query.
pub(crate) fn full() -> &'static Arc<Context> {
    PARAMETERS.context_at_level(0).expect(FITS)
}

/// The ring of a result.
pub(crate) fn switched() -> &'static Arc<Context> {
    PARAMETERS.context_at_level(1).expect(FITS)
}

/// Where a pack has the sum of its row number `row`.
pub(crate) fn place_of_sum(row: usize) -> usize {
    BLOCK * row + BLOCK - 1
}

/// The polynomial with these coefficients: all of them for one prime, then all for the next.
pub(crate) fn polynomial(ring: &Arc<Context>, residues: Vec<u64>) -> Poly {
    Poly::try_convert_from(residues, ring, false, Representation::PowerBasis).expect(FITS)
}

pub(crate) fn to_ntt(mut polynomial: Poly) -> Poly {
    polynomial.change_representation(Representation::Ntt);
    polynomial
}

pub(crate) fn to_coefficients(mut polynomial: Poly) -> Poly {
    polynomial.change_representation(Representation::PowerBasis);
    polynomial
}

pub(crate) fn fresh_generator() -> ChaCha20Rng {
    ChaCha20Rng::from_seed(rand::random())
}

/// A secret or an error.
pub(crate) fn small(form: Representation, generator: &mut ChaCha20Rng) -> Zeroizing<Poly> {
    Zeroizing::new(Poly::small(full(), form, VARIANCE, generator).expect(FITS))
}

/// The uniform half of a query's ciphertext number `index`, where 0 is the public key. Both sides
/// expand it from a hash, so the querier can't choose it: a key of zero would re-randomise nothing.
pub(crate) fn uniform(nonce: &Nonce, index: usize) -> Poly {
    let seed = Sha256::new_with_prefix("sigdb bfv uniform 1")
        .chain_update(nonce)
        .chain_update((index as u32).to_be_bytes());
    let mut stream = ChaCha20Rng::from_seed(seed.finalize().into());
    let mut residues = Vec::with_capacity(PRIMES.len() * DEGREE);
    for prime in PRIMES {
        let candidates = std::iter::repeat_with(|| stream.next_u64() >> prime.leading_zeros());
        residues.extend(
            candidates
                .filter(|&candidate| candidate < prime)
                .take(DEGREE),
        );
    }
    to_ntt(polynomial(full(), residues))
}

/// A polynomial of a query, from its coefficients.
pub(crate) fn to_bytes(polynomial: &Poly) -> Vec<u8> {
    let residues = Vec::<u64>::from(polynomial);
    let by_prime = full()
        .moduli_operators()
        .iter()
        .zip(residues.chunks(DEGREE));
    by_prime
        .map(|(prime, residues)| prime.serialize_vec(residues))
        .collect::<Vec<_>>()
        .concat()
}

pub(crate) fn from_bytes(mut bytes: &[u8]) -> Result<Poly, Error> {
    let mut residues = Vec::with_capacity(PRIMES.len() * DEGREE);
    for prime in full().moduli_operators() {
        residues.extend(unpack(
            prime,
            bytes
                .split_off(..prime.serialization_length(DEGREE))
                .ok_or(Error::Length)?,
        )?);
    }
    Ok(polynomial(full(), residues))
}

pub(crate) fn unpack(prime: &Modulus, bytes: &[u8]) -> Result<Vec<u64>, Error> {
    let residues = prime.deserialize_vec(bytes);
    residues
        .iter()
        .all(|&residue| residue < **prime)
        .then_some(residues)
        .ok_or(Error::Range)
}
