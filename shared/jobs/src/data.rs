//! A job's large values in the store: the pieces of its query, and the parts of its result.
//!
//! They are too large for a transaction. Each is written under a key of its own, before any record
//! counts on it, so writing one twice does no harm.

use sigdb_runtime::Fault;

use crate::store::Records;
use crate::{Failure, Job};

#[derive(Clone, Copy)]
pub(crate) struct Data<'a>(pub(crate) Records<'a>);

impl Data<'_> {
    /// Stores a piece of a query or a part of a result, for as long as its job may run.
    pub(crate) async fn put(self, key: &str, value: &[u8]) -> Result<(), Fault> {
        self.0.store.put(key, value, self.0.query_lifetime()).await
    }

    /// A job's whole query, as it was submitted.
    pub(crate) async fn query(self, job: &Job) -> Result<Vec<u8>, Failure> {
        let mut bytes = Vec::with_capacity(job.upload.bytes as usize);
        for (index, key) in job.upload.keys(&job.tenant).enumerate() {
            let piece = self.0.store.get(&key).await?;
            bytes.extend(piece.ok_or_else(|| Failure::Final(missing_piece(index)))?);
        }
        Ok(bytes)
    }

    pub(crate) async fn part(self, job: &Job, chunk: u32) -> Result<Option<Vec<u8>>, Fault> {
        self.0.store.get(&job.part_key(chunk)).await
    }

    pub(crate) async fn has_part(self, job: &Job, chunk: u32) -> Result<bool, Fault> {
        self.0.store.contains(&job.part_key(chunk)).await
    }
}

pub(crate) fn missing_piece(index: usize) -> String {
    format!(
        "piece {index} of the query is missing from Redis, which may have been emptied or have evicted it"
    )
}
