//! Decrypting results, and keeping the latest scores at hand.

use std::sync::Arc;

use axum::http::StatusCode;
use parking_lot::Mutex;
use sigdb_api::Problem;
use sigdb_runtime::compute;
use sigdb_search::error::ThresholdError;
use sigdb_search::report::{Caveats, Warnings};
use sigdb_search::{ErrorKind, Kernel, Key, Querier, ResultSet, Scores};
use tokio::sync::OnceCell;
use zeroize::Zeroizing;

use crate::results::{Fetched, Results};

/// The results whose outcomes are kept. Any other is decrypted again, from the copy on this machine.
const KEPT: usize = 16;
/// The most matches in those, besides the latest one's. They take some 150 bytes each.
const KEPT_MATCHES: usize = 500_000;

type Decrypted = OnceCell<Result<(Arc<Scores>, Caveats), Problem>>;

pub(crate) struct Decrypter {
    pub(crate) results: Results,
    /// The text of the key. Each result gets a querier of its own, so that its warnings are its own.
    key: Zeroizing<String>,
    kernel: Kernel,
    /// The longest unused first.
    outcomes: Mutex<Vec<(Arc<Fetched>, Arc<Decrypted>)>>,
}

impl Decrypter {
    pub(crate) fn new(results: Results, key: &Key, kernel: Kernel) -> Self {
        Self {
            results,
            key: key.to_json(),
            kernel,
            outcomes: Mutex::default(),
        }
    }

    pub(crate) async fn scores(
        &self,
        result: Arc<Fetched>,
    ) -> Result<(Arc<Scores>, Caveats), Problem> {
        let (outcome, key, kernel) = (self.outcome(&result), self.key.clone(), self.kernel);
        let decrypt = || {
            compute(move || {
                let warnings = Warnings::default();
                let decrypt = |bytes: &[u8]| {
                    let querier = Querier::new(Key::from_json(&key)?).kernel(kernel);
                    querier
                        .on_event(warnings.before(drop))
                        .decrypt(&ResultSet::from_bytes(bytes)?)
                };
                Ok(match result.bytes().map(|bytes| decrypt(&bytes)) {
                    Ok(Ok(mut scores)) => {
                        scores.origin.database = Some(result.status.database.to_string());
                        Ok((Arc::new(scores), warnings.and(&[])))
                    }
                    // This alone is not kept. No sample has a say in it, and the next request mends the cache.
                    Ok(Err(error))
                        if matches!(
                            error.kind(),
                            ErrorKind::Threshold(ThresholdError::Download(_))
                        ) =>
                    {
                        return Err(Problem::new(
                            StatusCode::SERVICE_UNAVAILABLE,
                            "download",
                            error,
                        ));
                    }
                    Ok(Err(error)) => Err(Problem::new(
                        StatusCode::UNPROCESSABLE_ENTITY,
                        "bad_result",
                        error,
                    )),
                    Err(lost) => Err(lost),
                })
            })
        };
        outcome.get_or_try_init(decrypt).await?.clone()
    }

    fn outcome(&self, result: &Arc<Fetched>) -> Arc<Decrypted> {
        let mut outcomes = self.outcomes.lock();
        let outcome = outcomes
            .extract_if(.., |(other, _)| Arc::ptr_eq(other, result))
            .next()
            .map(|(_, outcome)| outcome)
            .unwrap_or_default();
        let matches = |(_, outcome): &(_, Arc<Decrypted>)| match outcome.get() {
            Some(Ok((scores, _))) => scores.matches.len(),
            _ => 0,
        };
        while outcomes.len() == KEPT || outcomes.iter().map(matches).sum::<usize>() > KEPT_MATCHES {
            outcomes.remove(0);
        }
        outcomes.push((result.clone(), outcome.clone()));
        outcome
    }
}
