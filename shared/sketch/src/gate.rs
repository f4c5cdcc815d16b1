//! The *gate*: what the scheme `threshold` goes by, when it decides which entries open.
//!
//! It sees a filter's loci, each with one of a few alleles. Two alleles that it takes for one can let an
//! entry open that is just too far, and never keep a near one shut. Distances come from the records.

use serde::{Deserialize, Serialize};
use sigdb_threshold::{MISSING, Shape};

use crate::parameters::layout::{FilterLoci, GAUGE};
use crate::{Filter, ParameterError, Parameters};

/// The poorest draft that must open its neighbours has so many gaps, each of so many bases.
const GAPS: f64 = 400.0;
const GAP_BASES: f64 = 300.0;
/// An entry must open though it has so many bases that the sample lacks, as on plasmids.
const OWN_BASES: f64 = 300_000.0;
/// However small the genome, a sample must have this share of an entry's loci.
const LEAST_KEPT: f64 = 2.0 / 3.0;
/// The standard deviations by which the marks may overstate what such a sample lacks.
const SLACK: f64 = 3.1;
/// The differences that two assemblies are allowed for loci of their own that meet in a bucket.
const STRANGERS: u32 = 10;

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
        /// The loci that a typical entry's filter would have with no gaps, to two digits.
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
        let loci = filter.magnitude_in(parameters.sections().remove(0));
        self.of_entries
            .push((f64::from(loci) / whole_loci(unseen(parameters, filter))) as u32);
        if parameters.allele_naming().is_some() {
            self.of_loci.resize(layout.buckets as usize, 0);
            for (entries, is_called) in self.of_loci.iter_mut().zip(filter.bits()) {
                *entries += u32::from(is_called);
            }
        }
    }

    /// The loci of the entry in which the middle locus lies, when they are lined up by their numbers of loci.
    fn typical_loci(&self) -> u32 {
        let mut sorted = self.of_entries.clone();
        sorted.sort_unstable();
        let (half, mut so_far) = (sorted.iter().copied().map(u64::from).sum::<u64>() / 2, 0);
        let middle = sorted.into_iter().find(|&loci| {
            so_far += u64::from(loci);
            so_far > half
        });
        middle.unwrap_or(0)
    }

    /// Every locus, if three entries in four call enough of them. Otherwise those that 95% of the entries
    /// call. With too few, strangers would open, so it has at least half as many as a typical entry.
    fn core(&self, min_called: u8) -> Option<Vec<u32>> {
        let (entries, loci) = (self.of_entries.len(), self.of_loci.len());
        let has_enough = |calls: &&u32| **calls as usize + most_missing(loci, min_called) >= loci;
        if 4 * self.of_entries.iter().filter(has_enough).count() >= 3 * entries {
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
        let (typical, own) = (self.typical_loci(), OWN_BASES / bases.max(1) as f64);
        let unit = 10u32.pow(typical.max(10).ilog10() - 1);
        // The sample's own loci spoil a tenth as many of the entry's.
        let kept = (kept_by_gaps(parameters, bases) / (1.0 + 1.1 * own)).max(LEAST_KEPT);
        let lacking = 1.0 - kept + SLACK * (kept * (1.0 - kept) / Shape::MARKS as f64).sqrt();
        GateRule::Assembly {
            typical_loci: typical / unit * unit,
            most_lacking: (1_000.0 * lacking).ceil() as u32,
        }
    }
}

fn unseen(parameters: &Parameters, filter: &Filter) -> u32 {
    let [loci, second] =
        [0, 1].map(|section| filter.magnitude_in(parameters.sections().remove(section)));
    second.saturating_sub(loci).min(GAUGE - 1)
}

/// The share of its loci that an assembly with so much unseen has. Gaps hit long stretches more often, so those
/// that leave x² of the bases leave x of the loci.
fn whole_loci(unseen: u32) -> f64 {
    (1.0 - f64::from(unseen) / f64::from(GAUGE)).sqrt()
}

fn most_missing(loci: usize, min_called: u8) -> usize {
    loci * usize::from(100 - min_called) / 100
}

/// The share of its loci that the poorest draft of a genome of so many bases keeps.
fn kept_by_gaps(parameters: &Parameters, bases: u64) -> f64 {
    let spoilt = GAPS * (parameters.scaled() as f64 + GAP_BASES);
    (1.0 / (1.0 + spoilt / bases.max(1) as f64)).max(LEAST_KEPT.sqrt())
}

/// A database's parameters, with a [`GateRule`] that suits them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Gate {
    parameters: Parameters,
    rule: GateRule,
    shape: Shape,
}

impl Gate {
    /// The greatest distance within which a search may ask for entries: its *radius*.
    pub const MOST_RADIUS: u32 = 50;
    /// The percentage of a table's loci that must be called, unless the owner chooses another.
    pub const USUAL_MIN_CALLED: u8 = 95;

    /// Fails if the rule is for other parameters, or is outside its limits.
    pub fn new(parameters: &Parameters, rule: GateRule) -> Result<Self, ParameterError> {
        let unsuited = || ParameterError("the gate doesn't suit the parameters".into());
        let buckets = parameters.layout().ok_or_else(unsuited)?.buckets;
        let shape = match (&rule, parameters.typical_bases()) {
            (GateRule::Table { min_called, core }, None) => {
                Self::check_min_called(*min_called)?;
                let is_sound = |core: &Vec<u32>| {
                    core.is_sorted_by(|a, b| a < b) && core.last() < Some(&buckets)
                };
                let loci = core.as_ref().map_or(buckets as usize, Vec::len);
                Shape::counted(loci, most_missing(loci, *min_called))
                    .ok()
                    .filter(|_| core.iter().all(is_sound))
            }
            (
                &GateRule::Assembly {
                    typical_loci,
                    most_lacking,
                },
                Some(_),
            ) => Shape::marked(
                buckets as usize,
                typical_loci as usize,
                most_lacking as usize,
            )
            .ok(),
            _ => None,
        };
        Ok(Self {
            parameters: *parameters,
            rule,
            shape: shape.ok_or_else(unsuited)?,
        })
    }

    /// Fails unless this percentage is from 90 to 100. The more loci a cheat may leave out, the further it reaches.
    pub fn check_min_called(percent: u8) -> Result<(), ParameterError> {
        crate::parameters::check_range("min_called", percent.into(), 90, 100)
    }

    /// Its rule.
    pub fn rule(&self) -> &GateRule {
        &self.rule
    }

    /// The shape of its profiles.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The parameters and the rule, as the text that commitments and permits are bound to.
    pub fn to_json(&self) -> String {
        serde_json::to_string(&(self.parameters, &self.rule)).expect("they are numbers and words")
    }

    /// The profile of an isolate with this filter.
    pub fn choices(&self, filter: &Filter) -> Vec<u8> {
        let (alleles, most) = (self.loci(filter).alleles, u32::from(self.shape.alleles()));
        let choice = |&allele: &u32| match allele.checked_sub(1) {
            Some(slot) => (1 + slot % most) as u8,
            None => MISSING,
        };
        match &self.rule {
            GateRule::Table {
                core: Some(core), ..
            } => core
                .iter()
                .map(|&locus| choice(&alleles[locus as usize]))
                .collect(),
            _ => alleles.iter().map(choice).collect(),
        }
    }

    /// The 256ths of an isolate that lie in none of its loci. A table's row has none.
    pub fn unseen(&self, filter: &Filter) -> u32 {
        unseen(&self.parameters, filter)
    }

    /// The most loci in which a query within `radius` differs from an entry with so much [unseen](Self::unseen).
    ///
    /// In an assembly each change alters two loci, of which one in ten shares its bucket, unless a gap hides it.
    /// So an entry with many gaps is allowed fewer, or it would open to queries that are much further away.
    pub fn differences(&self, radius: u32, unseen: u32) -> usize {
        let differences = match self.rule {
            GateRule::Table { .. } => radius,
            GateRule::Assembly { .. } => {
                (9 * radius * GAUGE.saturating_sub(unseen)).div_ceil(5 * GAUGE) + STRANGERS
            }
        };
        differences as usize
    }

    /// Why a sample with this filter may fail to open entries that are near it, if it may.
    pub fn why_unjudged(&self, filter: &Filter) -> Option<String> {
        let choices = self.choices(filter);
        let (loci, all) = (
            choices.iter().filter(|&&choice| choice != MISSING).count(),
            choices.len(),
        );
        match self.rule {
            GateRule::Table { min_called, .. } => (!self.shape.admits(loci)).then(|| {
                format!(
                    "it calls {loci} of the {all} loci that count, which is under {min_called}%"
                )
            }),
            // What gaps may take is all that a sample may lack. The rest of the allowance is for the entry's own DNA.
            GateRule::Assembly { typical_loci, .. } => {
                let (least, unseen) = (
                    kept_by_gaps(&self.parameters, self.parameters.typical_bases()?),
                    self.unseen(filter),
                );
                if whole_loci(unseen) < least {
                    return Some(format!(
                        "it is in too many pieces, whose ends hide {}% of it",
                        100 * unseen / GAUGE
                    ));
                }
                let has_few =
                    (loci as f64) < least * f64::from(typical_loci) || !self.shape.admits(loci);
                has_few.then(|| format!("it has only {loci} loci, as a short, incomplete or mixed assembly does; a typical entry has {typical_loci}"))
            }
        }
    }

    fn loci(&self, filter: &Filter) -> FilterLoci {
        let layout = self.parameters.layout();
        layout.expect("a gate's parameters have loci").read(filter)
    }
}
