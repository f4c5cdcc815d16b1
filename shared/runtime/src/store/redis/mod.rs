use std::time::Duration;

use anyhow::{Context, Result};
use async_trait::async_trait;
use redis::aio::{ConnectionManager, ConnectionManagerConfig};
use redis::{Client, Cmd, FromRedisValue, IntoConnectionInfo, RedisError, TlsCertificates, cmd};

use super::{Expected, Store, Write};
use crate::config::Secret;
use crate::{Config, Fault, tls};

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

pub(super) struct Redis {
    connection: ConnectionManager,
    prefix: String,
}

impl Redis {
    pub(super) fn new(url: &Secret, config: &Config) -> Result<Self> {
        // The parser's error could quote the password.
        let address = url
            .expose()
            .into_connection_info()
            .ok()
            .context("redis_url is not a redis:// or rediss:// URL")?;
        let secure = matches!(address.addr(), redis::ConnectionAddr::TcpTls { .. });
        let client = match tls::authorities(config.ca_file.as_deref())?.filter(|_| secure) {
            Some(pem) => Client::build_with_tls(
                address,
                TlsCertificates {
                    client_tls: None,
                    root_cert: Some(pem.into()),
                },
            ),
            None => Client::open(address),
        };
        // Callers retry, with their own patience. Large values take a while, and queue behind others.
        let settings = ConnectionManagerConfig::new()
            .set_number_of_retries(0)
            .set_connection_timeout(Some(Duration::from_secs(5)))
            .set_response_timeout(Some(Duration::from_secs(30)));
        let connection = ConnectionManager::new_lazy_with_config(client?, settings)?;
        Ok(Self {
            connection,
            prefix: format!("{}:", config.prefix()),
        })
    }

    fn key(&self, key: &str) -> String {
        format!("{}{key}", self.prefix)
    }

    /// A command that meets a dropped connection starts a new one, and is tried once more on it.
    /// That is safe for all of ours: a commit that took effect would find its expectations changed.
    async fn run<T: FromRedisValue>(&self, command: &Cmd) -> Result<T, Fault> {
        let mut connection = self.connection.clone();
        match command.query_async(&mut connection).await {
            Err(error) if error.is_unrecoverable_error() || error.is_connection_dropped() => {
                command.query_async(&mut connection).await
            }
            outcome => outcome,
        }
        .map_err(fault)
    }
}

fn fault(error: RedisError) -> Fault {
    match error.code() {
        Some("OOM") => Fault::Full,
        _ => Fault::unavailable("Redis", error),
    }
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
        self.run(&command).await
    }

    async fn ping(&self) -> Result<(), Fault> {
        self.run(&cmd("PING")).await
    }

    async fn hazards(&self) -> Result<Vec<String>, Fault> {
        let info: String = self.run(&cmd("INFO")).await?;
        let field = |name: &str| {
            info.lines()
                .find_map(|line| line.strip_prefix(name)?.strip_prefix(':'))
        };
        let mut hazards = Vec::new();
        if let Some(policy) = field("maxmemory_policy").filter(|policy| *policy != "noeviction") {
            hazards.push(format!("Redis's maxmemory-policy is {policy}, so it may drop queries, results and budgets; set noeviction"));
        }
        if field("aof_enabled") == Some("0") {
            hazards.push("Redis has no append-only file, so a restart loses jobs and resets budgets; set appendonly yes".into());
        }
        if field("redis_version")
            .and_then(|version| version.split('.').next()?.parse::<u32>().ok())
            .is_some_and(|major| major < 7)
        {
            hazards.push("Redis is older than version 7, which sigdb needs".into());
        }
        Ok(hazards)
    }
}
