//! The loci that a database of allele tables compares, which are known by their names.

use std::fmt;
use std::hash::{Hash, Hasher};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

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
    pub(super) names: Names,
}

/// The names, where they are at hand: queries and results carry only their digest. So that
/// stands for them when panels are compared.
#[derive(Clone, Copy)]
pub(super) struct Names(pub(super) Option<&'static [String]>);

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
    /// The most for which the largest filter has 128 slots for the alleles of each.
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

pub(super) fn digest(names: &[String]) -> [u8; 16] {
    let add = |hash: Sha256, name: &String| hash.chain_update(name).chain_update("\n");
    let digest = names.iter().fold(Sha256::new(), add).finalize();
    std::array::from_fn(|at| digest[at])
}
