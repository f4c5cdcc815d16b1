//! All that the protocol needs of an encryption scheme. Nothing outside this module tells them apart.
//!
//! A scheme does one thing: the querier encrypts a list of bits, and the owner, without the key,
//! turns them into encrypted counts of how many of those bits are also set in each entry's filter.
//! [`contract`] says what each part may assume and must ensure. To add a scheme:
//!
//! 1. Put its arithmetic in a crate of its own, which knows bits and sums but no DNA.
//! 2. In `header.rs`, define its header, which travels as JSON in every query and result. In a file
//!    beside that, implement [`Layout`] for the header, and [`SecretKey`], [`PieceChecker`] and
//!    [`Evaluator`] for the crate's own types.
//! 3. Give it a variant in [`Scheme`], with its name, and one in [`SchemeHeader`]. The compiler then
//!    shows each `match` to extend. Make [`from_json`] know its key files too.
//! 4. Describe its bytes in docs/formats.md and its leaks in docs/security.md, and add a folder of
//!    its files to tests/fixtures.
//!
//! An owner answers only the default scheme until it allows another, so nothing else has to change.

mod bfv;
mod contract;
mod header;
mod lwe;
mod name;
mod paillier;
mod rows;
mod seed;

pub(crate) use contract::{Evaluator, Layout, PackShape, PieceChecker, SecretKey};
pub(crate) use header::SchemeHeader;
pub use name::{KeyInfo, Scheme};
use seed::Seeded;

use crate::KeyError;

impl SchemeHeader {
    pub(crate) fn layout(&self) -> &dyn Layout {
        match self {
            Self::Paillier(header) => header,
            Self::Bfv(header) => header,
            Self::Lwe(header) => header,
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
