//! What a search at servers comes to.

use std::fmt;

use sigdb_client::record::{Ask, Journal};

use crate::{Error, Scores};

/// The answers that a search got, and why it lacks the rest. Call [`Self::finish`] once the scores are safe.
#[must_use = "the scores were paid for"]
#[non_exhaustive]
pub struct Outcome {
    /// Each sample's scores from each owner that answered, sample after sample.
    pub scores: Vec<Scores>,
    /// Why some are missing. Each names its owner, if that has a name, and its samples, unless it is about all.
    pub failures: Vec<Error>,
    /// The queries that this call was charged for, at all owners together.
    pub charged: usize,
    /// Whether every result was fetched. It is settled before any is decrypted.
    pub(super) complete: bool,
    pub(super) records: Vec<(Journal, Vec<Ask>)>,
}

impl Outcome {
    /// Whether a [`Record`](crate::Record) holds some of its queries, for which the same search would
    /// then not pay again. After [`Self::finish`], that is so only if answers are missing.
    pub fn can_carry_on(&self) -> bool {
        let mut asks = self.records.iter().flat_map(|(_, asks)| asks);
        asks.any(|ask| ask.folder().is_some())
    }

    /// Has the [`Record`](crate::Record) forget the search if every result was fetched, so that the same
    /// search asks anew. Without this call, the same search gives the same answers and pays nothing.
    ///
    /// Call it whether or not the results decrypted. Otherwise your next search would show an owner
    /// whether a forged one did.
    pub fn finish(&mut self) {
        if self.complete {
            let records = std::mem::take(&mut self.records);
            Journal::forget_all(records.iter().map(|(journal, asks)| (journal, &asks[..])));
        }
    }
}

impl fmt::Debug for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Outcome")
            .field("scores", &self.scores)
            .field("failures", &self.failures)
            .field("charged", &self.charged)
            .finish_non_exhaustive()
    }
}
