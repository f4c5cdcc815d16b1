//! The loci that a database of allele tables compares, which are known by their names.

use std::collections::BTreeMap;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::{Mutex, PoisonError};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::{LEAST_TABLE_ALLELES, Loci, table_slots};
use crate::parameters::Values;
use crate::{Ambiguous, ParameterError, Parameters, Strand};

/// A, unless the filter would then have over [`USUAL_SLOTS`].
const USUAL_ALLELES: u32 = 256;
const USUAL_SLOTS: u32 = 1 << 19;
const LONGEST_NAME: usize = 100;

/// How a table writes its alleles. One allele written in two ways would count as a difference.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum Naming {
    /// Numbers from a nomenclature, which counts each locus's alleles from 1.
    Numbered,
    /// Hashes of their sequences in decimal, as CRC-32s are written.
    Decimal,
    /// Hashes of their sequences in so many hexadecimal digits.
    Hex(u8),
}

impl Naming {
    /// Why alleles that are written in this way can't be compared with `others`, written in `theirs`.
    pub fn clash_with(self, others: &str, theirs: Self) -> String {
        let [ours, theirs] = [self, theirs].map(|naming| match naming {
            Self::Numbered => "numbered".into(),
            Self::Decimal => "hashed to decimal numbers (as by CRC-32)".into(),
            Self::Hex(digits) => format!("hashed to {digits} hexadecimal digits"),
        });
        format!(
            "its alleles are {ours}, and {others} are {theirs}, so they can't be compared; write both in the same way"
        )
    }
}

impl fmt::Display for Naming {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Numbered => f.write_str("numbered"),
            Self::Decimal => f.write_str("hashed-decimal"),
            Self::Hex(digits) => write!(f, "hashed-hex{digits}"),
        }
    }
}

impl From<Naming> for String {
    fn from(naming: Naming) -> Self {
        naming.to_string()
    }
}

impl TryFrom<String> for Naming {
    type Error = String;

    fn try_from(word: String) -> Result<Self, String> {
        let digits = word
            .strip_prefix("hashed-hex")
            .and_then(|digits| digits.parse().ok());
        let mut known = [Self::Numbered, Self::Decimal]
            .into_iter()
            .chain(digits.map(Self::Hex));
        known
            .find(|naming| naming.to_string() == word)
            .ok_or_else(|| format!("this sigdb knows no alleles {word:?}"))
    }
}

/// A set of named loci. Each one's bucket is its place among the names in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Panel {
    pub(crate) count: u32,
    /// The start of the SHA-256 of the names in order, each followed by a newline.
    pub(crate) digest: [u8; 16],
    pub(crate) naming: Naming,
    names: Names,
}

/// The names, where they are at hand: queries and results carry only their digest. So that
/// stands for them when panels are compared.
#[derive(Clone, Copy)]
struct Names(Option<&'static [String]>);

impl PartialEq for Names {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Names {}

impl Hash for Names {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

impl fmt::Debug for Names {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

impl Panel {
    /// The most for which the largest filter has [`LEAST_TABLE_ALLELES`] slots each.
    pub(crate) const MOST_LOCI: u32 = 8_128;

    pub(crate) fn unnamed(count: u32, digest: [u8; 16], naming: Naming) -> Self {
        Self {
            count,
            digest,
            naming,
            names: Names(None),
        }
    }
}

fn digest(names: &[String]) -> [u8; 16] {
    let add = |hash: Sha256, name: &String| hash.chain_update(name).chain_update("\n");
    let digest = names.iter().fold(Sha256::new(), add).finalize();
    std::array::from_fn(|at| digest[at])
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

impl Parameters {
    /// The parameters for tables with these loci, which are sorted and distinct.
    ///
    /// Fails if there are none, or more than fit a filter.
    pub fn for_tables(names: &[String], naming: Naming) -> Result<Self, ParameterError> {
        let count = names.len() as u32;
        if count > Panel::MOST_LOCI {
            return Err(ParameterError(format!(
                "there are {count} loci, and at most {} fit a filter; keep the columns of the core genome (cgMLST)",
                Panel::MOST_LOCI
            )));
        }
        let alleles = (USUAL_SLOTS / count.max(1) - 2).clamp(LEAST_TABLE_ALLELES, USUAL_ALLELES);
        let panel = Panel::unnamed(count, digest(names), naming);
        Self::try_from(Values::for_table(panel, table_slots(count, alleles)))?
            .with_locus_names(names)
    }

    /// Whether a locus may be called this. A name is one word, which any terminal shows as it is.
    pub fn is_locus_name(name: &str) -> bool {
        let plain = |c: char| c.is_ascii_graphic() || c.is_alphanumeric();
        (1..=LONGEST_NAME).contains(&name.len()) && name.chars().all(plain)
    }

    /// How alleles are written, if these parameters are for allele tables.
    pub fn allele_naming(&self) -> Option<Naming> {
        self.panel().map(|panel| panel.naming)
    }

    pub(crate) fn panel(&self) -> Option<Panel> {
        match self.0.loci? {
            Loci::Table(panel) => Some(panel),
            Loci::Anchored { .. } => None,
        }
    }

    /// For allele tables, the loci's names in order, without which no query can be made.
    ///
    /// A database and what its owner publishes have them. They are not serialised with the
    /// parameters, so a query and a result don't.
    pub fn locus_names(&self) -> Option<&'static [String]> {
        self.panel()?.names.0
    }

    /// These parameters with their [`Self::locus_names`], of which there are none unless they are
    /// for allele tables. One copy of each set of names is kept until the process ends, which is
    /// what lets parameters be `Copy`.
    ///
    /// Fails if these are not the names that the parameters were made with.
    pub fn with_locus_names(self, names: &[String]) -> Result<Self, ParameterError> {
        static KEPT: Mutex<BTreeMap<[u8; 16], &[String]>> = Mutex::new(BTreeMap::new());

        let are_of = |panel: &Panel| {
            (panel.count as usize, panel.digest) == (names.len(), digest(names))
                && names.is_sorted_by(|a, b| a < b)
                && names.iter().all(|name| Self::is_locus_name(name))
        };
        let Some(mut panel) = self.panel().filter(are_of) else {
            let wrong = || ParameterError("locus_names is missing, cut short or altered".into());
            return (self.panel().is_none() && names.is_empty())
                .then_some(self)
                .ok_or_else(wrong);
        };
        let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
        let names = kept
            .entry(panel.digest)
            .or_insert_with(|| names.to_vec().leak());
        panel.names = Names(Some(names));
        Ok(Self(Values::for_table(panel, self.0.filter_bits)))
    }
}
