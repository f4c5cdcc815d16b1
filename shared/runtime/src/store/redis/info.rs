//! What Redis says of itself.

/// The answer to `INFO`: lines of `name:value`.
pub(super) struct RedisInfo(pub(super) String);

impl RedisInfo {
    pub(super) fn field(&self, name: &str) -> Option<&str> {
        let mut lines = self.0.lines();
        lines.find_map(|line| line.strip_prefix(name)?.strip_prefix(':'))
    }

    /// One that is still making its first copy doesn't count.
    pub(super) fn has_replica(&self) -> bool {
        let mut lines = self.0.lines();
        lines.any(|line| line.starts_with("slave") && line.contains("state=online"))
    }

    /// Describes each setting under which jobs could be lost.
    pub(super) fn hazards(&self) -> Vec<String> {
        let mut hazards = Vec::new();
        if let Some(policy) = self
            .field("maxmemory_policy")
            .filter(|&policy| policy != "noeviction")
        {
            hazards.push(format!("Redis's maxmemory-policy is {policy}, so it may drop queries, results and budgets; set noeviction"));
        }
        if self.field("aof_enabled") == Some("0") && !self.has_replica() {
            hazards.push("Redis has neither an append-only file nor a replica, so a restart loses jobs and resets budgets; set appendonly yes, or on a hosted Redis add a replica with automatic failover".into());
        }
        let major = |version: &str| version.split('.').next()?.parse::<u32>().ok();
        if self
            .field("redis_version")
            .and_then(major)
            .is_some_and(|major| major < 7)
        {
            hazards.push("Redis is older than version 7, which sigdb needs".into());
        }
        hazards
    }
}
