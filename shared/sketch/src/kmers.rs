//! Hashing k-mers, as sourmash does.

use crate::bases::{is_base, reverse_complement};
use crate::{Ambiguous, Parameters, Strand};

/// The seed of every hash, which is sourmash's default.
pub const SEED: u32 = 42;
/// A record's reverse complement is made for this many k-mers at a time, to bound the memory.
const BLOCK: usize = 1 << 16;

pub(crate) fn hash(kmer: &[u8]) -> u64 {
    mur3::murmurhash3_x64_128(kmer, SEED).0
}

/// The largest hash that is kept, so that about one in `scaled` is: this sampling is called
/// FracMinHash. sourmash divides in floating point, so we do too, to keep the same hashes.
pub fn max_hash(scaled: u64) -> u64 {
    (u64::MAX as f64 / scaled as f64) as u64
}

/// Gives `keep` every kept hash of one record, in order, with the place where its k-mer starts.
/// Returns how many k-mers were skipped.
pub(crate) fn for_each_hash(
    parameters: &Parameters,
    bases: &[u8],
    mut keep: impl FnMut(u64, usize),
) -> u64 {
    let k = parameters.k();
    let max_hash = max_hash(parameters.scaled());
    let skip = parameters.ambiguous() == Ambiguous::Skip;
    let mut offer = |start: usize, kmer: &[u8]| {
        let hash = hash(kmer);
        if hash <= max_hash {
            keep(hash, start);
        }
    };

    let kmers_in = |bases: &[u8]| (bases.len() + 1).saturating_sub(k);
    let mut skipped = kmers_in(bases);
    let (mut reverse, mut run_start) = (Vec::new(), 0);
    for run in bases.split(|&base| skip && !is_base(base)) {
        skipped -= kmers_in(run);
        for start in (0..kmers_in(run)).step_by(BLOCK) {
            let block = &run[start..run.len().min(start + BLOCK + k - 1)];
            let kmers = (run_start + start..).zip(block.windows(k));
            if parameters.strand() == Strand::Forward {
                kmers.for_each(|(start, kmer)| offer(start, kmer));
                continue;
            }
            reverse_complement(block, &mut reverse);
            for ((start, forward), reverse) in kmers.zip(reverse.windows(k).rev()) {
                offer(start, smaller(forward, reverse));
            }
        }
        run_start += run.len() + 1;
    }
    skipped as u64
}

/// The one of two k-mers that comes first in the alphabet. That is a coin toss, which the processor
/// can't predict, so the usual case must not be a branch.
fn smaller<'a>(a: &'a [u8], b: &'a [u8]) -> &'a [u8] {
    let prefix = |kmer: &[u8]| kmer.first_chunk().map(|&bytes| u64::from_be_bytes(bytes));
    match (prefix(a), prefix(b)) {
        (Some(x), Some(y)) if x != y => std::hint::select_unpredictable(x < y, a, b),
        _ => a.min(b),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::{Overrides, Preset};

    fn hashes(preset: Preset, k: usize, bases: &[u8]) -> (Vec<u64>, u64) {
        let overrides = Overrides {
            k: Some(k as u64),
            ..Default::default()
        };
        let mut hashes = Vec::new();
        let parameters = preset.parameters(1, &overrides).unwrap();
        let skipped = for_each_hash(&parameters, bases, |hash, _| hashes.push(hash));
        (hashes, skipped)
    }

    fn canonical_one_by_one(k: usize, bases: &[u8]) -> (Vec<u64>, u64) {
        let complement = |base: &u8| Some(b"TGCA"[b"ACGT".iter().position(|b| b == base)?]);
        let canonical = |kmer: &[u8]| {
            let reverse: Vec<u8> = kmer.iter().rev().map(complement).collect::<Option<_>>()?;
            Some(hash(kmer.min(&reverse)))
        };
        let hashes: Vec<_> = bases.windows(k).filter_map(canonical).collect();
        let skipped = bases.windows(k).count() - hashes.len();
        (hashes, skipped as u64)
    }

    #[test]
    fn hashes_are_those_of_mmh3() {
        for (kmer, expected) in [
            (&b"ACGTACGT"[..], 10699921299968710553),
            (b"TATCAGAN", 7116719199182255427),
            (b"AAAAAAAAAAAAAAAAAAAAA", 18154334747705351023),
        ] {
            assert_eq!(hashes(Preset::Paper, kmer.len(), kmer), (vec![expected], 0));
        }
    }

    #[test]
    fn no_kmer_is_lost_or_repeated_between_blocks() {
        let bases = Vec::from_iter(
            (0..2 * BLOCK + 30).map(|i| b"ACGT"[hash(&i.to_le_bytes()) as usize % 4]),
        );
        assert!(hashes(Preset::Auto, 21, &bases) == canonical_one_by_one(21, &bases));
    }

    proptest! {
        #[test]
        fn canonical_hashes_equal_those_made_one_by_one(bases in "([ACGT]{0,60}[A-Z]){0,5}", k in 1..33usize) {
            let bases = bases.as_bytes();
            prop_assert_eq!(hashes(Preset::Auto, k, bases), canonical_one_by_one(k, bases));
        }
    }
}
