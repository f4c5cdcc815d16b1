//! Choosing a gate to suit a database's entries.

use serde::{Deserialize, Serialize};
use sigdb_threshold::Shape;

use crate::distance::without_gaps;
use crate::parameters::layout::GAUGE;
use crate::{Filter, Parameters, Standard};

/// The poorest draft that must open its neighbours has so many gaps, each of so many bases.
const GAPS: f64 = 400.0;
const GAP_BASES: f64 = 300.0;
/// An entry must open though it has so many bases that the sample lacks, as on plasmids.
const OWN_BASES: f64 = 300_000.0;
/// However small the genome, a sample must have this share of an entry's loci.
const LEAST_KEPT: f64 = 2.0 / 3.0;
/// The standard deviations by which the marks may overstate what such a sample lacks.
const SLACK: f64 = 3.1;

/// What is chosen of a gate when a database is made. Adding and removing entries doesn't change it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum GateRule {
    /// For allele tables.
    Table {
        /// The percentage of the gate's loci that an entry or a query must call.
        min_called: u8,
        /// The places of those loci among the schema's, unless they are all of them.
        core: Option<Vec<u32>>,
    },
    /// For assemblies.
    Assembly {
        /// The loci that a typical entry's filter would have with no gaps, to within 2%.
        typical_loci: u32,
        /// The thousandths of an entry's loci that a query may lack.
        most_lacking: u32,
    },
}

/// How many loci each of a database's entries has, and how many entries have each, from which its gate is chosen.
#[derive(Default)]
pub struct LociCensus {
    /// For an assembly, as many as it would have with no gaps.
    of_entries: Vec<u32>,
    of_loci: Vec<u32>,
}

impl LociCensus {
    /// Counts an entry with this filter, if the parameters have loci.
    pub fn add(&mut self, parameters: &Parameters, filter: &Filter) {
        let Some(layout) = parameters.layout() else {
            return;
        };
        self.of_entries
            .push(whole_loci(magnitudes(parameters, filter)));
        if parameters.allele_naming().is_some() {
            self.of_loci.resize(layout.buckets as usize, 0);
            for (entries, is_called) in self.of_loci.iter_mut().zip(filter.bits()) {
                *entries += u32::from(is_called);
            }
        }
    }

    /// The standard of a database that has no gate, from its entries' magnitudes in each section. Those don't
    /// show a whole-genome schema's core, so there only the pairs are judged.
    pub fn standard(parameters: &Parameters, entries: impl Iterator<Item = [u32; 2]>) -> Standard {
        let (of_entries, min_called) = (
            entries.map(whole_loci).collect(),
            Standard::USUAL_MIN_CALLED,
        );
        let census = Self {
            of_entries,
            ..Self::default()
        };
        let Some(all) = parameters.locus_count() else {
            return Standard::Assembly {
                typical_loci: census.typical_loci(),
            };
        };
        let is_core = !census.needs_all(all as usize, min_called);
        Standard::Table {
            loci: if is_core { 0 } else { all },
            is_core,
            min_called,
        }
    }

    /// Whether a quarter of the entries call enough of all these loci, as none does of a whole-genome schema.
    fn needs_all(&self, loci: usize, min_called: u8) -> bool {
        let has_enough = |calls: &&u32| **calls as usize + most_missing(loci, min_called) >= loci;
        4 * self.of_entries.iter().filter(has_enough).count() >= self.of_entries.len()
    }

    /// The loci of the middle entry, among those that are not far smaller than the one in which the middle locus lies.
    /// So neither many plasmids nor a few mixed samples move it. Queriers learn it, so it is rounded.
    fn typical_loci(&self) -> u32 {
        let mut sorted = self.of_entries.clone();
        sorted.sort_unstable();
        let (half, mut so_far) = (sorted.iter().copied().map(u64::from).sum::<u64>() / 2, 0);
        let weighty = sorted.iter().copied().find(|&loci| {
            so_far += u64::from(loci);
            so_far > half
        });
        sorted.retain(|&loci| loci >= weighty.unwrap_or(0) / 4);
        let middle = sorted
            .get(sorted.len().saturating_sub(1) / 2)
            .copied()
            .unwrap_or(0);
        let unit = 1 << middle.max(32).ilog2() >> 5;
        middle.saturating_add(unit / 2) / unit * unit
    }

    /// The loci that 95% of the entries call, unless [all are needed](Self::needs_all). With too few, strangers
    /// would open, so it has at least half as many as a typical entry.
    fn core(&self, min_called: u8) -> Option<Vec<u32>> {
        let (entries, loci) = (self.of_entries.len(), self.of_loci.len());
        if self.needs_all(loci, min_called) {
            return None;
        }
        let common = self
            .of_loci
            .iter()
            .filter(|&&calls| 100 * calls as usize >= 95 * entries)
            .count();
        let mut core = Vec::from_iter(0..loci as u32);
        core.sort_by_key(|&locus| std::cmp::Reverse(self.of_loci[locus as usize]));
        core.truncate(common.max(self.typical_loci() as usize / 2).max(1));
        core.sort_unstable();
        Some(core)
    }

    /// The rule that suits these entries. `min_called` is for tables.
    pub fn rule(&self, parameters: &Parameters, min_called: u8) -> GateRule {
        let Some(bases) = parameters.typical_bases() else {
            let core = self.core(min_called);
            return GateRule::Table { min_called, core };
        };
        let own = OWN_BASES / bases.max(1) as f64;
        // The sample's own loci spoil a tenth as many of the entry's.
        let kept = (kept_by_poorest(parameters, bases) / (1.0 + 1.1 * own)).max(LEAST_KEPT);
        let lacking = 1.0 - kept + SLACK * (kept * (1.0 - kept) / Shape::MARKS as f64).sqrt();
        GateRule::Assembly {
            typical_loci: self.typical_loci(),
            most_lacking: (1_000.0 * lacking).ceil() as u32,
        }
    }
}

pub(super) fn magnitudes(parameters: &Parameters, filter: &Filter) -> [u32; 2] {
    [0, 1].map(|section| filter.magnitude_in(parameters.sections().remove(section)))
}

/// The 256ths of an isolate with these magnitudes that lie in none of its loci.
pub(super) fn unseen([loci, second]: [u32; 2]) -> u32 {
    second.saturating_sub(loci).min(GAUGE - 1)
}

/// The loci that an isolate with these magnitudes would have with no gaps.
pub fn whole_loci(magnitudes: [u32; 2]) -> u32 {
    let seen = 1.0 - f64::from(unseen(magnitudes)) / f64::from(GAUGE);
    without_gaps(magnitudes[0].into(), seen)
}

pub(super) fn most_missing(loci: usize, min_called: u8) -> usize {
    loci * usize::from(100 - min_called) / 100
}

/// The share of its loci that the poorest draft of a genome of so many bases keeps.
pub(super) fn kept_by_poorest(parameters: &Parameters, bases: u64) -> f64 {
    // Tidying takes a tenth of the bases, so a locus spans more of those in the file.
    let locus = parameters.scaled() as f64 / if parameters.is_tidied() { 0.9 } else { 1.0 };
    let spoilt = GAPS * (locus + GAP_BASES);
    (1.0 / (1.0 + spoilt / bases.max(1) as f64)).max(LEAST_KEPT.sqrt())
}
