//! The owner's step: checking a query, and scoring entries against it.

use sigdb_database::{Chunk, Database};

use crate::result::{Echo, Pack};
use crate::scheme::Adder;
use crate::{CompareError, Kernel, Progress, Query, ResultSet, query};

/// A query whose key and ciphertexts have passed every check, in the kernel's own form.
pub struct CheckedQuery {
    echo: Echo,
    adder: Box<dyn Adder>,
}

impl Query {
    /// Checks the key and every ciphertext.
    pub fn check(self, kernel: Kernel) -> Result<CheckedQuery, CompareError> {
        let Self { header, body } = self;
        let echo = Echo {
            public: header.public.echo(),
            parameters: header.parameters,
            query_digest: query::digest(&body),
            note: header.note,
        };
        Ok(CheckedQuery {
            echo,
            adder: header
                .public
                .format()
                .adder(header.parameters.filter_bits(), body, kernel)?,
        })
    }
}

impl CheckedQuery {
    /// The memory that it takes.
    pub fn bytes(&self) -> u64 {
        self.adder.bytes()
    }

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
        let (width, body) = self.adder.sums(&rows, largest.unwrap_or(0), progress)?;
        let capacity = self
            .echo
            .public
            .format()
            .capacity(width)
            .expect("the scheme chose the width");
        let packs = entries
            .chunks(capacity)
            .map(|entries| Pack {
                width,
                entries: entries.to_vec(),
            })
            .collect();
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
