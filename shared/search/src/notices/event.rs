//! What a call tells its caller while it runs.

use std::fmt;

use crate::Notice;

/// Something that a call reports while it runs, to the function given to `on_event`. That function
/// may be called from any thread, and the work waits for it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Event {
    /// Something that the user should be told, though the work goes on.
    Notice(Notice),
    /// A step that may take long has begun. One call's steps never overlap.
    Started(Step),
    /// This share of the step is done, from 0 to 1.
    Progress(Step, f64),
    /// The step is over, whether or not it succeeded.
    Finished(Step),
}

/// A step that may take long. It displays as its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Step {
    /// A first pass over the sequences to be indexed, by which the parameters are chosen.
    Reading,
    /// Hashing those sequences, and storing their filters.
    Indexing,
    /// Hashing the samples.
    Sketching,
    /// Downloading what a search by threshold needs of a database, unless that is in the [`Cache`](crate::Cache).
    Downloading,
    /// Encrypting one sample's filter.
    Encrypting,
    /// Uploading one query.
    Sending,
    /// Scoring every entry against one query, here or at the server.
    Comparing,
    /// Decrypting one result. Or opening several by threshold.
    Decrypting,
    /// Encrypting, sending and waiting for several queries at once. It is reported in place of those steps.
    Searching,
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}
