//! One request and its answer, which may come from intake or from a proxy in front of it.

use std::time::Duration;

use jiff::Timestamp;
use reqwest::header::{HeaderMap, RETRY_AFTER};
use reqwest::{RequestBuilder, StatusCode};
use sigdb_api::{Problem, Refusal};

use crate::ClientError;

/// The longest silence in an answer.
pub(crate) const SILENCE: Duration = Duration::from_secs(60);

/// A kind of failure that may pass. [`RetryLimits`](crate::RetryLimits) says what each means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RetryCause {
    Silent,
    Outage,
    Busy,
    Full,
}

/// A request that failed, and whether sending it again may help.
pub(crate) struct FailedTry {
    pub(crate) error: ClientError,
    pub(crate) cause: Option<RetryCause>,
    /// How long the answer said to wait.
    pub(crate) wait: Option<Duration>,
    /// Whether it may be a limit on the rate of requests. Unless told otherwise, nginx answers
    /// those with 503.
    pub(crate) too_fast: bool,
}

impl<E: Into<ClientError>> From<E> for FailedTry {
    fn from(error: E) -> Self {
        let error = error.into();
        Self {
            cause: matches!(error, ClientError::Unreachable(_)).then_some(RetryCause::Silent),
            error,
            wait: None,
            too_fast: false,
        }
    }
}

pub(crate) async fn exchange(
    request: RequestBuilder,
    to_answer: Duration,
    longest: usize,
) -> Result<Vec<u8>, FailedTry> {
    let silent = |_| ClientError::Unreachable("it doesn't answer".into());
    let mut response = tokio::time::timeout(to_answer, request.send())
        .await
        .map_err(silent)??;
    // Only so much is taken on the server's word.
    let announced = response.content_length().unwrap_or(0).min(64 << 20);
    let mut body = Vec::with_capacity(longest.min(announced as usize));
    while let Some(chunk) = tokio::time::timeout(SILENCE, response.chunk())
        .await
        .map_err(silent)??
    {
        if body.len() + chunk.len() > longest {
            let reason = format!("it is longer than {longest} bytes");
            return Err(ClientError::BadAnswer(reason).into());
        }
        body.extend_from_slice(&chunk);
    }
    match response.status() {
        status if status.is_success() => Ok(body),
        status => Err(failed_try(status, response.headers(), &body)),
    }
}

fn failed_try(status: StatusCode, headers: &HeaderMap, body: &[u8]) -> FailedTry {
    let problem = serde_json::from_slice::<Problem>(body).ok();
    let wait = retry_after(headers, Timestamp::now());
    let cause = match status.as_u16() {
        408 | 429 => Some(RetryCause::Busy),
        500.. if wait.is_some() => Some(RetryCause::Busy),
        500.. => Some(RetryCause::Outage),
        _ => None,
    };
    let error = match problem {
        Some(problem) if Refusal::CODES.contains(&&*problem.code) || problem.code == "crashed" => {
            return refusal(problem);
        }
        Some(problem) => ClientError::Refused(problem),
        None if cause.is_some() => ClientError::Unreachable(format!("a proxy answers {status}")),
        None if status == StatusCode::PAYLOAD_TOO_LARGE => ClientError::BadAnswer(format!(
            "it is {status}, from a proxy; ask the owner to let queries of this size through"
        )),
        None => ClientError::BadAnswer(format!(
            "it is {status}; is this the URL of sigdb's intake?"
        )),
    };
    FailedTry {
        error,
        cause,
        wait,
        too_fast: matches!(status.as_u16(), 429 | 503),
    }
}

/// Intake says itself whether waiting helps: a budget that is spent for good is a 429 too.
fn refusal(problem: Problem) -> FailedTry {
    let wait = problem.retry_after.map(Duration::from_secs);
    let cause = match &*problem.code {
        "in_flight" | "no_room" => RetryCause::Full,
        "unavailable" => RetryCause::Outage,
        _ => RetryCause::Busy,
    };
    FailedTry {
        error: ClientError::Refused(problem),
        cause: wait.map(|_| cause),
        wait,
        too_fast: false,
    }
}

/// The header holds a number of seconds or a date (RFC 9110, section 10.2.3).
fn retry_after(headers: &HeaderMap, now: Timestamp) -> Option<Duration> {
    let date = |name| {
        let text = headers.get(name)?.as_bytes();
        let parser = jiff::fmt::rfc2822::DateTimeParser::new();
        parser.parse_timestamp(text).ok()
    };
    if let Ok(seconds) = headers.get(RETRY_AFTER)?.to_str().ok()?.trim().parse() {
        return Some(Duration::from_secs(seconds));
    }
    // The proxy's clock may not agree with ours.
    let wait = date("retry-after")?.duration_since(date("date").unwrap_or(now));
    Some(wait.try_into().unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn headers(lines: &[(&'static str, &str)]) -> HeaderMap {
        let header =
            |&(name, value): &(&str, &str)| (name.parse().unwrap(), value.parse().unwrap());
        lines.iter().map(header).collect()
    }

    #[test]
    fn retry_after_is_seconds_or_a_date_by_the_proxys_own_clock() {
        let now = "2030-01-01T00:00:00Z".parse().unwrap();
        let wait = |lines: &[_]| retry_after(&headers(lines), now).map(|wait| wait.as_secs());
        let later = ("retry-after", "Tue, 01 Jan 2030 00:00:30 GMT");
        assert_eq!(wait(&[("retry-after", "7")]), Some(7));
        assert_eq!(wait(&[later]), Some(30));
        assert_eq!(
            wait(&[later, ("date", "Tue, 01 Jan 2030 00:00:25 GMT")]),
            Some(5)
        );
        assert_eq!(
            wait(&[later, ("date", "Tue, 01 Jan 2030 00:01:00 GMT")]),
            Some(0)
        );
        assert_eq!(wait(&[("retry-after", "soon")]), None);
    }

    #[test]
    fn a_proxy_is_waited_out_whatever_it_writes_and_intake_only_if_it_says_so() {
        let cause = |status, body: &[u8]| {
            failed_try(StatusCode::from_u16(status).unwrap(), &headers(&[]), body).cause
        };
        let foreign = br#"{"status": 429, "title": "", "code": "slow_down", "detail": ""}"#;
        for body in [&b"<html>"[..], br#"{"message": "slow down"}"#, foreign] {
            assert_eq!(
                [408, 429].map(|status| cause(status, body)),
                [Some(RetryCause::Busy); 2]
            );
            assert_eq!(
                [500, 524].map(|status| cause(status, body)),
                [Some(RetryCause::Outage); 2]
            );
            assert_eq!([403, 404].map(|status| cause(status, body)), [None; 2]);
        }
        let own = |refusal: Refusal| cause(429, &serde_json::to_vec(&refusal.problem()).unwrap());
        let (limit, database) = (1, "db".parse().unwrap());
        assert_eq!(own(Refusal::InFlight(8)), Some(RetryCause::Full));
        assert_eq!(own(Refusal::TotalBudget { limit, database }), None);
    }
}
