//! Decrypting what the owners sent, once every connection is closed.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;
use std::sync::Arc;

use sigdb_client::record::{Journal, RecordedQuery};
use sigdb_protocol::LockedResult;

use super::owner_search::{OwnerSearch, of_samples};
use super::{Outcome, Remote};
use crate::error::About;
use crate::notices::scores::tell_reach;
use crate::querier::selection::Selection;
use crate::report::View;
use crate::{Error, Key, Querier, Result, ResultSet, Scores};

/// The most memory for the results by threshold that are opened together, in one pass over their commitments.
const BATCH_BYTES: usize = 256 << 20;

const UNSUITED: &str = "it was left out, since it doesn't suit this owner's parameters";

/// Why some samples, known by their places, have no scores.
type Failure = (Vec<usize>, Error);

/// What is left of one owner's search once its connection is closed.
pub(super) struct OwnerAnswers {
    selection: Arc<Selection>,
    recorded: Vec<Option<RecordedQuery>>,
    failures: Vec<Failure>,
    journal: Journal,
    charged: usize,
}

impl OwnerAnswers {
    /// Drops the search's connection, so that the owner sees nothing of the decryption.
    pub(super) fn hang_up(search: OwnerSearch, failures: Vec<Failure>) -> Self {
        Self {
            selection: search.selection,
            recorded: search.recorded,
            failures,
            journal: search.owner.journal,
            charged: search.charged,
        }
    }
}

/// One owner's results, as they are decrypted.
struct Decrypting<'a> {
    querier: &'a Querier,
    view: View,
    /// Reading a Paillier key takes a while, and most queries share theirs with the one before.
    recorded_key: Option<Rc<Key>>,
    /// The results by threshold that wait to be opened together.
    batch: Vec<(usize, LockedResult, Option<Rc<Key>>)>,
    scores: Vec<(usize, Scores)>,
    /// Each cause is told once, with all its samples.
    failures: Vec<Failure>,
    /// Whether the cache lacked a file, which another run could download.
    lacks_files: bool,
}

impl Decrypting<'_> {
    fn add(&mut self, sample: usize, query: &RecordedQuery) -> Result<()> {
        let result = ResultSet::from_bytes(&query.result().about("the recorded result")?)?;
        let is_new = |&text: &&str| {
            self.recorded_key
                .as_ref()
                .is_none_or(|key| *key.to_json() != text)
        };
        if let Some(text) = query.key().filter(is_new) {
            self.recorded_key = Some(Key::from_json(text)?.into());
        }
        match result {
            ResultSet::Exact(result) => {
                let key = self
                    .recorded_key
                    .as_deref()
                    .unwrap_or(&self.querier.keys.key);
                self.scores.push((
                    sample,
                    self.querier.decrypt_with(key, &self.view, &result, &[])?,
                ));
            }
            ResultSet::Locked(result) => {
                let is_full = self.batch.len() * result.bytes() > BATCH_BYTES;
                if is_full
                    || self
                        .batch
                        .iter()
                        .any(|(_, other, _)| !other.goes_with(&result))
                {
                    self.open_batch();
                }
                self.batch.push((sample, result, self.recorded_key.clone()));
            }
        }
        Ok(())
    }

    fn open_batch(&mut self) {
        let (batch, own) = (std::mem::take(&mut self.batch), &self.querier.keys.key);
        if batch.is_empty() {
            return;
        }
        let results = Vec::from_iter(
            batch
                .iter()
                .map(|(_, result, key)| (result, key.as_deref().unwrap_or(own))),
        );
        let samples = batch.iter().map(|&(sample, ..)| sample);
        match self.querier.open_all(&results, &self.view) {
            Ok(all) => samples.zip(all).for_each(|(sample, scores)| match scores {
                Ok(scores) => self.scores.push((sample, scores)),
                Err(error) => self.fail(sample, error),
            }),
            Err(error) => {
                self.lacks_files = true;
                self.failures.push((samples.collect(), error));
            }
        }
    }

    fn fail(&mut self, sample: usize, error: Error) {
        let is_same = |(_, other): &&mut Failure| other.to_string() == error.to_string();
        match self.failures.iter_mut().find(is_same) {
            Some((samples, _)) => samples.push(sample),
            None => self.failures.push((vec![sample], error)),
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
        let queries = answers
            .iter()
            .flatten()
            .map(|owner| owner.recorded.iter().flatten().count());
        let view = self.view.shared_by(queries.sum());
        let (mut outcome, mut placed, mut missing) = (Outcome::empty(), Vec::new(), HashMap::new());
        for (place, (remote, owner)) in remotes.iter().zip(answers).enumerate() {
            let mut fail = |samples: Vec<&str>, all: usize, error: Error| {
                missing.extend(
                    samples
                        .iter()
                        .map(|&name| ((place, name.to_owned()), error.to_string())),
                );
                outcome
                    .failures
                    .push(remote.in_error(of_samples(error, &samples, all)));
            };
            let owner = match owner {
                Ok(owner) => owner,
                Err(error) => {
                    fail(
                        order.keys().map(String::as_str).collect(),
                        order.len(),
                        error,
                    );
                    outcome.complete = false;
                    continue;
                }
            };
            let decrypted = self.decrypt_each(&owner.recorded, view);
            outcome.complete &= owner.failures.is_empty() && !decrypted.lacks_files;
            let name = |sample: usize| &*owner.selection.queries[sample].name;
            for (samples, error) in owner.failures.into_iter().chain(decrypted.failures) {
                fail(
                    samples.into_iter().map(name).collect(),
                    owner.recorded.len(),
                    error,
                );
            }
            let named = decrypted.scores.into_iter().map(|(sample, mut scores)| {
                scores.query = name(sample).into();
                scores
            });
            let mut scores = Vec::from_iter(named);
            tell_reach(
                &Vec::from_iter(&scores),
                &view,
                &remote.in_notices(&self.listener),
            );
            if !scores.is_empty() {
                scores.extend(owner.selection.not_judged.iter().cloned());
            }
            placed.extend(
                scores
                    .into_iter()
                    .map(|scores| ((order[&scores.query], place), remote.label(scores))),
            );
            outcome.charged += owner.charged;
            outcome.records.push((
                owner.journal,
                owner.recorded.into_iter().flatten().collect(),
            ));
        }
        placed.sort_by_key(|&(place, _)| place);
        (outcome.places, outcome.scores) = placed.into_iter().unzip();
        if let Some(answered) = outcome.scores.first() {
            let has_scores = HashSet::<_>::from_iter(&outcome.places);
            for (sample, &first) in order {
                for (owner, remote) in remotes
                    .iter()
                    .enumerate()
                    .filter(|&(owner, _)| !has_scores.contains(&(first, owner)))
                {
                    let scores = match missing.remove(&(owner, sample.clone())) {
                        Some(reason) => Scores::not_answered(&answered.parameters, sample, reason),
                        None => Scores::not_judged(&answered.parameters, sample, UNSUITED.into()),
                    };
                    outcome
                        .unanswered
                        .push(((first, owner), remote.label(scores)));
                }
            }
        }
        outcome
    }

    fn decrypt_each(&self, recorded: &[Option<RecordedQuery>], view: View) -> Decrypting<'_> {
        let mut all = Decrypting {
            querier: self,
            view,
            recorded_key: None,
            batch: Vec::new(),
            scores: Vec::new(),
            failures: Vec::new(),
            lacks_files: false,
        };
        for (sample, query) in recorded.iter().enumerate() {
            if let Some(query) = query.as_ref().filter(|query| query.is_answered())
                && let Err(error) = all.add(sample, query)
            {
                all.fail(sample, error);
            }
        }
        all.open_batch();
        all
    }
}
