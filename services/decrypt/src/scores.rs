//! Fetching and decrypting, each job once.

use std::sync::{Arc, Mutex, PoisonError};

use axum::http::StatusCode;
use prometheus::IntCounter;
use sigdb_jobs::{JobId, Status};
use sigdb_protocol::{Kernel, Key, ResultSet, Scores};
use sigdb_runtime::http::Problem;
use sigdb_runtime::{Metrics, compute};
use tokio::sync::OnceCell;

use crate::source::Source;

/// The jobs whose outcomes are kept.
const KEPT: usize = 16;

/// A result that doesn't decrypt is kept like any other. If it were fetched again, the owner
/// would learn that it didn't, and with a forged result that tells something of the query.
type Outcome = OnceCell<Result<Arc<Scores>, Problem>>;

pub(crate) struct Decrypter {
    pub(crate) source: Source,
    key: Arc<Key>,
    kernel: Kernel,
    /// The longest unused first.
    outcomes: Mutex<Vec<(Status, Arc<Outcome>)>>,
    fetched: IntCounter,
}

impl Decrypter {
    pub(crate) fn new(source: Source, key: Key, kernel: Kernel, metrics: &Metrics) -> Self {
        let fetched = metrics.counter(
            "results_fetched_total",
            "Result sets fetched to be decrypted.",
        );
        Self {
            source,
            key: Arc::new(key),
            kernel,
            outcomes: Mutex::default(),
            fetched,
        }
    }

    pub(crate) async fn scores(&self, job: JobId) -> Result<Arc<Scores>, Problem> {
        let fetch = || async {
            let bytes = self.source.result(job).await?;
            self.fetched.inc();
            let (key, kernel) = (self.key.clone(), self.kernel);
            let scores =
                compute(move || anyhow::Ok(ResultSet::read(&bytes[..])?.decrypt(&key, kernel)?))
                    .await;
            Ok::<_, Problem>(scores.map(Arc::new).map_err(|error| {
                Problem::new(StatusCode::UNPROCESSABLE_ENTITY, "bad_result", error)
            }))
        };
        self.outcome(self.source.status(job).await?)
            .get_or_try_init(fetch)
            .await?
            .clone()
    }

    /// It goes by the whole status, since an id can be used again once its job has expired.
    fn outcome(&self, job: Status) -> Arc<Outcome> {
        let mut outcomes = self.outcomes.lock().unwrap_or_else(PoisonError::into_inner);
        let outcome = outcomes
            .extract_if(.., |(other, _)| *other == job)
            .next()
            .map(|(_, outcome)| outcome)
            .unwrap_or_default();
        if outcomes.len() == KEPT {
            outcomes.remove(0);
        }
        outcomes.push((job, outcome.clone()));
        outcome
    }
}
