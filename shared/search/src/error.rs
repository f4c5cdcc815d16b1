//! Why a call failed. [`Error::kind`] gives the cause as a value, with the types of this module in it.

use std::{fmt, io};

use sigdb_api::Status;
pub use sigdb_api::{Problem, Refusal};
pub use sigdb_client::ClientError;
use sigdb_client::record::WrongResult;
pub use sigdb_database::Error as DatabaseError;
pub use sigdb_input::ReadError;
pub use sigdb_modmul::KernelError;
pub use sigdb_protocol::{
    CompareError, DecryptError, EncryptError, FormatError, KeyError, ThresholdError,
};
use sigdb_report::printable;
use sigdb_runtime::redact;
pub use sigdb_sketch::{Mismatch, ParameterError};

/// What this crate's calls give.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure, with the file, database or job that it is about.
///
/// Its message is one line that is safe to show or log: keys and tokens that slipped into it are
/// hidden, and control characters are escaped. The values in its [`kind`](Self::kind) are as they
/// were given, so it has no `source`.
pub struct Error {
    /// The outermost comes first.
    subjects: Vec<String>,
    kind: Box<ErrorKind>,
}

/// The cause of an [`Error`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file couldn't be read or written.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// An argument, a setting or a file can't be used as it was asked to be, for this reason.
    #[error("{0}")]
    Unusable(String),
    /// A file of sequences is missing, damaged or in no known format.
    #[error(transparent)]
    Sequences(#[from] ReadError),
    /// No sample is fit to search with: each is empty or too short, for this reason.
    #[error("{0}")]
    NoQuery(String),
    /// A parameter is outside its limits.
    #[error(transparent)]
    Parameters(#[from] ParameterError),
    /// Parameters were asked for that the database doesn't have.
    #[error(transparent)]
    Mismatch(#[from] Mismatch),
    /// A database couldn't be read or written.
    #[error(transparent)]
    Database(#[from] DatabaseError),
    /// A key couldn't be made or read.
    #[error(transparent)]
    Key(#[from] KeyError),
    /// A query or a result is damaged, or is some other file.
    #[error(transparent)]
    Format(#[from] FormatError),
    /// A query couldn't be encrypted.
    #[error(transparent)]
    Encrypt(#[from] EncryptError),
    /// A query failed the owner's checks, or couldn't be scored.
    #[error(transparent)]
    Compare(#[from] CompareError),
    /// A result is for another key, or is not a true answer.
    #[error(transparent)]
    Decrypt(#[from] DecryptError),
    /// A search by threshold can't be made, or couldn't be finished.
    #[error(transparent)]
    Threshold(#[from] ThresholdError),
    /// The server couldn't be reached, or refused a request.
    #[error(transparent)]
    Server(#[from] ClientError),
    /// The server doesn't offer you this scheme or these parameters, so nothing was sent.
    #[error(transparent)]
    NotOffered(#[from] Refusal),
    /// The server allows you no more queries of this database, so nothing was sent.
    #[error("your queries to {database} are used up{}", if *until_midnight { " until midnight UTC" } else { "; only the owner can grant more" })]
    #[non_exhaustive]
    BudgetSpent {
        /// The database's name.
        database: String,
        /// Whether it is only the day's budget that is spent.
        until_midnight: bool,
    },
    /// The job with this status has no result: it failed, was cancelled or has not ended yet.
    #[error("{}", why_no_result(.0))]
    NoResult(Box<Status>),
    /// The server answered with the result of some other query.
    #[error("the server sent the result of another query")]
    WrongResult,
    /// The server sent another result for a query than the one that the [`Record`](crate::Record) knows.
    #[error("{}", WrongResult::Second)]
    SecondResult,
    /// The function that was given to [`stop_when`](crate::Querier::stop_when) said to stop.
    #[error("the call was stopped")]
    Stopped,
}

impl From<WrongResult> for ErrorKind {
    fn from(wrong: WrongResult) -> Self {
        match wrong {
            WrongResult::OtherQuery => Self::WrongResult,
            WrongResult::Second => Self::SecondResult,
        }
    }
}

fn why_no_result(status: &Status) -> String {
    let (job, state) = (status.id, status.state.name());
    match &status.reason {
        Some(reason) if status.refunded => {
            format!("job {job} {state}: {reason}; its query is refunded")
        }
        Some(reason) => format!("job {job} {state}: {reason}"),
        None => format!("job {job} is {state}; ask again later, or give --wait"),
    }
}

impl Error {
    /// The cause, for a program to match on.
    pub fn kind(&self) -> &ErrorKind {
        &self.kind
    }

    /// Puts `subject` before its message.
    pub(crate) fn about(mut self, subject: impl fmt::Display) -> Self {
        self.subjects.insert(0, subject.to_string());
        self
    }

    /// The [code](Problem::code) with which a server refused, if that is the cause.
    pub(crate) fn refusal(&self) -> Option<&str> {
        match self.kind() {
            ErrorKind::Server(error) => error.code(),
            _ => None,
        }
    }
}

impl<K: Into<ErrorKind>> From<K> for Error {
    fn from(kind: K) -> Self {
        let kind = match kind.into() {
            ErrorKind::Sequences(ReadError::Stopped)
            | ErrorKind::Encrypt(EncryptError::Stopped)
            | ErrorKind::Compare(CompareError::Stopped)
            | ErrorKind::Threshold(ThresholdError::Stopped)
            | ErrorKind::Decrypt(DecryptError::Stopped) => ErrorKind::Stopped,
            ErrorKind::Threshold(ThresholdError::Database(error)) => error.into(),
            kind => kind,
        };
        Self {
            subjects: Vec::new(),
            kind: Box::new(kind),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let subjects = String::from_iter(self.subjects.iter().flat_map(|subject| [subject, ": "]));
        f.write_str(&fit_to_show(&format!("{subjects}{}", self.kind)))
    }
}

/// The message again, since this is what `main` and `unwrap` print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

pub(crate) fn fit_to_show(message: &str) -> String {
    printable(&redact(message))
}

pub(crate) trait About<T> {
    /// Puts `subject` before the message of an error.
    fn about(self, subject: impl fmt::Display) -> Result<T>;
}

impl<T, E: Into<Error>> About<T> for Result<T, E> {
    fn about(self, subject: impl fmt::Display) -> Result<T> {
        self.map_err(|error| error.into().about(subject))
    }
}

/// An error of the kind [`ErrorKind::Unusable`], with the causes of `reason` if it has any.
pub(crate) fn unusable(reason: impl fmt::Display) -> Error {
    ErrorKind::Unusable(format!("{reason:#}")).into()
}

/// Returns an error of the kind [`ErrorKind::Unusable`] unless the condition holds.
macro_rules! require {
    ($condition:expr, $($reason:tt)+) => {
        if !$condition {
            return Err($crate::error::unusable(format_args!($($reason)+)));
        }
    };
}
pub(crate) use require;
