//! Errors, as RFC 9457's `application/problem+json`.

use http::StatusCode;
use serde::{Deserialize, Serialize};

/// Why a request failed, as a server tells it: the JSON body of an HTTP error (RFC 9457).
#[derive(Clone, Debug, Serialize, Deserialize, thiserror::Error)]
#[error("{detail}")]
#[non_exhaustive]
pub struct Problem {
    /// The HTTP status.
    pub status: u16,
    /// The status in words, such as `Not Found`.
    pub title: String,
    /// The cause as a fixed word for programs to match on, such as `daily_budget`.
    pub code: String,
    /// The cause as a sentence for people. `Display` shows this.
    pub detail: String,
    /// The seconds after which the same request may succeed, if waiting helps.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub retry_after: Option<u64>,
}

impl Problem {
    /// A problem with no `retry_after`, so clients don't try again.
    pub fn new(status: StatusCode, code: &str, detail: impl ToString) -> Self {
        let title = status.canonical_reason().unwrap_or_default().into();
        Self {
            status: status.as_u16(),
            title,
            code: code.into(),
            detail: detail.to_string(),
            retry_after: None,
        }
    }

    /// The same problem, with the advice to try again after so many seconds.
    pub fn retry_after(self, seconds: u64) -> Self {
        Self {
            retry_after: Some(seconds),
            ..self
        }
    }
}
