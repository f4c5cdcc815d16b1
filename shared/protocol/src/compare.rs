//! The owner's step: checking a query, and scoring entries against it.

use sigdb_database::{Chunk, Database};
use sigdb_paillier::{EncryptedBits, Packing};

use crate::result::{Echo, Pack};
use crate::{CompareError, Kernel, Progress, Query, ResultSet, query};

/// A query whose key and ciphertexts have passed every check, in the kernel's own form.
pub struct CheckedQuery {
    echo: Echo,
    bits: EncryptedBits,
}

impl Query {
    /// Checks the key by its proof, and every ciphertext.
    pub fn check(self, kernel: Kernel) -> Result<CheckedQuery, CompareError> {
        let Self {
            header,
            ciphertexts,
        } = self;
        let bits = EncryptedBits::check(&header.n, &header.proof, &ciphertexts, kernel);
        Ok(CheckedQuery {
            bits: bits?,
            echo: Echo {
                scheme: header.scheme,
                parameters: header.parameters,
                n: header.n,
                query_digest: query::digest(&ciphertexts),
                note: header.note,
            },
        })
    }
}

impl CheckedQuery {
    /// Scores every entry of a database, with one chunk in memory at a time.
    pub fn compare(
        &self,
        database: &Database,
        progress: &dyn Progress,
    ) -> Result<ResultSet, CompareError> {
        let progress = Share(progress, 1.0 / database.chunks() as f64);
        let part = |index| self.compare_chunk(database, &database.chunk(index)?, &progress);
        ResultSet::join(
            (0..database.chunks())
                .map(part)
                .collect::<Result<Vec<_>, _>>()?,
        )
    }

    /// Scores one chunk of `database`. [`ResultSet::join`] puts the chunks' results together.
    pub fn compare_chunk(
        &self,
        database: &Database,
        chunk: &Chunk,
        progress: &dyn Progress,
    ) -> Result<ResultSet, CompareError> {
        self.echo
            .parameters
            .check_against(chunk.parameters())
            .map_err(CompareError::Mismatch)?;
        let filters = chunk.entries().iter().map(|entry| &entry.filter);
        let rows = Vec::from_iter(filters.clone().map(|filter| filter.words()));
        let entries = Vec::from_iter(chunk.labels().zip(filters.map(|filter| filter.magnitude())));

        let largest = entries.iter().map(|&(_, magnitude)| magnitude).max();
        let packing = Packing::for_largest(self.echo.n.size(), largest.unwrap_or(0));
        let ciphertexts = self.bits.packed_sums(&rows, packing, progress)?;

        let pack = |entries: &[_]| Pack {
            width: packing.width(),
            entries: entries.to_vec(),
        };
        let packs = entries.chunks(packing.capacity()).map(pack).collect();
        let body = ciphertexts.as_bytes().to_vec();
        Ok(ResultSet::new(self.echo.clone(), database, packs, body))
    }
}

/// Progress through one share of a larger job.
struct Share<'a>(&'a dyn Progress, f64);

impl Progress for Share<'_> {
    fn advance(&self, fraction: f64) {
        self.0.advance(fraction * self.1);
    }

    fn stopped(&self) -> bool {
        self.0.stopped()
    }
}
