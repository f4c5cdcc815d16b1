//! A job, as its tenant knows it.

use std::fmt;
use std::str::FromStr;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use sha2::{Digest as _, Sha256};
use sigdb_database::Digest;

use crate::{DatabaseName, TenantName};

/// Thirty-two hexadecimal digits. It means something only together with a tenant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct JobId(#[serde(with = "hex")] [u8; 16]);

impl JobId {
    /// An id that no job has.
    pub fn random() -> Self {
        Self(rand::random())
    }

    /// The id of every submission by this tenant with this idempotency key.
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

/// One tenant's job. No key can be made without the tenant, so none reaches another's job.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct JobRef {
    /// Whose it is.
    pub tenant: TenantName,
    /// Which it is.
    pub job: JobId,
}

impl JobRef {
    /// Every line that is logged within this names the job, at any log level.
    pub fn span(&self) -> tracing::Span {
        tracing::error_span!("job", job = %self.job, tenant = %self.tenant)
    }

    /// The key of its record in Redis. A tenant may be allowed to read the keys under `tenant:NAME:`.
    pub fn record_key(&self) -> String {
        format!("tenant:{}:job:{}", self.tenant, self.job)
    }

    /// The key of its result in Redis.
    pub fn result_key(&self) -> String {
        format!("tenant:{}:result:{}", self.tenant, self.job)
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
    /// It is accepted and charged for, and waits for a hasher.
    Queued,
    /// Its chunks are being scored.
    Running,
    /// Its result set is whole.
    Done,
    /// It has no result, for the reason in its status.
    Failed,
    /// The tenant or the owner stopped it. It has no result.
    Cancelled,
}

impl State {
    /// Whether the job has ended.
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

/// What a tenant is told of a job.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Status {
    /// Its id.
    pub id: JobId,
    /// The database that it searches.
    pub database: DatabaseName,
    /// The version of the database, once it is running.
    pub database_version: Option<Digest>,
    /// Where it stands.
    pub state: State,
    /// Why it failed or was cancelled.
    pub reason: Option<String>,
    /// For a job that was refused on arrival over AMQP, the code that HTTP would have given.
    pub code: Option<String>,
    /// The chunks that are scored.
    pub chunks_done: u32,
    /// The chunks in all, once it is running.
    pub chunks_total: Option<u32>,
    /// When it was accepted.
    pub created: Timestamp,
    /// When it last moved on.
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
            chunks_done: 0,
            chunks_total: None,
            created: now,
            updated: now,
        }
    }
}
