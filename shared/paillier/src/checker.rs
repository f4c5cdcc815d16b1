//! The checks on a key, and on ciphertexts that may arrive a few at a time.

use num_bigint::BigUint;
use num_integer::Integer;
use rayon::prelude::*;
use sigdb_modmul::{Kernel, Residues, Ring};

use crate::public_key::to_big;
use crate::{Ciphertexts, Error, KeyProof, PublicKey};

/// The ciphertexts in one thread's task.
pub(crate) const BLOCK: usize = 256;

/// Makes the checks of [`EncryptedBits::check`](crate::EncryptedBits::check) on ciphertexts that
/// arrive a few at a time, without keeping them. They have passed only once [`Self::finish`]
/// succeeds.
pub struct Checker {
    pub(crate) key: PublicKey,
    pub(crate) ring: Ring,
    pub(crate) len: usize,
    /// Running products, which multiply to the product of all ciphertexts so far. That is prime to
    /// n only if each of them is, so one gcd at the end checks them all.
    products: Residues,
}

impl Checker {
    /// Checks the key, and gets ready for ciphertexts under it.
    ///
    /// Fails if the key's modulus has a factor below 2¹⁶, or if `proof` doesn't hold for it.
    pub fn new(key: &PublicKey, proof: &KeyProof, kernel: Kernel) -> Result<Self, Error> {
        let ring = Ring::new(kernel, &key.n);
        proof.verify(key, &ring)?;
        Ok(Self {
            key: key.clone(),
            products: ring.ones(BLOCK),
            ring,
            len: 0,
        })
    }

    /// Takes the bytes of the next ciphertexts.
    ///
    /// Fails unless they are a whole number of ciphertexts, each below n², the square of the key's
    /// modulus.
    pub fn update(&mut self, bytes: Vec<u8>) -> Result<(), Error> {
        let ciphertexts = Ciphertexts::from_bytes(self.key.size(), bytes)?;
        self.load(&ciphertexts).map(drop)
    }

    pub(crate) fn load(&mut self, ciphertexts: &Ciphertexts) -> Result<Vec<Residues>, Error> {
        if ciphertexts.size != self.key.size() {
            return Err(Error::CiphertextLength);
        }
        // Big-endian numbers of one width compare as their bytes do.
        let n_squared = self.key.n_squared().to_be_bytes();
        let mut numbers = ciphertexts.bytes.chunks(n_squared.len());
        if let Some(index) = numbers.position(|number| *number >= *n_squared) {
            return Err(Error::CiphertextRange(self.len + index));
        }
        self.len += ciphertexts.len();

        let ring = &self.ring;
        let blocks: Vec<_> = ciphertexts
            .blocks(BLOCK)
            .map(|block| ring.load(block))
            .collect();
        let multiply = |share: &[Residues]| {
            let mut products = share[0].clone();
            share[1..]
                .iter()
                .for_each(|block| ring.mul_assign(products.iter_mut().zip(block.iter())));
            products
        };
        // Only the last block can be short, so the first block of a share is as long as any in it.
        let shares = blocks.par_chunks(blocks.len().div_ceil(rayon::current_num_threads()).max(1));
        for products in shares.map(multiply).collect::<Vec<_>>() {
            ring.mul_assign(self.products.iter_mut().zip(products.iter()));
        }
        Ok(blocks)
    }

    /// Makes the last check. Fails if any ciphertext so far shares a factor with the key's modulus.
    pub fn finish(&self) -> Result<(), Error> {
        let mut total = self.ring.ones(1);
        for factor in self.products.iter() {
            self.ring.mul_assign(total.iter_mut().zip([factor]));
        }
        let common = to_big(&self.ring.store(&total)[0]).gcd(&to_big(&self.key.n));
        (common == BigUint::from(1u8))
            .then_some(())
            .ok_or(Error::CiphertextNotUnit)
    }
}
