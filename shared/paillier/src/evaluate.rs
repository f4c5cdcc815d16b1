//! The side that holds no private key: checking encrypted bits, and answering with their sums.

use rayon::prelude::*;
use sigdb_modmul::{Kernel, Residues, Ring};
use zeroize::Zeroizing;

use crate::blinding::Blinder;
use crate::checker::{BLOCK, Checker};
use crate::{Ciphertexts, Error, KeyProof, Packing, Progress, PublicKey, packing, selected, sums};

/// The other party's encrypted bits, with their key and ciphertexts checked, ready to be added.
///
/// Nothing shows that their plaintexts are really 0 or 1. A cheat can encrypt larger numbers, to
/// make a sum reveal more of its row. The mask bounds how much: see [`Packing`].
pub struct EncryptedBits {
    key: PublicKey,
    ring: Ring,
    blocks: Vec<Residues>,
    len: usize,
    blinder: Blinder,
}

impl EncryptedBits {
    /// Checks the key and the ciphertexts, and prepares them for adding.
    ///
    /// Fails if the key's modulus n has a factor below 2¹⁶, if `proof` doesn't hold for it, or if a
    /// ciphertext is for another size of key, is not below n², or shares a factor with n.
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
            blinder: Blinder::default(),
        })
    }

    /// The public key that the bits were encrypted under.
    pub fn key(&self) -> &PublicKey {
        &self.key
    }

    /// The bytes of memory that the ciphertexts take.
    pub fn bytes(&self) -> usize {
        self.blocks.iter().map(Residues::bytes).sum()
    }

    /// For each row, a ciphertext of the sum of the bits that it selects, masked and re-randomised.
    ///
    /// The sum is in the plaintext's lowest w bits, and the rest is random. w is the width that
    /// [`Packing::for_largest`] gives for the number of bits that the row selects. So the
    /// ciphertext depends on that row alone, and tells no more than w bits about it.
    ///
    /// A row is a bit vector in 64-bit words. It selects bit i where bit i mod 64 of its word
    /// i / 64 is set. The work depends on the rows alone, and is less per row the more rows there
    /// are.
    ///
    /// Fails if a row has another length than the bits, or if `progress` stops the work.
    pub fn separate_sums(
        &self,
        rows: &[&[u64]],
        progress: &dyn Progress,
    ) -> Result<Ciphertexts, Error> {
        let sums = self.sums(rows, |_| true, progress)?;
        let width = |row: &&[u64]| Packing::for_largest(self.key.size(), selected(row)).width();
        Ok(self.seal(&sums, &Vec::from_iter(rows.iter().map(width))))
    }

    /// As [`Self::separate_sums`], but with many sums to a ciphertext, in order. That is smaller
    /// and quicker, and lets a cheat read some 2,000 bits of one row: keep it for a trusted party.
    ///
    /// It also fails if a row selects so many bits that its sum might not fit the packing's width,
    /// or if the packing is for another size of key.
    pub fn packed_sums(
        &self,
        rows: &[&[u64]],
        packing: Packing,
        progress: &dyn Progress,
    ) -> Result<Ciphertexts, Error> {
        let sums = self.sums(rows, |ones| packing.holds(self.key.size(), ones), progress)?;
        let (packs, used) = packing.pack(&self.ring, &sums);
        Ok(self.seal(&packs, &used))
    }

    /// The encrypted sums before they are masked and re-randomised, which would give the rows away.
    /// `holds` says whether there is room for the sum of a row that selects so many bits.
    fn sums(
        &self,
        rows: &[&[u64]],
        holds: impl Fn(u32) -> bool,
        progress: &dyn Progress,
    ) -> Result<Residues, Error> {
        let fits = |row: &[u64]| {
            let past_end = row
                .get(self.len / 64)
                .map_or(0, |word| word >> (self.len % 64));
            row.len() == self.len.div_ceil(64) && past_end == 0 && holds(selected(row))
        };
        if let Some(index) = rows.iter().position(|row| !fits(row)) {
            return Err(Error::Row(index));
        }
        let sums = sums::sums(&self.ring, &self.blocks, self.len, rows, progress);
        (!progress.stopped()).then_some(sums).ok_or(Error::Stopped)
    }

    /// Masks each plaintext above the bits that it uses, and re-randomises its ciphertext. Every
    /// ciphertext that leaves this type passes through here.
    fn seal(&self, bare: &Residues, used: &[u32]) -> Ciphertexts {
        let (key, ring) = (&self.key, &self.ring);
        let blinds = self.blinder.blinds(key, ring, bare.len());
        // A ciphertext with no blind would still decrypt, so nothing else would show the lack.
        assert_eq!(blinds.len(), bare.len());
        let block = |(block, used): (usize, &[u32])| {
            let masks = used.iter().map(|&used| packing::mask(key, used));
            let mut sealed = Zeroizing::new(ring.load(masks));
            for factors in [bare, &blinds] {
                ring.mul_assign(sealed.iter_mut().zip(factors.iter().skip(block * BLOCK)));
            }
            ring.store(&sealed)
                .into_iter()
                .flat_map(|c| c.to_be_bytes())
        };
        let blocks = used.par_chunks(BLOCK).enumerate();
        Ciphertexts {
            bytes: blocks.flat_map_iter(block).collect(),
            size: key.size(),
        }
    }
}
