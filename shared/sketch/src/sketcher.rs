//! Building one filter from an entry's records.

use sha2::{Digest, Sha256};

use crate::{Filter, Parameters, kmers};

/// An entry or a query, sketched.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sketch {
    /// Its file's name, or its record's.
    pub name: String,
    /// Its filter.
    pub filter: Filter,
    /// SHA-256 of its records in full, each followed by a newline.
    pub digest: [u8; 32],
    /// Its length, before any cut at `max_bases`.
    pub bases: u64,
    /// The k-mers left out for a letter other than ACGT.
    pub skipped_kmers: u64,
    /// Its records in full, each followed by a newline, if they were to be kept.
    pub records: Option<Vec<u8>>,
}

pub(crate) struct Sketcher<'a> {
    parameters: &'a Parameters,
    sketch: Sketch,
    content: Sha256,
}

impl<'a> Sketcher<'a> {
    pub(crate) fn new(parameters: &'a Parameters, keep_records: bool) -> Self {
        let sketch = Sketch {
            name: String::new(),
            filter: Filter::empty(parameters.filter_bits()),
            digest: [0; 32],
            bases: 0,
            skipped_kmers: 0,
            records: keep_records.then(Vec::new),
        };
        Self {
            parameters,
            sketch,
            content: Sha256::new(),
        }
    }

    /// Adds a record of upper-case letters. No k-mer spans two records.
    pub(crate) fn add(&mut self, record: &[u8]) {
        let Self {
            parameters,
            sketch,
            content,
        } = self;
        content.update(record);
        content.update(b"\n");
        let room = parameters
            .max_bases()
            .unwrap_or(u64::MAX)
            .saturating_sub(sketch.bases);
        let used = &record[..room.min(record.len() as u64) as usize];
        let insert = |hash| sketch.filter.insert(hash, parameters.hashes());
        sketch.skipped_kmers += kmers::for_each_hash(parameters, used, insert);
        sketch.bases += record.len() as u64;
        if let Some(records) = &mut sketch.records {
            records.extend_from_slice(record);
            records.push(b'\n');
        }
    }

    pub(crate) fn finish(self, name: String) -> Sketch {
        Sketch {
            name,
            digest: self.content.finalize().into(),
            ..self.sketch
        }
    }
}
