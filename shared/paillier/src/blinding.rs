//! Re-randomising: each ciphertext that goes out is multiplied by a fresh n-th power, called a
//! blind. A blind is an encryption of zero, so the plaintext stays the same, but the querier can no
//! longer tell which of its own ciphertexts went into the product.
//!
//! A blind rⁿ for a uniform r costs over 2,000 multiplications. When many are needed, the owner
//! draws a few hundred of those as bases. Each blind is then the product of every base to a fresh
//! 8-bit exponent, at one multiplication for each base. Under any n that passes the checks, it is
//! within 2⁻⁷⁶ of uniform: docs/protocol.md has the proof, under "Re-randomising".

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crypto_bigint::BoxedUint;
use rand::RngExt;
use rayon::prelude::*;
use sigdb_modmul::{Residues, Ring};
use zeroize::Zeroizing;

use crate::powers::Powers;
use crate::{KeySize, PublicKey};

/// Together, a blind's exponents have this many bits more than n has. The proof needs that surplus.
const SPARE_BITS: u32 = 192;
/// How many exponentiations, or how many bases, make one thread's task.
const TASK: usize = 8;
/// For fewer blinds at a time, the bases' tables cost more than they save.
const FEWEST: usize = 64;
/// The blinds that are made together. Each thread holds a share of every one.
const SLAB: usize = 2048;

/// The source of one query's blinds. It holds nothing that the querier chose but n.
#[derive(Default)]
pub(crate) struct Blinder {
    made: AtomicUsize,
    bases: OnceLock<Zeroizing<Residues>>,
}

impl Blinder {
    /// `count` fresh blinds. `ring` is the integers modulo n².
    pub(crate) fn blinds(&self, key: &PublicKey, ring: &Ring, count: usize) -> Zeroizing<Residues> {
        let bases = bases(key.size());
        // Drawing the bases pays off once the query needs one and a half times as many blinds as
        // bases.
        let made = self.made.fetch_add(count, Relaxed) + count;
        if count < FEWEST || 2 * made < 3 * bases {
            return uniform(key, ring, count);
        }
        // The bases are drawn outside `get_or_init`. A rayon thread that waited in there could take
        // up another task that needs them, and deadlock.
        let bases = self.bases.get().unwrap_or_else(|| {
            let drawn = uniform(key, ring, bases);
            self.bases.get_or_init(|| drawn)
        });
        let slabs = (0..count).step_by(SLAB);
        let slabs = slabs.map(|first| products(ring, bases, SLAB.min(count - first)));
        joined(ring, slabs.collect())
    }
}

/// How many bases a key of this size needs. Each takes one byte of exponent.
fn bases(size: KeySize) -> usize {
    ((size.bits() + SPARE_BITS) / u8::BITS) as usize
}

/// rⁿ for so many uniform units r.
fn uniform(key: &PublicKey, ring: &Ring, count: usize) -> Zeroizing<Residues> {
    let task = |first: usize| {
        let units = (first..count.min(first + TASK)).map(|_| BoxedUint::clone(&key.random_unit()));
        Zeroizing::new(ring.pow(&Zeroizing::new(ring.load(units)), &key.n))
    };
    let tasks = (0..count).into_par_iter().step_by(TASK);
    joined(ring, tasks.map(task).collect())
}

/// So many products of every base to a fresh uniform 8-bit exponent.
fn products(ring: &Ring, bases: &Residues, count: usize) -> Zeroizing<Residues> {
    let ones = || Zeroizing::new(ring.ones(count));
    let multiply_in = |mut products: Zeroizing<Residues>, index: usize| {
        let mut exponents = Zeroizing::new(vec![0u8; count]);
        rand::rng().fill(&mut exponents[..]);
        let mut powers = Powers::new(ring, u8::BITS);
        powers.fill(&mut Zeroizing::new(ring.collect([bases.get(index)])));
        powers.multiply(&mut products, &exponents);
        products
    };
    let merge = |mut products: Zeroizing<Residues>, others: Zeroizing<Residues>| {
        ring.mul_assign(products.iter_mut().zip(others.iter()));
        products
    };
    let indices = (0..bases.len()).into_par_iter().with_min_len(TASK);
    let products = indices.fold(ones, multiply_in).reduce_with(merge);
    products.expect("there are bases")
}

fn joined(ring: &Ring, parts: Vec<Zeroizing<Residues>>) -> Zeroizing<Residues> {
    // With its length known, the list is allocated once. Growing would leave a copy of secrets
    // behind.
    let residues = Vec::from_iter(parts.iter().flat_map(|part| part.iter()));
    Zeroizing::new(ring.collect(residues))
}

#[cfg(test)]
mod tests;
