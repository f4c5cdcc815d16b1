use std::io;

/// Why a database couldn't be read or written. Unless a variant says otherwise, its first text is
/// the file or folder concerned.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Reading or writing failed.
    #[error("{0}: {1}")]
    Io(String, io::Error),
    /// There is no database here.
    #[error("{0}: there is no sigdb database here; `sigdb index` makes one")]
    NotFound(String),
    /// Something else stands where a database was to be made.
    #[error(
        "{0}: this exists and is not a sigdb database, so it is left alone; choose another path"
    )]
    Occupied(String),
    /// A file is missing, or doesn't match its checksum or its format.
    #[error("{0}: the database is damaged: {1}; restore it from a backup, or index anew")]
    Damaged(String, String),
    /// A file of hints is missing or damaged. The entries themselves are not harmed.
    #[error(
        "{0}: this file of hints is missing or damaged; `sigdb index -o DB --hints always` makes them anew"
    )]
    Hints(String),
    /// A later sigdb wrote the database, in this format.
    #[error(
        "{0}: the database has format {1}, which is newer than this sigdb knows; upgrade sigdb"
    )]
    Newer(String, u64),
    /// No entry was added.
    #[error("a database needs at least one entry")]
    NoEntries,
    /// The database was built without its sequences.
    #[error("{0}: the database was built without --keep-sequences")]
    NoSequences(String),
    /// This text was to be parsed as a handle, and is not one.
    #[error("{0:?} is not a handle, which is an 'h' and 16 hexadecimal digits")]
    NotAHandle(String),
    /// The sequences to be indexed couldn't be read.
    #[error(transparent)]
    Read(#[from] sigdb_input::ReadError),
}

impl Error {
    /// Whether a bucket's server can't be reached or is failing, so that waiting may help.
    pub fn is_outage(&self) -> bool {
        match self {
            #[cfg(feature = "s3")]
            // A missing file and a wrong key each have a kind of their own. An untrusted certificate
            // or a wrong region has none, and counts too.
            Self::Io(_, cause) => matches!(
                cause.get_ref().and_then(|cause| cause.downcast_ref()),
                Some(object_store::Error::Generic { .. })
            ),
            _ => false,
        }
    }
}
