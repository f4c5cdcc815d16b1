//! The owner's step: checking a query, and scoring entries against it.

use std::ops::Range;
use std::sync::Arc;

use sigdb_database::{Chunk, Database};
use sigdb_lwe::Hints;

use crate::exact_result::Echo;
use crate::pack::{Listing, Pack};
use crate::scheme::{Evaluator, PackShape};
use crate::{CompareError, ExactResult, Kernel, Progress, Query, lanes, query};

/// A query that has passed the owner's checks, held in the form that is quickest to compute with.
/// [`Query::check`] makes one, and it can then be compared any number of times.
pub struct CheckedQuery {
    echo: Echo,
    evaluator: Box<dyn Evaluator>,
    packed: bool,
}

impl Query {
    /// Checks the querier's public key, if the scheme has one, and every ciphertext (encrypted
    /// value). The owner must do this before it can compare.
    ///
    /// Fails with [`CompareError::Refused`] if any is unsound. No check can tell whether the
    /// encrypted slots hold only 0 and 1.
    pub fn check(self, kernel: Kernel) -> Result<CheckedQuery, CompareError> {
        let Self { header, body } = self;
        let echo = Echo {
            scheme: header.scheme.echo(),
            parameters: header.parameters,
            query_digest: query::digest(&body),
            note: header.note,
        };
        let slots = header.parameters.filter_bits();
        Ok(CheckedQuery {
            echo,
            evaluator: header.scheme.layout().evaluator(slots, body, kernel)?,
            packed: false,
        })
    }
}

impl CheckedQuery {
    /// Chooses whether many entries' intersections share one ciphertext under the Paillier scheme.
    /// By default each has its own. Packing makes a result over ten times smaller, but lets a
    /// cheating querier read some 2,000 slots of one entry with a query, so keep it for a querier
    /// that you trust.
    ///
    /// The other schemes ignore this. BFV always packs eight entries together, and under LWE a cheat
    /// gains nothing by packing.
    pub fn packed(self, packed: bool) -> Self {
        Self { packed, ..self }
    }

    /// The bytes of memory that it holds.
    pub fn bytes(&self) -> u64 {
        self.evaluator.bytes()
    }

    /// Works out the encrypted intersection with every entry of a database. Only a few chunks, which are
    /// batches of entries, are in memory at a time. For `progress`, `&()` reports nothing.
    ///
    /// Fails if the query was made for other parameters than the database's, if the database can't
    /// be read, or if `progress` says to stop.
    pub fn compare(
        &self,
        database: &Database,
        progress: &dyn Progress,
    ) -> Result<ExactResult, CompareError> {
        let read = |index| match self.echo.scheme.layout().uses_hints() {
            true => database.chunk_with_hints(index).map(Arc::new),
            false => database.chunk(index).map(Arc::new),
        };
        let whole = self.compare_chunks(database, 0..database.chunks(), &read, progress)?;
        ExactResult::join([whole])
    }

    /// As [`Self::compare`], for a range of `database`'s chunks, each of which `read` gives by its
    /// index. Under a scheme that is about as quick as a disk, some are read while others are scored.
    ///
    /// Also fails if the range is empty.
    pub fn compare_chunks(
        &self,
        database: &Database,
        chunks: Range<usize>,
        read: &(dyn Fn(usize) -> Result<Arc<Chunk>, sigdb_database::Error> + Sync),
        progress: &dyn Progress,
    ) -> Result<ExactResult, CompareError> {
        let progress = Share(progress, 1.0 / chunks.len() as f64);
        let part = |place| self.compare_chunk(database, &*read(chunks.start + place)?, &progress);
        let parts = match self.echo.scheme.layout().keeps_up_with_a_disk() {
            true => lanes::map(chunks.len(), self.chunk_bytes(database), part)?,
            false => (0..chunks.len()).map(part).collect::<Result<_, _>>()?,
        };
        ExactResult::concatenate(parts)
    }

    /// About how much memory a chunk of `database` takes, with this query's filters and with hints.
    fn chunk_bytes(&self, database: &Database) -> usize {
        let parameters = &self.echo.parameters;
        let entry =
            parameters.filter_bits() as usize / 8 + parameters.sections().len() * Hints::BYTES;
        entry * database.entries().div_ceil(database.chunks().max(1))
    }

    /// As [`Self::compare`], for one chunk of `database`. [`ExactResult::join`] puts the chunks'
    /// results together.
    ///
    /// Fails if the query was made for other parameters than the chunk's, or if `progress` says to
    /// stop.
    pub fn compare_chunk(
        &self,
        database: &Database,
        chunk: &Chunk,
        progress: &dyn Progress,
    ) -> Result<ExactResult, CompareError> {
        self.echo
            .parameters
            .check_against(chunk.parameters())
            .map_err(CompareError::Mismatch)?;
        let (shapes, body) = self.evaluator.sums(chunk, self.packed, progress)?;

        let listing = Listing::of(self.echo.scheme.layout(), database.labels());
        let sections = chunk.parameters().sections();
        let listed = Vec::from_iter(chunk.entries().iter().flat_map(|entry| {
            let magnitude =
                move |section: &Range<usize>| (entry, entry.filter.magnitude_in(section.clone()));
            sections.iter().map(magnitude)
        }));
        let mut rest = &listed[..];
        let pack = |PackShape { width, sums }| {
            let sums = rest.split_off(..sums).expect("each sum is a section's");
            Pack::new(width, listing, sums)
        };
        let packs = shapes.into_iter().map(pack).collect();
        let (echo, metadata) = (self.echo.clone(), chunk.published().to_vec());
        Ok(ExactResult::new(echo, database, packs, metadata, body))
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
