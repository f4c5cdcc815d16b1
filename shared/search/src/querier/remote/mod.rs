//! A search at owners' servers, from `search.rs` down:
//!
//! 1. Every owner is asked what it offers (`greeting.rs`).
//! 2. The samples are sketched for all of them, in a time that hides their lengths (`pacing.rs`).
//! 3. Side by side, each owner is sent the queries that it lacks (`owner_search.rs`), and their results
//!    are fetched (`pending.rs`), over a connection of its own (`connection.rs`).
//! 4. Only when every connection is closed is anything decrypted (`outcome.rs`).
//!
//! The crate `sigdb_client` makes each request, tries it again, and keeps the querier's record.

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

pub use outcome::Outcome;
pub use owners::Remote;
pub use server::Server;
