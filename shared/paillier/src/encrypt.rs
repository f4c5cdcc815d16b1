//! Encrypting bits: c = (1 + n)^bit · rⁿ modulo n², for a random r. The public key would do, but
//! with the private key c can be found modulo p² and q², which is quicker.
//!
//! Nearly all the work is in rⁿ. The Damgård–Jurik–Nielsen variant takes rⁿ = (hⁿ)^α, for one
//! h = −x² with x random, and a fresh α of half n's length for each bit. α is cut into digits of a
//! few bits, called windows. With the base fixed, each window costs one multiplication by an entry
//! from a table of powers. Going window by window over all the bits needs only one table at a time,
//! which stays in cache. The address read in a table depends on α: see docs/security.md.

use crypto_bigint::{BoxedUint, ConcatenatingMul, RandomMod};
use rand::RngExt;
use rayon::prelude::*;
use sigdb_modmul::{Kernel, Residues, Ring};
use zeroize::Zeroizing;

use crate::powers::Powers;
use crate::private_key::Half;
use crate::{Ciphertexts, KeySize, PrivateKey, Progress};

/// The most bits that are encrypted together. It bounds the memory that is needed beside the
/// output.
const SLAB: usize = 1 << 17;
/// The bits in one thread's task.
const BLOCK: usize = 256;
/// The most bits in a window. Past this a table falls out of the cache.
const LARGEST_WINDOW: u32 = 13;

type Blocks = Zeroizing<Vec<Residues>>;

impl PrivateKey {
    /// Gives one ciphertext for each bit, in order. Each has fresh randomness, so equal bits don't
    /// look alike, and a 0 and a 1 are the same work. Gives `None` soon after `progress` says to stop.
    pub fn encrypt_bits(
        &self,
        bits: &[bool],
        kernel: Kernel,
        progress: &dyn Progress,
    ) -> Option<Ciphertexts> {
        let size = self.public().size();
        let width = size.ciphertext_bytes();
        let mut bytes = vec![0; bits.len() * width];
        let base = self.encrypts_fast().then(|| self.random_base());
        // Each bit is worked on twice, once for each prime.
        let done = |count: f64| {
            progress.advance(count / (2 * bits.len()) as f64);
            (!progress.stopped()).then_some(())
        };

        let slab = bits.len().div_ceil(bits.len().div_ceil(SLAB).max(1)).max(1);
        for (bits, bytes) in bits.chunks(slab).zip(bytes.chunks_mut(slab * width)) {
            let exponents = base
                .as_ref()
                .map(|h| (h, Exponents::draw(size, bits.len())));
            let [first, second] = self.on_halves(|half| {
                let ring = half.ring(kernel);
                let mut blocks = self.encode(half, &ring, bits);
                match &exponents {
                    Some((h, exponents)) => {
                        let h = Zeroizing::new(ring.load([BoxedUint::clone(h)]));
                        let base = Zeroizing::new(ring.pow(&h, &self.public().n));
                        exponents.apply(&ring, base, &mut blocks, &done)?;
                    }
                    None => blind_uniformly(half, &ring, &mut blocks, &done)?,
                }
                Some((ring, blocks))
            });
            self.write_ciphertexts(&[first?, second?], bytes);
        }
        Some(Ciphertexts { bytes, size })
    }

    /// h = −x², for a random x.
    fn random_base(&self) -> Zeroizing<BoxedUint> {
        let n = self.public().n.as_nz_ref();
        Zeroizing::new(self.public().random_unit().square_mod(n).neg_mod(n))
    }

    /// (1 + n)^bit / q² modulo p², for each bit. Dividing here spares the Chinese remainder
    /// theorem a multiplication for every ciphertext.
    fn encode(&self, half: &Half, ring: &Ring, bits: &[bool]) -> Blocks {
        let q_squared = half.q.concatenating_mul(&half.q).rem(&half.p_squared);
        let zero = q_squared
            .invert_mod(&half.p_squared)
            .expect("the primes differ");
        let n = self.public().n.as_ref();
        let one = zero.mul_mod(&n.wrapping_add(BoxedUint::one()), &half.p_squared);
        let encodings = Zeroizing::new(ring.load([zero, one]));

        let block = |bits: &[bool]| {
            let mut block = ring.ones(bits.len());
            for (mut residue, &bit) in block.iter_mut().zip(bits) {
                residue.select(encodings.iter(), bit.into());
            }
            block
        };
        Zeroizing::new(bits.par_chunks(BLOCK).map(block).collect())
    }

    /// Joins each ciphertext's shares modulo p² and q²: c = (c/q² mod p²)·q² + (c/p² mod q²)·p²,
    /// modulo n².
    fn write_ciphertexts(&self, shares: &[(Ring, Blocks); 2], bytes: &mut [u8]) {
        let width = self.public().size().ciphertext_bytes();
        let n_squared = self.public().n_squared();
        let blocks = bytes.par_chunks_mut(BLOCK * width).enumerate();
        blocks.for_each(|(index, bytes)| {
            let [first, second] = shares
                .each_ref()
                .map(|(ring, blocks)| Zeroizing::new(ring.store(&blocks[index])));
            for ((first, second), bytes) in first.iter().zip(&*second).zip(bytes.chunks_mut(width))
            {
                let mut sum = first.concatenating_mul(self.halves[1].p_squared.as_ref());
                let term = second.concatenating_mul(self.halves[0].p_squared.as_ref());
                sum.add_mod_assign(&Zeroizing::new(term), &n_squared);
                bytes.copy_from_slice(&sum.to_be_bytes());
            }
        });
    }
}

/// One uniform exponent for each bit, in windows.
struct Exponents {
    window: u32,
    count: usize,
    /// Every exponent's lowest digit, then every exponent's next, and so on.
    digits: Zeroizing<Vec<u16>>,
}

impl Exponents {
    /// `count` exponents, each at least half as long as n.
    fn draw(size: KeySize, count: usize) -> Self {
        let bits = size.bits() / 2;
        // One thread builds each prime's table, and all of them use it.
        let builders_idle = rayon::current_num_threads().div_ceil(2);
        let cost =
            |&window: &u32| bits.div_ceil(window) as usize * ((builders_idle << window) + count);
        let window = (1..=LARGEST_WINDOW).min_by_key(cost).unwrap_or(1);

        let mut digits = Zeroizing::new(vec![0u16; bits.div_ceil(window) as usize * count]);
        rand::rng().fill(&mut digits[..]);
        digits
            .iter_mut()
            .for_each(|digit| *digit &= (1 << window) - 1);
        Self {
            window,
            count,
            digits,
        }
    }

    /// Multiplies each residue by `base` to the power of its exponent, unless `done` says to stop.
    fn apply(
        &self,
        ring: &Ring,
        mut base: Zeroizing<Residues>,
        blocks: &mut [Residues],
        done: &(impl Fn(f64) -> Option<()> + Sync),
    ) -> Option<()> {
        let windows = self.digits.chunks(self.count);
        let share = self.count as f64 / windows.len() as f64;
        let mut powers = Powers::new(ring, self.window);
        for digits in windows {
            powers.fill(&mut base);
            let tasks = blocks.par_iter_mut().zip(digits.par_chunks(BLOCK));
            tasks.for_each(|(block, digits)| powers.multiply(block, digits));
            done(share)?;
        }
        Some(())
    }
}

/// Multiplies each residue by standard Paillier's rⁿ, for a key that doesn't suit the variant. For
/// a uniform r, rⁿ modulo p² is uniform among the p − 1 numbers y^p, and independent of rⁿ modulo
/// q².
fn blind_uniformly(
    half: &Half,
    ring: &Ring,
    blocks: &mut [Residues],
    done: &(impl Fn(f64) -> Option<()> + Sync),
) -> Option<()> {
    blocks.par_iter_mut().try_for_each(|block| {
        let units = (0..block.len()).map(|_| {
            let below = BoxedUint::random_mod_vartime(&mut rand::rng(), &half.p_minus_1);
            below.wrapping_add(BoxedUint::one())
        });
        let units = Zeroizing::new(ring.load(units));
        let powers = Zeroizing::new(ring.pow(&units, &half.p));
        ring.mul_assign(block.iter_mut().zip(powers.iter()));
        done(block.len() as f64)
    })
}

#[cfg(test)]
mod tests;
