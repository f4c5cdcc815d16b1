use sigdb_api::{Problem, Refusal};

/// Why a request to an owner's server failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ClientError {
    /// The server answered with an error. The [`Problem`] says why, and whether waiting may help.
    #[error("the server says: {0}")]
    Refused(Problem),
    /// The server couldn't be reached or didn't answer in time, or the connection broke.
    #[error("can't reach the server: {0}")]
    Unreachable(String),
    /// The server's TLS certificate was refused: it may have expired, be for another host, or come
    /// from an unknown authority.
    #[error(
        "the server's certificate is refused: {0}; if it has a private authority, give that in SIGDB_CA_FILE"
    )]
    Untrusted(String),
    /// The answer is too long, or not one that a sigdb server gives. The URL may be wrong.
    #[error("the server's answer can't be used: {0}")]
    BadAnswer(String),
    /// What it sent can't be kept on this machine.
    #[error(
        "downloads can't be kept in {0}; make room there, or set XDG_CACHE_HOME to a folder that you can write"
    )]
    Cache(String),
}

impl ClientError {
    /// The [code](Problem::code) with which the server refused, if it did.
    pub fn code(&self) -> Option<&str> {
        match self {
            Self::Refused(problem) => Some(&problem.code),
            _ => None,
        }
    }

    /// Whether the server was not there to say anything else, or can't do its work for now.
    pub fn is_away(&self) -> bool {
        match self {
            Self::Unreachable(_) => true,
            Self::Refused(Problem { status, code, .. }) => {
                let is_from_proxy = !Refusal::CODES.contains(&&**code);
                code == "unavailable" || (is_from_proxy && matches!(status, 408 | 429 | 500..))
            }
            _ => false,
        }
    }
}

impl From<reqwest::Error> for ClientError {
    fn from(error: reqwest::Error) -> Self {
        let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |error| {
            error.source()
        });
        match causes.last().map(ToString::to_string).unwrap_or_default() {
            cause if cause.contains("certificate") => Self::Untrusted(cause),
            cause => Self::Unreachable(cause),
        }
    }
}
