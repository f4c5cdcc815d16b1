//! Asking *Sentinels*, the servers that watch a Redis and promote a replica when it fails, which
//! server is the primary now.
//!
//! The redis crate's own client believes the first Sentinel that answers, even one that is cut off
//! with the old primary. This asks all, and believes the one that knows of the latest failover.

use std::collections::HashMap;
use std::io;
use std::time::Duration;

use anyhow::{Context, Result};
use futures_util::future::join_all;
use redis::aio::MultiplexedConnection;
use redis::{Client, ConnectionAddr, RedisResult, cmd};
use tokio::sync::Mutex;
use zeroize::Zeroizing;

use super::dial::{client, dial, within};

const PORT: u16 = 26379;
const TO_ANSWER: Duration = Duration::from_secs(2);
const FORM: &str = "redis_url must be as redis+sentinel://USER:PASSWORD@HOST:PORT,HOST:PORT/NAME, where NAME is what the Sentinels call the primary";

/// A primary, as one Sentinel knows it.
pub(super) struct Primary {
    address: (String, u16),
    /// The Sentinels give each failover a higher one.
    epoch: u64,
}

impl Primary {
    pub(super) fn succeeds(&self, other: &Self) -> bool {
        self.address != other.address && self.epoch >= other.epoch
    }
}

pub(super) struct Sentinels {
    name: String,
    each: Vec<Sentinel>,
    /// All that a connection to the primary needs but its address.
    template: Client,
}

impl Sentinels {
    /// Those of `redis+sentinel://LOGIN@HOST,HOST/NAME/DATABASE`, or `None` for any other kind of URL.
    pub(super) fn parse(url: &str, authorities: Option<&str>) -> Result<Option<Self>> {
        let Some((scheme @ ("redis" | "rediss"), rest)) = url.split_once("+sentinel://") else {
            return Ok(None);
        };
        let (login, rest) = rest.split_at(rest.rfind('@').map_or(0, |at| at + 1));
        let (hosts, path) = rest.split_once('/').context(FORM)?;
        let (name, database) = path.split_once('/').unwrap_or((path, ""));
        anyhow::ensure!(!name.is_empty() && !name.contains(['?', '#']), FORM);

        let client = |login: &str, host: &str, database: &str| {
            let has_port = host.contains(':') && !host.ends_with(']');
            let port = if has_port {
                "".into()
            } else {
                format!(":{PORT}")
            };
            let url = Zeroizing::new(format!("{scheme}://{login}{host}{port}/{database}"));
            client(&url, authorities).ok().context(FORM)
        };
        let sentinel = |host| {
            Ok(Sentinel {
                anonymous: client("", host, "")?,
                logged_in: client(login, host, "")?,
                connection: Mutex::default(),
            })
        };
        Ok(Some(Self {
            name: name.into(),
            each: hosts.split(',').map(sentinel).collect::<Result<_>>()?,
            template: client(login, "primary", database)?,
        }))
    }

    /// Fails only if no Sentinel can tell.
    pub(super) async fn primary(&self) -> RedisResult<Primary> {
        let ask = self
            .each
            .iter()
            .map(|one| within(TO_ANSWER, one.ask(&self.name)));
        let answers = join_all(ask).await.into_iter();
        // Among errors, a Sentinel's own refusal says more than another's silence.
        let latest = answers.max_by_key(|answer| match answer {
            Ok(primary) => (Some(primary.epoch), true),
            Err(error) => (None, !error.is_io_error()),
        });
        latest.expect("a URL has a host").map_err(|error| {
            io::Error::other(format!(
                "no Sentinel names a primary for {}: {error}",
                self.name
            ))
            .into()
        })
    }

    pub(super) fn client_of(&self, primary: &Primary) -> RedisResult<Client> {
        let settings = self.template.get_connection_info().clone();
        let mut address = settings.addr().clone();
        if let ConnectionAddr::Tcp(host, port) | ConnectionAddr::TcpTls { host, port, .. } =
            &mut address
        {
            (*host, *port) = primary.address.clone();
        }
        Client::open(settings.set_addr(address))
    }
}

struct Sentinel {
    anonymous: Client,
    logged_in: Client,
    /// It is kept only once it has given an answer.
    connection: Mutex<Option<MultiplexedConnection>>,
}

impl Sentinel {
    async fn ask(&self, name: &str) -> RedisResult<Primary> {
        let kept = self.connection.lock().await.take();
        let mut connection = match kept {
            Some(connection) => connection,
            None => self.connect().await?,
        };
        // In mid-failover, MASTER has the new epoch but the old address. The epoch is read first, so
        // that it is never newer than the address that goes with it.
        let mut ask = async |what| {
            let mut command = cmd("SENTINEL");
            command
                .arg(what)
                .arg(name)
                .query_async::<redis::Value>(&mut connection)
                .await
        };
        let fields: HashMap<String, String> = redis::from_redis_value(ask("MASTER").await?)?;
        let address = redis::from_redis_value(ask("GET-MASTER-ADDR-BY-NAME").await?)?;
        let epoch = fields
            .get("config-epoch")
            .and_then(|epoch| epoch.parse().ok());
        *self.connection.lock().await = Some(connection);
        Ok(Primary {
            address,
            epoch: epoch.unwrap_or(0),
        })
    }

    /// A Sentinel that has no users refuses a login, so the password is sent only if it is demanded.
    async fn connect(&self) -> RedisResult<MultiplexedConnection> {
        let mut connection = dial(&self.anonymous).await?;
        match cmd("PING").query_async::<()>(&mut connection).await {
            Err(error) if error.code() == Some("NOAUTH") => dial(&self.logged_in).await,
            outcome => outcome.map(|()| connection),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_gives_its_hosts_its_name_and_the_primarys_login() {
        let url = "redis+sentinel://me:p%40ss@a,b:1,[::1]/main/3";
        let sentinels = Sentinels::parse(url, None).unwrap().unwrap();
        let address = |one: &Sentinel| one.anonymous.get_connection_info().addr().to_string();
        let addresses = Vec::from_iter(sentinels.each.iter().map(address));
        assert_eq!(addresses, ["a:26379", "b:1", "::1:26379"]);
        let login = sentinels.template.get_connection_info().redis_settings();
        assert_eq!(&*sentinels.name, "main");
        assert_eq!(login.password(), Some("p@ss"));
        assert_eq!(login.db(), 3);
    }

    #[test]
    fn a_wrong_url_is_refused_without_its_password() {
        for rest in ["a", "a/", "a,/main", "a:x/main", "a/main/x", "a/main?db=1"] {
            let refused = Sentinels::parse(&format!("redis+sentinel://:hush@{rest}"), None);
            assert_eq!(format!("{:#}", refused.err().unwrap()), FORM, "{rest}");
        }
    }
}
