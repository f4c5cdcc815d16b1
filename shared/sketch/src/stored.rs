//! The parameters as JSON has them: one flat object, with seven keys and any that its loci need.

use serde::{Deserialize, Serialize};

use crate::loci::{Loci, Naming, Panel};
use crate::parameters::Values;
use crate::{Ambiguous, ParameterError, Parameters, Strand};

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
    locus_digest: Option<Digest>,
    #[serde(skip_serializing_if = "Option::is_none")]
    alleles: Option<Naming>,
}

#[derive(Serialize, Deserialize)]
struct Digest(#[serde(with = "hex")] [u8; 16]);

impl From<Parameters> for Stored {
    fn from(parameters: Parameters) -> Self {
        let (values, panel) = (parameters.0, parameters.panel());
        Self {
            k: values.k,
            scaled: values.scaled,
            filter_bits: values.filter_bits,
            hashes: values.hashes,
            max_bases: values.max_bases,
            strand: values.strand,
            ambiguous: values.ambiguous,
            loci: values.loci.map(|loci| loci.name().into()),
            typical_bases: parameters.typical_bases(),
            locus_count: panel.map(|panel| panel.count),
            locus_digest: panel.map(|panel| Digest(panel.digest)),
            alleles: panel.map(|panel| panel.naming),
        }
    }
}

impl TryFrom<Stored> for Parameters {
    type Error = ParameterError;

    fn try_from(stored: Stored) -> Result<Self, ParameterError> {
        let panel = (stored.locus_count, stored.locus_digest, stored.alleles);
        let loci = match (stored.loci.as_deref(), stored.typical_bases, panel) {
            (None, None, (None, None, None)) => None,
            (Some("anchored"), Some(typical_bases), (None, None, None)) => Some(Loci::Anchored { typical_bases }),
            (Some("table"), None, (Some(count), Some(Digest(digest)), Some(naming))) => Some(Loci::Table(Panel::unnamed(count, digest, naming))),
            _ => return Err(ParameterError(
                "loci must be anchored, with typical_bases, or table, with locus_count, locus_digest and alleles".into(),
            )),
        };
        Self::try_from(Values {
            k: stored.k,
            scaled: stored.scaled,
            filter_bits: stored.filter_bits,
            hashes: stored.hashes,
            max_bases: stored.max_bases,
            strand: stored.strand,
            ambiguous: stored.ambiguous,
            loci,
        })
    }
}
