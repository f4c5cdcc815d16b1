//! What Redis says of itself.

use std::collections::HashMap;

/// The settings that `INFO` doesn't show.
pub(super) const SETTINGS: [&str; 3] = [
    "appendfsync",
    "no-appendfsync-on-rewrite",
    "min-replicas-to-write",
];

/// The answer to `INFO`: lines of `name:value`.
pub(super) struct RedisInfo(pub(super) String);

impl RedisInfo {
    pub(super) fn field(&self, name: &str) -> Option<&str> {
        let mut lines = self.0.lines();
        lines.find_map(|line| line.strip_prefix(name)?.strip_prefix(':'))
    }

    /// Its version, if that is before 7.
    pub(super) fn old_version(&self) -> Option<&str> {
        let version = self.field("redis_version")?;
        let major: u32 = version.split('.').next()?.parse().ok()?;
        (major < 7).then_some(version)
    }

    /// One that is still making its first copy doesn't count.
    pub(super) fn has_replica(&self) -> bool {
        let mut lines = self.0.lines();
        lines.any(|line| line.starts_with("slave") && line.contains("state=online"))
    }

    /// Describes each setting under which a charge could be forgotten. `settings` are those of [`SETTINGS`].
    pub(super) fn hazards(
        &self,
        settings: &HashMap<String, String>,
        has_sentinels: bool,
    ) -> Vec<&'static str> {
        let is = |name: &str, value: &str| settings.get(name).is_some_and(|found| found == value);
        let is_flushed = self.field("aof_enabled") == Some("1")
            && is("appendfsync", "always")
            && is("no-appendfsync-on-rewrite", "no");
        let hazards = [
            (
                !is_flushed,
                "it needs appendonly yes, appendfsync always and no-appendfsync-on-rewrite no, or a crash forgets charges",
            ),
            (
                self.field("maxmemory_policy") != Some("noeviction"),
                "it needs maxmemory-policy noeviction, or it drops budgets and jobs when it is full",
            ),
            (
                self.has_replica() && !has_sentinels && is("min-replicas-to-write", "0"),
                "it has a replica, so it needs min-replicas-to-write 1, or a failover forgets what it took while that was away",
            ),
        ];
        hazards
            .into_iter()
            .filter_map(|(holds, hazard)| holds.then_some(hazard))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_version_before_7_is_old() {
        for (version, is_old) in [("6.2.14", true), ("7.0.15", false), ("10.0.1", false)] {
            let info = RedisInfo(format!(
                "# Server\r\nredis_version:{version}\r\nos:Linux\r\n"
            ));
            assert_eq!(info.old_version(), is_old.then_some(version));
        }
    }
}
