//! What a querier is told of a database.

use std::fmt;
use std::str::FromStr;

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

impl FromStr for Digest {
    type Err = hex::FromHexError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        hex::FromHex::from_hex(text).map(Self)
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

    /// The share of a tenant that may have only the published columns with these titles, in any case, or else all.
    pub fn shared(&self, titles: Option<&[String]>) -> ColumnShare {
        let own = &self.published;
        let given = titles.map(|texts| {
            let named = texts.iter().flat_map(|text| titles_in(text, own));
            Vec::from_iter(named.filter_map(|title| place_of_title(own, title)))
        });
        let is_given = |place: &usize| given.as_ref().is_none_or(|given| given.contains(place));
        let places = Vec::from_iter((0..self.published.len()).filter(is_given));
        let published = places.iter().map(|&place| self.published[place].clone());
        let public_info = Self {
            published: published.collect(),
            ..self.clone()
        };
        ColumnShare {
            public_info,
            places,
        }
    }
}

/// Where a column's title is among these, in any case.
pub fn place_of_title(titles: &[String], wanted: &str) -> Option<usize> {
    let wanted = wanted.trim().to_lowercase();
    titles
        .iter()
        .position(|title| !title.is_empty() && title.to_lowercase() == wanted)
}

/// The titles that a user's text asks for: itself if it is one of the `known`, and else those between its commas.
pub fn titles_in<'a>(text: &'a str, known: &[String]) -> impl Iterator<Item = &'a str> + use<'a> {
    let is_title = place_of_title(known, text).is_some();
    let titles = text.split(move |c| c == ',' && !is_title).map(str::trim);
    titles.filter(|title| !title.is_empty())
}

/// Those of a database's published columns that one tenant gets.
#[derive(Clone, Debug)]
pub struct ColumnShare {
    /// What that tenant is told, which names no other column.
    pub public_info: PublicInfo,
    places: Vec<usize>,
}

impl ColumnShare {
    /// Its share of an entry's published cells. There are none if all are empty, since a row of empty
    /// cells would show that the entry has others.
    pub fn cells(&self, published: &[String]) -> Vec<String> {
        let cells = self.places.iter().filter_map(|&place| published.get(place));
        match cells.clone().all(String::is_empty) {
            true => Vec::new(),
            false => cells.cloned().collect(),
        }
    }
}
