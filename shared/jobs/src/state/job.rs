//! A job's record, and the changes that touch nothing else.

use std::collections::BTreeSet;
use std::num::NonZero;
use std::ops::Range;
use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use sigdb_api::{DatabaseName, Digest, FormatVersion, JobId, JobRef, State, Status, TenantName};
use sigdb_sketch::Parameters;

/// Where a query is in the store. It is too large for one value, so it is kept in pieces.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Upload {
    /// Intake draws this at random for each try at a job, so that two tries never mix their pieces.
    pub(crate) id: JobId,
    pub(crate) pieces: u32,
    pub(crate) bytes: u64,
}

impl Upload {
    pub(crate) fn keys(&self, tenant: &TenantName) -> impl Iterator<Item = String> {
        (0..self.pieces).map(move |piece| format!("query:{tenant}:{}:{piece}", self.id))
    }
}

/// What a job under the scheme `threshold` locks its entries for.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Locking {
    /// The gate that its query was made for.
    pub gate_digest: Digest,
    /// The radius that its tenant asked for, or else was allowed, when it was accepted.
    pub radius: u32,
}

/// A job's record: its status, and the services' own notes. Its tenant may read all of it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Job {
    format: FormatVersion,
    /// The tenant that submitted it.
    pub tenant: TenantName,
    /// What its tenant is told.
    #[serde(flatten)]
    pub status: Status,
    /// The query's parameters. A job that was refused on arrival over AMQP has none.
    pub parameters: Option<Parameters>,
    pub(crate) upload: Upload,
    /// The digest of the query's header, by which a retry is told from another query.
    #[serde(with = "hex")]
    pub(crate) head: [u8; 32],
    /// Whether its parameters are not the database's own, so that each chunk must be sketched anew
    /// before it is scored.
    pub resketch: bool,
    /// Whether its result has many entries in each ciphertext. Its tenant's setting is copied here
    /// when it is accepted.
    #[serde(default)]
    pub pack: bool,
    /// The only published columns that its result has. Its tenant's setting is copied here too.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub columns: Option<Vec<String>>,
    /// Only a job under the scheme `threshold` has this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub threshold: Option<Locking>,
    /// Whether its scheme is quicker with the entries' hints.
    #[serde(default)]
    pub hints: bool,
    /// The chunks in each task. A task goes by the number of its first chunk: in its messages, in
    /// `pending`, and in the keys of its lease and its part of the result.
    #[serde(default = "one")]
    pub(crate) span: NonZero<u32>,
    /// Tasks were sent for the chunks below this. All are scored but the pending ones.
    pub(crate) issued: u32,
    pub(crate) pending: BTreeSet<u32>,
    /// Since it last moved on: how often its tasks were sent again, and when last.
    pub(crate) revived: Option<(u32, Timestamp)>,
    /// Its tenant's budget when it was charged: by the day, and in all. A record that 0.1.0 wrote
    /// has none, and its job is never refunded.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) budget: Option<(u32, u32)>,
    /// When it was last charged for, if not at its acceptance: with its permit, or on being reopened after a refund.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) recharged: Option<Timestamp>,
    /// The tries at storing its result that may have succeeded. A tenant that reads Redis itself can
    /// see a result before its job is done.
    #[serde(default)]
    pub(crate) sealings: u32,
}

fn one() -> NonZero<u32> {
    NonZero::<u32>::MIN
}

impl Job {
    pub(crate) fn queued(
        at: &JobRef,
        database: DatabaseName,
        upload: Upload,
        now: Timestamp,
    ) -> Self {
        let status = Status::queued(at.job, database, now);
        let (tenant, pending) = (at.tenant.clone(), BTreeSet::new());
        Self {
            format: FormatVersion,
            tenant,
            status,
            parameters: None,
            upload,
            head: [0; 32],
            resketch: false,
            pack: false,
            columns: None,
            threshold: None,
            hints: false,
            span: one(),
            issued: 0,
            pending,
            revived: None,
            budget: None,
            recharged: None,
            sealings: 0,
        }
    }

    /// Its tenant and id, by which it is looked up.
    pub fn at(&self) -> JobRef {
        JobRef {
            tenant: self.tenant.clone(),
            job: self.status.id,
        }
    }

    /// The chunks of the task that starts at this one.
    pub fn chunks_from(&self, first: u32) -> Range<u32> {
        let total = self.status.chunks_total.unwrap_or(0);
        first..first.saturating_add(self.span.get()).min(total)
    }

    /// The first chunk of each task that has been sent, in order.
    pub fn tasks(&self) -> impl Iterator<Item = u32> + use<> {
        (0..self.issued).step_by(self.span.get() as usize)
    }

    /// Whether the job runs, and waits for the task that starts at this chunk.
    pub fn waits_for(&self, chunk: u32) -> bool {
        self.status.state == State::Running && self.pending.contains(&chunk)
    }

    /// The size of its query, in bytes.
    pub fn query_bytes(&self) -> u64 {
        self.upload.bytes
    }

    /// Whether this is the same job as `other`, with the same query. An id may be used again.
    pub fn has_query_of(&self, other: &Self) -> bool {
        self.at() == other.at() && self.status.created == other.status.created
    }

    /// An id can be used again once its job has expired, so this has the moment of acceptance too.
    fn chunk_key(&self, kind: &str, chunk: u32) -> String {
        format!(
            "{kind}:{}:{}:{}:{chunk}",
            self.tenant,
            self.status.id,
            self.status.created.as_nanosecond()
        )
    }

    pub(crate) fn part_key(&self, chunk: u32) -> String {
        self.chunk_key("part", chunk)
    }

    pub(crate) fn lease_key(&self, chunk: u32) -> String {
        self.chunk_key("lease", chunk)
    }

    /// Starts a queued job on one version of its database. Gives whether it was queued.
    pub(crate) fn start(
        &mut self,
        version: Digest,
        chunks: u32,
        stored: &Parameters,
        now: Timestamp,
    ) -> bool {
        let queued = self.status.state == State::Queued;
        if queued {
            self.status.state = State::Running;
            self.status.database_version = Some(version);
            self.status.chunks_total = Some(chunks);
            self.resketch = self.parameters != Some(*stored);
            // Sketching one chunk is work enough for a task.
            self.span = if self.resketch { one() } else { self.span };
            self.moved_on(now);
        }
        queued
    }

    /// Makes a running job wait for more tasks, until it waits for `window` of them. Gives the first
    /// chunk of each that it adds, which the caller must send.
    pub(crate) fn issue(&mut self, window: u32) -> Vec<u32> {
        let mut added = Vec::new();
        while self.status.state == State::Running
            && self.pending.len() < window as usize
            && let chunks = self.chunks_from(self.issued)
            && !chunks.is_empty()
        {
            self.pending.insert(chunks.start);
            added.push(chunks.start);
            self.issued = chunks.end;
        }
        added
    }

    /// Counts a task's chunks as scored, if the job waits for it. Gives whether it did.
    pub(crate) fn count(&mut self, chunk: u32, now: Timestamp) -> bool {
        let awaited = self.waits_for(chunk);
        if awaited {
            self.pending.remove(&chunk);
            self.status.chunks_done += self.chunks_from(chunk).len() as u32;
            self.moved_on(now);
        }
        awaited
    }

    /// Notes that its result is about to be stored, unless it has ended. Gives whether it may be.
    pub(crate) fn begin_sealing(&mut self) -> bool {
        let under_way = !self.status.state.is_final();
        self.sealings += u32::from(under_way);
        under_way
    }

    /// Notes that the store refused the result, so that this try showed the tenant nothing.
    pub(crate) fn abandon_sealing(&mut self) {
        self.sealings = self.sealings.saturating_sub(1);
    }

    /// Whether it has not moved on for `patience`. Its tasks may only be waiting behind others, so
    /// the time allowed doubles with each revival, up to eight times the first.
    pub(crate) fn has_stalled(&self, patience: Duration, now: Timestamp) -> bool {
        let (revivals, since) = self.revived.unwrap_or((0, self.status.updated));
        !self.status.state.is_final() && now >= since + patience * 2u32.pow(revivals.min(3))
    }

    /// Notes that its tasks are sent again, if it is still as it was `seen`. Gives whether it is, so
    /// that of several collectors only one sends them.
    pub(crate) fn revive(&mut self, seen: &Self, now: Timestamp) -> bool {
        let unchanged = self == seen && !self.status.state.is_final();
        if unchanged {
            let revivals = self.revived.map_or(0, |(revivals, _)| revivals);
            self.revived = Some((revivals + 1, now));
        }
        unchanged
    }

    pub(super) fn moved_on(&mut self, now: Timestamp) {
        (self.status.updated, self.revived) = (now, None);
    }
}
