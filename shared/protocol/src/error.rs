//! One error for each step.

use std::io;

use crate::FileKind;

/// Why a key couldn't be made or read. It never quotes the key.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum KeyError {
    /// The key is not a sound Paillier key of an allowed size.
    #[error(transparent)]
    Paillier(#[from] sigdb_paillier::Error),
    /// The BFV key can't be made or used, for this reason.
    #[error("not a usable BFV key: {0}")]
    Bfv(&'static str),
    /// No scheme has this name.
    #[error("this sigdb knows no scheme {0:?}; it has paillier and bfv")]
    UnknownScheme(String),
}

/// Why bytes are not a query or a result.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FormatError {
    /// They couldn't be read.
    #[error(transparent)]
    Io(io::Error),
    /// They don't start with the magic number.
    #[error("this is not a sigdb {0}")]
    NotA(FileKind),
    /// They are the other kind of file.
    #[error("this is a {found}, where a {wanted} is needed")]
    WrongKind {
        /// What they are.
        found: FileKind,
        /// What they should be.
        wanted: FileKind,
    },
    /// A later sigdb wrote them, in this format.
    #[error(
        "its header gives format {0}, which is newer than this sigdb knows; upgrade sigdb, or if there is no newer one, copy the file again"
    )]
    Newer(u64),
    /// The header can't be used, for this reason.
    #[error("its header is damaged or wrong: {0}")]
    Header(String),
    /// They end early.
    #[error("it is truncated; copy it again")]
    Truncated,
    /// They don't match their checksum, or go on after it.
    #[error("it was altered or damaged: it doesn't match its checksum")]
    Checksum,
}

impl From<io::Error> for FormatError {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Self::Truncated,
            _ => Self::Io(error),
        }
    }
}

/// Why a query wasn't encrypted.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum EncryptError {
    /// Never returned, since an empty filter is encrypted like any other. It is here for programs that name it.
    #[error("the query has no k-mers to search with")]
    NoKmers,
    /// Its filter was made with other parameters.
    #[error("the query's filter doesn't have the size that the parameters give")]
    FilterSize,
    /// Work with the private key failed its own check.
    #[error(transparent)]
    Key(sigdb_paillier::Error),
}

/// Why the owner gave no result.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CompareError {
    /// The query's key or ciphertexts failed a check.
    #[error("the query is refused: {0}")]
    Refused(Box<dyn std::error::Error + Send + Sync>),
    /// The query's bytes are no query.
    #[error("the query is refused: {0}")]
    Format(FormatError),
    /// The work was given up, as its [`Progress`](crate::Progress) asked.
    #[error("the comparison was stopped")]
    Stopped,
    /// The query was made for other parameters.
    #[error("the query was made for other parameters: {0}; encrypt it again with the database's")]
    Mismatch(sigdb_sketch::Mismatch),
    /// The database couldn't be read.
    #[error(transparent)]
    Database(#[from] sigdb_database::Error),
    /// Parts that were to be joined are not the parts of one result.
    #[error("the parts of the result don't belong together")]
    Parts,
}

/// Why a result gave no scores.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum DecryptError {
    /// The query was encrypted with another key.
    #[error("wrong key: the result is for {result}, and this is {key}")]
    WrongKey {
        /// The result's key, in words.
        result: String,
        /// The key that was tried, in words.
        key: String,
    },
    /// The note, or something that it is bound to, is not what the query held.
    #[error(
        "the result's note doesn't open: this is the wrong key, or its parameters or its note are not those of the query"
    )]
    Note,
    /// Entries are missing or repeated.
    #[error("the result is not whole: it has {found} different entries of {expected}")]
    NotWhole {
        /// The entries in the result.
        found: usize,
        /// The entries in the database.
        expected: usize,
    },
    /// No two filters could give some entry's counts.
    #[error(
        "the result is not a true answer: an intersection is larger than a magnitude allows; if you tell the owner, or ask again, it may learn something of your query"
    )]
    Impossible,
}
