//! Telling a query's file from a result's.

use std::fmt;

/// The two files that pass between querier and owner.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    /// From querier to owner.
    Query,
    /// From owner to querier.
    Result,
}

impl FileKind {
    /// The kind of file that starts with these bytes, or `None` if it is neither. It takes the
    /// first eight bytes to tell.
    pub fn of(start: &[u8]) -> Option<Self> {
        [Self::Query, Self::Result]
            .into_iter()
            .find(|kind| start.starts_with(kind.magic()))
    }

    pub(crate) fn magic(self) -> &'static [u8; 8] {
        match self {
            Self::Query => b"SIGDBQRY",
            Self::Result => b"SIGDBRES",
        }
    }

    /// A result's header has a label for each entry: this is room for some millions.
    pub(crate) fn largest_header(self) -> u32 {
        match self {
            Self::Query => 1 << 16,
            Self::Result => 1 << 30,
        }
    }
}

impl fmt::Display for FileKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Query => "query",
            Self::Result => "result",
        })
    }
}
