use http::StatusCode;
use sigdb_protocol::{CompareError, Scheme};

use crate::{DatabaseName, LARGEST_RESULT, Problem, State};

/// Why a request or a job was turned away. Nothing was charged for it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// No tenant has this token, or this name.
    #[error("there is no such tenant: the token, or over AMQP the name, is missing or wrong")]
    Unauthorized,
    /// There is no such database, or it is not the tenant's to see.
    #[error("there is no such database")]
    NoDatabase,
    /// There is no such job, or it is not the tenant's to see.
    #[error(
        "there is no such job: its id is wrong, it has expired, or the server's store was emptied"
    )]
    NoJob,
    /// The job is in this state, for this reason, so it has no result.
    #[error("the job is {}, so it has no result{}", .0.name(), .1.as_ref().map_or(" yet".into(), |reason| format!(": {reason}")))]
    NotDone(State, Option<String>),
    /// The job is done, but its result is no longer stored.
    #[error("the job's result is no longer stored: it has expired, or Redis has evicted it")]
    ResultGone,
    /// The query is damaged, or fails a check.
    #[error(transparent)]
    Query(#[from] CompareError),
    /// The query didn't arrive, for this reason.
    #[error("{0}")]
    Upload(String),
    /// The query didn't arrive within so many seconds.
    #[error("the upload took more than {0} seconds")]
    Timeout(u64),
    /// The query is larger than so many bytes.
    #[error("the query is larger than this server takes, which is {0} bytes")]
    TooLarge(u64),
    /// The result would have so many bytes, which is over [`LARGEST_RESULT`].
    #[error(
        "the result would take {} MiB, and a job's may take {}. A 2048-bit Paillier key gives the smallest result. The owner can split the database, answer by files with `sigdb compare`{}",
        bytes.div_ceil(1 << 20),
        LARGEST_RESULT >> 20,
        if *fits_packed {
            ", or pack your results if it trusts you (`tenant add --pack`, or `pack = true` in its tenants file)"
        } else {
            ", or index it with shorter labels"
        }
    )]
    #[allow(missing_docs)]
    ResultTooLarge { bytes: u64, fits_packed: bool },
    /// The query's parameters are neither the database's nor allowed in their place.
    #[error("{0}")]
    Parameters(String),
    /// The owner hasn't turned this scheme on for the tenant.
    #[error("the owner has not allowed you the scheme {0}")]
    Scheme(Scheme),
    /// The idempotency key was used for another query.
    #[error("this idempotency key was used for another query or database")]
    KeyReused,
    /// A later upload with the same idempotency key took over.
    #[error("another upload with this idempotency key has taken this one's place")]
    Superseded,
    /// The day's queries are used up, for so many seconds.
    #[error("today's {limit} queries to {database} are used up; the day ends at midnight UTC")]
    #[allow(missing_docs)]
    DailyBudget {
        limit: u32,
        database: DatabaseName,
        seconds: u64,
    },
    /// All queries are used up.
    #[error("all {limit} queries to {database} are used up; only the owner can grant more")]
    #[allow(missing_docs)]
    TotalBudget { limit: u32, database: DatabaseName },
    /// The tenant has this many jobs in flight.
    #[error("you have {0} jobs in flight, which is the most allowed")]
    InFlight(u32),
    /// The store holds as many queries as it may.
    #[error("the server has no room for another query now")]
    NoRoom,
    /// This server is away.
    #[error("the service is unavailable: it can't reach {0}")]
    Outage(&'static str),
    /// Something else that the service needs is broken. The log has the details.
    #[error("the service is unavailable: {0}")]
    Unavailable(String),
}

impl Refusal {
    /// Every `code` that [`Self::problem`] gives.
    pub const CODES: &[&str] = &[
        "unauthorized",
        "no_database",
        "no_job",
        "not_done",
        "result_gone",
        "bad_query",
        "bad_upload",
        "upload_timeout",
        "too_large",
        "result_too_large",
        "parameters",
        "scheme",
        "key_reused",
        "superseded",
        "daily_budget",
        "total_budget",
        "in_flight",
        "no_room",
        "unavailable",
    ];

    /// How HTTP tells it.
    pub fn problem(&self) -> Problem {
        let (status, code, wait) = match *self {
            Self::Unauthorized => (StatusCode::UNAUTHORIZED, "unauthorized", None),
            Self::NoDatabase => (StatusCode::NOT_FOUND, "no_database", None),
            Self::NoJob => (StatusCode::NOT_FOUND, "no_job", None),
            Self::NotDone(..) => (StatusCode::CONFLICT, "not_done", None),
            Self::ResultGone => (StatusCode::GONE, "result_gone", None),
            Self::Query(_) => (StatusCode::BAD_REQUEST, "bad_query", None),
            Self::Upload(_) => (StatusCode::BAD_REQUEST, "bad_upload", None),
            Self::Timeout(_) => (StatusCode::REQUEST_TIMEOUT, "upload_timeout", None),
            Self::TooLarge(_) => (StatusCode::PAYLOAD_TOO_LARGE, "too_large", None),
            Self::ResultTooLarge { .. } => {
                (StatusCode::UNPROCESSABLE_ENTITY, "result_too_large", None)
            }
            Self::Parameters(_) => (StatusCode::UNPROCESSABLE_ENTITY, "parameters", None),
            Self::Scheme(_) => (StatusCode::FORBIDDEN, "scheme", None),
            Self::KeyReused => (StatusCode::UNPROCESSABLE_ENTITY, "key_reused", None),
            Self::Superseded => (StatusCode::CONFLICT, "superseded", Some(2)),
            Self::DailyBudget { seconds, .. } => {
                (StatusCode::TOO_MANY_REQUESTS, "daily_budget", Some(seconds))
            }
            Self::TotalBudget { .. } => (StatusCode::TOO_MANY_REQUESTS, "total_budget", None),
            Self::InFlight(_) => (StatusCode::TOO_MANY_REQUESTS, "in_flight", Some(2)),
            Self::NoRoom => (StatusCode::SERVICE_UNAVAILABLE, "no_room", Some(5)),
            Self::Outage(_) | Self::Unavailable(_) => {
                (StatusCode::SERVICE_UNAVAILABLE, "unavailable", Some(1))
            }
        };
        let mut problem = Problem::new(status, code, self);
        problem.retry_after = wait;
        problem
    }
}
