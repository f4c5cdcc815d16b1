//! Things that a user should know, though they stop nothing.

use std::fmt::{self, Display};

use crate::error::fit_to_show;

/// Something that the user should be told: part of the input was left out, say, or a score will mean
/// little. It displays as one line, which is safe to show or log as an [`Error`](crate::Error)'s is.
#[derive(Clone, Debug)]
pub struct Notice {
    kind: NoticeKind,
    message: String,
}

/// What a [`Notice`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NoticeKind {
    /// Files or samples were left out whole: they hold no DNA, or too little.
    LeftOut,
    /// Only part of a sequence was used: the rest is past the parameters' limit, is not ACGT, is in
    /// records that are too short, or is in columns of a table that are not the database's loci.
    PartlyUsed,
    /// A sequence sets so many of its filter's slots that its scores are mostly chance.
    Overfull,
    /// A sequence sets so few of its filter's slots, or none, that its scores mean little.
    Sparse,
    /// An entry or a query has the name of another, and was given a longer one or a number.
    Renamed,
    /// A database's entries or settings were replaced.
    Replaced,
    /// Which sample a numbered query file is for.
    QueryFile,
    /// The key was made by another program, and is slow to encrypt with.
    SlowKey,
    /// The call waits on purpose, so that its timing hides the sample's length.
    Waiting,
    /// The server is away or busy, and the call keeps trying.
    Retrying,
    /// An assembly seems incomplete, duplicated or mixed.
    Unlike,
    /// Several entries are so like the query that only allele distances can put them in order.
    NearIdentical,
    /// An entry is closer to the query than the one that ranks first, but has gaps or another length.
    Outranked,
    /// Some entries have no estimates, because their filters or the query's are too full or too empty. Or a sample is too
    /// poor for a search by threshold to be sure of finding its matches.
    Unjudged,
    /// How files and records were made into entries or samples, where that may not be what was meant:
    /// mates were joined, say, or an archive in a folder was read.
    Grouped,
    /// A sample's reads need another [least count](crate::Samples::min_count) for their k-mers.
    MinCount,
    /// Entries that are added are cut into windows, as the database's are.
    Windows,
    /// Rows of metadata are for no entry, or entries have no row.
    Unmatched,
    /// Which columns of metadata queriers get.
    Published,
    /// Which sample a job is for.
    Submitted,
    /// An unfinished search is carried on, or some of its samples are sent again.
    Resumed,
    /// The [`Record`](crate::Record) can't be written, or doesn't know a job.
    Unrecorded,
    /// A database's commitments and sealed records are being put in the [`Cache`](crate::Cache).
    Downloading,
    /// The owner allows a smaller radius than the one that was asked for.
    Radius,
}

impl Notice {
    pub(crate) fn new(kind: NoticeKind, message: impl Display) -> Self {
        let message = fit_to_show(&message.to_string());
        Self { kind, message }
    }

    /// What it is about, for a program to match on.
    pub fn kind(&self) -> NoticeKind {
        self.kind
    }
}

impl Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}
