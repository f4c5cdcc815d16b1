//! The sketch parameters, which both sides must share.

pub(crate) mod layout;
mod loci;
mod names;
pub(crate) mod values;

use std::fmt;

use layout::{MOST_LOCI, SlotLayout, WORD, anchored_slots, least_alleles, table_slots};
pub use names::Naming;
use serde::{Deserialize, Serialize};
use serde_json::Value;
pub use values::{Ambiguous, Overrides, Strand};
use values::{Loci, Values};

/// The settings by which sequences become filters. Two filters can be compared only if they were
/// made with equal parameters.
///
/// A [`Preset`](crate::Preset) makes them. Every value is within its limits, which deserialising checks too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "Values")]
pub struct Parameters(pub(crate) Values);

/// A parameter that is outside its limits, or doesn't go with the others.
#[derive(Debug, thiserror::Error, PartialEq, Eq)]
#[error("{0}")]
pub struct ParameterError(pub String);

pub(crate) fn check_range(
    name: &str,
    value: u64,
    least: u64,
    most: u64,
) -> Result<(), ParameterError> {
    if (least..=most).contains(&value) {
        return Ok(());
    }
    let reason = format!("{name} is {value}, but must be from {least} to {most}");
    Err(ParameterError(reason))
}

/// The first parameter in which a query and a database differ.
#[derive(Debug, thiserror::Error, PartialEq, Eq)]
#[error("{name} is {query} {asker} but {database} in the database")]
pub struct Mismatch {
    name: &'static str,
    asker: &'static str,
    query: String,
    database: String,
}

impl TryFrom<Values> for Parameters {
    type Error = ParameterError;

    fn try_from(values: Values) -> Result<Self, ParameterError> {
        check_range("k", values.k, 1, 255)?;
        check_range("scaled", values.scaled, 1, u32::MAX.into())?;
        check_range("hashes", values.hashes, 1, 16)?;
        if let Some(max_bases) = values.max_bases {
            check_range("max_bases", max_bases, values.k, 1 << 53)?;
        }
        let (least, most) = (least_slots(&values)?, Self::MAX_FILTER_BITS.into());
        check_range("filter_bits", values.filter_bits, least, most)?;
        match (values.loci, values.tidying) {
            (_, None) | (Some(Loci::Anchored), Some(1)) => Ok(Self(values)),
            _ => Err(ParameterError(
                "tidying is for anchored loci, and must be 1".into(),
            )),
        }
    }
}

/// The fewest slots that a filter may have. Fails if the other values don't suit its loci.
fn least_slots(values: &Values) -> Result<u64, ParameterError> {
    let is_plain = (values.hashes, values.max_bases) == (1, None)
        && (values.strand, values.ambiguous) == (Strand::Canonical, Ambiguous::Skip);
    let table = (values.locus_count, values.locus_digest, values.alleles);
    let reason = match (values.loci, values.typical_bases, table) {
        (None, None, (None, None, None)) => return Ok(2),
        (Some(Loci::Anchored), Some(_), (None, None, None)) => {
            if is_plain {
                return Ok(anchored_slots(WORD.into()));
            }
            "with the outbreak preset, only k, scaled and filter_bits can be chosen"
        }
        (Some(Loci::Table), None, (Some(count), Some(_), Some(_))) => {
            check_range("the number of loci", count.into(), 1, MOST_LOCI.into())?;
            if is_plain && (values.k, values.scaled) == (Values::BASE.k, Values::BASE.scaled) {
                return Ok(table_slots(count, least_alleles(count)));
            }
            "allele tables have no k-mers, so only filter_bits can be chosen"
        }
        _ => {
            "loci must be anchored, with typical_bases, or table, with locus_count, locus_digest and alleles"
        }
    };
    Err(ParameterError(reason.into()))
}

impl Parameters {
    /// The most slots in a filter. Its query takes 512 MiB under a 2048-bit key.
    pub const MAX_FILTER_BITS: u32 = layout::MOST_SLOTS;

    /// The names that all parameters have in JSON.
    pub const NAMES: &[&str] = &[
        "k",
        "scaled",
        "filter_bits",
        "hashes",
        "max_bases",
        "strand",
        "ambiguous",
    ];

    /// The names that the parameters for [loci](Self::has_loci) may have besides.
    pub const NAMES_FOR_LOCI: &[&str] = &[
        "loci",
        "typical_bases",
        "tidying",
        "locus_count",
        "locus_digest",
        "alleles",
    ];

    /// The number of bases in a k-mer, from 1 to 255.
    pub fn k(&self) -> usize {
        self.0.k as usize
    }

    /// The rate of sampling: about one k-mer in this many is kept, chosen by its hash. 1 keeps all.
    pub fn scaled(&self) -> u64 {
        self.0.scaled
    }

    /// The number of slots in a filter, from 2 to [`Self::MAX_FILTER_BITS`].
    pub fn filter_bits(&self) -> u32 {
        self.0.filter_bits as u32
    }

    /// How many slots each kept k-mer sets, from 1 to 16.
    pub fn hashes(&self) -> u32 {
        self.0.hashes as u32
    }

    /// Only this many bases at the start of an entry or a query are used. `None` uses them all.
    pub fn max_bases(&self) -> Option<u64> {
        self.0.max_bases
    }

    /// Which strand's k-mers are hashed.
    pub fn strand(&self) -> Strand {
        self.0.strand
    }

    /// What becomes of a k-mer with a letter other than ACGT.
    pub fn ambiguous(&self) -> Ambiguous {
        self.0.ambiguous
    }

    /// With fewer hashes than this from a sample of its k-mers, a sequence's scores are mostly noise.
    pub const FEW_HASHES: u32 = 100;

    /// The number of hashes in a filter of this magnitude, if sampling has left [too few](Self::FEW_HASHES).
    pub fn few_hashes(&self, magnitude: u32) -> Option<u32> {
        Some(magnitude.div_ceil(self.hashes()))
            .filter(|&hashes| hashes < Self::FEW_HASHES && self.scaled() > 1)
    }

    /// Where a filter has what, if it holds loci.
    pub(crate) fn layout(&self) -> Option<SlotLayout> {
        SlotLayout::of(&self.0)
    }

    /// These parameters, with the values that `overrides` sets in place of their own.
    ///
    /// Fails if a value is then outside its limits.
    pub fn with(&self, overrides: &Overrides) -> Result<Self, ParameterError> {
        overrides.over(self.0).try_into()
    }

    /// Checks that a query with these parameters can be compared with a database.
    ///
    /// Fails if any parameter differs, and names the first.
    pub fn check_against(&self, database: &Self) -> Result<(), Mismatch> {
        self.mismatch("for the query", database)
    }

    /// As [`Self::check_against`], but the error says that these parameters came from command-line
    /// flags, not from a query.
    pub fn check_same(&self, database: &Self) -> Result<(), Mismatch> {
        self.mismatch("by the flags", database)
    }

    fn mismatch(&self, asker: &'static str, database: &Self) -> Result<(), Mismatch> {
        let (ours, theirs) = (self.named(), database.named());
        let value = |named: &[(&str, String)], wanted: &str| {
            let found = named.iter().find(|(name, _)| *name == wanted);
            found.map_or("none".into(), |(_, value)| value.clone())
        };
        // The kind of filter explains any other difference, so it goes first.
        for &name in [&["loci"], Self::NAMES, Self::NAMES_FOR_LOCI]
            .into_iter()
            .flatten()
        {
            let (query, database) = (value(&ours, name), value(&theirs, name));
            if query != database {
                return Err(Mismatch {
                    name,
                    asker,
                    query,
                    database,
                });
            }
        }
        Ok(())
    }

    /// Each parameter's name, and its value as a flag would give it. For allele tables, those about
    /// k-mers are left out.
    pub fn named(&self) -> Vec<(&'static str, String)> {
        let json = serde_json::to_value(self).expect("they are numbers and words");
        let named = |&name: &&'static str| match json.get(name)? {
            Value::Null => Some((name, "all".into())),
            Value::String(word) => Some((name, word.clone())),
            number => Some((name, number.to_string())),
        };
        let of_kmers = match self.allele_naming() {
            Some(_) => &["filter_bits"],
            None => Self::NAMES,
        };
        let names = of_kmers.iter().chain(Self::NAMES_FOR_LOCI);
        names.filter_map(named).collect()
    }
}

impl fmt::Display for Parameters {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let named = self
            .named()
            .into_iter()
            .map(|(name, value)| format!("{name} {value}"));
        f.write_str(&Vec::from_iter(named).join(", "))
    }
}
