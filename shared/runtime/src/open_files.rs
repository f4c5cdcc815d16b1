//! Room for connections among the files that a process may have open. If connections took them all,
//! no newcomer could be accepted and no database read.

use std::num::NonZero;

use tracing::warn;

/// For all but the API's connections: databases, brokers, metrics and clients that are told to wait.
const RESERVE: u64 = 256;

/// As many of the `wanted` connections as there is room for, once the limit is as high as it may be.
pub(crate) fn make_room(wanted: NonZero<u16>) -> NonZero<u16> {
    let limit = raise_limit().unwrap_or(u64::MAX);
    let room = u16::try_from(limit.saturating_sub(RESERVE).max(limit / 4)).unwrap_or(u16::MAX);
    let connections = NonZero::new(room)
        .unwrap_or(NonZero::<u16>::MIN)
        .min(wanted);
    if connections < wanted {
        warn!(
            limit,
            connections,
            "the limit on open files allows fewer connections than limits.connections; raise it with `ulimit -n`"
        );
    }
    connections
}

#[cfg(unix)]
fn raise_limit() -> Option<u64> {
    use rustix::process::{Resource, getrlimit, setrlimit};
    let mut limit = getrlimit(Resource::Nofile);
    let enough = Some(RESERVE + u64::from(u16::MAX));
    if limit.current.is_some() && limit.current < enough {
        limit.current = limit.maximum.or(enough).min(enough);
        // If it is refused, the old limit stands.
        let _ = setrlimit(Resource::Nofile, limit);
    }
    getrlimit(Resource::Nofile).current
}

#[cfg(not(unix))]
fn raise_limit() -> Option<u64> {
    None
}
