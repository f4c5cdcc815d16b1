//! Whole searches, for both parties. The crate `sigdb` exports all of this, and its front page shows
//! it in use.

pub mod error;
pub mod files;
mod info;
mod notices;
mod owner;
mod querier;
mod sketching;

#[doc(inline)]
pub use error::{Error, ErrorKind, Result};
pub use notices::{Event, Notice, NoticeKind, Step};
pub use owner::{Indexer, Owner};
pub use querier::{Outcome, Querier, Remote, Samples, Server};
#[doc(inline)]
pub use sigdb_api::{Allowed, Budget, DatabaseName, JobId, Offer, State, Status, ThresholdTerms};
#[doc(inline)]
pub use sigdb_client::cache::{Cache, Cached};
#[doc(inline)]
pub use sigdb_client::record::{Receipt, Record};
#[doc(inline)]
pub use sigdb_database::{Database, Digest, Handle, Hinting, Labels, PublicInfo, Resolved};
#[doc(inline)]
pub use sigdb_input::Split;
#[doc(inline)]
pub use sigdb_protocol::{Kernel, Key, KeyInfo, Query, ResultSet, Scheme, SearchScheme};
#[doc(inline)]
pub use sigdb_report::{Finding, Match, Origin, Reach, Scores, Verdict};
#[doc(inline)]
pub use sigdb_sketch::{Ambiguous, Estimate, Overrides, Parameters, Preset, Strand};
pub use sketching::Sketching;

/// Writing [`Scores`] as the command does: as a table, TSV, CSV, JSON or a page.
pub mod report {
    #[doc(inline)]
    pub use sigdb_report::{
        Caveats, Column, Format, UnsuitedView, View, printable, write, write_partial,
    };

    pub use crate::notices::Warnings;
}
