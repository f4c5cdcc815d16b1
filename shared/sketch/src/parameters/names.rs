//! What an allele table calls its loci, and how it writes their alleles.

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

impl From<Naming> for String {
    fn from(naming: Naming) -> Self {
        match naming {
            Naming::Numbered => "numbered".into(),
            Naming::Decimal => "hashed-decimal".into(),
            Naming::Hex(digits) => format!("hashed-hex{digits}"),
        }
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
            .find(|&naming| String::from(naming) == word)
            .ok_or_else(|| format!("this sigdb knows no alleles {word:?}"))
    }
}

/// The start of the SHA-256 of the loci's names in order, each followed by a newline.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct NamesDigest(#[serde(with = "hex")] pub(super) [u8; 16]);

impl NamesDigest {
    pub(super) fn of(names: &[String]) -> Self {
        let add = |hash: Sha256, name: &String| hash.chain_update(name).chain_update("\n");
        let digest = names.iter().fold(Sha256::new(), add).finalize();
        Self(std::array::from_fn(|at| digest[at]))
    }
}

/// The names, where they are at hand: queries and results carry only their digest. So that
/// stands for them when parameters are compared.
#[derive(Clone, Copy, Default)]
pub(crate) struct Names(pub(super) Option<&'static [String]>);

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
