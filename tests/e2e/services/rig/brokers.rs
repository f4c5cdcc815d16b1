use std::collections::BTreeMap;

use super::{Desk, ROOT, succeed};

/// Servers of one test's own, which it may stop and spoil.
pub(crate) struct Brokers {
    pub(crate) desk: Desk,
    pub(crate) urls: BTreeMap<&'static str, String>,
}

impl Brokers {
    pub(crate) fn new() -> Self {
        let (desk, urls) = (Desk::new(), BTreeMap::new());
        Self { desk, urls }
    }

    fn script(&self, action: &str, server: &str) -> std::process::Command {
        self.desk.command(
            format!("{ROOT}/deploy/brokers.sh"),
            &format!("{action} . {server}"),
        )
    }

    /// `server` is `redis` or `rabbitmq`.
    pub(crate) fn start(&mut self, server: &str) {
        let printed = succeed(&mut self.script("start", server)).stdout;
        let name = if server == "redis" {
            "REDIS_URL"
        } else {
            "AMQP_URL"
        };
        self.urls
            .insert(name, printed.trim().split_once('=').unwrap().1.to_owned());
    }

    pub(crate) fn stop(&self, server: &str) {
        succeed(&mut self.script("stop", server));
    }

    pub(crate) fn with(server: &str) -> Self {
        let mut brokers = Self::new();
        brokers.start(server);
        brokers
    }
}

impl Drop for Brokers {
    fn drop(&mut self) {
        // A panic here would hide the test's own.
        let _ = self.script("stop", "").status();
    }
}
