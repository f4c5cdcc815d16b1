//! What a search at servers comes to, once its results are decrypted.

use std::collections::HashMap;
use std::fmt;

use sigdb_client::record::{Journal, RecordedQuery};

use super::Remote;
use super::search::{OwnerAnswers, of_samples};
use crate::error::About;
use crate::{Error, Key, Querier, ResultSet, Scores};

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
    complete: bool,
    records: Vec<(Journal, Vec<RecordedQuery>)>,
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

impl Querier {
    /// Call this only when every connection is closed. `order` has the place of each sample's name.
    pub(super) fn decrypt_all(
        &self,
        remotes: &[Remote],
        hauls: Vec<OwnerAnswers>,
        order: &HashMap<String, usize>,
    ) -> Outcome {
        let mut outcome = Outcome {
            scores: Vec::new(),
            failures: Vec::new(),
            charged: 0,
            complete: hauls.iter().all(|haul| haul.failures.is_empty()),
            records: Vec::new(),
        };
        let view = self
            .view
            .shared_by(hauls.iter().map(|haul| haul.asks.len()).sum());
        // Reading a Paillier key takes a while, and most queries share theirs with the one before.
        let mut recorded: Option<Key> = None;
        let mut decrypt = |ask: &RecordedQuery| {
            let result = ResultSet::read(&ask.result().about("the recorded result")?[..])?;
            if let Some(text) = ask
                .key()
                .filter(|&text| recorded.as_ref().is_none_or(|key| *key.to_json() != text))
            {
                recorded = Some(Key::from_json(text)?);
            }
            self.decrypt_with(
                recorded.as_ref().unwrap_or(self.keys.first()),
                &view,
                &result,
            )
        };

        let mut placed = Vec::new();
        for (remote, mut haul) in remotes.iter().zip(hauls) {
            // Each cause is told once, with all its samples.
            let mut undecrypted: Vec<(Error, Vec<&str>)> = Vec::new();
            for (sample, ask) in haul.asks.iter().filter(|(_, ask)| ask.is_answered()) {
                match decrypt(ask) {
                    Ok(mut scores) => {
                        scores.origin.owner = remote.owner.clone();
                        scores.origin.database = Some(remote.database.clone());
                        placed.push((order[sample], scores));
                    }
                    Err(error) => match undecrypted
                        .iter_mut()
                        .find(|(other, _)| other.to_string() == error.to_string())
                    {
                        Some((_, samples)) => samples.push(sample),
                        None => undecrypted.push((error, vec![sample])),
                    },
                }
            }
            let named = undecrypted
                .into_iter()
                .map(|(error, samples)| of_samples(error, &samples, order.len()));
            haul.failures.extend(named);
            outcome.failures.extend(
                haul.failures
                    .into_iter()
                    .map(|error| remote.in_error(error)),
            );
            outcome.charged += haul.charged;
            let asks = haul.asks.into_iter().map(|(_, ask)| ask);
            outcome
                .records
                .extend(haul.journal.map(|journal| (journal, asks.collect())));
        }
        placed.sort_by_key(|&(place, _)| place);
        outcome.scores = placed.into_iter().map(|(_, scores)| scores).collect();
        outcome
    }
}
