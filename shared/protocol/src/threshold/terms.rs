//! What both parties work out from a database's gate.

use sha2::{Digest as _, Sha256};
use sigdb_api::{Digest, PublicChunk, PublicFile, PublicKind};
use sigdb_sketch::Gate;
use sigdb_threshold::{RecordKey, Terms};

use crate::ThresholdError;

/// Stands for a gate and its parameters, and so for all that decides what a profile means.
pub fn gate_digest(gate: &Gate) -> Digest {
    Digest(Sha256::digest(gate.to_json()).into())
}

/// The terms of the offer, the request, the permit and the query. Adding and removing entries doesn't change them.
pub fn exchange_terms(gate: &Gate) -> Terms {
    Terms::new(gate.shape(), &gate_digest(gate).0)
}

/// Those terms, with locks for this radius and payloads of this length.
pub(super) fn lock_terms(
    gate: &Gate,
    radius: u32,
    payload_bytes: usize,
) -> Result<Terms, ThresholdError> {
    if radius > Gate::MOST_RADIUS {
        return Err(ThresholdError::Radius(radius));
    }
    Ok(exchange_terms(gate).with_locks(gate.differences(radius, 0), payload_bytes)?)
}

/// The bytes that each entry takes in a file of this kind.
pub fn item_bytes(gate: &Gate, kind: PublicKind) -> usize {
    match kind {
        PublicKind::Commitments => gate.shape().commitment_bytes(),
        PublicKind::Records => gate.parameters().record_bytes() + RecordKey::SEAL_BYTES,
    }
}

/// A chunk's file of commitments, and its file of records.
pub fn public_files(gate: &Gate, chunk: &PublicChunk) -> [PublicFile; 2] {
    let both = [
        (PublicKind::Commitments, chunk.commitments),
        (PublicKind::Records, chunk.records),
    ];
    both.map(|(kind, digest)| PublicFile {
        kind,
        digest,
        entries: chunk.entries as usize,
        item_bytes: item_bytes(gate, kind),
    })
}
