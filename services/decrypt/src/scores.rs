//! Decrypting results, and keeping the latest scores at hand.

use std::sync::{Arc, Mutex, PoisonError};

use axum::http::StatusCode;
use sigdb_protocol::{Kernel, Key, ResultSet, Scores};
use sigdb_runtime::compute;
use sigdb_runtime::http::Problem;
use tokio::sync::OnceCell;

use crate::results::{Fetched, Results};

/// The results whose outcomes are kept. Any other is decrypted again, from the copy on this machine.
const KEPT: usize = 16;
/// The most matches in those, besides the latest one's. They take some 150 bytes each.
const KEPT_MATCHES: usize = 500_000;

type Outcome = OnceCell<Result<Arc<Scores>, Problem>>;

pub(crate) struct Decrypter {
    pub(crate) results: Results,
    key: Arc<Key>,
    kernel: Kernel,
    /// The longest unused first.
    outcomes: Mutex<Vec<(Arc<Fetched>, Arc<Outcome>)>>,
}

impl Decrypter {
    pub(crate) fn new(results: Results, key: Key, kernel: Kernel) -> Self {
        Self {
            results,
            key: Arc::new(key),
            kernel,
            outcomes: Mutex::default(),
        }
    }

    pub(crate) async fn scores(&self, result: Arc<Fetched>) -> Result<Arc<Scores>, Problem> {
        let (outcome, key, kernel) = (self.outcome(&result), self.key.clone(), self.kernel);
        let decrypt = || {
            compute(move || {
                let read = ResultSet::read(&result.bytes()?[..]);
                let scores = || {
                    let mut scores = read?.decrypt(&key, kernel)?;
                    scores.origin.database = Some(result.status.database.to_string());
                    anyhow::Ok(scores)
                };
                scores().map(Arc::new).map_err(|error| {
                    Problem::new(StatusCode::UNPROCESSABLE_ENTITY, "bad_result", error)
                })
            })
        };
        outcome.get_or_init(decrypt).await.clone()
    }

    fn outcome(&self, result: &Arc<Fetched>) -> Arc<Outcome> {
        let mut outcomes = self.outcomes.lock().unwrap_or_else(PoisonError::into_inner);
        let outcome = outcomes
            .extract_if(.., |(other, _)| Arc::ptr_eq(other, result))
            .next()
            .map(|(_, outcome)| outcome)
            .unwrap_or_default();
        let matches = |(_, outcome): &(_, Arc<Outcome>)| match outcome.get() {
            Some(Ok(scores)) => scores.matches.len(),
            _ => 0,
        };
        while outcomes.len() == KEPT || outcomes.iter().map(matches).sum::<usize>() > KEPT_MATCHES {
            outcomes.remove(0);
        }
        outcomes.push((result.clone(), outcome.clone()));
        outcome
    }
}
