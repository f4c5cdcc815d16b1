//! The one set of BFV parameters, and polynomials as bytes.
//!
//! Coefficients are modulo the product of two primes, and each is held as its remainder, or
//! residue, modulo each prime. A polynomial is either a list of coefficients or in NTT form (after
//! a number-theoretic transform), in which multiplying is quick.

use std::iter;
use std::sync::{Arc, LazyLock};

use fhe::bfv::{BfvParameters, BfvParametersBuilder};
use fhe_math::rq::traits::TryConvertFrom;
use fhe_math::rq::{Context, Poly, Representation};
use fhe_math::zq::Modulus;
use rand::Rng;
use rand::rand_core::UnwrapErr;
use rand::rngs::SysRng;
use rand_chacha::ChaCha20Rng;
use rand_chacha::rand_core::{RngCore, SeedableRng};
use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

use crate::{Error, Nonce};

/// The number of coefficients in a polynomial.
pub(crate) const DEGREE: usize = 4096;
/// The largest primes of 47 and 62 bits that are 1 modulo 2·4096. A result keeps only the first.
const PRIMES: [u64; 2] = [0x7fff_fffe_c001, 0x3fff_ffff_ffff_0001];
/// The bits in the modulus of a query's coefficients. A larger one would be easier to attack: this
/// is the most that the HomomorphicEncryption.org standard allows, with 4096 coefficients, for 128
/// bits of security.
pub const MODULUS_BITS: u32 = 109;
/// The variance of the coefficients of the secret and of every error. They come from a centred
/// binomial distribution, and so are from −20 to 20.
const VARIANCE: usize = 10;

/// How many of a query's bits one ciphertext holds.
pub(crate) const BLOCK: usize = 512;
/// How many rows' sums fit in a pack, which is one ciphertext of a result.
pub const ROWS_PER_PACK: usize = DEGREE / BLOCK;
/// The most bits in a query.
pub(crate) const MOST_BITS: usize = 1 << 20;
/// The bits that a sum has room for. Plaintexts are modulo 2 to this power, which is above any sum.
pub const SUM_BITS: u32 = 21;

/// The bytes in one polynomial of a query.
pub const POLYNOMIAL_BYTES: usize = DEGREE * MODULUS_BITS as usize / 8;
/// The bytes in one pack of a result: all of c₁, and the coefficients of c₀ that hold sums.
pub const PACK_BYTES: usize = (DEGREE + ROWS_PER_PACK) * 47 / 8;

/// The bytes in a query of so many bits: the public key, and a polynomial for each block.
pub fn query_bytes(bits: usize) -> usize {
    (1 + bits.div_ceil(BLOCK)) * POLYNOMIAL_BYTES
}

/// The message for `expect` on calls to the `fhe` crates. They refuse only what doesn't fit their
/// parameters, and ours are fixed.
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

/// The ring of a query: polynomials modulo both primes.
pub(crate) fn full() -> &'static Arc<Context> {
    PARAMETERS.context_at_level(0).expect(FITS)
}

/// The ring of a result: polynomials modulo the first prime alone, which take fewer bytes.
pub(crate) fn switched() -> &'static Arc<Context> {
    PARAMETERS.context_at_level(1).expect(FITS)
}

/// Which coefficient of a pack holds the sum of its row number `row`.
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

/// Random bytes from the operating system itself, which the children of a fork don't share.
pub(crate) fn seed() -> [u8; 32] {
    let mut seed = [0; 32];
    UnwrapErr(SysRng).fill_bytes(&mut seed);
    seed
}

pub(crate) fn fresh_generator() -> ChaCha20Rng {
    ChaCha20Rng::from_seed(seed())
}

/// A random polynomial with small coefficients, to serve as a secret or as an error.
pub(crate) fn small(form: Representation, generator: &mut ChaCha20Rng) -> Zeroizing<Poly> {
    Zeroizing::new(Poly::small(full(), form, VARIANCE, generator).expect(FITS))
}

/// The uniformly random half, c₁, of a query's ciphertext number `index`, where 0 is the public
/// key. Both sides expand it from a hash, so the querier can't choose it: a public key of zero
/// would re-randomise nothing.
pub(crate) fn uniform(nonce: &Nonce, index: usize) -> Poly {
    let seed = Sha256::new_with_prefix("sigdb bfv uniform 1")
        .chain_update(nonce)
        .chain_update((index as u32).to_be_bytes());
    let mut stream = ChaCha20Rng::from_seed(seed.finalize().into());
    let mut residues = Vec::with_capacity(PRIMES.len() * DEGREE);
    for prime in PRIMES {
        let candidates = iter::repeat_with(|| stream.next_u64() >> prime.leading_zeros());
        let below = candidates.filter(|&candidate| candidate < prime);
        residues.extend(below.take(DEGREE));
    }
    to_ntt(polynomial(full(), residues))
}

/// The bytes of a query's polynomial, which must not be in NTT form.
pub(crate) fn to_bytes(polynomial: &Poly) -> Vec<u8> {
    let residues = Vec::<u64>::from(polynomial);
    let by_prime = iter::zip(full().moduli_operators(), residues.chunks(DEGREE));
    let written = by_prime.map(|(prime, residues)| prime.serialize_vec(residues));
    Vec::from_iter(written).concat()
}

pub(crate) fn from_bytes(mut bytes: &[u8]) -> Result<Poly, Error> {
    let mut residues = Vec::with_capacity(PRIMES.len() * DEGREE);
    for prime in full().moduli_operators() {
        let written = bytes.split_off(..prime.serialization_length(DEGREE));
        residues.extend(unpack(prime, written.ok_or(Error::Length)?)?);
    }
    Ok(polynomial(full(), residues))
}

pub(crate) fn unpack(prime: &Modulus, bytes: &[u8]) -> Result<Vec<u64>, Error> {
    let residues = prime.deserialize_vec(bytes);
    let in_range = residues.iter().all(|&residue| residue < **prime);
    in_range.then_some(residues).ok_or(Error::Range)
}
