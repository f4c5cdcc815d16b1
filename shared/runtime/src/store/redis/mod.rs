//! The store on Redis 7 or later: one server, or a primary with replicas.

mod dial;
mod info;
mod link;
mod replicas;
mod sentinel;

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use async_trait::async_trait;
use redis::{Cmd, FromRedisValue, RedisError, RedisResult, cmd};

use self::info::{RedisInfo, SETTINGS};
use self::link::{Links, RedisLink, is_forbidden};
use super::{Expected, Store, Write};
use crate::{Config, Fault};

const REPLICA: &str = "Redis's replica";
/// How long a replica is waited for. The process's other commands wait meanwhile.
const TO_REPLICATE: Duration = Duration::from_secs(1);

/// KEYS are those that were read, then those to write. ARGV is the number read, the value expected
/// of each, then a value and a lifetime in milliseconds for each write. An empty value is no value,
/// and a lifetime of 0 is none.
const COMMIT: &str = "#!lua flags=allow-oom
local read = tonumber(ARGV[1])
for i = 1, read do
    if (redis.call('GET', KEYS[i]) or '') ~= ARGV[1 + i] then return 0 end
end
for i = read + 1, #KEYS do
    local value, lifetime = ARGV[2 * i - read], ARGV[2 * i - read + 1]
    if value == '' then
        redis.call('DEL', KEYS[i])
    elseif lifetime == '0' then
        redis.call('SET', KEYS[i], value)
    else
        redis.call('SET', KEYS[i], value, 'PX', lifetime)
    end
end
return 1";

/// The Redis of `redis_url`, if that is set. It connects when first used, and again when it is cut
/// off or another server becomes the primary.
///
/// Fails if the URL or `ca_file` can't be used.
pub fn redis(config: &Config) -> Result<Option<Arc<dyn Store>>> {
    let Some(url) = &config.redis_url else {
        return Ok(None);
    };
    Ok(Some(Arc::new(Redis {
        links: Links::new(url, config)?,
        prefix: format!("{}:", config.prefix()),
        may_forget: config.redis_may_forget,
    })))
}

struct Redis {
    links: Links,
    prefix: String,
    /// Whether the owner accepts a server whose settings could let it forget a charge.
    may_forget: bool,
}

impl Redis {
    fn key(&self, key: &str) -> String {
        format!("{}{key}", self.prefix)
    }

    /// A command that finds its connection useless is tried once more, on a new one. That is safe
    /// for all of ours: a commit that took effect would find its expectations changed.
    async fn run<T: FromRedisValue>(&self, command: &Cmd) -> Result<T, Fault> {
        let link = self.links.get().await?;
        match link.run(command).await {
            Err(_) if link.is_closed() => Ok(self.links.get().await?.run(command).await?),
            outcome => Ok(outcome?),
        }
    }

    fn commit_command(&self, expected: &[Expected], writes: &[Write]) -> Cmd {
        let keys = expected
            .iter()
            .map(|(key, _)| key)
            .chain(writes.iter().map(|(key, _)| key));
        let keys = Vec::from_iter(keys.map(|key| self.key(key)));
        let mut command = cmd("EVAL");
        command
            .arg(COMMIT)
            .arg(keys.len())
            .arg(keys)
            .arg(expected.len());
        for (_, value) in expected {
            command.arg(value.as_deref().unwrap_or_default());
        }
        for (_, write) in writes {
            let (value, lifetime) = write
                .as_ref()
                .map_or((&[][..], None), |(value, lifetime)| (value, *lifetime));
            command.arg(value).arg(lifetime.map_or(0, millis));
        }
        command
    }

    /// Fails unless the link's server takes writes and keeps them, and its replica, if it should have one, has them all.
    async fn confirm(&self, link: &RedisLink) -> Result<(), Fault> {
        self.check_settings(link).await?;
        match self.is_replicated(link).await {
            Ok(true) => Ok(()),
            Ok(false) => Err(Fault::unavailable(REPLICA, "it doesn't confirm a write")),
            Err(error) if self.may_forget && is_forbidden(&error) => Ok(()),
            Err(error) => Err(error.into()),
        }
    }

    /// The settings can change at any time, and a failover brings another server's.
    async fn check_settings(&self, link: &RedisLink) -> Result<(), Fault> {
        if self.may_forget {
            return Ok(());
        }
        let refusal = |error| match is_forbidden(&error) {
            true => {
                forgetful("its user needs +info +config|get +wait, to see that charges are kept")
            }
            false => error.into(),
        };
        let info = RedisInfo(link.run(&cmd("INFO")).await.map_err(refusal)?);
        if let Some(version) = info.old_version() {
            return Err(Fault::Forgetful(format!(
                "Redis {version} can't keep budgets; use Redis 7 or later"
            )));
        } else if info.has_replica() {
            link.run::<()>(cmd("WAIT").arg(0).arg(1))
                .await
                .map_err(refusal)?;
        }
        let settings = link
            .run(cmd("CONFIG").arg("GET").arg(&SETTINGS))
            .await
            .map_err(refusal)?;
        let has_sentinels = self.links.has_sentinels();
        match &info.hazards(&settings, has_sentinels)[..] {
            [] if has_sentinels && !info.has_replica() => Err(Fault::unavailable(
                REPLICA,
                "there is none, and the Sentinels may promote one that is behind",
            )),
            [] => Ok(()),
            hazards => Err(forgetful(&hazards.join("; "))),
        }
    }

    async fn is_replicated(&self, link: &RedisLink) -> RedisResult<bool> {
        // WAIT covers the writes up to this connection's last, so make one now.
        let mark = (
            "replicated".into(),
            Some((b"1".into(), Some(Duration::ZERO))),
        );
        link.run::<()>(&self.commit_command(&[], &[mark])).await?;
        let must_have_one = self.links.has_sentinels() && !self.may_forget;
        if !must_have_one && !link.expects_replica(&self.links.replicas).await? {
            return Ok(true);
        }
        let replicas: u32 = link
            .run(cmd("WAIT").arg(1).arg(millis(TO_REPLICATE)))
            .await?;
        Ok(replicas > 0)
    }
}

impl From<RedisError> for Fault {
    fn from(error: RedisError) -> Self {
        match error.code() {
            Some("OOM") => Self::Full,
            _ => Self::unavailable("Redis", error),
        }
    }
}

fn forgetful(reason: &str) -> Fault {
    Fault::Forgetful(format!(
        "Redis could forget what tenants have spent: {reason}. Mend that, or accept it with SIGDB_REDIS_MAY_FORGET=true"
    ))
}

fn millis(lifetime: Duration) -> u64 {
    (lifetime.as_millis() as u64).max(1)
}

#[async_trait]
impl Store for Redis {
    async fn get(&self, key: &str) -> Result<Option<Vec<u8>>, Fault> {
        // Taking the value as it is spares a conversion byte by byte.
        match self.run(cmd("GET").arg(self.key(key))).await? {
            redis::Value::BulkString(bytes) => Ok(Some(bytes)),
            _ => Ok(None),
        }
    }

    async fn contains(&self, key: &str) -> Result<bool, Fault> {
        self.run(cmd("EXISTS").arg(self.key(key))).await
    }

    async fn put(&self, key: &str, value: &[u8], lifetime: Duration) -> Result<(), Fault> {
        self.run(
            cmd("SET")
                .arg(self.key(key))
                .arg(value)
                .arg("PX")
                .arg(millis(lifetime)),
        )
        .await
    }

    async fn commit(&self, expected: &[Expected], writes: &[Write]) -> Result<bool, Fault> {
        self.run(&self.commit_command(expected, writes)).await
    }

    async fn safeguard(&self, key: &str) -> Result<(), Fault> {
        // One link for both questions, so that one server answers them.
        let link = self.links.get().await?;
        match link.run(cmd("EXISTS").arg(self.key(key))).await? {
            true => self.confirm(&link).await,
            false => Err(Fault::unavailable("Redis", "a failover has lost a write")),
        }
    }

    async fn check_current(&self) -> Result<(), Fault> {
        self.confirm(&self.links.get().await?).await
    }

    async fn ping(&self) -> Result<(), Fault> {
        self.run(&cmd("PING")).await
    }

    async fn check_durable(&self) -> Result<(), Fault> {
        let link = self.links.get().await?;
        match self.check_settings(&link).await {
            Err(_) if link.is_closed() => self.check_settings(&self.links.get().await?).await,
            outcome => outcome,
        }
    }
}
