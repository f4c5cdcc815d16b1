//! The owner's side: checking a query, and taking rows through each step to their packs.

use std::ops::Range;

use rayon::prelude::*;
use sigdb_lattice::Instructions;

use crate::inner::{self, DEGREE, Polynomial};
use crate::pack::PackingKeys;
use crate::seal::{self, Sealed, Sealer};
use crate::section::Section;
use crate::{
    Error, Hints, Kernel, MODULUS_BITS, Nonce, ROWS_PER_PACK, Sizes, bits, hint, outer, sums,
};

/// The rows that one thread seals at a time.
const SEALED_TOGETHER: usize = 32;

/// The checks of [`EncryptedBits::check`], on a query that arrives in pieces and is not kept.
pub struct Checker {
    sizes: Sizes,
    /// The bytes that have been checked.
    seen: usize,
}

impl Checker {
    /// Each piece must be a multiple of so many bytes, as a whole query is.
    pub const UNIT: usize = 4;

    /// A checker for a query with these sizes.
    pub fn new(sizes: Sizes) -> Self {
        Self { sizes, seen: 0 }
    }

    /// Checks the next piece. Fails if a packing key has a coefficient out of range. The rest of a
    /// query needs no check, since any 53 bits are a coefficient modulo q.
    pub fn update(&mut self, piece: &[u8]) -> Result<(), Error> {
        let (words, []) = piece.as_chunks::<{ Self::UNIT }>() else {
            return Err(Error::Length);
        };
        let primes = self.sizes.outer().primes();
        let places = (self.seen..self.sizes.packing_key_bytes()).step_by(Self::UNIT);
        self.seen += piece.len();
        let in_range = |(place, word): (usize, &[u8; 4])| {
            u32::from_le_bytes(*word) < primes[place / outer::BYTES % primes.len()].value
        };
        places
            .zip(words)
            .all(in_range)
            .then_some(())
            .ok_or(Error::Range)
    }
}

/// A query that has passed the owner's checks, in the form that is quickest to add up.
pub struct EncryptedBits {
    pub(crate) sizes: Sizes,
    pub(crate) instructions: Instructions,
    /// The coefficients of every bⱼ, one for each bit.
    pub(crate) b: Vec<u64>,
    pub(crate) b_key_bar: Box<Polynomial>,
    keys: PackingKeys,
}

impl EncryptedBits {
    /// Reads a query of so many `bits`. Fails if it has another length, or a coefficient out of
    /// range. No check can tell whether it is honest.
    pub fn check(nonce: &Nonce, query: &[u8], bits: usize, kernel: Kernel) -> Result<Self, Error> {
        let sizes = Sizes::new(bits)?;
        if query.len() != sizes.query_bytes() {
            return Err(Error::Length);
        }
        let (keys, blocks) = query.split_at(sizes.packing_key_bytes());
        let (mut b_key, mut b) = ([0; DEGREE], vec![0; sizes.blocks() * DEGREE]);
        bits::read(&blocks[..inner::BYTES], MODULUS_BITS, &mut b_key);
        bits::read(&blocks[inner::BYTES..], MODULUS_BITS, &mut b);
        Ok(Self {
            sizes,
            instructions: Instructions::of(kernel),
            b,
            b_key_bar: Box::new(inner::conjugate(&b_key, u64::wrapping_neg)),
            keys: PackingKeys::read(sizes, nonce, keys)?,
        })
    }

    /// The sizes that it was checked with.
    pub fn sizes(&self) -> Sizes {
        self.sizes
    }

    /// The bytes of memory that it holds.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.b[..]) + size_of::<Polynomial>() + self.keys.bytes()
    }

    /// For each section of each row, the encrypted count of the bits that are set in both it and the
    /// query. Each is sealed on its own. Gives a pack for each [`ROWS_PER_PACK`] sums: the first
    /// row's, then the second's, and so on.
    ///
    /// A row is 64-bit words, in which bit i is bit i mod 64 of word i / 64, and a section is a range
    /// of those words. `hints` must be these sections' own; without them they are worked out on the
    /// way. `go_on` is told each share of the work that is done, and stops the rest by giving false.
    ///
    /// If they are `masked`, each sum has random bits above those that its section's own count takes. A cheat then learns
    /// only those and three more, and [`unmask`](crate::unmask) gives the sum.
    ///
    /// Fails if a row doesn't fit the query, if there is not a hint for each sum, or if it is
    /// stopped. Panics if a section goes past the end of the rows.
    pub fn section_sums(
        &self,
        rows: &[&[u64]],
        sections: &[Range<usize>],
        hints: Option<&Hints>,
        masked: bool,
        go_on: &(dyn Fn(f64) -> bool + Sync),
    ) -> Result<Vec<u8>, Error> {
        let sizes = self.sizes;
        let fits = |row: &&[u64]| {
            let past_end = row
                .get(sizes.bits / 64)
                .map_or(0, |word| word >> (sizes.bits % 64));
            row.len() == sizes.bits.div_ceil(64) && past_end == 0
        };
        if let Some(index) = rows.iter().position(|row| !fits(row)) {
            return Err(Error::Row(index));
        } else if hints.is_some_and(|hints| hints.rows() != rows.len() * sections.len()) {
            return Err(Error::Hints);
        }

        let mut bodies = self.bodies(rows, sections);
        let rows = &Section::of_each(rows, sections);
        if masked {
            seal::mask_sums(sizes, rows, &mut bodies);
        }
        let mut packs = vec![0; rows.len().div_ceil(ROWS_PER_PACK) * sizes.pack_bytes()];
        let each = packs.par_chunks_mut(sizes.pack_bytes()).enumerate();
        each.try_for_each(|(pack, bytes)| {
            let first = pack * ROWS_PER_PACK;
            let mut sealed = vec![Sealed::ZERO; ROWS_PER_PACK.min(rows.len() - first)];
            let parts = sealed.par_chunks_mut(SEALED_TOGETHER).enumerate();
            parts.for_each(|(part, sealed)| {
                self.seal(first + part * SEALED_TOGETHER, rows, hints, &bodies, sealed);
            });
            self.keys.pack(&sealed, self.instructions, bytes);
            let share = sealed.len() as f64 / rows.len() as f64;
            go_on(share).then_some(()).ok_or(Error::Stopped)
        })?;
        Ok(packs)
    }

    /// β for each section of each row.
    fn bodies(&self, rows: &[&[u64]], sections: &[Range<usize>]) -> Vec<u64> {
        let of_section = |words: &Range<usize>| {
            let parts = Vec::from_iter(rows.iter().map(|row| &row[words.clone()]));
            sums::inner_products(&self.b[64 * words.start..], &parts, self.instructions)
        };
        let by_section = Vec::from_iter(sections.iter().map(of_section));
        let of_row = |row: usize| by_section.iter().map(move |bodies| bodies[row]);
        (0..rows.len()).flat_map(of_row).collect()
    }

    /// Fills `sealed` with the ciphertexts of the rows from `first` on.
    #[inline(never)]
    pub(crate) fn seal(
        &self,
        first: usize,
        rows: &[Section<'_>],
        hints: Option<&Hints>,
        bodies: &[u64],
        sealed: &mut [Sealed],
    ) {
        let mut sealer = Sealer::new(self.sizes, &self.b_key_bar, self.instructions);
        let mut mask = [0; DEGREE];
        self.instructions.run(
            #[inline(always)]
            || {
                for (row, sealed) in (first..).zip(sealed) {
                    match hints {
                        Some(hints) => hints.read(row, &mut mask),
                        None => mask = hint::hint(rows[row], &mut sealer.work),
                    }
                    let body = sealer.disguise(&mut mask, bodies[row]);
                    sealed.round_from(self.sizes, &mask, body);
                }
            },
        );
    }
}
