//! The schemes by name, and what anyone may know of a key.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::KeyError;

/// A method of encryption under which the owner can add up numbers that it can't read. All give the
/// same scores. A [`Key`](crate::Key) belongs to one, and every query and result names its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", rename_all = "lowercase")]
#[non_exhaustive]
pub enum Scheme {
    /// The default, which rests on the difficulty of factoring a large number. Each slot of a query
    /// is encrypted on its own, so queries are large.
    #[default]
    Paillier,
    /// Named after Brakerski, Fan and Vercauteren. It is faster, with a smaller query and a larger
    /// result, and no quantum computer is known to break it. It protects the database less, so a
    /// server answers it only if the owner allows that.
    Bfv,
    /// Named after the problem that it rests on, learning with errors, which no quantum computer is
    /// known to solve. It is by far the fastest, with the smallest result. It protects the database
    /// less than Paillier, and short entries most of all, so a server answers it only if the owner
    /// allows that.
    Lwe,
}

impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Paillier => "paillier",
            Self::Bfv => "bfv",
            Self::Lwe => "lwe",
        })
    }
}

impl FromStr for Scheme {
    type Err = KeyError;

    fn from_str(name: &str) -> Result<Self, KeyError> {
        match name {
            "paillier" => Ok(Self::Paillier),
            "bfv" => Ok(Self::Bfv),
            "lwe" => Ok(Self::Lwe),
            "threshold" => Err(KeyError::Threshold),
            _ => Err(KeyError::UnknownScheme(name.to_owned())),
        }
    }
}

impl TryFrom<String> for Scheme {
    type Error = KeyError;

    fn try_from(name: String) -> Result<Self, KeyError> {
        name.parse()
    }
}

/// What a search is under: a [`Scheme`], or `threshold`, which has no keys of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum SearchScheme {
    /// One that gives every entry's score.
    Exact(Scheme),
    /// For outbreaks: only the entries within a radius of the sample open.
    Threshold,
}

impl FromStr for SearchScheme {
    type Err = KeyError;

    fn from_str(name: &str) -> Result<Self, KeyError> {
        match name {
            "threshold" => Ok(Self::Threshold),
            name => name.parse().map(Self::Exact),
        }
    }
}

impl TryFrom<String> for SearchScheme {
    type Error = KeyError;

    fn try_from(name: String) -> Result<Self, KeyError> {
        name.parse()
    }
}

impl From<SearchScheme> for String {
    fn from(scheme: SearchScheme) -> Self {
        scheme.to_string()
    }
}

impl fmt::Display for SearchScheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exact(scheme) => scheme.fmt(f),
            Self::Threshold => f.write_str("threshold"),
        }
    }
}

/// A description of a key that holds no secret, so it is safe to show or log.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct KeyInfo {
    /// The method of encryption that the key is for.
    pub scheme: Scheme,
    /// The bits in its modulus, the number that its arithmetic is done modulo. Under Paillier this
    /// is the key's size, and otherwise it is fixed. It doesn't compare strength across schemes.
    pub key_bits: u32,
    /// Sixteen hexadecimal digits by which people tell keys apart. Only under Paillier has a query
    /// or a result one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub key_fingerprint: Option<String>,
}

impl fmt::Display for KeyInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.key_fingerprint {
            Some(fingerprint) => write!(f, "the {} key {fingerprint}", self.scheme),
            None => write!(f, "a {} key", self.scheme),
        }
    }
}
