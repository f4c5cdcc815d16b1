//! Filters of loci and their alleles, from which two isolates' differences can be counted.
//!
//! A *locus* is a place that many genomes have, and its *allele* is what one genome has there. Loci
//! are found in an assembly ([`anchored`]), or named by an allele table ([`panel`]). Each has a
//! *bucket*, and the filter has two *sections*, whose intersections are worked out apart:
//!
//! | section | slots | set where | intersection |
//! |---|---|---|---|
//! | first | one for each bucket | the isolate has that locus | the loci that both have |
//! | second | A for each bucket | its allele hashes to that one of the A | the alleles that both have |
//!
//! For an assembly the second section ends in a *gauge*: 256 slots, of which as many are set, from
//! the first on, as there are 256ths of the assembly that lie in no locus. [`distance`] allows for
//! the differences that those hide.

pub(crate) mod anchored;
mod distance;
mod panel;

use std::ops::Range;

pub use distance::Comparison;
pub use panel::Naming;
pub(crate) use panel::Panel;

use crate::parameters::{Values, check_range};
use crate::{Ambiguous, Filter, ParameterError, Parameters, Strand};

/// A, for anchored loci. Slots are better spent on more buckets than on a larger one.
const ANCHORED_ALLELES: u32 = 8;
/// The least A for a table, whose count of differences nothing else blurs.
const LEAST_TABLE_ALLELES: u32 = 128;
const GAUGE: u32 = 256;
/// The second section starts at a multiple of this, so that each is whole words of a filter.
const WORD: u32 = u64::BITS;

/// Where the loci come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Loci {
    /// They are found in assemblies of about this length.
    Anchored {
        typical_bases: u64,
    },
    Table(Panel),
}

impl Loci {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Anchored { .. } => "anchored",
            Self::Table(_) => "table",
        }
    }

    /// Checks that the other values suit these loci.
    pub(crate) fn check(self, values: &Values) -> Result<(), ParameterError> {
        let (least_slots, suits, otherwise) = match self {
            Self::Anchored { .. } => (
                anchored_slots(WORD.into()),
                (
                    values.hashes,
                    values.max_bases,
                    values.strand,
                    values.ambiguous,
                ) == (1, None, Strand::Canonical, Ambiguous::Skip),
                "with the outbreak preset, only k, scaled and filter_bits can be chosen",
            ),
            Self::Table(panel) => {
                check_range(
                    "the number of loci",
                    panel.count.into(),
                    1,
                    Panel::MOST_LOCI.into(),
                )?;
                (
                    table_slots(panel.count, LEAST_TABLE_ALLELES),
                    *values == Values::for_table(panel, values.filter_bits),
                    "allele tables have no k-mers, so only filter_bits can be chosen",
                )
            }
        };
        suits
            .then_some(())
            .ok_or_else(|| ParameterError(otherwise.into()))?;
        check_range(
            "filter_bits",
            values.filter_bits,
            least_slots,
            Parameters::MAX_FILTER_BITS.into(),
        )
    }
}

/// The slots that hold at least so many buckets of anchored loci.
pub(crate) fn anchored_slots(buckets: u64) -> u64 {
    buckets.next_multiple_of(WORD.into()) * u64::from(1 + ANCHORED_ALLELES) + u64::from(GAUGE)
}

fn table_slots(loci: u32, alleles: u32) -> u64 {
    u64::from(loci.next_multiple_of(WORD)) + u64::from(loci) * u64::from(alleles)
}

/// Which slots of a filter hold what. Any after the gauge are never set.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub(crate) buckets: u32,
    /// A: the slots for each bucket in the second section.
    alleles: u32,
    gauge: u32,
}

impl Layout {
    pub(crate) fn of(parameters: &Parameters) -> Option<Self> {
        let slots = parameters.filter_bits();
        parameters.0.loci.map(|loci| match loci {
            Loci::Anchored { .. } => Self {
                buckets: (slots - GAUGE) / (1 + ANCHORED_ALLELES) / WORD * WORD,
                alleles: ANCHORED_ALLELES,
                gauge: GAUGE,
            },
            Loci::Table(Panel { count, .. }) => Self {
                buckets: count,
                alleles: (slots - count.next_multiple_of(WORD)) / count,
                gauge: 0,
            },
        })
    }

    fn second_section(self) -> u32 {
        self.buckets.next_multiple_of(WORD)
    }

    /// Sets the two slots of a locus with this hash of its allele.
    pub(crate) fn insert(self, filter: &mut Filter, bucket: u32, allele: u64) {
        let allele = (allele % u64::from(self.alleles)) as u32;
        filter.set(bucket);
        filter.set(self.second_section() + bucket * self.alleles + allele);
    }

    /// Sets the gauge for an assembly of so many `bases`, of which `unseen` lie in no locus.
    fn set_gauge(self, filter: &mut Filter, unseen: u64, bases: u64) {
        let first = self.second_section() + self.buckets * self.alleles;
        let level = (unseen * u64::from(self.gauge) + bases / 2) / bases.max(1);
        (first..first + level as u32).for_each(|slot| filter.set(slot));
    }
}

impl Parameters {
    /// Whether filters hold loci and their alleles, in place of k-mers, so that a search gives allele
    /// distances. A *locus* is a place that many genomes have, and its *allele* is what one has there.
    pub fn has_loci(&self) -> bool {
        self.0.loci.is_some()
    }

    /// The version of the formats that databases, queries and results with these parameters have. It
    /// is the oldest that can hold them, so that an older sigdb reads what it can, and refuses the rest.
    pub fn format(&self) -> u64 {
        1 + u64::from(self.has_loci())
    }

    /// About how long the entries are, if loci are found in assemblies.
    pub fn typical_bases(&self) -> Option<u64> {
        match self.0.loci? {
            Loci::Anchored { typical_bases } => Some(typical_bases),
            Loci::Table(_) => None,
        }
    }

    /// The *sections* of a filter: the ranges of its 64-bit words that each give an intersection.
    /// Loci have two, and k-mers one.
    pub fn sections(&self) -> Vec<Range<usize>> {
        let second = Layout::of(self).map(|layout| (layout.second_section() / WORD) as usize);
        let end = self.filter_bits().div_ceil(WORD) as usize;
        let first = 0..second.unwrap_or(end);
        [first]
            .into_iter()
            .chain(second.map(|second| second..end))
            .collect()
    }
}
