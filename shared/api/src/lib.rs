//! What a querier and an owner's services say to each other: the JSON of the HTTP API, and the
//! names and ids in it. docs/api.md describes the routes. There is no network here.
//!
//! An *owner* has databases of DNA sequences, and a *querier* searches them with encrypted queries.
//! A *tenant* is a querier that the owner has given an account and a secret token. A *job* is one
//! of its queries, being scored against one of the owner's databases.
//!
//! ```
//! use sigdb_api::{State, Status};
//!
//! let status: Status = serde_json::from_str(
//!     r#"{"id": "00112233445566778899aabbccddeeff", "database": "genomes", "state": "running",
//!         "chunks_done": 3, "chunks_total": 8,
//!         "created": "2030-01-01T12:00:00Z", "updated": "2030-01-01T12:00:09Z"}"#,
//! )?;
//! assert!(status.state == State::Running && !status.state.is_final());
//! # Ok::<(), serde_json::Error>(())
//! ```

mod database;
mod format;
mod job;
mod name;
mod offer;
mod problem;
mod refusal;
#[cfg(feature = "axum")]
mod response;
mod threshold;

pub use database::{ColumnShare, Digest, Labels, PublicInfo, place_of_title, titles_in};
pub use format::FormatVersion;
pub use job::{JobId, JobRef, State, Status};
pub use name::{BadName, DatabaseName, Name, TenantName};
pub use offer::{Allowed, Budget, Offer};
pub use problem::Problem;
pub use refusal::Refusal;
pub use threshold::{PublicChunk, PublicFile, PublicKind, ThresholdTerms};

/// The most bytes in a job's result, which is the most that Redis holds in one value.
pub const LARGEST_RESULT: usize = 512 << 20;
