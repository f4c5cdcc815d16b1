//! The instructions that the vector algorithm asks of a processor.

use zeroize::Zeroize;

use crate::backend::montgomery::Limb;
use crate::residues::LINE_WORDS;

/// The limbs that move between residues and lanes at a time. A residue is a whole number of rows.
pub(super) const ROW: usize = LINE_WORDS;

/// One processor's instructions on `LANES` numbers of 64 bits. Holding a value means that they run here.
///
/// Every method must be `#[inline(always)]`, and take a time that doesn't depend on its operands.
pub(in crate::backend) trait Lanes<const LANES: usize>:
    Copy + Send + Sync
{
    /// One number in each lane.
    type Vector: Copy + Zeroize;
    /// What a residue stores each limb in.
    type Limb: Limb;
    /// The radix is 2 to this power.
    const BITS: u32;
    /// Whether [`Self::add_product`] also takes differences of two limbs, which may be negative.
    const SIGNED: bool;

    /// Runs `work`, compiled for these instructions. The other methods are fast only if they are
    /// inlined into it, so it and all that it calls must be `#[inline(always)]`.
    fn enabled(self, work: impl FnOnce());

    /// `word` in every lane.
    fn splat(self, word: u64) -> Self::Vector;
    /// x + y, modulo 2⁶⁴.
    fn add(self, x: Self::Vector, y: Self::Vector) -> Self::Vector;
    /// x − y, modulo 2⁶⁴.
    fn sub(self, x: Self::Vector, y: Self::Vector) -> Self::Vector;
    /// x modulo the radix.
    fn low(self, x: Self::Vector) -> Self::Vector;
    /// x divided by the radix, rounded down.
    fn high(self, x: Self::Vector) -> Self::Vector;
    /// x·y modulo the radix, for any x and y.
    fn low_product(self, x: Self::Vector, y: Self::Vector) -> Self::Vector;
    /// Adds the product of two limbs to `columns[0]`, or its high part to `columns[1]` instead.
    fn add_product(self, columns: &mut [Self::Vector], x: Self::Vector, y: Self::Vector);

    /// From the same [`ROW`] limbs of each lane's residue, a vector for each limb.
    fn gather(self, rows: [&[Self::Limb; ROW]; LANES]) -> [Self::Vector; ROW];
    /// The reverse of [`Self::gather`].
    fn scatter(self, limbs: [Self::Vector; ROW]) -> [[Self::Limb; ROW]; LANES];
    /// Starts to bring the cache line of `word` closer.
    fn prefetch(self, word: &u64);
}
