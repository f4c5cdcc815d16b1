//! What can go wrong in reading.

use std::io;
use std::path::PathBuf;

/// Why sequences couldn't be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// The file couldn't be opened, read or decompressed.
    #[error("{}: {cause}", path.display())]
    Io {
        /// The file.
        path: PathBuf,
        /// What went wrong.
        cause: io::Error,
    },
    /// The file starts as no known format does.
    #[error("{}: this is not FASTA, FASTQ, GenBank or another format that sigdb reads, nor a list with one path on each line; save it as FASTA, which gives each sequence a '>' header with its name", .0.display())]
    UnknownFormat(PathBuf),
    /// The file is of a known kind that is not read.
    #[error("{}: this is {what}, which sigdb doesn't read; {way_out}", path.display())]
    #[non_exhaustive]
    Unread {
        /// The file.
        path: PathBuf,
        /// Its kind, such as "a SnapGene file".
        what: &'static str,
        /// How to get its sequences into a format that is read.
        way_out: &'static str,
    },
    /// A file in a folder or an archive may be a sample, and can't be read for this reason.
    #[error("{0}. It may be a sample, so it must be mended or moved away")]
    InFolder(Box<ReadError>),
    /// The file breaks the rules of its format.
    #[error("{}, line {line}: {reason}", path.display())]
    Malformed {
        /// The file.
        path: PathBuf,
        /// The line, from 1.
        line: u64,
        /// What is wrong there.
        reason: String,
    },
    /// The record at this line of this file is a protein's sequence, which has another alphabet.
    #[error("{}, line {}: this record is protein, and sigdb compares DNA or RNA", .0.display(), .1)]
    Protein(PathBuf, u64),
    /// The file is sound, but can't be used as it was asked to be, for this reason.
    #[error("{}: {}", .0.display(), .1)]
    Unsuited(PathBuf, String),
    /// The folder has no file with sequences.
    #[error("{}: it holds no sequences", .0.display())]
    Empty(PathBuf),
    /// The work was given up: see [`Collection::stop_when`](crate::Collection::stop_when).
    #[error("the reading was stopped")]
    Stopped,
}

impl ReadError {
    pub(crate) fn io(path: impl Into<PathBuf>, cause: io::Error) -> Self {
        let path = path.into();
        Self::Io { path, cause }
    }
}
