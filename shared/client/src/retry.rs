//! When a request is sent again, when a server is given up on, and how fast requests follow each other.

use std::sync::Arc;
use std::time::{Duration, Instant};

use backon::{ExponentialBuilder, Retryable};
use parking_lot::Mutex;
use tokio::sync::Notify;
use tokio::time::{sleep, timeout};

use crate::ClientError;
use crate::exchange::{FailedTry, RetryCause};

const FIRST_WAIT: Duration = Duration::from_millis(250);
const LONGEST_WAIT: Duration = Duration::from_secs(5);
const BACK_OFF: ExponentialBuilder = ExponentialBuilder::new()
    .with_min_delay(FIRST_WAIT)
    .with_max_delay(LONGEST_WAIT)
    .without_max_times();

const TEN_MINUTES: Duration = Duration::from_secs(600);
/// When the user hears that a request with a limit on stalling has stalled.
const WORTH_TELLING: Duration = Duration::from_secs(30);

/// For how long a request is tried again, by the cause of its failure.
#[derive(Clone, Copy, Debug)]
pub struct RetryLimits {
    /// Nothing answers, or the connection broke. A wrong URL looks like this too.
    pub silent: Duration,
    /// A proxy can't reach intake, or intake can't reach something that it needs.
    pub outage: Duration,
    /// The server is there, and asks for a pause.
    pub busy: Duration,
    /// The server takes no more of the tenant's jobs until some have ended.
    pub full: Duration,
    /// The longest that a request or a job may go without moving on, for whatever cause.
    pub stalled: Duration,
}

impl RetryLimits {
    /// For a call's first request, at which a wrong URL must be told at once.
    pub const FIRST_REQUEST: Self = Self {
        silent: Duration::ZERO,
        outage: Duration::from_secs(30),
        ..Self::LATER_REQUESTS
    };

    /// Once the server has been seen to work, and a query may have been paid for.
    pub const LATER_REQUESTS: Self = Self {
        silent: TEN_MINUTES,
        outage: TEN_MINUTES,
        busy: TEN_MINUTES,
        full: TEN_MINUTES,
        stalled: Duration::MAX,
    };

    fn of(self, cause: RetryCause) -> Duration {
        self.stalled.min(match cause {
            RetryCause::Silent => self.silent,
            RetryCause::Outage => self.outage,
            RetryCause::Busy => self.busy,
            RetryCause::Full => self.full,
        })
    }
}

/// A client's way of trying again. Its clones share their pace, and what the user has been told.
#[derive(Clone)]
pub(crate) struct Retries {
    pub(crate) limits: RetryLimits,
    pub(crate) tell: Arc<dyn Fn(String) + Send + Sync>,
    /// The user hears of each cause once.
    told: Arc<Mutex<Vec<RetryCause>>>,
    pace: Arc<Mutex<Pace>>,
}

impl Default for Retries {
    fn default() -> Self {
        Self {
            limits: RetryLimits::FIRST_REQUEST,
            tell: Arc::new(drop),
            told: Arc::default(),
            pace: Arc::default(),
        }
    }
}

impl Retries {
    /// Makes a request, and again while the limits allow. It waits as long as a `Retry-After` says,
    /// and otherwise a little longer each time.
    pub(crate) async fn run<F: Future<Output = Result<Vec<u8>, FailedTry>>>(
        &self,
        request: impl Fn() -> F,
    ) -> Result<Vec<u8>, ClientError> {
        let paced = || async {
            let turn = self.pace.lock().take_turn();
            sleep(turn).await;
            let outcome = request().await;
            self.pace
                .lock()
                .adjust(outcome.as_ref().is_err_and(|failed| failed.too_fast));
            outcome
        };
        let mut first_failure = None;
        let next_wait = |failed: &FailedTry, back_off: Option<Duration>| {
            let asked = failed.wait.map(|asked| asked.max(Duration::from_secs(1)));
            let (cause, wait) = (failed.cause?, asked.or(back_off)?);
            let so_far = first_failure.get_or_insert_with(Instant::now).elapsed();
            let most = self.limits.of(cause);
            if so_far.saturating_add(wait) > most {
                return None;
            }
            let mut told = self.told.lock();
            if !told.contains(&cause) {
                told.push(cause);
                (self.tell)(format!(
                    "{}; trying again for up to {}",
                    failed.error,
                    in_words(most)
                ));
            }
            Some(wait)
        };
        let outcome = paced.retry(BACK_OFF).adjust(next_wait).await;
        outcome.map_err(|failed| failed.error)
    }

    /// The outcome of `work`, unless nothing has `moved` for longer than the limits allow.
    pub(crate) async fn unless_stalled<T>(
        &self,
        moved: &Notify,
        work: impl Future<Output = Result<T, ClientError>>,
    ) -> Result<T, ClientError> {
        let moves_within = |time| async move { timeout(time, moved.notified()).await.is_ok() };
        let most = self.limits.stalled;
        let first = most.min(WORTH_TELLING);
        let stall = async {
            loop {
                while moves_within(first).await {}
                if first < most && most < Duration::MAX {
                    let [first, most] = [first, most].map(in_words);
                    (self.tell)(format!(
                        "nothing has moved for {first}; waiting for up to {most}"
                    ));
                }
                if !moves_within(most - first).await {
                    return ClientError::Unreachable(format!(
                        "nothing has moved for {}",
                        in_words(most)
                    ));
                }
            }
        };
        tokio::select! {
            outcome = work => outcome,
            error = stall => Err(error),
        }
    }
}

/// The time that is left between two requests to one server. It is 0 until a proxy complains, and
/// then shrinks slowly, so that few requests are sent only to be turned away.
#[derive(Default)]
struct Pace {
    gap: Duration,
    last_turn: Option<Instant>,
}

impl Pace {
    /// Gives the time until that turn.
    fn take_turn(&mut self) -> Duration {
        let now = Instant::now();
        let turn = self.last_turn.map_or(now, |last| now.max(last + self.gap));
        *self.last_turn.insert(turn) - now
    }

    fn adjust(&mut self, too_fast: bool) {
        self.gap = match too_fast {
            true => self.gap.mul_f64(1.3).clamp(FIRST_WAIT, LONGEST_WAIT),
            false => self.gap.mul_f64(0.98),
        };
    }
}

fn in_words(time: Duration) -> String {
    match time.as_secs() {
        seconds @ ..120 => format!("{seconds} seconds"),
        seconds => format!("{} minutes", seconds / 60),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Only the least time is checked, which no slow machine can fail.
    #[tokio::test]
    async fn a_stall_is_counted_from_the_last_movement() {
        let (moved, start, step) = (Notify::new(), Instant::now(), Duration::from_millis(20));
        let mut retries = Retries::default();
        retries.limits.stalled = 3 * step;
        let work = async {
            for _ in 0..10 {
                sleep(step).await;
                moved.notify_one();
            }
        };
        let stall = async {
            let never = std::future::pending::<Result<(), _>>();
            retries.unless_stalled(&moved, never).await.unwrap_err();
            start.elapsed()
        };
        let ((), waited) = tokio::join!(biased; work, stall);
        assert!(waited >= 13 * step);
    }
}
