//! The parameters as JSON has them: one flat object, with seven keys and any that its loci need.

use serde::{Deserialize, Serialize};

use super::panel::{Naming, Panel};
use super::values::{Ambiguous, Loci, Strand, Values};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Stored {
    k: u64,
    scaled: u64,
    filter_bits: u64,
    hashes: u64,
    // Null is a value here, so the key may not be left out.
    #[serde(deserialize_with = "Option::deserialize")]
    max_bases: Option<u64>,
    strand: Strand,
    ambiguous: Ambiguous,
    #[serde(skip_serializing_if = "Option::is_none")]
    loci: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    typical_bases: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    locus_count: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    locus_digest: Option<HexDigest>,
    #[serde(skip_serializing_if = "Option::is_none")]
    alleles: Option<Naming>,
}

#[derive(Serialize, Deserialize)]
struct HexDigest(#[serde(with = "hex")] [u8; 16]);

impl Stored {
    pub(super) fn of(values: Values) -> Self {
        let (typical_bases, panel) = match values.loci {
            None => (None, None),
            Some(Loci::Anchored { typical_bases }) => (Some(typical_bases), None),
            Some(Loci::Table(panel)) => (None, Some(panel)),
        };
        Self {
            k: values.k,
            scaled: values.scaled,
            filter_bits: values.filter_bits,
            hashes: values.hashes,
            max_bases: values.max_bases,
            strand: values.strand,
            ambiguous: values.ambiguous,
            loci: values.loci.map(|loci| loci.name().into()),
            typical_bases,
            locus_count: panel.map(|panel| panel.count),
            locus_digest: panel.map(|panel| HexDigest(panel.digest)),
            alleles: panel.map(|panel| panel.naming),
        }
    }

    /// There are none if the keys about loci don't go together.
    pub(super) fn values(self) -> Option<Values> {
        let panel = (self.locus_count, self.locus_digest, self.alleles);
        let loci = match (self.loci.as_deref(), self.typical_bases, panel) {
            (None, None, (None, None, None)) => None,
            (Some("anchored"), Some(typical_bases), (None, None, None)) => {
                Some(Loci::Anchored { typical_bases })
            }
            (Some("table"), None, (Some(count), Some(HexDigest(digest)), Some(naming))) => {
                Some(Loci::Table(Panel::unnamed(count, digest, naming)))
            }
            _ => return None,
        };
        Some(Values {
            k: self.k,
            scaled: self.scaled,
            filter_bits: self.filter_bits,
            hashes: self.hashes,
            max_bases: self.max_bases,
            strand: self.strand,
            ambiguous: self.ambiguous,
            loci,
        })
    }
}
