//! Lets one party open those of another's entries that are near its own profile, and no others. The
//! other learns neither the profile nor what opened. It knows no DNA.
//!
//! A *profile* has a *choice* in each of some *buckets*: [`MISSING`], or an allele from 1 up. A *slot*
//! is a bucket with one of its alleles. The *owner* has many profiles, its *entries*, each with a
//! *record* to disclose. The *querier* has one profile.
//!
//! ```
//! use sigdb_threshold::{Committer, Contents, Entries, Kernel, Offered, Requested, Shape, Terms};
//!
//! // The owner does this once, and publishes the commitment and the sealed record.
//! let (shape, kernel) = (Shape::counted(4, 0)?, Kernel::fastest());
//! let committer = Committer::new(shape, &[7; 32], b"parameters", kernel);
//! let entry = committer.entry(b"id", vec![5, 9, 2, 31], b"record");
//! let (commitment, sealed) = (committer.commit(&[&entry]), entry.record_key().seal(b"record"));
//! let stored = Entries::write(shape, &[entry]);
//!
//! // Each step takes the one before by value, so none can be skipped or repeated.
//! let terms = Terms::new(shape, b"parameters").with_locks(1, 5)?;
//! let (offered, offer) = Offered::new(terms);
//! let (requested, request) = Requested::new(terms, offer, &[5, 9, 3, 31])?;
//! let (permitted, permit) = offered.permit(request)?;
//! let (opener, query) = requested.query(permit, kernel)?;
//! let locker = permitted.accept(query, kernel)?;
//! let contents = Contents { differences: 1, payload: b"label" };
//! let locks = locker.lock(&Entries::read(shape, 1, &stored)?, &[contents]);
//!
//! let opened = opener.receive(locks, 1)?.open(0, &commitment[0]).unwrap();
//! assert_eq!(opened.payload, b"label");
//! assert_eq!(opened.record_key.unseal(sealed).unwrap(), b"record");
//! # Ok::<(), sigdb_threshold::Error>(())
//! ```
//!
//! # The steps
//!
//! A *tag* is eight numbers modulo t = 65,521, its *lanes*. Δ is a tag that only the owner knows. aⱼ and
//! a_key are public polynomials, s and u are small secret ones, and each e is a small error. An entry's
//! block dⱼ has a 1 for each of its slots, placed so that Σ bⱼ·d̄ⱼ adds up the lanes of those slots.
//!
//! | module | who | step |
//! |---|---|---|
//! | `commit` | owner | an entry's commitment, C = Σ aⱼ·d̄ⱼ + a_key·u + e |
//! | `transfer` | both | the [`Offer`] and the [`Request`]: oblivious transfers, in which the querier chooses its profile |
//! | `tree` | both | the [`Permit`]: the owner gets a tag K for each slot, and the querier L = K + Δ if it has another allele there, else L = K |
//! | `querier` | querier | the [`Query`]: bⱼ = aⱼ·s + e + L·q/t, and b_key = a_key·s + e |
//! | `sums` | owner | β = Σ bⱼ·d̄ⱼ + b_key·u, and the *base*, round(β) − Σ K. That is round(C·s) + Δ × the differences |
//! | `lock` | owner | the [`Locks`]: an entry's key under each of base − j·Δ, for j up to the limit |
//! | `lock` | querier | tries round(C·s), which is one of those only if the entry is near |
//!
//! docs/protocol.md has the noise budget, and docs/security.md what holds against a cheat.

mod commit;
mod entries;
mod error;
mod hash;
mod lock;
mod messages;
mod owner;
mod querier;
mod ring;
mod shape;
mod sums;
mod tag;
mod terms;
#[cfg(test)]
mod tests;
mod transfer;
mod tree;

pub use commit::{Committer, Entry, RecordKey};
pub use entries::Entries;
pub use error::Error;
pub use messages::{Locks, Offer, Permit, Query, Request};
pub use owner::{Contents, Locker, Offered, Permitted};
pub use querier::{Opened, Opener, Requested, Unlocking};
pub use shape::{MISSING, Shape};
pub use sigdb_modmul::Kernel;
pub use terms::Terms;
