//! Decrypting modulo each prime.

use crypto_bigint::{BoxedUint, Resize};
use rayon::prelude::*;
use sigdb_modmul::Kernel;
use zeroize::ZeroizeOnDrop;

use crate::{Ciphertexts, PrivateKey};

/// The ciphertexts in one thread's task.
const BLOCK: usize = 32;

/// A decrypted number. [`Packing::unpack`](crate::Packing::unpack) reads the sums in it.
#[derive(ZeroizeOnDrop)]
pub struct Plaintext(pub(crate) BoxedUint);

impl PrivateKey {
    /// Decrypts each ciphertext, in order. One that is not valid gives some number all the same:
    /// refusing it would tell whoever made it something about the primes.
    pub fn decrypt(&self, ciphertexts: &Ciphertexts, kernel: Kernel) -> Vec<Plaintext> {
        let block = |ciphertexts: Vec<BoxedUint>| {
            // For a ciphertext c of m, c^(p−1) = 1 − m·q·p (mod p²). That gives m modulo p.
            let [first, second] = self.on_halves(|half| {
                let p = half.p.as_nz_ref();
                let mut values = half.pow(&ciphertexts, &half.p_minus_1, kernel);
                for value in values.iter_mut() {
                    let (high, _) = value.div_rem(p);
                    let high = high.resize_unchecked(p.bits_precision());
                    *value = high.neg_mod(p).mul_mod(&half.q_inverse, p);
                }
                values
            });
            let pairs = first.iter().zip(second.iter());
            Vec::from_iter(pairs.map(|pair| Plaintext(self.combine(pair.into()))))
        };
        ciphertexts.blocks(BLOCK).flat_map_iter(block).collect()
    }
}
