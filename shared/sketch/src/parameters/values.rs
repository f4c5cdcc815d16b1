//! The values that parameters are made of, before their limits are checked.

use serde::{Deserialize, Serialize};

use super::panel::Panel;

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
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Values {
    pub(crate) k: u64,
    pub(crate) scaled: u64,
    pub(crate) filter_bits: u64,
    pub(crate) hashes: u64,
    pub(crate) max_bases: Option<u64>,
    pub(crate) strand: Strand,
    pub(crate) ambiguous: Ambiguous,
    /// `None` where a filter holds k-mers.
    pub(crate) loci: Option<Loci>,
}

impl Values {
    /// A table has no k-mers, so their values are fixed.
    pub(crate) fn for_table(panel: Panel, filter_bits: u64) -> Self {
        Self {
            k: 1,
            scaled: 1,
            filter_bits,
            hashes: 1,
            max_bases: None,
            strand: Strand::Canonical,
            ambiguous: Ambiguous::Skip,
            loci: Some(Loci::Table(panel)),
        }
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
            loci: values.loci,
        }
    }
}
