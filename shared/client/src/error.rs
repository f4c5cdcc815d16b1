use sigdb_api::Problem;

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
