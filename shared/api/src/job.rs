//! A job, as its tenant knows it.

use std::fmt;
use std::str::FromStr;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use sha2::{Digest as _, Sha256};

use crate::{DatabaseName, Digest, TenantName};

/// Identifies a *job*: one query's search of one database at a server. It is written as 32
/// hexadecimal digits. It means something only together with the tenant (the querier's account)
/// that submitted the job.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct JobId(#[serde(with = "hex")] [u8; 16]);

impl JobId {
    /// A fresh id of 128 random bits.
    pub fn random() -> Self {
        Self(rand::random())
    }

    /// The id that follows from an *idempotency key*, a text that a client sends with a query. The
    /// same tenant and key always give the same id, so a query that is sent again is the same job.
    pub fn from_key(tenant: &TenantName, key: &[u8]) -> Self {
        let digest = Sha256::new()
            .chain_update(tenant.0.as_str())
            .chain_update(":")
            .chain_update(key)
            .finalize();
        Self(std::array::from_fn(|i| digest[i]))
    }
}

impl fmt::Display for JobId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&hex::encode(self.0))
    }
}

impl FromStr for JobId {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        hex::FromHex::from_hex(text)
            .map(Self)
            .map_err(|_| "a job's id is 32 hexadecimal digits")
    }
}

/// A job's full address: its tenant and its id. Its keys in Redis hold both, so one tenant's id
/// never reaches another's job.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct JobRef {
    /// The tenant that submitted the job.
    pub tenant: TenantName,
    /// The job's id among that tenant's jobs.
    pub job: JobId,
}

impl JobRef {
    /// A span that adds the job and its tenant to every line logged within it, at any log level.
    pub fn span(&self) -> tracing::Span {
        tracing::error_span!("job", job = %self.job, tenant = %self.tenant)
    }

    /// The key of its record in Redis. A tenant may be allowed to read the keys under
    /// `tenant:NAME:`.
    pub fn record_key(&self) -> String {
        format!("tenant:{}:job:{}", self.tenant, self.job)
    }

    /// The key of its result in Redis.
    pub fn result_key(&self) -> String {
        format!("tenant:{}:result:{}", self.tenant, self.job)
    }

    /// The key in Redis of its permit, under the scheme `threshold`. No tenant may read that.
    pub fn permit_key(&self) -> String {
        format!("permit:{}:{}", self.tenant, self.job)
    }

    /// The key in Redis of the list of a tenant's latest jobs.
    pub fn recent_key(tenant: &TenantName) -> String {
        format!("tenant:{tenant}:jobs")
    }
}

/// Where a job stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum State {
    /// It is accepted and charged to the tenant's budget, and waits to be started.
    Queued,
    /// The query is being compared with the database's entries.
    Running,
    /// It has finished, and its result can be fetched until that expires.
    Done,
    /// It ended with no result. [`Status::reason`] says why.
    Failed,
    /// The tenant or the owner stopped it. It has no result.
    Cancelled,
}

impl State {
    /// Whether the job has ended: it is done, failed or cancelled.
    pub fn is_final(self) -> bool {
        !matches!(self, Self::Queued | Self::Running)
    }

    /// Its name in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Queued => "queued",
            Self::Running => "running",
            Self::Done => "done",
            Self::Failed => "failed",
            Self::Cancelled => "cancelled",
        }
    }
}

/// A server's report on one job: its state, and how far it has got.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Status {
    /// The id by which to ask about the job, cancel it or fetch its result.
    pub id: JobId,
    /// The database that it searches.
    pub database: DatabaseName,
    /// The version of the database that it searches, which is fixed once it is running.
    pub database_version: Option<Digest>,
    /// Whether it waits, runs or has ended.
    pub state: State,
    /// Why it failed or was cancelled.
    pub reason: Option<String>,
    /// For a job that was sent straight to the owner's message queue (over AMQP) and refused there,
    /// the [`Problem::code`](crate::Problem::code) that HTTP would have given.
    pub code: Option<String>,
    /// Whether it failed by the owner's fault, and its query was given back to the tenant's budget.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub refunded: bool,
    /// How many of the database's *chunks*, its batches of entries, have been scored.
    pub chunks_done: u32,
    /// How many chunks there are to score, once it is running.
    pub chunks_total: Option<u32>,
    /// When it was accepted.
    pub created: Timestamp,
    /// When it last changed state or made progress.
    pub updated: Timestamp,
}

impl Status {
    /// The status of a job that was accepted at `now`.
    pub fn queued(id: JobId, database: DatabaseName, now: Timestamp) -> Self {
        Self {
            id,
            database,
            database_version: None,
            state: State::Queued,
            reason: None,
            code: None,
            refunded: false,
            chunks_done: 0,
            chunks_total: None,
            created: now,
            updated: now,
        }
    }
}
