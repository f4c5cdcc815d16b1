//! How long a call waits for a server that is in trouble.

use std::time::Duration;

use sigdb_client::{ClientError, RetryCause};
use tokio::sync::Notify;
use tokio::time::timeout;

use crate::NoticeKind;
use crate::notices::Listener;

const TEN_MINUTES: Duration = Duration::from_secs(600);

/// When the user hears that a request with a limit on stalling has stalled.
const WORTH_TELLING: Duration = Duration::from_secs(30);

/// How long a request is tried again, for each kind of [`RetryCause`]. A server that asks for a pause is
/// alive, and gets ten minutes.
#[derive(Clone, Copy)]
pub(crate) struct RetryLimits {
    pub(crate) silent: Duration,
    pub(crate) outage: Duration,
    pub(crate) full: Duration,
    /// The longest that a request or a job may go without moving on, for whatever cause.
    pub(crate) stalled: Duration,
}

impl RetryLimits {
    /// For a call's first request, at which a wrong URL must be told at once.
    pub(crate) const AT_FIRST: Self = Self {
        silent: Duration::ZERO,
        outage: Duration::from_secs(30),
        ..Self::AT_STAKE
    };

    /// Once the server has been seen to work, and something is at stake.
    pub(crate) const AT_STAKE: Self = Self {
        silent: TEN_MINUTES,
        outage: TEN_MINUTES,
        full: TEN_MINUTES,
        stalled: Duration::MAX,
    };

    pub(super) fn with(self, cause: RetryCause) -> Duration {
        let most = match cause {
            RetryCause::Silent => self.silent,
            RetryCause::Outage => self.outage,
            RetryCause::Full => self.full,
            _ => TEN_MINUTES,
        };
        most.min(self.stalled)
    }

    /// Ends once nothing has `moved` for too long, with the error to give.
    pub(super) async fn run_out(self, moved: &Notify, listener: &Listener) -> ClientError {
        let moves_within = async |time| timeout(time, moved.notified()).await.is_ok();
        let (first, most) = (self.stalled.min(WORTH_TELLING), in_words(self.stalled));
        loop {
            while moves_within(first).await {}
            if first < self.stalled && self.stalled < Duration::MAX {
                let message = format_args!(
                    "nothing has moved for {}; waiting for up to {most}",
                    in_words(first)
                );
                listener.notice(NoticeKind::Retrying, message);
            }
            if !moves_within(self.stalled - first).await {
                return ClientError::Unreachable(format!("nothing has moved for {most}"));
            }
        }
    }
}

pub(super) fn in_words(time: Duration) -> String {
    match time.as_secs() {
        seconds @ ..120 => format!("{seconds} seconds"),
        seconds => format!("{} minutes", seconds / 60),
    }
}

#[cfg(test)]
mod tests {
    use tokio::time::{Instant, sleep};

    use super::*;

    /// Only the least time is checked, which no slow machine can fail.
    #[tokio::test]
    async fn a_stall_is_counted_from_the_last_movement() {
        let (moved, start, step) = (Notify::new(), Instant::now(), Duration::from_millis(20));
        let (stalled, listener) = (3 * step, Listener::default());
        let work = async {
            for _ in 0..10 {
                sleep(step).await;
                moved.notify_one();
            }
        };
        let stall = async {
            let patience = RetryLimits {
                stalled,
                ..RetryLimits::AT_STAKE
            };
            patience.run_out(&moved, &listener).await;
            start.elapsed()
        };
        let ((), waited) = tokio::join!(biased; work, stall);
        assert!(waited >= 10 * step + stalled);
    }
}
