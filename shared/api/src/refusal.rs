use http::StatusCode;

use crate::{DatabaseName, LARGEST_RESULT, Problem, State, Status};

/// Why an owner's server turned a request or a job away. Nothing was charged to the budget for it,
/// unless its variant says so.
/// Over HTTP a client receives it as a [`Problem`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// No tenant (a querier's account) has the token or the name that was given.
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
    #[error(
        "the job's result is no longer stored: it has expired, or its tenant or Redis has deleted it"
    )]
    ResultGone,
    /// The query is damaged, or fails a check.
    #[error("{0}")]
    Query(String),
    /// The query's upload failed, for this reason.
    #[error("{0}")]
    Upload(String),
    /// The query didn't arrive within so many seconds.
    #[error("the upload took more than {0} seconds")]
    Timeout(u64),
    /// The query is over the server's limit, which is this many bytes.
    #[error("the query is larger than this server takes, which is {0} bytes")]
    TooLarge(u64),
    /// The result would have `bytes` bytes, which is over [`LARGEST_RESULT`]. `fits_packed` says
    /// whether it would fit if the owner packed many entries into each encrypted value.
    #[error(
        "the result would take {} MiB, and a job's may take {}. The scheme lwe gives the smallest result, and after it a 2048-bit Paillier key. The owner can split the database, answer by files with `sigdb compare`{}",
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
    /// The owner hasn't allowed the tenant this encryption scheme.
    #[error("the owner has not allowed you the scheme {0}")]
    Scheme(String),
    /// The database is for outbreaks, and the owner hasn't allowed the tenant exact distances, which this scheme gives.
    #[error(
        "this database is for outbreaks, so it answers only the scheme threshold, which shows the entries near a sample. Under {0} every entry's distance is given, and that gives the whole collection away; only its owner can allow that, with `sigdb tenant set NAME --exact-distances`"
    )]
    OnlyThreshold(String),
    /// The scheme `threshold` was asked of a database that is not for outbreaks.
    #[error("the scheme threshold needs a database for outbreaks, and this one is not")]
    NotForOutbreaks,
    /// The database is for outbreaks, and was indexed without what the scheme `threshold` needs.
    #[error(
        "this database is for outbreaks, and can't answer the scheme threshold until its owner runs `sigdb index -o DB --upgrade`; other schemes give the whole collection away, and need `sigdb tenant set NAME --exact-distances`"
    )]
    NoCommitments,
    /// The database's gate or parameters are not those that the querier was told.
    #[error("the database was indexed anew with other parameters during the search; search again")]
    GateChanged,
    /// A request for a permit came with no open offer.
    #[error(
        "there is no open offer under this idempotency key: it has expired, or later ones took its place"
    )]
    NoOffer,
    /// A query by threshold came with no permit that it can use.
    #[error(
        "there is no permit for this query under its idempotency key: it was never given, is used, or has expired"
    )]
    NoPermit,
    /// A request for a permit is damaged or fails its check. In the second case it was charged for.
    #[error("{0}")]
    Request(String),
    /// The database has no public file with this digest.
    #[error("the database has no such file: the version that had it has been pruned")]
    NoFile,
    /// The locks of a search by threshold would take this many bytes, which is over [`LARGEST_RESULT`].
    #[error("the locks would take {} MiB, and a job's may take {}. The owner can split the database, publish shorter columns, or give you a smaller radius", .0.div_ceil(1 << 20), LARGEST_RESULT >> 20)]
    LocksTooLarge(u64),
    /// The idempotency key, by which a client marks a repeat of an upload, was already used for
    /// another query or database.
    #[error("this idempotency key was used for another query or database")]
    KeyReused,
    /// A later upload with the same idempotency key took over.
    #[error("another upload with this idempotency key has taken this one's place")]
    Superseded,
    /// The tenant has made its `limit` of queries to `database` for today. The day ends in
    /// `seconds`, at midnight UTC.
    #[error("today's {limit} queries to {database} are used up; the day ends at midnight UTC")]
    #[allow(missing_docs)]
    DailyBudget {
        limit: u32,
        database: DatabaseName,
        seconds: u64,
    },
    /// The tenant has made its `limit` of queries to `database` in all. Only the owner can grant
    /// more.
    #[error("all {limit} queries to {database} are used up; only the owner can grant more")]
    #[allow(missing_docs)]
    TotalBudget { limit: u32, database: DatabaseName },
    /// The tenant already has this many jobs uploading, queued or running, and may have no more.
    #[error("you have {0} jobs in flight, which is the most allowed")]
    InFlight(u32),
    /// The server's room for queries, or the tenant's share of it, is full until some jobs end.
    #[error("the server has no room for another query now")]
    NoRoom,
    /// The service can't reach a server that it depends on, which is named here, such as Redis.
    /// It may come after a job was accepted: send the query again with the same
    /// idempotency key, which is never charged for twice.
    #[error("the service is unavailable: it can't reach {0}")]
    Outage(&'static str),
    /// Something else that the service needs is broken. The log has the details.
    #[error("the service is unavailable: {0}")]
    Unavailable(String),
}

impl Refusal {
    /// Refuses whatever is asked of a job's result, unless the job is done.
    pub fn unless_done(status: &Status) -> Result<(), Self> {
        match status.state {
            State::Done => Ok(()),
            state => Err(Self::NotDone(state, status.reason.clone())),
        }
    }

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
        "gate_changed",
        "no_offer",
        "no_permit",
        "bad_request",
        "no_file",
        "key_reused",
        "superseded",
        "daily_budget",
        "total_budget",
        "in_flight",
        "no_room",
        "unavailable",
    ];

    /// The refusal as an HTTP error: its status, its code and, if waiting may help, how long to
    /// wait.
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
            Self::ResultTooLarge { .. } | Self::LocksTooLarge(_) => {
                (StatusCode::UNPROCESSABLE_ENTITY, "result_too_large", None)
            }
            Self::Parameters(_) => (StatusCode::UNPROCESSABLE_ENTITY, "parameters", None),
            Self::Scheme(_)
            | Self::OnlyThreshold(_)
            | Self::NotForOutbreaks
            | Self::NoCommitments => (StatusCode::FORBIDDEN, "scheme", None),
            Self::GateChanged => (StatusCode::CONFLICT, "gate_changed", None),
            Self::NoOffer => (StatusCode::NOT_FOUND, "no_offer", None),
            Self::NoPermit => (StatusCode::NOT_FOUND, "no_permit", None),
            Self::Request(_) => (StatusCode::BAD_REQUEST, "bad_request", None),
            Self::NoFile => (StatusCode::NOT_FOUND, "no_file", None),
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
