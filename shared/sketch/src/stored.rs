//! The parameters as JSON has them: one flat object, whose keys depend on the kind of filter.

use serde::{Deserialize, Deserializer, Serialize};

use crate::loci::{Loci, Naming, Panel};
use crate::parameters::Values;
use crate::{Ambiguous, ParameterError, Parameters, Strand};

#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Stored {
    #[serde(skip_serializing_if = "Option::is_none")]
    k: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    scaled: Option<u64>,
    filter_bits: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    hashes: Option<u64>,
    #[serde(
        skip_serializing_if = "Option::is_none",
        deserialize_with = "null_is_a_value"
    )]
    max_bases: Option<Option<u64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    strand: Option<Strand>,
    #[serde(skip_serializing_if = "Option::is_none")]
    ambiguous: Option<Ambiguous>,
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

#[derive(PartialEq, Serialize, Deserialize)]
struct Digest(#[serde(with = "hex")] [u8; 16]);

fn null_is_a_value<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Option<u64>>, D::Error> {
    Option::deserialize(from).map(Some)
}

impl From<Parameters> for Stored {
    fn from(Parameters(values): Parameters) -> Self {
        let common = Self {
            filter_bits: Some(values.filter_bits),
            loci: values.loci.map(|loci| loci.name().into()),
            ..Self::default()
        };
        match values.loci {
            Some(Loci::Table(panel)) => Self {
                locus_count: Some(panel.count),
                locus_digest: Some(Digest(panel.digest)),
                alleles: Some(panel.naming),
                ..common
            },
            _ => Self {
                k: Some(values.k),
                scaled: Some(values.scaled),
                hashes: Some(values.hashes),
                max_bases: Some(values.max_bases),
                strand: Some(values.strand),
                ambiguous: Some(values.ambiguous),
                typical_bases: Parameters(values).typical_bases(),
                ..common
            },
        }
    }
}

impl TryFrom<Stored> for Parameters {
    type Error = ParameterError;

    fn try_from(mut stored: Stored) -> Result<Self, ParameterError> {
        macro_rules! take {
            ($key:ident) => {
                stored.$key.take().ok_or_else(|| {
                    ParameterError(format!("missing field `{}`", stringify!($key)))
                })?
            };
        }
        let loci = match stored.loci.take().as_deref() {
            None => None,
            Some("anchored") => Some(Loci::Anchored {
                typical_bases: take!(typical_bases),
            }),
            Some("table") => Some(Loci::Table(Panel::unnamed(
                take!(locus_count),
                take!(locus_digest).0,
                take!(alleles),
            ))),
            Some(other) => {
                return Err(ParameterError(format!(
                    "this sigdb knows no loci {other:?}"
                )));
            }
        };
        let values = match loci {
            Some(Loci::Table(panel)) => Values::for_table(panel, take!(filter_bits)),
            _ => Values {
                k: take!(k),
                scaled: take!(scaled),
                filter_bits: take!(filter_bits),
                hashes: take!(hashes),
                max_bases: take!(max_bases),
                strand: take!(strand),
                ambiguous: take!(ambiguous),
                loci,
            },
        };
        match stored == Stored::default() {
            true => values.try_into(),
            false => Err(ParameterError(
                "they mix the keys of different kinds of database".into(),
            )),
        }
    }
}
