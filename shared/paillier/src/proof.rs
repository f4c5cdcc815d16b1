//! The proof that gcd(n, φ(n)) = 1, after Goldberg, Reyzin, Sagga and Baldimtsi, "Efficient
//! noninteractive certification of RSA moduli and beyond" (2019).
//!
//! A *unit* is a number below n that shares no factor with it, and φ(n) is how many there are. The
//! property says that every unit has an n-th root. Without it, re-randomising would leave part of a
//! ciphertext unchanged, so the querier proves it by giving the roots of units that it can't
//! choose.
//!
//! If a prime d divides both n and φ(n), at most 1/d of the units have an n-th root. No prime below
//! 2¹⁶ divides n, so roots of eight hashed units leave a cheat a chance of 2⁻¹²⁸.

use num_bigint::BigUint;
use num_integer::Integer;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use sigdb_modmul::{Kernel, Ring};
use zeroize::Zeroizing;

use crate::public_key::{Base64Number, to_big, to_boxed};
use crate::{Error, PrivateKey, PublicKey};

const ROOTS: usize = 8;
pub(crate) const SMALLEST_FACTOR: u32 = 1 << 16;
const DOMAIN: &[u8] = b"sigdb key proof 1";

/// Shows the other party that a key's modulus n is fit for Paillier, without giving away its
/// primes. It is the n-th roots of eight values hashed from n. [`PrivateKey::prove`] makes one, and
/// [`Checker::new`](crate::Checker::new) checks it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct KeyProof([Base64Number; ROOTS]);

/// The values whose roots make the proof. Each is SHA-256 in counter mode, to 256 bits more than n
/// has, modulo n.
fn challenges(key: &PublicKey) -> [BigUint; ROOTS] {
    let blocks = (key.size().bits() / 256 + 1) as u8;
    let prefix = Sha256::new_with_prefix(DOMAIN).chain_update(key.n.to_be_bytes());
    std::array::from_fn(|root| {
        let block = |block| prefix.clone().chain_update([root as u8, block]).finalize();
        BigUint::from_bytes_be(&Vec::from_iter((0..blocks).flat_map(block))) % to_big(&key.n)
    })
}

impl PrivateKey {
    /// Proves that the key's modulus is fit for Paillier.
    ///
    /// A root that was wrong modulo one prime alone would give away the other (Boneh, DeMillo and
    /// Lipton, 1997), so each is checked first, with arithmetic that took no part in finding it.
    ///
    /// Fails with [`Error::Fault`] if a root is wrong, which points to faulty hardware.
    pub fn prove(&self, kernel: Kernel) -> Result<KeyProof, Error> {
        let bits = self.public().size().bits();
        let challenges = challenges(self.public()).map(|value| to_boxed(&value, bits));
        let [first, second] = self.on_halves(|half| {
            // n ≡ q modulo p − 1.
            let exponent = half.q.rem(&half.p_minus_1).invert_mod(&half.p_minus_1);
            let exponent = Zeroizing::new(exponent.expect("the primes have the same length"));
            half.pow(&challenges, &exponent, kernel)
        });
        let roots: [_; ROOTS] = std::array::from_fn(|i| self.combine([&first[i], &second[i]]));

        let n = to_big(&self.public().n);
        let is_root = |(root, value)| to_big(root).modpow(&n, &n) == to_big(value);
        let sound = roots.par_iter().zip(&challenges).all(is_root);
        let proof = KeyProof(roots.map(|root| Base64Number(root.to_be_bytes().into())));
        sound.then_some(proof).ok_or(Error::Fault)
    }
}

impl KeyProof {
    /// Checks that n has no small factor, and that the roots are right. `ring` is the integers
    /// modulo n².
    pub(crate) fn verify(&self, key: &PublicKey, ring: &Ring) -> Result<(), Error> {
        let n = to_big(&key.n);
        if let Some(factor) = small_primes().find(|&prime| &n % prime == BigUint::ZERO) {
            return Err(Error::SmallFactor(factor));
        }

        let roots = self
            .0
            .each_ref()
            .map(|root| BigUint::from_bytes_be(&root.0));
        let is_unit = |root: &BigUint| *root < n && root.gcd(&n) == BigUint::from(1u8);
        if !roots.iter().all(is_unit) {
            return Err(Error::Proof);
        }
        let roots = ring.load(roots.iter().map(|root| to_boxed(root, key.size().bits())));
        let powers = ring.store(&ring.pow(&roots, &key.n));
        let powers = powers.iter().map(|power| to_big(power) % &n);
        powers.eq(challenges(key)).then_some(()).ok_or(Error::Proof)
    }
}

fn small_primes() -> impl Iterator<Item = u32> {
    let mut composite = vec![false; SMALLEST_FACTOR as usize];
    (2..SMALLEST_FACTOR).filter(move |&candidate| {
        let prime = !composite[candidate as usize];
        if prime {
            let multiples = composite.iter_mut().step_by(candidate as usize);
            multiples.for_each(|multiple| *multiple = true);
        }
        prime
    })
}

#[cfg(test)]
mod tests {
    use crypto_bigint::BoxedUint;

    use super::*;
    use crate::KeySize;

    /// The numbers are from Python's hashlib, by the rule in docs/formats.md.
    #[test]
    fn the_challenges_are_the_documented_hashes_of_n() {
        let [first, .., last] = challenges(&PublicKey::from_bytes(&[0xff; 256]).unwrap());
        let lowest = [first, last].map(|value| value.iter_u64_digits().next().unwrap());
        assert_eq!(lowest, [0xa19b_e1fd_7ef2_6e30, 0xe0e4_fa5e_1465_1172]);
    }

    #[test]
    fn a_fault_modulo_one_prime_gives_no_proof() {
        let mut key = PrivateKey::generate(KeySize::Bits2048);
        assert!(key.prove(Kernel::fastest()).is_ok());
        key.halves[0]
            .q_inverse
            .wrapping_add_assign(BoxedUint::one());
        assert_eq!(key.prove(Kernel::fastest()), Err(Error::Fault));
    }
}
