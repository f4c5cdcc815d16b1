//! Tidying an assembly before its loci are found, so that two faults of assembling make no difference.
//!
//! Long reads often get the length of a *run* of one base wrong, so every run is cut to two bases. That
//! hides about one SNP in 100: one that moves the border between two runs, as from AAACC to AACCC.
//!
//! Where a culture has a second strain, its other base ends up on a short contig beside the main one.
//! Both would then count as repeats, which hides the very places at which isolates differ. So contigs
//! that only repeat longer ones are left out.

use std::cmp::Reverse;
use std::collections::HashSet;

use crate::bases::is_base;
use crate::chain::for_each_anchor;

/// One k-mer in this many is looked up, so that a contig of 300 bases has some twenty.
const SPACING: u64 = 16;
/// Contigs that repeat others with some change are left out only up to this percentage of the bases. With more,
/// it is not clear which strain the assembly is of. They then stay, and what is there twice is not compared.
const MOST_LEFT_OUT: usize = 8;

/// The contigs of an assembly that are two thirds within longer ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RepeatedContigs {
    /// How many there are.
    pub contigs: u64,
    /// Their bases, as a percentage of the other contigs'.
    pub percent: u64,
}

/// The contig with no more than two of one base in a row. A run of N stays, since it stands for a gap.
pub(crate) fn with_short_runs(contig: &[u8]) -> Vec<u8> {
    let (mut short, mut length, mut before) = (vec![0; contig.len()], 0, [0; 2]);
    for &letter in contig {
        short[length] = letter;
        length += usize::from((before != [letter; 2]) | !is_base(letter));
        before = [before[1], letter];
    }
    short.truncate(length);
    short
}

/// Leaves out those of `contigs` that repeat longer ones, and puts the rest in order from the longest.
/// Neither their order nor their strands change which are left.
pub(crate) fn drop_repeated(contigs: &mut Vec<Vec<u8>>) -> RepeatedContigs {
    let sample = |contig: Vec<u8>| {
        let mut hashes = Vec::new();
        for_each_anchor(&contig, SPACING, |anchor| hashes.push(anchor.hash));
        (contig, hashes)
    };
    let mut sampled = Vec::from_iter(contigs.drain(..).map(sample));
    sampled.sort_by_cached_key(|(contig, hashes)| {
        let sum = hashes.iter().fold(0, |sum, &hash| hash.wrapping_add(sum));
        Reverse((contig.len(), sum))
    });

    let mut known = HashSet::with_capacity(sampled.iter().map(|(_, hashes)| hashes.len()).sum());
    let (mut variants, mut repeated, mut repeated_bases) = (Vec::new(), 0, 0);
    for (contig, hashes) in sampled {
        let found = hashes.iter().filter(|&hash| known.contains(hash)).count();
        if found == 0 || 3 * found < 2 * hashes.len() {
            known.extend(hashes);
            contigs.push(contig);
            continue;
        }
        (repeated, repeated_bases) = (repeated + 1, repeated_bases + contig.len());
        variants.extend((found < hashes.len()).then_some(contig));
    }
    let bases = |contigs: &[Vec<u8>]| contigs.iter().map(Vec::len).sum::<usize>();
    let kept = bases(contigs).max(1);
    if 100 * bases(&variants) > MOST_LEFT_OUT * kept {
        contigs.append(&mut variants);
    }
    RepeatedContigs {
        contigs: repeated,
        percent: (100 * repeated_bases).div_ceil(kept) as u64,
    }
}
