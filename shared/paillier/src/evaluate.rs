//! The side that holds no private key: checking encrypted bits, and answering with their sums.

use num_bigint::BigUint;
use num_integer::Integer;
use rayon::prelude::*;
use sigdb_modmul::{Kernel, Residue, Residues, Ring};

use crate::public_key::to_big;
use crate::{Ciphertexts, Error, KeyProof, Packing, Progress, PublicKey, sums};

/// The ciphertexts in one thread's task.
const BLOCK: usize = 256;

/// Valid ciphertexts under a proven key, ready to be added.
///
/// Nothing shows that their plaintexts are really bits. [`Packing`] bounds what others would reveal.
pub struct EncryptedBits {
    key: PublicKey,
    pub(crate) ring: Ring,
    blocks: Vec<Residues>,
    pub(crate) len: usize,
}

impl EncryptedBits {
    /// Checks the key by its proof, and that every ciphertext is below n² and prime to n.
    pub fn check(
        key: &PublicKey,
        proof: &KeyProof,
        ciphertexts: &Ciphertexts,
        kernel: Kernel,
    ) -> Result<Self, Error> {
        let ring = Ring::new(kernel, &key.n);
        proof.verify(key, &ring)?;
        if ciphertexts.size != key.size() {
            return Err(Error::CiphertextLength);
        }
        // Big-endian numbers of one width compare as their bytes do.
        let n_squared = key.n_squared().to_be_bytes();
        let mut numbers = ciphertexts.bytes.chunks(n_squared.len());
        if let Some(index) = numbers.position(|number| *number >= *n_squared) {
            return Err(Error::CiphertextRange(index));
        }

        let blocks: Vec<_> = ciphertexts
            .blocks(BLOCK)
            .map(|block| ring.load(block))
            .collect();
        if product(&ring, &blocks).gcd(&to_big(&key.n)) != BigUint::from(1u8) {
            return Err(Error::CiphertextNotUnit);
        }
        Ok(Self {
            key: key.clone(),
            ring,
            blocks,
            len: ciphertexts.len(),
        })
    }

    /// For each row, the sum of the bits that it selects: packed in order, and re-randomised.
    ///
    /// A row selects bit i where bit i mod 64 of its word i / 64 is set. The work depends on the
    /// rows alone, and is less per row the more rows there are.
    pub fn packed_sums(
        &self,
        rows: &[&[u64]],
        packing: Packing,
        progress: &dyn Progress,
    ) -> Result<Ciphertexts, Error> {
        let fits = |row: &[u64]| {
            let past_end = row
                .get(self.len / 64)
                .map_or(0, |word| word >> (self.len % 64));
            let ones = row.iter().map(|word| word.count_ones()).sum();
            row.len() == self.len.div_ceil(64)
                && past_end == 0
                && packing.holds(self.key.size(), ones)
        };
        if let Some(index) = rows.iter().position(|row| !fits(row)) {
            return Err(Error::Row(index));
        }
        Ok(packing.seal(&self.key, &self.ring, &sums::sums(self, rows, progress)))
    }

    pub(crate) fn get(&self, index: usize) -> Residue<'_> {
        self.blocks[index / BLOCK].get(index % BLOCK)
    }
}

/// The product of all the residues, which is prime to n only if each of them is.
fn product(ring: &Ring, blocks: &[Residues]) -> BigUint {
    let times = |mut products: Residues, block: &Residues| {
        ring.mul_assign(products.iter_mut().zip(block.iter()));
        products
    };
    let ones = || ring.ones(BLOCK);
    let products = blocks
        .par_iter()
        .fold(ones, times)
        .reduce(ones, |x, y| times(x, &y));
    let mut total = ring.ones(1);
    for factor in products.iter() {
        ring.mul_assign(total.iter_mut().zip([factor]));
    }
    to_big(&ring.store(&total)[0])
}
