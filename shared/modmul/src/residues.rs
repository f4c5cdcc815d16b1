//! Residues: numbers modulo a ring's modulus, in the form that its kernel computes with.

use std::hint::black_box;

use bytemuck::{Pod, Zeroable};
use zeroize::{DefaultIsZeroes, Zeroize};

/// The words in a cache line, and in an AVX-512 register.
pub(crate) const LINE_WORDS: usize = 8;

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, align(64))]
struct Line([u64; LINE_WORDS]);

impl DefaultIsZeroes for Line {}

/// A list of residues: numbers of one [`Ring`](crate::Ring), in the form that its kernel computes
/// with. [`Ring::load`](crate::Ring::load) makes them, and [`Ring::store`](crate::Ring::store)
/// turns them back into ordinary numbers. Each is on cache lines of its own.
#[derive(Clone)]
pub struct Residues {
    lines: Vec<Line>,
    /// Words per residue: a multiple of [`LINE_WORDS`].
    stride: usize,
}

/// A shared borrow of one number in a list of [`Residues`].
#[derive(Clone, Copy)]
pub struct Residue<'a>(pub(crate) &'a [u64]);

/// A mutable borrow of one number in a list of [`Residues`].
pub struct ResidueMut<'a>(pub(crate) &'a mut [u64]);

impl Residues {
    pub(crate) fn zeroed(stride: usize, len: usize) -> Self {
        debug_assert!(stride.is_multiple_of(LINE_WORDS));
        let lines = vec![Line::default(); len * stride / LINE_WORDS];
        Self { lines, stride }
    }

    #[inline]
    fn words(&self) -> &[u64] {
        bytemuck::cast_slice(&self.lines)
    }

    #[inline]
    fn words_mut(&mut self) -> &mut [u64] {
        bytemuck::cast_slice_mut(&mut self.lines)
    }

    /// How many residues there are.
    pub fn len(&self) -> usize {
        self.words().len() / self.stride
    }

    /// The bytes of memory that the residues take.
    pub fn bytes(&self) -> usize {
        size_of_val(self.words())
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.lines.is_empty()
    }

    /// The residue at `index`. Panics if there is none.
    #[inline]
    pub fn get(&self, index: usize) -> Residue<'_> {
        Residue(&self.words()[index * self.stride..][..self.stride])
    }

    /// The residues, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Residue<'_>> + Clone {
        self.words().chunks_exact(self.stride).map(Residue)
    }

    /// The residues, in order, to change.
    pub fn iter_mut(&mut self) -> impl ExactSizeIterator<Item = ResidueMut<'_>> {
        let stride = self.stride;
        self.words_mut().chunks_exact_mut(stride).map(ResidueMut)
    }

    /// [`ResidueMut::select`] for whole lists of one length.
    #[inline(always)]
    pub(crate) fn select(&mut self, candidates: &[Self], index: u32) {
        for (position, candidate) in (0..).zip(candidates) {
            assign_if_equal(self.words_mut(), candidate.words(), position, index);
        }
    }
}

/// The residues must be of the same ring. Panics if the size of one shows that it isn't.
impl<'a> Extend<Residue<'a>> for Residues {
    fn extend<I: IntoIterator<Item = Residue<'a>>>(&mut self, residues: I) {
        let residues = residues.into_iter();
        self.lines
            .reserve(residues.size_hint().0 * self.stride / LINE_WORDS);
        residues.for_each(|Residue(words)| {
            assert_eq!(words.len(), self.stride, "a residue of another ring");
            self.lines.extend_from_slice(bytemuck::cast_slice(words));
        });
    }
}

impl Zeroize for Residues {
    fn zeroize(&mut self) {
        self.lines.zeroize();
    }
}

impl ResidueMut<'_> {
    /// This residue, to read.
    #[inline]
    pub fn as_residue(&self) -> Residue<'_> {
        Residue(self.0)
    }

    /// Overwrites this residue with `source`, which must be of the same ring. Panics if its size
    /// shows that it isn't.
    #[inline]
    pub fn assign(&mut self, source: Residue<'_>) {
        self.0.copy_from_slice(source.0);
    }

    /// Overwrites this residue with the candidate at a secret `index`, or leaves it if there is
    /// none there. It reads every candidate, and no branch or address depends on the index, so its
    /// timing doesn't give that away.
    pub fn select<'a>(&mut self, candidates: impl IntoIterator<Item = Residue<'a>>, index: u32) {
        for (position, candidate) in (0..).zip(candidates) {
            assign_if_equal(self.0, candidate.0, position, index);
        }
    }
}

/// Overwrites `words` with `others` if `position` is `index`, and does the same work if it isn't.
#[inline(always)]
fn assign_if_equal(words: &mut [u64], others: &[u64], position: u32, index: u32) {
    let equal = crypto_bigint::Choice::from_u32_eq(position, index);
    // The optimiser must not learn that the mask has only two values, or it might branch on it.
    let mask = black_box(u64::from(equal.to_u8()).wrapping_neg());
    for (word, other) in words.iter_mut().zip(others) {
        *word ^= (*word ^ other) & mask;
    }
}
