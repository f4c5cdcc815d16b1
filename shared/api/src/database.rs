//! What a querier is told of a database.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The SHA-256 of one of a database's files, which is also that file's name. The digest of a
/// manifest identifies a version of the database.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Digest(#[serde(with = "hex")] pub [u8; 32]);

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&hex::encode(self.0))
    }
}

impl fmt::Debug for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// What a querier sees of an entry's identity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Labels {
    /// Its *handle*, a stand-in that only the owner can turn back into a name.
    Opaque,
    /// Its name, so every querier learns the names of all entries.
    Names,
}

/// What every querier is told of a database, in its owner's words.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct PublicInfo {
    /// What the database holds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    /// Whom to ask about a match, and how.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub contact: Option<String>,
    /// The titles of the columns of metadata that come with each entry's score.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub published: Vec<String>,
}

impl PublicInfo {
    /// The most columns that may be published.
    pub const MOST_PUBLISHED: usize = 100;
}
