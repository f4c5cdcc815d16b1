//! The sketch parameters, which both sides must share.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Which strand's k-mers are hashed.
///
/// DNA has two strands, and a file may give either. One is the reverse complement of the other:
/// reversed, with A and T swapped and C and G swapped, so that `GATT` becomes `AATC`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Strand {
    /// Whichever of a k-mer and its reverse complement comes first in the alphabet, so that both
    /// strands give the same filter.
    Canonical,
    /// The k-mer as it is written, so that a sequence doesn't match its own other strand.
    Forward,
}

/// What becomes of a k-mer with a letter other than ACGT, such as N for a base that wasn't read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Ambiguous {
    /// It is left out, and counted.
    Skip,
    /// It is hashed as it stands.
    Keep,
}

/// The settings by which sequences become filters. Two filters can be compared only if they were
/// made with equal parameters.
///
/// A [`Preset`](crate::Preset) makes them. Every value is within its limits, which deserialising checks too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "Values", into = "Values")]
pub struct Parameters(Values);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Values {
    pub(crate) k: u64,
    pub(crate) scaled: u64,
    pub(crate) filter_bits: u64,
    pub(crate) hashes: u64,
    // Null is a value here, so the key may not be left out.
    #[serde(deserialize_with = "Option::deserialize")]
    pub(crate) max_bases: Option<u64>,
    pub(crate) strand: Strand,
    pub(crate) ambiguous: Ambiguous,
}

/// A parameter outside its limits.
#[derive(Debug, thiserror::Error, PartialEq, Eq)]
#[error("{name} is {value}, but must be from {least} to {most}")]
pub struct ParameterError {
    name: &'static str,
    value: u64,
    least: u64,
    most: u64,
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
        for (name, value, least, most) in [
            ("k", values.k, 1, 255),
            ("scaled", values.scaled, 1, u32::MAX.into()),
            ("hashes", values.hashes, 1, 16),
            (
                "max_bases",
                values.max_bases.unwrap_or(values.k),
                values.k,
                1 << 53,
            ),
            (
                "filter_bits",
                values.filter_bits,
                2,
                Self::MAX_FILTER_BITS.into(),
            ),
        ] {
            if !(least..=most).contains(&value) {
                return Err(ParameterError {
                    name,
                    value,
                    least,
                    most,
                });
            }
        }
        Ok(Self(values))
    }
}

impl From<Parameters> for Values {
    fn from(parameters: Parameters) -> Self {
        parameters.0
    }
}

impl Parameters {
    /// The most slots in a filter. Its query takes 512 MiB under a 2048-bit key.
    pub const MAX_FILTER_BITS: u32 = 1 << 20;

    /// The parameters' names, as JSON has them.
    pub const NAMES: &[&str] = &[
        "k",
        "scaled",
        "filter_bits",
        "hashes",
        "max_bases",
        "strand",
        "ambiguous",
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
        let mut pairs = self.named().into_iter().zip(database.named());
        match pairs.find(|(ours, theirs)| ours != theirs) {
            Some(((name, query), (_, database))) => Err(Mismatch {
                name,
                asker,
                query,
                database,
            }),
            None => Ok(()),
        }
    }

    /// Each parameter's name, and its value as a flag would give it.
    pub fn named(&self) -> Vec<(&'static str, String)> {
        let Values {
            k,
            scaled,
            filter_bits,
            hashes,
            max_bases,
            strand,
            ambiguous,
        } = self.0;
        let values = [
            k.to_string(),
            scaled.to_string(),
            filter_bits.to_string(),
            hashes.to_string(),
            max_bases.map_or("all".into(), |bases| bases.to_string()),
            format!("{strand:?}").to_lowercase(),
            format!("{ambiguous:?}").to_lowercase(),
        ];
        Self::NAMES.iter().copied().zip(values).collect()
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

/// Values that take the place of a preset's. Each is as in [`Parameters`], and `None` leaves the
/// preset's value. So `max_bases: Some(None)` means that all bases are used.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Overrides {
    pub k: Option<u64>,
    pub scaled: Option<u64>,
    pub filter_bits: Option<u64>,
    pub hashes: Option<u64>,
    pub max_bases: Option<Option<u64>>,
    pub strand: Option<Strand>,
    pub ambiguous: Option<Ambiguous>,
}

impl Overrides {
    pub(crate) fn over(&self, values: Values) -> Values {
        Values {
            k: self.k.unwrap_or(values.k),
            scaled: self.scaled.unwrap_or(values.scaled),
            filter_bits: self.filter_bits.unwrap_or(values.filter_bits),
            hashes: self.hashes.unwrap_or(values.hashes),
            max_bases: self.max_bases.unwrap_or(values.max_bases),
            strand: self.strand.unwrap_or(values.strand),
            ambiguous: self.ambiguous.unwrap_or(values.ambiguous),
        }
    }
}
