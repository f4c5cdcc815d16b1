//! The values that parameters are made of, before their limits are checked.

use serde::{Deserialize, Serialize};

use super::names::{Names, NamesDigest, Naming};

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

/// Where the loci come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Loci {
    /// They are found in assemblies.
    Anchored,
    /// They are named by an allele table. Each one's bucket is its place among the names in order.
    Table,
    /// Any other word, which the check refuses.
    #[serde(other)]
    Unknown,
}

/// As JSON has them: one flat object, with seven keys and any that its loci need.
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
    /// `None` where a filter holds k-mers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) loci: Option<Loci>,
    /// Only anchored loci have this and the next, and only a table's have the rest.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) typical_bases: Option<u64>,
    /// 1 if assemblies are [tidied](crate::tidy) first. A database from sigdb 0.1.1 has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) tidying: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) locus_count: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) locus_digest: Option<NamesDigest>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) alleles: Option<Naming>,
    #[serde(skip)]
    pub(crate) names: Names,
}

impl Values {
    /// What every preset starts from. A table has no k-mers, and so must keep these values for them.
    pub(crate) const BASE: Self = Self {
        k: 1,
        scaled: 1,
        filter_bits: 0,
        hashes: 1,
        max_bases: None,
        strand: Strand::Canonical,
        ambiguous: Ambiguous::Skip,
        loci: None,
        typical_bases: None,
        tidying: None,
        locus_count: None,
        locus_digest: None,
        alleles: None,
        names: Names(None),
    };
}

/// Values that take the place of a preset's. Each is as in [`crate::Parameters`], and `None` leaves the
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
            ..values
        }
    }
}
