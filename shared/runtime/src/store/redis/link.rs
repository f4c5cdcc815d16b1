//! The connection to Redis, and when it is replaced.
//!
//! A connection can outlive its use without breaking: its server is demoted to a replica, or the
//! network drops its packets in silence. So each is watched, and the first command to find it
//! closed opens another, by a fresh look-up of the primary's address.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use redis::aio::MultiplexedConnection;
use redis::{Client, Cmd, FromRedisValue, RedisError, RedisResult, cmd};
use tokio::sync::Mutex;
use tokio::time::sleep;
use tokio_util::sync::{CancellationToken, DropGuard};

use super::dial::{client, dial, within};
use super::info::RedisInfo;
use super::replicas::Replicas;
use super::sentinel::{Primary, Sentinels};
use crate::config::Secret;
use crate::{Config, tls};

/// To find the primary, connect and log in.
const TO_CONNECT: Duration = Duration::from_secs(5);
/// For an answer. Large values take a while, and others queue behind them.
const TO_ANSWER: Duration = Duration::from_secs(30);
/// How often a connection is tried, and the Sentinels are asked.
const WATCH: Duration = Duration::from_secs(1);

enum PrimaryLookup {
    Address(Box<Client>),
    Sentinels(Arc<Sentinels>),
}

/// One connection at a time, shared by the whole process.
pub(super) struct Links {
    lookup: PrimaryLookup,
    /// The guard closes the link when it is replaced, or this is dropped.
    current: Mutex<Option<(RedisLink, DropGuard)>>,
    pub(super) replicas: Arc<Replicas>,
}

impl Links {
    pub(super) fn new(url: &Secret, config: &Config) -> Result<Self> {
        let authorities = tls::authorities(config.ca_file.as_deref())?;
        let lookup = match Sentinels::parse(url.expose(), authorities.as_deref())? {
            Some(sentinels) => PrimaryLookup::Sentinels(sentinels.into()),
            None => PrimaryLookup::Address(client(url.expose(), authorities.as_deref())?.into()),
        };
        Ok(Self {
            lookup,
            current: Mutex::default(),
            replicas: Arc::default(),
        })
    }

    pub(super) fn has_sentinels(&self) -> bool {
        matches!(self.lookup, PrimaryLookup::Sentinels(_))
    }

    /// An open link. A failure to make one is not remembered, so the next call tries afresh.
    pub(super) async fn get(&self) -> RedisResult<RedisLink> {
        let get = async {
            let mut current = self.current.lock().await;
            if let Some((link, _)) = current.as_ref().filter(|(link, _)| !link.is_closed()) {
                return Ok(link.clone());
            }
            let link = self.connect().await?;
            *current = Some((link.clone(), link.closed.clone().drop_guard()));
            Ok(link)
        };
        within(TO_CONNECT, get).await
    }

    async fn connect(&self) -> RedisResult<RedisLink> {
        let link = match &self.lookup {
            PrimaryLookup::Address(client) => RedisLink::open(client).await?,
            PrimaryLookup::Sentinels(sentinels) => {
                let primary = sentinels.primary().await?;
                let link = RedisLink::open(&sentinels.client_of(&primary)?).await?;
                link.spawn(link.clone().follow(sentinels.clone(), primary));
                link
            }
        };
        link.spawn(link.clone().watch(self.replicas.clone()));
        Ok(link)
    }
}

/// A connection to one server.
#[derive(Clone)]
pub(super) struct RedisLink {
    connection: MultiplexedConnection,
    closed: CancellationToken,
}

impl RedisLink {
    async fn open(client: &Client) -> RedisResult<Self> {
        Ok(Self {
            connection: dial(client).await?,
            closed: CancellationToken::new(),
        })
    }

    pub(super) fn is_closed(&self) -> bool {
        self.closed.is_cancelled()
    }

    /// Runs a command. An error that another connection might not have met closes the link, and so
    /// fails every other command that waits on it.
    pub(super) async fn run<T: FromRedisValue>(&self, command: &Cmd) -> RedisResult<T> {
        let mut connection = self.connection.clone();
        let answer = within(TO_ANSWER, command.query_async(&mut connection));
        let outcome = self.closed.run_until_cancelled(answer).await;
        let outcome = outcome.ok_or_else(|| io::Error::other("its connection was given up"))?;
        if outcome.as_ref().is_err_and(is_the_connections_fault) {
            self.closed.cancel();
        }
        outcome
    }

    /// Asks the server whether it has a replica, or had one until just now.
    pub(super) async fn expects_replica(&self, replicas: &Replicas) -> RedisResult<bool> {
        let info = RedisInfo(self.run(cmd("INFO").arg("replication")).await?);
        Ok(replicas.expected(&info))
    }

    /// Runs `task` in the background until the link is closed.
    fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        tokio::spawn(self.closed.clone().run_until_cancelled_owned(task));
    }

    /// Keeps a command under way, so that silence is noticed even if no caller waits long enough.
    async fn watch(self, replicas: Arc<Replicas>) {
        // A querier's read-only user may not ask about replicas.
        while !self
            .expects_replica(&replicas)
            .await
            .is_err_and(|error| is_forbidden(&error))
        {
            sleep(WATCH).await;
        }
        loop {
            let _ = self.run::<()>(&cmd("PING")).await;
            sleep(WATCH).await;
        }
    }

    /// Closes the link once the Sentinels name a later primary. The old one goes on taking writes
    /// until they reach it, and then forgets those.
    async fn follow(self, sentinels: Arc<Sentinels>, primary: Primary) {
        while !sentinels
            .primary()
            .await
            .is_ok_and(|now| now.succeeds(&primary))
        {
            sleep(WATCH).await;
        }
        self.closed.cancel();
    }
}

fn is_the_connections_fault(error: &RedisError) -> bool {
    // The first three come from a primary that has become a replica.
    let codes = ["READONLY", "MASTERDOWN", "UNBLOCKED", "NOAUTH"];
    error.is_io_error()
        || error.is_unrecoverable_error()
        || error.code().is_some_and(|code| codes.contains(&code))
}

/// Whether the user has no right to a command, or the server has it turned off.
pub(super) fn is_forbidden(error: &RedisError) -> bool {
    let is_unknown = |detail: &str| detail.starts_with("unknown command");
    error.code() == Some("NOPERM") || error.detail().is_some_and(is_unknown)
}
