//! What a search at servers comes to.

use std::fmt;

use sigdb_client::record::{Journal, RecordedQuery};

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
    /// The scores that stand for the missing ones, each with the place of its sample and of its owner.
    pub(super) unanswered: Vec<((usize, usize), Scores)>,
    /// Those places for each of `scores`.
    pub(super) places: Vec<(usize, usize)>,
    /// Whether every result was fetched, with the files that open it. Nothing that is decrypted has a say in that.
    pub(super) complete: bool,
    pub(super) records: Vec<(Journal, Vec<RecordedQuery>)>,
}

impl Outcome {
    pub(super) fn empty() -> Self {
        Self {
            scores: Vec::new(),
            failures: Vec::new(),
            charged: 0,
            unanswered: Vec::new(),
            places: Vec::new(),
            complete: true,
            records: Vec::new(),
        }
    }

    /// Puts among its scores one for each sample and owner that has none, which says that it is
    /// [not answered](crate::Verdict::NotAnswered) or was left out there, and why. Call this before a report is written, or a sample that only some owners
    /// answered would pass for one with no match. It adds nothing if no owner answered at all.
    pub fn add_unanswered(&mut self) {
        if !self.unanswered.is_empty() && self.places.len() == self.scores.len() {
            let mut all = Vec::from_iter(self.places.drain(..).zip(self.scores.drain(..)));
            all.append(&mut self.unanswered);
            all.sort_by_key(|&(place, _)| place);
            (self.places, self.scores) = all.into_iter().unzip();
        }
    }

    /// Whether a [`Record`](crate::Record) holds some of its queries, for which the same search would
    /// then not pay again. After [`Self::finish`], that is so only if answers are missing.
    pub fn can_carry_on(&self) -> bool {
        let mut recorded = self.records.iter().flat_map(|(_, recorded)| recorded);
        recorded.any(|query| query.folder().is_some())
    }

    /// Has the [`Record`](crate::Record) forget the search if every result was fetched, so that the same
    /// search asks anew. Without this call, the same search gives the same answers and pays nothing.
    ///
    /// Call it whether or not the results decrypted. Otherwise your next search would show an owner
    /// whether a forged one did.
    pub fn finish(&mut self) {
        if self.complete {
            let records = std::mem::take(&mut self.records);
            Journal::forget_all(
                records
                    .iter()
                    .map(|(journal, recorded)| (journal, &recorded[..])),
            );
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
