//! The outer ring, Z\[X\] / (X⁴⁰⁹⁶ + 1) modulo Q, in which answers are packed.
//!
//! Q is a product of two or three primes, and a polynomial is held as its residues modulo each. They
//! are multiplied as their number-theoretic transforms, which are exact.

use std::sync::LazyLock;

use sigdb_lattice::Stream;
use tfhe_ntt::prime32::Plan;

use crate::{Error, Nonce};

pub(crate) const DEGREE: usize = 4096;
/// The bytes of a polynomial modulo one prime: each coefficient in four, little-endian.
pub(crate) const BYTES: usize = 4 * DEGREE;
/// The largest primes below 2³⁰ that are 1 modulo 8192, as the transform needs.
const PRIMES: [u32; 3] = [(1 << 30) - 49_151, (1 << 30) - 73_727, (1 << 30) - 90_111];

/// A polynomial modulo one prime: its coefficients or their transform, each below that prime.
pub(crate) type PolyModPrime = [u32; DEGREE];

pub(crate) struct OuterRing(Vec<Prime>);

pub(crate) struct Prime {
    pub(crate) value: u32,
    pub(crate) plan: Plan,
    /// What 1 modulo this prime, and 0 modulo the others, is as a share of Q, times 2¹²⁸.
    share: u128,
}

impl OuterRing {
    pub(crate) fn with_primes(count: usize) -> &'static Self {
        static RINGS: [LazyLock<OuterRing>; 2] = [
            LazyLock::new(|| OuterRing::new(2)),
            LazyLock::new(|| OuterRing::new(3)),
        ];
        &RINGS[count - 2]
    }

    fn new(count: usize) -> Self {
        let modulus: u128 = PRIMES[..count].iter().map(|&p| u128::from(p)).product();
        let prime = |&value: &u32| {
            let p = u128::from(value);
            // By Fermat's little theorem, x^(p − 2) is 1/x.
            let others = modulus / p % p;
            let step = |x: u128, bit: u32| x * x % p * others.pow((value - 2) >> bit & 1) % p;
            let inverse = (0..30).rev().fold(1, step);
            Prime {
                value,
                plan: Plan::try_new(DEGREE, value).expect("the prime suits the transform"),
                share: ((inverse << 98) / p) << 30,
            }
        };
        Self(PRIMES[..count].iter().map(prime).collect())
    }

    pub(crate) fn primes(&self) -> &[Prime] {
        &self.0
    }

    /// Q.
    pub(crate) fn modulus(&self) -> u128 {
        self.0.iter().map(|prime| u128::from(prime.value)).product()
    }

    /// Coefficient k as a [fraction](crate::bits) of Q, within 2⁻⁶³, from its residues.
    pub(crate) fn fraction(&self, polynomial: &[PolyModPrime], k: usize) -> u64 {
        let by_prime = self.0.iter().zip(polynomial);
        let terms = by_prime.map(|(prime, residues)| prime.share.wrapping_mul(residues[k].into()));
        (terms.fold(0, u128::wrapping_add) >> 64) as u64
    }
}

impl Prime {
    /// The residue of a number whose size is below the prime, without a branch.
    #[inline(always)]
    pub(crate) fn lift(&self, signed: i32) -> u32 {
        (signed + (signed >> 31 & self.value as i32)) as u32
    }

    /// The transform of a polynomial with such coefficients.
    pub(crate) fn transform(&self, coefficient: impl Fn(usize) -> i32) -> PolyModPrime {
        let mut residues = std::array::from_fn(|k| self.lift(coefficient(k)));
        self.plan.fwd(&mut residues);
        residues
    }

    /// The transform of packing key `j`'s uniform half, c₁.
    pub(crate) fn uniform(&self, nonce: &Nonce, j: usize) -> PolyModPrime {
        let context = [&nonce[..], &self.value.to_be_bytes()].concat();
        let mut stream = Stream::public("sigdb lwe packing 1", &context, j);
        let (mut c1, mut filled) = ([0; DEGREE], 0);
        while filled < DEGREE {
            let bytes = stream.bytes::<1024>();
            let words = bytes
                .as_chunks()
                .0
                .iter()
                .map(|&word| u32::from_le_bytes(word) >> 2);
            for candidate in words
                .filter(|&word| word < self.value)
                .take(DEGREE - filled)
            {
                c1[filled] = candidate;
                filled += 1;
            }
        }
        self.plan.fwd(&mut c1);
        c1
    }

    /// The coefficients of the product of two polynomials, from their transforms.
    pub(crate) fn product(&self, mut x: PolyModPrime, y: &PolyModPrime) -> PolyModPrime {
        self.plan.mul_assign_normalize(&mut x, y);
        self.plan.inv(&mut x);
        x
    }

    /// Reads coefficients from the first [`BYTES`] bytes. Fails if one is not below the prime.
    pub(crate) fn read(&self, bytes: &[u8]) -> Result<PolyModPrime, Error> {
        let words = bytes.as_chunks().0;
        let residues: PolyModPrime = std::array::from_fn(|k| u32::from_le_bytes(words[k]));
        let in_range = residues.iter().all(|&residue| residue < self.value);
        in_range.then_some(residues).ok_or(Error::Range)
    }
}
