//! How long a call waits for a server that is in trouble.

use std::time::Duration;

use sigdb_client::Hitch;

const TEN_MINUTES: Duration = Duration::from_secs(600);

/// How long a request is tried again, for each kind of [`Hitch`]. A server that asks for a pause is
/// alive, and always gets ten minutes.
#[derive(Clone, Copy)]
pub(crate) struct Patience {
    pub(crate) silent: Duration,
    pub(crate) outage: Duration,
    pub(crate) full: Duration,
}

impl Patience {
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
    };

    pub(super) fn with(self, hitch: Hitch) -> Duration {
        match hitch {
            Hitch::Silent => self.silent,
            Hitch::Outage => self.outage,
            Hitch::Full => self.full,
            _ => TEN_MINUTES,
        }
    }
}
