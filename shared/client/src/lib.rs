//! The querier's asynchronous client for intake, the owner's HTTP API.
//!
//! A *querier* sends an encrypted query to the *owner* of a database, whose server runs the search
//! as a *job* and keeps the encrypted result to be fetched. This client never holds the key, so
//! nothing that it sends or retries can depend on a decrypted value. The crate `sigdb_search` builds a
//! whole search on it, and on the querier's own [`record`] of what it has sent, and on its [`cache`] of downloads.
//!
//! ```no_run
//! # async fn list() -> anyhow::Result<()> {
//! let token = std::env::var("SIGDB_TOKEN")?.into();
//! let client = sigdb_client::Client::new("https://owner.example", &token, None)?;
//! for offer in client.databases().await? {
//!     println!("{} has {} entries", offer.name, offer.entries);
//! }
//! # Ok(()) }
//! ```

pub mod cache;
mod client;
mod error;
mod exchange;
mod files;
pub mod record;
mod retry;

pub use client::Client;
pub use error::ClientError;
pub use retry::RetryLimits;
