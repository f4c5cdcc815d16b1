//! Many short powers of one base, for one multiplication each.

use sigdb_modmul::{Residues, Ring};
use zeroize::Zeroizing;

/// A table of base^d for every digit d of a fixed number of bits.
///
/// The address that is read depends on the digit: see "Not defended" in docs/security.md.
pub(crate) struct Powers<'a> {
    ring: &'a Ring,
    table: Zeroizing<Residues>,
}

impl<'a> Powers<'a> {
    /// A table for digits of so many bits. It holds only ones until it is filled.
    pub(crate) fn new(ring: &'a Ring, bits: u32) -> Self {
        let table = Zeroizing::new(ring.ones(1 << bits));
        Self { ring, table }
    }

    /// Fills the table with the powers of the one residue in `base`. It leaves `base` raised to the
    /// power 2^bits, which is the base for an exponent's next digit.
    pub(crate) fn fill(&mut self, base: &mut Residues) {
        // Each bit of the digit doubles the part that is filled.
        for bit in 0..self.table.len().ilog2() {
            let mut entries = self.table.iter_mut();
            let known = Vec::from_iter(entries.by_ref().take(1 << bit));
            let pairs = entries.zip(&known).map(|(mut entry, lower)| {
                entry.assign(lower.as_residue());
                (entry, base.get(0))
            });
            self.ring.mul_assign(pairs);
            self.ring.square(base, 1);
        }
    }

    /// Multiplies each residue by the base to the power of its digit.
    pub(crate) fn multiply(&self, residues: &mut Residues, digits: &[impl Copy + Into<usize>]) {
        let factors = digits.iter().map(|&digit| self.table.get(digit.into()));
        self.ring.mul_assign(residues.iter_mut().zip(factors));
    }
}
