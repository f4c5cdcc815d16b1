//! A search at owners' servers, from `search.rs` down:
//!
//! 1. Every owner is asked what it offers (`greeting.rs`).
//! 2. The samples are sketched for all of them, in a time that hides their lengths (`pacing.rs`).
//! 3. For a search by threshold, whatever the cache lacks of each database is downloaded (`threshold.rs`).
//! 4. Side by side, each owner is sent the queries that it lacks (`owner_search.rs`), and their results
//!    are fetched (`pending.rs`), over a connection of its own (`connection.rs`).
//! 5. Only when every connection is closed is anything decrypted (`answers.rs`).
//!
//! The crate `sigdb_client` makes each request, tries it again, and keeps the querier's record.

mod answers;
mod connection;
mod greeting;
mod outcome;
mod owner_search;
mod owners;
mod pacing;
mod pending;
mod search;
mod server;
mod submit;
mod threshold;

pub use outcome::Outcome;
pub use owners::Remote;
pub use server::Server;
