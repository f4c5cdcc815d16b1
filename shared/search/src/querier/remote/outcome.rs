//! What a search at servers comes to, once its results are decrypted.

use std::collections::HashMap;
use std::fmt;

use sigdb_client::record::{Journal, RecordedQuery};

use super::Remote;
use super::owner_search::{OwnerSearch, of_samples};
use crate::error::About;
use crate::{Error, Key, Querier, Result, ResultSet, Scores};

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

/// What is left of one owner's search once its connection is closed.
pub(super) struct OwnerAnswers {
    failures: Vec<Error>,
    /// Each query, with its sample's name.
    recorded: Vec<(String, RecordedQuery)>,
    journal: Journal,
    charged: usize,
}

impl OwnerAnswers {
    /// Drops the search's connection, so that the owner sees nothing of the decryption.
    pub(super) fn hang_up(search: OwnerSearch, failures: Vec<Error>) -> Self {
        let named = search.sketches.iter().zip(search.recorded);
        let named = named.filter_map(|(sketch, query)| Some((sketch.name.clone(), query?)));
        Self {
            failures,
            recorded: named.collect(),
            journal: search.owner.journal,
            charged: search.charged,
        }
    }
}

impl Querier {
    /// `answers` are those of each of `remotes`, or why it was not asked. `order` has the place of each sample's name.
    pub(super) fn decrypt_all(
        &self,
        remotes: &[Remote],
        answers: Vec<Result<OwnerAnswers>>,
        order: &HashMap<String, usize>,
    ) -> Outcome {
        let mut outcome = Outcome {
            scores: Vec::new(),
            failures: Vec::new(),
            charged: 0,
            complete: answers
                .iter()
                .all(|owner| owner.as_ref().is_ok_and(|owner| owner.failures.is_empty())),
            records: Vec::new(),
        };
        let queries = answers.iter().flatten().map(|owner| owner.recorded.len());
        let view = self.view.shared_by(queries.sum());
        // Reading a Paillier key takes a while, and most queries share theirs with the one before.
        let mut recorded_key: Option<Key> = None;
        let mut decrypt = |query: &RecordedQuery| {
            let result = ResultSet::read(&query.result().about("the recorded result")?[..])?;
            if let Some(text) = query.key().filter(|&text| {
                recorded_key
                    .as_ref()
                    .is_none_or(|key| *key.to_json() != text)
            }) {
                recorded_key = Some(Key::from_json(text)?);
            }
            let key = recorded_key.as_ref().unwrap_or(self.keys.first());
            self.decrypt_with(key, &view, &result, &[])
        };

        let mut placed = Vec::new();
        for (remote, owner) in remotes.iter().zip(answers) {
            let owner = match owner {
                Ok(owner) => owner,
                Err(error) => {
                    outcome.failures.push(remote.in_error(error));
                    continue;
                }
            };
            // Each cause is told once, with all its samples.
            let mut undecrypted: Vec<(Error, Vec<&str>)> = Vec::new();
            for (sample, query) in owner
                .recorded
                .iter()
                .filter(|(_, query)| query.is_answered())
            {
                match decrypt(query) {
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
            let failures = owner.failures.into_iter().chain(named);
            outcome
                .failures
                .extend(failures.map(|error| remote.in_error(error)));
            outcome.charged += owner.charged;
            let recorded = owner.recorded.into_iter().map(|(_, query)| query);
            outcome.records.push((owner.journal, recorded.collect()));
        }
        placed.sort_by_key(|&(place, _)| place);
        outcome.scores = placed.into_iter().map(|(_, scores)| scores).collect();
        outcome
    }
}
