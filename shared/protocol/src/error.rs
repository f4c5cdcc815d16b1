//! One error type for each step of a search.

use std::io;

use crate::FileKind;

/// Why a key couldn't be made or read. It never quotes the key.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum KeyError {
    /// A key for the Paillier scheme is damaged, unsound, or of a size that isn't allowed.
    #[error(transparent)]
    Paillier(#[from] sigdb_paillier::Error),
    /// A key for the BFV scheme can't be made or used, for this reason.
    #[error("not a usable BFV key: {0}")]
    Bfv(&'static str),
    /// A key for the LWE scheme can't be made or used, for this reason.
    #[error("not a usable LWE key: {0}")]
    Lwe(&'static str),
    /// No scheme has this name.
    #[error("this sigdb knows no scheme {0:?}; it has paillier, bfv, lwe and threshold")]
    UnknownScheme(String),
    /// The scheme `threshold` was named where only a scheme with keys will do.
    #[error(
        "the scheme threshold needs no key of its own and no permission: every database for outbreaks answers it"
    )]
    Threshold,
}

/// Why bytes are not a query or a result.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FormatError {
    /// The reader that supplies the bytes failed.
    #[error(transparent)]
    Io(io::Error),
    /// The bytes don't start as a sigdb file does. This is the kind that was wanted.
    #[error("this is not a sigdb {0}")]
    NotA(FileKind),
    /// A query was given in place of a result, or the reverse.
    #[error("this is a {found}, where a {wanted} is needed")]
    WrongKind {
        /// The kind that was given.
        found: FileKind,
        /// The kind that was needed.
        wanted: FileKind,
    },
    /// The header gives this version of the format, which is newer than this build reads.
    #[error(
        "its header gives format {0}, which is newer than this sigdb knows; upgrade sigdb, or if there is no newer one, copy the file again"
    )]
    Newer(u64),
    /// The header, the JSON before the encrypted data, can't be used for this reason.
    #[error("its header is damaged or wrong: {0}")]
    Header(String),
    /// It is a query by threshold, which only the server that gave its permit can answer.
    #[error("this query is under the scheme threshold, which only a server answers")]
    Threshold,
    /// The file ends early.
    #[error("it is truncated; copy it again")]
    Truncated,
    /// The file doesn't match its checksum, or goes on after it.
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
    /// The filter's number of slots is not the one that the parameters give.
    #[error("the query's filter doesn't have the size that the parameters give")]
    FilterSize,
    /// A computation with a Paillier private key failed its own check.
    #[error(transparent)]
    Key(sigdb_paillier::Error),
    /// The work was given up, as its [`Progress`](crate::Progress) asked.
    #[error("the encryption was stopped")]
    Stopped,
}

/// Why the owner gave no result.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CompareError {
    /// The query's public key or encrypted slots failed one of the owner's checks.
    #[error("the query is refused: {0}")]
    Refused(Box<dyn std::error::Error + Send + Sync>),
    /// The bytes can't be read as a query.
    #[error("the query is refused: {0}")]
    Format(FormatError),
    /// The work was given up, as its [`Progress`](crate::Progress) asked.
    #[error("the comparison was stopped")]
    Stopped,
    /// The query's filter was made with other parameters than the entries', so they can't be
    /// compared.
    #[error("the query was made for other parameters: {0}; encrypt it again with the database's")]
    Mismatch(sigdb_sketch::Mismatch),
    /// The database couldn't be read.
    #[error(transparent)]
    Database(#[from] sigdb_database::Error),
    /// What [`ResultSet::join`](crate::ResultSet::join) was given doesn't make one whole result.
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
    /// The note doesn't decrypt. That is the query's encrypted name and magnitude, which the owner
    /// copies into the result. Either the key is wrong, or the result doesn't repeat the query's
    /// note, parameters and digest as they were.
    #[error(
        "the result's note doesn't open: this is the wrong key, or its parameters or its note are not those of the query"
    )]
    Note,
    /// Entries are missing or repeated.
    #[error("the result is not whole: it has {found} different entries of {expected}")]
    NotWhole {
        /// The number of different entries in the result.
        found: usize,
        /// The number of entries that it should have.
        expected: usize,
    },
    /// An entry has counts that no two filters could have, such as an intersection above the
    /// query's magnitude. Don't tell the owner or ask again: it may have forged a result that fails
    /// only for some queries, to learn about yours.
    #[error(
        "the result is not a true answer: an intersection is larger than a magnitude allows; if you tell the owner, or ask again, it may learn something of your query"
    )]
    Impossible,
    /// The work was given up, as its [`Progress`](crate::Progress) asked.
    #[error("the decryption was stopped")]
    Stopped,
}

/// Why a search by threshold gave no answer.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ThresholdError {
    /// The database is not for outbreaks.
    #[error(
        "the scheme threshold needs a database for outbreaks, made from allele tables or with --preset outbreak, and this one is not"
    )]
    NoLoci,
    /// The database is for outbreaks, and has format 2.
    #[error(
        "this database has no commitments yet, which the scheme threshold needs; `sigdb index -o DB --upgrade` adds them"
    )]
    NoCommitments,
    /// This radius is too large.
    #[error("under the scheme threshold --max-distance is at most {most}, and this is {0}", most = sigdb_sketch::Gate::MOST_RADIUS)]
    Radius(u32),
    /// A message, or what it is for, is outside the scheme's limits.
    #[error(transparent)]
    Refused(#[from] sigdb_threshold::Error),
    /// A lock or a record opened to something that is none.
    #[error("an entry opened, but what it holds can't be read")]
    Unreadable,
    /// The bytes are not a query by threshold.
    #[error("this is not a query by threshold")]
    NoQuery,
    /// The database no longer has the gate and parameters that a query was made for.
    #[error("the database was indexed anew with other parameters after the query was made")]
    GateChanged,
    /// A file that was downloaded can't be read, or is damaged.
    #[error(transparent)]
    Download(io::Error),
    /// The work was given up, as its [`Progress`](crate::Progress) asked.
    #[error("the search was stopped")]
    Stopped,
    /// The database couldn't be read.
    #[error(transparent)]
    Database(#[from] sigdb_database::Error),
}
