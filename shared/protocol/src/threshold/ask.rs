//! The querier's steps up to its query, and that query's file.

use serde::{Deserialize, Serialize};
use sigdb_api::Digest;
use sigdb_sketch::{Gate, Sketch};
use sigdb_threshold::{Request, Requested};
use zeroize::Zeroizing;

use super::note::Note;
use super::{exchange_terms, gate_digest};
use crate::frame::{self, FileHeader, THRESHOLD_FORMAT};
use crate::{FileKind, FormatError, Kernel, Key, SearchScheme, ThresholdError};

const SEED: &[u8] = b"sigdb threshold seed 1";

/// The header of a query by threshold. Its file then has the note, and the encrypted tags.
#[derive(Debug, Serialize, Deserialize)]
pub struct ThresholdHeader {
    format: u64,
    scheme: SearchScheme,
    /// Random bytes, which the result repeats.
    pub(super) id: Digest,
    /// The [gate](gate_digest) that it was made for.
    pub gate_digest: Digest,
    /// The radius that the querier asks for. It gets no more than the owner allows it, which is also the default.
    pub radius: Option<u32>,
    pub(super) note_bytes: u32,
    query_bytes: u32,
}

impl FileHeader for ThresholdHeader {
    const KIND: FileKind = FileKind::Query;

    fn body_len(&self) -> Result<u64, FormatError> {
        Ok(u64::from(self.note_bytes) + u64::from(self.query_bytes))
    }
}

impl ThresholdHeader {
    /// Checks that its lengths suit the gate that it was made for. Nothing else in such a query can be wrong.
    pub fn check(&self, gate: &Gate) -> Result<(), FormatError> {
        let (query, note) = (exchange_terms(gate).query_bytes(), Note::sealed_bytes(gate));
        match self.query_bytes as usize == query && self.note_bytes as usize <= note {
            true => Ok(()),
            false => Err(FormatError::Header(format!(
                "query_bytes must be {query}, and note_bytes at most {note}"
            ))),
        }
    }

    /// At least as many bytes as the file of a query for this gate has.
    pub fn file_bytes(gate: &Gate) -> u64 {
        (exchange_terms(gate).query_bytes() + Note::sealed_bytes(gate) + 512) as u64
    }
}

/// A querier that has made its request for one sample, and waits for the permit.
pub struct Asking<'a> {
    key: &'a Key,
    id: [u8; 32],
    gate: &'a Gate,
    sample: &'a Sketch,
    requested: Requested,
}

impl<'a> Asking<'a> {
    /// Answers an owner's offer. `id` is random, and for this query alone. With the same key, id, sample and
    /// offer the request is the same, so a querier that was cut short gets the permit that it has paid for.
    ///
    /// Fails if the offer is none. Panics unless the sample was sketched with the gate's parameters.
    pub fn new(
        key: &'a Key,
        id: [u8; 32],
        gate: &'a Gate,
        sample: &'a Sketch,
        offer: Vec<u8>,
    ) -> Result<(Self, Request), ThresholdError> {
        let (seed, choices) = (
            key.0.derive_for(&id, SEED),
            Zeroizing::new(gate.choices(&sample.filter)),
        );
        let (requested, request) =
            Requested::from_seed(exchange_terms(gate), offer.into(), &choices, &seed)?;
        Ok((
            Self {
                key,
                id,
                gate,
                sample,
                requested,
            },
            request,
        ))
    }

    /// The query's file, whose length says nothing of the sample. Fails only if the permit has the wrong length.
    pub fn query(
        self,
        permit: Vec<u8>,
        radius: Option<u32>,
        kernel: Kernel,
    ) -> Result<Vec<u8>, ThresholdError> {
        let (opener, query) = self.requested.query(permit.into(), kernel)?;
        let note = Note::new(self.gate, self.sample, &opener).seal(self.key, &self.id, self.gate);
        let header = ThresholdHeader {
            format: THRESHOLD_FORMAT,
            scheme: SearchScheme::Threshold,
            id: Digest(self.id),
            gate_digest: gate_digest(self.gate),
            radius,
            note_bytes: note.len() as u32,
            query_bytes: query.as_ref().len() as u32,
        };
        let file = frame::to_bytes(&header, &[&note, query.as_ref()].concat());
        Ok(file.expect("its header is short"))
    }
}
