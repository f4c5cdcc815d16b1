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
//!    shows each `match` to extend. Make [`Key::from_json`] know its key files too.
//! 4. Describe its bytes in docs/formats.md and its leaks in docs/security.md, and add a folder of
//!    its files to tests/fixtures.
//!
//! An owner answers only the default scheme until it allows another, so nothing else has to change.

mod bfv;
mod contract;
mod header;
mod key;
mod lwe;
mod name;
mod paillier;
mod rows;
mod seed;

pub(crate) use contract::{Evaluator, Layout, PackShape, PieceChecker, SecretKey};
pub(crate) use header::SchemeHeader;
pub use key::Key;
pub use name::{KeyInfo, Scheme, SearchScheme};

impl SchemeHeader {
    pub(crate) fn layout(&self) -> &dyn Layout {
        match self {
            Self::Paillier(header) => header,
            Self::Bfv(header) => header,
            Self::Lwe(header) => header,
        }
    }
}
