//! Whole searches, for both parties. The crate `sigdb` exports all of this, and its front page shows
//! it in use.

mod advice;
pub mod error;
mod event;
pub mod files;
mod findings;
mod indexer;
mod indexing;
mod isolates;
mod keys;
mod metadata;
mod notice;
mod owner;
mod pacing;
mod querier;
mod remarks;
mod samples;
mod search;
mod selection;
mod server;
mod sketching;

#[doc(inline)]
pub use error::{Error, ErrorKind, Result};
pub use event::{Event, Step};
pub use indexer::Indexer;
pub use notice::{Notice, NoticeKind};
pub use owner::Owner;
pub use querier::Querier;
pub use samples::Samples;
pub use search::{Outcome, Remote};
pub use server::Server;
#[doc(inline)]
pub use sigdb_api::{Allowed, Budget, DatabaseName, JobId, Offer, State, Status};
#[doc(inline)]
pub use sigdb_client::record::{Receipt, Record};
#[doc(inline)]
pub use sigdb_database::{Database, Digest, Handle, Hinting, Labels, PublicInfo, Resolved};
#[doc(inline)]
pub use sigdb_input::Split;
#[doc(inline)]
pub use sigdb_protocol::{Kernel, Key, KeyInfo, Query, ResultSet, Scheme};
#[doc(inline)]
pub use sigdb_report::{Match, Origin, Scores};
#[doc(inline)]
pub use sigdb_sketch::{Ambiguous, Estimate, Overrides, Parameters, Preset, Strand};
pub use sketching::Sketching;

/// Writing [`Scores`] as the command does: as a table, TSV, CSV, JSON or a page.
pub mod report {
    #[doc(inline)]
    pub use sigdb_report::{Column, Format, UnsuitedView, View, printable, write, write_partial};
}
