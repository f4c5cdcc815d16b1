//! The two primes, and what is derived from them. Secrets stay in crypto-bigint's integers and on
//! kernels that are constant-time: their branches and memory addresses don't depend on the numbers.

use std::fmt;

use crypto_bigint::{BoxedUint, ConcatenatingMul, Gcd, NonZero, Odd, Resize};
use crypto_primes::hazmat::{SetBits, SmallFactorsSieveFactory};
use crypto_primes::{Flavor, is_prime, sieve_and_find};
use hkdf::Hkdf;
use sha2::Sha256;
use sigdb_modmul::{Kernel, Ring};
use zeroize::{ZeroizeOnDrop, Zeroizing};

use crate::{Error, KeySize, PublicKey};

/// A Paillier private key: the two primes whose product is the public key. It is wiped from memory
/// when dropped, and `Debug` shows only its fingerprint.
pub struct PrivateKey {
    public: PublicKey,
    /// The smaller prime first.
    pub(crate) halves: [Half; 2],
}

/// One prime's share of the key. Work is done modulo each prime apart and then combined, since
/// smaller numbers are quicker. Here this prime is called p, and the other q.
#[derive(ZeroizeOnDrop)]
pub(crate) struct Half {
    pub(crate) p: Odd<BoxedUint>,
    pub(crate) p_minus_1: NonZero<BoxedUint>,
    pub(crate) p_squared: NonZero<BoxedUint>,
    pub(crate) q: BoxedUint,
    /// 1/q modulo p.
    pub(crate) q_inverse: BoxedUint,
}

impl Half {
    fn new(p: &Odd<BoxedUint>, q: &BoxedUint) -> Option<Self> {
        Some(Self {
            p: p.clone(),
            p_minus_1: p.wrapping_sub(BoxedUint::one()).into_nz().into_option()?,
            p_squared: p.concatenating_mul(p.as_ref()).into_nz().into_option()?,
            q: q.clone(),
            q_inverse: q.rem(p.as_nz_ref()).invert_odd_mod(p).into_option()?,
        })
    }

    /// The integers modulo p².
    pub(crate) fn ring(&self, kernel: Kernel) -> Ring {
        Ring::new(kernel.constant_time(), &self.p)
    }

    /// Each base to the power `exponent`, modulo p².
    pub(crate) fn pow(
        &self,
        bases: &[BoxedUint],
        exponent: &BoxedUint,
        kernel: Kernel,
    ) -> Zeroizing<Vec<BoxedUint>> {
        let ring = self.ring(kernel);
        let bases = Zeroizing::new(ring.load(bases.iter().map(|x| x.rem(&self.p_squared))));
        let powers = Zeroizing::new(ring.pow(&bases, exponent));
        Zeroizing::new(ring.store(&powers))
    }

    /// Fermat's test, which catches a damaged key without branching on p as a full test would.
    fn looks_prime(&self) -> bool {
        let power = self.pow(&[2u8.into()], &self.p_minus_1, Kernel::fastest());
        power[0].rem(self.p.as_nz_ref()).is_one().into()
    }
}

impl PrivateKey {
    /// A fresh random key, for which [`Self::encrypts_fast`] holds.
    pub fn generate(size: KeySize) -> Self {
        let prime = || blum_prime(size.bits() / 2);
        let (p, mut q) = rayon::join(prime, prime);
        loop {
            match Self::from_primes(&p, &q) {
                Ok(key) if key.encrypts_fast() => return key,
                _ => q = prime(),
            }
        }
    }

    pub(crate) fn from_primes(p: &BoxedUint, q: &BoxedUint) -> Result<Self, Error> {
        let public = PublicKey::from_bytes(&p.concatenating_mul(q).to_be_bytes())?;
        // With equal lengths, p can't divide q − 1, nor q divide p − 1. So gcd(n, φ(n)) = 1.
        let bits = public.size().bits() / 2;
        let odd = |prime: &BoxedUint| {
            let prime = prime.try_resize(bits).and_then(|p| p.into_odd().into());
            let unbalanced = Error::PrivateKey("p and q must each have half of n's bits");
            prime.map(Zeroizing::<Odd<_>>::new).ok_or(unbalanced)
        };
        let (p, q) = (odd(p.min(q))?, odd(p.max(q))?);
        match (Half::new(&p, &q), Half::new(&q, &p)) {
            (Some(first), Some(second)) if first.looks_prime() && second.looks_prime() => {
                let halves = [first, second];
                Ok(Self { public, halves })
            }
            _ => Err(Error::PrivateKey("p and q are not two different primes")),
        }
    }

    /// The public key, which is all that the other party needs for adding.
    pub fn public(&self) -> &PublicKey {
        &self.public
    }

    /// Whether the key suits the fast way to encrypt, the Damgård–Jurik–Nielsen variant. That needs
    /// p ≡ q ≡ 3 (mod 4) and gcd(p − 1, q − 1) = 2, which an imported key may lack. Other keys get
    /// standard Paillier's randomness, which takes over ten times as long.
    pub fn encrypts_fast(&self) -> bool {
        let [p, q] = &self.halves;
        let gcd = p.p_minus_1.as_ref().gcd(q.p_minus_1.as_ref());
        bool::from(p.p.bit(1) & q.p.bit(1)) && gcd == BoxedUint::from(2u8)
    }

    /// 32 secret bytes that follow from this key and `purpose`, for use as the key of an ordinary
    /// cipher. They are HKDF-SHA-256 of the two primes, the smaller first, so they give away
    /// neither the primes nor the bytes for another purpose.
    pub fn derive_secret(&self, purpose: &[u8]) -> Zeroizing<[u8; 32]> {
        let primes = self
            .halves
            .each_ref()
            .map(|half| Zeroizing::new(half.p.to_be_bytes()));
        let material = Zeroizing::new([&primes[0][..], &primes[1][..]].concat());
        let mut secret = Zeroizing::new([0; 32]);
        Hkdf::<Sha256>::new(None, &material)
            .expand(purpose, &mut *secret)
            .expect("32 bytes is within HKDF's limit");
        secret
    }

    /// Does the same work modulo each prime, side by side.
    pub(crate) fn on_halves<T: Send>(&self, work: impl Fn(&Half) -> T + Sync) -> [T; 2] {
        rayon::join(|| work(&self.halves[0]), || work(&self.halves[1])).into()
    }

    /// The number below n with these remainders modulo the two primes, by the Chinese remainder
    /// theorem.
    pub(crate) fn combine(&self, remainders: [&BoxedUint; 2]) -> BoxedUint {
        let [first, second] = [0, 1].map(|i| {
            let half = &self.halves[i];
            let scaled = remainders[i].mul_mod(&half.q_inverse, half.p.as_nz_ref());
            Zeroizing::new(scaled.concatenating_mul(&half.q))
        });
        first.add_mod(&second, self.public.n.as_nz_ref())
    }
}

impl fmt::Debug for PrivateKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "PrivateKey({})", self.public.fingerprint())
    }
}

/// A random prime that is 3 modulo 4. Its top two bits are set, so that two make a full-length n.
fn blum_prime(bits: u32) -> Zeroizing<BoxedUint> {
    let sieve = SmallFactorsSieveFactory::<BoxedUint>::new(Flavor::Any, bits, SetBits::TwoMsb);
    let found = sieve.and_then(|sieve| {
        sieve_and_find(&mut rand::rng(), sieve, |_, candidate| {
            candidate.bit_vartime(1) && is_prime(Flavor::Any, candidate)
        })
    });
    Zeroizing::new(found.ok().flatten().expect("primes of this length exist"))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `gmp` is among the kernels when the tests are built with that feature, as the script does.
    #[test]
    fn work_with_a_prime_runs_on_the_chosen_kernel_unless_that_is_gmp() {
        let key = PrivateKey::generate(KeySize::Bits2048);
        for kernel in Kernel::available() {
            let expected = kernel.name().replace("gmp", "portable");
            let rings = key.on_halves(|half| half.ring(kernel));
            assert_eq!(rings.map(|ring| ring.kernel().name()), [&expected; 2]);
        }
    }
}
