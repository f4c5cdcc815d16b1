//! The part of a row's ciphertext that is the same for every query.

use std::fmt;
use std::ops::Range;

use rayon::prelude::*;
use sigdb_lattice::Instructions;

use crate::inner::{self, DEGREE, MOST_PRODUCTS, Polynomial, ProductSum, Uniform};
use crate::section::Section;
use crate::{Kernel, MODULUS_BITS, bits};

/// The hints of some rows, in order. A row's hint is H = Σ aⱼ·d̄ⱼ, over its blocks dⱼ.
///
/// **A hint gives its row away**, so guard it like the row.
#[derive(Clone, PartialEq, Eq)]
pub struct Hints(Vec<u8>);

impl Hints {
    /// The bytes in one row's hint, however long the row is.
    pub const BYTES: usize = inner::BYTES;

    /// Works out the hints for [`EncryptedBits::section_sums`](crate::EncryptedBits::section_sums),
    /// which takes the same rows and sections. Each section of a row counts as a row.
    ///
    /// Panics if a row has over 2²⁰ bits, or ends before a section does.
    pub fn of_sections(rows: &[&[u64]], sections: &[Range<usize>], kernel: Kernel) -> Self {
        let rows = Section::of_each(rows, sections);
        let mut bytes = vec![0; rows.len() * Self::BYTES];
        let hints = bytes.par_chunks_mut(Self::BYTES).zip(&rows);
        let instructions = Instructions::of(kernel);
        let start = || ProductSum::new(instructions);
        hints.for_each_init(start, |work, (bytes, &row)| write_hint(row, work, bytes));
        Self(bytes)
    }

    /// The hints whose [`Self::as_bytes`] these are, unless they are no whole number of hints.
    ///
    /// Damaged bytes are not noticed, and give wrong sums. So store them with a checksum.
    pub fn from_bytes(bytes: Vec<u8>) -> Option<Self> {
        let whole = bytes.len().is_multiple_of(Self::BYTES);
        whole.then_some(Self(bytes))
    }

    /// The hints one after another, [`Self::BYTES`] each.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// The number of rows that they are for.
    pub fn rows(&self) -> usize {
        self.0.len() / Self::BYTES
    }

    #[inline(always)]
    pub(crate) fn read(&self, row: usize, hint: &mut Polynomial) {
        let bytes = &self.0[row * Self::BYTES..][..Self::BYTES];
        bits::read(bytes, MODULUS_BITS, hint);
    }
}

impl fmt::Debug for Hints {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Hints({} rows)", self.rows())
    }
}

#[inline(never)]
fn write_hint(row: Section<'_>, work: &mut ProductSum, bytes: &mut [u8]) {
    bits::write(hint(row, work), MODULUS_BITS, bytes);
}

pub(crate) fn hint(row: Section<'_>, work: &mut ProductSum) -> Polynomial {
    const WORDS: usize = DEGREE / 64;
    let (mut hint, end) = ([0; DEGREE], row.first + row.words.len());
    let blocks = row.first / WORDS..end.div_ceil(WORDS);
    let count = blocks.len();
    work.instructions.run(
        #[inline(always)]
        || {
            for (done, j) in (1usize..).zip(blocks) {
                let (from, to) = (row.first.max(j * WORDS), end.min((j + 1) * WORDS));
                let mut block = [0; WORDS];
                block[from - j * WORDS..to - j * WORDS]
                    .copy_from_slice(&row.words[from - row.first..to - row.first]);
                work.add_product(Uniform::for_block(j), &conjugate_of(&block));
                if done.is_multiple_of(MOST_PRODUCTS) || done == count {
                    work.drain_into(&mut hint);
                }
            }
        },
    );
    hint
}

/// d̄, for a block d: coefficient 2048 − k is minus bit k, but for k = 0.
#[inline(always)]
fn conjugate_of(block: &[u64]) -> inner::Small {
    /// For each byte, minus its bits, from the highest down.
    static SPREAD: [[i8; 8]; 256] = {
        let (mut table, mut at) = ([[0; 8]; 256], 0);
        while at < 256 * 8 {
            table[at / 8][at % 8] = -(((at / 8) >> (7 - at % 8) & 1) as i8);
            at += 1;
        }
        table
    };
    let mut padded = [0; DEGREE + 1];
    for (part, word) in padded[1..].rchunks_exact_mut(64).zip(block) {
        for (eight, byte) in part.as_chunks_mut().0.iter_mut().zip(word.to_be_bytes()) {
            *eight = SPREAD[usize::from(byte)];
        }
    }
    padded[0] = -padded[DEGREE];
    *padded.first_chunk().expect("it is longer")
}
