//! One request and its answer.

use std::time::Duration;

use reqwest::RequestBuilder;

use crate::ClientError;

/// The longest silence in an answer.
pub(crate) const SILENCE: Duration = Duration::from_secs(60);

pub(crate) async fn exchange(
    request: RequestBuilder,
    to_answer: Duration,
    longest: usize,
) -> Result<Vec<u8>, ClientError> {
    let silent = |_| ClientError::Unreachable("it doesn't answer".into());
    let mut response = tokio::time::timeout(to_answer, request.send())
        .await
        .map_err(silent)??;
    let mut body = Vec::new();
    while let Some(chunk) = tokio::time::timeout(SILENCE, response.chunk())
        .await
        .map_err(silent)??
    {
        if body.len() + chunk.len() > longest {
            return Err(ClientError::BadAnswer(format!(
                "it is longer than {longest} bytes"
            )));
        }
        body.extend_from_slice(&chunk);
    }
    let status = response.status();
    match serde_json::from_slice(if status.is_success() { b"" } else { &body }) {
        _ if status.is_success() => Ok(body),
        Ok(problem) => Err(ClientError::Refused(problem)),
        // A proxy in front of an intake that is restarting.
        Err(_) if matches!(status.as_u16(), 502..=504) => {
            Err(ClientError::Unreachable(status.to_string()))
        }
        Err(_) => Err(ClientError::BadAnswer(format!(
            "it is {status}; is this the URL of sigdb's intake?"
        ))),
    }
}
