//! When a request is sent again, and how fast requests follow each other.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::ClientError;
use crate::exchange::FailedTry;

const FIRST_WAIT: Duration = Duration::from_millis(250);
const LONGEST_WAIT: Duration = Duration::from_secs(5);

/// A kind of failure that may pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RetryCause {
    /// Nothing answers, or the connection broke. A wrong URL looks like this too.
    Silent,
    /// A proxy can't reach intake, or intake something that it needs.
    Outage,
    /// The server is there, and asks for a pause.
    Busy,
    /// The server takes no more of the tenant's jobs until some have ended.
    Full,
}

/// Decides whether a request is sent again: see [`Client::retrying_while`](crate::Client::retrying_while).
pub(crate) type RetryLimits = Arc<dyn Fn(RetryCause, Duration, &ClientError) -> bool + Send + Sync>;

/// The time that is left between two requests to one server. It is 0 until a proxy complains, and
/// then shrinks slowly, so that few requests are sent only to be turned away.
#[derive(Default)]
pub(crate) struct Pace(Mutex<(Duration, Option<Instant>)>);

impl Pace {
    /// Makes a request, and again for as long as `patience` says.
    pub(crate) async fn persist<F: Future<Output = Result<Vec<u8>, FailedTry>>>(
        &self,
        patience: &RetryLimits,
        request: impl Fn() -> F,
    ) -> Result<Vec<u8>, ClientError> {
        let (mut guess, mut first_failure) = (FIRST_WAIT, None);
        loop {
            tokio::time::sleep(self.turn()).await;
            let outcome = request().await;
            self.adjust(
                outcome
                    .as_ref()
                    .is_err_and(|failed_try| failed_try.too_fast),
            );
            let FailedTry {
                error, cause, wait, ..
            } = match outcome {
                Ok(body) => return Ok(body),
                Err(failed_try) => failed_try,
            };
            let wait = wait.map_or(guess, |asked| asked.max(Duration::from_secs(1)));
            guess = LONGEST_WAIT.min(guess * 2);
            let so_far = first_failure.get_or_insert_with(Instant::now).elapsed();
            if !cause.is_some_and(|cause| patience(cause, so_far.saturating_add(wait), &error)) {
                return Err(error);
            }
            tokio::time::sleep(wait).await;
        }
    }

    /// Takes the next turn, and gives the time until it.
    fn turn(&self) -> Duration {
        let ((gap, last), now) = (&mut *self.lock(), Instant::now());
        *last.insert(last.map_or(now, |last| now.max(last + *gap))) - now
    }

    fn adjust(&self, too_fast: bool) {
        let gap = &mut self.lock().0;
        *gap = match too_fast {
            true => gap.mul_f64(1.3).clamp(FIRST_WAIT, LONGEST_WAIT),
            false => gap.mul_f64(0.98),
        };
    }

    fn lock(&self) -> MutexGuard<'_, (Duration, Option<Instant>)> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
