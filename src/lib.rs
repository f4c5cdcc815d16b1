//! Search a private genomic database with an encrypted DNA query.

pub mod error;
mod event;
pub mod files;
mod indexer;
mod indexing;
mod notice;
mod owner;
mod pacing;
mod samples;
mod selection;
mod server;
mod sketching;

#[doc(inline)]
pub use error::{Error, ErrorKind, Result};
pub use event::{Event, Step};
pub use indexer::Indexer;
pub use notice::{Notice, NoticeKind};
pub use owner::Owner;
pub use samples::Samples;
pub use server::Server;
#[doc(inline)]
pub use sigdb_api::{Budget, JobId, Offer, State, Status};
#[doc(inline)]
pub use sigdb_database::{Database, Handle, Labels};
#[doc(inline)]
pub use sigdb_protocol::{Kernel, Key, Query, ResultSet, Scheme};
#[doc(inline)]
pub use sigdb_report::{Match, Scores};
#[doc(inline)]
pub use sigdb_sketch::{Ambiguous, Estimate, Overrides, Parameters, Preset, Split, Strand};
pub use sketching::Sketching;

/// Writing [`Scores`] as the command does: as a table, TSV, CSV, JSON or a page.
pub mod report {
    #[doc(inline)]
    pub use sigdb_report::{Column, Format, View, printable, write};
}
