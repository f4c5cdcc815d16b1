//! The querier's key, whatever its scheme.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use crate::KeyError;
use crate::scheme::{self, SecretKey};

/// An encryption scheme. Every query and result names its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
#[non_exhaustive]
pub enum Scheme {
    /// Paillier, with g = n + 1.
    #[default]
    Paillier,
    /// BFV, on lattices: a smaller query and a larger result.
    Bfv,
}

impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Paillier => "paillier",
            Self::Bfv => "bfv",
        })
    }
}

impl FromStr for Scheme {
    type Err = KeyError;

    fn from_str(name: &str) -> Result<Self, KeyError> {
        match name {
            "paillier" => Ok(Self::Paillier),
            "bfv" => Ok(Self::Bfv),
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

impl From<Scheme> for String {
    fn from(scheme: Scheme) -> Self {
        scheme.to_string()
    }
}

/// What anyone may know of a key.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct KeyInfo {
    /// Its scheme.
    pub scheme: Scheme,
    /// The bits in its modulus.
    pub key_bits: u32,
    /// Sixteen hexadecimal digits by which people tell keys apart. A BFV query or result has none.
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

/// A private key. It is all the state that decrypting needs.
#[derive(Debug)]
pub struct Key(pub(crate) Box<dyn SecretKey>);

impl Key {
    /// A fresh key, of the scheme's default size unless `bits` gives one.
    pub fn generate(scheme: Scheme, bits: Option<u32>) -> Result<Self, KeyError> {
        scheme::generate(scheme, bits).map(Self)
    }

    /// Reads a key file's text.
    pub fn from_json(text: &str) -> Result<Self, KeyError> {
        scheme::from_json(text).map(Self)
    }

    /// A key file's text.
    pub fn to_json(&self) -> Zeroizing<String> {
        self.0.to_json()
    }

    /// What anyone may know of this key.
    pub fn info(&self) -> KeyInfo {
        self.0.info()
    }

    /// False for an imported key whose primes rule out the fast way to encrypt.
    pub fn encrypts_fast(&self) -> bool {
        self.0.encrypts_fast()
    }
}
