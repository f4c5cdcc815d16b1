//! Whether a primary should have a *replica*: a second server that copies its writes, a moment
//! later, and takes its place if it fails.

use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::info::RedisInfo;

/// A replica that has left may have been promoted, and then this server's writes will be thrown
/// away. So it is still waited for this long, by which time the services have followed it.
const MISSED: Duration = Duration::from_secs(30);

/// The last time that a replica was seen, and the id that its primary had. A promotion gives a new id.
#[derive(Default)]
pub(super) struct Replicas(Mutex<Option<(String, Instant)>>);

impl Replicas {
    /// Whether the server that says this of itself has a replica, or had one until just now.
    pub(super) fn expected(&self, info: &RedisInfo) -> bool {
        let id = info.field("master_replid").unwrap_or_default();
        let mut seen = self.0.lock();
        if info.has_replica() {
            *seen = Some((id.into(), Instant::now()));
        }
        seen.as_ref()
            .is_some_and(|(of, at)| of == id && at.elapsed() < MISSED)
    }
}
