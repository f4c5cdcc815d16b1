//! Lets one party open those of another's entries that are near its own profile, and no others. The
//! other learns neither the profile nor what opened. It knows no DNA.
//!
//! A *profile* has a *choice* in each of some *buckets*: [`MISSING`], or an allele from 1 up. A *slot*
//! is a bucket with one of its alleles. The *owner* has many profiles, its *entries*, each with a
//! *record* to disclose. The *querier* has one profile.

mod commit;
mod entries;
mod error;
mod hash;
mod ring;
mod shape;
mod sums;
mod tag;
mod terms;
mod transfer;
mod tree;

pub use commit::{Committer, Entry, RecordKey};
pub use entries::Entries;
pub use error::Error;
pub use shape::{MISSING, Shape};
pub use sigdb_modmul::Kernel;
pub use terms::Terms;
