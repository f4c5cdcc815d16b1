//! The owner's last step: a lock on each entry, for one query.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use sigdb_api::{ColumnShare, Digest};
use sigdb_database::{Database, GatedChunk};
use sigdb_sketch::Gate;
use sigdb_threshold::{Contents, Locker, Locks, Permitted, Terms};

use super::note::Note;
use super::result::LockedHeader;
use super::terms::lock_terms;
use super::{LockedResult, Searched, ThresholdHeader, gate_digest};
use crate::frame::{self, EitherHeader, THRESHOLD_FORMAT};
use crate::{Kernel, Progress, SearchScheme, ThresholdError};

/// About as many of entries' choices as one core locks in half a second.
const CHOICES_PER_TASK: usize = 100_000_000;

/// How one version of a database is locked for one querier: within what radius, and with which columns.
pub struct LockPlan {
    pub(super) gate: Gate,
    pub(super) terms: Terms,
    pub(super) searched: Searched,
    columns: ColumnShare,
}

impl LockPlan {
    /// `columns` are the titles of the published columns that the querier gets, unless it gets all.
    ///
    /// Fails if the database has no [gate](Database::gate), or if the radius is over [`Gate::MOST_RADIUS`].
    pub fn new(
        database: &Database,
        radius: u32,
        columns: Option<&[String]>,
    ) -> Result<Self, ThresholdError> {
        let gate = database
            .gate()
            .ok_or(match database.parameters().has_loci() {
                true => ThresholdError::NoCommitments,
                false => ThresholdError::NoLoci,
            })?;
        let columns = database.public_info().shared(columns);
        let (label, cells) = match (
            database.longest_description(),
            &columns.public_info.published[..],
        ) {
            ((label, _), []) => (label, "[]".len()),
            (both, _) => both,
        };
        let payload_bytes = label.saturating_add(cells).saturating_add("[,]".len());
        Ok(Self {
            terms: lock_terms(gate, radius, payload_bytes)?,
            gate: gate.clone(),
            searched: Searched {
                parameters: *database.parameters(),
                database_version: database.version(),
                labels: database.labels(),
                entries: database.entries(),
                left_out: database.left_out(),
                radius,
                public_info: columns.public_info.clone(),
            },
            columns,
        })
    }

    /// The bytes in each entry's lock.
    pub fn lock_bytes(&self) -> usize {
        self.terms.lock_bytes()
    }

    /// At least as many bytes as its result from that database has.
    pub fn result_bytes(&self, database: &Database) -> u64 {
        /// More than a chunk takes in the header, with its nonce.
        const CHUNK: usize = 256;
        let header =
            serde_json::to_vec(&(&self.searched, self.gate.rule())).map_or(0, |json| json.len());
        let locks = self.terms.locks_bytes(database.entries());
        (header + Note::sealed_bytes(&self.gate) + (1 + database.chunks()) * CHUNK)
            .saturating_add(locks) as u64
    }

    /// How many of that database's chunks are worth locking as one task of a job. At least 1.
    pub fn chunks_per_task(database: &Database) -> usize {
        let each = database.gate().map_or(1, |gate| gate.shape().buckets());
        (CHOICES_PER_TASK / each / database.entries().div_ceil(database.chunks())).max(1)
    }

    /// The locks on a chunk's entries, for each query. Every payload is padded to the longest in the database.
    pub(super) fn lock<'l>(
        &self,
        chunk: &GatedChunk,
        lockers: impl Iterator<Item = &'l Locker>,
    ) -> Vec<Locks> {
        let (mut payloads, mut differences, length) =
            (Vec::new(), Vec::new(), self.terms.payload_bytes());
        for (label, cells, unseen) in chunk.descriptions() {
            differences.push(self.gate.differences(self.searched.radius, unseen));
            serde_json::to_writer(&mut payloads, &(label, self.columns.cells(cells)))
                .expect("they are texts");
            payloads.resize(differences.len() * length, b' ');
        }
        let contents = differences.into_iter().zip(payloads.chunks(length));
        let contents = Vec::from_iter(contents.map(|(differences, payload)| Contents {
            differences,
            payload,
        }));
        lockers
            .map(|locker| locker.lock(&chunk.entries(), &contents))
            .collect()
    }
}

/// A query by threshold, with the secrets of its permit. It can lock any chunk of its plan's database.
pub struct PermittedQuery {
    plan: LockPlan,
    id: Digest,
    note: Vec<u8>,
    locker: Locker,
}

impl PermittedQuery {
    /// Reads a query's file. Its permit came from the offer with this seed, for the request with this digest.
    ///
    /// Fails if the file is no query by threshold, or if the plan has another gate than the query was made for.
    pub fn new(
        file: &[u8],
        plan: LockPlan,
        (seed, request): (&[u8; 32], [u8; 32]),
        kernel: Kernel,
    ) -> Result<Self, ThresholdError> {
        // An exact query has no header of this type, and so fails to be read.
        let (header, mut note) =
            match frame::read::<ThresholdHeader, ThresholdHeader>(file, file.len()) {
                Ok((EitherHeader::Threshold(header), body)) => (header, body),
                _ => return Err(ThresholdError::NoQuery),
            };
        if header.gate_digest != gate_digest(&plan.gate) {
            return Err(ThresholdError::GateChanged);
        }
        let query = note.split_off(header.note_bytes as usize);
        note.shrink_to_fit();
        let locker =
            Permitted::from_seed(plan.terms, seed, request).accept(query.into(), kernel)?;
        Ok(Self {
            plan,
            id: header.id,
            note,
            locker,
        })
    }

    /// About how much memory it holds.
    pub fn bytes(&self) -> u64 {
        (self.plan.terms.locker_bytes() + self.note.len()) as u64
    }

    /// The locks of a range of `database`'s chunks, each of which `read` gives by its index. Each call makes
    /// other locks, which open alike, so a task that runs twice shows the querier nothing more.
    ///
    /// Fails if `read` does, or if `progress` says to stop. Panics for another version than the plan's.
    pub fn lock_chunks(
        &self,
        database: &Database,
        chunks: Range<usize>,
        read: &(dyn Fn(usize) -> Result<Arc<GatedChunk>, sigdb_database::Error> + Sync),
        progress: &dyn Progress,
    ) -> Result<LockedResult, ThresholdError> {
        let plan = &self.plan;
        assert_eq!(database.version(), plan.searched.database_version);
        let lock = |index| match progress.stopped() {
            true => Err(ThresholdError::Stopped),
            false => Ok(plan
                .lock(&*read(index)?, [&self.locker].into_iter())
                .remove(0)),
        };
        let locks: Vec<_> = chunks
            .clone()
            .into_par_iter()
            .map(lock)
            .collect::<Result<_, _>>()?;
        let parts = Vec::from_iter(
            [&self.note[..]]
                .into_iter()
                .chain(locks.iter().map(Locks::as_ref)),
        );
        Ok(LockedResult {
            header: LockedHeader {
                format: THRESHOLD_FORMAT,
                scheme: SearchScheme::Threshold,
                id: self.id,
                searched: plan.searched.clone(),
                gate: plan.gate.rule().clone(),
                payload_bytes: plan.terms.payload_bytes(),
                note_bytes: self.note.len() as u32,
                chunks: chunks.map(|index| database.public_chunk(index)).collect(),
            },
            body: parts.concat(),
            gate: plan.gate.clone(),
            terms: plan.terms,
        })
    }
}
