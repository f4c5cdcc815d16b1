//! The querier's last step: from a result to the counts that scores are made of.

use crate::note::{BySection, PURPOSE, QueryCounts};
use crate::pack::Pack;
use crate::{DecryptError, ExactResult, Kernel, Key, Progress, Scheme};

/// What a result says of one entry. The owner may have given any numbers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EntryCounts {
    /// The entry's handle or name.
    pub label: String,
    /// The slots set in both its filter and the query's.
    pub intersection: BySection,
    /// The set slots in its filter.
    pub magnitude: BySection,
}

impl EntryCounts {
    /// The counts of an entry whose filter has one section.
    pub fn new(label: impl Into<String>, intersection: u32, magnitude: u32) -> Self {
        Self {
            label: label.into(),
            intersection: [intersection, 0],
            magnitude: [magnitude, 0],
        }
    }
}

/// A decrypted result.
#[derive(Debug)]
pub struct Counts<'a> {
    /// Those of its query.
    pub query: QueryCounts,
    result: &'a ExactResult,
    sums: Vec<u32>,
}

impl Counts<'_> {
    /// Those of each entry. They are made as they are asked for, since there may be millions.
    pub fn entries(&self) -> impl Iterator<Item = EntryCounts> + Clone {
        let packs = self.result.header.packs.iter();
        let mut listed = packs.flat_map(Pack::entries).zip(self.sums.iter().copied());
        // The sums of one entry's sections follow each other, as `check_whole` has seen.
        let sections = self.result.parameters().sections().len();
        std::iter::from_fn(move || {
            let mut entry = EntryCounts::new("", 0, 0);
            for section in 0..sections {
                let (listing, sum) = listed.next()?;
                (entry.label, entry.magnitude[section]) = listing;
                entry.intersection[section] = sum;
            }
            Some(entry)
        })
    }
}

impl ExactResult {
    /// Decrypts each entry's intersection. A scheme that is slow at it reports to `progress`, for which
    /// `&()` reports nothing.
    ///
    /// Fails if `key` is not the one that encrypted the query, if entries are missing or repeated,
    /// if the result doesn't repeat its query's note and parameters, or if `progress` says to stop.
    pub fn decrypt(
        &self,
        key: &Key,
        kernel: Kernel,
        progress: &dyn Progress,
    ) -> Result<Counts<'_>, DecryptError> {
        let echo = &self.header.echo;
        let wrong_key = || DecryptError::WrongKey {
            result: self.key().to_string(),
            key: key.info().to_string(),
        };
        let note_key = key.0.derive(&echo.scheme, PURPOSE).ok_or_else(wrong_key)?;
        self.check_whole()?;
        let query = QueryCounts::open(&echo.note, &note_key, &echo.parameters, &echo.query_digest)
            .ok_or(DecryptError::Note)?;

        let shapes = Vec::from_iter(self.header.packs.iter().map(Pack::shape));
        let slots = echo.parameters.filter_bits();
        let mut sums = key
            .0
            .decrypt(&echo.scheme, slots, &shapes, &self.body, kernel, progress)?;
        if self.key().scheme == Scheme::Lwe && echo.parameters.has_loci() {
            let listed = self.header.packs.iter().flat_map(Pack::entries);
            for (sum, (_, magnitude)) in sums.iter_mut().zip(listed) {
                *sum = sigdb_lwe::unmask(*sum, magnitude);
            }
        }
        Ok(Counts {
            query,
            result: self,
            sums,
        })
    }

    /// Each entry's label, with its cell under each [published](sigdb_database::PublicInfo::published)
    /// column. There are none if the owner publishes no columns.
    pub fn metadata(&self) -> impl Iterator<Item = (String, &[String])> {
        let listed = self.header.packs.iter().flat_map(Pack::entries);
        let labels = listed.step_by(self.parameters().sections().len());
        let rows = self.header.metadata.iter().zip(labels);
        rows.map(|(cells, (label, _))| (label, &cells[..]))
    }
}
