//! Filters of loci and their alleles, from which two isolates' differences can be counted.
//!
//! A *locus* is a place that many genomes have, and its *allele* is what one genome has there. Loci
//! are found in an assembly ([`crate::anchored`]), or named by an allele table. Each has a
//! *bucket*, and the filter has two *sections*, whose intersections are worked out apart:
//!
//! | section | slots | set where | intersection |
//! |---|---|---|---|
//! | first | one for each bucket | the isolate has that locus | the loci that both have |
//! | second | A for each bucket | its allele hashes to that one of the A | the alleles that both have |
//!
//! For an assembly the second section ends in a *gauge*: 256 slots, of which as many are set, from
//! the first on, as there are 256ths of the assembly that lie in no locus. [`crate::distance`] allows for
//! the differences that those hide.

use super::values::Values;
use crate::Filter;

/// The most slots in a filter.
pub(super) const MOST_SLOTS: u32 = 1 << 20;

/// A, for anchored loci. Slots are better spent on more buckets than on a larger one.
const ANCHORED_ALLELES: u32 = 8;
/// The least A for a table, whose count of differences nothing else blurs, if the largest filter has room.
const LEAST_TABLE_ALLELES: u32 = 128;
pub(super) const MOST_LOCI: u32 = 50_000;
pub(crate) const GAUGE: u32 = 256;
/// The second section starts at a multiple of this, so that each is whole words of a filter.
pub(super) const WORD: u32 = u64::BITS;

/// The slots that hold at least so many buckets of anchored loci.
pub(crate) fn anchored_slots(buckets: u64) -> u64 {
    buckets.next_multiple_of(WORD.into()) * u64::from(1 + ANCHORED_ALLELES) + u64::from(GAUGE)
}

/// The least A for a table of so many loci: 19 for the most.
pub(super) fn least_alleles(loci: u32) -> u32 {
    LEAST_TABLE_ALLELES.min((MOST_SLOTS - loci.next_multiple_of(WORD)) / loci.max(1))
}

pub(super) fn table_slots(loci: u32, alleles: u32) -> u64 {
    u64::from(loci.next_multiple_of(WORD)) + u64::from(loci) * u64::from(alleles)
}

/// Which slots of a filter hold what. Any after the gauge are never set.
#[derive(Clone, Copy)]
pub(crate) struct SlotLayout {
    pub(crate) buckets: u32,
    /// A: the slots for each bucket in the second section.
    pub(crate) alleles: u32,
    pub(crate) gauge: u32,
}

/// What a filter of loci holds.
pub(crate) struct FilterLoci {
    /// For each bucket, 0 if it is empty, or else which of its A slots is set, from 1.
    pub(crate) alleles: Vec<u32>,
    /// How many of the gauge's slots are set.
    pub(crate) gauge: u32,
}

impl SlotLayout {
    pub(super) fn of(values: &Values) -> Option<Self> {
        let slots = values.filter_bits as u32;
        values.loci.map(|_| match values.locus_count {
            None => Self {
                buckets: (slots - GAUGE) / (1 + ANCHORED_ALLELES) / WORD * WORD,
                alleles: ANCHORED_ALLELES,
                gauge: GAUGE,
            },
            Some(count) => Self {
                buckets: count,
                alleles: (slots - count.next_multiple_of(WORD)) / count,
                gauge: 0,
            },
        })
    }

    pub(super) fn second_section(self) -> u32 {
        self.buckets.next_multiple_of(WORD)
    }

    /// Sets the two slots of a locus with this hash of its allele.
    pub(crate) fn insert(self, filter: &mut Filter, bucket: u32, allele: u64) {
        let allele = (allele % u64::from(self.alleles)) as u32;
        filter.set(bucket);
        filter.set(self.second_section() + bucket * self.alleles + allele);
    }

    /// What [`Self::insert`] and [`Self::set_gauge`] have put in a filter.
    pub(crate) fn read(self, filter: &Filter) -> FilterLoci {
        let (mut alleles, mut gauge) = (vec![0; self.buckets as usize], 0);
        let second = &filter.words()[(self.second_section() / WORD) as usize..];
        for (first, mut word) in (0..).step_by(WORD as usize).zip(second.iter().copied()) {
            while word != 0 {
                let slot: u32 = first + word.trailing_zeros();
                match alleles.get_mut((slot / self.alleles) as usize) {
                    Some(allele) => *allele = 1 + slot % self.alleles,
                    None => gauge += 1,
                }
                word &= word - 1;
            }
        }
        FilterLoci { alleles, gauge }
    }

    /// Sets the gauge for an assembly of so many `bases`, of which `unseen` lie in no locus.
    pub(crate) fn set_gauge(self, filter: &mut Filter, unseen: u64, bases: u64) {
        let first = self.second_section() + self.buckets * self.alleles;
        let level = (unseen * u64::from(self.gauge) + bases / 2) / bases.max(1);
        (first..first + level as u32).for_each(|slot| filter.set(slot));
    }
}
