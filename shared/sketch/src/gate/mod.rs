//! The *gate*: what the scheme `threshold` goes by, when it decides which entries open.
//!
//! It sees a filter's loci, each with one of a few alleles. Two alleles that it takes for one can let an
//! entry open that is just too far, and never keep a near one shut. Distances come from the records.

mod rule;

pub use rule::{GateRule, LociCensus, whole_loci};
use rule::{kept_by_poorest, magnitudes, most_missing, unseen};
use sigdb_threshold::{MISSING, Shape};

use crate::parameters::layout::{FilterLoci, GAUGE};
use crate::{Filter, Flaw, ParameterError, Parameters, Standard};

/// The differences that two assemblies are allowed for loci of their own that meet in a bucket.
const STRANGERS: u32 = 10;

impl Parameters {
    /// The distance within which an entry matches, unless another is chosen: [10](Gate::USUAL_RADIUS), but at most
    /// a tenth of a table's loci. Of the seven loci of classic typing, all must agree.
    pub fn usual_radius(&self) -> u32 {
        (self.locus_count().unwrap_or(u32::MAX) / 10).min(Gate::USUAL_RADIUS)
    }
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
    /// The radius unless another is chosen. Isolates within it are commonly taken to belong to one outbreak.
    pub const USUAL_RADIUS: u32 = 10;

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

    /// The parameters that it goes with.
    pub fn parameters(&self) -> &Parameters {
        &self.parameters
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
        unseen(magnitudes(&self.parameters, filter))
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

    /// How many of its `loci` a query may lack, and still open an entry with those. For a table that counts the loci
    /// that it lacked before. For an assembly it is half of the limit, at which it nearly always opens.
    pub fn may_omit(&self, loci: usize) -> usize {
        match self.rule {
            GateRule::Table { min_called, .. } => (loci
                + most_missing(self.shape.buckets(), min_called))
            .saturating_sub(self.shape.buckets()),
            GateRule::Assembly { most_lacking, .. } => loci * most_lacking as usize / 2_000,
        }
    }

    /// Whether an entry that can open would, to a query that has a permit, with so many [`differences`](Self::differences) allowed.
    /// It works in the clear, and takes an assembly's marks to be as they are on average.
    pub fn would_open(&self, query: &[u8], entry: &[u8], differences: usize) -> bool {
        let count = |(query, entry): (&[u8], &[u8]), counts: fn(u8, u8) -> bool| {
            let pairs = query.iter().zip(entry);
            pairs
                .map(|(&own, &other)| u32::from(other != MISSING && counts(own, other)))
                .sum::<u32>() as usize
        };
        let mut so_far = 0;
        let is_near = query.chunks(128).zip(entry.chunks(128)).all(|part| {
            so_far += count(part, |own, other| own != MISSING && own != other);
            so_far <= differences
        });
        match self.rule {
            GateRule::Assembly { most_lacking, .. } if is_near => {
                1_000 * count((query, entry), |own, _| own == MISSING)
                    <= most_lacking as usize * count((query, entry), |_, _| true)
            }
            _ => is_near,
        }
    }

    /// What its database expects of an isolate, under every scheme.
    pub fn standard(&self) -> Standard {
        match self.rule {
            GateRule::Table {
                min_called,
                ref core,
            } => Standard::Table {
                loci: self.shape.buckets() as u32,
                is_core: core.is_some(),
                min_called,
            },
            GateRule::Assembly { typical_loci, .. } => Standard::Assembly { typical_loci },
        }
    }

    /// How an isolate with this filter falls short of that, if it does.
    pub fn flaw(&self, filter: &Filter) -> Option<Flaw> {
        let is_called = |&&locus: &&u32| filter.is_set(locus);
        self.standard().flaw(match &self.rule {
            GateRule::Table {
                core: Some(core), ..
            } => core.iter().filter(is_called).count() as u32,
            _ => whole_loci(magnitudes(&self.parameters, filter)),
        })
    }

    /// Why a sample with this filter may fail to open entries that are near it, if it may.
    pub fn why_unjudged(&self, filter: &Filter) -> Option<String> {
        if let Some(flaw) = self.flaw(filter) {
            return Some(format!("it {flaw}"));
        }
        let choices = self.choices(filter);
        let loci = choices.iter().filter(|&&choice| choice != MISSING).count();
        match self.rule {
            GateRule::Table { min_called, .. } => (!self.shape.admits(loci)).then(|| {
                format!("it has so many new alleles that only {loci} of its {} loci can be looked up, which is under {min_called}%", choices.len())
            }),
            // What gaps may take is all that a sample may lack. The rest of the allowance is for the entry's own DNA.
            GateRule::Assembly { typical_loci, .. } => {
                let least = kept_by_poorest(&self.parameters, self.parameters.typical_bases()?);
                let has_few =
                    (loci as f64) < least * f64::from(typical_loci) || !self.shape.admits(loci);
                has_few.then(|| format!(
                    "it has only {loci} loci, and the ends of its contigs hide {}% of it; a typical entry has {typical_loci}",
                    100 * self.unseen(filter) / GAUGE
                ))
            }
        }
    }

    fn loci(&self, filter: &Filter) -> FilterLoci {
        let layout = self.parameters.layout();
        layout.expect("a gate's parameters have loci").read(filter)
    }
}
