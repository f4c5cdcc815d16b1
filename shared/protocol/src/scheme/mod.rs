//! All that the protocol needs of an encryption scheme. Nothing outside this module tells them apart.
//!
//! A scheme does one thing: the querier encrypts a list of bits, and the owner, without the key,
//! turns them into encrypted counts of how many of those bits are also set in each entry's filter.
//! [`contract`] says what each part may assume and must ensure. To add a scheme:
//!
//! 1. Put its arithmetic in a crate of its own, which knows bits and sums but no DNA.
//! 2. In a file beside this one, define its `Header`, which travels as JSON in every query and
//!    result. Implement [`Layout`] for that, and [`SecretKey`], [`PieceChecker`] and [`Evaluator`]
//!    for the crate's own types.
//! 3. Give it a variant in [`Scheme`], with its name, and one in [`SchemeHeader`]. The compiler then
//!    shows each `match` to extend. Make [`from_json`] know its key files too.
//! 4. Describe its bytes in docs/formats.md and its leaks in docs/security.md, and add a folder of
//!    its files to tests/fixtures.
//!
//! An owner answers only the default scheme until it allows another, so nothing else has to change.

mod bfv;
mod contract;
mod lwe;
mod paillier;
mod seed;

pub(crate) use contract::{Evaluator, Layout, PackShape, PieceChecker, SecretKey};
use seed::Seeded;
use serde::{Deserialize, Serialize};
use sigdb_database::Chunk;

use crate::{KeyError, Progress, Scheme};

/// The scheme's name and its own public values, such as a public key, in a query's or result's header.
///
/// Its JSON keys stand beside the header's others, so they must differ from those. Parsing may check
/// sizes, but must cost little: it runs on whatever the other party sends.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "scheme", rename_all = "lowercase")]
pub(crate) enum SchemeHeader {
    Paillier(paillier::Header),
    Bfv(bfv::Header),
    Lwe(lwe::Header),
}

impl SchemeHeader {
    pub(crate) fn layout(&self) -> &dyn Layout {
        match self {
            Self::Paillier(header) => header,
            Self::Bfv(header) => header,
            Self::Lwe(header) => header,
        }
    }

    /// What a result repeats of its query's header: all that decrypting needs, and no more.
    pub(crate) fn echo(&self) -> Self {
        match self {
            Self::Paillier(header) => Self::Paillier(header.without_proof()),
            Self::Bfv(_) | Self::Lwe(_) => self.clone(),
        }
    }
}

/// A fresh key. Fails if `bits` is not a size that the scheme has.
pub(crate) fn generate(scheme: Scheme, bits: Option<u32>) -> Result<Box<dyn SecretKey>, KeyError> {
    const FIXED: &str = "its parameters are fixed, so it takes no size";
    match (scheme, bits) {
        (Scheme::Paillier, _) => paillier::generate(bits),
        (Scheme::Bfv, None) => Ok(Box::new(sigdb_bfv::Key::generate())),
        (Scheme::Bfv, Some(_)) => Err(KeyError::Bfv(FIXED)),
        (Scheme::Lwe, None) => Ok(Box::new(sigdb_lwe::Key::generate())),
        (Scheme::Lwe, Some(_)) => Err(KeyError::Lwe(FIXED)),
    }
}

/// The key in a key file's text, whose scheme is told from that text. No error quotes the text.
pub(crate) fn from_json(text: &str) -> Result<Box<dyn SecretKey>, KeyError> {
    Ok(if text.contains(sigdb_bfv::Key::TYPE) {
        Box::new(sigdb_bfv::Key::parse(text).map_err(KeyError::Bfv)?)
    } else if text.contains(sigdb_lwe::Key::TYPE) {
        Box::new(sigdb_lwe::Key::parse(text).map_err(KeyError::Lwe)?)
    } else {
        Box::new(sigdb_paillier::PrivateKey::from_json(text)?)
    })
}

/// A chunk's filters, as the schemes' crates take them.
fn filters(chunk: &Chunk) -> Vec<&[u64]> {
    chunk
        .entries()
        .iter()
        .map(|entry| entry.filter.words())
        .collect()
}

/// Gives `sum` a row for each section of each of a chunk's filters: the filter with its other
/// sections cleared.
fn with_rows<T>(chunk: &Chunk, sum: impl FnOnce(&[&[u64]]) -> T) -> T {
    let (filters, sections) = (filters(chunk), chunk.parameters().sections());
    if sections.len() == 1 {
        return sum(&filters);
    }
    let rows = Vec::from_iter(filters.iter().flat_map(|filter| {
        sections.iter().map(|section| {
            let mut row = vec![0; filter.len()];
            row[section.clone()].copy_from_slice(&filter[section.clone()]);
            row
        })
    }));
    sum(&Vec::from_iter(rows.iter().map(Vec::as_slice)))
}

/// `progress` as one function, which hears of a share of the work and says whether to go on.
fn go_on(progress: &dyn Progress) -> impl Fn(f64) -> bool + Sync {
    |share| {
        progress.advance(share);
        !progress.stopped()
    }
}
