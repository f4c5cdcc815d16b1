//! The bit vector that stands for a sequence.

use std::fmt;
use std::ops::Range;

/// The bit vector that stands for a sequence. Each k-mer that is kept sets the bits, or slots, that
/// its hash points to, as in a Bloom filter. The default has no slots.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Filter {
    slots: u32,
    /// Bits past the last slot are zero.
    words: Vec<u64>,
    /// Counted as the words are made, while they are in the processor's cache.
    magnitude: u32,
}

impl Filter {
    pub(crate) fn empty(slots: u32) -> Self {
        Self::new(slots, vec![0; slots.div_ceil(64) as usize])
    }

    fn new(slots: u32, words: Vec<u64>) -> Self {
        Self {
            slots,
            magnitude: count_bits(words.iter().copied()),
            words,
        }
    }

    /// Reads a filter of `slots` slots that [`Self::to_bytes`] wrote. Gives `None` if `bytes` has
    /// the wrong length for that, or has a bit set past the last slot.
    pub fn from_bytes(slots: u32, bytes: &[u8]) -> Option<Self> {
        let (whole, rest) = bytes.as_chunks();
        let last = rest.iter().rev().map(|&byte| u64::from(byte));
        let last = last.reduce(|word, byte| word << 8 | byte);
        let mut words = Vec::with_capacity(bytes.len().div_ceil(8));
        words.extend(whole.iter().map(|&word| u64::from_le_bytes(word)));
        words.extend(last);
        let past_end = words
            .get(slots as usize / 64)
            .map_or(0, |word| word >> (slots % 64));
        (bytes.len() == slots.div_ceil(8) as usize && past_end == 0)
            .then(|| Self::new(slots, words))
    }

    /// The filter as it is stored: slot i is bit i mod 8 of byte i / 8, from the lowest bit.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::from_iter(self.words.iter().flat_map(|word| word.to_le_bytes()));
        bytes.truncate(self.slots.div_ceil(8) as usize);
        bytes
    }

    /// The filter as 64-bit words: slot i is bit i mod 64 of word i / 64. Bits past the last slot
    /// are zero.
    pub fn words(&self) -> &[u64] {
        &self.words
    }

    /// Whether each slot is set, from slot 0 on.
    pub fn bits(&self) -> impl ExactSizeIterator<Item = bool> {
        (0..self.slots).map(|slot| self.is_set(slot))
    }

    #[inline]
    pub(crate) fn is_set(&self, slot: u32) -> bool {
        self.words[slot as usize / 64] >> (slot % 64) & 1 == 1
    }

    /// The number of set slots.
    pub fn magnitude(&self) -> u32 {
        self.magnitude
    }

    /// The number of set slots in one of its [sections](crate::Parameters::sections).
    ///
    /// Panics if that is out of range.
    pub fn magnitude_in(&self, section: Range<usize>) -> u32 {
        let count = |words: &[u64]| count_bits(words.iter().copied());
        let (before, after) = (&self.words[..section.start], &self.words[section.end..]);
        match 2 * section.len() < self.words.len() {
            true => count(&self.words[section]),
            false => self.magnitude - count(before) - count(after),
        }
    }

    /// The number of slots set in both filters, counted without encryption.
    ///
    /// Panics if the filters have different numbers of slots.
    pub fn intersection(&self, other: &Self) -> u32 {
        assert_eq!(self.slots, other.slots, "filters of different sizes");
        count_bits(self.words.iter().zip(&other.words).map(|(a, b)| a & b))
    }

    /// Sets the `hashes` slots of a k-mer's hash.
    pub(crate) fn insert(&mut self, hash: u64, hashes: u32) {
        let rehash = |seed| mur3::murmurhash3_x64_128(&hash.to_le_bytes(), seed).0;
        for hash in std::iter::once(hash).chain((1..hashes).map(rehash)) {
            self.set((hash % u64::from(self.slots)) as u32);
        }
    }

    pub(crate) fn set(&mut self, slot: u32) {
        let (word, bit) = (&mut self.words[slot as usize / 64], 1 << (slot % 64));
        self.magnitude += u32::from(*word & bit == 0);
        *word |= bit;
    }
}

/// It uses the processor's own instructions for counting, which a build for any x86-64 would not.
fn count_bits(words: impl Iterator<Item = u64>) -> u32 {
    pulp::Arch::new().dispatch(
        #[inline(always)]
        || {
            let mut count = 0;
            for word in words {
                count += u64::from(word.count_ones());
            }
            count as u32
        },
    )
}

impl fmt::Debug for Filter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Filter({} slots)", self.slots)
    }
}
