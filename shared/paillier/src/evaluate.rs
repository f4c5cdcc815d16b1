//! The side that holds no private key: checking encrypted bits, and answering with their sums.

use sigdb_modmul::{Kernel, Residue, Residues, Ring};

use crate::checker::{BLOCK, Checker};
use crate::{Ciphertexts, Error, KeyProof, Packing, Progress, PublicKey, sums};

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
        let mut checker = Checker::new(key, proof, kernel)?;
        let blocks = checker.load(ciphertexts)?;
        checker.finish()?;
        Ok(Self {
            key: checker.key,
            ring: checker.ring,
            blocks,
            len: checker.len,
        })
    }

    /// The key that they are under.
    pub fn key(&self) -> &PublicKey {
        &self.key
    }

    /// The memory that they take.
    pub fn bytes(&self) -> usize {
        self.blocks.iter().map(Residues::bytes).sum()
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
        let sums = sums::sums(self, rows, progress);
        match progress.stopped() {
            true => Err(Error::Stopped),
            false => Ok(packing.seal(&self.key, &self.ring, &sums)),
        }
    }

    pub(crate) fn get(&self, index: usize) -> Residue<'_> {
        self.blocks[index / BLOCK].get(index % BLOCK)
    }
}
