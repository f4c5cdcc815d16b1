//! The owner's answer, under any scheme.

use std::io::{self, Read, Write};

use crate::frame::{self, EitherHeader};
use crate::{CompareError, ExactResult, FormatError, LockedResult, Query};

/// The owner's answer to a query, which only the querier's key opens.
#[derive(Debug)]
#[allow(clippy::large_enum_variant, reason = "both are large")]
pub enum ResultSet {
    /// Every entry's encrypted score.
    Exact(ExactResult),
    /// Under the scheme `threshold`: a lock on every entry, which opens only if the entry is near.
    Locked(LockedResult),
}

impl ResultSet {
    /// Reads a result's file, to the end of the input. Fails if the input can't be read, is not a
    /// result, is damaged or cut short, or has a newer format than this build reads.
    pub fn read(mut input: impl Read) -> Result<Self, FormatError> {
        Self::read_dyn(&mut input, 0)
    }

    /// As [`Self::read`], and quicker, for a file that is in memory.
    pub fn from_bytes(mut file: &[u8]) -> Result<Self, FormatError> {
        let length = file.len();
        Self::read_dyn(&mut file, length)
    }

    /// Not generic, so that the parser is compiled once, here, and not in each caller's crate.
    fn read_dyn(input: &mut dyn Read, at_hand: usize) -> Result<Self, FormatError> {
        Ok(match frame::read(input, at_hand)? {
            (EitherHeader::Exact(header), body) => Self::Exact(ExactResult { header, body }),
            (EitherHeader::Threshold(header), body) => {
                Self::Locked(LockedResult::new(header, body)?)
            }
        })
    }

    /// Writes the result's file, for [`Self::read`]. Fails if `out` does, or if the list of entries
    /// takes over 1 GiB.
    pub fn write(&self, out: impl Write) -> io::Result<()> {
        match self {
            Self::Exact(result) => frame::write(&result.header, &result.body, out),
            Self::Locked(result) => frame::write(&result.header, &result.body, out),
        }
    }

    /// The bytes that [`Self::write`] would write. Fails if the list of entries takes over 1 GiB.
    pub fn to_bytes(&self) -> io::Result<Vec<u8>> {
        match self {
            Self::Exact(result) => frame::to_bytes(&result.header, &result.body),
            Self::Locked(result) => frame::to_bytes(&result.header, &result.body),
        }
    }

    /// Joins the results of a database's chunks, in order, into a whole one.
    ///
    /// Fails with [`CompareError::Parts`] if there are none, if they are of different queries or
    /// versions of the database, or if an entry is missing or repeated.
    pub fn join(parts: impl IntoIterator<Item = Self>) -> Result<Self, CompareError> {
        let (mut exact, mut locked) = (Vec::new(), Vec::new());
        for part in parts {
            match part {
                Self::Exact(part) => exact.push(part),
                Self::Locked(part) => locked.push(part),
            }
        }
        match (exact.is_empty(), locked.is_empty()) {
            (_, true) => ExactResult::join(exact).map(Self::Exact),
            (true, _) => LockedResult::join(locked).map(Self::Locked),
            _ => Err(CompareError::Parts),
        }
    }

    /// The version of the file format that it is in.
    pub fn format(&self) -> u64 {
        match self {
            Self::Exact(result) => result.header.format,
            Self::Locked(result) => result.header.format,
        }
    }

    /// The number of entries that it holds.
    pub fn entries(&self) -> usize {
        match self {
            Self::Exact(result) => result.entries(),
            Self::Locked(result) => result.entries(),
        }
    }

    /// What tells the query that it claims to answer from any other. The query's note is bound
    /// to that, so a result with a false one doesn't open.
    pub fn query_digest(&self) -> [u8; 32] {
        match self {
            Self::Exact(result) => result.header.echo.query_digest.0,
            Self::Locked(result) => result.header.id.0,
        }
    }

    /// Whether this carries the note that is unique to `query`. That catches a mix-up of files
    /// without the key, but doesn't show that the answer is true.
    pub fn answers(&self, query: &Query) -> bool {
        matches!(self, Self::Exact(result) if result.header.echo.note == query.header.note)
    }
}
