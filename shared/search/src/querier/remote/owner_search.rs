//! One owner's part of a search: which samples it still has to be sent, and sending one.
//!
//! Nothing here or in `pending.rs` decrypts, so what an owner sees can't depend on a decrypted value.

use std::sync::Arc;

use serde_json::{Value, json};
use sigdb_client::record::RecordedQuery;
use sigdb_protocol::random;
use sigdb_report::count;

use super::greeting::GreetedOwner;
use crate::error::require;
use crate::notices::Examples;
use crate::querier::selection::Selection;
use crate::{Error, ErrorKind, JobId, Key, NoticeKind, Query, Result, ResultSet, State, Status};

/// The refusals of a query that show that no earlier try at it became a job.
const NEVER_ACCEPTED: [&str; 11] = [
    "bad_query",
    "bad_request",
    "gate_changed",
    "no_permit",
    "daily_budget",
    "key_reused",
    "parameters",
    "result_too_large",
    "scheme",
    "too_large",
    "total_budget",
];

/// Samples are known here by their places among the selection's queries.
pub(super) struct OwnerSearch {
    pub(super) owner: GreetedOwner,
    pub(super) selection: Arc<Selection>,
    /// For each sample, its query once it has one.
    pub(super) recorded: Vec<Option<RecordedQuery>>,
    /// The kind of call and its key, which a later run must have too to take over this one's queries.
    manner: Value,
    pub(super) charged: usize,
}

impl OwnerSearch {
    pub(super) fn new(owner: GreetedOwner, selection: Arc<Selection>, manner: Value) -> Self {
        Self {
            recorded: selection.queries.iter().map(|_| None).collect(),
            owner,
            selection,
            manner,
            charged: 0,
        }
    }

    /// What makes a sample's query the same as an earlier run's.
    ///
    /// The owner sees whether a query is sent anew, so that must follow from the sample's file and not
    /// from its filter. A table's digest covers only the owner's loci, and an assembly's reads gaps
    /// otherwise for loci. So those parameters count too, and a change of them always gives a new query.
    fn question(&self, sample: usize) -> Value {
        let (sketch, parameters) = (&self.selection.queries[sample], &self.owner.parameters);
        let chosen = sketch.from_table || *parameters != self.owner.offer.parameters;
        let question = json!([
            self.manner,
            sketch.name,
            sketch.digest,
            parameters.has_loci(),
            chosen.then_some(parameters)
        ]);
        match &self.owner.by_threshold {
            Some(terms) => json!([question, "threshold", terms.radius]),
            None => question,
        }
    }

    /// Takes over the queries of unfinished runs, and finds out what became of each. If it succeeds,
    /// every query that is left has a job that may yet give a result.
    pub(super) fn resume(&mut self, key: &Key) -> Result<()> {
        for sample in 0..self.recorded.len() {
            self.recorded[sample] = self.owner.journal.resume(&self.question(sample));
        }
        let absence = self.owner.absence.take();
        if absence.is_none() {
            self.catch_up(key)?;
        }

        let listener = &self.owner.connection.listener;
        let queries = self.recorded.iter().flatten();
        if let Some(first) = queries.clone().min_by_key(|query| query.created()) {
            let when = first.created().strftime("%Y-%m-%d %H:%M UTC");
            let paid = queries.filter_map(RecordedQuery::job).count();
            let all = count(self.recorded.len(), "query", "queries");
            let folder = first.folder().unwrap_or("".as_ref()).display();
            listener.notice(NoticeKind::Resumed, format_args!(
                "carrying on from {when}, with {paid} of {all} paid for already; to ask afresh, delete {folder}"
            ));
        }
        match absence {
            Some(error) if (0..self.recorded.len()).all(|sample| self.is_answered(sample)) => {
                let message = format_args!("{error}; its answers are all in the record");
                listener.notice(NoticeKind::Resumed, message);
                Ok(())
            }
            absence => absence.map_or(Ok(()), Err),
        }
    }

    /// Sends again the recorded queries that have no job, and forgets those that can't give a result.
    fn catch_up(&mut self, key: &Key) -> Result<()> {
        let mut dead = Examples::default();
        for sample in 0..self.recorded.len() {
            let Some(query) = &self.recorded[sample] else {
                continue;
            };
            let Some(job) = query.job() else {
                if query.unsent().is_none() && self.owner.by_threshold.is_none() {
                    self.forget(sample);
                    continue;
                }
                match self.send(sample, key) {
                    Err(error) if self.recorded[sample].is_some() => return Err(error),
                    _ => continue,
                }
            };
            let is_alive = match query.is_answered() {
                true => self.can_open(query)?,
                false => self.is_alive(job)?,
            };
            if !is_alive {
                self.forget(sample);
                dead.push(self.name(sample));
            }
        }
        let owner = &mut self.owner;
        if self.charged > 0 {
            // Only the budget tells whether a query that was sent again had been paid for.
            let before = owner.offer.budget;
            owner.offer.budget = owner.connection.offer(&owner.database)?.budget;
            self.charged -= usize::from(owner.offer.budget == before);
        }
        dead.tell(
            &owner.connection.listener,
            NoticeKind::Resumed,
            "sample's earlier job has no result, so it takes a new query",
            "samples' earlier jobs have no result, so they take new queries",
        );
        Ok(())
    }

    /// Whether a recorded result's files are in the cache, or can still be had.
    fn can_open(&self, query: &RecordedQuery) -> Result<bool> {
        let owner = &self.owner;
        let result = owner
            .by_threshold
            .as_ref()
            .and_then(|_| ResultSet::from_bytes(&query.result().ok()?).ok());
        match result.map_or(Ok(()), |result| {
            owner.connection.fill_cache_for(&owner.database, &result)
        }) {
            Err(error) if error.refusal() == Some("no_file") => Ok(false),
            outcome => outcome.map(|()| true),
        }
    }

    fn is_alive(&self, job: JobId) -> Result<bool> {
        match self.owner.connection.status(job) {
            Ok(status) => Ok(status.state == State::Done || !status.state.is_final()),
            Err(error) if error.refusal() == Some("no_job") => Ok(false),
            Err(error) => Err(error),
        }
    }

    /// The samples that need a new query. Fails unless the budget covers them all.
    pub(super) fn unasked(&self) -> Result<Vec<usize>> {
        let unasked = Vec::from_iter(
            (0..self.recorded.len()).filter(|&sample| self.recorded[sample].is_none()),
        );
        self.check_budget(unasked.len())?;
        let twice = unasked.iter().filter(|&&sample| {
            self.owner
                .journal
                .is_asked_elsewhere(&self.question(sample))
        });
        Examples::from_iter(twice.map(|&sample| self.name(sample))).tell(
            &self.owner.connection.listener,
            NoticeKind::Resumed,
            "sample is paid for again, since the sigdb that has its query is still running or suspended",
            "samples are paid for again, since the sigdb that has their queries is still running or suspended",
        );
        Ok(unasked)
    }

    fn check_budget(&self, wanted: usize) -> Result<()> {
        let database = self.owner.database.to_string();
        let Some(budget) = self.owner.offer.budget.filter(|_| wanted > 0) else {
            return Ok(());
        };
        let (left, until_midnight) = (budget.left_today, budget.left_total > 0);
        if left == 0 {
            return Err(ErrorKind::BudgetSpent {
                database,
                until_midnight,
            }
            .into());
        }
        let more = if wanted < self.recorded.len() {
            " more"
        } else {
            ""
        };
        let total = budget.left_total;
        require!(
            wanted <= left as usize,
            "there are {wanted}{more} samples, and your budget for {database} has room for {left} today ({total} in all), so none is sent; give fewer"
        );
        Ok(())
    }

    /// Records a sample's query, and with it a `fresh_key` that nothing else keeps. One by threshold is
    /// not made yet, since that takes requests which are paid for.
    pub(super) fn begin(
        &mut self,
        sample: usize,
        query: Option<Query>,
        fresh_key: Option<&Key>,
    ) -> Result<()> {
        let (question, digest) = (
            self.question(sample),
            query.as_ref().map_or_else(random, Query::digest),
        );
        let file = query.map(|query| query.to_bytes()).transpose()?;
        let mut recorded = self
            .owner
            .journal
            .begin(&question, fresh_key.map(Key::to_json), digest);
        if let Some(file) = file {
            self.owner.journal.made(&mut recorded, file);
        }
        self.recorded[sample] = Some(recorded);
        Ok(())
    }

    /// Sends a sample's recorded query, and first makes it if it is by threshold. One that is refused for good is forgotten.
    pub(super) fn send(&mut self, sample: usize, key: &Key) -> Result<Status> {
        let GreetedOwner {
            connection,
            database,
            journal,
            by_threshold,
            ..
        } = &mut self.owner;
        let (query, sketch) = (
            self.recorded[sample].as_mut().expect("it has begun"),
            &self.selection.queries[sample],
        );
        let mut send = || {
            if let (Some(terms), None) = (&by_threshold, query.unsent()) {
                let file = terms.make_query((connection, database), query, key, sketch)?;
                journal.made(query, file);
            }
            connection.submit(
                database,
                (
                    query.idempotency_key(),
                    query.unsent().expect("it has no job"),
                ),
            )
        };
        match send() {
            Ok(status) => {
                journal.accepted(query, status.id, &sketch.name, database);
                self.charged += 1;
                Ok(status)
            }
            Err(error) => {
                if error
                    .refusal()
                    .is_some_and(|code| NEVER_ACCEPTED.contains(&code))
                {
                    self.forget(sample);
                }
                Err(error)
            }
        }
    }

    pub(super) fn job(&self, sample: usize) -> Option<JobId> {
        self.recorded[sample].as_ref()?.job()
    }

    pub(super) fn is_answered(&self, sample: usize) -> bool {
        self.recorded[sample]
            .as_ref()
            .is_some_and(RecordedQuery::is_answered)
    }

    pub(super) fn forget(&mut self, sample: usize) {
        if let Some(query) = self.recorded[sample].take() {
            self.owner.journal.forget(&query);
        }
    }

    pub(super) fn name(&self, sample: usize) -> &str {
        &self.selection.queries[sample].name
    }

    /// Downloads what a search by threshold needs, unless the owner is away.
    pub(super) fn fill_cache(&self) -> Result<()> {
        let owner = &self.owner;
        let terms = owner
            .by_threshold
            .as_ref()
            .filter(|_| owner.absence.is_none());
        terms.map_or(Ok(()), |terms| {
            terms.fill_cache(&owner.connection, &owner.database)
        })
    }
}

/// An error that names its `samples`, unless they are `all` that were given.
pub(super) fn of_samples(error: Error, samples: &[&str], all: usize) -> Error {
    match (samples.len(), samples.join(", ")) {
        (count, _) if count == all => error,
        (1, name) => error.about(format_args!("sample {name}")),
        (count, names) => error.about(format_args!("{count} samples ({names})")),
    }
}
